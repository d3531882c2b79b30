"""A one-bit converter in place of the ADC."""

import numpy as np

from hankelbit._checks import Array, Seed
from hankelbit.radar.transforms import explain_not_finite

# Clipping harder turns strong echoes into ghosts; a wider dither adds noise.
HEADROOM_STD = 3


def one_bit_samples(samples: Array, delta: float | None, rng: Seed) -> Array:
    """Compares each I and Q with one uniform threshold, and rebuilds them from sign and threshold.

    Threshold ± Δ/2 is unbiased, with a variance of Δ²/12 against up to Δ²/4 for the sign alone.
    """
    parts = samples.view(np.float32)
    peak = float(max(parts.max(), -parts.min()))
    if not peak < 1e15:
        explain_not_finite()
    if delta is None:
        # What a gain control would set.
        rms = np.sqrt(np.einsum("...i,...i", parts, parts).sum(dtype=np.float64) / parts.size)
        delta = 2 * min(peak, HEADROOM_STD * float(rms))
    thresholds = np.random.default_rng(rng).random(parts.shape, np.float32)
    thresholds -= 0.5
    thresholds *= delta
    rebuilt = (parts > thresholds).astype(np.float32)
    rebuilt -= 0.5
    rebuilt *= delta
    rebuilt += thresholds
    return rebuilt.view(np.complex64)
