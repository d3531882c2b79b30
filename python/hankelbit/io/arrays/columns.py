"""Finds the named numbers in the columns of an array's table."""

from dataclasses import replace

import numpy as np

from hankelbit._checks import Array
from hankelbit._files.variables import Variables
from hankelbit.io.arrays.names import parse, unit_of
from hankelbit.io.text.tables import Table, is_typo


def single_list(table: Table, size: int | None = None, named: bool = False) -> Array:
    """The table's only row or column of numbers.

    A row may carry one label as its name, unless the list is `named` already.
    """
    if len(table.values) == 1 and not size:
        for k, cell in enumerate(label for label in table.labels if not unit_of(label)):
            if named or k or is_typo(cell):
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


def with_first_row(table: Table) -> Table:
    """Restores a first row 0, 1, … that was taken for pandas' header, if it is an antenna's."""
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


def from_table(table: Table) -> Variables:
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
        values = table.filled([1]) if indexed else single_list(table)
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
    """Refuses any row between the header and the numbers that is not one of units or a rule."""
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
