"""Seeded scenes for the Hankel methods on planar arrays, and their scores."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

import hankelbit as hb

Array = NDArray[Any]

ARRAYS = {
    "6 × 8": hb.PlanarArray.mimo(
        [(0, 2), (16, 3), (15, 0), (10, 8), (2, 5), (10, 4)],
        [(0, 2), (15, 2), (9, 0), (2, 7), (12, 4), (12, 3), (12, 2), (13, 0)],
    ),
    "5 × 8": hb.PlanarArray.mimo(
        [(0, 3), (4, 9), (7, 0), (11, 6), (9, 10)],
        [(0, 0), (1, 7), (3, 2), (6, 9), (8, 4), (9, 5), (12, 1), (11, 8)],
    ),
}


def cosines(azimuth_deg: Array, elevation_deg: Array) -> Array:
    """The direction cosines u and v, as ``(targets, 2)``."""
    azimuth, elevation = np.radians(azimuth_deg), np.radians(elevation_deg)
    return np.column_stack([np.sin(azimuth) * np.cos(elevation), np.sin(elevation)])


def random_pair(rng: np.random.Generator, aperture: tuple[int, int]) -> Array:
    """Azimuths within ±60°, then elevations within ±30°; 4/M apart in u or in v."""
    while True:
        angles = rng.uniform(-1, 1, (2, 2)) * [[60], [30]]
        if (np.abs(np.diff(cosines(*angles), axis=0)) * aperture).max() >= 4:
            return angles


@dataclass
class Outcome:
    found: float  # both targets within 1/P in u and 1/Q in v
    coverage: float  # of the reported angles, by ±2σ
    worst: float  # the largest error of any reported angle, in its own σ


def two_targets(array: hb.PlanarArray, method: str, trials: int) -> Outcome:
    """The paper's dither at 20 dB, with random phases and the number given."""
    found, in_sigmas = [], []
    for seed in range(trials):
        rng = np.random.default_rng(seed)
        truth = random_pair(rng, array.aperture)
        phases = np.exp(2j * np.pi * rng.random(2))
        x = hb.simulate(array, truth[0], 20, elevation_deg=truth[1], amplitudes=phases, rng=rng)
        result = hb.estimate(hb.quantize(x, array, "hankel", rng=rng), 2, method)
        angles = np.array([result.azimuth_deg, result.elevation_deg])
        apart = np.abs(cosines(*angles)[:, None] - cosines(*truth)) * array.aperture
        distance = apart.max(axis=2)  # (reported, true)
        found.append(bool((distance < 1).any(axis=0).all()))
        error = np.abs(angles - truth[:, distance.argmin(axis=1)])
        in_sigmas.extend((error / [result.azimuth_std_deg, result.elevation_std_deg]).ravel())
    return Outcome(float(np.mean(found)), float(np.mean(np.less(in_sigmas, 2))), max(in_sigmas))


def recovery_error(seed: int, n_targets: int | None = None) -> float:
    """The relative error of "iht" on a 64 × 32 array of rank 5, from 256 exact samples.

    The frequencies are anywhere, so about a fifth of the tones are outside the visible disc. The
    error is over the rectangle that the samples span.
    """
    rng = np.random.default_rng(seed)
    grid = np.indices((64, 32)).reshape(2, -1).T
    amplitudes = (1 + 10 ** (rng.random(5) / 2)) * np.exp(2j * np.pi * rng.random(5))
    frequencies = rng.random((2, 5))
    array = hb.PlanarArray(rng.choice(grid, 256, replace=False))
    samples, full = (
        np.exp(2j * np.pi * a.positions @ frequencies) @ amplitudes for a in (array, array.filled())
    )
    completed = hb.estimate(samples, n_targets, "iht", array=array).completed
    return float(np.linalg.norm(completed.ravel() - full) / np.linalg.norm(full))
