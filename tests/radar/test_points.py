"""Three dimensions, unfolded velocities, near targets and honest deviations."""

import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hankelbit.radar import BOARDS, Board, Calibration, CaptureWarning, Processor, simulate_frame
from tests.scenes.recorder import small_radar
from tests.scenes.street import CASCADE, SINGLE_CHIP

CHIP = small_radar()
PLANAR = ["awr1843", "iwr6843isk", "iwr6843ods", "iwr6843aop", "awr1843aop", "cascade"]


def planar_radar(name, **changes):
    order = range(11, -1, -1) if name == "cascade" else (0, 2, 1)
    start = 60e9 if "6843" in name else 77e9
    return small_radar(name, order, start_frequency_hz=start, **changes)


def test_a_board_entered_from_its_drawing_gives_right_and_up():
    # Seen from the scene, so a column further right is further to the radar's left.
    tx, rx = [(0, 1), (2, 0), (4, 1)], [(0, 0), (1, 0), (2, 0), (3, 0)]
    radar = small_radar(Board([0, 2, 4], range(4), tx_rows=[1, 0, 1]), (0, 1, 2))
    step_m, target = radar.wavelength_m / 2, np.array([3.0, 7.0, 2.0])

    def distances(antennas):
        centred = np.array(antennas) - np.mean(antennas, axis=0)
        return np.linalg.norm(target + step_m * np.insert(centred, 1, 0, axis=1), axis=1)

    hz = 77e9 + 30.5e12 * (6e-6 + np.arange(64) / 2.5e6)
    delay_s = np.add.outer(distances(tx), distances(rx))[..., None] / 299_792_458
    frame = np.broadcast_to(np.exp(2j * np.pi * hz * delay_s), radar.frame_shape)
    (point,) = Processor(radar)(frame)
    assert point[["x_m", "y_m", "z_m"]].item() == pytest.approx(target, abs=0.01)
    turned = small_radar(radar.board.upside_down(), (0, 1, 2))
    (point,) = Processor(turned)(frame)
    assert point[["x_m", "y_m", "z_m"]].item() == pytest.approx(target * [-1, 1, -1], abs=0.01)


@settings(max_examples=60)
@given(st.sampled_from(PLANAR), st.floats(-0.97, 0.97), st.floats(-55, 55), st.floats(-35, 35))
def test_every_board_unfolds_and_gives_both_angles(name, speed, azimuth, elevation):
    radar = planar_radar(name)
    # Its transmitters alone span its height, so there a fold cannot be told from an elevation.
    folds = 1 if name == "awr1843aop" else len(radar.tx_order)
    velocity = speed * radar.max_velocity_mps * folds
    frame = simulate_frame(radar, 7, velocity, azimuth, 25, elevation_deg=elevation, rng=0)
    (point,) = Processor(radar)(frame)
    assert point["velocity_mps"] == pytest.approx(velocity, abs=0.05)
    assert point["range_m"] == pytest.approx(7, abs=0.02)
    assert point[["azimuth_deg", "elevation_deg"]].item() == pytest.approx(
        (azimuth, elevation), abs=0.3
    )
    assert abs(point["velocity_mps"] / (2 * radar.max_velocity_mps) - point["folds"]) <= 0.5
    assert point["explained"] > 0.97
    assert not point["doubtful"]


@pytest.mark.parametrize("name", ["awr1843", "cascade"])
def test_two_fast_targets_in_one_cell(name):
    radar = planar_radar(name)
    frame = simulate_frame(radar, 7, -12, [-25, 15], 10, elevation_deg=[5, -8], rng=0)
    points = Processor(radar)(frame)
    assert points["velocity_mps"] == pytest.approx([-12, -12], abs=0.05)
    assert points["azimuth_deg"] == pytest.approx([-25, 15], abs=0.5)


@pytest.mark.parametrize("method", ["ml", "iht", "svt"])
def test_one_bit_snapshots_unfold_too(method):
    radar = small_radar("paper", range(6))
    frame = simulate_frame(radar, 9, 11, 20, 0, rng=0)
    (point,) = Processor(radar, quantize="snapshot", method=method)(frame)
    assert point[["velocity_mps", "azimuth_deg"]].item() == pytest.approx((11, 20), abs=0.2)


def test_targets_that_share_a_cell_keep_their_own_range_and_velocity():
    radar = planar_radar("cascade")
    ranges, velocities = (
        7 + np.array([0, 1.1]) * radar.range_bin_m,
        [1, 1 + 0.8 * radar.velocity_bin_mps],
    )
    frame = simulate_frame(radar, ranges, velocities, [-30, 25], 10, amplitudes=[1, 0.6], rng=0)
    points = Processor(radar)(frame)
    assert len(set(points["range_bin"])) == 1
    assert points["range_m"] == pytest.approx(ranges, abs=0.3 * radar.range_bin_m)
    assert points["velocity_mps"] == pytest.approx(velocities, abs=0.3 * radar.velocity_bin_mps)


def test_a_neighbour_that_leaks_into_a_cell_is_reported_once():
    radar = planar_radar("cascade")
    ranges = np.array([36.5, 38.9]) * radar.range_bin_m
    frame = simulate_frame(radar, ranges, 0, [-30, 25], 10, amplitudes=[1, 0.7], rng=0)
    points = Processor(radar, dynamic_range_db=40)(frame)
    assert points["azimuth_deg"] == pytest.approx([-30, 25], abs=0.2)


def test_unfolding_can_be_turned_off():
    frame = simulate_frame(CHIP, 7, 10, 20, 10, rng=0)
    points = Processor(CHIP, unfold_velocity=False)(frame)
    assert points["velocity_mps"] == pytest.approx(10 - 2 * CHIP.max_velocity_mps, abs=0.05)
    assert (points["folds"] == 0).all()


def test_folds_that_the_array_cannot_tell_apart_stay_the_slowest():
    radar = small_radar("awr1642", (0, 1, 0, 1))
    for velocity in (1.0, 1.6 * radar.max_velocity_mps, -3.5 * radar.max_velocity_mps):
        (point,) = Processor(radar)(simulate_frame(radar, 7, velocity, 20, 10, rng=0))
        assert point["velocity_mps"] == pytest.approx(velocity, abs=0.05)
    alone = small_radar("awr1642", (1, 1))
    (point,) = Processor(alone)(simulate_frame(alone, 7, 15, 20, 10, rng=0))
    assert point[["velocity_mps", "azimuth_deg"]].item() == pytest.approx((15, 20), abs=0.3)
    # With one receiver, a fold only tilts the line of transmitters.
    blind = small_radar(Board(range(4), [0]), range(4))
    (point,) = Processor(blind)(simulate_frame(blind, 7, 1, 20, 10, rng=0))
    assert (point["folds"], point["doubtful"]) == (0, False)


def test_a_cell_that_no_direction_explains_is_not_unfolded_and_says_so():
    radar, rng = planar_radar("cascade"), np.random.default_rng(0)
    frame = simulate_frame(radar, 7, 1, 20, 10, rng=0)
    scrambled = frame * np.exp(2j * np.pi * rng.random((12, 16, 1)))
    (point,) = Processor(radar, check_health=False)(scrambled)
    assert point["explained"] < 0.2
    assert point["doubtful"]
    assert point["folds"] == 0


@settings(max_examples=30)
@given(st.sampled_from(["paper", "cascade"]), st.floats(0.8, 3), st.floats(-60, 60))
def test_near_targets_on_a_long_array_keep_their_angle(name, range_m, azimuth):
    radar = small_radar(name, range(len(BOARDS[name].tx)))
    (point,) = Processor(radar)(simulate_frame(radar, range_m, 0, azimuth, 10, rng=0))
    assert point["azimuth_deg"] == pytest.approx(azimuth, abs=0.1)


@pytest.mark.parametrize("transmitter", range(3))
def test_one_transmitter_of_any_row_gives_the_cone_angle(transmitter):
    radar = small_radar(tx_order=[transmitter])
    (point,) = Processor(radar)(simulate_frame(radar, 7, 1, 40, elevation_deg=30))
    assert point["azimuth_deg"] == pytest.approx(33.83, abs=0.05)
    assert np.isnan(point["z_m"])


def test_antennas_off_the_grid():
    board = Board([0, 3.83, 1.71], [0, 0.97, 2.05, 2.9], tx_rows=[0, 0.05, -1.13])
    radar = small_radar(board, (0, 1, 2))
    (point,) = Processor(radar)(simulate_frame(radar, 7, 9, -35, 20, elevation_deg=12, rng=0))
    found = point[["velocity_mps", "azimuth_deg", "elevation_deg"]].item()
    assert found == pytest.approx((9, -35, 12), abs=0.2)


@pytest.mark.parametrize("shape", [[(3, 4, 1)], [(3, 1, 1), (4, 1)]], ids=["channels", "antennas"])
def test_phase_errors_give_one_point_with_an_honest_deviation(shape):
    rng, processor, scores = np.random.default_rng(0), Processor(CHIP, check_health=False), []
    frame = simulate_frame(CHIP, 7, 1, 20, 10, rng=0)
    for _ in range(200):
        errors = sum(rng.normal(0, np.radians(20), each) for each in shape)
        points = processor(frame * np.exp(1j * errors))
        if len(points) == 1:
            scores.append((points["azimuth_deg"][0] - 20) / points["azimuth_std_deg"][0])
    assert len(scores) >= 190
    assert np.mean(np.abs(scores) < 2) > 0.87
    assert np.median(np.abs(scores)) > 0.2


@pytest.mark.parametrize(
    ("street", "scenes"), [(SINGLE_CHIP, 30), (CASCADE, 6)], ids=["chip", "cascade"]
)
def test_street_scenes(street, scenes):
    tally = street.run(scenes)
    assert tally["found"] >= 0.96 * tally["targets"]
    assert tally["unflagged"] <= 0.02 * tally["points"]
    assert tally["azimuth_covered"] >= 0.85 * tally["right"]


@pytest.mark.parametrize("bias_m", [0.7, -0.7])
def test_a_range_bias_does_not_turn_the_leakage_into_a_point(bias_m):
    frame = simulate_frame(CHIP, [0.1, 5 + bias_m], 0, [0, 20], 10, amplitudes=[30, 1], rng=0)
    calibration = Calibration(np.ones((3, 4)), range_bias_m=bias_m)
    (point,) = Processor(CHIP, calibration=calibration)(frame)
    assert point["range_m"] == pytest.approx(5, abs=0.02)


def test_the_view_limits_the_elevation():
    frame = simulate_frame(CHIP, [4, 8], 1, [10, -20], 10, elevation_deg=[30, -5], rng=0)
    (point,) = Processor(CHIP, field_of_view_deg=((-60, 60), (-15, 15)))(frame)
    assert point["elevation_deg"] == pytest.approx(-5, abs=1)
    with pytest.raises(ValueError, match="one row cannot tell"):
        Processor(CHIP, elevation=False, field_of_view_deg=((-60, 60), (-15, 15)))


def test_grating_lobes_warn_once_and_a_view_picks_the_side():
    radar = small_radar(replace(BOARDS["awr1642"], spacing=1, design_frequency_hz=None), (0, 1))
    frame = simulate_frame(radar, 7, 1, 50, 20, rng=0)
    processor = Processor(radar)
    with warnings.catch_warnings(record=True) as caught, ThreadPoolExecutor(2) as pool:
        warnings.simplefilter("always")
        list(processor.stream([frame] * 4, pool))
        processor(frame)
    assert [(w.category, "grating" in str(w.message)) for w in caught] == [(CaptureWarning, True)]
    with pytest.warns(CaptureWarning, match="--field-of-view"):
        pickle.loads(pickle.dumps(processor))(frame)
    (point,) = Processor(radar, field_of_view_deg=(10, 70))(frame)
    assert point["azimuth_deg"] == pytest.approx(50, abs=0.2)
