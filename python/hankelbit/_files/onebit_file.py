"""The .npz file that holds one-bit data. docs/files.md describes the format."""

import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from hankelbit import _checks as check
from hankelbit._array.base import response_of, transmitters, with_middles, with_transmitters
from hankelbit._checks import PathLike
from hankelbit._files.atomic import atomic_write
from hankelbit._files.variables import Variables, describe
from hankelbit.geometry import AntennaArray, LinearArray, PlanarArray
from hankelbit.steering_table import SteeringTable

VERSION_KEY = "hankelbit_onebit_version"
_BITS = ("channel", "packed", "delta", "single", "thresholds_known")
_NUMBERS = ("carrier_hz", "bandwidth_hz", "phase_error_deg", "gain_error_db")
_POINTS = ("tx_offset_m", "tx_middle", "rx_middle")
_TABLE = ("table_azimuth_deg", "table_elevation_deg", "table_samples", "table_range_m")
# These are the members that each version adds. A response is written in full, even where it is
# zero or empty, so that a lost member cannot pass for an ideal array.
_REQUIRED = {
    1: ("positions", "spacing", "gains", *_BITS),
    2: ("on_grid",),
    3: (*_NUMBERS, *_POINTS, "errors_per_antenna", *_TABLE),
}


def holds_one_bit_data(path: PathLike) -> bool:
    return _has_members(path, VERSION_KEY)


def holds_a_response(path: PathLike) -> bool:
    return _has_members(path, VERSION_KEY, "errors_per_antenna")


def _has_members(path: PathLike, *names: str) -> bool:
    if not Path(path).is_file():
        return False
    try:
        with zipfile.ZipFile(path) as archive:
            return all(f"{name}.npy" in archive.namelist() for name in names)
    except (zipfile.BadZipFile, NotImplementedError):
        return False


def write(path: PathLike, array: AntennaArray, bits: dict[str, Any]) -> None:
    """Writes version 2 unless the array has a response, so that earlier releases can read it."""
    response = _response_members(array)
    members = {
        VERSION_KEY: 3 if response else 2,
        "positions": array.positions,
        "spacing": array.spacing,
        "on_grid": array.on_grid,
        "gains": array.gains,
        "tx_positions": transmitters(array),
    }
    present = {k: v for k, v in (members | bits | response).items() if v is not None}
    with atomic_write(path) as file:
        np.savez_compressed(file, **present)


def _response_members(array: AntennaArray) -> dict[str, Any]:
    if (response := response_of(array)) is None:
        return {}
    members = {name: getattr(response, name) for name in (*_NUMBERS, *_POINTS)}
    members["errors_per_antenna"] = transmitters(array) is not None
    for name in _TABLE:
        value = getattr(response.table, name.removeprefix("table_"), None)
        members[name] = np.empty(0) if value is None else value
    return members


def check_fields(variables: Variables) -> None:
    if VERSION_KEY not in variables:
        raise ValueError(f"it was not saved by OneBitData.save; it holds {describe(variables)}")
    version = variables[VERSION_KEY].tolist()
    if version not in list(_REQUIRED):
        raise ValueError(
            f"its format version is {version}, but this release reads only 1 to {max(_REQUIRED)}; "
            "upgrade hankelbit"
        )
    for since, names in _REQUIRED.items():
        if since <= version and (lost := [name for name in names if name not in variables]):
            raise ValueError(f"it lacks {lost[0]!r}")
    if version < 3 and "table_samples" in variables:
        raise ValueError(f"it holds a response, which format version {version} cannot")
    if variables["thresholds_known"].any() != ("thresholds" in variables):
        raise ValueError("it lacks 'thresholds'")


def array_of(variables: Variables) -> AntennaArray:
    array = with_transmitters(_channels_of(variables), variables.get("tx_positions"))
    if variables[VERSION_KEY].tolist() < 3:
        return array
    if variables["errors_per_antenna"].any() != ("tx_positions" in variables):
        raise ValueError("its 'errors_per_antenna' and 'tx_positions' must come together")
    offset, tx_middle, rx_middle = (_point(name, variables) for name in _POINTS)
    numbers = {name: check.number(name, variables[name]) for name in _NUMBERS}
    array = array.with_response(tx_offset_m=offset, table=_table_of(variables), **numbers)
    return with_middles(array, tx_middle, rx_middle)


def _point(name: str, variables: Variables) -> tuple[float, float]:
    point = check.real_array(name, variables[name])
    if point.shape != (2,):
        raise ValueError(f"{name} must be (x, z), got shape {point.shape}")
    return float(point[0]), float(point[1])


def _table_of(variables: Variables) -> SteeringTable | None:
    azimuth, elevation, samples, range_m = values = [variables[name] for name in _TABLE]
    if not any(value.size for value in values):
        return None
    try:
        return SteeringTable(
            azimuth,
            samples,
            elevation if elevation.size else None,
            range_m=check.number("range_m", range_m) if range_m.size else None,
        )
    except (ValueError, TypeError) as error:
        raise ValueError(f"its steering table is damaged: {error}") from None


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
