"""Finds a table's angles and range by their names, and converts them to degrees and metres."""

import re

import numpy as np

from hankelbit._checks import Array
from hankelbit.io.arrays.names import METRES, UNIT, unit_of

ANGLE_UNITS = ("deg", "rad")
_WORDS = {
    "elevation": r"el|ele|elev|elevations?|tilt",
    "azimuth": r"az|azi|azim|azimuths?|pan",
    "angle": r"angles?|angs?|aoa|doa|bearings?|thetas?|phis?|[θφ]|deg|degrees",
}
_FILLER = r"turntable|table|scan|cal|grid|vec|vector|axis|list|values?|in"
# Angles that all lie within this limit, a full turn in radians, could be in either unit.
_FULL_TURN = 6.3


def angle_names(names: list[str]) -> tuple[str | None, str | None]:
    """The names of the azimuth and of the elevation, where there is one."""
    found = {role: [name for name in names if role_of(name) == role] for role in _WORDS}
    azimuths, elevations = found["azimuth"] or found["angle"], found["elevation"]
    if len(azimuths) > 1 or len(elevations) > 1:
        raise ValueError(
            f"its angles could be any of {', '.join(azimuths + elevations)}; name one azimuth_deg "
            "and, for a plane, one elevation_deg, both from broadside"
        )
    return next(iter(azimuths), None), next(iter(elevations), None)


def role_of(name: str) -> str | None:
    """A key of `_WORDS`, or None if the name is not that of an angle."""
    text = re.sub(r"[(\[].*", "", _spelled_out(name))
    words = re.findall(r"[^\W_]+", re.sub(UNIT, " ", text)) or [text]
    if not all(re.fullmatch("|".join([*_WORDS.values(), _FILLER]), word) for word in words):
        return None
    fitting = (role for role, form in _WORDS.items() if any(re.fullmatch(form, w) for w in words))
    return next(fitting, None)


def in_degrees(name: str, values: Array, unit: str | None) -> Array:
    """The angles from broadside. `unit` is the one stated elsewhere than in the name."""
    if values.imag.any() or not np.isfinite(values).all():
        raise ValueError(f"{name} must hold real, finite angles")
    angles = values.real.astype(np.float64)
    named = unit_of(found[0]) if (found := re.search(UNIT, _spelled_out(name))) else None
    # "az_grid" is a list of angles, and not a count of grid steps.
    named = None if named == "grid" and found and found[0] == "grid" else named
    if named not in (None, *ANGLE_UNITS) or (named and unit and named != unit):
        raise ValueError(f"{name} is in {named}, not in {unit or 'deg or rad'}")
    unit, largest = named or unit, np.abs(angles).max(initial=0)
    whole_degrees = largest > np.pi / 2 and not (angles % 1).any()
    if unit is None and 0 < largest < _FULL_TURN and not whole_degrees:
        raise ValueError(
            f"{name} runs from {angles.min():g} to {angles.max():g}, which could be radians or "
            "degrees; end its name in _rad or _deg, or give angle_unit="
        )
    if unit == "rad":
        # A printed π/2, such as 1.571, can lie just beyond 90°.
        angles = np.degrees(angles).round(9)
        angles = np.where(np.abs(np.abs(angles) - 90.0125) < 0.0125, np.sign(angles) * 90, angles)
    # A turntable that counts from 0° to 360° reports -10° as 350°.
    return np.where((angles >= 270) & (angles <= 360), angles - 360, angles)


def range_unit(name: str) -> str | None:
    """The unit of length if the name is that of a range, "" if it has none, and otherwise None."""
    found = re.fullmatch(r"(?:range|distance)[ _]*(.*)", _spelled_out(name))
    if found is None or not found[1]:
        return None if found is None else ""
    return unit if (unit := unit_of(found[1])) in METRES else None


def _spelled_out(name: str) -> str:
    """The name without its struct, in lower case, with camel case split into words."""
    field = re.split(r"\.(?=[^\W\d])", name)[-1]
    return re.sub(r"(?<=[a-z])(?=[A-Z])", "_", field).strip().lower()
