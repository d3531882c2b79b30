"""Draw the range-azimuth image of a capture, or of a file of snapshots."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hankelbit import _checks as check
from hankelbit import io
from hankelbit._checks import Array
from hankelbit._files.atomic import atomic_write
from hankelbit._files.onebit_file import holds_one_bit_data
from hankelbit._files.variables import is_container, naming_file, read_variables
from hankelbit.cli import (
    array_options,
    board_options,
    capture_options,
    image_plot,
    options,
    plots,
    radar_options,
)
from hankelbit.geometry import LinearArray
from hankelbit.radar.health.diagnosis import LEAKAGE_BINS
from hankelbit.radar.imaging.images import METHODS, Image, Method, image
from hankelbit.radar.imaging.rows import SCENES, Rows, image_rows
from hankelbit.radar.real_samples import radar_for


class _Scene(NamedTuple):
    array: LinearArray
    rows: Rows
    ranges: Array  # of every range bin
    unit: str
    nearest: float  # the nearest range that is shown by default


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s capture (--config FILE --board NAME | --array FILE) -o FILE [options]"
    parser.epilog = (
        "With --board, --config or the chirps' flags the file is a capture. Otherwise it holds one "
        "snapshot per range bin, of the array in --positions, --tx with --rx, or --array."
    )
    parser.conflict_handler = "resolve"  # both kinds of input have --tx, --rx and --spacing
    _add_capture(parser)
    _add_snapshots(parser)
    add = parser.add_argument_group("image").add_argument
    text = "fft is the plain beamformer; the others fill the array's holes (default: ml)"
    add("--method", choices=METHODS, default="ml", help=text)
    text = "thin the array to these channels, from 0: 0,3,7 or 0:20"
    add("--keep", type=options.integers, metavar="LIST", help=text)
    text = "first reduce each channel to so many one-bit comparisons"
    add("--comparisons", type=int, metavar="L", help=text)
    add("--seed", type=options.count, default=0, help="of their random thresholds (default: 0)")
    add("--no-taper", action="store_true", help="a narrower beam, with higher sidelobes")
    text = "add the plain beamformer's image of the same data, and of all channels unquantised"
    add("--compare", action="store_true", help=text)
    add("--range-m", type=options.interval, metavar="LOW,HIGH", help="the ranges to keep")
    add = parser.add_argument_group("output").add_argument
    text = "a figure in .png, .pdf, .svg or .jpg, or the numbers in .npz"
    add("-o", "--output", metavar="FILE", help=text)
    add("--plot", metavar="FILE", help="the figure as well, where -o names a .npz")
    text = "how much the figure shows from left to right (default: all)"
    add("--width-m", type=float, metavar="W", help=text)
    text = "how far below the strongest point the colours reach (default: 40)"
    add("--dynamic-range-db", type=float, default=40, metavar="DB", help=text)


def _add_capture(parser: argparse.ArgumentParser) -> None:
    capture_options.add_arguments(parser, snapshots=True)
    add = parser.add_argument_group("frame of a capture").add_argument
    add("--frame", type=options.count, metavar="N", help="which one to draw, from 0 (default: 0)")
    add("--scene", choices=SCENES, help="draw only what rests, or what moves (default: all)")


def _add_snapshots(parser: argparse.ArgumentParser) -> None:
    array_options.add_arguments(parser, planes=False)
    add = parser.add_argument_group("file of snapshots").add_argument
    add("--variable", metavar="NAME", help="which array in the file holds the snapshots or capture")
    add("--axis", type=int, help="which axis runs over the channels, if both have that length")
    text = "from one snapshot to the next (default: the file's range_m, or else count the bins)"
    add("--range-bin-m", type=float, metavar="STEP", help=text)


def run(arguments: argparse.Namespace) -> None:
    figure_path, table_path = _outputs(arguments)
    check.positive("--dynamic-range-db", arguments.dynamic_range_db)
    if arguments.width_m is not None:
        check.positive("--width-m", arguments.width_m)
    scene = _cropped(_read(arguments), arguments)
    panels = _panels(scene, arguments)
    if table_path is not None:
        fields = {"range_m" if scene.unit == "m" else "range_bin": scene.ranges}
        for prefix, (_, picture) in panels.items():
            fields |= {f"{prefix}power": picture.power, f"{prefix}azimuth_deg": picture.azimuth_deg}
        with atomic_write(table_path) as file:
            np.savez(file, **fields)  # type: ignore[arg-type]
    if figure_path is not None:
        layout = scene.ranges, scene.unit, arguments.dynamic_range_db, arguments.width_m
        plots.save(image_plot.draw(dict(panels.values()), *layout), figure_path)


def _outputs(arguments: argparse.Namespace) -> tuple[str | None, str | None]:
    """The paths of the figure and of the .npz."""
    output, figure = arguments.output, arguments.plot
    inputs = [*arguments.capture, arguments.config, arguments.calibration, arguments.array]
    options.check_outputs([output, figure], inputs)
    if output is None and figure is None:
        raise ValueError("say where the image goes: -o image.png, or -o image.npz")
    if output is not None and Path(output).suffix.lower() != ".npz":
        if figure is not None:
            raise ValueError(f"with --plot, -o must end in .npz, got {output}")
        output, figure = None, output
    if figure is not None:
        plots.check_ready(figure)
    return figure, output


def _read(arguments: argparse.Namespace) -> _Scene:
    of_capture, of_snapshots = _defaults(_add_capture), _defaults(_add_snapshots)
    given = {
        name
        for name, default in (of_capture | of_snapshots).items()
        if name != "capture" and vars(arguments)[name] != default
    }
    only_capture, only_snapshots = given - of_snapshots.keys(), given - of_capture.keys()
    if only_capture and only_snapshots:
        raise ValueError(
            f"--{min(only_snapshots).replace('_', '-')} is for a file of snapshots, "
            "but other flags describe a capture; give one kind"
        )
    return _from_capture(arguments) if only_capture else _from_snapshots(arguments)


def _defaults(add: Callable[[argparse.ArgumentParser], None]) -> dict[str, object]:
    """The default values of the flags that `add` defines."""
    add(parser := argparse.ArgumentParser())
    return vars(parser.parse_known_args(["file"])[0])


def _from_capture(arguments: argparse.Namespace) -> _Scene:
    radar, config = radar_options.radar_and_config(arguments)
    capture, index = capture_options.open_capture(arguments, radar, config), arguments.frame or 0
    if index >= len(capture):
        raise ValueError(f"--frame is {index}, but the capture's last is {len(capture) - 1}")
    calibration = board_options.calibration(arguments, radar, config)
    frame = capture[index]
    radar = radar_for(radar, frame)
    rows = image_rows(radar, frame, calibration, arguments.scene or "all")
    ranges = radar.range_bin_m * np.arange(round(radar.max_range_m / radar.range_bin_m))
    return _Scene(radar.array, rows, ranges, "m", LEAKAGE_BINS * radar.range_bin_m)


def _from_snapshots(arguments: argparse.Namespace) -> _Scene:
    if len(arguments.capture) > 1:
        raise ValueError(
            "give one file of snapshots, or --board and the chirps for files of frames"
        )
    path, array = arguments.capture[0], array_options.described(arguments)
    if not isinstance(array, LinearArray):
        raise ValueError("an image has one angle; describe one row of the planar array")
    if holds_one_bit_data(path):
        raise ValueError(f"{path} holds one-bit data, which lack each range bin's gain")
    x = io.read_snapshots(path, len(array), variable=arguments.variable, axis=arguments.axis)
    if x.ndim != 2:
        raise ValueError(f"{path} holds one snapshot; an image needs one for each range bin")
    rows = Rows(check.finite(path, x), np.arange(len(x)))
    if arguments.range_bin_m is not None:
        step = check.positive("--range-bin-m", arguments.range_bin_m)
        return _Scene(array, rows, step * rows.range_bin, "m", 0)
    with naming_file(path):
        if is_container(path) and (saved := read_variables(path).get("range_m")) is not None:
            ranges = check.real_array("range_m", saved).ravel()
            if ranges.size != len(x) or ranges[0] < 0 or (np.diff(ranges) <= 0).any():
                raise ValueError(
                    f"its range_m must be {len(x)} rising ranges from 0 up; give --range-bin-m"
                )
            return _Scene(array, rows, ranges, "m", 0)
    if (arguments.range_m, arguments.width_m) != (None, None):
        raise ValueError(f"{path} holds no range_m, so --range-m and --width-m need --range-bin-m")
    return _Scene(array, rows, rows.range_bin, "range bins", 0)


def _cropped(scene: _Scene, arguments: argparse.Namespace) -> _Scene:
    low, high = arguments.range_m or (scene.nearest, np.inf)
    shown = (low <= scene.ranges) & (scene.ranges <= high)
    if shown.sum() < 2:
        raise ValueError(
            f"--range-m must hold at least two range bins; they run from {scene.ranges[0]:.4g} "
            f"to {scene.ranges[-1]:.4g} m"
        )
    snapshots, range_bin = (column[shown[scene.rows.range_bin]] for column in scene.rows)
    rows = Rows(snapshots, range_bin - shown.argmax())
    return scene._replace(rows=rows, ranges=scene.ranges[shown])


def _panels(scene: _Scene, arguments: argparse.Namespace) -> dict[str, tuple[str, Image]]:
    """Titles and images, by the prefix of their names in the .npz."""
    every = list(range(len(scene.array)))
    keep = arguments.keep or every
    if len(set(keep)) != len(keep):
        raise ValueError("--keep names a channel twice")

    def panel(channels: list[int], method: Method, comparisons: int | None) -> tuple[str, Image]:
        array, x = scene.array.select(channels), scene.rows.snapshots[:, channels]
        by_row = image(x, array, method, comparisons, arguments.seed, taper=not arguments.no_taper)
        power = np.zeros((scene.ranges.size, by_row.azimuth_deg.size))
        np.maximum.at(power, scene.rows.range_bin, by_row.power)
        bits = f"{comparisons} one-bit comparison{'s' * (comparisons != 1)}"
        holes = array.on_grid and np.unique(array.positions).size < array.aperture
        plain = "Zero-filled beamformer" if holes else "Beamformer"
        how = plain if method == "fft" else f"Completed ({method})"
        title = f"{how}\n{len(array)} channels, {bits if comparisons else 'full precision'}"
        return title, Image(power, by_row.azimuth_deg)

    panels = {}
    if arguments.compare and (len(keep) < len(every) or arguments.comparisons is not None):
        panels["reference_"] = panel(every, "fft", None)
    if arguments.compare and arguments.method != "fft":
        panels["fft_"] = panel(keep, "fft", arguments.comparisons)
    return panels | {"": panel(keep, arguments.method, arguments.comparisons)}
