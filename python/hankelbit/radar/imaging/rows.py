"""The snapshots that the image of a frame is made of.

What stands still lies in Doppler bin 0. A velocity v adds 4π·v·T/λ from one chirp to the next,
which would move and smear its target, so each moving cell loses that phase first.
"""

from typing import NamedTuple

import numpy as np

from hankelbit._checks import Array
from hankelbit.radar.hardware.calibration import Calibration
from hankelbit.radar.hardware.sensor import Radar
from hankelbit.radar.processor import Processor
from hankelbit.radar.real_samples import radar_for
from hankelbit.radar.transforms import range_doppler

SCENES = ("all", "static", "moving")
MAIN_LOBE = np.arange(-2, 3)  # of the Hann window, in range bins


class Rows(NamedTuple):
    """The snapshots of an image. Several may share a range bin."""

    snapshots: Array  # (rows, channels)
    range_bin: Array


def image_rows(radar: Radar, frame: Array, calibration: Calibration | None, scene: str) -> Rows:
    """The snapshots on `radar.azimuth_channels`, compensated with the chain's own velocities."""
    spectrum = range_doppler(radar, frame, calibration)
    radar = radar_for(radar, frame)
    bins = round(radar.max_range_m / radar.range_bin_m)
    distance = np.arange(0 if scene == "moving" else bins)
    doppler, velocity_mps = np.zeros_like(distance), np.zeros(distance.size)
    if scene != "static" and radar.waveform.n_loops > 1:
        points = Processor(radar, calibration=calibration)(frame)
        points = np.sort(points[points["doppler_bin"] != 0], order="power_db")[::-1]
        around = np.clip(points["range_bin"][:, None] + MAIN_LOBE, 0, bins - 1).ravel()
        points = np.repeat(points, MAIN_LOBE.size)
        # A cell takes the velocity of the strongest point that reaches it.
        _, first = np.unique([points["doppler_bin"], around], axis=1, return_index=True)
        distance = np.r_[distance, around[first]]
        doppler = np.r_[doppler, points["doppler_bin"][first]]
        velocity_mps = np.r_[velocity_mps, points["velocity_mps"][first]]
    slot, receiver = np.divmod(radar.azimuth_channels, radar.frame_shape[2])
    phase_per_mps = 4 * np.pi * radar.waveform.chirp_period_s / radar.wavelength_m
    snapshots = spectrum[doppler[:, None], slot, receiver, distance[:, None]]
    return Rows(snapshots * np.exp(-1j * phase_per_mps * np.outer(velocity_mps, slot)), distance)
