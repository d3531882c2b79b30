"""Checks a frame before it is trusted, and mends what can be mended.

A healthy frame costs one pass over its samples. Clipped samples, bursts and lost packets become
intervals, which the decoder refills from the strong cells.
"""

from typing import NamedTuple

import numpy as np

from hankelbit._backend import core
from hankelbit._checks import Array
from hankelbit.radar.hardware.sensor import Radar
from hankelbit.radar.health.clipping import find_rails
from hankelbit.radar.health.dead_channels import dead_channel_findings, stuck_channels
from hankelbit.radar.health.interference import find_bursts, may_hold_bursts
from hankelbit.radar.health.loud_echoes import loud_echoes
from hankelbit.radar.health.zeros import lost_samples
from hankelbit.radar.real_samples import is_real

# If bursts take more than this share of a chirp, its loud echoes cannot be fitted.
MAX_FITTED_GAP = 0.25
# The loud echoes are refitted so many times without the values whose misfit is this many times the
# chirp's mean, which is more than 3 standard deviations of noise.
REFITS, OUTLIER_OVER_MEAN = 2, 6
LARGEST_SAMPLE = 1e15  # its square, summed over a frame, must stay finite


class Mended(NamedTuple):
    samples: Array
    live: Array | None  # (chirps in a loop, receivers); None if all channels work
    findings: dict[str, str]  # warnings, by a key that stays the same from frame to frame


def mend(radar: Radar, samples: Array, overwrite: bool) -> Mended:
    """`samples` is a frame of `checked_frame`, before any calibration."""
    lost = lost_samples(samples)
    if not is_real(samples):
        return _mend(radar, samples, overwrite, lost)
    # Neighbouring samples stand in for I and Q: an echo is then two tones, and still sparse. An odd
    # sample at the end stays as it is, where the window is next to zero.
    even = np.s_[..., : samples.shape[-1] // 2 * 2]
    with np.errstate(over="ignore", invalid="ignore"):
        offset = np.median(samples[len(samples) // 2] if lost is None else samples[~lost])
        centred = samples - offset
    if lost is not None:
        centred[lost] = 0
        lost = lost[even][..., ::2] | lost[even][..., 1::2]
    pairs = np.ascontiguousarray(centred[even]).view(np.complex64)
    mended = _mend(radar, pairs, True, lost, float(offset))
    centred[even] = mended.samples.view(np.float32)
    return mended._replace(samples=centred)


def _mend(
    radar: Radar, samples: Array, overwrite: bool, lost: Array | None, offset: float | None = None
) -> Mended:
    """With an `offset`, I and Q are pairs of real samples, from which it was subtracted."""
    survey = core.survey_frame(samples.view(np.float32))
    highest, lowest = survey["highest"], survey["lowest"]
    largest = max(highest.max(), -lowest.min())
    if not (0 < largest < LARGEST_SAMPLE and np.isfinite(survey["energy"].max())):
        return Mended(samples, None, {})  # all zeros, or values that the transform will refuse

    stuck = stuck_channels(samples)
    findings = dead_channel_findings(radar, stuck)
    live = ~stuck if findings else None
    if live is not None:
        samples, overwrite = samples if overwrite else samples.copy(), True
        # A converter that is stuck at a rail is not clipping.
        samples[:, stuck] = highest[:, stuck] = lowest[:, stuck] = 0

    rails = find_rails(samples, highest, lowest)
    if lost is not None:
        # The gaps are filled first, or they would be taken for bursts.
        findings["lost packets"] = _lost_text(lost)
        samples = _without_gaps(samples, lost)
        survey = core.survey_frame(samples.view(np.float32))
    suspect = may_hold_bursts(samples, survey["peak"], survey["energy"], ~stuck)
    if not rails and not suspect:
        return Mended(samples, live, findings)

    parts = samples.view(np.float32)
    lower = np.where(parts <= rails.low, -np.inf, parts).view(np.complex64)
    upper = np.where(parts >= rails.high, np.inf, parts).view(np.complex64)
    clipped = (parts <= rails.low) | (parts >= rails.high)
    gaps = None if lost is None else np.asarray(lost.any(axis=2, keepdims=True))
    bursts = find_bursts(samples, gaps) if suspect else None
    if lost is not None:
        clipped &= ~np.repeat(lost, 2, axis=-1)
    if bursts is not None:
        findings["interference"] = _interference_text(bursts)
        _open(lower, upper, bursts)
        # Clipping within a burst is due to the burst, and gets no warning of its own.
        clipped &= ~np.repeat(bursts, 2, axis=-1)
    if clipped.any():
        rail = (offset or 0) + min(rails.high, rails.low, key=abs)
        findings["clipping"] = _clipping_text(float(clipped.mean()), rail if offset else abs(rail))
    elif bursts is None:
        return Mended(samples, live, findings)

    if lost is not None:
        _open(lower, upper, lost)
    exact = lower.view(np.float32) == upper.view(np.float32)
    loud = np.zeros(1, np.complex64)
    if clipped.any() and (bursts is None or bursts.mean(axis=-1).max() < MAX_FITTED_GAP):
        fit = loud_echoes if offset is None else _loud_real_echoes
        loud = fit(samples, exact)
        # Where the taper is low, a burst goes unseen and does no harm, except to this fit.
        for _ in range(0 if bursts is None else REFITS):
            misfit = np.abs((samples - loud).view(np.float32))
            usual = (misfit * exact).sum(axis=-1, keepdims=True) / misfit.shape[-1]
            loud = fit(samples, exact & (misfit <= OUTLIER_OVER_MEAN * usual))
    refilled = core.refill(lower - loud, upper - loud) + loud
    np.copyto(refilled.view(np.float32), parts, where=exact)
    return Mended(refilled, live, findings)


def _open(lower: Array, upper: Array, unknown: Array) -> None:
    np.copyto(lower, complex(-np.inf, -np.inf), where=unknown)
    np.copyto(upper, complex(np.inf, np.inf), where=unknown)


def _without_gaps(samples: Array, lost: Array) -> Array:
    lower, upper = samples.copy(), samples.copy()
    _open(lower, upper, lost)
    return np.where(lost, core.refill(lower, upper), samples)


def _loud_real_echoes(pairs: Array, known: Array) -> Array:
    """A real tone is a complex one whose Q is unknown, which takes half the terms of two tones."""
    with_q = np.stack([known, np.zeros_like(known)], axis=-1)
    fitted = loud_echoes(pairs.view(np.float32).astype(np.complex64), with_q)
    return fitted.real.copy().view(np.complex64)


def _clipping_text(share: float, rail: float) -> str:
    return (
        f"the converter clips: {_percent(share)} of the values lie on its rail at "
        f"{rail:g}. They were refilled from the strong echoes, but ghosts may remain. "
        "Lower the receiver's gain or the transmit power"
    )


def _lost_text(lost: Array) -> str:
    return (
        f"packets were lost: {_percent(lost.mean())} of the samples lie in long runs of zeros, as "
        "the recorder fills them in. They were refilled from the strong echoes, but ghosts may "
        "remain. Raise the DCA1000's packet delay, or record less data a second"
    )


def _interference_text(bursts: Array) -> str:
    return (
        f"interference, as from another radar, hit {_percent(bursts.any(axis=-1).mean())} of the "
        f"chirps. {_percent(bursts.mean())} of the samples were dropped and refilled from the "
        "strong echoes. Move the start frequency or the frame's timing away from the other radar's"
    )


def _percent(share: float) -> str:
    return f"{share:.0%}" if share >= 0.1 else f"{100 * share:.2g}%"
