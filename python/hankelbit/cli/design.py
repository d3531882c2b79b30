"""Place the antennas of a MIMO radar for low sidelobes, on a line or in a plane."""

import argparse
import math
import re
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from hankelbit import _pattern, _plans
from hankelbit._ambiguity import View
from hankelbit._beams import beam_power
from hankelbit._checks import Array
from hankelbit.cli import options, plots, report
from hankelbit.design import design_mimo
from hankelbit.geometry import PAPER_RX, PAPER_TX, AntennaArray, LinearArray, PlanarArray
from hankelbit.io.atomic import atomic_write

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FLOOR_DB = -30
SAMPLES_PER_LOBE = 8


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
    view = _plans.checked_view(arguments.field_of_view)
    layout = {"tx": tx.tolist(), "rx": rx.tolist(), "spacing": array.spacing}
    ours, papers = _figures(array, view), _figures(LinearArray.paper(), view[:2])
    if arguments.output is not None:
        with atomic_write(arguments.output) as file:
            file.write(f"{report.as_json(layout)}\n".encode())
    if arguments.plot is not None:
        plots.save(_draw(tx, rx, array, view), arguments.plot)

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
    widths = _pattern.beamwidths_deg(array)
    return {
        "aperture": array.aperture,
        "channels": len(array),
        "distinct_positions": np.unique(array.flat_offsets).size,
        "peak_sidelobe_db": _pattern.peak_sidelobe_db(array, view),
        "beamwidth_deg": widths[0] if len(widths) == 1 else widths,
    }


def _cell(value: object) -> str:
    if isinstance(value, (list, tuple)):
        return " x ".join(map(_cell, value))
    if isinstance(value, float):
        return f"{value:.2f}" if math.isfinite(value) else "none"
    return str(value)


def _draw(tx: Array, rx: Array, array: AntennaArray, view: View) -> "Figure":
    figure = plots.new_figure(12, 6.5 if tx.ndim == 1 else 8)
    heights = [1, 3] if tx.ndim == 1 else [1, 1]
    (antennas, corner), (ours, theirs) = figure.subplots(2, 2, height_ratios=heights)
    paper = LinearArray.paper()
    _draw_cut(theirs, paper, view[:2], "The paper's", "0.4")
    if tx.ndim == 1:
        plots.draw_antennas(antennas, {"TX": tx, "RX": rx, "virtual": array.positions})
        antennas.set(title="Designed", xlabel=f"Position (steps of {array.spacing:g} wavelengths)")
        rows = {"TX": np.array(PAPER_TX), "RX": np.array(PAPER_RX), "virtual": paper.positions}
        plots.draw_antennas(corner, rows)
        corner.set_title("The paper's")
        _draw_cut(ours, array, view, "Designed", "C0")
        return figure
    plots.draw_plane(antennas, array)
    antennas.lines[0].set(color="C2", label="virtual")
    antennas.plot(*(tx * array.spacing).T, "^", color="C0", markersize=10, mfc="none", label="TX")
    antennas.plot(*(rx * array.spacing).T, "v", color="C1", markersize=10, mfc="none", label="RX")
    antennas.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize="small")
    _draw_map(corner, array, view)
    _draw_cut(ours, array, view, "Designed, highest over v", "C0")
    return figure


def _levels_in_view(array: AntennaArray, view: View) -> tuple[Array, Array, Array]:
    """Offsets in u and v over one period, and the pattern there in dB; NaN outside the view."""
    du, dv = (
        np.linspace(-1, 1, max(SAMPLES_PER_LOBE * n, 400) + 1) * min(2, 0.5 / step)
        if n > 1
        else np.zeros(1)
        for n, step in zip([*array.grid_shape, 1], np.broadcast_to(array.spacing, 2), strict=False)
    )
    power = beam_power(array.wavelengths, np.full(len(array), 1 / len(array)), du, dv)
    level = 10 * np.log10(np.maximum(power, 1e-18))
    steps = np.broadcast_to(array.spacing, 2)
    # The pattern repeats, so an offset also counts if one of its aliases is in view.
    aliases = [(d, d - np.sign(d) / step) for d, step in zip((du, dv), steps, strict=True)]
    seen = np.any([_pattern.in_view(a, b, view) for a in aliases[0] for b in aliases[1]], axis=0)
    return du, dv, np.where(seen, level, np.nan)


def _draw_cut(axes: "Axes", array: AntennaArray, view: View, name: str, color: str) -> None:
    du, _, level = _levels_in_view(array, view)
    axes.plot(du, np.fmax.reduce(level, axis=1), color=color, lw=0.8)
    sidelobe = _pattern.peak_sidelobe_db(array, view)
    if math.isfinite(sidelobe):
        axes.axhline(sidelobe, color="C3", ls="--", lw=0.9)
    widths = " × ".join(f"{width:.2f}°" for width in _pattern.beamwidths_deg(array))
    lobe = f"sidelobe {sidelobe:.1f} dB" if math.isfinite(sidelobe) else "no sidelobe"
    axes.set(xlabel="Difference in u between two directions in view", ylabel="Power (dB)")
    axes.set(title=f"{name}: {lobe}, beam {widths}", ylim=(FLOOR_DB, 1), xmargin=0)
    axes.title.set_fontsize("medium")


def _draw_map(axes: "Axes", array: AntennaArray, view: View) -> None:
    du, dv, level = _levels_in_view(array, view)
    extent = (du[0], du[-1], dv[0], dv[-1])
    image = axes.imshow(level.T, extent=extent, origin="lower", vmin=-20, vmax=0, aspect="auto")
    axes.figure.colorbar(image, ax=axes, label="Power (dB)")
    axes.set(xlabel="Difference in u", ylabel="Difference in v", title="Beam pattern")
