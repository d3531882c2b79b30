"""Frames whose receivers share noise, or have unequal noise."""

import numpy as np

from hankelbit.radar import Board, Radar, Waveform, simulate_frame
from tests.scenes.line import Array, Rng


def line_radar(
    loops: int = 64, chirps: int = 1, receivers: int = 4, samples: int = 256, real: bool = False
) -> Radar:
    """A filled line of virtual antennas, half a wavelength apart."""
    waveform = Waveform(
        start_frequency_hz=77e9,
        slope_hz_per_s=15e12,
        sample_rate_hz=8e6,
        n_samples=samples,
        n_loops=loops,
        chirp_period_s=80e-6,
        real_samples=real,
    )
    return Radar(Board(receivers * np.arange(chirps), np.arange(receivers)), waveform)


def noise(radar: Radar, rng: Rng, shared: float = 0, loud_db: float = 0, delay: float = 0) -> Array:
    """Complex noise of power 1 in a cell of the spectrum, of which the share `shared` is common.

    The common part reaches the last receiver `delay` samples after the first. The second receiver
    is `loud_db` noisier than the others.
    """
    loops, chirps, receivers, samples = radar.frame_shape
    own, common = (
        rng.normal(size=(loops, chirps, count, samples, 2)) @ [1, 1j] for count in (receivers, 1)
    )
    turns = delay * np.linspace(0, 1, receivers)[:, None] * np.fft.fftfreq(samples)
    common = np.fft.ifft(np.fft.fft(common) * np.exp(-2j * np.pi * turns))
    frame = np.sqrt(1 - shared) * own + np.sqrt(shared) * common
    frame[:, :, 1] *= 10 ** (loud_db / 20)
    return np.asarray(frame * np.sqrt(samples / 1.5 * (loops / 1.5 if loops >= 4 else loops) / 2))


def echoes(radar: Radar, doppler: Array, distance: Array, azimuth: Array, level_db: Array) -> Array:
    """Targets at these Doppler and range bins, with this power in a cell of one channel."""
    velocity = np.asarray(doppler) * radar.velocity_bin_mps
    range_m = np.asarray(distance) * radar.range_bin_m - velocity * radar.coupling_s
    amplitudes = 10 ** (np.asarray(level_db) / 20) * np.ones(range_m.shape)
    return simulate_frame(radar, range_m, velocity, azimuth, amplitudes=amplitudes)
