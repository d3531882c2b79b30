"""Range-azimuth images, seen from above and side by side."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from hankelbit._checks import Array
from hankelbit.cli import plots
from hankelbit.radar import Image

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# This is the length of a panel's longer side.
PANEL_INCHES = 5.2
# A narrower panel would not hold its title.
MIN_PANEL_INCHES = 3.4
# The longer side has this many pixels.
PIXELS = 900


def draw(
    images: Mapping[str, Image],
    ranges: Array,
    unit: str,
    dynamic_range_db: float,
    width: float | None = None,
) -> Figure:
    """Draws one panel for each title, on one colour scale. `ranges` ascend, one for each row."""
    far = float(ranges[-1])
    half = far if width is None else width / 2
    scale = max(2 * half, far)
    x, y = (
        np.linspace(low, high, max(2, round(PIXELS * (high - low) / scale)))
        for low, high in ((-half, half), (0, far))
    )
    inches = PANEL_INCHES * (1.5 if len(images) == 1 else 1) / scale
    figure = plots.new_figure(
        len(images) * max(2 * half * inches, MIN_PANEL_INCHES) + 1.6, max(far * inches, 2) + 1.1
    )
    panels = figure.subplots(1, len(images), sharey=True, squeeze=False)[0]
    maps = [_from_above(picture, ranges, x, y) for picture in images.values()]
    top = max(np.nan_to_num(magnitude).max() for magnitude in maps) or 1
    for axes, title, magnitude in zip(panels, images, maps, strict=True):
        level = 20 * np.log10(np.maximum(magnitude / top, 1e-15))
        shown = axes.imshow(
            level, "inferno", vmin=-dynamic_range_db, vmax=0, origin="lower",
            extent=(-half, half, 0, far),
        )  # fmt: skip
        axes.plot(0, 0, "^", color="C0", markersize=8, clip_on=False)
        axes.set(xlabel=f"x ({unit})", facecolor="0.12")
        axes.set_title(title, fontsize="medium")
    panels[0].set_ylabel(f"y ({unit})")
    figure.colorbar(shown, ax=panels, label="Power (dB)", shrink=0.8, pad=0.015, aspect=30)
    return figure


def _from_above(picture: Image, ranges: Array, x: Array, y: Array) -> Array:
    """``(y, x)``: the magnitude, or NaN beyond the ranges."""
    from scipy.interpolate import RegularGridInterpolator

    distance = np.hypot(x, y[:, None])
    sines = np.sin(np.radians(picture.azimuth_deg))
    between = RegularGridInterpolator((ranges, sines), np.sqrt(picture.power), bounds_error=False)
    return np.asarray(between((distance, x / np.maximum(distance, 1e-300))))
