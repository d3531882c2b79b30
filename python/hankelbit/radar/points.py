"""The point cloud's columns. docs/radar.md describes them; new ones go at the end."""

import numpy as np

from hankelbit._checks import Array
from hankelbit.radar.cells import Cells
from hankelbit.radar.contest import Echoes
from hankelbit.radar.sensor import Radar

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
        *(
            (name, np.float64)
            for name in ("elevation_deg", "z_m", "elevation_std_deg", "explained")
        ),
        ("folds", np.int32),
        ("doubtful", np.bool_),
    ]
)
_FROM_ECHOES = [name for name in Echoes._fields if name in (POINT.names or ())]


def in_metres(radar: Radar, table: Cells | Echoes) -> tuple[Array, Array]:
    """The range, without the Doppler shift, and the velocity."""
    velocity_mps = table.doppler * radar.velocity_bin_mps
    range_m = table.distance * radar.range_bin_m - velocity_mps * radar.coupling_s
    return np.maximum(range_m, 0), velocity_mps


def point_cloud(radar: Radar, frame: int, cells: Cells, echoes: Echoes) -> Array:
    """By rising range, then velocity, then azimuth."""
    points = np.empty(echoes.cell.size, POINT)
    points["frame"] = frame
    points["range_m"], points["velocity_mps"] = range_m, velocity_mps = in_metres(radar, echoes)
    for name in _FROM_ECHOES:
        points[name] = getattr(echoes, name)
    for name in ("snr_db", "range_bin", "doppler_bin"):
        points[name] = getattr(cells, name)[echoes.cell]
    # Without an elevation, the point is put in the horizontal plane.
    ahead = np.sqrt(np.maximum(1 - echoes.u**2 - np.fmax(echoes.v**2, 0), 0))
    azimuth_deg = np.degrees(np.arctan2(echoes.u, ahead))
    points["azimuth_deg"], points["elevation_deg"] = azimuth_deg, np.degrees(np.arcsin(echoes.v))
    points["x_m"], points["y_m"], points["z_m"] = range_m * [echoes.u, ahead, echoes.v]
    points["power_db"] = 20 * np.log10(echoes.magnitude)
    return points[np.lexsort((azimuth_deg, velocity_mps, range_m))]
