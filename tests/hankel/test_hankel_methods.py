"""Both "iht" and "interval_svt", against dense NumPy and on the scenes that need each part."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hankelbit as hb
from tests.helpers import assert_close, gaussian, generators
from tests.reference import linear
from tests.scenes.line import PAPER, Experiment, close_pair, paper_bits, random_targets, weak_pair
from tests.scenes.signals import Signal

shapes = st.sampled_from([(31, 1), (44, 1), (8, 7), (10, 5)])


def thinned(rng, shape):
    """Two thirds of a grid with its corners, and two tones well apart on the whole of it."""
    grid = np.indices(shape).reshape(2, -1).T
    kept = np.unique(np.r_[0, 1, len(grid) - 1, rng.permutation(len(grid))[: 2 * len(grid) // 3]])
    array = hb.PlanarArray(grid[kept]) if shape[1] > 1 else hb.LinearArray(kept)
    frequencies = rng.uniform(0.1, 0.3, (2, 2)) * [1, -1]
    return array, kept, np.exp(2j * np.pi * grid @ frequencies) @ np.exp(2j * np.pi * rng.random(2))


@settings(max_examples=20)
@given(generators, shapes, st.sampled_from("FD"))
def test_interval_svt_is_the_dense_iteration(rng, shape, dtype):
    array, kept, full = thinned(rng, shape)
    x = (full[kept] + 0.03 * gaussian(rng, kept.size)).astype(dtype)
    bits = hb.quantize(x, array, "stratified", comparisons=12, delta=5, rng=rng)
    result = hb.estimate(bits, 2, "interval_svt")

    ends = np.full((2, full.size, 2), np.inf) * np.reshape([-1, 1], (2, 1, 1))
    levels, signs = (
        v.astype(complex).view(float).reshape(-1, 2) for v in (bits.thresholds, bits.signs)
    )
    np.maximum.at(ends[0], kept[bits.channel], np.where(signs > 0, levels, -np.inf))
    np.minimum.at(ends[1], kept[bits.channel], np.where(signs < 0, levels, np.inf))
    lower, upper = ends.view(complex).reshape(2, *shape)
    tau = 3 * bits.delta / 2 * np.sqrt(np.prod(hb.hankel.shape(shape)))
    expected = linear.svt_within(lower, upper, tau, 1.9, result.iterations)
    assert_close(result.completed.reshape(shape), expected, 1e-3)


@settings(max_examples=30)
@given(generators, shapes, st.booleans())
def test_iht_ends_at_a_dense_threshold_of_itself_that_fits_the_samples(rng, shape, symmetric):
    array, kept, full = thinned(rng, shape)
    x = full[kept] + 0.01 * gaussian(rng, kept.size)
    completed = hb.estimate(x, 2, "iht", array=array, forward_backward=symmetric).completed
    grid = completed.reshape(shape)
    assert_close(linear.hard_threshold(grid, 2, False), grid, 3e-3)
    assert np.linalg.norm(x - grid.ravel()[kept]) < 1.02 * np.linalg.norm(x - full[kept])


def test_forward_backward_averaging_leaves_the_tones_undamped():
    def asymmetry(**options):
        x = hb.estimate(paper_bits(), 2, "iht", **options).completed[:, None]
        return np.linalg.norm(linear.hard_threshold(x, 2, True) - x)

    assert asymmetry() < 0.5 * asymmetry(forward_backward=False)
    with pytest.raises(ValueError, match="only to method='iht'"):
        hb.estimate(paper_bits(), forward_backward=False)


@pytest.mark.parametrize(
    ("method", "scene", "snr_db", "within", "trials", "least"),
    [
        ("iht", close_pair(1), 20, 0.5, 100, 0.94),
        ("iht", random_targets(8), 20, 1, 200, 0.94),
        ("interval_svt", weak_pair, 25, 1, 20, 0.95),
        ("interval_svt", random_targets(5), 20, 1, 20, 0.95),
    ],
    ids=["close pair", "crowd", "weak target", "five targets"],
)
def test_hard_scenes(method, scene, snr_db, within, trials, least):
    assert Experiment(scene, snr_db=snr_db, method=method).run(trials).found(within) >= least


@pytest.mark.parametrize(("method", "most"), [("iht", 1.12), ("interval_svt", 1.5)])
def test_the_error_is_near_the_bound_of_the_bits(method, most):
    assert Experiment(method=method).run(150).over_quantised_bound < most


@pytest.mark.parametrize(("seen", "nepers", "least"), [(80, 0.02, 20), (80, 1, 20), (40, 1, 13)])
def test_iht_completes_damped_tones_by_default(seen, nepers, least):
    right = 0
    for seed in range(20):
        draw = Signal((255,), 5, seen, True).draw(seed)
        exponents = draw.exponents[:, 0] + (nepers - 1) * draw.exponents[:, 0].real
        truth = np.exp(np.outer(np.arange(255), exponents)) @ draw.amplitudes
        kept = np.union1d(np.flatnonzero(~np.isnan(draw.holed)), [0, 254])
        result = hb.estimate(truth[kept], 5, "iht", array=hb.LinearArray(kept), false_alarm=1)
        right += np.linalg.norm(result.completed - truth) < 1e-3 * np.linalg.norm(truth)
    assert right >= least


@pytest.mark.parametrize("method", ["iht", "interval_svt"])
def test_gains_and_doubled_positions_reach_the_completed_array(method):
    rng = np.random.default_rng(0)
    gains = rng.uniform(0.7, 1.4, 48) * np.exp(2j * np.pi * rng.random(48))
    array = hb.LinearArray(PAPER.positions, gains=3 * gains)
    x = hb.simulate(array, [-20, 31], amplitudes=[1, 1j])
    bits = hb.quantize(x, array, "stratified", comparisons=64, rng=0)
    expected = hb.simulate(PAPER.filled(), [-20, 31], amplitudes=[1, 1j])
    assert_close(hb.estimate(bits, 2, method).completed, expected, 0.05)


@given(generators, st.integers(20, 70), st.floats(0.3, 0.9), st.sampled_from("FD"))
def test_svt_on_a_mask_of_antidiagonals_is_the_dense_iteration(rng, length, share, dtype):
    """Such a mask has a kernel of its own."""
    mask = linear.lift(rng.random(length) < share) | linear.lift(np.arange(length) == length // 2)
    observed = (gaussian(rng, mask.shape[0], 2) @ gaussian(rng, 2, mask.shape[1])).astype(dtype)
    tau = 3 * np.linalg.norm(observed * mask, 2)
    *_, expected = linear.svt_iterates(observed.astype(complex), mask, tau, [1.2] * 8)
    result = hb.svt(observed, mask, tau=tau, step=1.2, max_iter=8, stop="max_iter")
    assert_close(result.matrix, expected, 5e-4)
