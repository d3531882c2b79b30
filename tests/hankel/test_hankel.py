import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.linalg import aslinearoperator, svds

import hankelbit as hb
from tests.helpers import assert_close, gaussian, generators, scales
from tests.reference import linear
from tests.scenes.line import PAPER

lengths = st.integers(1, 200)
planes = st.tuples(st.integers(1, 26), st.integers(1, 14))
sizes = st.one_of(st.tuples(lengths), planes)
long_lines = st.tuples(st.integers(400, 700))  # where products change from direct sums to the FFT


@given(lengths, generators)
def test_lift_follows_the_papers_shape_rule(length, rng):
    x = gaussian(rng, length)
    np.testing.assert_array_equal(hb.hankel.lift(x), linear.lift(x))
    assert hb.hankel.shape(length) == linear.lift(x).shape


@given(planes, generators)
def test_a_plane_lifts_to_a_hankel_matrix_of_hankel_blocks(size, rng):
    x = gaussian(rng, *size)
    expected = linear.block_lift(x)
    np.testing.assert_array_equal(hb.hankel.lift(x), expected)
    np.testing.assert_array_equal(hb.hankel.lift(np.asfortranarray(x)), expected)
    assert hb.hankel.shape(size) == expected.shape


@given(planes, generators)
def test_average_of_a_plane(size, rng):
    matrix = gaussian(rng, *hb.hankel.shape(size))
    assert_close(hb.hankel.average(matrix, shape=size), linear.block_average(matrix, size), 1e-14)


@given(sizes, generators, scales)
def test_adjoint_identity(size, rng, scale):
    x, y = scale * gaussian(rng, *size), gaussian(rng, *hb.hankel.shape(size))
    summed = hb.hankel.adjoint(y, shape=size) if len(size) == 2 else hb.hankel.adjoint(y)
    assert summed.shape == size
    difference = np.vdot(hb.hankel.lift(x), y) - np.vdot(x, summed)
    assert abs(difference) < 1e-13 * scale * y.size


@given(st.integers(1, 30), st.integers(1, 30), generators)
def test_average_of_any_shape(rows, cols, rng):
    matrix = gaussian(rng, rows, cols)
    assert_close(hb.hankel.average(matrix), linear.average(matrix), 1e-14)


@given(sizes | long_lines, st.integers(1, 5), generators, scales, st.sampled_from("FD"))
def test_products_match_dense_ones(size, width, rng, scale, dtype):
    x = (scale * gaussian(rng, *size)).astype(dtype)
    dense = (linear.lift if x.ndim == 1 else linear.block_lift)(x).astype(complex)
    operator = hb.HankelOperator(x)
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


def test_the_mask_of_a_plane():
    array = hb.PlanarArray([(3, -1), (7, -1), (4, 2), (8, 0), (4, 2)])
    observed = np.zeros((6, 4), bool)
    observed[[0, 4, 1, 5], [0, 0, 3, 1]] = True
    np.testing.assert_array_equal(hb.hankel.mask(array), linear.block_lift(observed))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: hb.hankel.shape((4, 4, 4)), "pair"),
        (lambda: hb.hankel.shape((4, 0)), "from 1"),
        (lambda: hb.hankel.lift(np.ones((2, 2, 2))), "1-D or 2-D"),
        (lambda: hb.hankel.lift(np.ones((4, 0))), "empty"),
        (lambda: hb.hankel.lift(np.ones((256, 256))), "limit"),
        (lambda: hb.hankel.average(np.ones((153, 128)), shape=(32, 16)), r"\(128, 153\)"),
        (lambda: hb.hankel.adjoint(np.ones((3, 3)), shape=(3, 3)), r"\(4, 4\)"),
        (lambda: hb.hankel.mask(hb.PlanarArray([(0, 0), (60000, 0), (1, 60000)])), "limit"),
        (lambda: hb.hankel.mask(hb.LinearArray.from_wavelengths([0, 0.5, 2**0.5])), "grid"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()
