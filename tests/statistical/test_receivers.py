"""Quick versions of bench/accuracy/receivers.py, on other seeds and on more arrays.

With 200 trials, a true share of 2% wrong passes 6% once in 4,000 runs. The errors within one unit
go together, so the coverage has a wider margin.
"""

from dataclasses import replace

import numpy as np
import pytest

import hankelbit as hb
from tests.scenes.receivers import CARRIER_HZ, CASES, LAYOUTS, Build, Scene, Unit, run, solver

UNITS, SNAPSHOTS, SEED = 25, 8, 77


def assert_trusty(build, scene, solve):
    shares = run(build, scene, solve, UNITS, SNAPSHOTS, SEED)
    assert shares.wrong <= 0.06
    assert shares.right >= 0.92
    assert shares.coverage >= 0.87


@pytest.mark.parametrize("layout", ["4 × 10", "plane"])
@pytest.mark.parametrize("data", ["bits", "intervals", "samples"])
@pytest.mark.parametrize(
    "case", ["Bandwidth", "Near field", "Antenna errors", "Coupling", "All but coupling"]
)
def test_a_stated_response(case, data, layout):
    build, scene = CASES[case]
    # The table must follow the coupling, so its step is the long line's beamwidth.
    assert_trusty(replace(build, layout=layout, table_step_deg=0.5), scene, solver(data))


@pytest.mark.parametrize("layout", ["paper", "5 × 8", "plane"])
@pytest.mark.parametrize("case", ["Comparators", "All"])
def test_one_bit_receivers(case, layout):
    build, scene = CASES[case]
    assert_trusty(replace(build, layout=layout), scene, solver())


@pytest.mark.parametrize("data", ["bits", "intervals", "samples"])
def test_a_small_board_at_arms_length(data):
    build = replace(CASES["All but coupling"][0], layout="3 × 4", bandwidth_hz=4e9)
    assert_trusty(build, Scene(range_m=0.5), solver(data))


def test_a_plane_whose_transmitters_sit_above_its_receivers():
    assert_trusty(Build("plane", tx_offset_m=(0.02, 0.06)), Scene((0, 0), range_m=1), solver())


@pytest.mark.parametrize("dither", ["hankel", "uniform", "ladder"])
def test_learnt_thresholds_of_other_dithers(dither):
    build, scene = CASES["Comparators"]
    assert_trusty(replace(build, layout="5 × 8", dither=dither), scene, solver())


def test_learning_does_not_spoil_a_fine_receiver():
    def solve(unit, x, scene):
        traffic = unit.look(Scene(), 1000)[1]
        return hb.estimate(hb.calibrate_thresholds(unit.bits(traffic)).apply(unit.bits(x)))

    assert_trusty(Build("5 × 8", comparisons=32), Scene((0, -20)), solve)


def test_a_beat_signal_is_conjugated_through_its_q_bits_and_thresholds():
    build, scene = CASES["Near field"]

    def solve(unit, x, scene):
        signs = unit.signs(x.conj())
        bits = hb.OneBitData(
            unit.stated(), unit.channel, signs.conj(), unit.nominal.conj(), unit.delta
        )
        return hb.estimate(bits, range_m=scene.range_m)

    assert_trusty(build, scene, solve)


def test_negated_positions_keep_a_beat_signals_own_angles():
    unit = Unit(CASES["Near field"][0], np.random.default_rng(SEED))
    beat = unit.look(Scene(range_m=4, snr_db=10), 20)[1].conj()
    tx, rx = LAYOUTS["paper"]
    mirrored = hb.LinearArray.mimo(np.negative(tx), np.negative(rx))
    array = mirrored.with_response(carrier_hz=CARRIER_HZ, tx_offset_m=-0.05)
    near = hb.estimate(beat.conj(), 1, array=array, range_m=4).azimuth_deg
    true = hb.estimate(beat.conj(), 1, array=unit.stated(), range_m=4).azimuth_deg
    np.testing.assert_allclose(near, -true, atol=0.01)
