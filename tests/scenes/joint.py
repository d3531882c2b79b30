"""Scenes of many snapshots, and how often the joint estimate finds exactly their sources."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

import hankelbit as hb
from tests.scenes.line import Array, Rng

UNIFORM = hb.LinearArray(range(8))
NESTED = hb.LinearArray([0, 1, 2, 3, 7, 11])
COPRIME = hb.LinearArray(sorted({*range(0, 15, 3), *range(0, 30, 5)}))


def gaussian(rng: Rng, *shape: int) -> Array:
    return rng.normal(0, 0.5**0.5, (*shape, 2)) @ [1, 1j]


def signs_of(x: Array) -> Array:
    return np.where(x.real > 0, 1, -1) + 1j * np.where(x.imag > 0, 1, -1)


def ring(count: int, radius: float) -> Array:
    turns = 2 * np.pi * np.arange(count) / count
    return radius * np.column_stack([np.cos(turns), np.sin(turns)])


def array_at(places: Array) -> hb.LinearArray | hb.PlanarArray:
    """`places` is ``(channels,)`` or ``(channels, 2)``, in wavelengths."""
    return (hb.PlanarArray if np.ndim(places) == 2 else hb.LinearArray).from_wavelengths(places)


def plane_waves(places: Array, cosines: Array) -> Array:
    """``(channels, sources)``, for direction cosines ``(sources, 2)``."""
    places = np.reshape(places, (len(places), -1))
    return np.exp(2j * np.pi * places @ np.transpose(cosines)[: places.shape[1]])


def gain_errors(rng: Rng, count: int, phase_deg: float = 5, gain_db: float = 1) -> Array:
    decibels, degrees = rng.normal(0, [gain_db, phase_deg], (count, 2)).T
    return 10 ** (decibels / 20) * np.exp(1j * np.radians(degrees))


def sampled(rng: Rng, waves: Array, noise_std: Array | float, snapshots: int) -> Array:
    """The sample covariance of independent sources, which are the columns of `waves`, and noise.

    Bartlett's decomposition of a Wishart matrix draws it at one cost for any number of snapshots.
    """
    size = len(waves)
    root = np.linalg.cholesky(waves @ waves.conj().T + np.eye(size) * np.square(noise_std))
    if snapshots < size:
        x = root @ gaussian(rng, size, snapshots)
    else:
        lengths = np.sqrt(rng.gamma(snapshots - np.arange(size)))
        x = root @ (np.tril(gaussian(rng, size, size), -1) + np.diag(lengths))
    return x @ x.conj().T / snapshots


class Score(NamedTuple):
    right: Array  # (trials,): just the sources, each within 1/M in direction cosine
    errors: Array  # (trials, sources) in degrees; NaN where the count is wrong
    deviations: Array
    bounds: Array
    trusted: Array  # the status is "ok"

    def rms(self) -> float:
        return float(np.sqrt(np.mean(self.errors[self.right] ** 2)))

    def covered(self) -> float:
        return float(np.mean(np.abs(self.errors[self.right]) < 2 * self.deviations[self.right]))


@dataclass(frozen=True)
class Scene:
    """The sources stand evenly over ±60°, each moved at random by up to a fifth of the gap."""

    array: hb.LinearArray = UNIFORM
    sources: int = 2
    snapshots: int = 500
    snr_db: float = 0
    correlation: float = 0  # of the first two
    constant_modulus: bool = False
    phase_error_deg: float = 0
    gain_error_db: float = 0
    last_db: float = 0  # the power of the last source, relative to the others
    measure: str = "samples"  # or "signs", or a dither
    dither: dict = field(default_factory=dict)

    def draw(self, seed: int) -> tuple[Array, Array | hb.OneBitData]:
        rng, count = np.random.default_rng(seed), self.sources
        places = (np.arange(count) + 0.5 + rng.uniform(-0.2, 0.2, count)) / max(count, 1)
        angles = np.degrees(np.arcsin((2 * places - 1) * np.sin(np.radians(60))))
        waves = gaussian(rng, self.snapshots, count)
        if self.constant_modulus:
            waves /= np.abs(waves)
        if self.correlation:
            shared = self.correlation * np.exp(2j * np.pi * rng.random()) * waves[:, 0]
            waves[:, 1] = shared + np.sqrt(1 - self.correlation**2) * waves[:, 1]
        errors = np.exp(1j * np.radians(self.phase_error_deg) * rng.normal(size=len(self.array)))
        if self.gain_error_db:
            errors *= 10 ** (self.gain_error_db * rng.normal(size=len(self.array)) / 20)
        waves[:, -1:] *= 10 ** (self.last_db / 20)
        x = waves @ self.array.steering(angles) * errors
        x += 10 ** (-self.snr_db / 20) * gaussian(rng, *x.shape)
        if self.measure in ("samples", "signs"):
            return angles, x if self.measure == "samples" else signs_of(x)
        return angles, hb.quantize(x, self.array, self.measure, rng=rng, **self.dither)

    def within_reach(self, found: Array, angles: Array) -> bool:
        off = np.sin(np.radians(found)) - np.sin(np.radians(angles))
        return bool((np.abs(off) < 1 / self.array.aperture).all())

    def score(self, trials: int) -> Score:
        rows = []
        for seed in range(trials):
            angles, data = self.draw(seed)
            result = hb.estimate(data, array=self.array, joint=True)
            counted = result.n_targets == self.sources
            found, std = (
                (result.azimuth_deg, result.azimuth_std_deg) if counted else [angles * np.nan] * 2
            )
            bound = hb.cramer_rao_bound_deg(
                self.array, angles, self.snr_db, n_snapshots=self.snapshots
            )
            right = counted and self.within_reach(found, angles)
            rows.append((right, found - angles, std, bound, result.status == "ok"))
        return Score(*map(np.array, zip(*rows, strict=True)))
