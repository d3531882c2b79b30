"""Snapshots of far-field targets in white noise."""

import numpy as np
from numpy.typing import ArrayLike

from hankelbit import _checks as check
from hankelbit._checks import Array, Seed
from hankelbit.geometry import LinearArray


def simulate(
    array: LinearArray,
    azimuth_deg: ArrayLike,
    snr_db: float | None = None,
    *,
    amplitudes: ArrayLike | None = None,
    batch: int | None = None,
    rng: Seed = None,
) -> Array:
    """One complex sample per channel.

    Parameters
    ----------
    azimuth_deg
        ``(targets,)``, or ``(batch, targets)`` for a scene per snapshot. May be empty.
    snr_db
        Of a target of amplitude 1, on one channel. None or inf gives no noise.
    amplitudes
        Complex, broadcast against `azimuth_deg`; 1 by default.
    batch
        The number of snapshots, each with its own noise.

    Examples
    --------
    >>> simulate(LinearArray.paper(), [-57, -34], snr_db=20, batch=5, rng=0).shape
    (5, 48)
    """
    check.instance("array", array, LinearArray)
    angles = np.atleast_1d(check.real_array("azimuth_deg", azimuth_deg, [0, 1, 2]))
    weights = target_amplitudes(amplitudes, angles)
    x: Array = (weights[..., None, :] @ array.steering(angles))[..., 0, :]
    if batch is not None:
        count = check.integer("batch", batch, 0)
        check.within_limit("the batch", count * array.n_channels)
        if x.ndim == 2 and len(x) != count:
            raise ValueError(f"batch is {count}, but {len(x)} scenes were given")
        x = np.broadcast_to(x, (count, array.n_channels)).copy()
    if snr_db is None or snr_db == np.inf:
        return x
    return np.asarray(x + complex_noise(x.shape, noise_std(snr_db), rng))


def target_amplitudes(amplitudes: ArrayLike | None, angles: Array) -> Array:
    weights = check.complex_array("amplitudes", 1 if amplitudes is None else amplitudes, [0, 1, 2])
    fits = weights.ndim == 0 or weights.shape[-1] == angles.shape[-1]
    if not fits or (weights.ndim == angles.ndim == 2 and len(weights) != len(angles)):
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
