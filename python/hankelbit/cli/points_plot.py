"""The figure of `hankelbit process`: the first frame's detections, and where all points lie."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from hankelbit._checks import Array
from hankelbit.cli import plots
from hankelbit.radar import Radar

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

LEVEL = "Power over the median (dB)"
CIRCLES: dict[str, Any] = {"marker": "o", "ls": "", "mfc": "none", "mec": "r", "mew": 0.8}


def draw(radar: Radar, power: Array, points: Array) -> Figure:
    """`power` is the first frame's ``(Doppler, range)`` map; `points` may be of any frames."""
    has_height = np.isfinite(points["z_m"]).any()
    figure = plots.new_figure(12, 6 if has_height else 5)
    rows: list[Any] = [["first", "above"], ["first", "side"]][: 1 + int(has_height)]
    panels = figure.subplot_mosaic(rows, height_ratios=[3, 2][: len(rows)])
    if radar.waveform.real_samples:
        # The upper half of a real signal's spectrum mirrors the lower half.
        power = power[:, : power.shape[1] // 2 + 1]
    level = 10 * np.log10(np.maximum(power, max(1e-12 * power.max(), 1e-37), dtype=np.float64))
    draw_first = _range_profile if len(power) == 1 else _range_doppler
    draw_first(panels.pop("first"), radar, level - np.median(level), points[points["frame"] == 0])

    label, style = _colours(radar, points)
    style |= {"s": 22, "edgecolors": "0.3", "linewidths": 0.3}
    reach = 1.1 * points["range_m"].max(initial=0) or radar.max_range_m
    above = panels["above"]
    dots = above.scatter(points["x_m"], points["y_m"], **style)
    above.set(title="Bird's-eye view", xlabel="x, to the right (m)", ylabel="y, ahead (m)")
    above.set(xlim=(-reach, reach), ylim=(0, reach), aspect=1)
    if has_height:
        side, top = panels["side"], max(1.2 * np.nanmax(np.abs(points["z_m"])), 0.1 * reach)
        side.scatter(points["y_m"], points["z_m"], **style)
        side.set(title="Side view", xlabel="y, ahead (m)", ylabel="z, above the radar (m)")
        side.set(xlim=(0, reach), ylim=(-top, top))
    for axes in panels.values():
        axes.plot(0, 0, "k^" if axes is above else "k>", clip_on=False)
        axes.grid(alpha=0.3)
    figure.colorbar(dots, ax=list(panels.values()), label=label, shrink=0.6)
    return figure


def _colours(radar: Radar, points: Array) -> tuple[str, dict[str, Any]]:
    # A single loop measures no velocity.
    if radar.waveform.n_loops == 1:
        return "SNR (dB)", {"c": points["snr_db"], "vmin": 0}
    fastest = np.abs(points["velocity_mps"]).max(initial=radar.velocity_bin_mps)
    scale = {"cmap": "coolwarm", "vmin": -fastest, "vmax": fastest}
    return "Velocity (m/s)", {"c": points["velocity_mps"], **scale}


def _range_profile(axes: Axes, radar: Radar, level: Array, points: Array) -> None:
    axes.plot(np.arange(level.size) * radar.range_bin_m, level[0], lw=0.9)
    axes.plot(points["range_m"], level[0, points["range_bin"]], **CIRCLES)
    axes.set(xlabel="Range (m)", ylabel=LEVEL, title="First frame, with its detections")
    axes.set_xlim(0, level.size * radar.range_bin_m)
    axes.grid(alpha=0.3)


def _range_doppler(axes: Axes, radar: Radar, level: Array, points: Array) -> None:
    loops, samples = level.shape
    ranges = (np.arange(samples + 1) - 0.5) * radar.range_bin_m
    velocities = (np.arange(loops + 1) - loops // 2 - 0.5) * radar.velocity_bin_mps
    mesh = axes.pcolormesh(ranges, velocities, np.fft.fftshift(level, 0), vmin=0, rasterized=True)
    axes.figure.colorbar(mesh, ax=axes, label=LEVEL)
    # The map's velocities are aliased, and its ranges include the range-Doppler coupling. The
    # points are corrected for both, so both are put back to place the circles.
    folded = velocities[0] + (points["velocity_mps"] - velocities[0]) % np.ptp(velocities)
    axes.plot(points["range_m"] + radar.coupling_s * points["velocity_mps"], folded, **CIRCLES)
    axes.set(xlabel="Range (m)", ylabel="Velocity before unfolding (m/s)")
    axes.set_title("First frame, with its detections")
