"""Files and pickles that earlier releases wrote; released/write.py tells how."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest

import hankelbit as hb

FOLDER = Path(__file__).parent / "released"
EXPECTED = json.loads((FOLDER / "expected.json").read_text())
ARRAY = hb.LinearArray([*range(3, 15), 7, *range(20, 31)], 0.45, gains=np.exp(0.3j * np.arange(24)))


def unpickled(name):
    if np.__version__ == "1.26.0":
        pytest.skip("these hold arrays pickled by NumPy 2, which NumPy reads from 1.26.1 on")
    return pickle.loads((FOLDER / f"{name}.pickle").read_bytes())


def assert_whole(bits, name):
    expected, dtype = EXPECTED[name], np.complex64 if name == "complex64" else np.complex128
    assert (bits.array.spacing, bits.delta) == (0.45, 5)
    np.testing.assert_array_equal(bits.array.positions, ARRAY.positions)
    np.testing.assert_allclose(bits.array.gains, ARRAY.gains, rtol=1e-15)
    assert bits.channel.tolist() == expected["channel"]
    for key in ("signs", "thresholds"):
        if expected[key] is None:
            assert getattr(bits, key) is None
        else:
            values = (np.array(expected[key]) @ [1, 1j]).astype(dtype)
            np.testing.assert_array_equal(getattr(bits, key), values, strict=True)
    np.testing.assert_allclose(hb.estimate(bits, 2).azimuth_deg, expected["azimuth_deg"], atol=0.05)


@pytest.mark.parametrize("name", EXPECTED)
def test_one_bit_files_of_version_1(name):
    assert_whole(hb.OneBitData.load(FOLDER / f"onebit_v1_{name}.npz"), name)


def test_pickled_one_bit_data():
    assert_whole(unpickled("onebit"), "single")


@pytest.mark.parametrize(
    ("name", "in_view", "dtype"),
    [("estimator", slice(2), np.complex128), ("estimator_options", slice(1, 2), np.complex64)],
)
def test_pickled_estimators_keep_their_options(name, in_view, dtype):
    result = unpickled(name)(hb.OneBitData.load(FOLDER / "onebit_v1_single.npz").packed)
    expected = EXPECTED["single"]["azimuth_deg"][in_view]
    np.testing.assert_allclose(result.azimuth_deg, expected, atol=0.05)
    assert result.amplitudes.dtype == dtype


@pytest.mark.parametrize("suffix", ["csv", "npz"])
def test_a_pickled_processor_writes_the_released_columns_first(suffix, here):
    def columns(path):
        if suffix == "npz":
            with np.load(path) as archive:
                return dict(archive)
        table = np.genfromtxt(path, delimiter=",", names=True)
        return {name: table[name] for name in table.dtype.names}

    config, radar, processor = unpickled("processor")
    assert config == hb.io.Config(radar.waveform, n_frames=7)
    frame = hb.radar.simulate_frame(radar, [10, 25], [2, -3], [-30, 10], snr_db=0, rng=2)
    hb.io.write_points(f"points.{suffix}", processor(frame))
    old, new = columns(FOLDER / f"points.{suffix}"), columns(f"points.{suffix}")
    assert list(new)[: len(old)] == list(old)
    # That release read one bin of a peak, so it had other noise and lost power between the bins.
    # Its deviations left out the antennas' errors.
    slack = {"azimuth_deg": old["azimuth_std_deg"].min(), "azimuth_std_deg": 0.06, "power_db": 0.7}
    for name, values in old.items():
        assert new[name].dtype == values.dtype
        atol = slack.get(name, 0.02)
        np.testing.assert_allclose(new[name] * 1.0, values * 1.0, atol=atol, err_msg=name)
    assert new["power_db"] == pytest.approx([0, 0], abs=0.1)


@pytest.mark.parametrize(
    ("name", "array"),
    [
        ("planar", hb.PlanarArray([(0, 3), (1, 3), (-2, 5)], (0.5, 0.7), [1, 2j, 3])),
        ("off_grid", hb.PlanarArray.from_wavelengths([(0, 0), (1, 0.31), (0.47, 2)])),
    ],
)
def test_one_bit_files_of_version_2(name, array):
    """`OneBitData.save` wrote them from these values, when the version was introduced."""
    bits = hb.OneBitData.load(FOLDER / f"onebit_v2_{name}.npz")
    assert (bits.array, bits.channel.tolist(), bits.delta) == (array, [2, 0, 1, 2], 2)
    assert bits.signs.tolist() == [1 + 1j, 1 - 1j, -1 - 1j, -1 + 1j]
    assert bits.thresholds.tolist() == [0.5 + 0.25j, -1j, 0.75, -0.5 - 0.5j]


def test_a_one_bit_file_of_version_3():
    """`OneBitData.save` wrote it from these values, when the version was introduced."""
    table = hb.SteeringTable([-20, 40], [[1, 1j, 2, -1], [1, -1j, 1, 3]], range_m=3)
    built = hb.LinearArray.mimo([0, 2], [0, 1]).with_response(
        carrier_hz=77e9,
        bandwidth_hz=2e9,
        tx_offset_m=0.05,
        phase_error_deg=5,
        gain_error_db=0.5,
        table=table,
    )
    bits = hb.OneBitData.load(FOLDER / "onebit_v3.npz")
    assert (bits.array, bits.channel.tolist(), bits.delta) == (built.select([0, 1, 2]), [2, 0], 2)
    assert (bits.signs.tolist(), bits.thresholds.tolist()) == ([1 - 1j, -1 - 1j], [0.5, -1j])


@pytest.mark.parametrize(
    "name",
    [
        "byte_stream.ByteStream",
        "byte_stream.Extent",
        "cascade.CascadeCapture",
        "cubes.CubeCapture",
        "dca1000.Dca1000Capture",
        "words.Coding",
    ],
)
def test_the_classes_that_a_pickled_capture_names_are_found(name):
    module, kind = name.split(".")
    assert pickle.loads(f"chankelbit.io.{module}\n{kind}\n.".encode()).__name__ == kind
