"""Files and pickles that commit d9fae24 wrote; released/d9fae24/write.py tells how."""

import os
import pickle
from pathlib import Path

import numpy as np
import pytest
from mcap.reader import make_reader
from mcap_ros2.decoder import DecoderFactory
from pypcd4 import PointCloud

import hankelbit as hb
from hankelbit.radar import Calibration, Processor, Radar, Waveform

FOLDER = Path(__file__).parent / "released" / "d9fae24"
ARRAYS = {
    "line": hb.LinearArray([0, 1, 4, 9, 11], 0.45, gains=[1, 1j, 2, 1, -1]),
    "line_mimo": hb.LinearArray.mimo([0, 4, 9], [0, 1, 2, 3]),
    "line_off_grid": hb.LinearArray.from_wavelengths(0.4 * np.arange(12) ** 1.1),
    "plane_mimo": hb.PlanarArray.mimo([(0, 0), (4, 0), (2, 1)], [(0, 0), (1, 0), (2, 0), (3, 0)]),
    "plane_off_grid": hb.PlanarArray.from_wavelengths(
        [(0.4 * k**1.1, 0.45 * (k % 3)) for k in range(12)]
    ),
}
GAINS = np.exp(0.3j * np.arange(12)).reshape(3, 4)


def unpickled(name):
    if np.__version__ == "1.26.0":
        pytest.skip("these hold arrays pickled by NumPy 2, which NumPy reads from 1.26.1 on")
    return pickle.loads((FOLDER / f"{name}.pickle").read_bytes())


@pytest.mark.filterwarnings("ignore:this array has grating lobes")  # the plane off the grid has
@pytest.mark.parametrize("name", ARRAYS)
def test_arrays_one_bit_data_and_estimators(name):
    array, bits, estimator = unpickled("measurements")[name]
    loaded = hb.OneBitData.load(FOLDER / f"onebit_v2_{name}.npz")
    for old in (array, bits.array, loaded.array):
        assert type(old) is type(ARRAYS[name])
        np.testing.assert_allclose(old.steering([20]), ARRAYS[name].steering([20]), atol=1e-12)
    for field in ("channel", "signs", "thresholds", "delta"):
        np.testing.assert_array_equal(getattr(loaded, field), getattr(bits, field), strict=True)
    for result in (estimator(loaded.packed, 1), hb.estimate(bits, 1)):
        np.testing.assert_allclose(result.azimuth_deg, [20], atol=2)


def test_array_and_board_files():
    line, plane, board = unpickled("antennas")
    for name, old in (("line", line), ("plane", plane)):
        new = hb.io.read_array(FOLDER / f"{name}.json")
        np.testing.assert_array_equal(new.wavelengths, old.wavelengths, strict=True)
    assert hb.io.read_board(FOLDER / "board.txt") == board


def test_the_chain_keeps_its_settings_and_finds_its_targets():
    config, radar, pickled, processor = unpickled("chain")
    waveform = Waveform(
        start_frequency_hz=77e9,
        slope_hz_per_s=30e12,
        sample_rate_hz=8e6,
        chirp_period_s=47e-6,
        n_samples=64,
        n_loops=16,
        adc_start_s=6e-6,
        tx_order=(0, 2, 1),
        rx_enabled=(0, 1, 2, 3),
        chirp_phases_deg=(0, 180, 0),
        image_band=True,
        frame_period_s=0.1,
    )
    assert config == hb.io.Config(waveform, 7, "qi", 4, 14, True)
    assert radar == Radar(hb.io.read_board(FOLDER / "board.txt"), waveform)
    assert processor == Processor(radar, calibration=pickled, range_limits_m=(1, 12), seed=3)
    for found in (pickled, hb.io.read_calibration(FOLDER / "calibration_v1.json")):
        assert isinstance(found, Calibration)
        np.testing.assert_allclose(found.gains, GAINS, rtol=1e-15)
        np.testing.assert_array_equal(found.delays_s, np.full((3, 4), 1e-12))
        rest = found.range_bias_m, found.band_hz, found.holds_signs, found.measured
        assert rest == (0.05, (77.1e9, 77.5e9), False, None)
    frame = hb.radar.simulate_frame(radar, [5.05, 10.05, 15], [2, -3, 1], [-30, 10, 0], 10, rng=2)
    points = processor(frame * GAINS[radar.tx_order, :, None])
    np.testing.assert_allclose(points["range_m"], [5, 10], atol=0.02)
    np.testing.assert_allclose(points["azimuth_deg"], [-30, 10], atol=0.3)


def columns(path):
    if path.suffix == ".npz":
        with np.load(path) as archive:
            return dict(archive)
    if path.suffix == ".csv":
        rows = np.genfromtxt(path, delimiter=",", names=True)
    elif path.suffix == ".pcd":
        rows = PointCloud.from_path(path).pc_data
    else:
        with path.open("rb") as file:
            reader = make_reader(file, decoder_factories=[DecoderFactory()])
            ((*_, cloud),) = reader.iter_decoded_messages()
        layout = [(field.name, {5: "<i4", 7: "<f4"}[field.datatype]) for field in cloud.fields]
        rows = np.frombuffer(bytes(cloud.data), layout)
    return {name: rows[name] for name in rows.dtype.names}


@pytest.mark.parametrize("suffix", ["csv", "npz", "pcd", "mcap"])
def test_saved_points_are_written_again_with_the_released_columns_first(suffix, tmp_path):
    saved = columns(FOLDER / "points.npz")
    points = np.rec.fromarrays(list(saved.values()), names=list(saved)).view(np.ndarray)
    hb.io.write_points(tmp_path / f"points.{suffix}", points, frame_period_s=0.1)
    old, new = (columns(folder / f"points.{suffix}") for folder in (FOLDER, tmp_path))
    assert list(new)[: len(old)] == list(old)
    for name, values in old.items():
        assert len(values) == 2
        np.testing.assert_array_equal(new[name], values, name, strict=True)


@pytest.mark.skipif(os.name == "nt", reason="the pickles hold POSIX paths")
@pytest.mark.parametrize("name", ["two_lanes", "four_lanes", "cube", "pairs", "cascade", "bits"])
def test_pickled_captures_read_their_files(name, monkeypatch):
    monkeypatch.chdir(FOLDER)
    captures, frames = unpickled("captures")
    if name == "bits":
        for index, frame in enumerate(frames):
            for bits in (frame, captures[name].raw(index)):
                assert bits.shape == (2, 2, 4, 8)
                np.testing.assert_array_equal(bits.packed, 32 * index + np.arange(32))
                np.testing.assert_array_equal(bits.thresholds.ravel(), np.arange(4) * (1 - 2j))
        assert len(captures[name]) == len(frames) == 2
    else:
        with np.load("frames.npz") as expected:
            np.testing.assert_array_equal(list(captures[name]), expected[name], strict=True)
