"""A frame as a one-bit radar delivers it, and the samples that it stands for."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from hankelbit import _checks as check
from hankelbit._backend import core
from hankelbit._checks import Array
from hankelbit.onebit import pack_signs
from hankelbit.radar.hardware.sensor import MAX_FRAME_SAMPLES

Decoder = Literal["likelihood", "linear"]
DECODERS = ("likelihood", "linear")

LARGEST_THRESHOLD = 1e15  # its square must stay finite in single precision


class OneBitFrame:
    """One comparison of each I and each Q of a frame. Immutable.

    Parameters
    ----------
    signs
        ``(loops, chirps, receivers, samples)``, or with the middle two axes merged. Each is ±1±1j:
        + where I or Q was above its threshold.
    thresholds
        Complex, in the units of the samples, and broadcast against `signs`: one a sample, a chirp
        or a channel, or 0. An unknown constant offset of each comparator does no harm; it appears
        at range 0.

    Examples
    --------
    >>> bits = OneBitFrame(np.full((4, 1, 2, 8), 1 - 1j), thresholds=0)
    >>> bits.shape, bin(bits.packed[0])
    ((4, 1, 2, 8), '0b1010101')
    """

    __slots__ = ("_packed", "_shape", "_thresholds")

    def __init__(self, signs: ArrayLike, thresholds: ArrayLike = 0) -> None:
        values = check.numeric("signs", signs)
        self._fill(values.shape, thresholds)
        self._packed = check.read_only(pack_signs(values, flat=True))

    @classmethod
    def from_packed(
        cls,
        packed: ArrayLike | bytes,
        shape: Sequence[int],
        thresholds: ArrayLike = 0,
        *,
        bitorder: Literal["little", "big"] = "little",
    ) -> OneBitFrame:
        """From bits as hardware delivers them.

        Parameters
        ----------
        packed
            Bytes or uint8, four samples a byte: the samples in C order, each as its I bit, then its
            Q bit. A set bit is +1.
        shape
            ``(loops, chirps, receivers, samples)``, or with the middle two axes merged.
        thresholds
            As in `OneBitFrame`.
        bitorder
            ``"little"`` if a byte starts at its least significant bit, ``"big"`` if at its most.
        """
        frame = cls.__new__(cls)
        frame._fill(tuple(check.integer("shape", n, 1) for n in shape), thresholds)
        raw = (
            np.frombuffer(packed, np.uint8)
            if isinstance(packed, (bytes, bytearray, memoryview))
            else check.numeric("packed", packed)
        )
        if raw.dtype != np.uint8:
            raise TypeError(f"packed must be bytes or a uint8 array, got {raw.dtype}")
        if raw.size != (expected := packed_size(frame.shape)):
            raise ValueError(f"packed has {raw.size:,} bytes, but {frame.shape} needs {expected:,}")
        if check.one_of("bitorder", bitorder, ("little", "big")) == "big":
            raw = np.packbits(np.unpackbits(raw), bitorder="little")
        frame._packed = check.read_only(raw.flatten())
        return frame

    def _fill(self, shape: tuple[int, ...], thresholds: ArrayLike) -> None:
        if len(shape) not in (3, 4) or 0 in shape:
            raise ValueError(f"a frame has loops, chirps, receivers and samples; got shape {shape}")
        check.within_limit("a frame", math.prod(shape), MAX_FRAME_SAMPLES)
        levels = check.numeric("thresholds", thresholds)
        if levels.dtype.kind != "c" and levels.any():
            raise TypeError("thresholds must be complex, with a level for I and one for Q")
        padded = (1,) * (len(shape) - levels.ndim) + levels.shape
        if len(padded) > len(shape) or any(
            n not in (1, m) for n, m in zip(padded, shape, strict=True)
        ):
            raise ValueError(f"thresholds of shape {levels.shape} do not broadcast to {shape}")
        with np.errstate(over="ignore"):
            levels = np.array(levels, np.complex64, order="C").reshape(padded)
        parts = levels.view(np.float32)
        if not max(parts.max(), -parts.min()) < LARGEST_THRESHOLD:
            raise ValueError(f"thresholds must be finite, and below {LARGEST_THRESHOLD:g}")
        self._shape, self._thresholds = shape, check.read_only(levels)

    @property
    def shape(self) -> tuple[int, ...]:
        """``(loops, chirps, receivers, samples)``, or with the middle two axes merged, as given."""
        return self._shape

    @property
    def thresholds(self) -> Array:
        """complex64, with as many axes as the frame."""
        return self._thresholds

    @property
    def packed(self) -> Array:
        """uint8, ``(bytes,)``, as `from_packed` takes it by default."""
        return self._packed

    @property
    def signs(self) -> Array:
        """complex64, of the frame's shape, each ±1±1j."""
        return np.asarray(
            _SIGNS.take(self._packed, axis=0).ravel()[: math.prod(self._shape)]
        ).reshape(self._shape)

    def __repr__(self) -> str:
        return f"<OneBitFrame: {self._shape}, thresholds {self._thresholds.shape}>"


# The four samples of each byte.
_SIGNS = (
    2
    * np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1, bitorder="little").astype(
        np.float32
    )
    - 1
).view(np.complex64)


def packed_size(shape: Sequence[int]) -> int:
    return (math.prod(shape) + 3) // 4


def decode(bits: OneBitFrame, method: Decoder = "likelihood") -> Array:
    """The samples that a one-bit frame stands for.

    Without a dither the result has no scale, and strong echoes leave some harmonics.

    Parameters
    ----------
    bits
        The signs and their thresholds.
    method
        ``"likelihood"`` finds the few strong echoes, and so learns from each sign far more than the
        sign alone says. ``"linear"`` takes each threshold ± Δ/2, which is much faster but noisier,
        and needs thresholds spread evenly over all that the samples reach, ±Δ/2.

    Returns
    -------
    ndarray
        complex64, ``(loops, chirps, receivers, samples)`` as ``bits.shape``, in the units of the
        thresholds.

    Examples
    --------
    >>> tone = np.exp(2j * np.pi * 0.25 * np.arange(64)) * np.ones((32, 2, 4, 1))
    >>> levels = np.random.default_rng(0).uniform(-1.5, 1.5, (32, 2, 4, 128))
    >>> bits = OneBitFrame(np.sign(tone.view(float) - levels).view(complex), levels.view(complex))
    >>> round(float(np.mean(decode(bits) / tone).real), 1)
    1.0
    """
    check.instance("bits", bits, OneBitFrame)
    linear = check.one_of("method", method, DECODERS) == "linear"
    frame = np.empty(_four_axes(bits.shape), np.complex64)
    core.decode(
        bits.packed, bits.thresholds.reshape(_four_axes(bits.thresholds.shape)), linear, frame
    )
    return frame.reshape(bits.shape)


def thresholds_for(bits: OneBitFrame, shape: tuple[int, ...]) -> Array:
    """The thresholds with a frame's four axes, even if their chirps and receivers were merged."""
    sides = bits.thresholds.shape
    if len(sides) == 3 and sides[1] > 1:
        sides = sides[0], *shape[1:3], sides[2]
    return bits.thresholds.reshape(_four_axes(sides))


def _four_axes(shape: tuple[int, ...]) -> tuple[int, ...]:
    return shape if len(shape) == 4 else (shape[0], 1, *shape[1:])
