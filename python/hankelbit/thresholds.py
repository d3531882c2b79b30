"""Learns a one-bit receiver's true thresholds from its ordinary traffic."""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from hankelbit import _checks as check
from hankelbit._array.base import antenna_positions, transmitters
from hankelbit._checks import Array
from hankelbit.estimation import estimate
from hankelbit.geometry import AntennaArray
from hankelbit.onebit import OneBitData, pack, unpack

if TYPE_CHECKING:
    from hankelbit._duty_cycles import Fit

# With fewer snapshots, even a threshold at zero is uncertain by an eighth of the signal's RMS.
MIN_SNAPSHOTS = 100
# Fewer comparators cannot tell the traffic's distribution from their own offsets.
MIN_COMPARATORS = 16
# Offsets of this share of the signal's RMS already give ghosts. A batch that measures less well
# cannot vouch for the nominal thresholds.
HARMFUL_OFFSET = 0.1
# The traffic must cross thresholds this far out, as a share of the outer ones.
MIN_REACH = 0.55
# Offsets above this share of the traffic's RMS are taken for echoes that do not vary.
MAX_OFFSET = 0.7
# A mean of the samples counts as real at this many times its sampling error.
SIGNIFICANT = 4
# The chance of taking true offsets for a static echo.
ECHO_FALSE_ALARM = 1e-5
# The batch is cut into this many runs, whose scatter shows how far its snapshots are independent.
RUNS = 16
BLOCK_BITS = 2**22

STATIC = (
    "The phases of the echoes must vary between snapshots, so record moving targets, or cells from "
    "many ranges"
)


@dataclass(frozen=True, eq=False, repr=False)
class ThresholdCalibration:
    """What `calibrate_thresholds` learnt of one receiver.

    Attributes
    ----------
    thresholds
        ``(comparisons,)``, complex: the true thresholds, in the units of the nominal ones. That of
        a stuck comparator lies just beyond the traffic, where its constant bit is true.
    stuck
        ``(comparisons,)``, boolean: whether the I or the Q comparator hardly ever changed, although
        the traffic crossed its threshold. ``np.flatnonzero(stuck)`` lists them.
    nominal
        ``(comparisons,)``, complex: the thresholds that the batch stated.
    channel
        ``(comparisons,)``: the channel that each comparison looks at.
    """

    thresholds: Array
    stuck: Array
    nominal: Array
    channel: Array

    def apply(self, bits: OneBitData) -> OneBitData:
        """The same bits with the true thresholds, and without the stuck comparisons.

        Parameters
        ----------
        bits
            A snapshot or a batch from the same receiver, with its nominal thresholds.
        """
        check.instance("bits", bits, OneBitData)
        if not np.array_equal(bits.channel, self.channel):
            raise ValueError("the bits have other comparisons than those that were calibrated")
        # The tolerance allows for thresholds that were stored in single precision.
        if bits.thresholds is None or not np.allclose(bits.thresholds, self.nominal, 1e-6, 0):
            raise ValueError(
                "the bits do not have the nominal thresholds that were calibrated; they come from "
                "another dither, or are calibrated already"
            )
        kept, packed = ~self.stuck, bits.packed
        if not kept.all():
            packed = pack(unpack(packed, kept.size)[..., np.repeat(kept, 2)])
        thresholds = self.thresholds[kept].astype(bits.thresholds.dtype)
        return OneBitData.from_packed(
            bits.array, self.channel[kept], packed, thresholds, bits.delta
        )

    def __repr__(self) -> str:
        moves = np.abs(self.thresholds - self.nominal)[~self.stuck]
        stuck = np.flatnonzero(self.stuck)
        names = ", ".join(map(str, stuck[:8])) + ", ..." * (stuck.size > 8)
        return (
            f"<ThresholdCalibration: {self.stuck.size} comparisons, offsets of "
            f"{np.sqrt(np.mean(moves**2) / 2):.2g} RMS, "
            + (f"{stuck.size} stuck: {names}>" if stuck.size else "none stuck>")
        )


def calibrate_thresholds(batch: OneBitData) -> ThresholdCalibration:
    """Learn the comparators' true thresholds from how often each is high in ordinary traffic.

    The targets need not be known, and the traffic need not be Gaussian. Its phases must vary, and
    it must be about as strong as the dither expects. Offsets are corrected only as far as the batch
    shows them, so good thresholds stay as they are. The channels' gains are allowed for, but not
    corrected.

    Parameters
    ----------
    batch
        Snapshots that share their nominal thresholds: at least 100, and better 1,000.

    Returns
    -------
    ThresholdCalibration
        The ``thresholds`` and the ``stuck`` comparisons. Its ``apply`` corrects new bits.

    Raises
    ------
    ValueError
        If the batch cannot tell the thresholds. The message names the cause.

    Examples
    --------
    Every comparator of this receiver switches 0.2 too high:

    >>> import hankelbit as hb
    >>> array, rng = hb.LinearArray.paper(), np.random.default_rng(0)
    >>> x = rng.normal(size=(2000, 48, 2)) @ [1, 1j] - (0.2 + 0.2j)
    >>> bits = hb.quantize(x, array, "stratified", comparisons=8, delta="auto", shared=True, rng=1)
    >>> calibrate_thresholds(bits)
    <ThresholdCalibration: 384 comparisons, offsets of 0.2 RMS, none stuck>
    """
    # Imported here, so that `import hankelbit` does not load SciPy.
    from hankelbit._duty_cycles import BRIDGE_TERMS, MIN_COUNT, OffsetModel

    nominal = _shared_thresholds(batch)
    parts = np.column_stack([nominal.real, nominal.imag]).astype(np.float64)
    unit = np.abs(parts).max()
    channels, row, rung = _rungs(batch.channel)
    shape = (channels.size, 2, int(rung.max()) + 1)
    check.within_limit("the calibration's work space", int(np.prod(shape)) * 16 * BRIDGE_TERMS)

    def padded(values: Array) -> Array:
        full = np.zeros(shape, values.dtype)
        full[row, :, rung] = values
        return full

    snapshots = len(batch.packed)
    high, independent = _count(batch)
    measured = np.minimum(high, snapshots - high) * independent >= MIN_COUNT * snapshots
    _check_traffic(parts, high / snapshots, independent)
    if np.count_nonzero(measured) < MIN_COMPARATORS / 2:
        raise ValueError(
            "too little signal: hardly any comparator changes often enough. Raise the gain, or "
            "record more snapshots with targets"
        )
    present, gains = padded(np.ones(parts.shape, bool)), np.abs(batch.array.gains[channels])
    fit = OffsetModel(
        padded(parts / unit), padded(high), present, gains, snapshots, independent
    ).fit()
    _check_fit(fit, present & ~fit.stuck, float(np.std(parts[measured])) / unit, snapshots)
    offsets = fit.offsets - _static_echoes(fit, batch.array, channels, independent)[..., None]

    beyond = unit * fit.reach[row, 0] * np.where(2 * high > snapshots, -1, 1)
    stuck = fit.stuck[row, :, rung]
    learnt = np.where(stuck, beyond, parts + unit * offsets[row, :, rung])
    thresholds = (learnt @ [1, 1j]).astype(nominal.dtype)
    return ThresholdCalibration(
        check.read_only(thresholds),
        check.read_only(stuck[:, 0] | stuck[:, 1]),
        nominal,
        batch.channel,
    )


def _shared_thresholds(batch: OneBitData) -> Array:
    check.instance("batch", batch, OneBitData)
    if batch.thresholds is None:
        raise ValueError("the batch has no thresholds; give the nominal ones, which set the scale")
    snapshots = len(np.atleast_2d(batch.packed))
    if snapshots < MIN_SNAPSHOTS:
        raise ValueError(
            f"too few snapshots to improve on the nominal thresholds: got {snapshots}, but need "
            f"at least {MIN_SNAPSHOTS}, and better 1,000"
        )
    rows = np.atleast_2d(batch.thresholds)
    if (rows != rows[0]).any():
        raise ValueError(
            "the thresholds differ between snapshots, but a duty cycle needs a fixed one; give a "
            "batch with shared thresholds, as from quantize(..., shared=True)"
        )
    nominal = check.read_only(rows[0].copy())
    if (nominal == nominal[0]).all():
        raise ValueError(
            "there is no dither: all comparisons have the same threshold, so nothing sets the "
            "scale of the offsets"
        )
    if 2 * nominal.size < MIN_COMPARATORS:
        raise ValueError(
            f"too few comparisons to learn the traffic's distribution: got {nominal.size}, but "
            f"need at least {MIN_COMPARATORS // 2}"
        )
    return nominal


def _rungs(channel: Array) -> tuple[Array, Array, Array]:
    """The compared channels, and each comparison's index among them and within its channel."""
    channels, row, counts = np.unique(channel, return_inverse=True, return_counts=True)
    rung = np.empty_like(row)
    rung[np.argsort(row, kind="stable")] = np.arange(row.size)
    return channels, row, rung - (np.cumsum(counts) - counts)[row]


def _count(batch: OneBitData) -> tuple[Array, float]:
    """Each comparator's high outputs, ``(comparisons, 2)``, and the independent snapshots.

    The latter come from the method of batch means, on the number of high comparators in each I and
    Q. That number follows the sample itself, and hardly its power.
    """
    size, snapshots = batch.channel.size, len(batch.packed)
    order = np.argsort(batch.channel, kind="stable")
    starts = np.flatnonzero(np.diff(batch.channel[order], prepend=-1))
    high, sums, squares = np.zeros((size, 2), np.int64), np.zeros((RUNS, starts.size, 2)), 0.0
    runs = np.array_split(batch.packed, RUNS)
    for run, total in zip(runs, sums, strict=True):
        for block in np.array_split(run, min(len(run), len(run) * size // BLOCK_BITS + 1)):
            bits = unpack(block, size).reshape(len(block), size, 2)
            high += bits.sum(axis=0, dtype=np.int64)
            codes = np.add.reduceat(bits[:, order], starts, axis=1, dtype=np.float64)
            total += codes.sum(axis=0)
            squares += np.vdot(codes, codes)
    of_mean = np.sum(sums.sum(axis=0) ** 2) / snapshots
    between = (np.sum(sums.T**2 / [len(run) for run in runs]) - of_mean) / (RUNS - 1)
    overall = (squares - of_mean) / (snapshots - 1)
    # Where the snapshots are independent, the two variances differ by up to half from chance.
    independent = snapshots * overall / between if between > 1.5 * overall > 0 else snapshots
    # Each turn of an echo's phase gives more patterns than there are changing comparators. Far
    # fewer mean that snapshots are repeated.
    patterns = len({row.tobytes() for row in batch.packed[:: snapshots // 2**16 + 1]})
    if 1 < patterns < min(np.count_nonzero(high % snapshots) / 4, 2**14):
        independent = min(independent, patterns)
    return high, float(independent)


def _check_traffic(nominal: Array, duty: Array, independent: float) -> None:
    """Refuses what the duty cycles show without a fit."""
    distance, crossed = np.abs(nominal), (duty > 0) & (duty < 1)
    outer = np.quantile(distance, 0.9)
    # Traffic with a mean of zero is mostly below a positive threshold, and above a negative one.
    far = distance >= np.median(distance[distance > 0])
    contrary = np.mean(((duty - 0.5) * nominal)[far] > 0)
    if crossed.mean() < 0.5 and contrary > 0.1:
        raise ValueError(f"the scene is static: most comparators never change. {STATIC}")
    reach = np.quantile(distance[crossed], 0.9) if crossed.any() else 0
    if reach < MIN_REACH * outer or not crossed.any():
        raise ValueError(
            f"too little signal to cross the outer thresholds: it reaches about ±{reach:.2g}, and "
            f"they lie at ±{outer:.2g}. Raise the gain, or record stronger targets, whose phases "
            "vary"
        )
    if independent < MIN_SNAPSHOTS:
        raise ValueError(
            f"the scene is nearly static: its snapshots count as only {independent:.0f} "
            f"independent ones, which is too few. {STATIC}"
        )
    if np.ptp(duty[crossed]) == 0 or np.corrcoef(nominal[crossed], duty[crossed])[0, 1] > -0.5:
        raise ValueError(
            "the duty cycles do not fall as the nominal thresholds rise. Either the bits are "
            "inverted or in another order, or the dither is too narrow for the signal and the "
            "offsets, or the scene is static"
        )


def _check_fit(fit: Fit, sound: Array, dither_rms: float, snapshots: int) -> None:
    # Where most snapshots are nearly empty, the dither shows the level of those that matter.
    level = max(fit.signal_rms, dither_rms)
    offset, error = np.sqrt(np.mean(fit.offsets[sound] ** 2)) / level, fit.sampling_error / level
    if offset > MAX_OFFSET:
        raise ValueError(
            f"the scene is static, or has too little signal: the offsets would be {offset:.1f} "
            f"times the part that varies. {STATIC}"
        )
    if error > max(offset, HARMFUL_OFFSET):
        raise ValueError(
            f"too few snapshots to improve on the nominal thresholds: these {snapshots} tell each "
            f"only to {error:.0%} of the signal's RMS, and show no offsets that large. Record "
            f"{4 * snapshots * (error / HARMFUL_OFFSET) ** 2:,.0f} or more"
        )


def _static_echoes(fit: Fit, array: AntennaArray, channels: Array, independent: float) -> Array:
    """``(channels, 2)``: the plane waves among the offsets, which belong to the traffic's mean.

    To correct them would add a ghost to every later snapshot. A wave too strong for the mean of
    varying phases is refused, since a scene that has one is likely to hide more.
    """
    none = np.zeros_like(fit.shared)
    try:
        array = array.select(channels)
    except ValueError:
        return none  # The compared channels do not form an array.
    # True offsets can be the same on all channels, or on all those of one receiver. The search
    # sees only what such offsets cannot explain.
    receiver = np.unique(antenna_positions(array)[1], axis=0, return_inverse=True)[1].ravel()
    if transmitters(array) is None or receiver.max() + 1 == len(array):
        receiver = np.zeros_like(receiver)
    members = receiver == np.arange(receiver.max() + 1)[:, None]

    def unexplained(values: Array) -> Array:
        return np.asarray(values - (values @ members.T / members.sum(axis=1))[..., receiver])

    means = unexplained(fit.shared @ [1, 1j])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = estimate(means, array=array, false_alarm=ECHO_FALSE_ALARM)
    waves = array.steering(found.azimuth_deg, np.nan_to_num(found.elevation_deg))
    seen = np.linalg.norm(unexplained(waves), axis=1) ** 2 > np.linalg.norm(waves, axis=1) ** 2 / 2
    if not seen.any():
        return none
    amplitudes = np.linalg.lstsq(unexplained(waves[seen]).T, means, rcond=None)[0]
    sizes = np.abs(amplitudes) * np.median(np.abs(waves[seen]), axis=1)
    if sizes.max() > SIGNIFICANT * fit.signal_rms * np.sqrt(2 / independent):
        raise ValueError(
            f"the scene has a static echo at {found.azimuth_deg[seen][sizes.argmax()]:.0f}°, which "
            f"would pass for offsets. {STATIC}"
        )
    echoes = amplitudes @ waves[seen]
    return np.column_stack([echoes.real, echoes.imag])
