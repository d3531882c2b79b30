"""A one-bit converter in place of the ADC."""

import numpy as np

from hankelbit._checks import Array

# Clipping harder turns strong echoes into ghosts; a wider dither adds noise.
HEADROOM_STD = 3


def one_bit_samples(samples: Array, delta: float | None, rng: np.random.Generator) -> Array:
    """Compares each I and Q with one uniform threshold, and rebuilds them from sign and threshold.

    Threshold ± Δ/2 is unbiased, with a variance of Δ²/12 against up to Δ²/4 for the sign alone.
    """
    parts = samples.view(np.float32)
    if delta is None:
        # What a gain control would set.
        rms = np.sqrt(np.mean(np.square(parts, dtype=np.float64)))
        delta = 2 * float(min(np.abs(parts).max(), HEADROOM_STD * rms))
    thresholds = (rng.random(parts.shape, np.float32) - 0.5) * delta
    rebuilt: Array = thresholds + np.copysign(np.float32(delta / 2), parts - thresholds)
    return rebuilt.view(np.complex64)
