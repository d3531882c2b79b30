"""Healthy channels that miss an echo are not named dead, and dead ones beside them still are."""

import re
import warnings
from dataclasses import replace

import numpy as np
import pytest

from hankelbit.radar import BOARDS, Board, Processor, Radar, simulate_frame
from tests.scenes.reflector import CHIRPS, antenna_gains

WIDE_BAND = Radar("paper", replace(CHIRPS, slope_hz_per_s=250e12))  # 4 GHz
SPARSE = Radar("paper", CHIRPS)
# The channels, and what is left of their echo.
FAULTS = {
    "receiver RX3": (np.s_[:, 2], 0),
    "receiver RX1": (np.s_[:, 0], 0.04),
    "transmitter TX6": (np.s_[5], 0),
    "transmitter TX2": (np.s_[1], 0.04),
}


def named(radar, echo, rng, fault=None):
    """What the warning names, for a unit whose antennas are off by 4° and 0.5 dB."""
    gains = antenna_gains(rng, radar.frame_shape[1:3], np.radians(4), 0.5)
    if fault:
        gains[FAULTS[fault][0]] *= FAULTS[fault][1]
    frame = 30 * echo * gains[..., None] + rng.normal(size=(*echo.shape, 2)) @ [1, 1j]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        Processor(radar)(frame)
    said = " ".join(str(each.message) for each in caught if "no signal" in str(each.message))
    return re.findall(r"receiver RX\d+|transmitter TX\d+|TX\d+ to RX\d+", said)


def from_the_side(rng, count):
    ranges = WIDE_BAND.max_range_m * rng.uniform(0.4, 0.85, count)
    return simulate_frame(WIDE_BAND, ranges, 0, rng.choice([-1, 1]) * rng.uniform(50, 70, count))


def cancelling(radar, rng, places=(0.5,)):
    """Two things in the same two directions at each range, which cancel on one channel."""
    at, echo = (4, *rng.integers(radar.frame_shape[1:3]), 32), 0
    azimuths = rng.uniform(-55, -5), rng.uniform(5, 55)
    for place in places:
        one, other = (simulate_frame(radar, place * radar.max_range_m, 0, a) for a in azimuths)
        echo = echo + one - other * one[at] / other[at]
    return echo


def test_echoes_that_migrate_across_a_long_array_are_no_fault():
    rng = np.random.default_rng(100)
    assert not any(named(WIDE_BAND, from_the_side(rng, 3), rng) for _ in range(20))


@pytest.mark.parametrize("fault", FAULTS)
def test_a_dead_or_weak_antenna_is_named_alone_among_migrating_echoes(fault):
    rng = np.random.default_rng(101)
    found = [named(WIDE_BAND, from_the_side(rng, count), rng, fault) for count in (1, 1, 1, 3, 3)]
    assert all(each in ([], [fault]) for each in found)
    assert found.count([fault]) >= 4


@pytest.mark.parametrize("order", [(0,), (0, 2), (0, 2, 1)])
def test_a_null_that_repeats_along_two_walls_is_no_fault(order):
    radar, rng = Radar("awr1843", replace(CHIRPS, tx_order=order)), np.random.default_rng(102)
    walls = (0.3, 0.45, 0.6, 0.8)
    assert not any(named(radar, cancelling(radar, rng, walls), rng) for _ in range(20))


@pytest.mark.parametrize("fault", FAULTS)
def test_the_nulls_of_two_targets_are_not_named_with_a_true_fault(fault):
    rng = np.random.default_rng(103)
    found = [named(SPARSE, cancelling(SPARSE, rng), rng, fault) for _ in range(6)]
    assert all(each in ([], [fault]) for each in found)
    assert found.count([fault]) >= 4


def test_a_channel_that_no_fit_can_test_must_be_silent_in_two_cells():
    rng, preset = np.random.default_rng(104), BOARDS["awr1843"]
    raised = Radar(Board(preset.tx, preset.rx, elevated_tx=[1]), CHIRPS)
    for ranges, names in (([5], []), ([4, 7], ["transmitter TX2"])):
        echo = simulate_frame(raised, ranges, 0, 20)
        assert named(raised, echo, rng, "transmitter TX2") == names
    pair = Radar(Board([0], [0, 1]), CHIRPS)
    assert not named(pair, cancelling(pair, rng), rng)
    with pytest.raises(ValueError, match="fewer than two positions"):
        named(pair, simulate_frame(pair, [4, 7], 0, [20, -10]), rng, "receiver RX1")
