"""Boards whose transmitters sit apart from their receivers, against paths worked out here."""

import json
import pickle
import warnings
from dataclasses import replace

import numpy as np
import pytest
from scipy.io import savemat

from hankelbit import io
from hankelbit.cli import main
from hankelbit.radar import (
    BOARDS,
    Calibration,
    Processor,
    Radar,
    Waveform,
    calibrate,
    range_doppler,
    simulate_frame,
)
from tests.scenes import recordings

LIGHT, OFFSET = 299_792_458.0, (0.06, -0.04)
CHIRPS = Waveform(
    start_frequency_hz=77e9,
    slope_hz_per_s=20e12,
    sample_rate_hz=4e6,
    n_samples=64,
    n_loops=2,
    chirp_period_s=40e-6,
    tx_order=range(12),
)
FLAGS = (
    "--start-ghz 77 --slope-mhz-per-us 20 --sample-rate-ksps 4000 --samples 64 --loops 2 "
    "--chirp-period-us 40 --tx-order 0:12 --board cascade"
)
UNSTATED = Radar("cascade", CHIRPS)
STATED = Radar(replace(UNSTATED.board, tx_offset_m=OFFSET), CHIRPS)
GAINS = np.exp(2j * np.pi * np.add.outer(*map(np.random.default_rng(0).random, (12, 16))))


def echo(range_m, azimuth_deg=0, elevation_deg=0):
    """One frame without noise, from a cascade whose groups are `OFFSET` apart."""
    azimuth, elevation = np.radians([azimuth_deg, elevation_deg])
    at = range_m * np.cos(elevation) * np.r_[np.sin(azimuth), np.cos(azimuth), np.tan(elevation)]
    board, lengths = BOARDS["cascade"], []
    for grid, side in ((board.tx_grid, 0.5), (board.rx_grid, -0.5)):
        places = (grid.mean(axis=0) - grid) * LIGHT / 76.8e9 / 2 + side * np.array(OFFSET)
        lengths.append(np.linalg.norm(at - np.insert(places, 1, 0, axis=1), axis=1))
    hz = 77e9 + 5e6 * np.arange(64)
    return np.stack([np.exp(2j * np.pi * np.add.outer(*lengths)[..., None] * hz / LIGHT)] * 2)


def worst_phase_deg(values):
    return np.degrees(np.abs(np.angle(values / values.mean())).max())


def test_the_simulator_uses_the_exact_paths():
    wanted = echo(2.5, 30, -10)
    for radar, right in ((STATED, True), (UNSTATED, False)):
        frame = simulate_frame(radar, 2.5, 0, 30, elevation_deg=-10)
        assert np.allclose(frame, wanted, atol=1e-3) == right


@pytest.mark.parametrize("place", [(3, 0, 0), (2.2, -25, 12)])
def test_a_calibration_is_free_of_the_reflectors_parallax(place):
    frame = echo(*place) * GAINS[..., None]
    where = dict(zip(("range_m", "azimuth_deg", "elevation_deg"), place, strict=True))
    for found in (
        calibrate(STATED, frame, **where),
        calibrate(UNSTATED, frame, **where, tx_offset_m=OFFSET),
    ):
        assert found.tx_offset_m == OFFSET
        assert worst_phase_deg(found.gains / GAINS) < 0.5
    assert worst_phase_deg(calibrate(UNSTATED, frame, **where).gains / GAINS) > 20


def test_a_calibration_that_holds_the_parallax_is_warned_of():
    with_offset, without = (calibrate(radar, echo(3)) for radar in (STATED, UNSTATED))
    with pytest.warns(UserWarning, match="measured without one"):
        Processor(STATED, calibration=without)
    with pytest.warns(UserWarning, match=r"measured with \(0.06, -0.04\)"):
        Processor(Radar(replace(STATED.board, tx_offset_m=0), CHIRPS), calibration=with_offset)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for radar in (STATED, UNSTATED, Radar(STATED.board.upside_down(), CHIRPS)):
            Processor(radar, calibration=with_offset)
        Processor(STATED, calibration=Calibration(GAINS))


def tis_file(path, frame):
    spectra = np.fft.fft(frame[0] * np.hanning(66)[1:-1], 320)
    best = abs(spectra).argmax(axis=-1)
    result = {"RangeMat": best + 1, "Rx_fft": spectra.T}
    result["PeakValMat"] = np.take_along_axis(spectra, best[..., None], -1)[..., 0]
    params = {"Slope_MHzperus": 20, "Sampling_Rate_sps": 4e6}
    savemat(path, {"calibResult": result, "params": params})
    return io.read_calibration(path)


def test_tis_file_loses_its_reflectors_wavefront(tmp_path):
    found = tis_file(tmp_path / "c.mat", echo(4.68) * GAINS[..., None])
    assert found.reflector_range_m == pytest.approx(4.68, abs=0.05)
    far = echo(24, 20)
    wanted = range_doppler(STATED, far)[0, ..., 51]
    raw = replace(found, reflector_range_m=None)
    errors = [
        worst_phase_deg(range_doppler(STATED, far * GAINS[..., None], each)[0, ..., 51] / wanted)
        for each in (found, raw)
    ]
    assert errors[0] < 1
    assert errors[1] > 20


@pytest.mark.filterwarnings("ignore:.*wrong peak")
def test_the_measured_file_leaves_its_reflector_a_curved_wavefront(measured):
    frame, radar = recordings.room_frame(), recordings.ROOM
    found = io.read_calibration(measured / "cascade_calibration.mat")
    seen = range_doppler(radar, frame, found)[0, ..., 85]
    wanted = range_doppler(radar, simulate_frame(radar, 5, 0, 0))[0, ..., 85]
    assert np.degrees(np.angle(seen / wanted / (seen / wanted).mean()).std()) < 4


@pytest.mark.parametrize(
    ("given", "version"), [({}, 1), ({"tx_offset_m": OFFSET}, 2), ({"reflector_range_m": 5}, 2)]
)
def test_only_a_file_that_needs_it_gets_the_later_version(given, version, tmp_path):
    io.write_calibration(path := tmp_path / "c.json", Calibration(GAINS, **given))
    members = json.loads(path.read_text())
    assert members["hankelbit_calibration_version"] == version
    assert ("tx_offset_m" in members) == (version == 2)
    found = io.read_calibration(path).phases_only()
    for name in ("tx_offset_m", "reflector_range_m"):
        assert getattr(found, name) == given.get(name)


def test_a_calibration_that_was_pickled_without_these_fields():
    old = Calibration(GAINS)
    del vars(old)["tx_offset_m"], vars(old)["reflector_range_m"]
    cells = range_doppler(UNSTATED, echo(3), pickle.loads(pickle.dumps(old)))
    np.testing.assert_array_equal(cells, range_doppler(UNSTATED, echo(3), Calibration(GAINS)))


@pytest.mark.parametrize(
    "given",
    [{"tx_offset_m": 50}, {"reflector_range_m": 0}, {"tx_offset_m": 0, "reflector_range_m": 5}],
)
def test_wrong_fields_are_refused(given):
    with pytest.raises(ValueError, match=next(iter(given))):
        Calibration(GAINS, **given)


@pytest.mark.parametrize("mounting", ["", "--upside-down"])
def test_the_flag_describes_the_upright_board(mounting, here, capsys):
    np.save("adc.npy", echo(3) * GAINS[..., None])
    command = f"calibrate adc.npy --axes loop,tx,rx,sample {FLAGS} -o c {mounting} --tx-offset-m"
    assert main([*command.split(), "0.06,-0.04"]) == 0
    assert worst_phase_deg(io.read_calibration("c").gains / GAINS) < 0.5
    for wrong, cause in (("1,2,3", "X or X,Z"), ("5cm", "X or X,Z"), ("-60", "in metres")):
        assert main([*command.split(), wrong]) == 2
        assert cause in capsys.readouterr().err
