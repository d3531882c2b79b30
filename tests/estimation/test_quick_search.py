"""The quick search: what it settles, and that a row's answer is its own."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import hankelbit as hb
from tests.scenes import default_call
from tests.scenes.line import PAPER

RNG = np.random.default_rng(0)
ARRAYS = {
    "line": PAPER,
    "line off the grid": hb.LinearArray.from_wavelengths(RNG.uniform(0, 40, 45)),
    "plane": hb.PlanarArray(RNG.permutation(np.argwhere(np.ones((24, 12))))[:50]),
    "plane off the grid": hb.PlanarArray.from_wavelengths(RNG.uniform(0, [12, 6], (43, 2))),
}
MAX_QUICK_STEPS = 6  # the full search takes 8 or more for two targets


def two_targets(array, batch):
    heights = {"elevation_deg": [10, -20]} if isinstance(array, hb.PlanarArray) else {}
    return hb.simulate(array, [-25, 31], 20, batch=batch, rng=0, **heights)


@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
@pytest.mark.parametrize("name", ARRAYS)
def test_resolved_targets_are_settled_with_honest_deviations(name, dtype):
    array = ARRAYS[name]
    x = two_targets(array, 400).astype(dtype)
    bits = hb.quantize(x, array, "stratified", comparisons=8, rng=1)
    for data, count, least in ((bits, None, 0.8), (bits, 2, 0.9), (x, None, 0.3), (x, 2, 0.99)):
        result = hb.estimate(data, count, array=array)
        assert np.mean(result.iterations <= MAX_QUICK_STEPS) > least
        two = result.n_targets == 2
        assert two.mean() > 0.97
        scores = (result.azimuth_deg[two, :2] - [-25, 31]) / result.azimuth_std_deg[two, :2]
        assert scores.std() == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize("targets", [1, 2, 5])
def test_a_call_of_its_own_agrees_with_its_row(targets):
    bits = default_call.eight_thresholds(default_call.snapshots(targets, 300))
    batch, close = hb.estimate(bits), 0
    for row, one in enumerate(map(hb.estimate, default_call.one_by_one(bits, 300))):
        if one.n_targets == batch.n_targets[row]:
            apart = np.abs(one.azimuth_deg - batch.azimuth_deg[row, : one.n_targets])
            close += (apart < 0.3 * one.azimuth_std_deg).all()
    assert close >= 297


def test_eight_targets_are_mostly_settled():
    result = hb.estimate(default_call.eight_thresholds(default_call.snapshots(8, 200)))
    assert np.mean(result.n_targets == 8) > 0.9
    assert np.mean(result.iterations <= MAX_QUICK_STEPS) > 0.7


@pytest.mark.parametrize("kind", ["samples", "bits", "intervals"])
def test_a_row_does_not_depend_on_its_neighbours(kind):
    x = np.concatenate([default_call.snapshots(count, 9) for count in (0, 1, 2, 5, 8, 12)])
    bits = default_call.eight_thresholds(x)
    # Some rows are exact, and the others have a width.
    half = (np.arange(len(x)) % 3)[:, None] * (0.1 + 0.1j)

    def solved(rows):
        if kind == "samples":
            return hb.estimate(x[rows], array=PAPER)
        if kind == "intervals":
            return hb.estimate(hb.IntervalData(PAPER, (x - half)[rows], (x + half)[rows]))
        packed = bits.packed[rows]
        return hb.estimate(
            hb.OneBitData.from_packed(PAPER, bits.channel, packed, bits.thresholds, bits.delta)
        )

    order = np.random.default_rng(0).permutation(len(x))
    usual, shuffled = solved(np.arange(len(x))), solved(order)
    for name in ("azimuth_deg", "azimuth_std_deg", "amplitudes", "noise_std", "iterations"):
        assert_array_equal(getattr(shuffled, name), getattr(usual, name)[order])


def test_noise_on_a_large_array_is_not_tried_tone_by_tone():
    rng = np.random.default_rng(0)
    array = hb.LinearArray(np.flatnonzero(rng.random(16384) < 0.25))
    result = hb.estimate(rng.normal(size=(8, len(array), 2)) @ [1, 1j], array=array)
    assert result.iterations.mean() < 10
