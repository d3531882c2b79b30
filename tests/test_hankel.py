import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.linalg import aslinearoperator, svds

import hankelbit as hb
from helpers import assert_close, gaussian, generators, scales
from reference import linear
from scenes import PAPER

lengths = st.integers(1, 200)


@given(lengths, generators)
def test_lift_follows_the_papers_shape_rule(length, rng):
    x = gaussian(rng, length)
    np.testing.assert_array_equal(hb.hankel.lift(x), linear.lift(x))
    assert hb.hankel.shape(length) == linear.lift(x).shape


@given(lengths, generators, scales)
def test_adjoint_identity(length, rng, scale):
    x, y = scale * gaussian(rng, length), gaussian(rng, *hb.hankel.shape(length))
    difference = np.vdot(hb.hankel.lift(x), y) - np.vdot(x, hb.hankel.adjoint(y))
    assert abs(difference) < 1e-13 * scale * y.size


@given(st.integers(1, 30), st.integers(1, 30), generators)
def test_average_of_any_shape(rows, cols, rng):
    matrix = gaussian(rng, rows, cols)
    assert_close(hb.hankel.average(matrix), linear.average(matrix), 1e-14)


@given(lengths, st.integers(1, 5), generators, scales, st.sampled_from("FD"))
def test_fft_products_match_dense_ones(length, width, rng, scale, dtype):
    x = (scale * gaussian(rng, length)).astype(dtype)
    dense, operator = linear.lift(x).astype(complex), hb.HankelOperator(x)
    v, u = (gaussian(rng, side, width).astype(dtype) for side in dense.shape[::-1])
    tolerance = 50 * np.finfo(dtype).eps
    assert (operator @ v).dtype == dtype
    assert_close(operator @ v, dense @ v, tolerance)
    assert_close(operator.rmatvec(u), dense.conj().T @ u, tolerance)
    assert_close(operator.matvec(v[:, 0]), dense @ v[:, 0], tolerance)


def test_scipy_accepts_the_operator():
    x = gaussian(np.random.default_rng(0), 60)
    top = svds(aslinearoperator(hb.HankelOperator(x)), 1, return_singular_vectors=False)
    assert top[0] == pytest.approx(np.linalg.norm(linear.lift(x), 2))


def test_the_papers_mask():
    mask = hb.hankel.mask(PAPER)
    assert mask.shape == (76, 77)
    np.testing.assert_array_equal(mask, linear.lift(np.isin(np.arange(152), PAPER.offsets)))
