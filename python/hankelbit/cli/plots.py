"""The command line's figures. They need matplotlib, and no display."""

from __future__ import annotations

import importlib.util
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from hankelbit._checks import Array, PathLike
from hankelbit._files.atomic import atomic_write, check_writable
from hankelbit.cli import beams
from hankelbit.cli.report import Record
from hankelbit.geometry import AntennaArray
from hankelbit.spectra import Spectrum

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FORMATS = (".png", ".pdf", ".svg", ".jpg", ".jpeg")
MISSING = "plots need matplotlib: pip install matplotlib"


def available() -> bool:
    return importlib.util.find_spec("matplotlib") is not None


def check_ready(path: PathLike) -> None:
    """Checks that the figure can be saved, so that a command fails before it does its work."""
    if Path(path).suffix.lower() not in FORMATS:
        raise ValueError(f"cannot draw to {path}: its name must end in {', '.join(FORMATS)}")
    check_writable(path)
    if not available():
        raise ImportError(MISSING)


def new_figure(width: float, height: float) -> Figure:
    from matplotlib.figure import Figure

    return Figure(figsize=(width, height), dpi=110, layout="constrained")


def save(figure: Figure, path: PathLike) -> None:
    with atomic_write(path) as file:
        figure.savefig(file, format=Path(path).suffix[1:].lower())


def draw_antennas(axes: Axes, rows: Mapping[str, Array]) -> None:
    for height, (positions, marker) in enumerate(zip(rows.values(), "^vo", strict=False)):
        axes.plot(positions, np.full(len(positions), height), marker, markersize=5)
    axes.set_yticks(range(len(rows)), list(rows))
    axes.set(xlabel="Position (half wavelengths)", ylim=(len(rows) - 0.5, -0.5))


def draw_spectra(
    axes: Axes,
    zero_filled: Spectrum | None,
    completed: Spectrum | None,
    azimuth_deg: Array,
    first_label: str = "zero-filled, unquantised",
) -> None:
    for spectrum, label, color in (
        (zero_filled, first_label, "0.65"),
        (completed, "completed", "C0"),
    ):
        if spectrum is not None:
            axes.plot(spectrum.azimuth_deg, spectrum.power_db, color=color, lw=0.9, label=label)
    axes.plot(azimuth_deg, np.full(len(azimuth_deg), 2), "v", color="C3", label="estimates")
    axes.set(xlabel="Azimuth (°)", ylabel="Power (dB)", xlim=(-90, 90), ylim=(-40, 10))
    axes.legend(loc="upper right", fontsize="small", ncols=3)


def draw_plane(axes: Axes, array: AntennaArray) -> None:
    axes.plot(*array.wavelengths.T, "o", markersize=4)
    axes.set(xlabel="x (wavelengths)", ylabel="z (wavelengths)", title=f"{len(array)} channels")
    axes.set_aspect(1, adjustable="datalim")


def draw_directions(
    axes: Axes,
    array: AntennaArray,
    x: Array | None,
    row: Record,
    label: str = "Beamformer, unquantised (dB)",
    range_m: Array | None = None,
) -> None:
    """Draws one snapshot's targets, over the beamformer's map of `x` if samples are given."""
    if x is not None and x.any():
        level = beams.over_plane(array, x, range_m)
        image = axes.imshow(level, extent=(-90, 90, -90, 90), origin="lower", vmin=-20, vmax=0)
        axes.figure.colorbar(image, ax=axes, label=label)
    angles = row["azimuth_deg"], row["elevation_deg"]
    axes.plot(*angles, "o", mfc="none", mec="r", markersize=13, mew=1.5)
    # The title explains the circles, because a circle in a legend would look like a target.
    axes.set_title("Estimates, circled")
    _label_directions(axes)


def draw_batch(axes: Axes, rows: list[Record], planar: bool) -> None:
    azimuth, elevation = (
        np.array([angle for row in rows for angle in row[key]], float)
        for key in ("azimuth_deg", "elevation_deg")
    )
    snapshot = np.repeat(range(len(rows)), [row["n_targets"] for row in rows])
    if planar:
        dots = axes.scatter(azimuth, elevation, 12, snapshot, vmin=0, vmax=len(rows))
        axes.figure.colorbar(dots, ax=axes, label="Snapshot")
        _label_directions(axes)
    else:
        axes.plot(azimuth, snapshot, ".")
        axes.set(xlabel="Azimuth (°)", ylabel="Snapshot", xlim=(-90, 90))


def _label_directions(axes: Axes) -> None:
    ticks = range(-90, 91, 30)
    axes.set(xlabel="Azimuth (°)", ylabel="Elevation (°)", xticks=ticks, yticks=ticks, aspect=1)
    axes.set(xlim=(-90, 90), ylim=(-90, 90))
