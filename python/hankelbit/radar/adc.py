"""A one-bit converter in place of the ADC."""

from typing import Literal

import numpy as np

from hankelbit._checks import Array, Seed
from hankelbit.onebit import pack
from hankelbit.radar.onebit_frame import OneBitFrame
from hankelbit.radar.transforms import explain_not_finite

# Half-widths of the dither, as multiples of the samples' RMS. The linear decoder needs the wider
# one, because it turns echoes beyond the dither into ghosts. The likelihood decoder does not, and
# loses less SNR with the narrower one.
HEADROOM, AUTO_HEADROOM = 3, 1.5


def one_bit_frame(samples: Array, delta: float | Literal["auto"] | None, rng: Seed) -> OneBitFrame:
    """Compares each I and Q with a uniform 16-bit threshold. One random draw gives four of them."""
    if samples.dtype.kind != "c":
        raise ValueError(
            "quantize='adc' simulates comparators on I and Q, but the frame holds only real "
            "samples; use 'snapshot'"
        )
    parts = samples.view(np.float32).ravel()
    peak = float(max(parts.max(), -parts.min()))
    if not peak < 1e15:
        explain_not_finite()
    if delta is None or delta == "auto":
        rms = float(np.linalg.norm(parts)) / np.sqrt(parts.size)
        width = 2 * (AUTO_HEADROOM * rms if delta == "auto" else min(peak, HEADROOM * rms))
    else:
        width = delta
    words = np.random.default_rng(rng).integers(2**64, size=-(-parts.size // 4), dtype=np.uint64)
    thresholds = np.multiply(words.view(np.int16)[: parts.size], width / 2**16, dtype=np.float32)
    levels = thresholds.view(np.complex64).reshape(samples.shape)
    return OneBitFrame.from_packed(pack(parts > thresholds), samples.shape, levels)
