"""Recognises coordinates that lie on a uniform grid."""

import numpy as np

from hankelbit._checks import Array

# A coordinate this many wavelengths from a grid point is on it. That is 0.004° of phase, and more
# than single precision loses over 100 wavelengths.
ROUNDING = 1e-5
# Euclid's algorithm amplifies rounding errors, so it stops at this larger remainder, in
# wavelengths.
REMAINDER = 1e-3
# Any coordinates with few decimals lie on some very fine grid that is almost empty. A step below
# this many wavelengths therefore counts only if the grid is half full.
FINEST_SPARSE_STEP = 0.25


def snap(points: Array, max_positions: int) -> tuple[Array, tuple[float, ...]]:
    """The integer positions and the step of each axis, for `points` in wavelengths.

    If no grid with at most `max_positions` on each axis holds the points, they are returned
    unchanged, with steps of 1.
    """
    axes = points.reshape(len(points), -1).T
    steps = tuple(filter(None, map(step_through_origin, axes)))
    if len(steps) == len(axes) and (np.ptp(axes, axis=1) / steps < max_positions - 0.5).all():
        return np.rint(points / steps).astype(np.int64), steps
    return points, (1.0,) * len(axes)


def common_step(coordinates: Array) -> float | None:
    """The largest step that divides all distances between ``(channels,)`` coordinates, if any."""
    gaps = np.diff(np.sort(coordinates))
    remainders = gaps = gaps[gaps > REMAINDER]
    if gaps.size == 0:
        return None
    while remainders.size:
        step = remainders.min()
        remainders = np.abs(gaps - np.rint(gaps / step) * step)
        remainders = remainders[remainders > REMAINDER]
    steps = np.rint(gaps / step).sum()
    step = float(np.ptp(coordinates) / steps)
    half_full = steps <= 2 * gaps.size
    if step < FINEST_SPARSE_STEP - ROUNDING and not half_full:
        return None
    return step if _divides(step, coordinates - coordinates.min()) else None


def step_through_origin(coordinates: Array) -> float | None:
    """A step of which every coordinate is a multiple, if there is a reasonable one.

    A grid that misses the origin does not count: moving it would change the phase of every target.
    """
    step = common_step(coordinates)
    if step is None:
        return None
    # The rounded step is tried first, so that 0.5 is not given as 0.49999999999999994.
    return next((s for s in (round(step, 4), step, 0.5) if _divides(s, coordinates)), None)


def _divides(step: float, coordinates: Array) -> bool:
    return bool(np.abs(coordinates - np.rint(coordinates / step) * step).max() <= ROUNDING)
