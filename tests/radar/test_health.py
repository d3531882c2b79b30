"""Dead channels, clipping and interference: the warning, and the right points all the same."""

import warnings
from dataclasses import replace

import numpy as np
import pytest

from hankelbit.radar import CaptureWarning, Processor, Radar, simulate_frame
from hankelbit.radar.health.mending import mend
from tests.scenes import recordings
from tests.scenes.frames import decoded_figures, digitised, interfered
from tests.scenes.recorder import small_radar

RADAR = small_radar(n_samples=128, n_loops=32, sample_rate_hz=5e6)
NOISE_DB = -20  # a deviation of 10
CAR, WALKER = (5.5, 1, 20, 100), (17, -3, -10, 4)


def scene(*targets, radar=RADAR, snr_db=NOISE_DB, rng=0):
    """Each target is range, velocity, azimuth and amplitude."""
    *where, amplitudes = zip(*targets, strict=True)
    return simulate_frame(radar, *where, snr_db, amplitudes=amplitudes, rng=rng)


def noise(radar=RADAR, rng=1):
    return scene((5, 0, 0, 0), radar=radar, rng=rng)


def process(frame, radar=RADAR, **options):
    before = frame.copy()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", CaptureWarning)
        points = Processor(radar, **options)(frame)
    np.testing.assert_array_equal(frame, before)
    return points, " ".join(str(each.message) for each in caught)


def assert_points(points, *targets, degrees=2.5):
    found = np.sort(points, order="range_m")[["range_m", "velocity_mps", "azimuth_deg"]].tolist()
    assert len(found) == len(targets)
    assert (
        np.abs(np.subtract(found, np.array(sorted(targets))[:, :3])) < [0.1, 0.2, degrees]
    ).all()


FAULTS = {
    "noise": noise,
    "loud noise": lambda: 30 * noise(),
    "zeros": lambda: 0 * noise(),
    "stuck": lambda: np.full(RADAR.frame_shape, 32767 - 5j),
    "crosstalk": lambda: noise() + 0.03 * scene(CAR, snr_db=None),
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize(
    ("channels", "name"),
    [
        (np.s_[:, :, 1], "receiver RX2 (1 counted from 0):"),
        (np.s_[:, 1], "transmitter TX3 (2 counted from 0):"),
        (np.s_[:, 2, 3], "the channel from TX2 to RX4 (1 and 3 counted from 0):"),
    ],
)
def test_a_dead_channel_is_named_and_left_out(channels, name, fault):
    frame = scene(CAR)
    frame[channels] = FAULTS[fault]()[channels]
    points, said = process(frame)
    assert said.startswith(f"no signal from {name}")
    assert "clips" not in said
    assert_points(points, CAR, degrees=0.3)


def test_a_dead_receiver_shows_in_echoes_below_the_noise_and_despite_its_offset():
    frame = scene((5.5, 1, 20, 4))
    frame[:, :, 0] = noise()[:, :, 0]
    assert "RX1 (0" in process(frame + 200)[1]


def test_a_dead_receiver_shows_among_crowded_cells():
    rng = np.random.default_rng(0)
    crowd = [(r, 0, rng.uniform(-60, 60), 100j ** rng.random()) for r in np.repeat(range(2, 20), 4)]
    frame = scene(*((*where, 300 * a / abs(a)) for *where, a in crowd))
    frame[:, :, 2] = noise()[:, :, 2]
    assert "from receiver RX3 (2 counted from 0):" in process(frame)[1]


def test_receivers_keep_their_numbers_when_some_are_off():
    radar = Radar(RADAR.board, replace(RADAR.waveform, rx_enabled=(1, 2, 3)))
    frame = scene(CAR, radar=radar)
    frame[:, :, 2] = 0
    assert "RX4 (3 counted" in process(frame, radar)[1]


@pytest.mark.parametrize("apart", [0.07, 0.2, 0.33, 0.5, 1])
@pytest.mark.parametrize("receiver", range(4))
def test_targets_that_cancel_on_a_channel_are_no_fault(apart, receiver):
    angles = np.degrees(np.arcsin([-0.4, apart - 0.4]))
    first, second = (scene((15, 0, angle, 100), snr_db=None) for angle in angles)
    at = (0, 0, receiver, 64)
    assert process(first - second * first[at] / second[at] + noise())[1] == ""


@pytest.mark.parametrize("seed", range(40))
def test_healthy_frames_give_no_finding(seed):
    rng = np.random.default_rng(seed)
    radar = small_radar(n_loops=int(rng.choice([1, 2, 8, 32])))
    count = rng.choice([1, 2, 3, 12])
    # Stationary or not, sharing a range or not, and from far below a step to near the rails.
    ranges = rng.choice(rng.uniform(0.1, 0.95, rng.choice([1, 12])) * radar.max_range_m, count)
    velocities = rng.uniform(-5, 5, count) * rng.integers(2)
    sizes = 10 ** rng.uniform(-1, 3.3) * rng.choice([1, 1, 0.1], count)
    targets = zip(ranges, velocities, rng.uniform(-50, 50, count), sizes, strict=True)
    frame = scene(*targets, radar=radar, snr_db=rng.choice([None, 10, 0, -20]), rng=rng)
    frame *= 10 ** (rng.uniform(-3, 3, (3, 4, 1)) / 20) * np.exp(1j * rng.normal(size=(3, 4, 1)))
    for each in (frame, digitised(frame)):
        said = process(each, radar)[1]
        assert not any(word in said for word in ("no signal", "clips", "interference"))


def test_a_transient_at_the_start_of_each_chirp_is_no_burst():
    size = 3000 * (1 + 0.2 * np.random.default_rng(0).normal(size=(32, 3, 1, 1)))
    frame = digitised(scene(CAR) + size * np.exp(-np.arange(128) / 1.5))
    assert mend(RADAR, frame, False).findings == {}


def test_a_healthy_frame_is_not_copied():
    frame = scene(CAR)
    assert mend(RADAR, frame, False).samples is frame


@pytest.mark.parametrize(("bits", "scale"), [(12, 1), (14, 1), (16, 1), (12, 1.7e-4)])
@pytest.mark.parametrize(("overdrive", "velocity"), [(1.03, 0), (1.35, 0), (1.35, 2.3)])
def test_clipped_samples_are_refilled(bits, scale, overdrive, velocity):
    truck = (3.3, velocity, 10, overdrive * 2 ** (bits - 1))
    frame = digitised(scene(truck, CAR, WALKER), bits) * np.float32(scale)
    points, said = process(frame)
    assert said.startswith("the converter clips")
    assert "interference" not in said
    assert_points(points, truck, CAR, WALKER)
    assert len(process(frame, check_health=False)[0]) > 6


@pytest.mark.parametrize("echo", [100, 5000])
@pytest.mark.parametrize(
    ("amplitude", "length", "share", "at"),
    [
        (3000, 6, 0.5, None),
        (150, 6, 0.6, None),
        (60000, 6, 0.5, None),
        (3000, 6, 0.06, 70),
        (3000, 1, 1, None),
        (3000, 30, 1, None),
        (300, 400, 0.1, None),
        (1000, 10, 1, 50),
    ],
)
def test_bursts_are_refilled(echo, amplitude, length, share, at):
    car = (*CAR[:3], echo)
    clean = scene(car, WALKER)
    frame = digitised(interfered(clean, amplitude, length, share, np.random.default_rng(0), at))
    points, said = process(frame)
    assert said.startswith("interference")
    assert_points(points, car, WALKER)
    floors = [np.median(Processor(RADAR).power_map(each)) for each in (frame, clean)]
    assert floors[0] < 1.3 * floors[1]


def test_three_faults_at_once():
    truck = (3.3, 0, 10, 2400)
    frame = interfered(scene(truck, CAR), 3000, 6, 0.3, np.random.default_rng(0))
    frame[:, :, 3] = 0
    points, said = process(digitised(frame, 12))
    assert all(word in said for word in ("RX4", "clips", "interference"))
    assert_points(points, truck, CAR)


@pytest.mark.usefixtures("measured")
def test_measured_frames_are_healthy_and_can_be_mended():
    with pytest.warns(UserWarning, match="saved as unsigned"):
        frame = recordings.single_chip_frame()
    radar = recordings.SINGLE_CHIP
    assert process(frame, radar)[1] == ""
    assert "no signal" not in process(recordings.room_frame(), recordings.ROOM)[1]
    room = np.ascontiguousarray(recordings.room_frame(), np.complex64)
    assert mend(recordings.ROOM, room, False).findings == {}
    for key, damaged in (
        ("interference", interfered(frame, 1000, 6, 0.3, np.random.default_rng(0))),
        ("clipping", digitised(frame * (2048 / 1.5 / frame.real.std()), 12)),
    ):
        mended = mend(radar, damaged, False)
        assert list(mended.findings) == [key]
        found = decoded_figures(mended.samples, frame)
        assert found.true_cells >= 24
        assert found.false_cells <= 1
    dead = frame.copy()
    dead[:, :, 2] = noise(radar)[:, :, 2]
    assert "from receiver RX3 (2 counted from 0):" in process(dead, radar)[1]
