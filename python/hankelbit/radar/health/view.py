"""The grating lobes that bound the chain's field of view."""

from hankelbit._array.field_of_view import View
from hankelbit._array.grating_lobes import grating_lobe_warning
from hankelbit.geometry import AntennaArray, PlanarArray

# The azimuths and elevations, in degrees, that the antennas of a typical board illuminate.
USEFUL_VIEW = (-60.0, 60.0, -20.0, 20.0)


def grating_lobe_finding(array: AntennaArray, view: View | None) -> dict[str, str]:
    """A warning if two directions in the user's view, or else in the useful one, look alike."""
    limits = (*(view or ()), *USEFUL_VIEW[len(view or ()) :])
    warning = grating_lobe_warning(array, limits if isinstance(array, PlanarArray) else limits[:2])
    return {} if warning is None else {"grating lobes": f"{warning} (--field-of-view)"}
