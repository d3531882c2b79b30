"""Ordered-statistic CFAR on a range-Doppler power map."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hankelbit import _checks as check
from hankelbit._checks import Array

# The Hann window correlates neighbours, so only every second cell trains, beyond two guard cells.
FIRST_TRAINING_CELL, LAST_TRAINING_CELL = 3, 17
ROUNDING_FLOOR = 1e-12  # of the strongest cell


class Detections(NamedTuple):
    """The indices of each peak, and its power over that of the median training cell."""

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
        ``(Doppler, range)``: Hann-windowed squared magnitudes, summed or averaged over
        `n_channels`. Both axes wrap around.
    false_alarm
        The chance that a cell of independent noise passes the threshold.
    min_snr_db
        The lowest threshold. With many channels, `false_alarm` alone would pass any ripple.
    """
    cells = check.numeric("power", power, [2])
    if cells.dtype.kind == "c" or not cells.size or not 0 <= cells.min() <= cells.max() < np.inf:
        raise ValueError("power must hold real, finite and non-negative numbers")
    rows, columns = cells.shape
    across, along = _training_offsets(rows), _training_offsets(columns)
    if not along.size:
        raise ValueError(f"power must have at least 7 range bins, got shape {cells.shape}")
    factor = threshold_factor(
        check.integer("n_channels", n_channels, 1),
        (across.size, along.size),
        checked_false_alarm(false_alarm),
    )
    factor = max(factor, 10 ** (min(check.number("min_snr_db", min_snr_db), 200) / 10))

    floor = max(ROUNDING_FLOOR * float(cells.max()), float(np.finfo(np.float32).tiny))
    # The median of a few cells of a column is at least the cell of the same rank in all of it.
    # That bound rules out nearly all noise at once.
    ranked = cells.T.copy()
    ranked.sort()
    least = np.maximum(ranked[:, across.size // 2] if across.size else 0, floor)
    with np.errstate(over="ignore"):
        doppler, distance = np.divmod(np.flatnonzero(cells > factor * least), columns)
    doppler, distance = _local_maxima(cells, doppler, distance)
    noise = _median(cells[doppler[:, None], (distance[:, None] + along) % columns])
    if across.size:
        training = cells[(doppler[:, None] + across) % rows, distance[:, None]]
        noise = np.maximum(noise, _median(training))
    snr = cells[doppler, distance] / np.maximum(noise, floor, dtype=np.float64)
    found = snr > factor
    return Detections(doppler[found], distance[found], 10 * np.log10(snr[found]))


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


@lru_cache(maxsize=16)
def _training_offsets(length: int) -> Array:
    side = np.arange(FIRST_TRAINING_CELL, min(LAST_TRAINING_CELL, (length - 1) // 2) + 1, 2)
    return np.concatenate([-side, side])


def _median(training: Array) -> Array:
    return np.sort(training, axis=1)[:, training.shape[1] // 2]


def _local_maxima(cells: Array, doppler: Array, distance: Array) -> tuple[Array, Array]:
    rows, columns = cells.shape
    steps = np.arange(-1, 2)
    around = (doppler[:, None, None] + steps[:, None]) % rows * columns
    around = (around + (distance[:, None, None] + steps) % columns).reshape(-1, 9)
    own = around[:, 4:5]
    values, peak = cells.take(around), cells.take(own)
    # Of two equal neighbours, the first is the peak.
    highest = np.where(around < own, peak > values, peak >= values).all(axis=1)
    return doppler[highest], distance[highest]
