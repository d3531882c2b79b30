"""Scenes for coarse hardware and for a known noise level."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import hankelbit as hb
from tests.scenes.line import PAPER, Array, Rng, random_targets, sine

Converter = Callable[[Array, hb.LinearArray, Rng], Any]


def comparators(count: int, delta: str | None = None, dither: str = "stratified") -> Converter:
    return lambda x, array, rng: hb.quantize(
        x, array, dither, comparisons=count, delta=delta, rng=rng
    )


def signs_with_exact(count: int) -> Converter:
    """Keeps only the signs, except for `count` random channels that stay at full precision."""

    def convert(x: Array, array: hb.LinearArray, rng: Rng) -> hb.IntervalData:
        above = x.view(float) > 0
        lower = np.where(above, 0, -np.inf).view(complex)
        upper = np.where(above, np.inf, 0).view(complex)
        exact = rng.choice(len(array), count, replace=False)
        lower[exact] = upper[exact] = x[exact]
        return hb.IntervalData(array, lower, upper)

    return convert


def unquantised(x: Array, array: hb.LinearArray, rng: Rng) -> Array:
    return x


class Shares(NamedTuple):
    right: float  # status "ok", and just the true targets, each within 1/M
    wrong: float  # status "ok", and anything else
    too_few: float  # status "ok", and fewer than half as many as there are
    unexplained: float


def run(
    targets: int,
    convert: Converter,
    trials: int,
    array: hb.LinearArray = PAPER,
    noise_known: bool = False,
    mismatch_db: float = -np.inf,
    snr_db: float = 20,
) -> Shares:
    """Scores trials of equally strong targets, whose number the estimator is not given."""
    rows = []
    for seed in range(trials):
        rng = np.random.default_rng(seed)
        sines, _ = random_targets(targets)(rng, array.aperture)
        phases = np.exp(2j * np.pi * rng.random(targets))
        x = hb.simulate(array, np.degrees(np.arcsin(sines)), amplitudes=phases)
        errors, noise = rng.normal(0, np.sqrt(0.5), (2, len(array), 2)).view(complex)[..., 0]
        noise_std = 10 ** (-snr_db / 20)
        data = convert(x * (1 + 10 ** (mismatch_db / 20) * errors) + noise_std * noise, array, rng)
        result = hb.estimate(data, array=array, noise_std=noise_std if noise_known else None)
        # "ambiguous" counts as trusted: it only doubts on which side of the array a target lies,
        # which a tiny array often cannot tell.
        ok, found = result.status in ("ok", "ambiguous"), sine(result.azimuth_deg)
        right = found.size == targets and (np.abs(found - sines) < 1 / array.aperture).all()
        rows.append(
            [
                ok and right,
                ok and not right,
                ok and 2 * found.size < targets,
                result.status == "unexplained",
            ]
        )
    return Shares(*np.mean(rows, axis=0))
