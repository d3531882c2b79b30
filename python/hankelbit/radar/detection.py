"""Ordered-statistic CFAR on a range-Doppler power map."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hankelbit import _checks as check
from hankelbit._backend import core
from hankelbit._checks import Array
from hankelbit.radar.core_setup import checked_options

MIN_RANGE_BINS = 7  # a peak, and two guard cells and a training cell on each side


class Detections(NamedTuple):
    """The peaks that `detect` found.

    Attributes
    ----------
    doppler_bin
        ``(peaks,)``: the row of each in the map.
    range_bin
        ``(peaks,)``: its column.
    snr_db
        ``(peaks,)``: its power over the median of its surroundings.
    """

    doppler_bin: Array
    range_bin: Array
    snr_db: Array


def detect(
    power: ArrayLike, n_channels: int, *, false_alarm: float = 1e-6, min_snr_db: float = 3
) -> Detections:
    """The local maxima that stand above their surroundings both in range and in Doppler.

    The surroundings' level is a median, so a strong neighbour does not mask a target.

    Parameters
    ----------
    power
        ``(Doppler bins, range bins)``: Hann-windowed squared magnitudes, summed or averaged over
        the channels, as from `Processor.power_map`. Both axes wrap around.
    n_channels
        How many channels went into `power`, which sets how much its noise varies.
    false_alarm, min_snr_db
        As in `Processor`. Here the noise counts as equal and independent from channel to channel,
        since a power map cannot be whitened.

    Returns
    -------
    Detections
        The cell and the SNR of each peak.
    """
    cells = check.numeric("power", power, [2])
    if cells.dtype.kind == "c" or not cells.size or not 0 <= cells.min() <= cells.max() < np.inf:
        raise ValueError("power must hold real, finite and non-negative numbers")
    if cells.shape[1] < MIN_RANGE_BINS:
        raise ValueError(f"power must have at least 7 range bins, got shape {cells.shape}")
    options = checked_options(false_alarm=false_alarm, min_snr_db=min_snr_db)
    setup = core.RadarSetup(loops=cells.shape[0], samples=cells.shape[1], **options)
    factor = core.detection_threshold(setup, check.integer("n_channels", n_channels, 1))
    return Detections(*core.cfar(np.ascontiguousarray(cells, np.float64), factor))
