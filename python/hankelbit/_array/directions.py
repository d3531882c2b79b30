"""Converts azimuth and elevation, measured from broadside, to direction cosines.

u = sin az · cos el,    v = sin el.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from hankelbit import _checks as check
from hankelbit._checks import Array


def sines_of(angles_deg: ArrayLike, name: str = "azimuth_deg") -> Array:
    return np.asarray(np.sin(_radians(name, angles_deg)))


def direction_cosines(azimuth_deg: ArrayLike, elevation_deg: ArrayLike) -> tuple[Array, Array]:
    """``u = sin az · cos el`` and ``v = sin el``, broadcast to one shape."""
    sine, elevation = sines_of(azimuth_deg), _radians("elevation_deg", elevation_deg)
    try:
        shape = np.broadcast_shapes(sine.shape, elevation.shape)
    except ValueError:
        raise ValueError(
            f"elevation_deg of shape {elevation.shape} does not fit azimuth_deg of shape "
            f"{sine.shape}"
        ) from None
    check.within_limit("the directions", math.prod(shape))
    return np.asarray(sine * np.cos(elevation)), np.broadcast_to(np.sin(elevation), shape)


def _radians(name: str, angles_deg: ArrayLike) -> Array:
    angles = check.real_array(name, angles_deg)
    if (np.abs(angles) > 90).any():
        raise ValueError(f"{name} must be within -90 to 90, measured from broadside")
    return np.asarray(np.radians(angles))
