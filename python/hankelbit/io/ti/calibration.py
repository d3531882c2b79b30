"""TI's calibrations: the line in a .cfg, and the .mat that the cascade scripts save."""

import re
import warnings
from collections.abc import Sequence

import numpy as np

from hankelbit import _checks as check
from hankelbit._checks import Array, PathLike
from hankelbit._files.variables import Variables, describe, naming_file, read_variables
from hankelbit.io.ti.settings import real_value
from hankelbit.radar.hardware.boards import SPEED_OF_LIGHT_MPS, Board
from hankelbit.radar.hardware.calibration import Calibration, channel_names, has_phases

COMMAND = "compRangeBiasAndRxChanPhase"
# Every chip that takes this command has these numbers of antennas.
RECEIVERS, MAX_TRANSMITTERS = 4, 3
PLACEHOLDER_PEAK = -1_000_000
ZERO_PADDING = 5
# The channels' peaks differ by a fraction of a range cell. A peak further off than this means that
# TI's script picked another echo.
OUTLIER_BINS = 2 * ZERO_PADDING


def from_cfg(text: str) -> Calibration | None:
    """The calibration in the last such command of a .cfg. The text may be that line alone."""
    lines = (re.split("%|#|//", line)[0].rpartition(":/>")[2] for line in text.split("\n"))
    commands = [line.replace('"', " ").split() for line in lines]
    found = [words[1:] for words in commands if words and words[0].lower() == COMMAND.lower()]
    if not found:
        raise ValueError(f"its {COMMAND} is in a comment, or does not start a line")
    values = [real_value(f"value {k} of {COMMAND}", word) for k, word in enumerate(found[-1], 1)]
    if len(values) % 2 == 0 or len(values) == 1:
        raise ValueError(f"{COMMAND} takes a bias and two values a channel, got {len(values)}")
    return from_factors(values[0], np.array(values[1:]).view(complex).tolist())


def from_factors(
    range_bias_m: float, factors: Sequence[complex], shape: tuple[int, ...] | None = None
) -> Calibration | None:
    """The calibration from the command's values, for a board of `shape`; None if all ones.

    A range bias that is not zero always gives a calibration.
    """
    values = np.array(factors, complex)
    if not range_bias_m and (values == 1).all():
        return None
    tx, rx = shape or (min(max(round(values.size / RECEIVERS), 1), MAX_TRANSMITTERS), RECEIVERS)
    if values.size != tx * rx:
        raise ValueError(
            f"{COMMAND} has {1 + 2 * values.size} values, "
            f"but {tx} TX and {rx} RX take {1 + 2 * tx * rx}"
        )
    values = values.reshape(tx, rx)
    if not values.any():
        raise ValueError(f"every factor of {COMMAND} is zero")
    # A factor of zero marks its channel as not measured, which matters only if the channel is used.
    gains = 1 / np.where(values == 0, 1, values)
    return Calibration(gains, range_bias_m=range_bias_m, measured=values != 0, holds_signs=None)


def cfg_line(calibration: Calibration, board: Board) -> str:
    """The calibration as a line for a .cfg.

    The command has no delays, so the line holds the phases in the middle of the measured band.
    """
    tx, rx = calibration.gains.shape
    if rx != RECEIVERS or tx > MAX_TRANSMITTERS:
        raise ValueError(f"{COMMAND} is for a single chip, not for {tx} TX and {rx} RX")
    if calibration.measured is not None:
        raise ValueError(
            f"{COMMAND} needs every channel, but the capture lacks "
            f"{channel_names(~calibration.measured)}"
        )
    low, high = calibration.band_hz or (0, 0)
    gains = calibration.gains * np.exp(1j * np.pi * calibration.delays_s * (high - low))
    # The chip stores the factors as fractions, so the largest is scaled to 1.
    factors = (np.abs(gains).min() / gains.ravel()).round(5)
    if (board.channel_signs < 0).any() and not has_phases(factors):
        raise ValueError(
            f"as {COMMAND}, these phases would seem to lack the board's sign flips; "
            "check that the board is the right one, or else save them with -o alone"
        )
    pairs = " ".join(f"{z.real:.5f} {z.imag:.5f}" for z in factors)
    return f"{COMMAND} {calibration.range_bias_m:.5f} {pairs}"


def read_cascade_calibration(path: PathLike) -> Calibration:
    """From a .mat with ``calibResult`` and ``params``, taken with a reflector at 0°.

    A channel that locked onto the wrong peak is measured again from ``Rx_fft``, with a warning.
    """
    with naming_file(path):
        variables = read_variables(path)
        peaks = check.complex_array("PeakValMat", _field(variables, "PeakValMat"), [2]).copy()
        if (peaks == PLACEHOLDER_PEAK).all():
            raise ValueError(
                f"it is TI's placeholder, whose peaks are all {PLACEHOLDER_PEAK}; "
                "measure your own board with `hankelbit calibrate`"
            )
        bins = check.real_array("RangeMat", _field(variables, "RangeMat"), [2]) - 1
        spectra = _field(variables, "Rx_fft")
        if bins.shape != peaks.shape or spectra.shape[:0:-1] != peaks.shape:
            raise ValueError(
                f"RangeMat {bins.shape}, PeakValMat {peaks.shape} and Rx_fft {spectra.shape} "
                "must be TX × RX, TX × RX and bins × RX × TX"
            )
        usual = round(float(np.median(bins)))
        wrong = np.argwhere((np.abs(bins - usual) > OUTLIER_BINS) | (peaks == 0))
        if not ZERO_PADDING <= usual < len(spectra) - ZERO_PADDING or 2 * len(wrong) >= bins.size:
            raise ValueError("its channels do not agree on the range of a reflector")
        near = np.arange(usual - ZERO_PADDING, usual + ZERO_PADDING + 1)
        for tx, rx in wrong:
            bins[tx, rx] = best = near[np.abs(spectra[near, rx, tx]).argmax()]
            peaks[tx, rx] = spectra[best, rx, tx]
        calibration = _from_peaks(variables, peaks, bins, usual, len(spectra))
    if len(wrong):
        warnings.warn(
            f"{path}: {len(wrong)} of {bins.size} channels locked onto the wrong peak; "
            "they were measured again at the reflector's range",
            stacklevel=2,
        )
    return calibration


def _from_peaks(
    variables: Variables, peaks: Array, bins: Array, usual: int, n_bins: int
) -> Calibration:
    """The calibration from each channel's complex peak and its bin, of which `usual` is typical."""
    turns = (bins - usual) / n_bins  # a sample
    if not any(key.rpartition(".")[2] == "Sampling_Rate_sps" for key in variables):
        # Without the sample rate the delays cannot be computed, so the phases in the middle of the
        # chirp are the best choice.
        return Calibration(peaks * np.exp(1j * np.pi * turns * (n_bins / ZERO_PADDING - 1)))
    slope, rate = (
        check.positive(name, _field(variables, name).squeeze())
        for name in ("Slope_MHzperus", "Sampling_Rate_sps")
    )
    seconds_per_turn = rate / (slope * 1e12)
    range_m = usual / n_bins * seconds_per_turn * SPEED_OF_LIGHT_MPS / 2
    return Calibration(peaks, turns * seconds_per_turn, reflector_range_m=range_m)


def _field(variables: Variables, name: str) -> Array:
    found = [values for key, values in variables.items() if key.rpartition(".")[2] == name]
    if len(found) != 1:
        raise ValueError(f"it must hold one {name}, as TI's does; it holds {describe(variables)}")
    return found[0]
