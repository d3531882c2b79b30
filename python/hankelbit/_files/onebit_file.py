"""The .npz file that holds one-bit data. docs/files.md describes the format."""

import zipfile
from pathlib import Path

import numpy as np

from hankelbit import _checks as check
from hankelbit._array.base import with_transmitters
from hankelbit._checks import PathLike
from hankelbit._files.atomic import atomic_write
from hankelbit._files.variables import Variables, describe
from hankelbit.geometry import AntennaArray, LinearArray, PlanarArray

VERSION_KEY = "hankelbit_onebit_version"
VERSION = 2
REQUIRED = (
    "positions",
    "spacing",
    "gains",
    "channel",
    "packed",
    "delta",
    "single",
    "thresholds_known",
)


def holds_one_bit_data(path: PathLike) -> bool:
    if not Path(path).is_file():
        return False
    try:
        with zipfile.ZipFile(path) as archive:
            return f"{VERSION_KEY}.npy" in archive.namelist()
    except (zipfile.BadZipFile, NotImplementedError):
        return False


def write(path: PathLike, fields: Variables) -> None:
    members = {VERSION_KEY: np.array(VERSION)} | fields
    with atomic_write(path) as file:
        np.savez_compressed(file, **members)  # type: ignore[arg-type]


def check_fields(variables: Variables) -> None:
    if VERSION_KEY not in variables:
        raise ValueError(f"it was not saved by OneBitData.save; it holds {describe(variables)}")
    version = variables[VERSION_KEY].tolist()
    if version not in (1, VERSION):
        raise ValueError(
            f"its format version is {version}, but this release reads only 1 and {VERSION}; "
            "upgrade hankelbit"
        )
    for name in REQUIRED if version == 1 else (*REQUIRED, "on_grid"):
        if name not in variables:
            raise ValueError(f"it lacks {name!r}")
    if variables["thresholds_known"].any() != ("thresholds" in variables):
        raise ValueError("it lacks 'thresholds'")


def array_of(variables: Variables) -> AntennaArray:
    return with_transmitters(_channels_of(variables), variables.get("tx_positions"))


def _channels_of(variables: Variables) -> AntennaArray:
    positions, spacing, gains = (variables[name] for name in ("positions", "spacing", "gains"))
    # Version 1 of the format holds only linear arrays on a grid.
    general = variables[VERSION_KEY].tolist() != 1
    planar = general and positions.ndim == 2
    if general and not variables["on_grid"].any():
        if (spacing != 1).any():
            raise ValueError("off the grid, its positions are wavelengths and spacing must be 1")
        return (PlanarArray if planar else LinearArray).from_wavelengths(positions, gains=gains)
    if planar:
        return PlanarArray(positions, spacing.tolist(), gains)
    return LinearArray(positions, check.number("spacing", spacing), gains=gains)
