"""Finds the block of numbers in a text, under each way of reading it that fits."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from hankelbit._checks import Array
from hankelbit.io.cells import Dialect, is_label, number, split

T = TypeVar("T")

_COMMENT = re.compile(r"\s*(?:#(?![A-Z/0]+[!?]|N/A)|%|//)")
# What stands where a number was meant: a typo, a mark for "missing", or a spreadsheet's error.
_SLIP = re.compile(r"[(+-]*\d[^\s:/]*|n/?a|null|none|[?-]|#[A-Z/0]+[!?]?", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    """The numeric columns. Labels, titles and footers are gone."""

    values: Array  # complex, and zero where blank
    blank: Array
    is_complex: Array  # per column
    headers: list[list[str]]  # the rows above that could name the columns, nearest first
    lines: list[int]  # the line number of each row
    without_numbers: list[str]  # the headers of the other columns

    def columns(self, name: str) -> list[int]:
        """Those whose header matches the pattern, ignoring case and a unit in brackets."""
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


def interpret(text: str, meaning: Callable[[Table], T], same: Callable[[T, T], bool]) -> T:
    """What `meaning` makes of the table. It is an error if two dialects give different ones."""
    lines = [(k, line) for k, line in enumerate(text.split("\n"), start=1) if line.strip()]
    readings: list[tuple[Dialect, T]] = []
    errors: list[Exception] = []
    for dialect in _dialects(lines):
        if dialect.grouped and readings and not _may_be_grouped(readings[0][0], dialect, lines):
            continue
        try:
            readings.append((dialect, meaning(_table(lines, dialect))))
        except (ValueError, TypeError) as error:
            errors.append(error)
    if not readings:
        raise errors[0] if errors else ValueError("it holds no numbers")
    for dialect, other in readings[1:]:
        if not same(readings[0][1], other):
            raise ValueError(
                f"it could have {readings[0][0]}, or {dialect}; "
                "save it with decimal points and no thousands separators"
            )
    return readings[0][1]


def _dialects(lines: list[tuple[int, str]]) -> list[Dialect]:
    """The likeliest first: by the characters that are read as numbers in a sample of the lines."""
    sample = [
        line[:20000] for _, line in lines[:: 1 + len(lines) // 200] if not _COMMENT.match(line)
    ]

    def score(dialect: Dialect) -> int:
        cells = (cell for line in sample for cell in split(line, dialect))
        return sum(sum(map(str.isdigit, c)) for c in cells if number(c, dialect) is not None)

    scores = {
        dialect: score(dialect)
        for grouped in (False, True)
        for delimiter in ";\t,| "
        if delimiter in ", " or any(delimiter in line for line in sample)
        for dialect in (Dialect(delimiter, mark, grouped) for mark in ".,")
    }
    # Under a wrong dialect most of the data would pass for titles and labels.
    least = max(1, max(scores.values()) / 2)
    fitting = [
        dialect
        for dialect in sorted(scores, key=lambda dialect: -scores[dialect])
        if scores[dialect] >= least
        and not (dialect.grouped and scores[dialect] == scores[dialect._replace(grouped=False)])
    ]
    return sorted(fitting, key=lambda dialect: dialect.grouped)


def _may_be_grouped(plain: Dialect, grouped: Dialect, lines: list[tuple[int, str]]) -> bool:
    """1,234 beside whole numbers may be a thousand, unless semicolons mark the comma as decimal."""
    if (
        plain.decimal != ","
        or plain.delimiter == ";"
        or grouped != Dialect(plain.delimiter, ".", True)
    ):
        return False
    return any(re.fullmatch(r"-?\d\d+", c) for _, line in lines for c in split(line, plain))


def _rows(lines: list[tuple[int, str]], dialect: Dialect) -> Iterator[_Row]:
    for line_number, line in lines:
        comment = _COMMENT.match(line)
        line = line[comment.end() :] if comment else re.sub(r"\s(?:#|%|//) .*", "", line)
        cells = split(line, dialect)
        values = {} if comment else {k: number(cell, dialect) for k, cell in enumerate(cells)}
        if cells:
            numbers = {k: value for k, value in values.items() if value is not None}
            yield _Row(line_number, cells, numbers, comment is not None)


def _table(lines: list[tuple[int, str]], dialect: Dialect) -> Table:
    rows = list(_rows(lines, dialect))
    start = _first_data_row(rows, dialect)
    end = max(k for k, row in enumerate(rows) if row.numbers) + 1
    above = [row.cells for row in rows[:start]]
    body = [row for row in rows[start:end] if not row.comment and row.cells not in above[-1:]]
    if _numbers_the_columns(body):
        above.append(body.pop(0).cells)
    columns = sorted({k for row in body for k in row.numbers})
    if not body or len(body) * len(columns) > 2**24:
        raise ValueError("its numbers do not form a table")
    place = {column: k for k, column in enumerate(columns)}
    values = np.zeros((len(body), len(columns)), complex)
    blank, is_complex = np.ones(values.shape, bool), np.zeros(len(columns), bool)
    for i, row in enumerate(body):
        for column, cell in enumerate(row.cells):
            if column in row.numbers:
                values[i, place[column]], blank[i, place[column]] = row.numbers[column], False
                is_complex[place[column]] |= isinstance(row.numbers[column], complex)
            elif cell and (column in place or not is_label(cell, dialect)):
                raise ValueError(f"line {row.line}: {cell[:40]!r} is not a number")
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
    return Table(values, blank, is_complex, names, [row.line for row in body], others)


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
    """A first or last row with a slip in it must not pass for a title or a footer."""
    if row.comment or len(row.cells) != columns[-1] + 1:
        return
    for k in columns:
        cell = row.cells[k]
        mostly_numbers = len(row.numbers) >= max(2, len(columns) - 1)
        if cell and k not in row.numbers:
            slip = _SLIP.fullmatch(cell) and not re.match(r"\d{4}-\d\d-", cell)
            if slip or mostly_numbers:
                raise ValueError(f"line {row.line}: {cell[:40]!r} is not a number")


def _numbers_the_columns(body: list[_Row]) -> bool:
    """pandas heads unnamed columns 0, 1, 2, …, after an empty cell if it writes the index."""
    if len(body) < 2:
        return False
    cells = body[0].cells
    names = cells[1:] if cells[0] == "" else cells
    if names != [str(k) for k in range(len(names))]:
        return False
    below = (cell for row in body[1:] for cell in row.cells)
    return cells[0] == "" or not all(re.fullmatch(r"[+-]?\d*", cell) for cell in below)
