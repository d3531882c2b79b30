"""From simulated chirps to points."""

import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hankelbit.radar import (
    Board,
    Calibration,
    CaptureWarning,
    Processor,
    Radar,
    core_setup,
    detect,
    range_doppler,
    simulate_frame,
)
from tests.helpers import gaussian
from tests.scenes.line import PAPER_ANGLES
from tests.scenes.recorder import small_radar

PAPER = Radar.paper()
SMALL = small_radar()
# The paper's 20 dB are those of the range-Doppler cell.
PAPER_SNR_DB = 20 - (10 * np.log10(64 * 256) - 3.5)


def has_the_papers_angles(points):
    return len(points) == 2 and np.abs(points["azimuth_deg"] - PAPER_ANGLES).max() < 0.3


@pytest.mark.parametrize("place", [None, "snapshot", "adc"])
@pytest.mark.parametrize("snr_db", [PAPER_SNR_DB, 0, 30, None])
def test_the_papers_scenario(place, snr_db):
    frame = simulate_frame(PAPER, 100, -10, PAPER_ANGLES, snr_db, rng=0)
    points = Processor(PAPER, quantize=place)(frame)
    assert has_the_papers_angles(points)
    assert len(set(points[["range_bin", "doppler_bin"]].tolist())) == 1
    np.testing.assert_allclose(points["range_m"], 100, atol=PAPER.range_bin_m / 5)
    np.testing.assert_allclose(points["velocity_mps"], -10, atol=PAPER.velocity_bin_mps / 5)
    np.testing.assert_allclose(points["x_m"], 100 * np.sin(np.radians(PAPER_ANGLES)), atol=0.5)
    np.testing.assert_allclose(points["y_m"], 100 * np.cos(np.radians(PAPER_ANGLES)), atol=0.5)


def test_the_papers_scenario_needs_doppler_compensation():
    frame = simulate_frame(PAPER, 100, -10, PAPER_ANGLES, PAPER_SNR_DB, rng=0)
    assert has_the_papers_angles(Processor(PAPER, n_targets=2)(frame))
    assert not has_the_papers_angles(Processor(PAPER, n_targets=2, compensate_doppler=False)(frame))


def test_a_frame_written_from_the_textbook_model_gives_its_target():
    loop, slot, rx, sample = np.indices(SMALL.frame_shape)
    position = np.array([0, 4, 2])[slot] + rx
    turns = 20 * sample / 64 + 3 * (loop + slot / 3) / 16 + position * np.sin(np.radians(25)) / 2
    (point,) = Processor(SMALL)(5 * np.exp(2j * np.pi * turns))
    assert (point["range_bin"], point["doppler_bin"]) == (20, 3)
    assert point["range_m"] == pytest.approx(20 * 2.998e8 * 2.5e6 / (2 * 30.5e12 * 64), abs=0.01)
    assert point["velocity_mps"] == pytest.approx(3 * 3.865e-3 / (2 * 16 * 3 * 47e-6), rel=1e-3)
    assert point["azimuth_deg"] == pytest.approx(25, abs=0.01)
    assert point["power_db"] == pytest.approx(20 * np.log10(5), abs=0.01)


@settings(max_examples=30)
@given(st.permutations(range(6)), st.floats(-0.98, 0.98), st.floats(1, 11), st.floats(-70, 70))
def test_any_firing_order_and_velocity(order, speed, range_m, azimuth):
    radar = small_radar("paper", order)
    velocity = speed * radar.max_velocity_mps
    (point,) = Processor(radar)(simulate_frame(radar, range_m, velocity, azimuth))
    assert point["azimuth_deg"] == pytest.approx(azimuth, abs=0.05)
    assert point["velocity_mps"] == pytest.approx(velocity, abs=0.02 * radar.velocity_bin_mps)
    # A slanted echo is a third of a bin nearer at one end of this array, which widens its peak.
    assert point["range_m"] == pytest.approx(range_m, abs=0.03 * radar.range_bin_m)


def test_transmitters_of_unknown_height_stay_out_of_the_angle():
    frame = simulate_frame(SMALL, 5, 1, 20)
    frame[:, 2] *= 1j
    unknown = small_radar(Board((0, 2, 4), range(4), elevated_tx=(1,)))
    for processor in (Processor(unknown), Processor(SMALL, elevation=False)):
        (point,) = processor(frame)
        assert point["azimuth_deg"] == pytest.approx(20, abs=0.05)
        assert np.isnan(point[["elevation_deg", "z_m", "elevation_std_deg"]].item()).all()


def test_the_cascades_spacing_follows_the_centre_frequency():
    radar = small_radar("cascade", range(11, -1, -1))
    assert radar.array.spacing == pytest.approx(0.5 * 77.5734 / 76.8)
    assert (len(radar.array), radar.array.aperture) == (144, 86)


@pytest.mark.parametrize("seed", [0, 53, 89, 155, 235])
def test_noise_on_a_tapered_echo_adds_no_target(seed):
    # In these draws the taper and the noise together make a third tone significant.
    frame = simulate_frame(PAPER, 100, -10, PAPER_ANGLES, 0, rng=seed % 20)
    assert has_the_papers_angles(Processor(PAPER, quantize="adc", seed=seed)(frame))


@pytest.mark.parametrize("snr_db", [-15, 0, 25])
def test_a_wide_chirp_splits_no_target_and_still_resolves_a_pair(snr_db):
    radar = small_radar("cascade", range(11, -1, -1), n_samples=96)
    processor, rng = Processor(radar), np.random.default_rng(0)
    for azimuth in range(-55, 56, 10):
        frame = simulate_frame(radar, 5 + rng.random(), 1, azimuth, snr_db, rng=rng)
        assert processor(frame)["azimuth_deg"] == pytest.approx([azimuth], abs=0.15)
    pair = simulate_frame(radar, 5, 1, [20, 21], snr_db, rng=rng)
    assert processor(pair)["azimuth_deg"] == pytest.approx([20, 21], abs=0.2)


def test_calibration_undoes_gains_and_delays():
    rng = np.random.default_rng(0)
    gains, delays = (
        np.exp(0.2 * gaussian(rng, 3, 4).real + 6j * rng.random((3, 4))),
        rng.random((3, 4)) * 1e-9,
    )
    error = gains[..., None] * np.exp(
        2j * np.pi * 30.5e12 * delays[..., None] * np.arange(64) / 2.5e6
    )
    frame = simulate_frame(SMALL, 5, 1, 20) * error[[0, 2, 1]]
    calibrated = Processor(SMALL, calibration=Calibration(gains, delays))(frame)
    assert calibrated["azimuth_deg"] == pytest.approx([20], abs=0.05)
    assert Processor(SMALL)(frame)["azimuth_deg"] != pytest.approx([20], abs=1)


def test_limits_on_range_and_view_drop_targets_and_invent_none():
    frame = simulate_frame(SMALL, [3, 6, 9], [0, 2, -2], [10, 50, -20], 10, rng=0)
    limited = Processor(SMALL, range_limits_m=(4, 12), field_of_view_deg=(-30, 30))
    assert Processor(SMALL)(frame)["azimuth_deg"] == pytest.approx([10, 50, -20], abs=0.5)
    assert limited(frame)["azimuth_deg"] == pytest.approx([-20], abs=0.5)


@pytest.mark.parametrize("place", [None, "snapshot", "adc"])
def test_two_channels_give_an_angle_and_silence_gives_none(place):
    radar = small_radar(Board([0], [0, 1]), [0])
    processor = Processor(
        radar,
        quantize=place,
        **({"dither": "stratified", "comparisons": 16} if place == "snapshot" else {}),
    )
    assert processor(simulate_frame(radar, 5, 1, 20, 10, rng=0))["azimuth_deg"] == pytest.approx(
        [20],
        abs=5,  # 16 thresholds on two channels leave 1.7°
    )
    assert processor(np.zeros(radar.frame_shape, complex)).size == 0


@pytest.mark.parametrize(
    ("channels", "shape"), [(1, (512, 512)), (12, (512, 512)), (4, (1, 2**18))]
)
def test_cfar_keeps_its_false_alarm_rate(channels, shape):
    power = np.random.default_rng(0).gamma(channels, size=shape)
    found = detect(power, channels, false_alarm=1e-3, min_snr_db=0)
    assert found.range_bin.size == pytest.approx(1e-3 * power.size, rel=0.2)


def test_a_strong_neighbour_masks_nothing():
    frame = simulate_frame(SMALL, [5, 6.5], 0, [0, 30], 20, amplitudes=[100, 1], rng=0)
    assert Processor(SMALL)(frame)["range_m"] == pytest.approx([5, 6.5], abs=0.05)


def test_the_spectrum_is_a_windowed_fft_and_the_frame_is_left_alone():
    frame = simulate_frame(SMALL, 5, 1, 20, 0, rng=0)
    before = frame.copy()
    doppler, distance = (np.sin(np.pi * np.arange(n) / n) ** 2 * 2 / n for n in (16, 64))
    expected = np.fft.fft2(frame * doppler[:, None, None, None] * distance, axes=(0, 3))
    np.testing.assert_allclose(range_doppler(SMALL, frame), expected, atol=1e-6)
    Processor(SMALL)(frame)
    np.testing.assert_array_equal(frame, before)


def test_a_stream_is_the_same_on_any_executor_and_reads_little_ahead():
    frames = [simulate_frame(SMALL, 3 + k, 1, 5 * k, 0, rng=k) for k in range(8)]
    processor = Processor(SMALL, quantize="adc")
    expected = np.concatenate([processor(frame, k) for k, frame in enumerate(frames)])
    remaining = iter(frames)
    with ThreadPoolExecutor(2) as pool:
        stream = pickle.loads(pickle.dumps(processor)).stream(remaining, pool, in_flight=2)
        first = next(stream)
        assert remaining.__length_hint__() >= 6
        np.testing.assert_array_equal(np.concatenate([first, *stream]), expected)


ONES = np.ones(SMALL.frame_shape, complex)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: small_radar(start_frequency_hz=77), "start_frequency_hz must be from"),
        (lambda: small_radar(n_samples=256), "sampling ends"),
        (lambda: small_radar("awr1642"), "tx_order names antenna 2"),
        (lambda: small_radar("awr9999"), "board must be one of"),
        (lambda: small_radar(tx_order=[1], rx_enabled=[2]), "fewer than two positions"),
        (lambda: replace(PAPER.waveform, n_loops=0), "n_loops"),
        (lambda: small_radar("paper", None, n_loops=2**16), "the limit is"),
        (lambda: simulate_frame(SMALL, 500, 0, 0), "range_m must be from 0"),
        (lambda: simulate_frame(SMALL, [1, 2], [0, 1, 2], 0), "one value per target"),
        (lambda: Processor(SMALL)(ONES.T), "must have shape"),
        (lambda: Processor(SMALL)(ONES.real > 0), "got bool"),
        (lambda: Processor(SMALL)(ONES * np.nan), "NaN"),
        (lambda: Processor(SMALL, quantize="adc")(ONES * np.nan), "NaN"),
        (lambda: Processor(SMALL)(ONES * 1e30j), "too large"),
        (lambda: Processor(SMALL)(ONES * 65530), "unsigned"),
        (lambda: Processor(SMALL, quantize="both"), "quantize must be one of"),
        (lambda: Processor(SMALL, n_targets=6), "at most 5"),
        (lambda: Processor(SMALL, comparisons=4), "only when the snapshot"),
        (lambda: Processor(SMALL, false_alarm=0), "false_alarm"),
        (lambda: Processor(SMALL, calibration=Calibration(np.ones((12, 16)))), "12 TX and 16 RX"),
        (lambda: Calibration([[1, 0]]), "RX 1"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        call()


def test_a_frame_past_the_limit_keeps_its_strongest_and_says_so(monkeypatch):
    monkeypatch.setattr(core_setup, "MAX_CELLS", 2)
    radar, scene = small_radar(), ([3, 6, 9], [1, -2, 4], [10, -20, 30], 10)
    frame = simulate_frame(radar, *scene, amplitudes=[1, 0.3, 0.7], rng=0)
    with pytest.warns(CaptureWarning, match="more than the 2 cells"):
        points = Processor(radar)(frame)
    assert points["range_m"] == pytest.approx([3, 9], abs=0.05)
