"""From the ADC samples of an FMCW time-division MIMO radar to a point cloud."""

import sys

from hankelbit.radar.detection import Detections, detect
from hankelbit.radar.hardware.boards import BOARDS, Board
from hankelbit.radar.hardware.calibration import Calibration
from hankelbit.radar.hardware.reflector import calibrate
from hankelbit.radar.hardware.sensor import Radar
from hankelbit.radar.hardware.simulation import simulate_frame
from hankelbit.radar.hardware.waveform import Waveform
from hankelbit.radar.imaging.images import Image, image
from hankelbit.radar.onebit_frame import OneBitFrame, decode
from hankelbit.radar.processor import CaptureWarning, Processor
from hankelbit.radar.transforms import range_doppler

__all__ = [
    "BOARDS",
    "Board",
    "Calibration",
    "CaptureWarning",
    "Detections",
    "Image",
    "OneBitFrame",
    "Processor",
    "Radar",
    "Waveform",
    "calibrate",
    "decode",
    "detect",
    "image",
    "range_doppler",
    "simulate_frame",
]

# Released pickles and programs name these modules without their folder.
for _name in ("boards", "calibration", "reflector", "sensor", "simulation"):
    globals()[_name] = sys.modules[f"{__name__}.hardware.{_name}"]
    sys.modules[f"{__name__}.{_name}"] = globals()[_name]
