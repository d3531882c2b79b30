"""Damaged frames, and scores of how well a decoder restores the measured frame."""

from typing import NamedTuple

import numpy as np

from hankelbit.radar import OneBitFrame, Radar, detect, range_doppler
from hankelbit.radar.transforms import mean_power
from tests.scenes.line import Array, Rng
from tests.scenes.recordings import SINGLE_CHIP

LEAKAGE_BINS = 3


class Figures(NamedTuple):
    over_floor_db: float  # the strongest cell over the median one
    true_cells: int
    false_cells: int


def digitised(frame: Array, bits: int = 16) -> Array:
    parts = np.ascontiguousarray(frame, np.complex64).view(np.float32)
    return np.clip(parts.round(), -(2 ** (bits - 1)), 2 ** (bits - 1) - 1).view(np.complex64)


def interfered(
    frame: Array, amplitude: float, length: float, share: float, rng: Rng, at: int | None = None
) -> Array:
    """Another ramp crosses the whole band within `length` samples, in a `share` of the chirps."""
    loops, slots, receivers, samples = frame.shape
    centre = rng.uniform(0, samples, (loops, slots, 1, 1)) if at is None else at
    lag = np.arange(samples) - centre
    turns = lag**2 / (2 * length) + rng.random((loops, slots, 1, 1))
    turns = turns + 0.3 * np.arange(receivers)[:, None]
    hit = (rng.random((loops, slots, 1, 1)) < share) & (np.abs(lag) < length / 2)
    return np.asarray(frame + amplitude * hit * np.exp(2j * np.pi * turns), np.complex64)


def one_bit_signs(frame: Array, width: float, rng: Rng, per_chirp: bool = False) -> OneBitFrame:
    """One comparison for each I and Q, with thresholds uniform within ± `width` RMS."""
    parts = frame.view(np.float32).reshape(*frame.shape, 2)
    shape = (*frame.shape[:3], 1, 2) if per_chirp else parts.shape
    thresholds = (width * parts.std() * rng.uniform(-1, 1, shape)).astype(np.float32)
    signs = np.where(parts > thresholds, np.float32(1), np.float32(-1))
    return OneBitFrame(*(pairs.view(np.complex64)[..., 0] for pairs in (signs, thresholds)))


def decoded_figures(frame: Array, reference: Array, radar: Radar = SINGLE_CHIP) -> Figures:
    """Scores a frame. A detection is true if it is within one bin of a detection in `reference`."""

    def cells(samples: Array) -> tuple[Array, Array]:
        power = mean_power(range_doppler(radar, samples))
        found = np.column_stack(detect(power, samples[0, ..., 0].size)[:2])
        return power, found[found[:, 1] >= LEAKAGE_BINS]

    (power, found), (_, wanted) = cells(frame), cells(reference)
    apart = (found[:, None] - wanted + 1) % power.shape
    true = int((apart <= 2).all(axis=2).any(axis=1).sum())
    return Figures(float(10 * np.log10(power.max() / np.median(power))), true, len(found) - true)
