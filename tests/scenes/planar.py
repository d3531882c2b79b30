"""Seeded scenes on planar arrays, and the statistics of "ml" over them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

import hankelbit as hb
from tests.scenes.line import Array, Rng

DESIGN = hb.PlanarArray.mimo(
    [(0, 2), (16, 3), (15, 0), (10, 8), (2, 5), (10, 4)],
    [(0, 2), (15, 2), (9, 0), (2, 7), (12, 4), (12, 3), (12, 2), (13, 0)],
)
SECOND = hb.PlanarArray.mimo(
    [(0, 0), (7, 6), (19, 1), (12, 9), (3, 4)],
    [(0, 3), (1, 0), (4, 5), (9, 1), (11, 8), (14, 2), (17, 6), (20, 0), (6, 10)],
)


def scattered(seed: int) -> hb.PlanarArray:
    """40 antennas at random over 20 × 7 wavelengths."""
    return hb.PlanarArray.from_wavelengths(np.random.default_rng(seed).random((40, 2)) * (20, 7))


def cosines(angles_deg: Array) -> Array:
    """Converts ``(2, targets)`` azimuths and elevations to the direction cosines u and v."""
    azimuth, elevation = np.radians(angles_deg)
    return np.array([np.sin(azimuth) * np.cos(elevation), np.sin(elevation)])


def beamwidths(array: hb.PlanarArray, first: Array, second: Array) -> Array:
    """``(first, second)`` distances in multiples of 1/M, on the axis where they are larger."""
    positions = 2 * np.ptp(array.wavelengths, axis=0) + 1
    differences = cosines(first)[:, :, None] - cosines(second)[:, None]
    return np.abs(positions[:, None, None] * differences).max(axis=0, initial=0)


def directions(array: hb.PlanarArray, count: int, rng: Rng) -> Array:
    """Within ±60° in azimuth and ±30° in elevation, and at least 4/M apart on one axis."""
    angles = np.empty((2, 0))
    while angles.shape[1] < count:
        candidate = rng.uniform(-1, 1, (2, 1)) * [[60], [30]]
        if (beamwidths(array, angles, candidate) >= 4).all():
            angles = np.hstack([angles, candidate])
    return angles


class PlanarOutcome(NamedTuple):
    right: float  # the share of trials with just the true targets, each within 1/M
    missed: float  # the share in which a true target has no estimate within 1/M
    # For the azimuth and the elevation, over every trial in which no target is missed.
    over_bound: Array
    coverage: Array


@dataclass
class PlanarExperiment:
    """Equally strong targets with random phases, at 20 dB, with the number not given."""

    array: hb.PlanarArray
    count: int
    comparisons: int  # stratified

    def draw(self, seed: int) -> tuple[Array, Array, hb.OneBitData]:
        rng = np.random.default_rng(seed)
        angles = directions(self.array, self.count, rng)
        amplitudes = np.exp(2j * np.pi * rng.random(self.count))
        x = hb.simulate(
            self.array, angles[0], 20, elevation_deg=angles[1], amplitudes=amplitudes, rng=rng
        )
        bits = hb.quantize(x, self.array, "stratified", comparisons=self.comparisons, rng=rng)
        return angles, amplitudes, bits

    def run(self, trials: int) -> PlanarOutcome:
        right, rows = 0, []
        for angles, amplitudes, bits in map(self.draw, range(trials)):
            result = hb.estimate(bits)
            found = np.array([result.azimuth_deg, result.elevation_deg])
            distance = beamwidths(self.array, angles, found)
            if not (distance < 1).any(axis=1).all():
                continue
            right += result.n_targets == self.count
            nearest = distance.argmin(axis=1) if self.count else []
            stated = np.array([result.azimuth_std_deg, result.elevation_std_deg])[:, nearest]
            bound = hb.cramer_rao_bound_deg(
                self.array, angles[0], 20, elevation_deg=angles[1], amplitudes=amplitudes
            )
            rows.append([found[:, nearest] - angles, stated, bound])
        errors, stated, bounds = np.concatenate(rows, axis=-1)
        if not self.count:
            return PlanarOutcome(right / trials, 0, np.full(2, np.nan), np.full(2, np.nan))
        return PlanarOutcome(
            right / trials,
            1 - len(rows) / trials,
            np.sqrt(np.mean(errors**2, axis=1) / np.mean(bounds**2, axis=1)),
            np.mean(np.abs(errors) <= 2 * stated, axis=1),
        )
