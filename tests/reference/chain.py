"""The radar chain's steps over a whole frame, as their equations state them."""

import numpy as np
from scipy import integrate, ndimage, stats

from tests.reference.truncation import one_sided_moments


def hann(size):
    """A Hann window that sums to 1. An axis of fewer than 4 samples gets a flat window."""
    return (2 * np.sin(np.pi * np.arange(size) / size) ** 2 if size >= 4 else np.ones(size)) / size


def range_doppler(frame, corrections=1):
    loops, _, _, samples = frame.shape
    weights = hann(loops)[:, None, None, None] * hann(samples) * corrections
    return np.fft.fft2(frame * weights, axes=(0, 3))


def training_offsets(length):
    away = np.arange(3, min(17, (length - 1) // 2) + 1, 2)
    return np.r_[away, -away]


def cfar(power, factor):
    """The peaks above `factor` times the greater of the medians along range and along Doppler."""
    background = np.zeros_like(power)
    for axis, length in enumerate(power.shape):
        if (offsets := training_offsets(length)).size:
            cells = np.sort([np.roll(power, k, axis) for k in offsets], axis=0)
            background = np.maximum(background, cells[len(offsets) // 2])
    peaks = power == ndimage.maximum_filter(power, 3, mode="wrap")
    return np.nonzero(peaks & (power > factor * background))


def false_alarm(factor, channels, shape):
    """The probability that a cell of noise passes the threshold of `cfar`."""
    noise, counts = stats.gamma(channels), [training_offsets(length).size for length in shape]

    def passing(y):
        below = noise.cdf(y / factor)
        medians = [stats.beta.cdf(below, m // 2 + 1, m - m // 2) for m in counts if m]
        return noise.pdf(y) * np.prod(medians, axis=0)

    y = np.linspace(0, noise.isf(1e-30), 4001)
    return integrate.simpson(passing(y), x=y)


def decode(signs, thresholds):
    """Expectation propagation between dithered signs and the range-Doppler cells."""
    level = np.broadcast_to(thresholds, signs.shape).astype(complex).view(float)
    side = signs.astype(complex).view(float)
    prediction, std = np.zeros(level.shape), np.sqrt(np.mean(level**2))
    for _ in range(5):
        for _ in range(12):
            shift, share = one_sided_moments(side, level, prediction, std)
            if abs((factor := np.sqrt(np.mean(shift**2) / share.mean())) - 1) < 0.02:
                break
            std *= factor
        frame = (prediction + std * np.clip(shift, -1.8, 1.8) / share.mean()).view(complex)
        spectrum = np.fft.fft2(frame, axes=(0, 3))
        power = np.mean(np.abs(spectrum) ** 2, axis=(1, 2), keepdims=True)
        quartile, median = np.sort(power, axis=None)[[power.size // 4, power.size // 2]]
        gain = np.maximum(0, 1 - median * min(median / quartile, 2.41) ** 3 / power)
        slope = gain.mean() + (np.mean(gain > 0) - gain.mean()) * power.size / frame.size
        kept = np.fft.ifft2(spectrum * (gain - slope) / (1 - slope), axes=(0, 3))
        prediction = np.ascontiguousarray(kept).view(float)
    return frame
