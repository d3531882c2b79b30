"""Finds the block of numbers in the lines of a text."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hankelbit._checks import Array
from hankelbit.io.text.cells import Dialect, is_label, number, split

COMMENT = re.compile(r"\s*(?:#(?![A-Z/0]+[!?]|N/A)|%|//)")
# This matches what can stand where a number was meant: a typo, a mark for a missing value, or a
# spreadsheet's error.
_TYPO = re.compile(
    r"[(+-]*(?:\d|[Ol][\d.]|O$|(?:about|approx\.?|ca\.?|[~≈<>]) ?[+-]?[\d.])[^\s:/]*"
    r"|n/?a|null|none|[?-]|#[A-Z/0]+[!?]?",
    re.IGNORECASE,
)
_SUMMARY = re.compile(r"(?:(?:grand |sub)?totals?|sum|mean|average|median|count)\W*", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    """The numeric columns of a text, with its labels and titles set apart."""

    values: Array  # complex, and zero where blank
    blank: Array
    is_complex: Array  # per column
    headers: list[list[str]]  # the rows above that could name the columns, nearest first
    lines: list[int]  # the line number of each row
    without_numbers: list[str]  # the headers of the other columns
    labels: list[str]  # the other cells of the rows
    above: list[tuple[int, list[str]]]  # the lines before the rows, but for comments

    def columns(self, name: str) -> list[int]:
        """The columns whose header matches the pattern, ignoring case and a unit in brackets."""
        for header in self.headers:
            bare = [re.sub(r"\s*[(\[].*", "", cell).strip() for cell in header]
            found = [k for k, cell in enumerate(bare) if re.fullmatch(name, cell, re.IGNORECASE)]
            if found:
                return found
        return []

    def filled(self, columns: list[int], rows: int | None = None) -> Array:
        holes = np.argwhere(self.blank[:rows, columns])
        if holes.size:
            raise ValueError(f"line {self.lines[holes[0, 0]]} has an empty or missing cell")
        values = self.values[:rows, columns]
        return values if self.is_complex[columns].any() else values.real

    def channel_order(self) -> Array:
        """The rows by rising number in a column headed "channel", or else as they stand."""
        columns = self.columns("ch|channel")
        if len(columns) != 1:
            return np.arange(len(self.values))
        channel = self.filled(columns)[:, 0].real
        if not np.isfinite(channel).all():
            raise ValueError("its channel column holds NaN or inf")
        if np.unique(channel).size != channel.size:
            raise ValueError("its channel column names a channel twice")
        return np.argsort(channel)

    def counts_rows(self, column: int) -> bool:
        """Whether the column is 0, 1, 2, … or 1, 2, 3, …"""
        start = self.values[:, column] - np.arange(len(self.values))
        return not self.is_complex[column] and bool((start == 0).all() or (start == 1).all())


class _Row(NamedTuple):
    line: int
    cells: list[str]
    numbers: dict[int, float | complex]
    comment: bool


def _rows(lines: list[tuple[int, str]], dialect: Dialect) -> Iterator[_Row]:
    for line_number, line in lines:
        comment = COMMENT.match(line)
        line = line[comment.end() :] if comment else re.sub(r"\s(?:#|%|//) .*", "", line)
        cells = split(line, dialect)
        values = {} if comment else {k: number(cell, dialect) for k, cell in enumerate(cells)}
        if cells:
            numbers = {k: value for k, value in values.items() if value is not None}
            yield _Row(line_number, cells, numbers, comment is not None)


def find_table(lines: list[tuple[int, str]], dialect: Dialect) -> Table:
    rows = list(_rows(lines, dialect))
    start = _first_data_row(rows, dialect)
    end = max(k for k, row in enumerate(rows) if row.numbers) + 1
    above = [row.cells for row in rows[:start]]
    body = [row for row in rows[start:end] if not row.comment and row.cells not in above[-1:]]
    if _numbers_the_columns(body, rows[:start]):
        above.append(body.pop(0).cells)
    columns = sorted({k for row in body for k in row.numbers})
    if not body or len(body) * len(columns) > 2**24:
        raise ValueError("its numbers do not form a table")
    place = {column: k for k, column in enumerate(columns)}
    values = np.zeros((len(body), len(columns)), complex)
    blank, is_complex = np.ones(values.shape, bool), np.zeros(len(columns), bool)
    for i, row in enumerate(body):
        places = np.array([place[column] for column in row.numbers], int)
        values[i, places], blank[i, places] = list(row.numbers.values()), False
        is_complex[places] |= np.array([type(v) is complex for v in row.numbers.values()], bool)
        for column, cell in enumerate(row.cells):
            unread = cell and column not in row.numbers
            if unread and (column in place or not is_label(cell, dialect)):
                raise ValueError(f"line {row.line}: {cell[:40]!r} is not a number")
            if unread and len(body) > 1 and _SUMMARY.fullmatch(cell):
                raise ValueError(f"line {row.line}: {cell!r} sums up the other rows; remove it")
    for row in rows[end:]:
        _refuse_damaged(row, columns, dialect)
    width = max(len(row.cells) for row in body)
    if width == 1 and dialect.decimal == "," and above and re.fullmatch(r"\w*,\w+", above[-1][0]):
        raise ValueError("its header names two columns, but its rows hold one number each")
    # R leaves the column of row names out of its header.
    headers = [
        [""] * (width - len(cells)) + cells for cells in above[::-1] if len(cells) >= width - 1
    ]
    names = [[cells[k] for k in columns] for cells in headers]
    others = [name for cells in headers[:1] for k, name in enumerate(cells) if k not in place]
    labels = [cell for row in body for k, cell in enumerate(row.cells) if cell and k not in place]
    before = [(row.line, row.cells) for row in rows[:start] if not row.comment]
    return Table(
        values, blank, is_complex, names, [row.line for row in body], others, labels, before
    )


def _first_data_row(rows: list[_Row], dialect: Dialect) -> int:
    shapes = Counter(tuple(row.numbers) for row in reversed(rows) if row.numbers)
    if not shapes:
        raise ValueError("it holds no numbers")
    columns = max(shapes, key=lambda shape: shapes[shape] * len(shape))
    start = next(k for k, row in enumerate(rows) if tuple(row.numbers) == columns)
    for k in range(start - 1, -1, -1):
        row = rows[k]
        if row.comment:
            continue
        words = {j for j, cell in enumerate(row.cells) if cell and j not in row.numbers}
        if not row.numbers or words.intersection(columns) or 2 * len(row.numbers) <= len(words):
            _refuse_damaged(row, list(columns), dialect)
            break
        start = k
    return start


def _refuse_damaged(row: _Row, columns: list[int], dialect: Dialect) -> None:
    """Refuses a first or last row with a typo, lest it pass for a title or a footer."""
    if columns == [0] and not row.comment and _TYPO.fullmatch(whole := " ".join(row.cells)):
        row = row._replace(cells=[whole], numbers={})
    if row.comment or len(row.cells) != columns[-1] + 1:
        return
    if not row.numbers and len(columns) > 1 and not re.search(r"\d", "".join(row.cells)):
        # A row without digits, such as one of units and dashes, is not damaged data.
        return
    for k in columns:
        cell = row.cells[k]
        mostly_numbers = len(row.numbers) >= max(2, len(columns) - 1)
        if cell and k not in row.numbers and (is_typo(cell) or mostly_numbers):
            raise ValueError(f"line {row.line}: {cell[:40]!r} is not a number")


def is_typo(cell: str) -> bool:
    return _TYPO.fullmatch(cell) is not None and not re.match(r"\d{4}-\d\d-", cell)


def _numbers_the_columns(body: list[_Row], above: list[_Row]) -> bool:
    """Whether the first row is the header 0, 1, 2, … that pandas gives unnamed columns.

    If pandas writes the index too, that header starts with an empty cell.
    """
    if len(body) < 2 or any(len(row.cells) > len(body[0].cells) for row in body):
        return False
    cells = body[0].cells
    if above and not above[-1].comment and len(above[-1].cells) == len(cells):
        # The columns already have a header.
        return False
    names = cells[1:] if cells[0] == "" else cells
    if names != [str(k) for k in range(len(names))]:
        return False
    below = (cell for row in body[1:] for cell in row.cells)
    return cells[0] == "" or not all(re.fullmatch(r"[+-]?\d*", cell) for cell in below)
