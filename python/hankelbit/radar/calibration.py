"""The gain and the delay by which each channel differs from an ideal one."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from hankelbit import _checks as check
from hankelbit._checks import Array
from hankelbit.radar.sensor import Radar


@dataclass(frozen=True, eq=False, init=False)
class Calibration:
    """Both arrays are ``(transmitters, receivers)`` of the whole board, in the board's own order.

    Parameters
    ----------
    gains
        The complex response to a reflector at 0°, at the first sample of a chirp.
    delays_s
        The extra delay, which shifts the beat frequency by the slope times itself.
    """

    gains: Array
    delays_s: Array

    def __init__(self, gains: ArrayLike, delays_s: ArrayLike | None = None) -> None:
        known = check.complex_array("gains", gains, [2]).astype(np.complex128)
        if not known.all():
            tx, rx = np.argwhere(known == 0)[0]
            raise ValueError(f"the gain of TX {tx} and RX {rx}, counted from 0, is zero")
        delays = check.real_array(
            "delays_s", np.zeros(known.shape) if delays_s is None else delays_s
        )
        if delays.shape != known.shape:
            raise ValueError(f"delays_s has shape {delays.shape}, but gains has {known.shape}")
        object.__setattr__(self, "gains", check.read_only(known))
        object.__setattr__(self, "delays_s", check.read_only(delays))


def correction(calibration: Calibration, radar: Radar) -> Array:
    """What to multiply each chirp's samples by: ``(chirps in a loop, receivers, samples)``."""
    check.instance("calibration", calibration, Calibration)
    tx, rx = calibration.gains.shape
    if (tx, rx) != (len(radar.board.tx), len(radar.board.rx)):
        raise ValueError(
            f"the calibration is for {tx} TX and {rx} RX, "
            f"but the board has {len(radar.board.tx)} and {len(radar.board.rx)}"
        )
    used, chirps = np.ix_(radar.tx_order, radar.rx_enabled), radar.waveform
    gains = calibration.gains[used] / np.median(np.abs(calibration.gains))
    turns = calibration.delays_s[used] * chirps.slope_hz_per_s / chirps.sample_rate_hz
    ramp = np.exp(-2j * np.pi * turns[..., None] * np.arange(chirps.n_samples))
    return np.asarray(ramp / gains[..., None], np.complex64)
