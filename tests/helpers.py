import numpy as np
from hypothesis import strategies as st

from hankelbit.radar.chain import Chain

METHODS = ("ml", "iht", "svt", "interval_svt")

generators = st.integers(0, 2**32 - 1).map(np.random.default_rng)
scales = st.integers(-12, 12).map(lambda exponent: 10.0**exponent)


def gaussian(rng, *shape):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def assert_close(actual, expected, tolerance, scale=None):
    assert actual.shape == expected.shape
    scale = np.linalg.norm(expected) if scale is None else scale
    assert np.linalg.norm(actual - expected) <= tolerance * scale


def find_cells(radar, frame, **options):
    chain = Chain(radar, None, None, True, options)
    chain.detect(np.ascontiguousarray(frame, np.complex64))
    return chain.cells()
