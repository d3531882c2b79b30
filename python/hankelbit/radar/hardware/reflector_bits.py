"""What calibrating from one-bit frames adds.

An echo that outweighs the noise and the dither saturates the comparators. Its signs are then
    (4/π)·Σₖ exp(j·k·φ)·exp(−k²σ²/2)/|k|,   k = 1, −3, 5, −7, …, up to each term's sign,
which is the Fourier series of a square wave whose edges jitter by σ radians. They keep the echo's
phase φ, but not its amplitude. A harmonic that aliases onto the echo shifts that phase.
"""

import numpy as np

from hankelbit._checks import Array
from hankelbit.radar.hardware.sensor import Radar
from hankelbit.radar.onebit_frame import OneBitFrame, decode
from hankelbit.radar.transforms import check_frame_shape

SQUARE_WAVE = 4 / np.pi  # the amplitude of its fundamental
# An echo above this share of a square wave saturates; undithered, it is then 7 dB over the noise.
# In simulations, the decoder gives the better phases below that, and the bare signs above it.
SATURATED = 0.92
PADDING = 4  # of the FFT, so that an echo between two bins loses under 1% of its amplitude
HARMONICS = np.array([-3, 5, -7, 9, -11, 13, -15, 17])
MAX_HARMONIC_ERROR_DEG = 4  # as much as the noise may leave in a channel's phase


def saturates(radar: Radar, bits: OneBitFrame) -> bool:
    """Whether the signs follow one static echo so closely that they have lost its amplitude."""
    static = bits.signs.reshape(_checked_shape(radar, bits)).mean(axis=0)
    window = np.hanning(static.shape[-1] + 1)[:-1]
    peaks = np.abs(np.fft.fft(static * (window / window.sum()), PADDING * window.size)).max(axis=-1)
    return bool(np.sqrt(np.mean(peaks**2)) > SATURATED * SQUARE_WAVE)


def as_samples(radar: Radar, bits: OneBitFrame, saturated: bool) -> Array:
    shape = _checked_shape(radar, bits)
    return (bits.signs if saturated else decode(bits)).reshape(shape)


def _checked_shape(radar: Radar, bits: OneBitFrame) -> tuple[int, ...]:
    if radar.waveform.real_samples:
        raise ValueError("the waveform has real samples, but a one-bit frame has I and Q")
    return check_frame_shape(radar, bits.shape)


def check_harmonics(radar: Radar, power: Array, seen_m: float) -> None:
    """`power` is that of the reflector in each channel's bare signs."""
    share, length = min(np.sqrt(power.mean()) / SQUARE_WAVE, 1), radar.waveform.n_samples
    apart = ((HARMONICS - 1) * seen_m / radar.range_bin_m + length / 2) % length - length / 2
    hann = np.sinc(apart) + (np.sinc(apart - 1) + np.sinc(apart + 1)) / 2
    error = np.sum(share ** (HARMONICS**2 - 1) * np.abs(hann / HARMONICS)) / np.sqrt(2)
    if np.degrees(error) > MAX_HARMONIC_ERROR_DEG:
        raise ValueError(
            f"the echo at {seen_m:.2f} m saturates the comparators, and at this range its "
            f"harmonics fall on itself; move the reflector by about {radar.range_bin_m:.2g} m, "
            "use a smaller one, or widen the dither"
        )
