"""Receivers with one converter a channel."""

import pickle
from dataclasses import replace

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from hankelbit import io
from hankelbit.cli import main
from hankelbit.radar import (
    Board,
    Calibration,
    CaptureWarning,
    Processor,
    Radar,
    Waveform,
    calibrate,
    range_doppler,
    simulate_frame,
)
from tests.scenes.recorder import CFG, random_frames, real_words, small_radar

RADAR = small_radar(n_samples=128, sample_rate_hz=5e6, n_loops=32)
REAL = Radar(RADAR.board, replace(RADAR.waveform, real_samples=True))
TARGETS = np.array([[3.1, 1.5, 20], [8.2, -2, -30]])


def echoes(radar=REAL, amplitudes=(100, 40), seed=0):
    return simulate_frame(radar, *TARGETS.T, snr_db=-15, amplitudes=amplitudes, rng=seed)


def assert_targets(points, degrees=0.5):
    found = np.column_stack([points[name] for name in ("range_m", "velocity_mps", "azimuth_deg")])
    assert found.shape == TARGETS.shape
    assert (np.abs(found - TARGETS) < [0.05, 0.1, degrees]).all()


@pytest.mark.parametrize(
    ("dtype", "offset"),
    [("i2", 0), ("u2", 2048), ("u2", 32768), (">u2", 60000), ("u4", 2**31), ("f8", -1e12)],
)
def test_any_real_dtype_and_offset_give_just_the_targets(dtype, offset):
    frame = (np.rint(echoes(), dtype=float) + offset + 30 * np.arange(4)[:, None]).astype(dtype)
    before = frame.copy()
    for radar in (RADAR, REAL):
        assert_targets(Processor(radar, range_limits_m=(0, 100))(frame))
    np.testing.assert_array_equal(frame, before)


def test_an_odd_number_of_samples():
    radar = Radar(REAL.board, replace(REAL.waveform, n_samples=125))
    assert_targets(Processor(radar)(echoes(radar) + 500))


def test_a_range_bias_does_not_spread_the_offset():
    calibration = Calibration(np.ones((3, 4)), range_bias_m=0.1)
    plain, offset = (range_doppler(RADAR, echoes() + level, calibration) for level in (0, 3000))
    assert np.abs(plain - offset).max() < 1e-3


def test_an_echo_keeps_its_amplitude_and_the_maps_their_shape():
    frame = simulate_frame(REAL, 20 * REAL.range_bin_m, 0, 0, amplitudes=7) + 100
    power = Processor(RADAR).power_map(frame)
    assert power.shape == (32, 128)
    assert power[0, 20] == pytest.approx(49, rel=1e-3)
    assert REAL.max_range_m == RADAR.max_range_m / 2


def test_an_echo_that_meets_its_mirror_gives_no_point():
    frame = simulate_frame(REAL, 63.2 * REAL.range_bin_m, 0, 25, snr_db=10, rng=0)
    assert not Processor(REAL)(frame).size


def test_snapshots_are_quantised_and_samples_are_refused():
    processor = Processor(RADAR, quantize="snapshot", dither="stratified", comparisons=8)
    assert_targets(pickle.loads(pickle.dumps(processor))(echoes()), degrees=2)
    with pytest.raises(ValueError, match="only real samples; use 'snapshot'"):
        Processor(RADAR, quantize="adc")(echoes())


def test_frames_that_are_not_real_samples_are_refused():
    with pytest.raises(TypeError, match="waveform has real samples"):
        Processor(REAL)(echoes(RADAR))
    with pytest.raises(TypeError, match="bool"):
        Processor(RADAR)(echoes() > 0)
    with pytest.raises(ValueError, match="unsigned 16-bit words"):
        Processor(RADAR)(echoes().astype("i2").view("u2"))
    with pytest.raises(ValueError, match="NaN"):
        Processor(RADAR)(np.where(echoes() > 130, np.nan, echoes()))


@pytest.mark.parametrize(("offset", "top"), [(2048, 4095), (3000, 4095), (32768, 65535)])
def test_unsigned_words_clip_at_their_own_rails(offset, top):
    frame = np.rint(echoes(amplitudes=(0.7 * top, 40)) + offset).clip(0, top).astype("u2")
    with pytest.warns(CaptureWarning, match=f"clips.* rail at (0|{top})\\."):
        points = Processor(RADAR)(frame)
    # Unmended, the harmonics lie 12 to 21 dB below the loud echo and hide the weak one.
    assert_targets(points[points["power_db"] > 20 * np.log10(40) - 6])


@pytest.mark.parametrize("level", [0, 2048, 4095, None])
def test_a_dead_receiver_is_named(level):
    frame = np.rint(echoes() + 2048)
    frame[:, :, 1] = echoes(amplitudes=0)[:, :, 1] + 2048 if level is None else level
    with pytest.warns(CaptureWarning, match="no signal from receiver RX2"):
        assert_targets(Processor(RADAR)(frame))


def test_interference_is_refilled():
    frame, rng = echoes() + 2048, np.random.default_rng(1)
    for loop, slot in np.argwhere(rng.random((32, 3)) < 0.3):
        start = rng.integers(120)
        frame[loop, slot, :, start : start + 8] += 1500 * rng.normal(size=8)
    with pytest.warns(CaptureWarning, match="interference"):
        assert_targets(Processor(RADAR)(frame))


@pytest.mark.parametrize(("factor", "fault"), [(1 + 1j, "a copy of I"), (1 + 0j, "zero")])
def test_a_q_that_adds_nothing_is_named_and_left_out(factor, fault):
    with pytest.warns(CaptureWarning, match=f"Q is {fault}"):
        assert_targets(Processor(RADAR)(echoes() * factor))


def test_calibration_from_unsigned_words():
    gains = np.exp(1j * np.random.default_rng(0).uniform(-1, 1, (3, 4)))
    echo = simulate_frame(RADAR, 4, 0, 0, snr_db=50, rng=0) * gains[RADAR.tx_order, :, None]
    found = calibrate(RADAR, np.rint(500 * echo.real + 2048).astype("u2"))
    assert np.abs(found.gains - gains / gains[0, 0]).max() < 0.02
    for offset in (500, 2048, 3600):
        with pytest.raises(ValueError, match="clipped"):
            calibrate(RADAR, np.rint(2200 * echo.real + offset).clip(0, 4095))


WORDS = random_frames(REAL, 5).real


@pytest.mark.parametrize(("lanes", "interleaved"), [(1, False), (2, False), (2, True), (4, True)])
def test_real_words_of_a_dca1000(here, lanes, interleaved):
    (here / "adc.bin").write_bytes(real_words(WORDS, interleaved))
    for read in (io.open_capture, io.read_pipe):
        frames = np.array(list(read("adc.bin", REAL, lanes=lanes, interleaved=interleaved)))
        np.testing.assert_array_equal(frames, WORDS.astype(np.float32), strict=True)


def test_idle_lanes_a_wrong_order_and_a_cascade(here):
    (here / "adc.bin").write_bytes(real_words(WORDS * np.array([0, 1, 0, 1])[:, None], True))
    two = Radar(REAL.board, replace(REAL.waveform, rx_enabled=(1, 3)))
    np.testing.assert_array_equal(io.open_capture("adc.bin", two, lanes=4)[2], WORDS[2, :, :, 1::2])
    (here / "adc.bin").write_bytes(real_words(echoes(), True))
    with pytest.warns(CaptureWarning, match="give --lanes 2 --interleaved"):
        io.open_capture("adc.bin", REAL)
    (here / "master_0000_idx.bin").write_bytes(bytes(24))
    with pytest.raises(ValueError, match="only as complex"):
        io.open_capture("master_0000_idx.bin", Radar("cascade", REAL.waveform))


def test_real_words_that_are_read_as_complex(here):
    (here / "adc.bin").write_bytes(real_words([echoes(), echoes()]))
    with pytest.warns(CaptureWarning, match="if its samples are real, --real-samples"):
        io.open_capture("adc.bin", RADAR)


def test_cubes_of_real_samples(here):
    unsigned = (WORDS + 32768).astype("u2")
    np.save("cube.npy", unsigned)
    np.savez("cube.npz", adc=unsigned.reshape(5, 96, 4, 128))
    savemat("cube.mat", {"adc": unsigned.T})
    with h5py.File("cube.h5", "w") as file:
        file["adc"] = unsigned
    for name in ("cube.npy", "cube.npz", "cube.mat", "cube.h5"):
        np.testing.assert_array_equal(list(io.open_capture(name, RADAR)), unsigned)
    np.save("cube.npy", WORDS.astype("i2").view("u2"))
    with pytest.warns(UserWarning, match="saved as unsigned"):
        np.testing.assert_array_equal(list(io.open_capture("cube.npy", RADAR)), WORDS)


def test_an_axis_of_two_is_i_and_q_unless_something_says_otherwise(here):
    frame = echoes(RADAR)
    np.save("cube.npy", [frame.real, frame.imag])
    np.testing.assert_array_equal(list(io.open_capture("cube.npy", RADAR)), [frame])
    both = [echoes(seed=0), echoes(seed=1)]
    np.save("cube.npy", both)
    with pytest.warns(UserWarning, match="two frames, give --real-samples"):
        assert len(io.open_capture("cube.npy", RADAR)) == 1
    np.testing.assert_array_equal(list(io.open_capture("cube.npy", REAL)), both)
    named = io.open_capture("cube.npy", RADAR, axes="frame,loop,tx,rx,sample")
    np.testing.assert_array_equal(list(named), both)
    np.save("cube.npy", np.stack([frame.real, frame.imag], -1)[:, 0])
    with pytest.raises(ValueError, match="ends like I and Q"):
        io.open_capture("cube.npy", Radar(RADAR.board, replace(RADAR.waveform, tx_order=(0, 2))))
    np.save("cube.npy", frame)
    with pytest.raises(ValueError, match="--no-real-samples"):
        io.open_capture("cube.npy", REAL)


@pytest.mark.parametrize("given", ["adc.npy", "adc.bin --real-samples"])
def test_the_commands_show_half_the_range(here, capsys, given):
    (here / "radar.cfg").write_text(CFG.replace("0 2 16 3", "0 2 32 1"))
    (here / "adc.bin").write_bytes(real_words(echoes()))
    np.save("adc.npy", echoes() + 2048)
    given += " --config radar.cfg --board awr1843 --samples 128 --sample-rate-ksps 5000"
    assert main(f"process {given} -o points.csv --plot points.png".split()) == 0
    assert capsys.readouterr().err.startswith("2 points in 1 frame; unambiguous to 12.29 m")
    assert_targets(np.genfromtxt("points.csv", delimiter=",", names=True))
    assert main(f"image {given} -o image.npz".split()) == 0
    with np.load("image.npz") as image:
        row, column = np.unravel_index(image["power"].argmax(), image["power"].shape)
        assert image["range_m"][-1] < 12.29
        assert image["range_m"][row] == pytest.approx(3.1, abs=0.1)
        assert image["azimuth_deg"][column] == pytest.approx(20, abs=1)


def test_measured_unsigned_words(measured):
    chirps = {"start_frequency_hz": 58e9, "slope_hz_per_s": 171.875e12, "sample_rate_hz": 2e6}
    waveform = Waveform(**chirps, n_samples=64, n_loops=64, chirp_period_s=591.125e-6)
    radar = Radar(Board(tx=[0], rx=[1, 0, 0], rx_rows=[1, 0, 1]), waveform)
    path = measured / "captures" / "two_reflectors_real.npy"
    capture = io.open_capture(path, radar, axes="frame,rx,loop,sample")
    found = [points["range_m"] for points in Processor(radar).stream(capture)]
    np.testing.assert_allclose(found, [[0.30, 0.46]] * 4, atol=0.03)
