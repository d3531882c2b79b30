"""Recognises coordinates that lie on a uniform grid."""

import numpy as np

from hankelbit._checks import Array

# All in wavelengths.
ROUNDING = 1e-5  # 0.004° of phase, and more than single precision loses over 100 wavelengths
REMAINDER = 1e-3  # Euclid's algorithm multiplies rounding errors, so it has to stop sooner
FINEST_SPARSE_STEP = 0.25  # any short decimals lie on some finer grid, almost all of it empty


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
    # The short decimal comes first, so that 0.5 is not given as 0.49999999999999994.
    return next((s for s in (round(step, 4), step, 0.5) if _divides(s, coordinates)), None)


def _divides(step: float, coordinates: Array) -> bool:
    return bool(np.abs(coordinates - np.rint(coordinates / step) * step).max() <= ROUNDING)
