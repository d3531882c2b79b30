"""A reflector as a one-bit radar with unequal antennas records it, and a calibration's errors."""

import numpy as np

from hankelbit.radar import Calibration, OneBitFrame, Radar, Waveform
from tests.scenes.line import Array, Rng

LIGHT = 299_792_458.0
CHIRPS = Waveform(
    start_frequency_hz=77e9,
    slope_hz_per_s=60e12,
    sample_rate_hz=4e6,
    n_samples=64,
    n_loops=8,
    chirp_period_s=47e-6,
)
RADAR = Radar(
    "awr1843",
    Waveform(
        start_frequency_hz=77e9,
        slope_hz_per_s=60e12,
        sample_rate_hz=8e6,
        n_samples=128,
        n_loops=32,
        chirp_period_s=47e-6,
    ),
)
# The shape of the thresholds, or None for no dither.
DITHERS = {"each sample": RADAR.frame_shape, "each chirp": (32, 3, 4, 1), "none": None}


def antenna_gains(rng: Rng, shape=(3, 4), phase_rad: float = 3, gain_db: float = 1.5) -> Array:
    sizes = [gain_db * np.log(10) / 20, 1j * phase_rad]
    return np.outer(*(np.exp(rng.normal(size=(count, 2)) @ sizes) for count in shape))


def echo(range_m: float, gains: Array) -> Array:
    """A frame without noise of a reflector at 0°, from the antennas' exact distances to it."""
    hz = 77e9 + 7.5e6 * np.arange(128)
    out, back = (
        np.hypot(range_m, LIGHT / hz.mean() / 2 * np.linalg.norm(g - g.mean(axis=0), axis=1))
        for g in (RADAR.board.tx_grid, RADAR.board.rx_grid)
    )
    chirps = gains[..., None] * np.exp(2j * np.pi * np.add.outer(out, back)[..., None] * hz / LIGHT)
    return np.broadcast_to(chirps, (32, *chirps.shape))


def compared(frame: Array, snr_db: float, dither: str, rng: Rng) -> OneBitFrame:
    """Adds noise. A dither spans ±1.5 times the RMS, and the comparators have offsets of 5%."""
    noisy = frame + 10 ** (-snr_db / 20) * rng.normal(0, 0.5**0.5, (*frame.shape, 2)) @ [1, 1j]
    rms, shape = np.sqrt(np.mean(np.abs(noisy) ** 2) / 2), DITHERS[dither]
    thresholds = 0 if shape is None else rms * rng.uniform(-1.5, 1.5, (*shape, 2)) @ [1, 1j]
    above = noisy - thresholds - 0.05 * rms * rng.normal(size=(frame.shape[2], 1, 2)) @ [1, 1j]
    return OneBitFrame(np.sign(above.real) + 1j * np.sign(above.imag), thresholds)


def errors(found: Calibration, gains: Array) -> tuple[float, float]:
    """The RMS over the channels, in degrees and in decibels, in the middle of the chirp."""
    ratio = found.gains * np.exp(1j * np.pi * found.delays_s * np.ptp(found.band_hz)) / gains
    ratio /= ratio.mean()
    return float(np.degrees(np.angle(ratio).std())), float(20 * np.log10(np.abs(ratio)).std())
