"""Which channel each comparison belongs to, and the paper's arrangement of them in a matrix.

Released pickles name this module as the home of `Layout`.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hankelbit import _checks as check
from hankelbit import hankel
from hankelbit._array.base import channel_indices
from hankelbit._backend import core
from hankelbit._checks import Array
from hankelbit.geometry import AntennaArray, check_array


class Layout:
    """An array with the channel of each comparison. Unquantised data have no comparisons.

    It is hashable, so that it can be the key of a cached set-up.
    """

    __slots__ = ("_hash", "_key", "array", "channel")

    def __init__(self, array: AntennaArray, channel: ArrayLike | None) -> None:
        check_array(array)
        self.array = array
        if channel is None:
            self.channel = np.empty(0, np.int64)
        else:
            self.channel = channel_indices("channel", channel, array, core.MAX_COMPARISONS)
            if self.channel.size == 0:
                raise ValueError("channel is empty: there are no comparisons")
        check.read_only(self.channel)
        self._key = (array, self.channel.astype(np.uint16).tobytes())
        self._hash = hash(self._key)

    def observed(self) -> AntennaArray:
        """The array without the channels that are never compared."""
        return self.array.select(np.unique(self.channel)) if self.channel.size else self.array

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Layout) and self._key == other._key

    def __reduce__(self) -> tuple[Any, ...]:
        # Hashes of bytes differ between processes, so unpickling must compute the hash again.
        return Layout, (self.array, self.channel if self.channel.size else None)


def hankel_channels(array: AntennaArray) -> Array:
    """The paper's scheme: one comparison per observed Hankel entry, by rising flat position.

    Where channels share a position, the first of them is used.
    """
    array.require_grid("dither='hankel'", 'use dither="stratified", with comparisons=')
    _, first = np.unique(array.flat_offsets, return_index=True)
    counts = _antidiagonal_lengths(array)[first].prod(axis=1)
    check.within_limit("a Hankel dither on this array", int(counts.sum()), core.MAX_COMPARISONS)
    return np.repeat(first, counts)


def hankel_entries(array: AntennaArray, channel: Array) -> tuple[Array, Array]:
    """The row and column of each comparison; those of a position run from the top row down.

    On a plane, ``H[i1 * r2 + i2, j1 * c2 + j2] = x[i1 + j1, i2 + j2]``, where (r2, c2) is the shape
    of the vertical axis's own Hankel matrix.
    """
    array.require_grid("the matrix form")
    lengths = _antidiagonal_lengths(array)[channel]
    _, position, counts = np.unique(
        array.flat_offsets[channel], return_inverse=True, return_counts=True
    )
    if (counts[position] != lengths.prod(axis=1)).any():
        raise ValueError("the matrix form needs one comparison per Hankel entry (dither='hankel')")
    order = np.argsort(position, kind="stable")
    # A comparison's rank is its index among the comparisons at the same position.
    rank = np.empty_like(position)
    rank[order] = np.arange(position.size) - (np.cumsum(counts) - counts)[position[order]]
    down = (
        np.column_stack(np.divmod(rank, lengths[:, 1])) if lengths.shape[1] > 1 else rank[:, None]
    )

    heights, widths = zip(*map(hankel.shape, array.grid_shape), strict=True)
    offsets = array.offsets.reshape(len(array), -1)[channel]
    rows = np.maximum(offsets - widths + 1, 0) + down
    return (
        np.asarray(np.ravel_multi_index(tuple(rows.T), heights)),
        np.asarray(np.ravel_multi_index(tuple((offsets - rows).T), widths)),
    )


def _antidiagonal_lengths(array: AntennaArray) -> Array:
    """``(channels, axes)``: how many entries a channel fills in each axis's own Hankel matrix."""
    offsets = array.offsets.reshape(len(array), -1)
    return np.asarray(np.minimum(offsets + 1, np.subtract(array.grid_shape, offsets)))
