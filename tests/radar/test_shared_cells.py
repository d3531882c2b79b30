"""Real targets that share a cell must not be lost to indirect paths, or to a search that stops."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binom

from hankelbit.radar import Processor, Radar, simulate_frame
from tests.scenes.chain_faults import count_faults, draw
from tests.scenes.shared_cells import PAPER, cars, crowd, has_point
from tests.scenes.street import CASCADE, CHIRPS, SINGLE_CHIP
from tests.scenes.walls import Wall


def small(board, order):
    return Radar(board, replace(CHIRPS, n_loops=8, n_samples=64, tx_order=order))


def trusted(points):
    return points[~points["doubtful"]]


@pytest.mark.parametrize(
    ("board", "order", "count"),
    [
        ("awr1843", (0, 2), 2),
        ("awr1843", (0, 2, 1), 2),
        ("iwr6843ods", (0, 1, 2), 2),
        ("awr1642", (0, 1), 3),
        ("awr1843", (0, 2, 1), 3),
    ],
)
def test_targets_of_like_strength_are_not_taken_for_indirect_paths(board, order, count):
    radar, rng, trials = small(board, order), np.random.default_rng(1000), 100
    processor, found, sure = Processor(radar, check_health=False), 0, 0
    for _ in range(trials):
        sines, frame = cars(radar, count, rng)
        points = processor(frame)
        assert len(points) > 0
        found += has_point(points, sines, 1, 0.05).all()
        sure += has_point(trusted(points), sines, 1, 0.05).all()
    assert found >= binom.ppf(1e-3, trials, 0.97)
    assert sure >= binom.ppf(1e-3, trials, 0.85)


@pytest.mark.parametrize(
    ("share_of_range", "size"), [(0.8, 1), (0.3, 1), (0.3, 0.1)], ids=["farther", "slow", "faint"]
)
def test_an_echo_that_cannot_have_caused_the_pair_silences_no_cell(share_of_range, size):
    """Sines 0.5 apart equal a pair in the same fold, and 0.75 apart one in the next fold."""
    radar, rng = small("awr1642", (0, 1)), np.random.default_rng(1000)
    processor = Processor(radar, check_health=False)
    apart = 0.75 if (share_of_range, size) == (0.3, 1) else 0.5
    for left in rng.uniform(-0.6, -0.1, 20):
        sines = np.array([left, left, left + apart])
        ranges = radar.max_range_m * np.array([share_of_range, 0.6, 0.6])
        sizes = np.array([size, 1, 1]) * np.exp(2j * np.pi * rng.random(3))
        azimuths = np.degrees(np.arcsin(sines))
        points = processor(
            simulate_frame(radar, ranges, 1, azimuths, 20, amplitudes=sizes, rng=rng)
        )
        assert has_point(points[abs(points["range_m"] - ranges[1]) < 1], sines[1:], 1, 0.05).all()


@pytest.mark.parametrize("street", [SINGLE_CHIP, CASCADE], ids=["chip", "cascade"])
def test_the_indirect_paths_of_a_hidden_target_are_doubtful(street):
    radar, target, wall = street.radar, np.array([[14.0], [2], [-8], [0]]), Wall(4, -0.7)
    halfway_m = (target[0] + wall.images(target)[0]) / 2
    for size in (1, 0):
        frame = simulate_frame(radar, *target[:3], 0, amplitudes=[size], rng=0)
        points = Processor(radar, check_health=False)(frame + wall.echoes(radar, target, [1]))
        ghosts = points[abs(points["range_m"] - halfway_m) < 0.3]
        assert (len(ghosts) == 0) if size else (len(ghosts) > 0 and ghosts["doubtful"].all())


@pytest.mark.parametrize("velocity", [-10, 0, 20], ids=["slow", "static", "unfolded"])
def test_eight_targets_in_one_cell_are_resolved(velocity):
    processor, rng, trials = Processor(PAPER, check_health=False), np.random.default_rng(1000), 50
    right = 0
    for _ in range(trials):
        sines, frame = crowd(8, rng, velocity)
        points = processor(frame)
        right += len(points) == 8 and has_point(points, sines, velocity, 1 / 152).all()
    assert right >= binom.ppf(1e-3, trials, 0.96)


@pytest.mark.parametrize(
    ("board", "order", "azimuth", "weaker_trusted"),
    [
        ("cascade", range(12), 10, False),
        ("cascade", range(12), 13, True),
        ("iwr6843ods", range(3), 10, True),
    ],
    ids=["stacked", "aside", "two rows"],
)
def test_only_a_possible_ground_bounce_is_doubtful(board, order, azimuth, weaker_trusted):
    radar, elevations = small(board, order), [10, -10]
    frame = simulate_frame(
        radar, [20, 20], 0, [10, azimuth], 20, elevation_deg=elevations, amplitudes=[1, 0.5j], rng=0
    )
    points = np.sort(Processor(radar, check_health=False)(frame), order="power_db")[::-1]
    assert points["elevation_deg"] == pytest.approx(elevations, abs=1)
    assert list(~points["doubtful"]) == [True, weaker_trusted]


def test_bounces_that_cancel_their_target_leave_no_trusted_stray():
    """In each of these streets, one echo's tone is far from the power that its cell's fit gives."""
    faults = count_faults("road", draw("road", [5007, 5014]))
    assert faults["strays"] == faults["missed"] == 0


def test_a_pair_that_equals_two_targets_is_known_by_its_target_and_its_image():
    """The transmitters see sines 0.5 apart alike, and other echoes make a match count less."""
    radar = Radar("awr1642", replace(CHIRPS, n_loops=8, tx_order=(0, 1)))
    rng, trials = np.random.default_rng(1000), 40
    processor, silent = Processor(radar, check_health=False), 0
    others = simulate_frame(radar, np.arange(2, 14, 2), 0, np.linspace(-60, -20, 6))
    for range_m, sine in rng.uniform([15, -0.1], [20, 0.1], (trials, 2)):
        x, y = range_m * sine, range_m * np.sqrt(1 - sine**2)
        wall = Wall((x + y * np.tan(np.arcsin(sine + 0.5))) / 2, -0.7)
        target = np.array([[range_m], [0], [np.degrees(np.arcsin(sine))], [0]])
        frame = simulate_frame(radar, *target[:3], 5, rng=rng) + wall.echoes(radar, target, [1])
        silent += len(processor(frame + others)) == 8
    assert silent >= binom.ppf(1e-3, trials, 0.95)
