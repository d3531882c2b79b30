"""Dithered quantisers."""

import math
import warnings
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from hankelbit import _checks as check
from hankelbit._array.base import transmitters
from hankelbit._backend import core
from hankelbit._checks import Array, Seed
from hankelbit._layout import Layout, hankel_channels
from hankelbit.geometry import AntennaArray, check_array
from hankelbit.onebit import OneBitData, adopt, pack

Dither = Literal["hankel", "uniform", "stratified"]
DITHERS = ("hankel", "uniform", "stratified")

# A single threshold does best within ±1 RMS. The best half-width grows by this many RMS each time
# that the number of thresholds grows by a factor of e.
WIDTH_PER_LOG = 0.35
# Samples are compared in blocks of this size, so that the temporary arrays stay in the cache.
BLOCK_BYTES = 2**18


class ClippingWarning(UserWarning):
    """Samples lie beyond the range of the dither, ±delta/2."""


def quantize(
    x: ArrayLike,
    array: AntennaArray,
    dither: Dither = "hankel",
    *,
    comparisons: int | None = None,
    delta: float | Literal["auto"] | None = None,
    shared: bool = False,
    rng: Seed = None,
) -> OneBitData:
    """Compare each channel's I and Q with random thresholds, and keep only the signs.

    Parameters
    ----------
    x
        Complex samples, ``(channels,)`` or ``(batch, channels)``.
    array
        The antennas that received them.
    dither
        How the thresholds are drawn:

        - ``"hankel"``: the paper's, one uniform threshold per entry of the Hankel matrix, or of a
          plane's block Hankel matrix. Only an array on a grid has one.
        - ``"uniform"``: `comparisons` independent thresholds per channel.
        - ``"stratified"``: an even ladder of `comparisons` thresholds with a random offset.
    comparisons
        How many thresholds each channel is compared with, 1 by default. Each gives two bits, for I
        and for Q. The Hankel dither fixes its own number.
    delta
        The dither's full width, in the units of `x`. By default twice the largest I or Q in all of
        `x`. ``"auto"`` is recommended for the default estimator: it follows the RMS of `x` and the
        number of comparisons, as a gain control could, and so does not waste few thresholds on rare
        large samples. The paper's dither must hold every sample, so there it is the default width.
    shared
        Use the same thresholds for every snapshot of a batch.
    rng
        A seed or a generator for the thresholds.

    Returns
    -------
    OneBitData
        The signs with their thresholds, for one snapshot or the batch.

    Warns
    -----
    ClippingWarning
        If a sample lies beyond ±delta/2, for a `delta` given as a number.

    Examples
    --------
    >>> import hankelbit as hb
    >>> array = hb.LinearArray.paper()
    >>> quantize(array.steering(10), array, "stratified", comparisons=8, delta=4, rng=0)
    <OneBitData: 1 snapshot, 384 comparisons, delta 4, thresholds known>
    """
    check_array(array)
    samples = check.numeric("x", x, [1, 2])
    samples = np.asarray(samples, check.complex_dtype(samples), order="C")
    check.per_channel("x", samples, array.n_channels)
    tx = transmitters(array)
    layout = _layout(
        array,
        None if tx is None else tx.tobytes(),
        check.one_of("dither", dither, DITHERS),
        _per_channel(dither, comparisons),
    )
    channel = layout.channel
    check.within_limit("the comparisons", samples.size // array.n_channels * channel.size)
    rungs = None if dither == "hankel" else channel.size // array.n_channels
    width = _dither_width(samples, delta, rungs)

    ladder = rungs if dither == "stratified" else None
    draw = partial(_draw, rungs=ladder, width=width, generator=np.random.default_rng(rng))
    packed, thresholds = _compare(np.atleast_2d(samples), channel, shared, draw)
    if samples.ndim == 1:
        return adopt(layout, packed[0], thresholds[0], width)
    return adopt(layout, packed, thresholds[0] if shared else thresholds, width)


def quantize_uniform(x: ArrayLike, delta: float, *, rng: Seed = None) -> Array:
    """The paper's multi-bit quantiser ``Δ·(⌊(x + τ)/Δ⌋ + ½)``, τ uniform within ±Δ/2.

    It is unbiased, acts on I and Q separately, and gives only ±Δ/2 where ``|x| ≤ Δ/2``.

    Parameters
    ----------
    x
        Real or complex, of any shape.
    delta
        The step Δ, in the units of `x`.
    rng
        A seed or a generator for the dither τ.

    Returns
    -------
    ndarray
        Shaped like `x`, and real if `x` is.

    Examples
    --------
    >>> quantize_uniform([0.2, -0.4, 3.3], 1.0, rng=0)
    array([ 0.5, -0.5,  2.5])
    """
    values = check.finite("x", check.numeric("x", x))
    width = check.positive("delta", delta)
    generator = np.random.default_rng(rng)

    def levels(part: Array) -> Array:
        dither = generator.uniform(-width / 2, width / 2, part.shape)
        return np.asarray(width * (np.floor((part + dither) / width) + 0.5))

    dtype = check.complex_dtype(values)
    if values.dtype.kind == "c":
        return np.asarray(levels(values.real) + 1j * levels(values.imag), dtype)
    return levels(values).astype(np.finfo(dtype).dtype)


def _per_channel(dither: str, comparisons: int | None) -> int:
    if dither == "hankel" and comparisons is not None:
        raise ValueError("comparisons is for the 'uniform' and 'stratified' dithers only")
    return check.integer("comparisons", 1 if comparisons is None else comparisons, 1)


@lru_cache(maxsize=4)
def _layout(array: AntennaArray, tx_positions: bytes | None, dither: str, count: int) -> Layout:
    """The transmitters are in the key, because ideal arrays compare equal without them."""
    if dither == "hankel":
        return Layout(array, hankel_channels(array))
    check.within_limit("one snapshot's comparisons", count * len(array), core.MAX_COMPARISONS)
    return Layout(array, np.repeat(np.arange(array.n_channels), count))


def _compare(
    rows: Array, channel: Array, shared: bool, draw: Callable[[Array], None]
) -> tuple[Array, Array]:
    """The packed signs and the thresholds. A shared dither has a single row of thresholds."""
    thresholds = np.empty((1 if shared else len(rows), channel.size), rows.dtype)
    packed = np.empty((len(rows), (channel.size + 3) // 4), np.uint8)
    parts = thresholds.view(rows.real.dtype)
    starts = np.flatnonzero(np.diff(channel, prepend=-1))
    runs, lengths = channel[starts], np.diff(starts, append=channel.size)
    if shared:
        draw(parts)
    height = max(1, BLOCK_BYTES // (channel.size * rows.itemsize))
    for first in range(0, len(rows), height):
        block = slice(first, first + height)
        if not shared:
            draw(parts[block])
        compared = np.repeat(rows[block, runs], lengths, axis=1).view(parts.dtype)
        packed[block] = pack(compared > (parts if shared else parts[block]))
    return packed, thresholds


def _draw(parts: Array, rungs: int | None, width: float, generator: np.random.Generator) -> None:
    """Fills ``(snapshots, 2 · comparisons)`` thresholds: independent, or ladders of `rungs`."""
    if rungs is None:
        fractions = generator.random(parts.shape)
    else:
        offsets = generator.random((len(parts), parts.shape[1] // (2 * rungs), 1, 2))
        fractions = (np.arange(rungs)[:, None] + offsets).reshape(parts.shape)
        fractions /= rungs
    fractions -= 0.5
    np.multiply(fractions, width, out=parts, casting="same_kind")


def auto_half_width(rms: Any, comparisons: int) -> Any:
    """The dither's half-width Δ/2 for I and Q of this RMS.

    It grows with the number of comparisons, as the best range of a uniform quantiser does.
    """
    return rms * (1 + WIDTH_PER_LOG * math.log(comparisons))


def _dither_width(samples: Array, delta: float | str | None, comparisons: int | None) -> float:
    parts = samples.view(samples.real.dtype).ravel()
    peak = float(max(parts.max(initial=0), -parts.min(initial=0)))
    # Any NaN or inf shows in the maximum or the minimum, and those need no temporary array.
    if not math.isfinite(peak):
        check.finite("x", samples)
    length = BLOCK_BYTES // samples.itemsize
    blocks = (parts[k : k + length] for k in range(0, parts.size, length))
    if delta is None or isinstance(delta, str):
        if delta not in (None, "auto"):
            raise ValueError(f"delta must be a number or 'auto', got {delta!r}")
        if peak == 0:
            raise ValueError("x is empty or all zeros, so it has no dynamic range; give delta")
        if delta is None or comparisons is None:
            return 2 * peak
        rms = peak * math.sqrt(
            sum(float(np.square(block / peak).sum()) for block in blocks) / parts.size
        )
        return float(2 * auto_half_width(rms, comparisons))
    width = check.positive("delta", delta)
    if peak > width / 2:
        clipped = sum(np.count_nonzero(np.abs(block) > width / 2) for block in blocks)
        warnings.warn(
            f"{clipped} of {parts.size} I and Q values "
            f"exceed the dither's range ±{width / 2:g} and are clipped; the largest is {peak:g}",
            ClippingWarning,
            stacklevel=3,
        )
    return width
