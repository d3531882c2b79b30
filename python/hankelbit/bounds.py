"""The Cramér-Rao bound: the accuracy that no unbiased estimator can beat."""

import numpy as np
from numpy.typing import ArrayLike

from hankelbit import _checks as check
from hankelbit._array.base import response_of
from hankelbit._array.directions import sines_of
from hankelbit._array.response import checked_ranges
from hankelbit._backend import core
from hankelbit._checks import Array
from hankelbit._doa.plans import capacity, core_setup
from hankelbit._layout import Layout
from hankelbit.geometry import AntennaArray, PlanarArray
from hankelbit.onebit import checked_thresholds
from hankelbit.simulation import noise_std, target_amplitudes, target_angles


def cramer_rao_bound_deg(
    array: AntennaArray,
    azimuth_deg: ArrayLike,
    snr_db: float,
    *,
    elevation_deg: ArrayLike = 0,
    amplitudes: ArrayLike | None = None,
    channel: ArrayLike | None = None,
    thresholds: ArrayLike | None = None,
    n_snapshots: int | None = None,
    range_m: float | None = None,
) -> Array:
    """The least standard deviation of each angle from one snapshot, in degrees.

    The amplitudes count as unknown and the noise level as known. The bound grows without limit
    towards ±90°. The antenna errors of the array's response, and with a bandwidth each target's
    place in its range bin, count as random with their stated sizes.

    Parameters
    ----------
    array
        The antennas.
    azimuth_deg
        ``(targets,)``: the true directions.
    snr_db
        Of a target of amplitude 1, on one channel.
    elevation_deg
        A number or ``(targets,)``; for a planar array only.
    amplitudes
        Complex and non-zero, a number or ``(targets,)``; 1 by default.
    channel, thresholds
        ``(comparisons,)``, as in `OneBitData`. With both, the bound is for those comparisons; with
        neither, for unquantised samples.
    n_snapshots
        Gives the bound of a joint estimate instead: for so many unquantised snapshots of
        uncorrelated Gaussian sources, whose powers and noise level are unknown. The array
        must have no bandwidth.
    range_m
        As in `estimate`: one number, or None for the far field.

    Returns
    -------
    ndarray
        ``(targets,)`` for a linear array. ``(2, targets)`` for a planar one: the azimuths' bounds,
        then the elevations'.

    Examples
    --------
    >>> import hankelbit as hb
    >>> cramer_rao_bound_deg(hb.LinearArray.paper(), [-57, -34], snr_db=20).round(4)
    array([0.0088, 0.0058])
    >>> plane = hb.PlanarArray([(p, q) for p in range(8) for q in range(4)])
    >>> azimuth, elevation = cramer_rao_bound_deg(plane, 0, 20, elevation_deg=0)
    >>> azimuth.round(2), elevation.round(2)
    (array([0.1]), array([0.2]))
    """
    if n_snapshots is not None and channel is not None:
        raise ValueError(
            "the bound for many snapshots is that of samples, and takes no comparisons"
        )
    if (channel is None) != (thresholds is None):
        raise ValueError("give both channel and thresholds, or neither")
    layout, planar = Layout(array, channel), isinstance(array, PlanarArray)
    angles = np.stack(target_angles(azimuth_deg, elevation_deg))
    if angles.ndim != 2:
        raise ValueError(
            f"azimuth_deg and elevation_deg must be 0-D or 1-D, got {angles.shape[1:]}"
        )
    if angles[1].any() and not planar:
        raise ValueError(
            "a linear array cannot tell elevation, so its bound takes no elevation_deg"
        )
    weights = target_amplitudes(amplitudes, angles[0])
    if weights.ndim != 1 or not weights.all():
        raise ValueError("amplitudes must be one non-zero number per target")
    count, limit = weights.size, core.MAX_TARGETS
    if n_snapshots is None:
        limit = min(limit, capacity(layout.observed()))
    if count > limit:
        raise ValueError(f"{count} targets were given, but this array holds at most {limit}")
    if np.unique(angles, axis=1).shape[1] != count:
        shared = "a direction" if planar else "an azimuth"
        raise ValueError(f"two targets share {shared}, so no finite bound exists")
    if range_m is not None:
        checked_ranges(range_m := check.positive("range_m", range_m), response_of(array))
    setup = core_setup(layout, checked_thresholds(thresholds, layout, ()), range_m=range_m)
    sines = sines_of(angles[0]), sines_of(angles[1], "elevation_deg")
    if n_snapshots is None:
        sine_std = core.sine_bound(setup, *sines, weights, noise_std(snr_db)).T
    else:
        snapshots = check.integer("n_snapshots", n_snapshots, 1, 2**62)
        powers = np.abs(weights / noise_std(snr_db)) ** 2
        if powers.sum() > 1e10:
            raise ValueError("the bound for many snapshots takes an SNR of up to 100 dB")
        sine_std = core.joint_bound(setup, np.array(sines), powers, snapshots)
    bounds = np.degrees(sine_std / np.cos(np.radians(angles)))
    return np.asarray(bounds if planar else bounds[0])
