"""Takes the harmonics that a one-bit converter leaves out of a frame's cells.

A comparator acts on I and Q alone, so echoes with the phases a and b leave small ones with the
phases m·a + n·b. Those lie at the same sum of the echoes' bins, and have that phase, up to its
sign, in every channel. A real target in such a cell has the phases of its own direction.
"""

import numpy as np

from hankelbit._checks import Array
from hankelbit.radar.cells import Cells

# The orders 4k + 1 of a symmetric comparator, down to −30 dB, and the lowest that an offset adds.
OWN_ORDERS = (*range(-31, 0, 4), *range(5, 34, 4), -1, 2, -2, 3)
MIXED_ORDERS = ((2, -1), (-2, -1))  # of third order, for each ordered pair
MOST_PARENTS = 3
PARENT_RANGE_DB = 12  # the harmonics of a weaker echo are lost in the strongest one's dither
# A square wave's harmonic of order n is 1/n, and no converter does worse. This allows for noise.
MARGIN_DB = 1
NEAR_BINS = 1.0
# Of the squared snapshot with the squared pattern. A harmonic at the detection level has about 0.5,
# and a target in another direction about 1/√channels.
LEAST_COHERENCE = 0.4


def without_harmonics(
    cells: Cells, shape: tuple[int, ...], corrections: Array, bias_bins: float
) -> Cells:
    """`corrections` has been applied to each channel, and `bias_bins` taken from each range."""
    if len(cells.snr_db) < 2:
        return cells
    raw = cells.snapshots / corrections.ravel()
    power = np.sum(np.abs(raw) ** 2, axis=1, dtype=float)
    level = 10 * np.log10(power)
    parents = np.argsort(-level)[:MOST_PARENTS]
    parents = parents[level[parents] > level.max() - PARENT_RANGE_DB]
    each = np.eye(len(parents))
    orders = [order * one for one in each for order in OWN_ORDERS]
    orders += [m * a + n * b for a in each for b in each if (a != b).any() for m, n in MIXED_ORDERS]

    sizes = np.array([shape[0], shape[-1]])
    places = np.column_stack([cells.doppler, cells.distance + bias_bins])
    apart = (places[:, None] - orders @ places[parents] + sizes / 2) % sizes - sizes / 2
    patterns = np.exp(-2j * (orders @ np.angle(raw[parents])))
    coherence = np.abs(raw.astype(complex) ** 2 @ patterns.T) / power[:, None]
    drop_db = 20 * np.log10(np.maximum(np.abs(orders).sum(axis=1), 3))
    weak_enough = level[:, None] < level.max() - drop_db + MARGIN_DB
    # The sums work both ways, so a harmonic could pass for the parent of its own parent.
    weak_enough &= level[:, None] < np.where(orders, level[parents], np.inf).min(axis=1)
    matched = (np.abs(apart) < NEAR_BINS).all(axis=-1) & (coherence > LEAST_COHERENCE)
    return cells.select(~(weak_enough & matched).any(axis=1))
