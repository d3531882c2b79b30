import numpy as np
from hypothesis import strategies as st

import hankelbit as hb

PAPER = hb.LinearArray.paper()
PAPER_ANGLES = np.array([-57.0, -34.0])
METHODS = ("ml", "iht", "svt")

generators = st.integers(0, 2**32 - 1).map(np.random.default_rng)
scales = st.integers(-12, 12).map(lambda exponent: 10.0**exponent)


def gaussian(rng, *shape):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def assert_close(actual, expected, tolerance, scale=None):
    assert actual.shape == expected.shape
    scale = np.linalg.norm(expected) if scale is None else scale
    assert np.linalg.norm(actual - expected) <= tolerance * scale


def paper_bits(seed=0, batch=None, **options):
    rng = np.random.default_rng(seed)
    x = hb.simulate(PAPER, PAPER_ANGLES, 20, batch=batch, rng=rng)
    return hb.quantize(x, PAPER, rng=rng, **options)
