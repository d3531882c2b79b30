"""The flags that set the options of `Processor`. Each is stored under the name of its option."""

import argparse
import inspect
import re
from dataclasses import fields
from typing import Any

from hankelbit import io
from hankelbit._backend import core
from hankelbit.cli import options
from hankelbit.dither import DITHERS
from hankelbit.radar import Processor, Radar
from hankelbit.radar.onebit_frame import DECODERS
from hankelbit.radar.processor import PLACES
from hankelbit.steering_table import SteeringTable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _add_quantisation(parser)
    _add_detection(parser)
    options.add_estimation(parser, elevation=True, where=" in each cell")


def add_table(parser: argparse.ArgumentParser) -> None:
    parser.add_argument_group("steering table").add_argument(
        "--table",
        metavar="FILE",
        help="the range bin of one reflector at known angles, with the channels in the frame's "
        "order, after any calibration and not conjugated; points beyond its angles are doubtful",
    )


def table(arguments: argparse.Namespace, radar: Radar) -> SteeringTable | None:
    if arguments.table is None:
        return None
    _, chirps, receivers, _ = radar.frame_shape
    return io.read_steering_table(arguments.table, chirps * receivers)


def processor_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keywords of `Processor`, apart from the radar, its calibration and its table."""
    names = {field.name for field in fields(Processor)} - {"radar", "calibration", "table"}
    return {name: value for name, value in vars(arguments).items() if name in names} | {
        "quantize": None if arguments.quantize == "none" else arguments.quantize,
        "n_targets": arguments.targets,
        "field_of_view_deg": arguments.field_of_view,
    }


def _add_quantisation(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("one-bit data").add_argument
    add(
        "--quantize",
        choices=("none", *PLACES),
        default="none",
        help="simulate one-bit hardware: on each detected cell's channels (snapshot), as in the "
        "paper, or on every raw sample (adc)",
    )
    text = "with --quantize snapshot: how the thresholds are drawn (default: hankel, the paper's)"
    add("--dither", choices=DITHERS, default="hankel", help=text)
    text = "thresholds for each channel, with --dither uniform or stratified (default: 1)"
    add("--comparisons", type=int, metavar="L", help=text)
    add(
        "--delta",
        type=options.width,
        metavar="WIDTH|auto",
        help="the span of the thresholds. With --quantize adc: a number in the samples' units, or "
        "auto for ±1.5 RMS, which is best. With snapshot: auto follows the RMS for --dither "
        "uniform or stratified (default: the samples' range, for adc at most ±3 RMS)",
    )
    add(
        "--decoder",
        choices=DECODERS,
        default="likelihood",
        help="how one-bit frames become samples; linear is faster and noisier "
        "(default: likelihood)",
    )
    add("--seed", type=options.count, default=0, help="of the random thresholds (default: 0)")


def _add_detection(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("detection").add_argument
    for name in core.RADAR_OPTIONS:
        if not isinstance(default := getattr(Processor, name), bool):
            flag, unit = "--" + name.replace("_", "-"), "DB" if name.endswith("_db") else "X"
            text = f"{_summary(name)} (default: {default:g})".replace("e-0", "e-")
            add(flag, type=float, default=default, metavar=unit, help=text)
    text = "the ranges to keep (default: all but the first three bins, which hold TX leakage)"
    add("--range-m", dest="range_limits_m", type=options.interval, metavar="LOW,HIGH", help=text)
    add("--moving-only", action="store_true", help="remove the static scene")
    text = "seek no velocities beyond the Doppler FFT's limit; faster targets then come out wrong"
    add("--no-unfold", dest="unfold_velocity", action="store_false", help=text)
    text = "fit no echoes by way of a wall; faster, but they then give ghosts"
    add("--no-multipath", dest="multipath", action="store_false", help=text)
    text = "use only the longest row of antennas"
    add("--no-elevation", dest="elevation", action="store_false", help=text)
    text = "skip the checks for dead channels, clipping, interference, zeros and wrong settings"
    add("--no-check", dest="check_health", action="store_false", help=text)


def _summary(name: str) -> str:
    """The first sentence on an option in the docstring of `Processor`, which -OO strips."""
    entry = re.search(rf"^{name}\n\s+(.+?)\.\s", inspect.getdoc(Processor) or "", re.M | re.S)
    return "" if entry is None else entry[1][0].lower() + entry[1][1:]
