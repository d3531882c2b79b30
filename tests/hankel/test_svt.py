import signal
import threading
import time

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hankelbit as hb
from tests.helpers import assert_close, gaussian, generators, scales
from tests.reference import linear
from tests.scenes.line import PAPER, PAPER_ANGLES, paper_bits


def paper_problem(seed):
    bits = paper_bits(seed)
    signs, _ = bits.to_matrices()
    return bits.delta / 2 * signs, signs != 0, 5 * bits.delta * np.sqrt(signs.size)


@settings(max_examples=settings().max_examples // 2)
@given(
    st.integers(1, 60),
    st.integers(1, 60),
    st.sampled_from(["random", "diagonal", "blocks", "full"]),
    st.floats(0.3, 6),
    st.lists(st.floats(0.2, 1.9), min_size=10, max_size=10),
    generators,
    scales,
)
def test_iterate_by_iterate(rows, cols, pattern, idle, steps, rng, scale):
    observed = scale * (gaussian(rng, rows, 2) @ gaussian(rng, 2, cols) + gaussian(rng, rows, cols))
    i, j = np.indices((rows, cols))
    masks = {"random": rng.random(i.shape) < 0.4, "diagonal": i == j, "blocks": i // 4 == j // 4}
    mask = masks.get(pattern, i >= 0) | (i + j == 0)
    norm = np.linalg.norm(observed * mask)
    tau = idle * np.linalg.norm(observed * mask, 2)
    for k, expected in enumerate(linear.svt_iterates(observed, mask, tau, steps), start=1):
        options = {"tau": tau, "step": steps, "max_iter": k, "stop": "max_iter"}
        result = hb.svt(observed, mask, svd_tol=1e-11, **options)
        assert (result.status, result.iterations, len(result.residuals)) == ("ok", k, k)
        assert_close(result.matrix, expected, 1e-9, norm)
        misfit = np.linalg.norm(mask * (observed - expected)) / norm
        assert result.residuals[-1] == pytest.approx(misfit, abs=1e-9)
        assert_close(hb.svt(observed, mask, **options).matrix, expected, 1e-4, norm)


@pytest.mark.parametrize("seed", range(8))
def test_the_papers_scene_matches_a_full_svd(seed):
    observed, mask, tau = paper_problem(seed)
    *_, expected = linear.svt_iterates(observed, mask, tau, [1.9] * 33)
    options = {"tau": tau, "step": 1.9, "max_iter": 33, "stop": "max_iter"}
    result = hb.svt(observed, mask, **options)
    assert_close(result.matrix, expected, 1e-4)
    assert result.rank == np.linalg.matrix_rank(expected)
    assert_close(hb.svt(observed, mask, svd_tol=1e-10, **options).matrix, expected, 1e-9)
    single = hb.svt(observed.astype(np.complex64), mask, **options).matrix
    assert single.dtype == np.complex64
    assert_close(single, expected, 1e-3)


@pytest.mark.parametrize("excess", [1e-9, 1e-7, 1e-5, 1e-3, 8e-3, 0.1])
@pytest.mark.parametrize("shape", [(40, 50), (30, 3000)])
def test_svd_tol_is_relative_to_what_shrinkage_leaves(excess, shape):
    rng = np.random.default_rng(0)
    observed = gaussian(rng, shape[0], 1) @ gaussian(rng, 1, shape[1]) + gaussian(rng, *shape)
    mask = rng.random(shape) < 0.5
    tau = np.linalg.norm(observed * mask, 2) / (1 + excess)
    *_, expected = linear.svt_iterates(observed, mask, tau, [1.0] * 2)
    result = hb.svt(observed, mask, tau=tau, step=1.0, max_iter=2, stop="max_iter")
    assert result.rank == 1
    assert_close(result.matrix, expected, 1e-4)


@pytest.mark.parametrize(("tol", "svd_tol"), [(2e-7, 1e-4), (1e-11, 1e-11)])
def test_small_residuals_are_reached(tol, svd_tol):
    rng = np.random.default_rng(0)
    truth = gaussian(rng, 60, 2) @ gaussian(rng, 2, 70)
    mask = rng.random(truth.shape) < 0.6
    result = hb.svt(truth, mask, step=1.5, tol=tol, svd_tol=svd_tol, max_iter=9000)
    assert (result.status, result.rank) == ("ok", 2)
    assert_close(result.matrix, truth, 10 * tol)


@pytest.mark.parametrize("factor", [1e-30, 1e-6, 1e12, 1e30])
def test_steps_beyond_the_range_of_single_precision(factor):
    observed, mask, tau = paper_problem(0)
    options = {"tau": factor * tau / 30, "step": 1.9 * factor, "max_iter": 2, "stop": "max_iter"}
    *_, expected = linear.svt_iterates(observed, mask, options["tau"], [options["step"]] * 2)
    result = hb.svt(observed, mask, **options)
    if factor > 1:
        assert result.status == "diverged"
    else:
        assert_close(result.matrix, expected, 1e-4)


def test_stopping_rules_do_not_fit_the_quantisation_noise():
    truth = linear.lift(PAPER.filled().steering(PAPER_ANGLES).sum(axis=0))

    def nmse_db(seed, **rule):
        result = hb.svt(*paper_problem(seed)[:2], **rule)
        assert result.status == "ok"
        error = linear.average(result.matrix - truth)
        return 20 * np.log10(np.linalg.norm(error) / np.linalg.norm(linear.average(truth)))

    assert np.median([nmse_db(seed, rank=2) for seed in range(20)]) < -10
    assert np.median([nmse_db(seed) for seed in range(20)]) < -9
    assert nmse_db(0, stop="max_iter", max_iter=300) > -7


def test_rank_rule_returns_the_last_iterate_within_the_rank():
    observed, mask, tau = paper_problem(1)
    result = hb.svt(observed, mask, tau=tau, rank=2)
    *_, last, beyond = linear.svt_iterates(observed, mask, tau, [1.9] * (result.iterations + 1))
    assert np.linalg.matrix_rank(beyond) > result.rank == 2
    assert_close(result.matrix, last, 1e-4)


def test_status_names_an_unmet_rule_and_divergence():
    observed, mask, tau = paper_problem(0)
    assert hb.svt(observed, mask, rank=2, max_iter=5).status == "not_converged"
    result = hb.svt(observed, mask, tau=tau, step=40, stop="max_iter")
    assert result.status == "diverged"
    assert np.isfinite(result.matrix).all()


def test_entries_off_the_mask_are_ignored():
    observed, mask, _ = paper_problem(0)
    holed = np.where(mask, observed, np.nan)
    np.testing.assert_array_equal(hb.svt(holed, mask).matrix, hb.svt(observed, mask).matrix)


def endless_svt():
    observed, mask, _ = paper_problem(0)
    hb.svt(observed, mask, max_iter=10**9, stop="max_iter")


def long_batch():
    hb.estimate(hb.simulate(PAPER, PAPER_ANGLES, 20, batch=50_000, rng=0), 2, "svt", 2, array=PAPER)


@pytest.mark.parametrize("solve", [endless_svt, long_batch])
def test_ctrl_c_ends_a_long_solve(solve):
    # The timer's thread can only run because the solve releases the GIL.
    timer = threading.Timer(0.7, signal.raise_signal, (signal.SIGINT,))
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    started = time.monotonic()
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            solve()
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, previous)
    assert time.monotonic() - started < 60
