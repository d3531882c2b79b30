"""A built array's response, from path lengths in metres and a windowed sum over the sweep."""

import numpy as np
from scipy.constants import speed_of_light

SWEEP = (np.arange(256) + 0.5) / 256 - 0.5


def echo(tx_m, rx_m, angles_deg, range_m, bins_beyond, carrier_hz, bandwidth_hz):
    """One bin of a unit target, for each transmitter and receiver. Positions are (antennas, 2)."""
    azimuth, elevation = np.radians(angles_deg)
    toward = np.cos(elevation) * np.array([np.sin(azimuth), np.tan(elevation), np.cos(azimuth)])
    beyond_m = bins_beyond * speed_of_light / (2 * bandwidth_hz) if bandwidth_hz else 0
    target = (range_m + beyond_m) * toward
    out, back = (np.linalg.norm(np.pad(m, ((0, 0), (0, 1))) - target, axis=1) for m in (tx_m, rx_m))
    delay = (np.add.outer(out, back).ravel() - 2 * range_m) / speed_of_light
    phase = np.outer(delay, carrier_hz + bandwidth_hz * SWEEP)
    spreading = (range_m + beyond_m) ** 2 / np.outer(out, back).ravel()
    return spreading * (np.exp(-2j * np.pi * phase) @ (1 + np.cos(2 * np.pi * SWEEP)) / len(SWEEP))
