"""Seeded scenes on linear arrays, and the statistics of an estimator over them."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

import hankelbit as hb

Array = NDArray[Any]
Rng = np.random.Generator
# From a generator and the aperture M to the sines and magnitudes of the targets.
Scene = Callable[[Rng, int], tuple[Array, Array]]

PAPER = hb.LinearArray.paper()
PAPER_ANGLES = np.array([-57.0, -34.0])
OTHER_ARRAYS = {
    "5 × 8": hb.LinearArray.mimo([0, 9, 31, 58, 70], [0, 3, 7, 19, 24, 36, 42, 52]),
    "6 × 6": hb.LinearArray.mimo([0, 13, 21, 40, 46, 63], [0, 1, 5, 12, 26, 29]),
    "4 × 10": hb.LinearArray.mimo([0, 37, 92, 141], [0, 2, 9, 15, 20, 32, 46, 49, 57, 73]),
}


def sine(degrees: Array) -> Array:
    return np.sin(np.radians(degrees))


def paper_bits(
    seed: int = 0, batch: int | None = None, dtype: type = complex, **options: Any
) -> hb.OneBitData:
    rng = np.random.default_rng(seed)
    x = hb.simulate(PAPER, PAPER_ANGLES, 20, batch=batch, rng=rng).astype(dtype)
    return hb.quantize(x, PAPER, rng=rng, **options)


def paper_pair(rng: Rng, aperture: int) -> tuple[Array, Array]:
    """The paper's two targets, moved by up to 0.025° so that a 0.05° grid does not hold them."""
    return sine(PAPER_ANGLES + rng.uniform(-0.025, 0.025, 2)), np.ones(2)


def random_targets(count: int) -> Scene:
    """Equally strong targets within ±60°, at least 4/M apart in sin θ."""

    def scene(rng: Rng, aperture: int) -> tuple[Array, Array]:
        gaps = 4 / aperture * np.arange(count)
        free = np.sort(rng.uniform(-0.866, 0.866 - gaps.max(initial=0), count))
        return free + gaps, np.ones(count)

    return scene


def close_pair(separation: float) -> Scene:
    """Two equally strong targets that are `separation`/M apart in sin θ."""
    return lambda rng, m: (rng.uniform(-0.8, 0.8) + np.array([0, separation / m]), np.ones(2))


def weak_pair(rng: Rng, aperture: int) -> tuple[Array, Array]:
    return random_targets(2)(rng, aperture)[0], rng.permutation([1, 10 ** (-15 / 20)])


@dataclass
class Outcome:
    """The results of each trial. Errors are in sin θ, and are NaN where the count was wrong."""

    aperture: int
    truth_deg: Array
    azimuth_deg: Array
    std_deg: Array
    bound: Array  # unquantised, of the channels that the estimator is given
    quantised_bound: Array

    @property
    def errors(self) -> Array:
        return sine(self.azimuth_deg) - sine(self.truth_deg)

    @property
    def hits(self) -> Array:
        """The trials with the right count, and every target within 1/M."""
        return (np.abs(self.errors) < 1 / self.aperture).all(axis=1)

    @property
    def rmse(self) -> float:
        """The RMS error over the hits alone, so quote it together with the share of misses."""
        return float(np.sqrt(np.mean(self.errors[self.hits] ** 2))) if self.hits.any() else np.nan

    @property
    def over_bound(self) -> float:
        return self.rmse / float(np.sqrt(np.mean(self.bound[self.hits] ** 2)))

    @property
    def over_quantised_bound(self) -> float:
        """The RMS of each error divided by the bound for its own trial's thresholds."""
        return float(np.sqrt(np.mean((self.errors / self.quantised_bound)[self.hits] ** 2)))

    @property
    def coverage(self) -> float:
        return float(np.mean(np.abs(self.azimuth_deg - self.truth_deg) <= 2 * self.std_deg))

    def found(self, within: float = 1) -> float:
        """The share of trials with the right count, and every target within `within`/M."""
        return float(np.mean((np.abs(self.errors) < within / self.aperture).all(axis=1)))

    def within_deg(self, limit: float) -> float:
        return float(np.mean((np.abs(self.azimuth_deg - self.truth_deg) < limit).all(axis=1)))


@dataclass
class Experiment:
    """The paper's array and dither at 20 dB, with the number given, unless said otherwise."""

    scene: Scene = paper_pair
    array: hb.LinearArray = PAPER
    snr_db: float = 20
    method: str = "ml"
    dither: str | None = "hankel"  # None leaves the samples unquantised
    comparisons: int | None = None
    thresholds_known: bool = True
    flip_rate: float = 0
    delta: str | None = None
    given: bool = True
    options: dict[str, Any] = field(default_factory=dict)
    # A peer replaces hankelbit, and is given unquantised samples and the number of targets.
    peer: Callable[[Array, int], Array] | None = None

    def draw(self, seed: int) -> tuple[Array, Array, Any]:
        """True angles and amplitudes, with random phases, and what the estimator may see."""
        rng = np.random.default_rng(seed)
        sines, magnitudes = self.scene(rng, self.array.aperture)
        angles = np.degrees(np.arcsin(sines))
        amplitudes = magnitudes * np.exp(2j * np.pi * rng.random(sines.size))
        x = hb.simulate(self.array, angles, self.snr_db, amplitudes=amplitudes, rng=rng)
        if self.dither is None or self.peer is not None:
            return angles, amplitudes, x
        bits = hb.quantize(
            x, self.array, self.dither, comparisons=self.comparisons, delta=self.delta, rng=rng
        )
        parts = bits.signs.view(float)
        parts[rng.random(parts.size) < self.flip_rate] *= -1
        thresholds = bits.thresholds if self.thresholds_known else None
        data = hb.OneBitData(self.array, bits.channel, parts.view(complex), thresholds, bits.delta)
        return angles, amplitudes, data

    def solve(self, data: Any, n_targets: int | None) -> hb.Estimate:
        return hb.estimate(data, n_targets, self.method, array=self.array, **self.options)

    def run(self, trials: int) -> Outcome:
        rows = []
        for seed in range(trials):
            angles, amplitudes, data = self.draw(seed)
            missing = np.full(angles.size, np.nan)
            if self.peer is None:
                result = self.solve(data, angles.size if self.given else None)
                found, std = result.azimuth_deg, result.azimuth_std_deg
            else:
                found, std = self.peer(data, angles.size), missing
            if found.size != angles.size:
                found, std = missing, missing
            scene = {"azimuth_deg": angles, "snr_db": self.snr_db, "amplitudes": amplitudes}
            used = np.unique(getattr(data, "channel", range(len(self.array))))
            bounds = [hb.cramer_rao_bound_deg(self.array.select(used), **scene), missing]
            if getattr(data, "thresholds", None) is not None:
                known = {"channel": data.channel, "thresholds": data.thresholds}
                bounds[1] = hb.cramer_rao_bound_deg(self.array, **scene, **known)
            rows.append([angles, found, std, *np.radians(bounds) * np.cos(np.radians(angles))])
        return Outcome(self.array.aperture, *np.swapaxes(rows, 0, 1))

    def counted_right(self, trials: int) -> float:
        """The share of trials in which the number of targets is found unaided."""
        draws = (self.draw(seed) for seed in range(trials))
        right = [self.solve(data, None).n_targets == angles.size for angles, _, data in draws]
        return float(np.mean(right))


def paper_experiment(trials: int) -> dict[str, float]:
    """The paper's own run: equal phases, normalised by the first element, completed by SVT."""

    def highest_sidelobe_db(full: Array) -> float:
        spectrum = hb.spectra.fft_spectrum(full)
        distance = np.abs(sine(spectrum.azimuth_deg)[:, None] - sine(PAPER_ANGLES)).min(axis=1)
        return float(spectrum.power_db[distance > 2 / PAPER.aperture].max())

    truth = hb.simulate(PAPER.filled(), PAPER_ANGLES)
    rows = []
    for seed in range(trials):
        rng = np.random.default_rng(seed)
        x = hb.simulate(PAPER, PAPER_ANGLES, 20, rng=rng)
        result = hb.estimate(hb.quantize(x / x[0], PAPER, rng=rng), 2, "svt")
        hit = result.n_targets == 2 and np.abs(result.azimuth_deg - PAPER_ANGLES).max() < 0.3
        error = np.linalg.norm(result.completed * x[0] - truth) / np.linalg.norm(truth)
        lobes = map(highest_sidelobe_db, (result.completed, PAPER.zero_filled(x)))
        rows.append([hit, 20 * np.log10(error), *lobes])
    hits, *levels = np.transpose(rows)
    names = ("nmse_db", "sidelobe_db", "zero_filled_sidelobe_db")
    return {"within": hits.mean()} | dict(zip(names, np.median(levels, axis=1), strict=True))
