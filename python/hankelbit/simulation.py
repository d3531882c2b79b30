"""Snapshots of point targets in white noise."""

import numpy as np
from numpy.typing import ArrayLike

from hankelbit import _checks as check
from hankelbit._array.base import antenna_positions, response_of
from hankelbit._checks import Array, Seed
from hankelbit.geometry import AntennaArray, check_array


def simulate(
    array: AntennaArray,
    azimuth_deg: ArrayLike,
    snr_db: float | None = None,
    *,
    elevation_deg: ArrayLike = 0,
    amplitudes: ArrayLike | None = None,
    batch: int | None = None,
    rng: Seed = None,
    range_m: ArrayLike | None = None,
    bin_offset: ArrayLike = 0,
) -> Array:
    """What an array receives from point targets, in white Gaussian noise.

    If the array's response states antenna errors, each call draws one unit's for all its snapshots.

    Parameters
    ----------
    array
        The antennas.
    azimuth_deg
        ``(targets,)``, or ``(batch, targets)`` for a scene per snapshot. May be empty.
    snr_db
        Of a target of amplitude 1, on one channel. None or inf gives no noise.
    elevation_deg
        One for all targets, or shaped like `azimuth_deg`. A line sees only ``sin az · cos el``.
    amplitudes
        Complex, broadcast against `azimuth_deg`; 1 by default.
    batch
        The number of snapshots, each with its own noise.
    rng
        A seed or a generator for the noise and the antennas' errors.
    range_m
        The range of the middle of the snapshot's bin: a number, or ``(batch,)`` with a scene per
        snapshot. By default the targets are in the far field.
    bin_offset
        For an array with a bandwidth: the range bins by which each target lies beyond that middle,
        broadcast against `azimuth_deg`. Real targets lie anywhere from -0.5 to 0.5.

    Returns
    -------
    ndarray
        complex128, ``(channels,)``. With `batch`, or a scene per snapshot, ``(batch, channels)``.

    Examples
    --------
    >>> import hankelbit as hb
    >>> simulate(hb.LinearArray.paper(), [-57, -34], snr_db=20, batch=5, rng=0).shape
    (5, 48)
    """
    check_array(array)
    angles, elevations = target_angles(azimuth_deg, elevation_deg)
    weights = target_amplitudes(amplitudes, angles)
    if range_m is not None:
        range_m = check.numeric("range_m", range_m)[..., None]
        if range_m.shape[:-1] not in ((), angles.shape[:-1]):
            raise ValueError(
                f"range_m must be one number, or one a scene; got shape {range_m.shape[:-1]}"
            )
    waves = array.steering(angles, elevations, range_m=range_m, bin_offset=bin_offset)
    x: Array = (weights[..., None, :] @ waves)[..., 0, :]
    response = response_of(array)
    if response is not None and (response.phase_error_deg or response.gain_error_db):
        rng = np.random.default_rng(rng)
        x *= response.drawn_errors(*antenna_positions(array), rng)
    if batch is not None:
        count = check.integer("batch", batch, 0)
        check.within_limit("the batch", count * array.n_channels)
        if x.ndim == 2 and len(x) != count:
            raise ValueError(f"batch is {count}, but {len(x)} scenes were given")
        x = np.broadcast_to(x, (count, array.n_channels)).copy()
    if snr_db is None or snr_db == np.inf:
        return x
    return np.asarray(x + complex_noise(x.shape, noise_std(snr_db), rng))


def target_angles(azimuth_deg: ArrayLike, elevation_deg: ArrayLike) -> tuple[Array, Array]:
    """Both angles in one shape, ``(targets,)`` or ``(batch, targets)``."""
    azimuths = np.atleast_1d(check.real_array("azimuth_deg", azimuth_deg, [0, 1, 2]))
    elevations = check.real_array("elevation_deg", elevation_deg, [0, 1, 2])
    if not _one_per_target(elevations, azimuths):
        raise ValueError(
            f"elevation_deg of shape {elevations.shape} does not fit azimuth_deg of shape "
            f"{azimuths.shape}"
        )
    azimuths, elevations = np.broadcast_arrays(azimuths, elevations)
    return azimuths, elevations


def _one_per_target(values: Array, angles: Array) -> bool:
    if values.ndim == angles.ndim == 2:
        return values.shape == angles.shape
    return values.ndim == 0 or values.shape[-1] == angles.shape[-1]


def target_amplitudes(amplitudes: ArrayLike | None, angles: Array) -> Array:
    weights = check.complex_array("amplitudes", 1 if amplitudes is None else amplitudes, [0, 1, 2])
    if not _one_per_target(weights, angles):
        raise ValueError(
            f"amplitudes of shape {weights.shape} do not fit azimuth_deg of shape {angles.shape}"
        )
    return np.asarray(weights * np.ones(angles.shape))


def noise_std(snr_db: float) -> float:
    if abs(check.number("snr_db", snr_db)) > 400:
        raise ValueError(f"snr_db must be within ±400, got {snr_db}")
    return float(10 ** (-float(snr_db) / 20))


def complex_noise(shape: tuple[int, ...], std: float, rng: Seed) -> Array:
    parts = np.random.default_rng(rng).normal(scale=std / np.sqrt(2), size=(*shape, 2))
    return parts.view(np.complex128)[..., 0]
