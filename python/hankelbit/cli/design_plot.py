"""The figure of `hankelbit design`: the antennas, and their beam pattern beside the paper's."""

import math
from typing import TYPE_CHECKING

import numpy as np

from hankelbit._array import pattern
from hankelbit._array.field_of_view import View, in_view
from hankelbit._beams import beam_power
from hankelbit._checks import Array
from hankelbit.cli import plots
from hankelbit.geometry import PAPER_RX, PAPER_TX, AntennaArray, LinearArray

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FLOOR_DB = -30
SAMPLES_PER_LOBE = 8


def draw(tx: Array, rx: Array, array: AntennaArray, view: View) -> "Figure":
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
    seen = np.any([in_view(a, b, view) for a in aliases[0] for b in aliases[1]], axis=0)
    return du, dv, np.where(seen, level, np.nan)


def _draw_cut(axes: "Axes", array: AntennaArray, view: View, name: str, color: str) -> None:
    du, _, level = _levels_in_view(array, view)
    axes.plot(du, np.fmax.reduce(level, axis=1), color=color, lw=0.8)
    sidelobe = pattern.peak_sidelobe_db(array, view)
    if math.isfinite(sidelobe):
        axes.axhline(sidelobe, color="C3", ls="--", lw=0.9)
    widths = " × ".join(f"{width:.2f}°" for width in pattern.beamwidths_deg(array))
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
