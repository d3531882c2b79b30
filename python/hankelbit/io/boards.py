"""Makes a board of the named numbers in a file, in any form that an array's file can take."""

import re

import numpy as np

from hankelbit import _checks as check
from hankelbit._checks import Array, PathLike
from hankelbit._files.variables import Variables, describe
from hankelbit.io.arrays import assembly
from hankelbit.io.arrays.assembly import Item, Overrides, Reading
from hankelbit.io.arrays.names import METRES, SIGNS, parse
from hankelbit.io.arrays.reading import read_antennas
from hankelbit.radar.hardware.boards import (
    MAX_ANTENNAS,
    Board,
    checked_tx_offset,
    half_wavelength_at_hz,
)

VIEW = "looking at the antennas from the scene, columns rise to your right and rows downward"
OFFSET_FORM = "give one tx_offset_m = x, z or tx_offset_mm = x, z, to the radar's right and up"
# Antennas that lie on no grid are given in steps of this length, about half a wavelength at 77 GHz.
USUAL_STEP_M = 2e-3
# A grid finer than this share of the usual step comes from rounding, and not from the design.
FINEST_GRID = 0.2


def read_board(path: PathLike) -> Board:
    """A board from ``tx_columns``, ``rx_columns`` and optionally ``tx_rows`` and ``rx_rows``.

    Look at the antennas from the scene: columns rise to your right, and rows downward. A positive
    azimuth then lies toward falling columns. They count grid steps, unless a unit is stated, as in
    ``tx_columns_mm``. ``tx_offset_m`` is as in `Board`. docs/calibration.md lists the other names.

    Parameters
    ----------
    path
        Lines such as ``tx_columns = 0, 4``, a table, JSON, .npz or .mat.

    Returns
    -------
    Board
        For `Radar`, with the antennas in the file's order, which must be the chip's.

    Raises
    ------
    ValueError
        If antennas are missing, or a name leaves their direction or unit open.

    Warns
    -----
    UserWarning
        If an entry is ignored.
    """
    return read_antennas(path, _board)


def _board(variables: Variables, file_unit: str | None) -> Reading[Board]:
    items = [Item(key, parse(key), values) for key, values in variables.items()]
    coordinates = [item for item in items if item.name.role in ("tx", "rx")]
    if {item.name.role for item in coordinates} != {"tx", "rx"}:
        raise ValueError(
            f"a board needs 'tx_columns' and 'rx_columns'; it holds {describe(variables)}"
        )
    messages = tuple(filter(None, map(_warning_for, items)))
    pairs = any(item.values.squeeze().ndim > 1 for item in coordinates)
    for item in coordinates:
        check.within_limit(item.key, item.values.size, 2 * MAX_ANTENNAS)
    tx, rx = (_grid([i for i in coordinates if i.name.role == r], pairs) for r in ("tx", "rx"))
    if len(np.unique(tx, axis=0)) < len(tx) or len(np.unique(rx, axis=0)) < len(rx):
        raise ValueError("two of its antennas share a place; give each once, with its row")
    unit = assembly.unit_of_positions(items, coordinates, Overrides(), file_unit)
    scale, in_metres = _scale(items, unit, np.vstack([tx, rx]))
    tx, rx = (tx - tx.min(axis=0)) * scale, (rx - rx.min(axis=0)) * scale
    step = scale[0] if unit in (None, "grid") else _step(np.vstack([tx, rx]), in_metres)
    design_hz = half_wavelength_at_hz(step) if in_metres else None
    if not in_metres and any(item.name.role == "frequency" for item in items):
        design_hz = assembly.frequency_of(items, "wavelengths")
    tx, rx = tx / step, rx / step
    lanes = [item.values for item in items if item.key.lower() == "lanes"]
    board = Board(
        tx[:, 0].tolist(),
        rx[:, 0].tolist(),
        0.5 if in_metres else float(step),
        design_frequency_hz=design_hz,
        lanes=round(check.number("lanes", lanes[0].flat[0])) if lanes else Board.lanes,
        tx_rows=tx[:, 1].tolist(),
        rx_rows=rx[:, 1].tolist(),
        signs=_signs(items, len(tx), len(rx)),
        tx_offset_m=_tx_offset_m(items),
    )
    return Reading(board, messages)


def _warning_for(item: Item) -> str | None:
    """The warning for an entry that is ignored, or None if it needs none.

    An entry that is not understood, but that might change the board, raises a ValueError.
    """
    key, name = item.key, item.name
    if re.match("[tr]x.?offset", key, re.IGNORECASE) and not re.search("col|row", key, re.I):
        # Released versions opened a file with such a number, so it must still open.
        if _is_offset(item):
            return None
        if item.values.size == 1 and name.role in (None, "tx_offset"):
            return f"{key!r} was ignored; {OFFSET_FORM}"
        raise ValueError(f"{key!r} is not understood; {OFFSET_FORM}")
    if name.role in ("tx", "rx") and name.axis and not re.search("col|row", key, re.IGNORECASE):
        raise ValueError(
            f"{key!r} leaves open which way it runs; "
            f"give {name.role}_columns and {name.role}_rows: {VIEW}"
        )
    if name.remark:
        raise ValueError(f"{name.remark!r} in {key!r} is no unit that is known")
    if name.role == "gains":
        raise ValueError("a board has signs but no gains; those belong in a calibration")
    if name.role not in (None, "positions") or key.lower() == "lanes":
        return None
    if name.role or (item.values.size > 1 and re.search("^[tr]x|sign|flip|row", key, re.I)):
        raise ValueError(
            f"{key!r} is not understood; a board has tx_columns, tx_rows, rx_columns, rx_rows, "
            "and signs, tx_signs or rx_signs"
        )
    return f"{key!r} was ignored" if re.search(r"[^\W\d]", key) else None


def _grid(items: list[Item], pairs: bool) -> Array:
    """``(antennas, 2)``: columns and rows."""
    if all(item.name.axis == "z" for item in items):
        raise ValueError(f"it has {items[0].key!r}, but no {items[0].name.role}_columns")
    points = assembly.points_of(items, pairs, by_column=False)
    assert points is not None
    return points[:, [0, 2]]


def _scale(items: list[Item], unit: str | None, places: Array) -> tuple[Array, bool]:
    """The size of a unit of columns and of rows, and whether it is in metres, not wavelengths."""
    steps = [item for item in items if item.name.role == "spacing"]
    if unit not in (None, "grid"):
        if steps:
            raise ValueError(f"its positions are in {unit}, so a spacing does not apply")
        size = METRES.get(str(unit)) or assembly.wavelengths_in(str(unit), items, Overrides())
        return np.full(2, size), unit in METRES
    if unit is None and not steps and not assembly.is_whole(places):
        raise ValueError(
            "its positions are not whole steps; name their unit, "
            "as in tx_columns_mm or tx_columns_wavelengths, or give the spacing"
        )
    lengths = {item.name.unit in METRES for item in steps}
    if len(lengths) > 1 or (True in lengths and len(steps) == 1 and steps[0].name.axis):
        raise ValueError("give the spacing of both columns and rows as lengths, or neither")
    # `spacing_of` converts lengths to wavelengths. With a wavelength of one metre, it returns them
    # in metres.
    spacing = assembly.spacing_of(steps, items, Overrides(frequency_hz=half_wavelength_at_hz(0.5)))
    return np.array([check.positive("spacing", s) for s in np.resize(spacing, 2)]), True in lengths


def _step(places: Array, in_metres: bool) -> float:
    """The step of a grid that holds all antennas, since the search is fastest on one."""
    usual = USUAL_STEP_M if in_metres else 0.5
    gaps = np.diff(np.unique(np.round(places / usual, 9))) * usual
    for step in [] if in_metres else [usual], gaps[np.argsort(gaps)[:1]]:
        if len(step) and step[0] >= FINEST_GRID * usual and assembly.is_whole(places / step[0]):
            return float(step[0])
    return usual


def _is_offset(item: Item) -> bool:
    return item.name.role == "tx_offset" and item.name.unit in METRES


def _tx_offset_m(items: list[Item]) -> tuple[float, float] | None:
    offsets = list(filter(_is_offset, items))
    if not offsets:
        return None
    key, name, values = offsets[-1]
    if len(offsets) > 1 or values.size not in (1, 2):
        raise ValueError(f"{key!r} must be one or two lengths; {OFFSET_FORM}")
    return checked_tx_offset(METRES[str(name.unit)] * values.squeeze())


def _signs(items: list[Item], n_tx: int, n_rx: int) -> list[list[int]]:
    signs = np.ones((n_tx, n_rx), int)
    shapes = {"tx_signs": [(n_tx, 1)], "rx_signs": [(1, n_rx)], "signs": [(1, n_rx), (n_tx, n_rx)]}
    for key, name, values in items:
        if name.role in SIGNS:
            fits = [shape for shape in shapes[name.role] if values.size == np.prod(shape)]
            if not fits or not np.isin(values, (1, -1)).all():
                counts = " or ".join(str(np.prod(shape)) for shape in shapes[name.role])
                raise ValueError(f"{key} must hold {counts} values, each 1 or -1")
            if values.squeeze().ndim > 1 and values.shape != fits[0]:
                raise ValueError(f"{key} must have a row for each transmitter, got {values.shape}")
            signs = signs * values.real.astype(int).reshape(fits[0])
    return signs.tolist() if (signs < 0).any() else []
