"""Finds the named numbers in an array's file: variables, JSON keys, lines or columns."""

import difflib
import re
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from hankelbit import _checks as check
from hankelbit._checks import Array, PathLike
from hankelbit.geometry import LinearArray, PlanarArray
from hankelbit.io.arrays.assembly import Antennas, Overrides, Reading, Spacing, assemble
from hankelbit.io.arrays.names import POSITION_UNITS, SIGNS, UNIT, parse, unit_of
from hankelbit.io.arrays.unit_strings import UNIT_KEY, dataset_units, unit_strings
from hankelbit.io.text.cells import Dialect, number
from hankelbit.io.text.decoding import opening, parse_json, read_text
from hankelbit.io.text.dialects import interpret
from hankelbit.io.text.tables import Table, is_slip
from hankelbit.io.variables import Variables, is_container, naming_file, read_variables

Builder = Callable[[Variables, str | None], Reading[Antennas]]

_ASSIGNMENT = re.compile(
    r"""^[ \t"']*([^\W\d][\w /.]{0,40}?(?:[(\[][^\W\d][^\n()\[\]]{0,30}[)\]])?)["']?"""
    r"""[ \t]{0,40}[:=,; \t][ \t]{0,40}(["\[(]{0,9}[+.\d-].*)$""",
    re.MULTILINE,
)
# "(mm)", "in mm", "unit: mm", "positions mm", or at the end of a row of numbers.
_STATED_UNIT = re.compile(
    rf"""(?:[(\[/_] ?|\bin |\b(?:units?|positions?)\b[ \t:=,;"']{{1,9}})({UNIT})"""
    r"""(?![)\]]? ?[:=] ?\d| ?(?:spac|pitch|step))"""
    rf"""|^[ \t]{{0,40}}[+.\d-].{{0,200}}?(?<=[\d,;\t "])({UNIT})"?[ \t]*$""",
    re.IGNORECASE | re.MULTILINE,
)
_WRAPPED_LIST = re.compile(
    r"""\b(?:np\.|numpy\.)?(?:as)?array\((\[[^=a-z]*\])(?:, *dtype=[\w."']+)?\)"""
    r"""|(?:^|(?<=[=:])) *["']((?:[\d.+-]+, +)+[\d.+-]+)["'] *$""",
    re.MULTILINE,
)
_MIXED_COMMAS = re.compile(r"\[?(?:-?\d+(?:,\d+)?, +)+-?\d+(?:,\d+)?\]?")
_OTHER_LENGTH = re.compile(r"(?:spacing|pitch|step|wavelength|lambda)[^\n,;\t]*$", re.IGNORECASE)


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
        With the channels in the file's order, or TX-major from ``tx`` and ``rx``.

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
    given = Overrides(spacing, unit, frequency_hz)
    return read_antennas(path, lambda variables, stated: assemble(variables, given, stated))


def read_antennas(path: PathLike, build: Builder[Antennas]) -> Antennas:
    """What `build` makes of the file's named numbers, and of a unit that it states beside them."""
    with naming_file(path):
        if is_container(path):
            variables = read_variables(path)
            units = dataset_units(path)
            named = {
                _in_unit(key, units[key]) if units.get(key) and parse(key).role else key: values
                for key, values in variables.items()
            }
            reading = build(named, _joined(unit_strings(path)))
        else:
            reading = _from_text(read_text(path), build)
    for warning in reading.warnings:
        warnings.warn(f"{path}: {warning}", stacklevel=3)
    return reading.array


def _in_unit(key: str, unit: str) -> str:
    """The name with this unit, unless it states another."""
    stated = parse(key).unit
    if stated not in (None, unit_of(unit)):
        raise ValueError(f"{key} has a second unit, {unit}")
    return key if stated else f"{key} ({unit})"


def _joined(units: list[Any]) -> str | None:
    return (
        " and ".join(sorted({unit_of(str(unit)) or repr(unit) for unit in units if unit})) or None
    )


def _from_text(text: str, build: Builder[Antennas]) -> Reading[Antennas]:
    if opening(text) == "{":
        return _from_json(parse_json(text), build)
    text = _WRAPPED_LIST.sub(lambda match: match[1] or match[2], text)
    unit = _stated_unit(text)
    if re.match(r"\s*\[\s*[\[({]", text):
        with suppress(_NotPairs):
            return _from_json({"positions": _pairs(text)}, build)
    # Spaces may part the columns, so a header must not hold any before or within its brackets.
    text = re.sub(
        r"(?<=[^\W\d]) {0,9}[(\[]((?:0\.5 ?)?[^\W\d][^\n()\[\],;\t]{0,30})[)\]]",
        lambda match: f"({match[1].replace(' ', '_')})",
        text,
    )
    lines = list(_ASSIGNMENT.finditer(text))
    assigned = any(map(_lists_antennas, lines))
    _refuse_unread_lists(text, assigned)
    if assigned:
        return build(_from_assignments(text, lines), unit)
    _refuse_labelled_antennas(text)
    lines = [line for line in lines if parse(line[1]).role in ("spacing", "frequency")]
    stated, taken = _from_assignments(text, lines), {line[0] for line in lines}
    if "\n\t" in text and len({line.count("\t") for line in text.split("\n")} - {0}) == 1:
        # As white space, the tabs of a short first column would shift its neighbours left.
        text = "\n".join(s if s in taken else s.replace("\t", ";") for s in text.split("\n"))
    rest = ["" if line in taken else line for line in text.split("\n")]
    # Lengths need not be whole, so only its header keeps "4,2" from passing for one number.
    two_columns = any(
        sum(parse(cell).is_coordinate for cell in line[:200].split(",")) > 1 for line in rest[:50]
    )

    def meaning(table: Table) -> Reading[Antennas]:
        if two_columns and table.values.shape[1] + len(table.without_numbers) == 1:
            raise ValueError("its header names two columns, but its rows hold one number each")
        return build(_from_table(_with_first_row(table)) | stated, unit)

    return interpret("\n".join(rest), meaning, lambda one, other: one.array == other.array)


def _stated_unit(text: str) -> str | None:
    """The unit of length that a title, a comment or a column of labels gives, if any."""
    units = set()
    for match in _STATED_UNIT.finditer(text):
        if not _OTHER_LENGTH.search(text[max(match.start() - 40, 0) : match.start()]):
            units.add(unit_of(match[1] or match[2]) or "inch")
    lengths = sorted(units.intersection(POSITION_UNITS))
    return " and ".join(lengths) or None


class _NotPairs(ValueError):
    pass


def _pairs(text: str) -> list[Any]:
    """``[(0, 0), (1, 2)]``, with either kind of bracket."""
    try:
        pairs = parse_json("[" + text.strip().translate(str.maketrans("()", "[]")) + "]")
    except ValueError:
        raise _NotPairs from None
    if len(pairs) == 1 and all(isinstance(inner, (list, dict)) for inner in pairs[0] or [0]):
        pairs = pairs[0]
    if not all(isinstance(p, dict) or (isinstance(p, list) and len(p) == 2) for p in pairs):
        raise _NotPairs
    return list(pairs)


def _from_json(members: dict[str, Any], build: Builder[Antennas]) -> Reading[Antennas]:
    if len(members) == 1:
        ((key, inner),) = members.items()
        if isinstance(inner, dict) and not parse(key).unit:
            members = inner
    variables: Variables = {}
    units = []
    for key, value in _flattened(members).items():
        name, label = parse(key), key.rpartition(".")[2].lower()
        if UNIT_KEY.fullmatch(label):
            units.append(value)
            continue
        # Other keys are the user's own, but a misspelt one would fall back to its default.
        meant = difflib.get_close_matches(key.lower(), ("spacing", "gains"), 1, 0.7)
        if (meant or "spacing" in key.lower()) and name.role is None:
            raise ValueError(
                f"the key {key!r} is not known; use 'spacing', in wavelengths, or 'gains'"
            )
        if isinstance(value, str):
            key, value = _with_trailing_unit(key, value)
        try:
            variables[key] = check.numeric(key, _numbers(value))
        except (ValueError, TypeError):
            if name.role not in (None, "frequency") and (isinstance(value, list) or not name.axis):
                raise
    if not any(parse(key).role for key in variables):
        raise ValueError(f"expected 'positions', or 'tx' and 'rx'; its keys are {list(members)}")
    return build(variables, _joined(units))


def _flattened(members: dict[str, Any]) -> dict[str, Any]:
    """``"tx": {"x": […]}`` and ``"tx": [{"x": 0}, …]`` both give ``tx.x``."""
    flat: dict[str, Any] = {}
    for key, value in members.items():
        listed = isinstance(value, list) and value and all(isinstance(v, dict) for v in value)
        if listed and (parse(key).role or re.fullmatch("antennas|elements|channels", key, re.I)):
            fields = dict.fromkeys(field for entry in value for field in entry)
            flat |= {f"{key}.{f}": [entry.get(f) for entry in value] for f in fields}
        elif isinstance(value, dict) and parse(key).role:
            flat |= {f"{key}.{field}": inner for field, inner in value.items()}
        else:
            flat[key] = value
    return flat


def _numbers(value: Any, depth: int = 2) -> Any:
    """With numbers in place of the strings that spell them."""
    if isinstance(value, list) and depth:
        return [_numbers(inner, depth - 1) for inner in value]
    parsed = number(value.strip(), Dialect(",", ".")) if isinstance(value, str) else None
    return value if parsed is None else parsed


def _with_trailing_unit(key: str, values: str) -> tuple[str, str]:
    """Moves the unit of ``77 GHz`` into the name."""
    found = re.search(rf"[ ,;\t]?[(\[]?({UNIT})[)\]]?$", values, re.IGNORECASE)
    if found is None:
        return key, values
    return _in_unit(key, found[1]), values[: found.start()]


def _lists_antennas(line: re.Match[str]) -> bool:
    name = parse(line[1])
    if name.role == "positions" and name.axis:
        # A title may well say "Azimuth 30" or "Row 2".
        values = re.sub(UNIT, "", line[2], flags=re.IGNORECASE)
        return len(re.findall(r"[\d.]+", values)) > 1 and not re.search(r"[^\W\de]", values)
    return name.is_coordinate or name.role == "gains"


def _refuse_unread_lists(text: str, assigned: bool) -> None:
    """A list that does not start with a number would be passed over as prose, or read in part."""
    for line, content in enumerate(text.split("\n"), start=1):
        key, is_set, values = content[:200].partition("=")
        listed = (values if is_set else key).strip()
        if _MIXED_COMMAS.fullmatch(listed) and re.search(r"\d,\d", listed):
            raise ValueError(
                f"line {line} has commas with and without a space, so some may be decimal marks; "
                "write decimal points"
            )
        if is_set and key.strip()[:1].isalpha() and not re.match(r'[\s"\[(+.-]*\d', values):
            name = parse(key)
            optional = name.role in SIGNS or (name.role in ("tx", "rx") and name.axis)
            if (assigned and optional) or (name.is_coordinate and re.search(r"\d", values)):
                raise ValueError(f"line {line} must give {key.strip()} as numbers")


def _from_assignments(text: str, lines: list[re.Match[str]]) -> Variables:
    variables: Variables = {}
    for match in lines:
        key, values = _with_trailing_unit(match[1].lower(), match[2].strip("; \t"))
        name = parse(key)
        essential = name.role not in (None, "frequency")
        if len(variables) > 100 and not essential:
            continue
        line = text.count("\n", 0, match.start())
        if key in variables and name.role:
            raise ValueError(f"line {line + 1} gives {key} a second time")
        runs_on = re.match(r"\s*[+.\d(\[-]", text[match.end() : match.end() + 1000])
        if runs_on and essential and name.role != "spacing":
            raise ValueError(f"the values of {key} must all stand on line {line + 1}")
        try:
            variables[key] = _assigned(values, line, name.role in ("spacing", "frequency"))
        except ValueError:
            if essential or name.axis:
                raise
    return variables


def _assigned(values: str, line: int, single: bool) -> Array:
    if single and (pair := re.fullmatch(r"[(\[]?(\d*\.\d+|\d+(?=, )), ?([\d.]+)[)\]]?", values)):
        return np.array(pair.groups(), float)
    if re.match(r"\[\s*[\[(]|\([^()]*,[^()]*\)\s*,", values):
        with suppress(_NotPairs):
            return check.numeric(f"line {line + 1}", _pairs(values))
    size = 1 if single else None
    return interpret(
        "\n" * line + values, partial(_single_list, size=size, named=True), np.array_equal
    )


def _refuse_labelled_antennas(text: str) -> None:
    """Without their labels, rows for TX1 and RX1 would pass for channels."""
    rows = (line for line in text.lower().split("\n") if re.search(r"[,;\s][+-]?\d", line))
    labels = {
        tuple(re.findall(r"(?<![a-z])([tr])x(?![a-z])", row))
        for row in rows
        if not row.lstrip().startswith(("#", "%", "//"))
    }
    if {("t",), ("r",)} <= labels:
        raise ValueError(
            "its rows seem to be transmitters and receivers; "
            "give them columns of their own, such as tx_x, tx_z, rx_x and rx_z"
        )


def _single_list(table: Table, size: int | None = None, named: bool = False) -> Array:
    """A row of several numbers can have one label, its name, unless it is `named` already."""
    if len(table.values) == 1 and not size:
        for k, cell in enumerate(label for label in table.labels if not unit_of(label)):
            if named or k or is_slip(cell):
                raise ValueError(f"line {table.lines[0]}: {cell[:40]!r} is not a number")
    values = table.filled(list(range(table.values.shape[1])))
    if 1 not in values.shape or size not in (None, values.size):
        raise ValueError(
            f"from line {table.lines[0]} it holds {len(values)} rows of {values.shape[1]} numbers; "
            + (
                "expected one"
                if size
                else "head a column 'position', 'x' and 'z', or 'tx' and 'rx'"
            )
        )
    return values.ravel()


def _with_first_row(table: Table) -> Table:
    """Above fractions, a row 0, 1, … is taken for pandas' header, but here it can be an antenna."""
    first = np.arange(table.values.shape[1])
    if table.headers[:1] != [list(map(str, first))]:
        return table
    headed = any(parse(cell).role or unit_of(cell) for row in table.headers for cell in row)
    if not headed and not (table.values.all() and (table.values.real % 1).any()):
        return table
    return replace(
        table,
        values=np.vstack([first, table.values]),
        blank=np.vstack([first < 0, table.blank]),
        headers=table.headers[1:],
        lines=[table.lines[0] - 1, *table.lines],
    )


def _from_table(table: Table) -> Variables:
    for key in table.without_numbers:
        if parse(key).role not in (None, "frequency") and len(table.values) > 1:
            raise ValueError(f"its column {key!r} holds no number")
    rows, width = table.values.shape
    named = [row for row in table.headers if any(parse(cell).role for cell in row)]
    # The row with the most names is the header; a title or a row of units has fewer.
    header = max(named, key=lambda row: sum(bool(parse(c).role) for c in row), default=None)
    _refuse_rows_below_header(table, header or [])
    if header is None or rows == 1:
        indexed = rows > 1 and width == 2 and table.headers and not table.headers[0][0]
        values = table.filled([1]) if indexed else _single_list(table)
        return {_with_unit("positions", table, width - 1): values}
    variables = {}
    for column, cell in enumerate(header):
        key, role = _with_unit(cell, table, column), parse(cell).role
        if key in variables and role:
            raise ValueError(f"it has two columns of {key}")
        if role is None:
            values = table.values[:, column]
            variables[key] = values if table.is_complex[column] else values.real
            continue
        # Columns may differ in length.
        length = np.flatnonzero(~table.blank[:, column])[-1] + 1
        values = table.filled([column], length)[:, 0]
        per_channel = role in ("positions", "gains") and length == rows
        variables[key] = values[table.channel_order()] if per_channel else values
    return variables


def _refuse_rows_below_header(table: Table, header: list[str]) -> None:
    """Only units and rules stand between it and the numbers. Anything else is a damaged row."""
    names, below = {cell for cell in header if parse(cell).role}, False
    for line, cells in table.above:
        if names.intersection(cells):
            below = True
        elif below and (name := parse(f"x ({' '.join(cells)})")).remark and not name.unit:
            raise ValueError(f"line {line}: {' '.join(cells)[:40]!r} is no row of numbers or units")


def _with_unit(key: str, table: Table, column: int) -> str:
    """The column's name, with the unit that stands in another row of its header."""
    unit = next(filter(None, (unit_of(row[column]) for row in table.headers)), None)
    return key if unit is None or parse(key).unit else f"{key} ({unit})"
