"""Reads a text under each delimiter and decimal mark that fits, and refuses to guess."""

import re
from collections.abc import Callable
from typing import TypeVar

from hankelbit.io.text.cells import Dialect, number, split
from hankelbit.io.text.tables import COMMENT, Table, find_table

T = TypeVar("T")


def interpret(text: str, meaning: Callable[[Table], T], same: Callable[[T, T], bool]) -> T:
    """Applies `meaning` to the text's table, and raises an error if two dialects disagree."""
    lines = [(k, line) for k, line in enumerate(text.split("\n"), start=1) if line.strip()]
    readings: list[tuple[Dialect, T]] = []
    errors: list[Exception] = []
    for dialect in _dialects(lines):
        if dialect.grouped and readings and not _may_be_grouped(readings[0][0], dialect, lines):
            continue
        try:
            readings.append((dialect, meaning(find_table(lines, dialect))))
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
    """The dialects that fit, best first, scored by the digits read as numbers in sample lines."""
    sample = [
        line[:20000] for _, line in lines[:: 1 + len(lines) // 200] if not COMMENT.match(line)
    ]

    def score(dialect: Dialect) -> int:
        cells = (cell for line in sample for cell in split(line, dialect))
        return sum(sum(map(str.isdigit, c)) for c in cells if number(c, dialect) is not None)

    commas, quotes = (any(mark in line for _, line in lines) for mark in ',"')
    scores = {
        dialect: score(dialect)
        for grouped in (False, True)
        for delimiter in ";\t,| "
        if delimiter in ", " or any(delimiter in line for line in sample)
        for dialect in (Dialect(delimiter, mark, grouped) for mark in ".,")
        if dialect.decimal == "." or (commas and (quotes or delimiter != ","))
    }
    # Under a wrong dialect most of the data would pass for titles and labels.
    min_score = max(1, max(scores.values()) / 2)
    fitting = [
        dialect
        for dialect in sorted(scores, key=lambda dialect: -scores[dialect])
        if scores[dialect] >= min_score
        and not (dialect.grouped and scores[dialect] == scores[dialect._replace(grouped=False)])
    ]
    return sorted(fitting, key=lambda dialect: dialect.grouped)


def _may_be_grouped(plain: Dialect, grouped: Dialect, lines: list[tuple[int, str]]) -> bool:
    """Whether a comma that `plain` reads as the decimal mark could separate thousands instead.

    That is so if whole numbers stand beside one like 1,234, unless semicolons separate the cells.
    """
    if (
        plain.decimal != ","
        or plain.delimiter == ";"
        or grouped != Dialect(plain.delimiter, ".", True)
    ):
        return False
    return any(re.fullmatch(r"-?\d\d+", c) for _, line in lines for c in split(line, plain))
