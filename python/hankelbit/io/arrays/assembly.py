"""Makes an array of named numbers: picks its coordinates, and converts their unit."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from hankelbit import _checks as check
from hankelbit._array.base import MAX_CHANNELS, with_transmitters
from hankelbit._checks import Array
from hankelbit._files.variables import Variables, describe
from hankelbit.geometry import LinearArray, PlanarArray
from hankelbit.io.arrays.names import HERTZ, METRES, POSITION_UNITS, SIGNS, Name, parse
from hankelbit.radar.hardware.boards import SPEED_OF_LIGHT_MPS

Spacing = float | tuple[float, float]
Antennas = TypeVar("Antennas")

# Columns with these names have a value for each channel, but are certainly not coordinates.
_BOOKKEEPING = (
    r"|#|n|no\.?|id|idx|index|unnamed.*|i|q|re|im|real|imag"
    r"|(?:ch|chan|channel|element|antenna|ant)s?(?:[ _]?(?:id|idx|index|no\.?|number|#))?"
)
_LIKE_SPACING = r"d[xyz]?|pitch|step"
_LIKE_RESPONSE = r"(?:bandwidth|tx[ _]?offset|(?:phase|gain)[ _]?error|table_samples).*"


class Overrides(NamedTuple):
    """The values that the caller gives in addition to the file's."""

    spacing: Spacing | None = None
    unit: str | None = None
    frequency_hz: float | None = None
    # This converts lengths as the frequency does, but it is no error if there are none.
    carrier_hz: float | None = None
    # With this, TX and RX that the array cannot keep apart are refused.
    needs_transmitters: bool = False


@dataclass(frozen=True)
class Reading(Generic[Antennas]):
    """The antennas that were read, with the warnings to issue if this reading is the one chosen."""

    array: Antennas
    warnings: tuple[str, ...]


# Makes antennas of the named numbers, and of a unit that the file states apart from their names.
Builder = Callable[[Variables, str | None], Reading[Antennas]]


class Item(NamedTuple):
    key: str
    name: Name
    values: Array

    @property
    def varies(self) -> bool:
        return self.values.size > 1 and bool((self.values != self.values.flat[0]).any())


def assemble(
    variables: Variables, given: Overrides, file_unit: str | None = None
) -> Reading[LinearArray | PlanarArray]:
    """Builds the array. `file_unit` is a unit stated outside any name, such as in a title."""
    items = [Item(key, parse(key), values) for key, values in variables.items()]
    if len(items) == 1 and items[0].name.role in (None, "positions"):
        # A lone list gives the positions, whatever it is called.
        items = [items[0]._replace(name=Name("positions", None, *items[0].name[2:]))]
    coordinates, unused = _coordinates(items)
    positions, tx_of_channel = _positions(coordinates)
    if positions is None:
        raise ValueError(f"expected 'positions', or 'tx' and 'rx'; it holds {describe(variables)}")

    steps = [item for item in items if item.name.role == "spacing"]
    unit = unit_of_positions(items, coordinates, given, file_unit)
    if given.frequency_hz is not None and not {unit, *(s.name.unit for s in steps)} & set(METRES):
        raise ValueError("a frequency was given, but no length; state the unit, as in --unit mm")
    kind = LinearArray if positions.ndim == 1 else PlanarArray
    array: LinearArray | PlanarArray
    if unit in (None, "grid") or (unit == "half-wavelengths" and is_whole(positions)):
        array = _on_grid(positions, spacing_of(steps, items, given), _gains(items))
        in_steps = np.array(1.0)
    elif steps or given.spacing is not None:
        raise ValueError(f"its positions are in {unit}, so a spacing does not apply")
    else:
        scale = wavelengths_in(unit, items, given)
        array = kind.from_wavelengths(positions * scale, gains=_gains(items))
        in_steps = scale / np.array(array.spacing)
    if tx_of_channel is not None and array.on_grid:
        # Two transmitters lie as far apart as two channels do, so a shift puts all on the grid.
        tx = tx_of_channel * in_steps
        array = with_transmitters(array, np.rint(tx if is_whole(tx) else tx - tx[0]))
    elif tx_of_channel is not None and given.needs_transmitters:
        raise ValueError(
            "a range, a bandwidth, an offset and antenna errors need the transmitters and the "
            "receivers on a grid; give their positions in steps, with a spacing"
        )
    return Reading(array, _warnings(items, unused, coordinates, len(array)))


def _coordinates(items: list[Item]) -> tuple[list[Item], list[Item]]:
    """Splits the items into the antennas' coordinates and the items that are not used."""
    named = [item for item in items if item.name.is_coordinate]
    roles = {item.name.role for item in named}
    stated = {"tx", "rx"} <= roles or any(item.name[:2] == ("positions", None) for item in named)
    loose = {item.name.axis for item in named if item.name.role == "positions" and item.varies}

    def places(item: Item) -> bool:
        if not item.name.is_coordinate:
            return False
        if item.name.role != "positions" or item.name.axis is None or not stated:
            return True
        # If the positions are given under another name, "x" or "y" may be a snapshot, and "row" may
        # be the table's own row number.
        if np.iscomplexobj(item.values) or not item.varies:
            return False
        if re.fullmatch("rows?|el", item.key, re.I) and (np.diff(item.values.ravel()) == 1).all():
            return False
        return item.name.axis != "x" or len(loose - {None}) > 1

    of_boards = (*SIGNS, "tx_offset")
    unused = [
        item for item in items if item.name.role in (None, *of_boards) or item.name.is_coordinate
    ]
    return list(filter(places, items)), [item for item in unused if not places(item)]


def _positions(coordinates: list[Item]) -> tuple[Array | None, Array | None]:
    """The position of each channel, and that of its transmitter if it is known.

    Each is ``(channels,)`` if the antennas lie on one row, and otherwise ``(channels, 2)``.
    """
    for item in coordinates:
        check.within_limit(item.key or "it", item.values.size, 2 * MAX_CHANNELS)
    # MATLAB has no 1-D arrays, so a 1 × 2 array is read as one antenna's (x, z) only if other items
    # hold such pairs.
    matrices = [item.values.squeeze() for item in coordinates if item.values.squeeze().ndim > 1]
    by_column = any(matrix.shape[-1] != 2 for matrix in matrices)
    positions, tx, rx = (
        points_of(
            [item for item in coordinates if item.name.role == role], bool(matrices), by_column
        )
        for role in ("positions", "tx", "rx")
    )
    if tx is not None and rx is not None:
        check.within_limit("the virtual array", len(tx) * len(rx), MAX_CHANNELS)
        virtual = (tx[:, None] + rx).reshape(-1, 3)
        if positions is None:
            if len(tx) == len(rx) > len(np.unique(tx, axis=0)):
                raise ValueError("its tx and rx seem to list channels; give each antenna once")
            positions = virtual
        elif positions.shape != virtual.shape or not np.allclose(positions, virtual, 1e-12, 1e-9):
            raise ValueError(
                "its positions are not those of its tx and rx; keep one of the two, "
                "and call the antennas' heights tx_z and rx_z"
            )
    if positions is None:
        return None, None
    if len(positions) < 2:
        raise ValueError("positions must hold at least two distinct values")
    varying = np.flatnonzero(np.ptp(positions, axis=0)).tolist()
    if len(varying) == 3:
        raise ValueError("its x, y and z all vary, but the antennas must lie in one plane")
    y_is_horizontal = {item.name.axis for item in coordinates} <= {"y", "z"}
    if varying == [2] or (varying == [1] and not y_is_horizontal):
        raise ValueError(
            "only its second coordinate varies, so its angle may be no azimuth; "
            "give that coordinate alone, as 'positions'"
        )
    axes = varying if len(varying) == 2 else (*varying, 0)[0]
    tx_of_channel = None if tx is None or rx is None else tx.repeat(len(rx), axis=0)[:, axes]
    return positions[:, axes], tx_of_channel


def points_of(items: list[Item], pairs: bool, by_column: bool) -> Array | None:
    """``(antennas, 3)``: x, y and z, zero where none is given."""
    columns: dict[str, tuple[str, Array]] = {}
    for key, name, values in items:
        label = key or "positions"
        values = check.real_array(label, values)
        if pairs and name.axis is None and (values.squeeze().ndim > 1 or values.size == 2):
            values = values.squeeze().reshape(1, 2) if values.size == 2 else values.squeeze()
            values = values.T if by_column and values.size > 2 else values
            if values.shape[1:] != (2,):
                raise ValueError(
                    f"{label} must be a list, or pairs of a horizontal and a vertical coordinate, "
                    f"got shape {values.T.shape if by_column else values.shape}"
                )
            found = {"x": values[:, 0], "z": values[:, 1]}
        else:
            found = {name.axis or "x": check.numeric(label, np.atleast_1d(values.squeeze()), [1])}
        for axis, column in found.items():
            if axis in columns:
                raise ValueError(
                    f"it gives {name.role} more than once: {columns[axis][0]!r} and {key!r}"
                )
            columns[axis] = key, column
    if not columns:
        return None
    lengths = {key: len(column) for key, column in columns.values()}
    if len(set(lengths.values())) > 1:
        listed = " and ".join(f"{key!r} has {length}" for key, length in lengths.items())
        raise ValueError(f"each antenna needs every coordinate, but {listed}")
    zeros = "", np.zeros(max(lengths.values()))
    return np.column_stack([columns.get(axis, zeros)[1] for axis in "xyz"])


def unit_of_positions(
    items: list[Item], coordinates: list[Item], given: Overrides, file_unit: str | None
) -> str | None:
    if any(
        item.name.unit in POSITION_UNITS
        for item in items
        if item.name.role not in ("spacing", "tx_offset")
    ):
        # The unit that was found in the text belongs to one of the names.
        file_unit = None
    steps = [item for item in items if item.name.role == "spacing"]
    whole = all(is_whole(item.values) for item in coordinates)
    if file_unit == "wavelengths" and steps and whole:
        # The unit that was found in the text belongs to the spacing.
        file_unit = None
    units = {item.name.unit or file_unit or given.unit for item in coordinates}
    if len(units) > 1:
        listed = ", ".join(repr(item.key) for item in coordinates)
        raise ValueError(f"its coordinates {listed} must all state the same unit")
    (unit,) = units
    if unit not in (None, *POSITION_UNITS):
        raise ValueError(f"its positions are in {unit}, which is no length")
    if given.unit not in (None, unit):
        raise ValueError(f"its positions are in {unit}, not in {given.unit}")
    return unit


def is_whole(values: Array) -> bool:
    return bool((np.abs(values - np.rint(values)) <= 1e-6).all())


def _on_grid(positions: Array, spacing: Spacing, gains: Array | None) -> LinearArray | PlanarArray:
    if not is_whole(positions):
        value = positions[np.abs(positions - np.rint(positions)) > 1e-6][0]
        raise ValueError(
            f"{value:g} is not an integer, so it is off the grid; if the positions are lengths, "
            "name their unit, as in x_mm, x_wavelengths or --unit mm"
        )
    if positions.ndim == 2:
        return PlanarArray(positions, spacing, gains)
    return LinearArray(
        positions, spacing[0] if isinstance(spacing, tuple) else spacing, gains=gains
    )


def spacing_of(steps: list[Item], items: list[Item], given: Overrides) -> Spacing:
    if given.spacing is not None:
        return given.spacing
    by_axis: dict[str | None, float] = {}
    for key, name, values in steps:
        numbers = check.real_array("spacing", values).ravel()
        numbers = numbers * wavelengths_in(name.unit or "wavelengths", items, given)
        planar = any(item.name.axis or item.values.squeeze().ndim > 1 for item in items)
        if np.unique(numbers).size == 1:
            found = {name.axis: numbers[0].item()}
        elif numbers.size == 2 and name.axis is None and planar:
            found = dict(zip("xz", numbers.tolist(), strict=True))
        else:
            raise ValueError(f"{key} must be a single number, or a pair for a plane")
        if by_axis.keys() & found.keys():
            raise ValueError(f"it gives spacing more than once, again as {key!r}")
        by_axis |= found
    both = by_axis.pop(None, 0.5)
    if len(by_axis) == 3:
        raise ValueError("it gives a spacing for x, y and z; a plane has two")
    horizontal = by_axis.pop("x", None) if "x" in by_axis or len(by_axis) < 2 else by_axis.pop("y")
    return both if horizontal is None else horizontal, next(iter(by_axis.values()), both)


def wavelengths_in(unit: str, items: list[Item], given: Overrides) -> float:
    if unit in ("wavelengths", "half-wavelengths"):
        return 1.0 if unit == "wavelengths" else 0.5
    if unit not in METRES:
        raise ValueError(f"its spacing is in {unit}, which is no length")
    frequency_hz = given.frequency_hz
    if frequency_hz is None:
        frequency_hz = given.carrier_hz or frequency_of(items, unit)
    return METRES[unit] * check.positive("the frequency", frequency_hz) / SPEED_OF_LIGHT_MPS


def frequency_of(items: list[Item], unit: str) -> float:
    found = set()
    for key, name, values in items:
        if name.role == "frequency":
            numbers = check.real_array(key, values)
            # A small number cannot be in hertz, and the reader does not guess between GHz and MHz.
            if name.unit not in HERTZ and (name.unit or (numbers < 1e6).any()):
                raise ValueError(f"{key!r} needs its unit, as in frequency_ghz")
            found.update((numbers * HERTZ[name.unit or "hz"]).ravel().tolist())
    if len(found) > 1:
        raise ValueError(f"it gives {len(found)} different frequencies")
    if not found:
        raise ValueError(
            f"its lengths are in {unit}, so it needs a frequency: "
            "put frequency_ghz in the file, or give --frequency-ghz (frequency_hz= in Python)"
        )
    return float(found.pop())


def _gains(items: list[Item]) -> Array | None:
    found = [item for item in items if item.name.role == "gains" and item.name.axis is None]
    if len(found) > 1:
        raise ValueError(f"it gives gains more than once: {found[0].key!r} and {found[1].key!r}")
    if found and found[0].name.unit:
        raise ValueError(f"{found[0].key!r} must be complex factors, not in {found[0].name.unit}")
    return np.atleast_1d(found[0].values.squeeze()) if found else None


def _warnings(
    items: list[Item], unused: list[Item], coordinates: list[Item], n_channels: int
) -> tuple[str, ...]:
    """The warnings about entries that were ignored, but might have changed the array."""
    messages = [
        f"{item.name.remark!r} in {item.key!r} is no unit that is known, and was ignored"
        for item in items
        if item.name.remark and item.name.role
    ]
    lengths = {n_channels} | {length for item in coordinates for length in item.values.shape} - {1}
    for item in unused:
        label = item.key.rpartition(".")[2].strip()
        if re.fullmatch(_LIKE_SPACING, label, re.I) and not item.varies:
            messages.append(f"{item.key!r} was ignored; the step of the grid is called 'spacing'")
        if re.fullmatch(_LIKE_RESPONSE, label, re.I):
            messages.append(
                f"{item.key!r} was ignored; an array's response is given by with_response, or by "
                "the flags of 'hankelbit estimate'"
            )
            continue
        fits = lengths.intersection(item.values.shape) and item.values.size <= 3 * n_channels
        if not fits or np.iscomplexobj(item.values) or not item.varies:
            continue
        if item.name.role is None and item.name.axis in ("y", "z"):
            raise ValueError(
                f"{item.key!r} looks like a second coordinate, but is not understood; "
                "call it z, tx_z or rx_z, with a unit of length if it has one, or remove it"
            )
        if not re.fullmatch(_BOOKKEEPING, re.sub(r"\s*[(\[].*", "", label), re.I):
            messages.append(
                f"{item.key!r} was ignored; if it holds the antennas' heights, call it z, "
                "tx_z or rx_z"
            )
    return tuple(messages)
