import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hankelbit as hb
from tests.helpers import assert_close, gaussian, generators, scales
from tests.reference import linear

# Sides of 12 and more take the partial SVD while the rank is low.
sides = st.one_of(st.integers(1, 12), st.integers(30, 90))
# With the threshold at 1: repeated values, values at it, and values a hair to either side.
notable = st.sampled_from([0, 0.5, 0.99, 1 - 1e-9, 1, 1 + 1e-9, 1.01, 2, 2, 5, 1e3, 1e7])


def with_singular_values(rng, rows, cols, values):
    u, v = (np.linalg.qr(gaussian(rng, side, len(values)))[0] for side in (rows, cols))
    return (u * values) @ v.conj().T


@given(
    sides, sides, st.lists(notable, max_size=12), st.floats(0, 1), st.booleans(), generators, scales
)
def test_chosen_spectra(rows, cols, top, bulk, flat, rng, scale):
    values = bulk * (np.ones if flat else rng.random)(min(rows, cols))
    values[: len(top)] = top[: values.size]
    matrix = scale * with_singular_values(rng, rows, cols, values)
    assert_close(
        hb.shrink(matrix, scale), linear.shrink(matrix, scale), 1e-10, np.linalg.norm(matrix)
    )


@given(sides, sides, st.floats(0, 1.1), generators, scales, st.sampled_from("FD"))
def test_random_matrices_from_full_rank_to_rank_zero(rows, cols, fraction, rng, scale, dtype):
    matrix = (scale * gaussian(rng, rows, cols)).astype(dtype)
    exact = matrix.astype(complex)
    tau = fraction * np.linalg.norm(exact, 2)
    shrunk = hb.shrink(matrix, tau)
    assert shrunk.dtype == dtype
    tolerance = 1e-10 if dtype == "D" else 2e-5
    assert_close(shrunk, linear.shrink(exact, tau), tolerance, np.linalg.norm(exact))


@given(sides, sides, st.integers(1, 16), generators)
def test_graded_values_survive_squaring(rows, cols, decades, rng):
    matrix = with_singular_values(rng, rows, cols, np.logspace(0, -16, min(rows, cols)))
    tau = 10.0**-decades
    assert_close(hb.shrink(matrix, tau), linear.shrink(matrix, tau), 1e-11, 1)


@pytest.mark.parametrize("bulk", [0.5, 0.9, 0.999])
def test_one_value_just_above_a_flat_bulk_is_found(bulk):
    values = np.full(300, bulk)
    values[177] = 1.001
    expected = np.zeros((300, 300), complex)
    expected[177, 177] = 0.001
    assert_close(hb.shrink(np.diag(values), 1), expected, 1e-8)


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (9, 1), (40, 50)])
def test_zero_matrix_and_zero_threshold(shape):
    assert not hb.shrink(np.zeros(shape), 0).any()
    assert_close(hb.shrink(np.ones(shape), 0), np.ones(shape, complex), 1e-13)
