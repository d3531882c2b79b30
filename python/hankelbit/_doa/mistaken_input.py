"""Warns of input that was passed as complex samples, but looks like something else."""

import warnings

import numpy as np

from hankelbit._array.field_of_view import View
from hankelbit._array.grating_lobes import AmbiguityWarning
from hankelbit._checks import Array

# At most this many rows are inspected, evenly spread over a batch.
ROWS_SEEN = 64
MAX_LEVELS = 4
# A warning needs at least this many values. With fewer, the samples of a fine converter can take
# only a few levels by chance.
MIN_FOR_SIGNS, MIN_FOR_LEVELS = 6, 16

COVARIANCE = (
    "data is a Hermitian matrix, so it looks like a covariance and not a batch of snapshots; "
    "use hb.estimate(hb.Covariance(array, matrix, n_snapshots)), or --covariance N"
)
REAL = (
    "the samples are real, so each target has a mirror image about broadside. Give I and Q, as "
    "from scipy.signal.hilbert along time, or choose a side with field_of_view_deg=(0, 90)"
)
SIGNS = (
    "the samples are signs, whose harmonics pass for targets. Use hb.estimate(..., joint=True) for "
    "many snapshots of one scene, or else hb.OneBitData with the comparators' thresholds"
)
LEVELS = "the samples take only {} levels, as from a coarse ADC, whose harmonics pass for targets. "
REMEDIES = {
    False: "Give the edges of each code as hb.IntervalData",
    True: "Give their signs, each ±1±1j, which hb.estimate(..., joint=True) models exactly",
}


def holds_signs(samples: Array) -> bool:
    """Whether every I and Q has the same magnitude, and that is not zero."""
    size = abs(samples.flat[0].real)
    return bool(
        size > 0 and (np.abs(samples.real) == size).all() and (np.abs(samples.imag) == size).all()
    )


def warn_if_mistaken(samples: Array, view: View = (), joint: bool = False) -> None:
    """Warns if the samples look like a covariance, real samples, signs or a coarse ADC's codes."""
    # Ordinary samples have many distinct values among their first three, and this test takes less
    # than a microsecond.
    head = samples.ravel()[:3].tolist() if samples.flags.c_contiguous else samples.flat[:3].tolist()
    square = samples.ndim == 2 and len(samples) == samples.shape[1]
    if not square and len({z.real for z in head} | {z.imag for z in head}) > MAX_LEVELS:
        return
    rows = np.atleast_2d(samples)
    rows = rows[:: len(rows) // ROWS_SEEN + 1].astype(complex)
    rows = rows[np.isfinite(rows).all(axis=1)]
    # A noiseless wave from broadside is real, has one level and can form a Hermitian matrix, but it
    # is valid input and coincides with its mirror image.
    if (rows == rows[:, :1]).all():
        return
    if square and np.abs(samples - samples.conj().T * 1.0).max() <= 1e-5 * np.abs(rows).max():
        warnings.warn(COVARIANCE, stacklevel=3)
    elif not rows.imag.any() and not _one_sided(view):
        # A joint estimate warns later, in `warn_if_real`, where the field of view is known.
        if not joint:
            warnings.warn(REAL, AmbiguityWarning, stacklevel=3)
    elif count := _coarse_levels(rows):
        signs = count == 2 and holds_signs(rows)
        warnings.warn(SIGNS if signs else LEVELS.format(count) + REMEDIES[joint], stacklevel=3)


def warn_if_real(covariance: Array, view: View) -> None:
    """Warns of mirror images if the covariance is real.

    Noise alone, or one wave from broadside, has no mirror image and gives no warning.
    """
    between = covariance[np.triu_indices(len(covariance), 1)]
    if not between.imag.any() and np.ptp(between.real) > 0 and not _one_sided(view):
        warnings.warn(REAL, AmbiguityWarning, stacklevel=4)


def _one_sided(view: View) -> bool:
    return any(low * high >= 0 for low, high in zip(view[::2], view[1::2], strict=True))


def _coarse_levels(rows: Array) -> int:
    """The number of levels of I and Q if they are few and about evenly spaced, or else 0."""
    parts = np.array([rows.real, rows.imag] if rows.imag.any() else rows.real)
    levels = np.unique(parts)
    min_values = MIN_FOR_SIGNS if levels.size == 2 else MIN_FOR_LEVELS
    if not 2 <= levels.size <= MAX_LEVELS or parts.size < min_values:
        return 0
    # An exact wave from 30° on a grid of half wavelengths has the levels 0 and ±1.
    if levels.size == 3 and not (rows.real * rows.imag).any():
        return 0
    return levels.size if np.ptp(levels) <= MAX_LEVELS * np.diff(levels).min() else 0
