import numpy as np
from hypothesis import strategies as st

METHODS = ("ml", "iht", "svt", "interval_svt")

generators = st.integers(0, 2**32 - 1).map(np.random.default_rng)
scales = st.integers(-12, 12).map(lambda exponent: 10.0**exponent)


def gaussian(rng, *shape):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def assert_close(actual, expected, tolerance, scale=None):
    assert actual.shape == expected.shape
    scale = np.linalg.norm(expected) if scale is None else scale
    assert np.linalg.norm(actual - expected) <= tolerance * scale
