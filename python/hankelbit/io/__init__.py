"""Readers and writers for the files that radar work comes in."""

import sys

from hankelbit.io.arrays.reading import read_array
from hankelbit.io.boards import read_board
from hankelbit.io.calibration import read_calibration, write_calibration
from hankelbit.io.captures import open_capture, read_pipe
from hankelbit.io.onebit_frames import write_one_bit_frames
from hankelbit.io.points import write_points
from hankelbit.io.snapshots import read_snapshots
from hankelbit.io.steering.reading import read_steering_table
from hankelbit.io.ti.config import Config, read_config
from hankelbit.radar.streaming import Capture

__all__ = [
    "Capture",
    "Config",
    "open_capture",
    "read_array",
    "read_board",
    "read_calibration",
    "read_config",
    "read_pipe",
    "read_snapshots",
    "read_steering_table",
    "write_calibration",
    "write_one_bit_frames",
    "write_points",
]

# A pickled Config or capture names the modules that held its classes when it was written.
for _name in ("byte_stream", "cascade", "config", "dca1000", "words"):
    sys.modules[f"{__name__}.{_name}"] = globals()[_name] = sys.modules[f"{__name__}.ti.{_name}"]
