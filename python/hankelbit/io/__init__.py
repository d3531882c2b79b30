"""Readers and writers for the files that radar work comes in."""

from hankelbit.io.arrays import read_array
from hankelbit.io.calibration import read_calibration
from hankelbit.io.captures import open_capture
from hankelbit.io.config import Config, read_config
from hankelbit.io.points import write_points
from hankelbit.io.snapshots import read_snapshots
from hankelbit.radar.streaming import Capture

__all__ = [
    "Capture",
    "Config",
    "open_capture",
    "read_array",
    "read_calibration",
    "read_config",
    "read_snapshots",
    "write_points",
]
