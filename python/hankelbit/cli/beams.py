"""The plain beamformer of any array, as a backdrop for the estimates in a plot."""

import numpy as np

from hankelbit._beams import beam_power
from hankelbit._checks import Array
from hankelbit.geometry import AntennaArray, direction_cosines
from hankelbit.spectra import Spectrum

PIXELS = 540


def along_line(array: AntennaArray, x: Array) -> Spectrum:
    u = np.linspace(-1, 1, 4097)
    return Spectrum(np.degrees(np.arcsin(u)), _level_db(array, x, u))


def over_plane(array: AntennaArray, x: Array) -> Array:
    """``(elevations, azimuths)`` in dB below the peak, at pixels that cover ±90° evenly."""
    # The beam sum factors over u and v, but not over azimuth and elevation. So it is formed on a
    # grid of u and v, and each pixel takes the nearest value.
    cosines = np.linspace(-1, 1, 2 * PIXELS + 1)
    level = _level_db(array, x, cosines, cosines)
    angles = (np.arange(PIXELS) + 0.5) * 180 / PIXELS - 90
    u, v = np.rint((np.array(direction_cosines(angles, angles[:, None])) + 1) * PIXELS).astype(int)
    return np.asarray(level[u, v] - level[u, v].max())


def _level_db(array: AntennaArray, x: Array, u: Array, v: Array | None = None) -> Array:
    weights = x * array.gains.conj()
    power = np.maximum(beam_power(array.wavelengths, weights / np.abs(weights).max(), u, v), 1e-30)
    return np.asarray(10 * np.log10(power / power.max()))
