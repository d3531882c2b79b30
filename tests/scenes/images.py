"""Seeded scenes for range-azimuth images, and the error of a thinned array's image."""

from collections.abc import Callable

import numpy as np

import hankelbit as hb
from tests.scenes.line import Array, Rng
from tests.scenes.recordings import FULL, thinning

LEAKAGE_BINS = 8  # the room's first 0.47 m
SIMULATED_BINS = 40


def simulated(sines: Callable[[Rng], Array]) -> Callable[[Rng], Array]:
    """Range bins of Rayleigh scatterers, with noise 14 dB below the mean of one."""

    def gaussian(size: int, rng: Rng) -> Array:
        return rng.normal(size=(size, 2)) @ [1, 1j]

    def snapshot(rng: Rng) -> Array:
        waves = np.exp(1j * np.pi * np.outer(sines(rng), FULL.positions))
        return gaussian(len(waves), rng) @ waves + 0.2 * gaussian(len(FULL), rng)

    return lambda rng: np.array([snapshot(rng) for _ in range(SIMULATED_BINS)])


SCENES = {
    "1 to 5 points": simulated(lambda rng: rng.uniform(-0.9, 0.9, rng.integers(1, 6))),
    "3 extended targets": simulated(
        lambda rng: rng.normal(rng.uniform(-0.8, 0.8, 3), 0.02, (8, 3))
    ),
    "Noise alone": simulated(lambda rng: np.zeros(0)),
}


def errors_db(
    scene: Callable[[Rng], Array],
    method: str,
    comparisons: int | None,
    trials: int,
    taper: bool = True,
) -> Array:
    """The image's error as ``(trials, 3)``.

    The columns are for the whole image, for equally weighted range bins, and for the bins beyond
    the leakage.
    """
    rows = []
    for seed in range(trials):
        rng = np.random.default_rng(seed)
        keep, x = thinning(rng), scene(rng)
        reference = hb.radar.image(x, FULL, "fft", taper=taper).power
        thinned = hb.radar.image(
            x[:, keep], FULL.select(keep), method, comparisons, rng, taper=taper
        )
        error = np.sum((np.sqrt(thinned.power) - np.sqrt(reference)) ** 2, axis=1)
        energy, far = reference.sum(axis=1), slice(LEAKAGE_BINS, None)
        rows.append(
            [
                error.sum() / energy.sum(),
                np.mean(error / energy),
                sum(error[far]) / sum(energy[far]),
            ]
        )
    return 10 * np.log10(rows)
