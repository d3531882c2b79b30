"""Frames in which several real targets share one range-Doppler cell."""

from dataclasses import replace

import numpy as np

from hankelbit.radar import Radar, simulate_frame
from tests.scenes.line import Array, Rng, random_targets

PAPER = Radar("paper", replace(Radar.paper().waveform, n_loops=8, n_samples=64))


def one_cell(
    radar: Radar, sines: Array, sizes: Array, velocity_mps: float, snr_db: float, rng: Rng
) -> Array:
    """A frame of targets at 60% of the range. One of size 1 has `snr_db` in a channel's cell."""
    loops, _, _, samples = radar.frame_shape
    return simulate_frame(
        radar,
        np.full(len(sines), rng.uniform(0.59, 0.61) * radar.max_range_m),
        velocity_mps,
        np.degrees(np.arcsin(sines)),
        snr_db - 10 * np.log10(loops * samples / 2.25),
        amplitudes=sizes * np.exp(2j * np.pi * rng.random(len(sines))),
        rng=rng,
    )


def crowd(count: int, rng: Rng, velocity_mps: float = -10) -> tuple[Array, Array]:
    """The sines of equally strong targets at 20 dB, and their frame on the paper's array."""
    sines, sizes = random_targets(count)(rng, 152)
    return sines, one_cell(PAPER, sines, sizes, velocity_mps, 20, rng)


def has_point(points: Array, sines: Array, velocity_mps: float, tolerance: float) -> Array:
    """Whether each target has a point at its velocity, and within `tolerance` of its sine."""
    points = points[np.abs(points["velocity_mps"] - velocity_mps) < 1]
    errors = np.sin(np.radians(points["azimuth_deg"]))[:, None] - sines
    return (np.abs(errors) < tolerance).any(axis=0)


def cars(radar: Radar, count: int, rng: Rng) -> tuple[Array, Array]:
    """The sines of strong targets at 1 m/s and within 3 dB of each other, and their frame."""
    gaps = 0.35 * np.arange(count)
    sines = np.sort(rng.uniform(-0.7, 0.7 - gaps[-1], count)) + gaps
    return sines, one_cell(radar, sines, 10 ** rng.uniform(-0.15, 0, count), 1, 40, rng)
