"""The range-azimuth image: the beams of each range bin's snapshot y,

    power(θ) = |Σ w(x)·y(x)·exp(−j·2π·x·sin θ)|²,    Σ w = 1,

over the positions x in wavelengths, with a Hamming taper w. The plain beamformer sums over the
channels that exist. The other methods complete the array first, and sum over all its positions.
"""

import math
import warnings
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from hankelbit import _checks as check
from hankelbit._array.grating_lobes import grating_lobe_warning
from hankelbit._beams import beam_power, steering
from hankelbit._checks import Array, Seed
from hankelbit._doa.plans import METHODS as ESTIMATORS
from hankelbit._doa.plans import require_ideal
from hankelbit.dither import quantize
from hankelbit.estimation import AmbiguityWarning, estimate
from hankelbit.geometry import LinearArray, check_array
from hankelbit.onebit import OneBitData
from hankelbit.radar.health.view import USEFUL_VIEW
from hankelbit.radar.imaging.interpolation import Interpolator
from hankelbit.radar.intervals import channel_intervals
from hankelbit.result import Estimate

Method = Literal["ml", "iht", "svt", "interval_svt", "fft"]
METHODS = (*ESTIMATORS, "fft")

ANGLES_PER_BEAM = 4  # a peak between two of them loses 0.1 dB
MIN_ANGLES = 513  # so that a small array's wide beams are smooth curves too
# An array off the grid is interpolated to a full one with this step, in wavelengths. The step is
# below a half, so that the two ends of the view do not alias.
OFF_GRID_STEP = 0.4
END_MARGIN = 0.25  # wavelengths of taper beyond each end, or a short array would lose its ends
MAX_TABLE = 2**24  # positions × angles
MAX_CHANNELS = 2048  # for "ml", which inverts their covariance in each range bin


@dataclass(frozen=True, eq=False)
class Image:
    """Power against range and azimuth.

    Attributes
    ----------
    power
        ``(range bins, angles)``, linear. A target of amplitude 1 peaks at 1.
    azimuth_deg
        ``(angles,)``, from −90 to 90 and evenly spaced in the sine. They depend only on the
        distance from the array's first position to its last.
    """

    power: Array
    azimuth_deg: Array


def image(
    snapshots: ArrayLike,
    array: LinearArray,
    method: Method = "ml",
    comparisons: int | None = None,
    rng: Seed = None,
    *,
    taper: bool = True,
) -> Image:
    """The range-azimuth image of one snapshot per range bin.

    Parameters
    ----------
    snapshots
        Complex, ``(range bins, channels)``. Each bin is imaged on its own.
    array
        The antennas, on a line, and without a bandwidth, errors or a table.
    method
        ``"fft"``: the plain beamformer, with zeros in the array's holes. The others fill the holes
        first. ``"ml"`` gives the magnitude that the full array can be expected to see, clutter and
        noise included. The Hankel methods of `estimate` show their completion, and need a grid.
    comparisons
        Reduce each channel's I and Q to so many one-bit comparisons first, by the stratified
        dither. Each range bin has its own gain, and only that and the bits are used.
    rng
        A seed or a generator for the dither.
    taper
        A Hamming taper lowers a full array's sidelobes from −13 to about −40 dB, and widens its
        beam by half.

    Returns
    -------
    Image
        The power in each range bin and direction.

    Warns
    -----
    AmbiguityWarning
        If the array has grating lobes within ±60°.

    Examples
    --------
    >>> import hankelbit as hb
    >>> array = hb.LinearArray.paper()
    >>> picture = image(array.steering([-30, 0, 20]), array, comparisons=8, rng=0)
    >>> picture.azimuth_deg[picture.power.argmax(axis=1)].round()
    array([-30.,   0.,  20.])
    >>> picture.power.max(axis=1).round(1)
    array([1., 1., 1.])
    """
    x = _checked(snapshots, array, method)
    check.instance("taper", taper, bool)
    if comparisons is not None:
        check.integer("comparisons", comparisons, 1)
    sines, full = _sines(array), _full_array(array)
    check.within_limit("the table of beams", max(len(array), len(full)) * sines.size, MAX_TABLE)
    check.within_limit("the image", len(x) * sines.size)
    if grating_lobe_warning(array, USEFUL_VIEW[:2]) is not None:
        warnings.warn(
            "this array has grating lobes: a target shows at several azimuths, or at the wrong "
            f"one, unless it lies within ±{array.unambiguous_field_of_view_deg[1]:.1f}°",
            AmbiguityWarning,
            stacklevel=2,
        )

    power = np.zeros((len(x), sines.size))
    lit = x.any(axis=1)
    if lit.any():
        gain, data = _received(x[lit], array, method, comparisons, rng)
        if method == "fft":
            unit = beam_power(array.wavelengths, _linear(data) * _weights(array, taper), sines)
        elif method == "ml":
            beams = (steering(full.wavelengths, -sines) * _weights(full, taper)).T
            unit = _expected(data, array, full, beams)
        else:
            completed = _fit(data, array, method).completed
            unit = beam_power(full.wavelengths, completed * _weights(full, taper), sines)
        power[lit] = unit * gain**2
    return Image(power, np.degrees(np.arcsin(sines)))


def _checked(snapshots: ArrayLike, array: LinearArray, method: str) -> Array:
    check_array(array)
    if not isinstance(array, LinearArray):
        raise ValueError(
            "an image has one angle, so it needs a LinearArray, not a planar one; "
            "give one row of channels, such as a radar's array and azimuth_channels"
        )
    require_ideal(array, "an image")
    if check.one_of("method", method, METHODS) not in ("ml", "fft"):
        array.require_grid(f"method {method!r}", "use 'ml' or 'fft'")
    if method == "ml":
        check.within_limit("a snapshot for method 'ml'", len(array), MAX_CHANNELS)
    x = check.complex_array("snapshots", snapshots, [2]).astype(np.complex128)
    check.per_channel("snapshots", x, array.n_channels)
    peak = np.abs(x).max(initial=0)
    if peak and not 1e-150 <= peak <= 1e150:
        raise ValueError(f"the power of snapshots of magnitude {peak:g} does not fit a float")
    return x


def _sines(array: LinearArray) -> Array:
    # Rounded first, so that an offset of the array cannot change the count.
    half = max(math.ceil(round(ANGLES_PER_BEAM * np.ptp(array.wavelengths), 6)), MIN_ANGLES // 2)
    return np.arange(-half, half + 1) / half


def _full_array(array: LinearArray) -> LinearArray:
    """The uniform array from the first position to the last, with its origin at the first."""
    if array.on_grid:
        return LinearArray(np.arange(array.aperture), array.spacing)
    extent = float(np.ptp(array.wavelengths))
    steps = math.ceil(extent / OFF_GRID_STEP)
    return LinearArray(np.arange(steps + 1), extent / steps)


def _waves(array: LinearArray, sines: Array, origin: float = 0) -> Array:
    """``(..., channels)``: as `steering`, but for any sine, and with zero phase at `origin`."""
    return np.asarray(array.gains * steering(array.wavelengths - origin, sines))


def _hamming(array: LinearArray) -> Array:
    x = array.wavelengths - array.wavelengths.min() + END_MARGIN
    return np.asarray(0.54 - 0.46 * np.cos(2 * np.pi * x / (x.max() + END_MARGIN)))


def _weights(array: LinearArray, taper: bool) -> Array:
    """Each channel's weight in a beam. Channels that share a position count as one."""
    _, position = np.unique(array.positions, return_inverse=True)
    strength = np.abs(array.gains) ** 2
    weights = (_hamming(array) if taper else 1) / np.bincount(position, strength)[position]
    return np.asarray(array.gains.conj() * weights / (weights @ strength))


def _received(
    x: Array, array: LinearArray, method: str, comparisons: int | None, rng: Seed
) -> tuple[Array, OneBitData | Array]:
    """Each range bin's gain, and what the receiver delivers after it."""
    gain = np.abs(x.view(np.float64)).max(axis=1, keepdims=True)
    if method == "ml":
        gain *= np.sqrt(np.mean(np.abs(x / gain) ** 2, axis=1, keepdims=True))
    if comparisons is None:
        return gain, x / gain
    # Only a likelihood can use a sample beyond the dither. The others average the signs.
    delta: Literal["auto"] | None = "auto" if method == "ml" else None
    return gain, quantize(
        x / gain, array, "stratified", comparisons=comparisons, delta=delta, rng=rng
    )


def _linear(data: OneBitData | Array) -> Array:
    """The samples, or their linear estimate: each channel's mean sign, scaled by the dither."""
    if not isinstance(data, OneBitData):
        return data
    signs = data.signs.reshape(len(data.signs), len(data.array), -1)
    return np.asarray(signs.mean(axis=2) * data.delta / 2)


def _fit(
    data: OneBitData | Array,
    array: LinearArray,
    method: Literal["ml", "iht", "svt", "interval_svt"],
) -> Estimate:
    view = array.unambiguous_field_of_view_deg
    fit = estimate(data, method=method, array=array, field_of_view_deg=view)
    if diverged := np.count_nonzero(fit.status == "diverged"):
        raise ValueError(f"method {method!r} diverged in {diverged} range bins; use 'ml'")
    return fit


def _expected(
    data: OneBitData | Array, array: LinearArray, full: LinearArray, beams: Array
) -> Array:
    fit, origin = _fit(data, array, "ml"), float(array.wavelengths.min())
    at_channels = np.zeros((len(fit.noise_std), len(array)), complex)
    at_full = np.zeros((len(fit.noise_std), len(full)), complex)
    sines, amplitudes = np.nan_to_num(np.sin(np.radians(fit.azimuth_deg))), fit.amplitudes
    for sine, amplitude in zip(sines.T, np.nan_to_num(amplitudes).T, strict=True):
        at_channels += amplitude[:, None] * _waves(array, sine)
        at_full += amplitude[:, None] * _waves(full, sine, -origin)
    # The interpolator takes channels of unit gain on average.
    level = np.sqrt(np.mean(np.abs(array.gains) ** 2))
    directions = np.fft.fftfreq(2 * len(full), full.spacing)
    interpolator = Interpolator(
        _waves(array, directions, origin) / level, _waves(full, directions), _hamming(full), beams
    )
    lower, upper = channel_intervals(data)[:2] if isinstance(data, OneBitData) else (data, data)
    power = interpolator.power(lower, upper, at_channels, level * at_full, fit.noise_std**2)
    return np.asarray(power / level**2)
