"""Measure a board's calibration from a capture of one reflector."""

import argparse
import sys

from hankelbit import io
from hankelbit.cli import capture_options, options, radar_options
from hankelbit.io.ti.calibration import COMMAND, cfg_line
from hankelbit.radar.hardware.reflector import measure


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s capture --config FILE --board NAME [--range-m R] -o FILE [options]"
    parser.epilog = (
        "Record a corner reflector at rest, a few metres away and alone at its range. "
        "The capture cannot check the direction that you give: an error shifts every later angle."
    )
    parser.set_defaults(uncalibrated=True)
    capture_options.add_arguments(parser)
    add = parser.add_argument_group("where the reflector stands").add_argument
    text = "its true range, which also gives the range bias (default: take the strongest echo)"
    add("--range-m", type=float, metavar="R", help=text)
    text = "its angle to the radar's right (default: 0)"
    add("--azimuth-deg", type=float, default=0, metavar="A", help=text)
    text = "its angle above the radar (default: 0)"
    add("--elevation-deg", type=float, default=0, metavar="E", help=text)
    add = parser.add_argument_group("output (give -o, --cfg-line, or both)").add_argument
    add("-o", "--output", metavar="FILE", help="a JSON file, for --calibration of process or image")
    add("--cfg-line", action="store_true", help=f"print a {COMMAND} line for TI's .cfg")
    add("--quiet", action="store_true", help="no summary")


def run(arguments: argparse.Namespace) -> None:
    if arguments.output is None and not arguments.cfg_line:
        raise ValueError("give -o FILE to save the calibration, or --cfg-line to print it")
    options.check_outputs([arguments.output], [*arguments.capture, arguments.config])
    radar, config = radar_options.radar_and_config(arguments)
    capture = capture_options.open_capture(arguments, radar, config)
    found = measure(
        radar, capture, arguments.range_m, arguments.azimuth_deg, arguments.elevation_deg
    )
    line = cfg_line(found.calibration, radar.board) if arguments.cfg_line else None
    if arguments.output is not None:
        io.write_calibration(arguments.output, found.calibration)
    if line is not None:
        print(line)
    if not arguments.quiet:
        bias = f"range bias {found.calibration.range_bias_m:.3f} m"
        print(
            f"reflector at {found.range_m:.2f} m in {found.n_frames} "
            f"frame{'s' * (found.n_frames > 1)}, {found.snr_db:.0f} dB in the weakest channel; "
            + ("no range bias without --range-m" if arguments.range_m is None else bias)
            + "; no amplitudes, since the echo saturates the comparators" * found.saturated,
            file=sys.stderr,
        )
