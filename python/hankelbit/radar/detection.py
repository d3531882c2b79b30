"""Ordered-statistic CFAR on a range-Doppler power map."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hankelbit import _checks as check
from hankelbit._backend import core
from hankelbit._checks import Array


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
    false_alarm
        The chance that a cell of independent noise passes the threshold.
    min_snr_db
        The lowest threshold. With many channels, `false_alarm` alone would pass any ripple.

    Returns
    -------
    Detections
        The cell and the SNR of each peak.
    """
    cells = check.numeric("power", power, [2])
    if cells.dtype.kind == "c" or not cells.size or not 0 <= cells.min() <= cells.max() < np.inf:
        raise ValueError("power must hold real, finite and non-negative numbers")
    factor = least_ratio(cells.shape, n_channels, false_alarm, min_snr_db)
    return Detections(**core.cfar(np.ascontiguousarray(cells, np.float64), factor))


def least_ratio(
    shape: tuple[int, ...], n_channels: int, false_alarm: float, min_snr_db: float
) -> float:
    """Of a detection's power to its background, in a map of this shape."""
    across, along = map(core.training_cells, shape)
    if not along:
        raise ValueError(f"power must have at least 7 range bins, got shape {shape}")
    factor = threshold_factor(
        check.integer("n_channels", n_channels, 1),
        (across, along),
        checked_false_alarm(false_alarm),
    )
    return float(max(factor, 10 ** (min(check.number("min_snr_db", min_snr_db), 200) / 10)))


def checked_false_alarm(value: float) -> float:
    if not 1e-15 <= check.number("false_alarm", value) <= 0.1:
        raise ValueError(f"false_alarm must be from 1e-15 to 0.1 for a cell, got {value}")
    return float(value)


@lru_cache(maxsize=16)
def threshold_factor(n_channels: int, training_cells: tuple[int, ...], false_alarm: float) -> float:
    """Solves P(cell > factor · the greater of the medians) = false_alarm, for gamma cells."""
    from scipy import optimize, special

    tails = np.geomspace(1e-30, 0.5, 2000)
    edges = np.r_[
        special.gammaincinv(n_channels, tails), special.gammainccinv(n_channels, tails[-2::-1])
    ]
    below = special.gammainc(n_channels, edges)
    shares = [special.betainc(n // 2 + 1, n - n // 2, below) for n in training_cells if n]
    weights, levels = np.diff(np.prod(shares, axis=0)), (edges[1:] + edges[:-1]) / 2

    def excess(log_factor: float) -> float:
        passing = special.gammaincc(n_channels, np.exp(log_factor) * levels)
        return float(weights @ passing - false_alarm)

    return float(np.exp(optimize.brentq(excess, -5, 50)))
