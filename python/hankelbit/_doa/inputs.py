"""Checks the data and the options of an estimate, and converts them to what the core takes."""

import os
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hankelbit import _checks as check
from hankelbit._array.field_of_view import View
from hankelbit._array.grating_lobes import AmbiguityWarning, grating_lobe_warning
from hankelbit._checks import Array
from hankelbit.geometry import AntennaArray
from hankelbit.intervals import IntervalData

# These magnitudes are safe in single precision (True) and in double precision (False).
_RANGES = {True: (1e-36, 1e37), False: (1e-300, 1e300)}
# The cores are counted once, because the call takes as long as the estimate of a snapshot.
CORES = os.cpu_count() or 1

# Of the patterns of missing channels in a batch, only this many of the emptiest are checked for
# grating lobes.
MAX_PATTERNS_CHECKED = 16


def present_channels(
    data: IntervalData, array: AntennaArray, view: View
) -> tuple[AntennaArray, Array, Array]:
    """The array and the intervals' ends, without the channels that every snapshot lacks."""
    missing = np.atleast_2d(data.missing)
    if not missing.any():
        return array, data.lower, data.upper
    # A snapshot's own gaps can open grating lobes that the array does not have.
    patterns = np.unique(missing[~missing.all(axis=1)], axis=0)
    for pattern in patterns[np.argsort(-patterns.sum(axis=1))[:MAX_PATTERNS_CHECKED]]:
        try:
            left = array.select(np.flatnonzero(~pattern))
        except ValueError as error:
            raise ValueError(f"too many channels are missing: of those left, {error}") from None
        if len(patterns) > 1 and (ambiguity := grating_lobe_warning(left, view)):
            warnings.warn(f"with channels missing, {ambiguity}", AmbiguityWarning, stacklevel=3)
            break
    kept = np.flatnonzero(~missing.all(axis=0))
    if not kept.size:
        raise ValueError("every channel is missing")
    return array.select(kept), data.lower[..., kept], data.upper[..., kept]


def checked_samples(data: ArrayLike, array: AntennaArray) -> Array:
    """The samples as an array. NaN or inf gives a warning, or an error if every row has one."""
    samples = check.numeric("data", data, [1, 2])
    check.per_channel("data", samples, array.n_channels)
    if np.isfinite(samples).all():
        return samples
    bad = np.flatnonzero(~np.isfinite(samples).all(axis=-1))
    if bad.size == samples.size // array.n_channels:
        check.finite("data", samples)
    else:
        warnings.warn(
            f"{bad.size} of {len(samples)} snapshots hold NaN or inf, first row {bad[0]}; "
            "their status is 'invalid_input'",
            stacklevel=3,
        )
    return samples


def in_precision(values: Array, single: bool) -> Array:
    """The values as a contiguous complex array in single or double precision."""
    if single and values.dtype.char != "F":
        parts = np.abs([values.real, values.imag])
        peak = parts.max(initial=0, where=np.isfinite(parts))
        low, high = _RANGES[True]
        if peak and not low <= peak <= high:
            raise ValueError(f"values of magnitude {peak:g} do not fit single precision")
    return np.ascontiguousarray(values, np.complex64 if single else np.complex128)


def checked_workers(workers: int) -> int:
    if check.integer("workers", workers, -1) == 1:
        return 1
    if workers == 0:
        raise ValueError("workers must be positive, or -1 for every core")
    return CORES if workers == -1 else min(int(workers), CORES)


def checked_delta(delta: float, single: bool) -> float:
    low, high = _RANGES[single]
    if not low <= delta <= high:
        raise ValueError(f"delta must be from {low:g} to {high:g} at this precision, got {delta:g}")
    return delta


def checked_noise(noise_std: Any, data: Array, single: bool) -> Array | None:
    """The noise's standard deviation for each snapshot of `data`, or None if it is unknown."""
    if noise_std is None:
        return None
    levels = check.real_array("noise_std", noise_std, [0, 1])
    if levels.shape not in ((), data.shape[:-1]):
        raise ValueError(
            f"noise_std must be one number, or one a snapshot; got shape {levels.shape}"
        )
    low, high = _RANGES[single]
    if ((levels < low) | (levels > high)).any():
        raise ValueError(f"noise_std must be positive, from {low:g} to {high:g} at this precision")
    return np.full(data.shape[:-1] or 1, levels, np.float32 if single else np.float64)
