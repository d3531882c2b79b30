"""A one-bit converter in place of the ADC."""

import numpy as np

from hankelbit._checks import Array, Seed
from hankelbit.radar.transforms import explain_not_finite

# Clipping harder turns strong echoes into ghosts; a wider dither adds noise.
HEADROOM_STD = 3
BLOCK_WORDS = 2**15  # small enough to stay in the cache


def one_bit_samples(samples: Array, delta: float | None, rng: Seed, overwrite: bool) -> Array:
    """Compares each I and Q with one uniform threshold, and rebuilds them from sign and threshold.

    Threshold ± Δ/2 is unbiased, with a variance of Δ²/12 against up to Δ²/4 for the sign alone.
    The thresholds have 16 bits, so that one random draw gives four.
    """
    parts = samples.view(np.float32).ravel()
    peak = float(max(parts.max(), -parts.min()))
    if not peak < 1e15:
        explain_not_finite()
    starts = range(0, parts.size, BLOCK_WORDS)
    blocks = [parts[start : start + BLOCK_WORDS] for start in starts]
    if delta is None:
        # What a gain control would set.
        rms = np.sqrt(sum(float(np.einsum("i,i", block, block)) for block in blocks) / parts.size)
        delta = 2 * min(peak, HEADROOM_STD * float(rms))
    draw = np.random.default_rng(rng).bit_generator.random_raw
    rebuilt = parts if overwrite else np.empty_like(parts)
    sign_bit, half_width = np.array([-0.0, delta / 2], np.float32).view(np.uint32)
    for start, block in zip(starts, blocks, strict=True):
        thresholds = draw(-(-block.size // 4)).view(np.int16)[: block.size].astype(np.float32)
        thresholds *= np.float32(delta / 2**16)
        out = np.subtract(block, thresholds, out=rebuilt[start : start + BLOCK_WORDS])
        # np.copysign, which is not vectorised.
        bits = out.view(np.uint32)
        bits &= sign_bit
        bits |= half_width
        out += thresholds
    return rebuilt.view(np.complex64).reshape(samples.shape)
