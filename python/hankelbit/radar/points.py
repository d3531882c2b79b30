"""The point cloud's columns, and where a detection lies between the bins."""

import numpy as np

from hankelbit._checks import Array
from hankelbit.radar.angles import Echoes
from hankelbit.radar.detection import Detections
from hankelbit.radar.sensor import Radar
from hankelbit.radar.transforms import MIN_WINDOWED, peak_offset

MEASURED = (
    "range_m", "velocity_mps", "azimuth_deg", "x_m", "y_m", "power_db", "azimuth_std_deg", "snr_db"
)  # fmt: skip
POINT = np.dtype(
    [
        ("frame", np.int64),
        *((name, np.float64) for name in MEASURED),
        ("range_bin", np.int32),
        ("doppler_bin", np.int32),
        ("converged", np.bool_),
    ]
)


def locate(radar: Radar, power: Array, found: Detections) -> tuple[Array, Array]:
    """The range and the velocity of each detection."""
    loops, samples = power.shape
    doppler, distance = found.doppler_bin, found.range_bin
    steps = np.arange(-1, 2)[:, None]
    range_bins = distance + peak_offset(*power[doppler, (distance + steps) % samples])
    doppler_bins = doppler.astype(np.float64)
    if loops >= MIN_WINDOWED:
        doppler_bins += peak_offset(*power[(doppler + steps) % loops, distance])
    velocity = ((doppler_bins + loops / 2) % loops - loops / 2) * radar.velocity_bin_mps
    # The Doppler shift adds to the beat frequency.
    coupling_s = radar.waveform.centre_frequency_hz / radar.waveform.slope_hz_per_s
    return np.maximum(range_bins * radar.range_bin_m - velocity * coupling_s, 0), velocity


def point_cloud(
    frame: int, found: Detections, range_m: Array, velocity_mps: Array, echoes: Echoes
) -> Array:
    """By rising range, then velocity, then azimuth."""
    cell = echoes.detection
    points = np.empty(cell.size, POINT)
    points["frame"] = frame
    points["range_m"], points["velocity_mps"] = range_m[cell], velocity_mps[cell]
    points["azimuth_deg"], points["azimuth_std_deg"] = echoes.azimuth_deg, echoes.azimuth_std_deg
    points["x_m"] = points["range_m"] * np.sin(np.radians(points["azimuth_deg"]))
    points["y_m"] = points["range_m"] * np.cos(np.radians(points["azimuth_deg"]))
    points["power_db"] = 20 * np.log10(echoes.magnitude)
    points["converged"] = echoes.converged
    for name in Detections._fields:
        points[name] = getattr(found, name)[cell]
    return points[np.lexsort((points["azimuth_deg"], points["velocity_mps"], points["range_m"]))]
