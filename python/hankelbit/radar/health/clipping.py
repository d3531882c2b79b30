"""Finds a converter's rails in the data, whatever its bits or the scale of the cube.

The highest value of a frame is a rail if far more samples lie on it than on the levels just below,
and if those samples are really different ones: the other of I and Q varies among them.
"""

from typing import NamedTuple

import numpy as np

from hankelbit._checks import Array

# Fewer clipped values do no harm, and could be a chance tie.
MIN_ON_RAIL = 8
# A rounded tone has at most 2.4 times as many samples on its top level as on the next.
PILE_UP = 4
LEVELS_BELOW = 4
# Data with fewer levels from zero to the top are coarsely quantised, and not clipped.
MIN_STEPS = 16
# A value's partner is the other of its I and Q. A noise-free frame repeats its crest with the same
# few partners, so clipping needs this many that differ by this share of the top value.
MIN_PARTNERS, PARTNER_STEP = 4, 0.01
EXAMINED_VALUES = 2**15


class Rails(NamedTuple):
    """The levels at which the converter clips. A side that does not clip is infinite."""

    low: float
    high: float

    def __bool__(self) -> bool:
        return self.low > -np.inf or self.high < np.inf


def find_rails(samples: Array, highest: Array, lowest: Array) -> Rails:
    """`highest` and `lowest` hold the extremes of each chirp of each receiver."""
    rows = samples.reshape(-1, samples.shape[-1])
    low, high = -_rail(rows, -lowest.ravel(), -1), _rail(rows, highest.ravel(), 1)
    # A converter that clips on one side also does on the other, however seldom.
    if high < np.inf and lowest.min() <= -high:
        low = float(lowest.min())
    if low > -np.inf and highest.max() >= -low * (1 - 1 / MIN_STEPS**2):
        high = float(highest.max())
    return Rails(low, high)


def _rail(rows: Array, tops: Array, sign: int) -> float:
    top = float(tops.max())
    reaching = np.flatnonzero(tops == top)
    # A top value that only one chirp of one receiver reaches is a burst, and not a rail.
    if top <= 0 or (reaching.size == 1 and len(rows) > 1):
        return np.inf
    stride = -(-reaching.size * 2 * rows.shape[1] // EXAMINED_VALUES)
    values = sign * rows[reaching[::stride]].view(np.float32).ravel()
    on_top = np.flatnonzero(values == top)
    partners = np.unique(np.round(values[on_top ^ 1] / (PARTNER_STEP * top)))
    if on_top.size < MIN_ON_RAIL or partners.size < MIN_PARTNERS:
        return np.inf
    levels, counts = np.unique(values, return_counts=True)
    if levels.size < 2 * MIN_STEPS:
        return np.inf
    # The rows were chosen for reaching the top, so one sample in each of them is no evidence.
    surplus = on_top.size - reaching[::stride].size * (reaching.size < MIN_ON_RAIL)
    return top if surplus > PILE_UP * counts[-1 - LEVELS_BELOW : -1].mean() else np.inf
