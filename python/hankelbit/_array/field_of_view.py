"""The field of view: its limits, and which differences in direction fit inside them."""

from typing import Any

import numpy as np

from hankelbit import _checks as check
from hankelbit._checks import Array

Limits = tuple[float, float]
FieldOfView = Limits | tuple[Limits, Limits]

# A view holds the azimuth's limits in degrees, followed by the elevation's if there are any.
View = tuple[float, ...]

FULL_VIEW = (-90.0, 90.0)
VIEW_LIMITS = ("min_azimuth_deg", "max_azimuth_deg", "min_elevation_deg", "max_elevation_deg")

# The overlap of a view with its shifted copy is tested at this many elevations.
VIEW_HEIGHTS = 129


def checked_view(field_of_view_deg: Any) -> View:
    """The user's limits as a flat tuple. None stands for the full view."""
    if field_of_view_deg is None:
        return FULL_VIEW
    view = check.real_array("field_of_view_deg", field_of_view_deg)
    pairs = view.reshape(-1, 2).tolist() if view.shape in ((2,), (2, 2)) else []
    if not pairs or not all(-90 <= low < high <= 90 for low, high in pairs):
        raise ValueError(
            "field_of_view_deg must be (low, high) within -90 to 90, or one such pair for the "
            f"azimuth and one for the elevation, got {view.tolist()}"
        )
    return tuple(view.ravel().tolist())


def in_view(du: Array, dv: Array, view: View) -> Array:
    """``(len(du), len(dv))``: whether two directions in the view differ by these cosines."""
    left, right, bottom, top = np.sin(np.radians([*view, -90, 90][:4]))
    rise = np.abs(dv)
    v = np.linspace(bottom, top - rise, VIEW_HEIGHTS)
    lower, upper = (np.sqrt(np.maximum(1 - height**2, 0)) for height in (v, v + rise))
    min_du = (left * upper - right * lower).min(axis=0)
    max_du = (right * upper - left * lower).max(axis=0)
    run = np.outer(du, np.where(dv < 0, -1, 1))
    return np.asarray((rise <= top - bottom) & (min_du <= run) & (run <= max_du))
