"""Find two simulated targets by each of the four methods, on a line and on a plane."""

import argparse
from typing import TYPE_CHECKING

import numpy as np

import hankelbit as hb
from hankelbit._checks import Array
from hankelbit.cli import options, plots, report
from hankelbit.estimation import Method
from hankelbit.geometry import PAPER_RX, PAPER_TX

if TYPE_CHECKING:
    from matplotlib.figure import SubFigure

TRUE_AZIMUTH_DEG = [-57.0, -34.0]
SNR_DB = 20
PLANAR_TX = ((0, 2), (16, 3), (15, 0), (10, 8), (2, 5), (10, 4))
PLANAR_RX = ((0, 2), (15, 2), (9, 0), (2, 7), (12, 4), (12, 3), (12, 2), (13, 0))
PLANAR_AZIMUTH_DEG, PLANAR_ELEVATION_DEG = [-25.0, 40.0], [-10.0, 30.0]
TITLES: dict[Method, str] = {
    "svt": "svt (paper)",
    "interval_svt": "interval_svt",
    "iht": "iht",
    "ml": "ml (default)",
}
DEFAULT_FIGURE = "hankelbit_demo.png"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--json", action="store_true", help="print only JSON, and draw only if --plot is given")
    add(
        "--plot",
        metavar="FILE",
        help=f"draw the spectra into this file (default: {DEFAULT_FIGURE}, if matplotlib is there)",
    )
    add(
        "--seed",
        type=options.count,
        default=0,
        metavar="N",
        help="random seed of the noise and the thresholds (default: 0)",
    )


def run(arguments: argparse.Namespace) -> None:
    figure = arguments.plot
    if figure is None and not arguments.json and plots.available():
        figure = DEFAULT_FIGURE
    if figure is not None:
        plots.check_ready(figure)

    rng = np.random.default_rng(arguments.seed)
    array = hb.LinearArray.paper()
    x = hb.simulate(array, TRUE_AZIMUTH_DEG, SNR_DB, rng=rng)
    x /= x[0]
    bits = hb.quantize(x, array, "hankel", rng=rng)
    results = {method: hb.estimate(bits, 2, method) for method in TITLES}
    rows = {method: report.records(result)[0] for method, result in results.items()}

    plane = hb.PlanarArray.mimo(PLANAR_TX, PLANAR_RX)
    y = hb.simulate(plane, PLANAR_AZIMUTH_DEG, SNR_DB, elevation_deg=PLANAR_ELEVATION_DEG, rng=rng)
    plane_bits = hb.quantize(y, plane, "hankel", rng=rng)
    plane_results = {method: hb.estimate(plane_bits, 2, method) for method in results}
    plane_rows = {method: report.records(result)[0] for method, result in plane_results.items()}
    few_bits = hb.quantize(x, array, "stratified", comparisons=1, delta="auto", rng=rng)
    few = report.records(hb.estimate(few_bits))[0]
    if figure is not None:
        canvas = plots.new_figure(12, 12)
        layout = canvas.add_gridspec(2, height_ratios=[8.4, 3.6])
        upper, lower = canvas.add_subfigure(layout[0]), canvas.add_subfigure(layout[1])
        _draw_line(upper, array, x, results)
        _draw_plane(lower, plane, y, plane_results["svt"].completed, plane_rows)
        plots.save(canvas, figure)

    if arguments.json:
        context = {"true_azimuth_deg": TRUE_AZIMUTH_DEG, "backend": hb.backend, "methods": rows}
        truth = {"true_azimuth_deg": PLANAR_AZIMUTH_DEG, "true_elevation_deg": PLANAR_ELEVATION_DEG}
        planar = plane_rows["ml"] | truth | {"methods": plane_rows}
        print(report.as_json(rows["ml"] | context | {"planar": planar, "one_comparison": few}))
        return
    print(f"Two targets at -57 and -34 degrees, {SNR_DB} dB SNR, one snapshot.")
    print(
        f"{len(array)} channels over {array.aperture} positions, {bits.channel.size} comparisons.\n"
    )
    print(report.table("method", {TITLES[method]: row for method, row in rows.items()}))
    print('\nThe same from one comparison a channel, with the recommended delta="auto".\n')
    print(report.table("method", {TITLES["ml"]: few}))
    print("\nOn a plane, two targets at (-25, -10) and (40, 30) degrees of azimuth and elevation.")
    columns, heights = plane.aperture
    print(
        f"{len(plane)} channels over {columns} x {heights} positions, "
        f"{plane_bits.channel.size} comparisons.\n"
    )
    print(report.table("method", {TITLES[m]: row for m, row in plane_rows.items()}, planar=True))
    print(f"\nFigures: {figure}" if figure else f"\nNo figures, since {plots.MISSING}")


def _draw_line(
    figure: "SubFigure", array: hb.LinearArray, x: Array, results: dict[Method, hb.Estimate]
) -> None:
    axes = figure.subplot_mosaic("AA;SV;IM", height_ratios=[1, 2.2, 2.2])
    rows = {"TX": np.array(PAPER_TX), "RX": np.array(PAPER_RX), "virtual": array.positions}
    plots.draw_antennas(axes["A"], rows)
    axes["A"].set_title("Antennas")
    zero_filled = hb.spectra.fft_spectrum(array.zero_filled(x))
    for key, (method, result) in zip("SVIM", results.items(), strict=True):
        completed = hb.spectra.fft_spectrum(result.completed)
        plots.draw_spectra(axes[key], zero_filled, completed, result.azimuth_deg)
        axes[key].set_title(f"Completed from one-bit data by {TITLES[method]}")


def _draw_plane(
    figure: "SubFigure",
    array: hb.PlanarArray,
    x: Array,
    completed: Array,
    rows: dict[Method, report.Record],
) -> None:
    antennas, sparse, full = figure.subplots(1, 3)
    plots.draw_plane(antennas, array)
    plots.draw_directions(sparse, array, x, rows["ml"], "Power (dB)")
    sparse.set_title("Zero-filled, with the angles by ml", fontsize="medium")
    plots.draw_directions(full, array.filled(), completed.ravel(), rows["svt"], "Power (dB)")
    full.set_title("Completed from one-bit data by svt", fontsize="medium")
