"""Place the antennas of a MIMO radar for low sidelobes, on a line or in a plane."""

import argparse
import math
import re
from pathlib import Path

import numpy as np

from hankelbit._array import pattern
from hankelbit._array.field_of_view import View, checked_view
from hankelbit._files.atomic import atomic_write
from hankelbit.cli import design_plot, options, plots, report
from hankelbit.design import design_mimo
from hankelbit.geometry import AntennaArray, LinearArray, PlanarArray


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Example: hankelbit design --tx 3 --rx 4 --aperture 32 -o array.json"
    add = parser.add_argument
    add("--tx", type=int, default=6, metavar="N", help="how many transmitters (default: 6)")
    add("--rx", type=int, default=8, metavar="N", help="how many receivers (default: 8)")
    text = "grid positions that the virtual array spans; two for a plane (default: 152)"
    add("--aperture", type=_sizes, default=152, metavar="P[,Q]", help=text)
    text = "in degrees: azimuth, then elevation; only sidelobes within it count (default: all)"
    add("--field-of-view", type=options.view, metavar="LOW,HIGH[,LOW,HIGH]", help=text)
    text = "wavelengths per grid step, or horizontal and vertical (default: 0.5)"
    add("--spacing", type=options.spacing, default=0.5, metavar="STEP[,STEP]", help=text)
    text = "least grid steps between two transmitters, and between two receivers (default: 1)"
    add("--min-gap", type=_sizes, default=1, metavar="STEPS[,STEPS]", help=text)
    text = "search this many times as long; 1 takes a few seconds (default: 1)"
    add("--effort", type=float, default=1, metavar="FACTOR", help=text)
    text = "random seed of the search; each gives another layout (default: 0)"
    add("--seed", type=options.count, default=0, metavar="N", help=text)
    add("--json", action="store_true", help="print JSON instead of a table")
    add("-o", "--output", metavar="FILE.json", help="save the layout, for 'estimate --array'")
    add("--plot", metavar="FILE", help="draw the antennas, and the beam beside the paper's")


def _sizes(text: str) -> int | tuple[int, int]:
    match = re.fullmatch(r"(\d{1,9})(?:[,x×](\d{1,9}))?", text.replace(" ", ""))
    if match is None:
        raise argparse.ArgumentTypeError(f"expected one whole number or two, got {text!r}")
    return int(match[1]) if match[2] is None else (int(match[1]), int(match[2]))


def run(arguments: argparse.Namespace) -> None:
    if arguments.output is not None and Path(arguments.output).suffix.lower() != ".json":
        raise ValueError(f"cannot write {arguments.output}: its name must end in .json")
    options.check_outputs([arguments.output, arguments.plot], [])
    if arguments.plot is not None:
        plots.check_ready(arguments.plot)

    tx, rx = design_mimo(
        arguments.tx,
        arguments.rx,
        arguments.aperture,
        field_of_view_deg=arguments.field_of_view,
        spacing=arguments.spacing,
        min_gap=arguments.min_gap,
        effort=arguments.effort,
        rng=arguments.seed,
    )
    array = (LinearArray if tx.ndim == 1 else PlanarArray).mimo(tx, rx, arguments.spacing)
    view = checked_view(arguments.field_of_view)
    layout = {"tx": tx.tolist(), "rx": rx.tolist(), "spacing": array.spacing}
    ours, papers = _figures(array, view), _figures(LinearArray.paper(), view[:2])
    if arguments.output is not None:
        with atomic_write(arguments.output) as file:
            file.write(f"{report.as_json(layout)}\n".encode())
    if arguments.plot is not None:
        plots.save(design_plot.draw(tx, rx, array, view), arguments.plot)

    if arguments.json:
        print(report.as_json(layout | ours | {"paper": papers}))
        return
    for name, points in (("tx", tx), ("rx", rx)):
        for suffix, axis in zip(("", "-z"), points.reshape(len(points), -1).T, strict=False):
            print(f"{name + suffix:<6}{','.join(map(str, axis))}")
    print(f"\n{'':<20}{'designed':>14}{'paper':>10}")
    for key in ours:
        print(f"{key:<20}{_cell(ours[key]):>14}{_cell(papers[key]):>10}")


def _figures(array: AntennaArray, view: View) -> report.Record:
    widths = pattern.beamwidths_deg(array)
    return {
        "aperture": array.aperture,
        "channels": len(array),
        "distinct_positions": np.unique(array.flat_offsets).size,
        "peak_sidelobe_db": pattern.peak_sidelobe_db(array, view),
        "beamwidth_deg": widths[0] if len(widths) == 1 else widths,
    }


def _cell(value: object) -> str:
    if isinstance(value, (list, tuple)):
        return " x ".join(map(_cell, value))
    if isinstance(value, float):
        return f"{value:.2f}" if math.isfinite(value) else "none"
    return str(value)
