"""The chain on receivers that share noise, or whose noise is unequal."""

import numpy as np
import pytest
from scipy.stats import binom, poisson

from hankelbit.radar import Board, Calibration, Processor, Radar, Waveform, detect, range_doppler
from hankelbit.radar.chain import Chain
from hankelbit.radar.transforms import mean_power
from tests.helpers import find_cells
from tests.scenes.frames import one_bit_signs
from tests.scenes.receiver_noise import echoes, line_radar, noise

RATE = 1e-4
LOOSE = {"false_alarm": RATE, "min_snr_db": 0}
KINDS = {
    "shared": {"shared": 0.7},
    "delayed": {"shared": 0.9, "delay": 0.9},
    "loud": {"loud_db": 20},
}


def assert_rate_holds(alarms, cells, factor=2):
    """The estimate's own error, and a colour too faint to whiten, may each double the rate."""
    assert alarms <= poisson.isf(1e-4, factor * RATE * cells)


def alarms_in(radar, frames, calibration=None, live=None):
    chain, alarms = Chain(radar, calibration, live, True, LOOSE), 0
    for frame in frames:
        chain.detect(frame)
        alarms += chain.cells().snr_db.size
    return alarms


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("shape", [(64, 1, 4), (16, 3, 4), (64, 2, 16)], ids=str)
def test_the_false_alarm_rate_holds(shape, kind):
    radar, rng, count = line_radar(*shape), np.random.default_rng(11), 256 // shape[0]
    frames = [noise(radar, rng, **KINDS[kind]).astype(np.complex64) for _ in range(count)]
    assert_rate_holds(alarms_in(radar, frames), 256 * 256)
    plain = mean_power(range_doppler(radar, frames[0]))
    unwhitened = detect(plain, shape[1] * shape[2], **LOOSE).snr_db.size
    assert unwhitened > 3 * RATE * plain.size


@pytest.mark.parametrize("shape", [(1, 3, 4), (2, 2, 4), (4, 1, 4), (4, 2, 16)], ids=str)
def test_few_loops(shape):
    radar, rng = line_radar(*shape), np.random.default_rng(12)
    frames = (noise(radar, rng, 0.8, 6).astype(np.complex64) for _ in range(200 // shape[0]))
    assert_rate_holds(alarms_in(radar, frames), 200 * 256)


def test_a_covariance_that_turns_within_the_only_band():
    """The frame is too small for two bands, so the rate is only held to about seven times."""
    radar, rng = line_radar(16, 1, 16), np.random.default_rng(21)
    frames = (noise(radar, rng, **KINDS["delayed"]).astype(np.complex64) for _ in range(16))
    assert_rate_holds(alarms_in(radar, frames), 256 * 256, factor=8)


def test_real_samples():
    radar, rng = line_radar(real=True), np.random.default_rng(13)
    frames = (noise(radar, rng, 0.9, delay=1.5).real.astype(np.float32) for _ in range(8))
    assert_rate_holds(alarms_in(radar, frames), 8 * 64 * 128)


def test_one_bit_frames():
    radar, rng = line_radar(), np.random.default_rng(14)
    frames = (noise(radar, rng, 0.95).astype(np.complex64) for _ in range(4))
    assert_rate_holds(alarms_in(radar, (one_bit_signs(f, 0.5, rng) for f in frames)), 4 * 64 * 256)


@pytest.mark.parametrize("dead", [np.s_[:0], np.s_[:, 2], np.s_[1], np.s_[0, 3]], ids=str)
def test_a_calibration_and_dead_channels(dead):
    radar, rng, live = line_radar(32, 3), np.random.default_rng(15), np.ones((3, 4), bool)
    gains = np.exp(rng.normal(0, 0.3, (3, 4)) + 2j * np.pi * rng.random((3, 4)))
    live[dead] = False
    frames = [noise(radar, rng, 0.8).astype(np.complex64) for _ in range(8)]
    assert_rate_holds(alarms_in(radar, frames, Calibration(gains), live), 8 * 32 * 256)


def test_a_receiver_that_is_silent_unnoticed_and_noise_that_falls_with_range():
    radar, rng = line_radar(), np.random.default_rng(16)
    slope = 10 ** (np.cos(2 * np.pi * np.arange(256) / 256) / 2)  # 20 dB
    frames = (np.fft.ifft(np.fft.fft(noise(radar, rng, 0.7)) * slope) for _ in range(4))
    silenced = ((frame * np.array([[1], [1], [0], [1]])).astype(np.complex64) for frame in frames)
    assert_rate_holds(alarms_in(radar, silenced), 4 * 64 * 256)


@pytest.mark.parametrize("loops", [4, 32])
def test_echoes_from_one_direction_are_not_taken_for_shared_noise(loops):
    """In white noise the detector's map is the plain one, and so is each cell's SNR."""
    radar, rng = line_radar(loops, 3), np.random.default_rng(17)
    wall = echoes(radar, np.zeros(24), np.linspace(8, 245, 24), 20, rng.uniform(15, 45, 24))
    movers = echoes(radar, rng.uniform(-0.5, 0.5, 6) * loops, rng.uniform(8, 245, 6), 20, 30)
    frame = (noise(radar, rng) + wall + movers).astype(np.complex64)
    cells, plain = find_cells(radar, frame), detect(mean_power(range_doppler(radar, frame)), 12)
    same = np.abs(cells.snr_db[:, None] - plain.snr_db).min(axis=1) < 1e-3
    assert same.sum() >= 20


def test_a_wall_that_fills_a_single_loop_keeps_its_points():
    radar, rng = line_radar(1, 3), np.random.default_rng(20)
    wall = echoes(radar, np.zeros(24), np.linspace(8, 245, 24), 20, rng.uniform(15, 45, 24))
    points = Processor(radar)(noise(radar, rng) + wall)
    assert np.count_nonzero(~points["doubtful"] & (np.abs(points["azimuth_deg"] - 20) < 1)) == 24


def errors_of(level_db, azimuths, seed, chirps=2, **kind):
    """Each target's point, its error in degrees, and the number of further trusted points."""
    radar, rng = line_radar(32, chirps), np.random.default_rng(seed)
    process, found, errors, strays = Processor(radar, unfold_velocity=False), [], [], 0
    for _ in range(10):
        distance = np.arange(15, 245, 23) + rng.random(10)
        doppler, azimuth = rng.uniform(-14, 14, 10), rng.uniform(*azimuths, 10)
        points = process(
            noise(radar, rng, **kind) + echoes(radar, doppler, distance, azimuth, level_db)
        )
        strays += np.count_nonzero(~points["doubtful"])
        for at, truth in zip(distance, azimuth, strict=True):
            if (near := points[np.abs(points["range_bin"] - at) < 1.5]).size:
                found.append(near[near["power_db"].argmax()])
                errors.append(found[-1]["azimuth_deg"] - truth)
                strays -= not found[-1]["doubtful"]
    return np.array(found), np.array(errors), strays


@pytest.mark.parametrize("kind", KINDS)
def test_angles_powers_and_error_bars(kind):
    points, errors, strays = errors_of(18, (-50, 50), 18, **KINDS[kind])
    assert np.count_nonzero(~points["doubtful"]) >= 97
    assert strays <= 2
    assert abs(np.median(points["power_db"]) - 18) < 0.3
    outside = np.abs(errors) > 2 * points["azimuth_std_deg"]
    assert outside.sum() <= binom.isf(1e-3, errors.size, 0.05)
    assert np.median(points["azimuth_std_deg"]) < 1


def test_an_echo_beneath_the_shared_noise_is_found_and_never_trusted_wrongly():
    points, errors, strays = errors_of(-3, (20, 50), 19, shared=0.99)
    assert len(points) >= 95
    assert strays + np.count_nonzero(~points["doubtful"] & (np.abs(errors) > 10)) <= 2


@pytest.mark.parametrize("first", [0, 24, 64])
def test_a_measured_radar_with_more_of_its_noise_shared(measured, first):
    """Its four transmitters repeat the scene at rest in every eighth Doppler bin of 64."""
    words = np.load(measured / "captures/ddma_static.npy")[first : first + 64, None].astype(float)
    waveform = Waveform(
        start_frequency_hz=76.3e9,
        slope_hz_per_s=7e12,
        sample_rate_hz=25e6,
        n_samples=1024,
        n_loops=64,
        chirp_period_s=54.3e-6,
        real_samples=True,
    )
    process = Processor(Radar(Board([0], [0, 2, 5, 6]), waveform), check_health=False)
    for mixing in (np.eye(4), np.eye(4) + 0.5, np.diag([1, 3, 1, 1])):
        points = process(mixing @ words)
        assert np.count_nonzero(points["range_bin"] > 60) <= 1
        assert np.count_nonzero(points["doppler_bin"] % 8 == 0) >= 12
