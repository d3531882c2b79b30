"""Frames from a receiver with one converter a channel, in place of I and Q.

A real echo is a tone and its mirror image, so the lower half of the range bins holds the echoes
and the upper half repeats them. In the chain, such a frame is float32 up to the range FFT.
"""

from dataclasses import replace

import numpy as np

from hankelbit._checks import Array
from hankelbit.radar.hardware.sensor import Radar

# An echo within this many bins of zero or of half the sample rate overlaps its own mirror image.
MIRROR_BINS = 2
# An offset this many times the samples' spread would cost single precision 8 of its 24 bits.
LARGEST_OFFSET = 2**8
# Words count as wrapped if reading them as signed lowers their variance by this factor. For a truly
# unsigned tone the factor is 2.2 at full scale, and less below it.
WRAPPING_GAIN = 4


def is_real(frame: object) -> bool:
    return isinstance(frame, np.ndarray) and frame.dtype.kind != "c"


def radar_for(radar: Radar, frame: object) -> Radar:
    """The same radar, but with half the range if the frame turns out to be real."""
    if radar.waveform.real_samples or not is_real(frame):
        return radar
    return Radar(radar.board, replace(radar.waveform, real_samples=True))


def single_precision(samples: Array) -> Array:
    """Contiguous float32. It keeps its offset, unless that would drown the echoes in rounding."""
    first = samples[0, 0].astype(float)
    with np.errstate(over="ignore", invalid="ignore"):
        if abs(first[0, 0]) > LARGEST_OFFSET * np.ptp(first, axis=-1).max():
            samples = samples - first[0, 0]
        return np.ascontiguousarray(samples, np.float32)


def holds_wrapped_words(chirps: Array, bits: int = 16) -> bool:
    """Whether these are signed words that were read as unsigned, and not words with an offset."""
    values, top = chirps.astype(float), 2**bits - 1
    if not 0 <= values.min() <= top / 2 < values.max() <= top or (values % 1).any():
        return False
    # Clipped words lie at both ends, as small wrapped ones do.
    unsigned = np.ma.masked_array(values, (values == 0) | (values == top))
    signed = unsigned - (top + 1) * (values > top / 2)
    return bool(unsigned.var(axis=-1).sum() > WRAPPING_GAIN * signed.var(axis=-1).sum())


def as_complex(samples: Array) -> Array:
    """Removes each channel's offset, and doubles the rest so that an echo keeps its amplitude."""
    # A plain mean would hold some of every echo, and leave that at zero range.
    window = np.hanning(samples.shape[-1] + 1)[:-1]
    frame = np.zeros(samples.shape, np.complex64)
    with np.errstate(over="ignore", invalid="ignore"):
        offsets = samples.mean(axis=0, dtype=float) @ (window / window.sum())
        np.subtract(samples, offsets[..., None].astype(np.float32), out=frame.real)
        frame *= 2
    return frame


def clear_of_mirror(beat_bin: Array, n_samples: int) -> Array:
    return np.asarray((beat_bin >= MIRROR_BINS) & (beat_bin <= n_samples / 2 - MIRROR_BINS))


def copied_q_findings(frame: Array) -> dict[str, str]:
    """A warning if a complex frame holds nothing but its I."""
    if is_real(frame):
        return {}
    chirp = frame[len(frame) // 2, 0]
    for factor, fault in ((1, "a copy of I"), (0, "zero throughout")):
        # One chirp is tested first, which spares a healthy frame the pass over all its samples.
        if all(np.array_equal(part.imag, factor * part.real) for part in (chirp, frame)):
            text = (
                f"Q is {fault}, so I was taken as real samples, which reach half the range. Check "
                "that the converter and its buffer are both set to complex (adcCfg, adcbufCfg), "
                "and that Q is recorded"
            )
            return {"copied q": text} if (frame != frame[..., :1]).any() else {}
    return {}
