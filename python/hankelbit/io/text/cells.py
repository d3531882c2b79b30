"""Splits a line of text into cells, and reads each as a real or complex number."""

import csv
import re
from functools import cache
from typing import NamedTuple

MAX_NUMBER_LENGTH = 200


_PYTHON_SPELLING = {".": str.maketrans("dD", "ee", ", "), ",": str.maketrans("dD,", "ee.", ". ")}


class Dialect(NamedTuple):
    delimiter: str  # a space stands for any run of white space
    decimal: str
    grouped: bool = False  # 1,234.5 or 1.234,5

    def __str__(self) -> str:
        between = "spaces" if self.delimiter == " " else repr(self.delimiter)
        thousands = " and thousands separators" if self.grouped else ""
        return f"{between} between cells, with {self.decimal!r} as the decimal mark{thousands}"


def split(line: str, dialect: Dialect) -> list[str]:
    """The cells of a line, without quotes, list brackets and trailing empty cells."""
    line = line.strip(" ").lstrip("[").rstrip()
    line = line.removesuffix("],").rstrip("]")
    if dialect.delimiter == " ":
        # 1 + 2i is one cell.
        line = re.sub(
            r"(?<=[\d.]) ?([+-]) ?(?=[\d.,eE+-]{1,40} ?\*?[ij]\b)", r"\1", " ".join(line.split())
        )
        line = line.replace("( ", "(").replace(" )", ")").removesuffix(";")
    if '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=dialect.delimiter, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    else:
        cells = line.split(dialect.delimiter)
    cells = [cell.strip().strip("'") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def number(cell: str, dialect: Dialect) -> float | complex | None:
    """The cell's value, or None. It is complex only if an imaginary part is written."""
    if len(cell) > MAX_NUMBER_LENGTH:
        return None
    if cell.startswith("(") and cell.endswith(")"):
        cell = cell[1:-1].strip()
        # In a spreadsheet, (12) is minus twelve.
        if not cell.endswith(("i", "j", "I", "J")):
            return None
    match = _grammar(dialect.decimal, dialect.grouped).fullmatch(cell)
    if match is None:
        return None

    def value(text: str) -> float:
        return float(text.translate(_PYTHON_SPELLING[dialect.decimal]))

    if match["only"] is not None:
        return complex(0, value(match["only"]))
    if match["sign"] is None:
        return value(match["real"])
    size = value(match["before"] or match["after"] or "1")
    return complex(value(match["real"]), -size if match["sign"].count("-") == 1 else size)


def is_label(cell: str, dialect: Dialect) -> bool:
    """Whether the cell is a name or a time, as opposed to a mistyped number."""
    if dialect.delimiter == " " and re.search("[,;|]", cell):
        return False
    wordy = cell[:1].isalpha() or re.search(r"[^\d\s.,;|()*+eEijIJ-]", cell)
    return bool(wordy or _TIME.fullmatch(cell))


_TIME = re.compile(r"(\d{1,4}[-/.]\d\d?[-/.]\d{1,4}[T ]?)?(\d\d?:\d\d[\d:.,+Z-]*( ?[AP]M)?)?")


@cache
def _grammar(decimal: str, grouped: bool) -> re.Pattern[str]:
    mark, other = (r"\.", ",") if decimal == "." else (",", r"\.")
    whole = rf"(?:[1-9]\d{{0,2}}(?:[{other} ]\d{{3}})+|\d+)" if grouped else r"\d+"
    fraction = r"\.\d*" if decimal == "." else r",\d+"
    size = rf"(?:(?:{whole}(?:{fraction})?|{mark}\d+)(?:[ed][+-]?\d+)?|nan|inf(?:inity)?)"
    imaginary = rf"(?:(?P<before>{size}) ?\*? ?)?[ij]|[ij] ?\*? ?(?P<after>{size})"
    return re.compile(
        rf"(?P<only>[+-]?{size}) ?\*?[ij]"
        rf"|(?P<real>[+-]?{size})(?: *(?P<sign>[+-]|\+ ?-) *(?:{imaginary}))?",
        re.IGNORECASE | re.ASCII,
    )
