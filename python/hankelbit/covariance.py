"""The covariance of many snapshots of one scene."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hankelbit import _checks as check
from hankelbit._backend import core
from hankelbit._checks import Array
from hankelbit._doa.mistaken_input import holds_signs, warn_if_mistaken
from hankelbit.geometry import AntennaArray, check_array
from hankelbit.intervals import IntervalData
from hankelbit.onebit import OneBitData, pack, unpack

# These are the values of the core's enum hankelbit::Correlated.
SAMPLES, SIGNS = 0, 1
# Snapshots are accumulated in blocks of this many values, which bounds the temporary memory and the
# wait for Ctrl-C.
BLOCK_VALUES = 2**20


class Covariance:
    """The sample covariance of many snapshots, as `estimate` takes it. Immutable.

    Parameters
    ----------
    array
        The antennas: up to 1,024 channels. An estimate uses their response, and refuses one with a
        bandwidth.
    matrix
        ``(channels, channels)``, where ``matrix[i, j]`` is the mean of ``x[i] * conj(x[j])``: the
        second index is conjugated. For a batch that is ``x.T @ x.conj() / len(x)``. Its transpose
        mirrors every angle.
    n_snapshots
        How many independent snapshots went into it. It sets the error bars and the weakest source.
        Of oversampled data, count the bandwidth times the duration.
    signs
        Whether `x` was ±1±1j, with no correction since.

    Raises
    ------
    ValueError
        Unless the matrix is square, finite, Hermitian, about positive semi-definite, and of the
        array's size.

    Examples
    --------
    >>> import hankelbit as hb
    >>> array = hb.LinearArray([0, 1, 4, 6])
    >>> a = array.steering([-50, -20, 5, 30, 60])
    >>> covariance = Covariance(array, a.T @ a.conj() + np.eye(4), n_snapshots=5000)
    >>> hb.estimate(covariance).azimuth_deg.round()
    array([-50., -20.,   5.,  30.,  60.])
    """

    __slots__ = ("_array", "_distortion", "_kind", "_matrix", "_n_snapshots", "_steady")

    def __init__(
        self, array: AntennaArray, matrix: ArrayLike, n_snapshots: int, *, signs: bool = False
    ) -> None:
        size = len(_checked_array(array))
        values = check.numeric("matrix", matrix, [2])
        if values.shape[0] != values.shape[1]:
            raise ValueError(
                f"matrix must be square, got shape {values.shape}; "
                "give snapshots to Covariance.from_snapshots"
            )
        if len(values) != size:
            raise ValueError(f"matrix has shape {values.shape}, but the array has {size} channels")
        count = check.integer(
            "n_snapshots", round(check.number("n_snapshots", n_snapshots)), 1, 2**62
        )
        values = check.finite("matrix", values.astype(np.complex128))
        self._fill(array, values, count, SIGNS if signs else SAMPLES, np.empty(0), False)
        for_core(self, np.arange(size)).check(size)
        if not signs and _looks_like_signs(values, count):
            warnings.warn(
                "this looks like the covariance of signs, in which a strong source has harmonics; "
                "pass signs=True",
                stacklevel=2,
            )

    @classmethod
    def from_snapshots(
        cls,
        blocks: OneBitData | ArrayLike | Iterable[OneBitData | ArrayLike],
        array: AntennaArray | None = None,
        *,
        progress: bool = False,
    ) -> Covariance:
        """Accumulates the covariance block by block, in constant memory.

        Parameters
        ----------
        blocks
            One batch, which may be a memory map, or an iterable of batches. Each is `OneBitData`,
            or complex and ``(batch, channels)``. Plain signs are ±1±1j, or `OneBitData` with one
            threshold of zero a channel, which is the fastest.
        array
            The antennas; not needed with `OneBitData`.
        progress
            Show a progress bar on a terminal.
        """
        whole = isinstance(blocks, (OneBitData, np.ndarray)) or not isinstance(blocks, Iterable)
        if isinstance(blocks, IntervalData):
            raise TypeError("a covariance takes samples or OneBitData, but not IntervalData")
        source: Any = [blocks] if whole else blocks
        correlator, signs = None, None
        for block, first, last in _row_ranges(source, progress):
            if isinstance(block, OneBitData):
                array = block.array if array is None else array
                if block.array != array:
                    raise ValueError("array differs from the one that the OneBitData was made with")
                if correlator is None:
                    observed = _checked_array(block.layout.observed())
                    correlator, layout = core.Correlator(len(observed)), block.layout
                if signs is not None or block.layout != layout:
                    raise ValueError("all blocks must hold the same comparisons")
                _add_bits(correlator, block, slice(first, last))
                continue
            if array is None:
                raise TypeError("samples need array=")
            samples = check.numeric("data", block[first:last], [2])
            check.per_channel("data", block, len(_checked_array(array)))
            if correlator is None:
                correlator, observed, signs = (
                    core.Correlator(len(array)),
                    array,
                    holds_signs(samples),
                )
                if not signs:
                    warn_if_mistaken(samples, joint=True)
            samples = np.ascontiguousarray(samples, check.complex_dtype(samples))
            if not signs:
                correlator.add_samples(samples.T)
            elif holds_signs(samples):
                correlator.add_signs(pack(samples.view(samples.real.dtype) > 0).T)
            else:
                raise ValueError("the first snapshots are signs, but a later one is not")
        if correlator is None:
            raise ValueError("there are no snapshots")
        covariance = cls.__new__(cls)
        covariance._fill(observed, *correlator.covariance())
        return covariance

    def _fill(
        self,
        array: AntennaArray,
        matrix: Array,
        count: float,
        kind: int,
        distortion: Array,
        steady: bool,
    ) -> None:
        self._array, self._matrix = array, check.read_only(matrix.reshape(len(array), -1))
        self._n_snapshots, self._kind = int(count), kind
        self._distortion, self._steady = distortion, steady

    @property
    def array(self) -> AntennaArray:
        """The antennas, without any channel that was never compared."""
        return self._array

    @property
    def matrix(self) -> Array:
        """``(channels, channels)``, complex.

        For dithered bits, the diagonal includes their quantisation noise.
        """
        return self._matrix

    @property
    def n_snapshots(self) -> int:
        """The number of snapshots that were averaged."""
        return self._n_snapshots

    @property
    def signs(self) -> bool:
        """Whether `matrix` is that of ±1±1j."""
        return self._kind == SIGNS

    def __repr__(self) -> str:
        return f"<Covariance: {len(self._array)} channels, {self._n_snapshots:,} snapshots>"


def for_core(c: Covariance, channels: Array) -> core.SampleCovariance:
    matrix = c.matrix[np.ix_(channels, channels)].ravel()
    distortion = c._distortion[channels] if c._distortion.size else c._distortion
    return core.SampleCovariance(matrix, c.n_snapshots, c._kind, distortion, c._steady)


def _checked_array(array: AntennaArray) -> AntennaArray:
    check_array(array)
    if len(array) > core.MAX_JOINT_CHANNELS:
        raise ValueError(f"a covariance takes up to 1,024 channels, got {len(array):,}")
    return array


def _looks_like_signs(matrix: Array, n_snapshots: int) -> bool:
    """Whether each entry is a whole number of agreements between signs, over `n_snapshots`.

    A model covariance with round entries would pass too, so many distinct values are required.
    """
    power = matrix[0, 0].real
    if not power > 0 or np.ptp(matrix.diagonal().real) > 1e-6 * power:
        return False
    counts = matrix.ravel().view(float) * (n_snapshots / power)
    whole = np.abs(counts - counts.round()).max() < min(0.05, 1e-6 * n_snapshots)
    return bool(whole and np.unique(np.abs(counts.round())).size > len(matrix))


def _row_ranges(blocks: Iterable[Any], progress: bool) -> Iterator[tuple[Any, int, int]]:
    """Yields each block with successive ranges of its rows, so that no block is copied whole."""
    if progress:
        from tqdm import tqdm

        listed = isinstance(blocks, list)
        total = sum(_rows(block)[1] for block in blocks) if listed else None
        with tqdm(total=total, unit="snapshot", unit_scale=True, leave=False, disable=None) as bar:
            for block, first, last in _row_ranges(blocks, False):
                yield block, first, last
                bar.update(last - first)
        return
    for given in blocks:
        block, count, width = _rows(given)
        step = max(1, BLOCK_VALUES // max(width, 1))
        for first in range(0, count, step):
            yield block, first, min(first + step, count)


def _rows(block: Any) -> tuple[Any, int, int]:
    """The block, with its numbers of rows and of columns."""
    if isinstance(block, OneBitData):
        count, width = np.atleast_2d(block.packed).shape
        return block, count, width
    rows = np.atleast_2d(block if isinstance(block, np.ndarray) else check.numeric("data", block))
    return rows, len(rows), rows.shape[-1]


def _add_bits(correlator: core.Correlator, bits: OneBitData, rows: slice) -> None:
    packed, levels = np.atleast_2d(bits.packed)[rows], bits.thresholds
    kept, channel = np.unique(bits.channel, return_inverse=True)
    if levels is not None and kept.size == channel.size and not levels.any():
        if (np.diff(channel) < 0).any():
            flags = unpack(packed, kept.size)
            packed = pack(flags[:, np.argsort(channel.repeat(2), kind="stable")])
        correlator.add_signs(packed.T)
        return
    if levels is None:
        levels = np.empty((0, channel.size))
    levels = levels[rows] if levels.size and levels.ndim == 2 else np.atleast_2d(levels)
    correlator.add_dithered(packed.T, channel.astype(np.intc), levels.astype(complex).T, bits.delta)
