"""The plain beamformer of any array, as a backdrop for the estimates in a plot."""

import numpy as np

from hankelbit._array.base import response_of
from hankelbit._beams import beam_power
from hankelbit._checks import Array
from hankelbit.geometry import AntennaArray, direction_cosines
from hankelbit.spectra import Spectrum

PIXELS = 540
# With a response, this many values of steering vectors are held at a time.
BLOCK_VALUES = 2**20


def along_line(array: AntennaArray, x: Array, range_m: Array | None = None) -> Spectrum:
    u = np.linspace(-1, 1, 4097)
    azimuth = np.degrees(np.arcsin(u))
    if response_of(array) is not None:
        return Spectrum(azimuth, _matched_db(array, x, azimuth, 0 * azimuth, range_m))
    return Spectrum(azimuth, _level_db(array, x, u))


def over_plane(array: AntennaArray, x: Array, range_m: Array | None = None) -> Array:
    """``(elevations, azimuths)`` in dB below the peak, at pixels that cover ±90° evenly."""
    angles = (np.arange(PIXELS) + 0.5) * 180 / PIXELS - 90
    if response_of(array) is not None:
        azimuth, elevation = (grid.ravel() for grid in np.meshgrid(angles, angles))
        return _matched_db(array, x, azimuth, elevation, range_m).reshape(PIXELS, PIXELS)
    # The beam sum factors over u and v, but not over azimuth and elevation. So it is formed on a
    # grid of u and v, and each pixel takes the nearest value.
    cosines = np.linspace(-1, 1, 2 * PIXELS + 1)
    level = _level_db(array, x, cosines, cosines)
    u, v = np.rint((np.array(direction_cosines(angles, angles[:, None])) + 1) * PIXELS).astype(int)
    return np.asarray(level[u, v] - level[u, v].max())


def _matched_db(
    array: AntennaArray, x: Array, azimuth: Array, elevation: Array, range_m: Array | None
) -> Array:
    """The level in each direction, from the array's own steering vectors."""
    count, unit, power = max(1, BLOCK_VALUES // len(array)), x.conj() / np.abs(x).max(), []
    for block in (slice(first, first + count) for first in range(0, azimuth.size, count)):
        waves = array.steering(azimuth[block], elevation[block], range_m=range_m)
        power.append((np.abs(waves @ unit) / np.linalg.norm(waves, axis=1)) ** 2)
    return _below_peak_db(np.concatenate(power))


def _below_peak_db(power: Array) -> Array:
    power = np.maximum(power, 1e-30)
    return np.asarray(10 * np.log10(power / power.max()))


def _level_db(array: AntennaArray, x: Array, u: Array, v: Array | None = None) -> Array:
    weights = x * array.gains.conj()
    return _below_peak_db(beam_power(array.wavelengths, weights / np.abs(weights).max(), u, v))
