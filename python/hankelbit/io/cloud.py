"""The fields of a point as viewers and ROS expect them, which .pcd and .mcap share."""

import numpy as np

from hankelbit._checks import Array
from hankelbit.radar.points import POINT

KEPT = [name for name in POINT.names or () if name not in ("x_m", "y_m", "z_m")]
# Every field has four bytes, so that all are aligned without padding. Older readers support neither
# 64-bit integers nor booleans.
CLOUD = np.dtype(
    [(name, "<f4") for name in ("x", "y", "z", "intensity")]
    + [(name, "<f4" if POINT[name].kind == "f" else "<i4") for name in KEPT]
)
LAST_FRAME = 2**31 - 1


def in_ros_axes(points: Array) -> Array:
    """``(points,)`` of `CLOUD`: x forward, y left and z up, in metres."""
    if points["frame"].max(initial=0) > LAST_FRAME:
        raise ValueError(f"a .pcd or .mcap holds frame numbers up to {LAST_FRAME:,}")
    cloud = np.empty(len(points), CLOUD)
    cloud["x"], cloud["y"] = points["y_m"], -points["x_m"]
    # Viewers drop a point with a NaN coordinate. `elevation_deg` still says that it is unknown.
    cloud["z"] = np.where(np.isnan(points["z_m"]), 0, points["z_m"])
    # PCL and RViz look for a field called "intensity".
    cloud["intensity"] = points["power_db"]
    for name in KEPT:
        cloud[name] = points[name]
    return cloud
