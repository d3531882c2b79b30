"""The chain's field of view, and the grating lobes that bound it."""

import numpy as np

from hankelbit._ambiguity import View, grating_lobe_warning
from hankelbit._checks import Array
from hankelbit.geometry import AntennaArray, PlanarArray
from hankelbit.radar.contest import Echoes

# What the antennas of these boards light up, in azimuth and elevation.
USEFUL_VIEW = (-60.0, 60.0, -20.0, 20.0)


def grating_lobe_finding(array: AntennaArray, view: View | None) -> dict[str, str]:
    """A warning if two directions in the user's view, or else in the useful one, look alike."""
    limits = (*(view or ()), *USEFUL_VIEW[len(view or ()) :])
    warning = grating_lobe_warning(array, limits if isinstance(array, PlanarArray) else limits[:2])
    return {} if warning is None else {"grating lobes": f"{warning} (--field-of-view)"}


def within(view: View, array: AntennaArray, echoes: Echoes) -> Echoes:
    """Moves each echo to its alias nearest the middle of the view, and drops those outside."""
    left, right, bottom, top = np.sin(np.radians([*view, -90, 90][:4]))
    u, v, planar = echoes.u, np.nan_to_num(echoes.v), isinstance(array, PlanarArray)
    before = _cosines(u, v)
    if array.on_grid:
        periods = 1 / np.atleast_1d(array.spacing * np.gcd.reduce(array.offsets, axis=0))
        v = v + planar * periods[-1] * np.rint(((bottom + top) / 2 - v) / periods[-1])
        u = u + periods[0] * np.rint(((left + right) / 2 * _cosines(u, v)[1] - u) / periods[0])
    after = _cosines(u, v)
    stretch = before / after
    moved = echoes._replace(
        u=u,
        v=v if planar else echoes.v,
        azimuth_std_deg=np.minimum(echoes.azimuth_std_deg * stretch[0], 90),
        elevation_std_deg=np.minimum(echoes.elevation_std_deg * stretch[1], 90),
    )
    inside = (left * after[1] <= u) & (u <= right * after[1]) & (bottom <= v) & (v <= top)
    return moved.select(inside)


def _cosines(u: Array, v: Array) -> Array:
    """What turns an error in u into one in azimuth, and one in v into one in elevation."""
    return np.sqrt(np.maximum([1 - u**2 - v**2, 1 - v**2], 1e-12))
