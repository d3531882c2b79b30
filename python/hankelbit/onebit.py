"""One-bit measurements as hardware delivers them."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from hankelbit import _checks as check
from hankelbit import hankel
from hankelbit._checks import Array, PathLike
from hankelbit._layout import Layout, hankel_channels, hankel_entries
from hankelbit.geometry import AntennaArray, check_array


class OneBitData:
    """Comparisons of an array's channels with thresholds, for one snapshot or a batch. Immutable.

    Parameters
    ----------
    array
        The antennas.
    channel
        ``(comparisons,)``: the channel that each comparison looks at, from 0 and in any order.
    signs
        ``(comparisons,)`` or ``(batch, comparisons)``, each ±1±1j: + where the I or Q sample was
        above the threshold.
    thresholds
        Complex, in the units of the samples: ``(comparisons,)`` or shaped like `signs`; None if
        unknown. With complex64 thresholds, or complex64 signs and no thresholds, estimation runs in
        single precision.
    delta
        The full width of the dither, whose I and Q lie within ±delta/2.

    Examples
    --------
    >>> import hankelbit as hb
    >>> array = hb.LinearArray([0, 1, 4, 6])
    >>> bits = OneBitData(array, [0, 1, 2, 3], [1 + 1j, 1 - 1j, -1 - 1j, -1 + 1j], None, 2.0)
    >>> bin(bits.packed[0])
    '0b10000111'
    """

    __slots__ = ("_delta", "_layout", "_packed", "_single", "_thresholds")

    def __init__(
        self,
        array: AntennaArray,
        channel: ArrayLike,
        signs: ArrayLike,
        thresholds: ArrayLike | None,
        delta: float,
    ) -> None:
        layout = comparison_layout(array, channel)
        values = check.complex_array("signs", signs, [1, 2])
        check.per_channel("signs", values, layout.channel.size, "comparison")
        self._fill(layout, pack_signs(values), thresholds, delta, values.dtype == np.complex64)

    @classmethod
    def from_packed(
        cls,
        array: AntennaArray,
        channel: ArrayLike,
        packed: ArrayLike | bytes,
        thresholds: ArrayLike | None,
        delta: float,
    ) -> OneBitData:
        """From bits as hardware delivers them.

        Parameters
        ----------
        array, channel, thresholds, delta
            As in `OneBitData`.
        packed
            Bytes or uint8, ``(bytes,)`` or ``(batch, bytes)``, laid out as `OneBitData.packed`.
        """
        layout = comparison_layout(array, channel)
        data = cls.__new__(cls)
        data._fill(layout, checked_packed(packed, layout).copy(), thresholds, delta, single=False)
        return data

    @classmethod
    def from_matrices(
        cls, array: AntennaArray, signs: ArrayLike, thresholds: ArrayLike | None, delta: float
    ) -> OneBitData:
        """From the paper's sign matrix R and dither matrix T, for one snapshot.

        Parameters
        ----------
        array
            The antennas, which must be on a grid.
        signs
            R, of the ``(rows, columns)`` of ``hankel.shape(array.aperture)``: ±1±1j where the array
            observes an entry, and zero elsewhere.
        thresholds
            T, complex and shaped like R; None if unknown.
        delta
            The dither's full width, in the units of the thresholds.
        """
        check_array(array)
        array.require_grid("the matrix form")
        shape = hankel.shape(array.aperture)

        def matrix(name: str, values: ArrayLike) -> Array:
            checked = check.numeric(name, values, [2])
            if checked.shape != shape:
                raise ValueError(f"{name} must have shape {shape}, got {checked.shape}")
            return checked

        sign_matrix = matrix("signs", signs)
        channel = hankel_channels(array)
        entries = hankel_entries(array, channel)
        if np.count_nonzero(sign_matrix) > np.count_nonzero(sign_matrix[entries]):
            raise ValueError("signs must be zero at the entries that the array does not observe")
        known = None if thresholds is None else matrix("thresholds", thresholds)[entries]
        return cls(array, channel, sign_matrix[entries], known, delta)

    @classmethod
    def load(cls, path: PathLike) -> OneBitData:
        """From the file at `path`, which `save` wrote, in this release or an earlier one."""
        # Imported here, so that `import hankelbit` does not load the file libraries.
        from hankelbit._files import onebit_file
        from hankelbit._files.variables import naming_file, read_variables

        with naming_file(path):
            saved = read_variables(path)
            onebit_file.check_fields(saved)
            delta = check.number("delta", saved["delta"])
            layout = comparison_layout(onebit_file.array_of(saved), saved["channel"])
            packed, single = checked_packed(saved["packed"], layout), bool(saved["single"].any())
            data = cls.__new__(cls)
            data._fill(layout, packed, saved.get("thresholds"), delta, single)
        return data

    def save(self, path: PathLike) -> None:
        """Writes a versioned, bit-packed .npz to exactly this `path`, whole or not at all.

        The file holds the array too, with its response.
        """
        fields = {
            "channel": self.channel,
            "packed": self._packed,
            "thresholds": self._thresholds,
            "thresholds_known": self._thresholds is not None,
            "delta": self._delta,
            "single": self._single,
        }
        from hankelbit._files import onebit_file

        onebit_file.write(path, self.array, fields)

    def to_matrices(self) -> tuple[Array, Array | None]:
        """The paper's matrices, zero where unobserved. The data must have the Hankel dither.

        Returns
        -------
        signs : ndarray
            R, complex: ``(rows, columns)`` or ``(batch, rows, columns)``.
        thresholds : ndarray or None
            T, likewise; it has no axis for a batch that shares it. None if unknown.
        """
        entries = hankel_entries(self.array, self.channel)
        rows, cols = hankel.shape(self.array.aperture)

        def scatter(values: Array) -> Array:
            check.within_limit("the matrices", values.size // self.channel.size * rows * cols)
            matrix = np.zeros((*values.shape[:-1], rows, cols), values.dtype)
            matrix[(..., *entries)] = values
            return matrix

        return scatter(self.signs), None if self._thresholds is None else scatter(self._thresholds)

    def _fill(
        self,
        layout: Layout,
        packed: Array,
        thresholds: ArrayLike | None,
        delta: float,
        single: bool,
    ) -> None:
        self._layout = layout
        self._packed = check.read_only(packed)
        self._thresholds = checked_thresholds(thresholds, layout, packed.shape[:-1])
        self._single = single if self._thresholds is None else self._thresholds.dtype == "F"
        self._delta = check.positive("delta", delta)

    @property
    def array(self) -> AntennaArray:
        """The antennas."""
        return self._layout.array

    @property
    def layout(self) -> Layout:
        """The array and the channels together, by which estimation looks up its set-up."""
        return self._layout

    @property
    def single(self) -> bool:
        """Whether estimation runs in single precision unless told otherwise."""
        return self._single

    @property
    def channel(self) -> Array:
        """``(comparisons,)``: the channel that each comparison looks at."""
        return self._layout.channel

    @property
    def thresholds(self) -> Array | None:
        """``(comparisons,)`` or ``(batch, comparisons)``, complex; None if unknown."""
        return self._thresholds

    @property
    def delta(self) -> float:
        """The dither's full width, in the units of the thresholds."""
        return self._delta

    @property
    def packed(self) -> Array:
        """uint8, ``(bytes,)`` or ``(batch, bytes)``, with ``ceil(comparisons / 4)`` bytes.

        Counted from the least significant bit of the first byte, bit 2k is comparison k's I and bit
        2k + 1 its Q. A set bit is +1.
        """
        return self._packed

    @property
    def signs(self) -> Array:
        """``(comparisons,)`` or ``(batch, comparisons)``, each ±1±1j."""
        bits = unpack(self._packed, self.channel.size)
        parts = bits.astype(np.float32 if self._single else np.float64) * 2 - 1
        return parts.view(check.complex_dtype(parts))

    def __repr__(self) -> str:
        snapshots = "1 snapshot" if self._packed.ndim == 1 else f"batch of {len(self._packed)}"
        return (
            f"<OneBitData: {snapshots}, {self.channel.size} comparisons, delta {self._delta:g}, "
            f"thresholds {'unknown' if self._thresholds is None else 'known'}>"
        )


def adopt(layout: Layout, packed: Array, thresholds: Array, delta: float) -> OneBitData:
    """Wraps arrays that are known to be valid, without checking or copying them."""
    data = OneBitData.__new__(OneBitData)
    data._fill(layout, packed, None, delta, thresholds.dtype == np.complex64)
    data._thresholds = check.read_only(thresholds)
    return data


def comparison_layout(array: AntennaArray, channel: ArrayLike) -> Layout:
    if channel is None:
        raise TypeError("channel must give the channel of each comparison, got None")
    return Layout(array, channel)


def pack(above: Array) -> Array:
    """Packs booleans that alternate between I and Q on the last axis into bytes."""
    return np.packbits(above, axis=-1, bitorder="little")


def unpack(packed: Array, comparisons: int) -> Array:
    """The inverse of `pack`: zeros and ones, for each comparison's I and Q in turn."""
    return np.unpackbits(packed, axis=-1, count=2 * comparisons, bitorder="little")


def pack_signs(signs: Array, flat: bool = False) -> Array:
    """Packs each row of ±1±1j into bytes. If `flat`, all rows are packed as one sequence."""
    values = np.ascontiguousarray(signs, check.complex_dtype(signs))
    parts = values.view(values.real.dtype)
    wrong = np.abs(parts) != 1
    if wrong.any():
        *row, part = np.argwhere(wrong)[0]
        index = (*row, part // 2)
        raise ValueError(
            f"signs must be ±1±1j, got {values[index]} at index {', '.join(map(str, index))}"
        )
    return pack((parts.ravel() if flat else parts) > 0)


def checked_packed(packed: ArrayLike | bytes, layout: Layout) -> Array:
    if isinstance(packed, (bytes, bytearray, memoryview)):
        packed = np.frombuffer(packed, np.uint8)
    values = check.numeric("packed", packed, [1, 2])
    if values.dtype != np.uint8:
        raise TypeError(f"packed must be bytes or a uint8 array, got {values.dtype}")
    check.per_channel("packed", values, (layout.channel.size + 3) // 4, "four comparisons")
    return values


def checked_thresholds(
    thresholds: ArrayLike | None, layout: Layout, batch_shape: tuple[int, ...]
) -> Array | None:
    if thresholds is None:
        return None
    values = check.complex_array("thresholds", thresholds, [1, 2])
    allowed = dict.fromkeys([layout.channel.shape, batch_shape + layout.channel.shape])
    if values.shape not in allowed:
        raise ValueError(
            f"thresholds must have shape {' or '.join(map(str, allowed))}, got {values.shape}"
        )
    return check.read_only(values.copy())
