"""Calibrations: measured from a reflector, read from TI's files, and saved."""

import csv
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

from hankelbit import io
from hankelbit.cli import main
from hankelbit.io.ti.calibration import COMMAND, cfg_line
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

PRESETS = sorted({board: name for name, board in BOARDS.items()}.values())


def radar_of(name="awr1843", board=None, **changes):
    chirps = Waveform(
        start_frequency_hz=60e9 if "6843" in name else 77e9,
        slope_hz_per_s=40e12,
        sample_rate_hz=4e6,
        n_samples=128,
        n_loops=8,
        chirp_period_s=45e-6,
    )
    return Radar(board or name, replace(chirps, **changes))


RADAR, ODS = radar_of(), radar_of("iwr6843ods")


def flawed(radar, frame, bias_m=0.0, delay_s=2e-10):
    """As one and the same imperfect board would record it."""
    rng, chirps, shape = np.random.default_rng(2), radar.waveform, radar.board.channel_signs.shape
    gains = np.exp(0.2 * rng.normal(size=shape) + 2j * np.pi * rng.random(shape))
    delays = delay_s * rng.uniform(-1, 1, shape) + 2 * bias_m / 299_792_458
    ramp_s = np.arange(chirps.n_samples) / chirps.sample_rate_hz
    hz = chirps.start_frequency_hz + chirps.slope_hz_per_s * ramp_s
    error = gains[..., None] * np.exp(2j * np.pi * delays[..., None] * hz)
    return frame * error[np.ix_(radar.tx_order, radar.rx_enabled)]


def scene(radar=RADAR, ranges=3, amplitudes=None, velocity=0, snr_db=10, rng=0):
    azimuths = [0, 35, -20][: np.size(ranges)]
    return simulate_frame(radar, ranges, velocity, azimuths, snr_db, amplitudes=amplitudes, rng=rng)


def assert_right(radar, calibration, spoil, degrees=0.3):
    elevation = 10 if radar.board.tx_rows and len(radar.tx_order) == len(radar.board.tx) else 0
    frame = simulate_frame(radar, 9, 0, -25, 10, elevation_deg=elevation, rng=5)
    (point,) = Processor(radar, calibration=calibration)(spoil(frame))
    assert point["range_m"] == pytest.approx(9, abs=0.025)
    assert point["azimuth_deg"] == pytest.approx(-25, abs=degrees)
    if elevation:
        assert point["elevation_deg"] == pytest.approx(elevation, abs=2 * degrees)


@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize("name", PRESETS)
def test_every_preset_from_a_near_reflector_off_the_axis(name, turned, tmp_path):
    radar = radar_of(name, BOARDS[name].upside_down() if turned else None)
    frame = simulate_frame(radar, 1.5, 0, 12, 25, elevation_deg=-6, rng=0)
    found = calibrate(
        radar, flawed(radar, frame, 0.15), range_m=1.5, azimuth_deg=12, elevation_deg=-6
    )
    assert found.range_bias_m == pytest.approx(0.15, abs=0.02)
    io.write_calibration(tmp_path / "c.json", found)
    assert_right(radar, io.read_calibration(tmp_path / "c.json"), lambda f: flawed(radar, f, 0.15))


def test_leakage_and_furniture_are_not_taken_for_the_reflector():
    room = flawed(RADAR, scene(RADAR, [3, 0.06, 6], [1, 100, 0.3]))
    assert_right(RADAR, calibrate(RADAR, room), lambda f: flawed(RADAR, f))
    room = flawed(RADAR, scene(RADAR, [3, 5], [1, 10]))
    assert_right(RADAR, calibrate(RADAR, room, range_m=3), lambda f: flawed(RADAR, f))


def test_frames_are_averaged_though_their_phase_drifts():
    frames = [scene(snr_db=-5, rng=k) * np.exp(2j * k) for k in range(16)]
    one, many = (calibrate(RADAR, given, range_m=3) for given in (frames[0], np.array(frames)))
    assert many.gains.std() < one.gains.std() / 2


def test_delays_are_kept_only_where_they_show():
    assert not calibrate(RADAR, scene(snr_db=0)).delays_s.any()
    late = scene(snr_db=20)
    late[:, 1, 2] *= np.exp(2j * np.pi * 3e-10 * 40e12 * np.arange(128) / 4e6)
    expected = np.zeros((3, 4))
    expected[1, 2] = 3e-10
    np.testing.assert_allclose(calibrate(RADAR, late).delays_s, expected, atol=1e-11)


def test_it_carries_over_to_other_chirps_and_warns_outside_its_band():
    found = calibrate(RADAR, flawed(RADAR, scene(snr_db=30)))
    other = radar_of(start_frequency_hz=77.4e9, slope_hz_per_s=20e12, tx_order=(2, 0, 1))
    assert_right(other, replace(found, range_bias_m=0), lambda f: flawed(other, f))
    with pytest.warns(UserWarning, match="77.00 to 78.27 GHz"):
        Processor(radar_of(start_frequency_hz=79e9), calibration=found)


def test_transmitter_phases_are_removed_but_not_stored():
    shifted = radar_of("iwr6843ods", chirp_phases_deg=(0, 90, 200))
    found = calibrate(shifted, flawed(shifted, scene(shifted, snr_db=25)))
    for radar in (ODS, shifted):
        assert_right(radar, found, lambda f, radar=radar: flawed(radar, f))
    assert_right(shifted, None, lambda f: f)


def test_an_unmeasured_antenna_is_refused_by_name():
    part = radar_of(tx_order=(2, 0))
    found = calibrate(part, flawed(part, scene(part, snr_db=25)))
    assert_right(part, found, lambda f: flawed(part, f))
    with pytest.raises(ValueError, match=r"without TX 1 \("):
        Processor(RADAR, calibration=found)
    with pytest.raises(ValueError, match=r"lacks TX 1 \("):
        cfg_line(found, RADAR.board)


def words(frame, limit=32767):
    return np.clip(frame.view(np.float32).round(), -limit - 1, limit).view(np.complex64)


@pytest.mark.parametrize(
    ("frames", "range_m", "cause"),
    [
        (scene(RADAR, 3, [1e-3]), None, "no clear reflector"),
        (scene(RADAR, 0.06, [1000], snr_db=None), None, "no clear reflector"),
        (scene(), 5, "within 0.4 m of 5 m"),
        (scene(RADAR, [3, 6], [1, 0.8]), None, "3.00 m and 6.00 m"),
        (scene(RADAR, [3, 3.15], [1, 0.45]), 3, "wider than"),
        (scene(velocity=0.3), None, "not at rest"),
        ([scene(ranges=r) for r in (3, 3.15)], None, "not at rest"),
        (scene(snr_db=None) * [[1], [1], [0], [1]] + scene(RADAR, 3, [0]), None, r"in RX 2 \("),
        (scene() * np.array([1, 0.02, 1])[:, None, None], None, r"in TX 1 \("),
        (words(40000 * scene()), None, "clipped"),
        (words(2200 * scene(snr_db=30), 2047), None, "clipped"),
        (words(2 * 9000 * scene(snr_db=30), 12000) / 12000.5, None, "clipped"),
        ([], None, "no frame"),
        (scene(), 3000, "below 14.99"),
    ],
)
def test_a_doubtful_capture_is_refused(frames, range_m, cause):
    with pytest.raises(ValueError, match=cause):
        calibrate(RADAR, frames, range_m=range_m)


@pytest.mark.parametrize("scale", [2, 30, 2047, 20000])
def test_whole_words_are_not_taken_for_clipped(scale):
    assert calibrate(RADAR, words(scale * scene(snr_db=25))).gains.std() < 0.05


def test_the_measured_room(measured):
    frame = recordings.room_frame()
    with pytest.raises(ValueError, match="give its range"):
        calibrate(recordings.ROOM, frame)
    found = calibrate(recordings.ROOM, frame, range_m=5)
    points = Processor(recordings.ROOM, calibration=found)(frame)
    for range_m, azimuth in ((4.99, 0), (2.67, -28.35), (6.53, 9.56)):
        near = points[abs(points["range_m"] - range_m) < 0.06]
        assert near["azimuth_deg"][near["power_db"].argmax()] == pytest.approx(azimuth, abs=0.4)


def from_line(folder, bias_m, factors):
    pairs = " ".join(f"{z.real:.5f} {z.imag:.5f}" for z in np.ravel(factors) + 0j)
    (folder / "r.cfg").write_text(f"% {COMMAND} 9\nsensorStop\n{COMMAND} {bias_m} {pairs}\n")
    return io.read_calibration(folder / "r.cfg")


@pytest.mark.parametrize("name", ["iwr6843ods", "iwr6843aop"])
@pytest.mark.parametrize(("with_flips", "spread"), [(False, 0), (True, 0), (True, 0.8), (True, 3)])
def test_flips_apply_once(name, with_flips, spread, tmp_path):
    radar, rng = radar_of(name), np.random.default_rng(0)
    gains = np.exp(1j * spread * (rng.uniform(-1, 1, (3, 4)) + rng.uniform(-4, 4, (3, 1))))
    found = from_line(tmp_path, -0.12, radar.board.channel_signs**with_flips / gains)
    assert_right(
        radar,
        found,
        lambda f: flawed(radar, f, -0.12, 0) / flawed(radar, 1, 0, 0) * gains[..., None],
    )


def test_the_printed_line_reads_back(tmp_path):
    found = calibrate(ODS, flawed(ODS, scene(ODS, snr_db=30), 0.1, 5e-11), range_m=3)
    (tmp_path / "line.txt").write_text(cfg_line(found, ODS.board))
    assert_right(
        ODS, io.read_calibration(tmp_path / "line.txt"), lambda f: flawed(ODS, f, 0.1, 5e-11)
    )


def test_a_measured_line_holds_the_flips_though_its_phases_nearly_cancel_them(tmp_path):
    gains = np.exp([[0, 2.9j, -2.8j, 0.2j]] * 3)
    found = from_line(tmp_path, 0, ODS.board.channel_signs / gains)
    assert_right(ODS, found, lambda frame: frame * gains[..., None])


def test_a_line_that_would_be_read_without_its_flips_is_not_printed():
    with pytest.raises(ValueError, match="seem to lack"):
        cfg_line(Calibration(np.ones((3, 4))), ODS.board)


def test_all_ones_mean_none_and_a_wrong_count_is_named(tmp_path):
    assert from_line(tmp_path, 0, np.ones(12)) is None
    with pytest.raises(ValueError, match=f"{COMMAND} has 23 values.* take 25"):
        from_line(tmp_path, 0.1, np.ones(11))
    with pytest.raises(ValueError, match="must be in metres"):
        Processor(RADAR, calibration=from_line(tmp_path, 60, np.ones(12)))


def test_tis_placeholder_and_its_file_without_a_sample_rate(tmp_path):
    frame = flawed(RADAR, scene(ranges=9, snr_db=None))
    spectra = np.fft.fft(frame[0] * np.hanning(130)[1:-1], 640)
    best = abs(spectra).argmax(axis=-1)
    result = {"RangeMat": best + 1, "Rx_fft": spectra.T}
    result["PeakValMat"] = np.take_along_axis(spectra, best[..., None], -1)[..., 0]
    savemat(tmp_path / "c.mat", {"calibResult": result, "params": {"Slope_MHzperus": 40}})
    cells = range_doppler(RADAR, frame, io.read_calibration(tmp_path / "c.mat"))[0, ..., 77]
    assert np.angle(cells / cells[0, 0]).std() < 0.02
    savemat(tmp_path / "c.mat", {"calibResult": {"PeakValMat": np.full((12, 16), -1e6)}})
    with pytest.raises(ValueError, match="placeholder"):
        io.read_calibration(tmp_path / "c.mat")


VERSION_1 = Path(__file__).parents[1] / "compatibility/released/calibration_v1.json"


def test_a_file_of_version_1():
    found = io.read_calibration(VERSION_1)
    assert found.gains.tolist() == [[1, 0.5j], [-2 + 1j, 1]]
    assert found.delays_s.tolist() == [[0, 1e-10], [-2e-10, 0]]
    assert found.measured.tolist() == [[True, True], [True, False]]
    assert (found.range_bias_m, found.band_hz, found.holds_signs) == (0.07, (77e9, 78e9), True)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"hankelbit_calibration_version": 3}, "upgrade"),
        ({"hankelbit_calibration_version": "1"}, "hankelbit_calibration_version"),
        ({"gains_imag": [[0]]}, "gains_imag"),
        ({"range_bias_m": "7 cm"}, "range_bias_m"),
        ({"band_hz": [78e9]}, "band_hz"),
    ],
)
def test_a_damaged_file(change, cause, tmp_path):
    (tmp_path / "c.json").write_text(json.dumps(json.loads(VERSION_1.read_text()) | change))
    with pytest.raises(ValueError, match=f"c.json: .*{cause}"):
        io.read_calibration(tmp_path / "c.json")


@pytest.fixture
def command(here, capsys):
    """Runs on a capture by an ODS board with the chirps of `ODS`; gives the output and errors."""

    def run(words, frame, line=""):
        chirps = "".join(f"chirpCfg {k} {k} 0 0 0 0 0 {1 << k}\n" for k in range(3))
        (here / "r.cfg").write_text(
            "channelCfg 15 7 0\nprofileCfg 0 60 5 0 40 0 0 40 1 128 4000 0 0 30\n"
            f"{chirps}frameCfg 0 2 8 1 100 1 0\n{line}\n"
        )
        np.save("adc.npy", frame)
        flags = "adc.npy --axes loop,tx,rx,sample --config r.cfg --board IWR6843ODS --quiet"
        main([words.split()[0], *flags.split(), *words.split()[1:]])
        return capsys.readouterr()

    return run


def only_point(printed):
    (point,) = csv.DictReader(printed.out.splitlines())
    return [float(point[name]) for name in ("range_m", "azimuth_deg", "elevation_deg")]


def test_the_commands(command):
    def recorded(*place):
        frame = simulate_frame(ODS, place[0], 0, place[1], 30, elevation_deg=place[2], rng=0)
        return flawed(ODS, frame, 0.2, 0)

    line = command("calibrate --range-m 3 --azimuth-deg -5 --cfg-line -o c", recorded(3, -5, 0)).out
    frame, right = recorded(9, 20, 10), pytest.approx([9, 20, 10], abs=0.1)
    assert only_point(command("process", frame, line)) == right
    assert only_point(command("process --calibration c", frame, f"{COMMAND} 1 1 0")) == right
    turned = command("process --upside-down", frame, line)
    assert only_point(turned) == pytest.approx([9, -20, -10], abs=0.1)
    healthy = simulate_frame(ODS, 9, 0, 20, 30, elevation_deg=10, rng=0)
    assert only_point(command("process --no-calibration", healthy, line)) == right
    assert "take 25" in command("process", frame, f"{COMMAND} 0.1" + " 1 0" * 8).err
    assert "-o FILE" in command("calibrate", frame).err
    assert "is no file" in command("process --board awr9", frame).err
