"""Finds the named numbers in an array's file: variables, JSON keys, lines or columns."""

import warnings
from typing import cast

import numpy as np

from hankelbit import _checks as check
from hankelbit._checks import PathLike
from hankelbit._files.onebit_file import holds_a_response
from hankelbit._files.variables import is_container, naming_file, read_variables
from hankelbit.geometry import LinearArray, PlanarArray
from hankelbit.io.arrays.assembly import Antennas, Builder, Overrides, Spacing, assemble
from hankelbit.io.arrays.names import POSITION_UNITS, joined_units, name_with_unit, parse, unit_of
from hankelbit.io.arrays.text_file import from_text
from hankelbit.io.arrays.unit_strings import dataset_units, unit_strings
from hankelbit.io.text.decoding import read_text
from hankelbit.onebit import OneBitData


def read_array(
    path: PathLike,
    *,
    spacing: Spacing | None = None,
    unit: str | None = None,
    frequency_hz: float | None = None,
) -> LinearArray | PlanarArray:
    """An array from ``positions``, or ``tx`` and ``rx``, and optionally ``spacing`` and ``gains``.

    They are variables, JSON keys, columns, or lines such as ``tx = 0, 4``. A file with a single
    list of numbers gives the positions. A second coordinate that varies, in pairs or named as in
    ``z`` or ``tx_z``, gives a `PlanarArray`. docs/files.md lists the forms.

    Parameters
    ----------
    path
        A text, JSON, .npy, .npz or .mat file.
    spacing
        The grid step in wavelengths, or a horizontal and a vertical one. Overrides the file's.
    unit
        Of the positions, where the file states none: ``"wavelengths"``, ``"mm"``, ``"m"`` and
        others. By default they are steps of the grid.
    frequency_hz
        Turns lengths into wavelengths. Overrides the file's.

    Returns
    -------
    LinearArray or PlanarArray
        With the channels in the file's order, or TX-major from ``tx`` and ``rx``. It has a response
        only if the file holds one-bit data that were saved with one.

    Raises
    ------
    ValueError
        If the file holds no positions, or lengths without a frequency.

    Warns
    -----
    UserWarning
        If numbers that might be a coordinate are not understood.
    """
    if spacing is not None and np.ndim(spacing):
        if np.shape(spacing) != (2,):
            raise ValueError(f"spacing must be a number or a pair, got {spacing}")
        spacing = tuple(np.asarray(spacing).tolist())
    if unit is not None:
        unit = check.one_of("unit", unit_of(str(unit)) or unit, POSITION_UNITS)
    return read_with(path, Overrides(spacing, unit, frequency_hz))


def read_with(path: PathLike, given: Overrides) -> LinearArray | PlanarArray:
    if holds_a_response(path):
        if (given.spacing, given.unit, given.frequency_hz) != (None, None, None):
            raise ValueError(
                f"{path}: its array has a response, and takes no other spacing, unit or frequency"
            )
        return cast(LinearArray | PlanarArray, OneBitData.load(path).array)
    return read_antennas(path, lambda variables, stated: assemble(variables, given, stated), 4)


def read_antennas(path: PathLike, build: Builder[Antennas], stacklevel: int = 3) -> Antennas:
    """Reads the file's named numbers and any unit that it states, and passes them to `build`."""
    with naming_file(path):
        if is_container(path):
            variables = read_variables(path)
            units = dataset_units(path)
            named = {
                name_with_unit(key, units[key])
                if units.get(key) and parse(key).role
                else key: values
                for key, values in variables.items()
            }
            reading = build(named, joined_units(unit_strings(path)))
        else:
            reading = from_text(read_text(path), build)
    for warning in reading.warnings:
        warnings.warn(f"{path}: {warning}", stacklevel=stacklevel)
    return reading.array
