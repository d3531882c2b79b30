"""Which channel each comparison belongs to, and the paper's arrangement of them in a matrix."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hankelbit import _checks as check
from hankelbit import hankel
from hankelbit._backend import core
from hankelbit._checks import Array
from hankelbit.geometry import LinearArray, channel_indices


class Layout:
    """An array and its comparisons, or none if unquantised. Hashable, to look up set-up work."""

    __slots__ = ("_hash", "_key", "array", "channel")

    def __init__(self, array: LinearArray, channel: ArrayLike | None) -> None:
        check.instance("array", array, LinearArray)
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

    def observed(self) -> LinearArray:
        """The array without the channels that are never compared."""
        return self.array.select(np.unique(self.channel)) if self.channel.size else self.array

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Layout) and self._key == other._key

    def __reduce__(self) -> tuple[Any, ...]:
        # Hashes of bytes differ between processes.
        return Layout, (self.array, self.channel if self.channel.size else None)


def hankel_channels(array: LinearArray) -> Array:
    """The paper's scheme: one comparison per observed Hankel entry, by rising position.

    Where channels share a position, the first of them is used.
    """
    offsets, first = np.unique(array.offsets, return_index=True)
    counts = _antidiagonal_lengths(array)[offsets]
    check.within_limit("a Hankel dither on this array", int(counts.sum()), core.MAX_COMPARISONS)
    return np.repeat(first, counts)


def hankel_entries(array: LinearArray, channel: Array) -> tuple[Array, Array]:
    """The row and column of each comparison; those of a position run from the top row down."""
    offsets = array.offsets[channel]
    counts = np.bincount(offsets, minlength=array.aperture)
    if ((counts != 0) & (counts != _antidiagonal_lengths(array))).any():
        raise ValueError("the matrix form needs one comparison per Hankel entry (dither='hankel')")
    order = np.argsort(offsets, kind="stable")
    within = np.empty_like(offsets)
    within[order] = np.arange(offsets.size) - (np.cumsum(counts) - counts)[offsets[order]]
    rows = np.maximum(offsets - hankel.shape(array.aperture)[1] + 1, 0) + within
    return rows, offsets - rows


def _antidiagonal_lengths(array: LinearArray) -> Array:
    rising = np.arange(1, array.aperture + 1)
    return np.asarray(np.minimum(rising, rising[::-1]))
