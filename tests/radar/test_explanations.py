"""The hypotheses that compete with a target: I/Q images, other folds and indirect paths."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binom

from hankelbit.cli import main
from hankelbit.radar import Calibration, CaptureWarning, Processor, Radar, simulate_frame
from tests.scenes import recordings
from tests.scenes.recorder import small_radar
from tests.scenes.street import CASCADE, CHIRPS, MEASURED, SINGLE_CHIP
from tests.scenes.walls import Wall

RADAR = Radar("awr1843", replace(CHIRPS, n_loops=32))
LAST_M = 256 * RADAR.range_bin_m


def trusted(points):
    return points[~points["doubtful"]]


def with_image(frame, rho):
    return frame + np.reshape(rho, (-1, 1)) * frame.conj()


@pytest.mark.parametrize(
    "rho", [0.02, 0.02 * np.array([1, 0.5j, -1.5, 1 - 1j])], ids=["one", "each"]
)
@pytest.mark.parametrize("velocity", [0, 2.3, 11])
def test_an_iq_image_gives_no_trusted_point(rho, velocity):
    frame = with_image(simulate_frame(RADAR, 2.2, velocity, 20, 20, rng=0), rho)
    assert trusted(Processor(RADAR)(frame))["range_m"] == pytest.approx([2.2], abs=0.02)


def test_an_iq_image_is_known_through_a_calibration():
    gains = np.exp(2j * np.pi * np.random.default_rng(0).random((3, 4)))
    frame = simulate_frame(RADAR, 2.5, 1, 20, 20, rng=0) * gains[list(RADAR.tx_order), :, None]
    processor = Processor(RADAR, calibration=Calibration(gains, range_bias_m=0.3))
    assert trusted(processor(with_image(frame, 0.02)))["range_m"] == pytest.approx([2.2], abs=0.02)


@pytest.mark.parametrize(("size", "azimuth"), [(0.03, 35), (0.3, -20)], ids=["aside", "strong"])
@pytest.mark.parametrize("rho", [0, 0.02])
def test_a_true_echo_in_the_place_of_an_image_keeps_its_point(size, azimuth, rho):
    ranges = [2.2, LAST_M - 2.2]
    frame = simulate_frame(RADAR, ranges, 0, [20, azimuth], 20, amplitudes=[1, size], rng=0)
    points = trusted(Processor(RADAR)(with_image(frame, rho)))
    assert points["range_m"] == pytest.approx(ranges, abs=0.03)
    assert points["azimuth_deg"] == pytest.approx([20, azimuth], abs=1.5)


WIDE = Radar("awr1642", recordings.chirps(77, 60, 2500, 128, 128, 92))


@pytest.mark.parametrize(("velocity", "folds"), [(1.2, 0), (1.2 - 2 * WIDE.max_velocity_mps, -1)])
def test_range_walk_overrules_phases_that_speak_for_another_fold(velocity, folds):
    frame = simulate_frame(WIDE, 3, velocity, 10, 0, rng=0)
    frame[:, 1] *= np.exp(1.8j)  # nearer to the half turn of the other fold than to none
    point = np.sort(Processor(WIDE, check_health=False)(frame), order="power_db")[-1]
    assert point["folds"] == folds


def test_range_walk_unfolds_where_the_array_is_blind():
    radar = Radar("awr1642", replace(WIDE.waveform, tx_order=(0,)))
    for velocity in (3, 3 + 2 * radar.max_velocity_mps):
        (point,) = Processor(radar)(simulate_frame(radar, 3, velocity, 10, 0, rng=0))
        assert point["velocity_mps"] == pytest.approx(velocity, abs=0.05)


def test_a_drifting_chirp_slope_makes_no_slow_target_fast():
    """The drift is a range walk without motion, and one fold adds a walk of only 0.027 bins."""
    radar = Radar("awr1843", replace(CHIRPS, n_loops=16, n_samples=128, slope_hz_per_s=8e12))
    processor, rng = Processor(radar, check_health=False), np.random.default_rng(1000)
    time, sample = np.linspace(-0.5, 0.5, 48).reshape(16, 3, 1, 1), np.arange(128) / 128 - 0.5
    fast = found = 0
    for _ in range(60):
        bins, velocity = rng.uniform(60, 110), rng.uniform(-0.9, 0.9) * radar.max_velocity_mps
        azimuth = rng.uniform(-40, 40)
        frame = simulate_frame(radar, bins * radar.range_bin_m, velocity, azimuth, 35, rng=rng)
        frame *= np.exp(2j * np.pi * bins * rng.normal(0, 3e-4) * time * sample)
        frame *= np.exp(1j * np.radians(10) * rng.normal(size=(3, 1, 1)))
        folds = trusted(processor(frame))["folds"]
        fast, found = fast + folds.any(), found + (folds == 0).any()
    assert fast <= binom.isf(1e-3, 60, 0.005)
    assert found >= binom.ppf(1e-3, 60, 0.95)


def test_faint_slow_targets_are_never_trusted_to_be_fast():
    radar, rng = small_radar("awr1642", (0, 1)), np.random.default_rng(0)
    processor, false, found = Processor(radar, check_health=False), 0, 0
    for _ in range(400):
        frame = simulate_frame(radar, 7, rng.uniform(1, 6), rng.uniform(-50, 50), -19, rng=rng)
        frame *= np.exp(1j * np.radians(25) * rng.normal(size=(2, 1, 1)))
        points = trusted(processor(frame))
        false, found = false + np.count_nonzero(points["folds"]), found + len(points)
    assert found > 200
    assert false == 0


def beside_a_wall(radar):
    target, wall = np.array([[14.0], [2], [-8], [0]]), Wall(4, -0.7)
    frame = simulate_frame(radar, *target[:3], 0, rng=0) + wall.echoes(radar, target, [1])
    return frame, np.hstack([target, wall.images(target)])


@pytest.mark.parametrize("street", [SINGLE_CHIP, CASCADE], ids=["chip", "cascade"])
def test_a_wall_leaves_the_target_and_its_mirror_image(street):
    frame, truth = beside_a_wall(street.radar)
    points = Processor(street.radar)(frame)
    assert points["range_m"] == pytest.approx(truth[0], abs=0.05)
    assert points["azimuth_deg"] == pytest.approx(truth[2], abs=0.5)
    assert len(Processor(street.radar, multipath=False)(frame)) > 2


def test_the_flag_turns_indirect_paths_off(here, capsys):
    np.save("cube.npy", beside_a_wall(SINGLE_CHIP.radar)[0][None])
    command = (
        "process cube.npy --board awr1843 --start-ghz 77 --slope-mhz-per-us 30 --samples 256 "
        "--sample-rate-ksps 8000 --loops 64 --chirp-period-us 47 --tx-order 0,2,1 --quiet"
    )
    rows = []
    for flags in ([], ["--no-multipath"]):
        assert main(command.split() + flags) == 0
        rows.append(len(capsys.readouterr().out.splitlines()) - 1)
    assert rows[0] == 2 < rows[1]


@pytest.mark.parametrize(
    ("street", "scenes"), [(SINGLE_CHIP, 40), (CASCADE, 6)], ids=["chip", "cascade"]
)
def test_streets_with_a_wall(street, scenes):
    tally = replace(street, wall=True).run(scenes)
    assert tally["found"] >= 0.93 * tally["targets"]
    assert tally["unflagged"] <= 0.04 * (tally["points"] - tally["flagged"])


def test_targets_just_above_the_road_are_told_from_their_images():
    radar, rng = (
        Radar("cascade", replace(CASCADE.radar.waveform, n_loops=4)),
        np.random.default_rng(0),
    )
    processor, road, missed, strays = (
        Processor(radar, check_health=False),
        Wall(-0.5, -0.7, (0, 0, 1)),
        0,
        0,
    )
    for _ in range(30):
        targets = rng.uniform([5, 0, -15, 1], [6, 0, 15, 4], (4, 4)).T + np.outer(
            [2, 0, 0, 0], range(4)
        )
        frame = simulate_frame(radar, *targets[:3], 20, elevation_deg=targets[3], rng=rng)
        points = processor(frame + road.echoes(radar, targets, np.ones(4)))
        found = np.column_stack([points[name] for name in MEASURED])[:, None]
        truth = np.hstack([targets, road.images(targets)]).T
        near = (np.abs(found - truth) < [0.15, 0.25, 1.5, 3]).all(axis=-1)
        missed += np.count_nonzero(~near[:, :4].any(axis=0))
        strays += np.count_nonzero(~near.any(axis=1) & ~points["doubtful"])
    assert missed <= 1
    assert strays <= 3


def test_streets_with_large_phase_errors():
    tally = replace(SINGLE_CHIP, phase_error_deg=20, tolerance=(0.1, 0.25, 8, 30)).run(60)
    assert tally["found"] >= 0.93 * tally["targets"]
    assert tally["unflagged"] <= 0.04 * tally["points"]


def test_a_calibration_that_makes_the_fit_worse_is_named():
    gains = np.exp(2j * np.pi * np.random.default_rng(0).random((3, 4)))
    frame = simulate_frame(RADAR, [4, 9, 15, 22], 1, [-33, 11, 25, -5], 0, rng=0)
    processor = Processor(RADAR, calibration=Calibration(gains))
    with pytest.warns(CaptureWarning, match="calibration makes the echoes fit far worse"):
        processor(frame)
    own = frame * gains[list(RADAR.tx_order), :, None]
    assert len(trusted(Processor(RADAR, calibration=Calibration(gains))(own))) == 4


@pytest.mark.filterwarnings("ignore:.*saved as unsigned")
def test_measured_walkers_stay_slow_and_an_added_echo_unfolds(measured):
    false, true = recordings.walker_trials(27)
    assert false <= 1
    assert true >= 24


@pytest.mark.filterwarnings("ignore:.*cut short")
def test_a_measured_room_has_no_ghosts_at_the_far_end(measured):
    far, others = recordings.trusted_in_room()
    assert far == 0
    assert others >= 12


@pytest.mark.filterwarnings("ignore:.*cut short")
def test_the_strong_peaks_of_a_measured_static_scene_get_points(measured):
    assert recordings.static_peaks_found() >= 0.95
