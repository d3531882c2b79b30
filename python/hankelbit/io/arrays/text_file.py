"""Tells the form of an array's text file, and reads lines such as ``tx = 0, 4``."""

import re
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from hankelbit import _checks as check
from hankelbit._checks import Array
from hankelbit._files.variables import Variables
from hankelbit.io.arrays.assembly import Antennas, Builder, Reading
from hankelbit.io.arrays.columns import from_table, single_list, with_first_row
from hankelbit.io.arrays.json_file import from_json
from hankelbit.io.arrays.names import POSITION_UNITS, SIGNS, UNIT, move_unit_to_name, parse, unit_of
from hankelbit.io.text.decoding import opening, parse_json
from hankelbit.io.text.dialects import interpret
from hankelbit.io.text.tables import Table

_ASSIGNMENT = re.compile(
    r"""^[ \t"']*([^\W\d][\w /.]{0,40}?(?:[(\[][^\W\d][^\n()\[\]]{0,30}[)\]])?)["']?"""
    r"""[ \t]{0,40}[:=,; \t][ \t]{0,40}(["\[(]{0,9}[+.\d-].*)$""",
    re.MULTILINE,
)
# This matches a unit as in "(mm)", "in mm", "unit: mm" or "positions mm", or at the end of a row of
# numbers.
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
_OTHER_LENGTH = re.compile(
    r"(?:spacing|pitch|step|wavelength|lambda|tx.?offset)[^\n,;\t]*$", re.IGNORECASE
)


def from_text(text: str, build: Builder[Antennas]) -> Reading[Antennas]:
    if opening(text) == "{":
        return from_json(parse_json(text), build)
    text = _WRAPPED_LIST.sub(lambda match: match[1] or match[2], text)
    unit = _stated_unit(text)
    if re.match(r"\s*\[\s*[\[({]", text):
        with suppress(_NotPairs):
            return from_json({"positions": _pairs(text)}, build)
    # Spaces may separate the columns, so those before and within a header's brackets are removed.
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
        # If tabs were read as plain white space, the empty cells of a short first column would
        # shift the other columns left.
        text = "\n".join(s if s in taken else s.replace("\t", ";") for s in text.split("\n"))
    rest = ["" if line in taken else line for line in text.split("\n")]
    # Lengths need not be whole numbers, so only a header with two names shows that "4,2" is two
    # numbers and not 4.2.
    two_columns = any(
        sum(parse(cell).is_coordinate for cell in line[:200].split(",")) > 1 for line in rest[:50]
    )

    def meaning(table: Table) -> Reading[Antennas]:
        if two_columns and table.values.shape[1] + len(table.without_numbers) == 1:
            raise ValueError("its header names two columns, but its rows hold one number each")
        return build(from_table(with_first_row(table)) | stated, unit)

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
    """Parses a list such as ``[(0, 0), (1, 2)]``, with round or square brackets."""
    try:
        pairs = parse_json("[" + text.strip().translate(str.maketrans("()", "[]")) + "]")
    except ValueError:
        raise _NotPairs from None
    if len(pairs) == 1 and all(isinstance(inner, (list, dict)) for inner in pairs[0] or [0]):
        pairs = pairs[0]
    if not all(isinstance(p, dict) or (isinstance(p, list) and len(p) == 2) for p in pairs):
        raise _NotPairs
    return list(pairs)


def _lists_antennas(line: re.Match[str]) -> bool:
    name = parse(line[1])
    if name.role == "positions" and name.axis:
        # A title can say "Azimuth 30" or "Row 2", so a list needs several numbers and no words.
        values = re.sub(UNIT, "", line[2], flags=re.IGNORECASE)
        return len(re.findall(r"[\d.]+", values)) > 1 and not re.search(r"[^\W\de]", values)
    return name.is_coordinate or name.role == "gains"


def _refuse_unread_lists(text: str, assigned: bool) -> None:
    """Refuses a list of antennas that would be skipped as prose, or be read only in part."""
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
            optional = name.role in (*SIGNS, "tx_offset") or (
                name.role in ("tx", "rx") and name.axis
            )
            if (assigned and optional) or (name.is_coordinate and re.search(r"\d", values)):
                raise ValueError(f"line {line} must give {key.strip()} as numbers")


def _from_assignments(text: str, lines: list[re.Match[str]]) -> Variables:
    variables: Variables = {}
    for match in lines:
        key, values = move_unit_to_name(match[1].lower(), match[2].strip("; \t"))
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
        if name.role == "tx_offset":
            values = re.sub(r"^\((.*,.*)\)$", r"[\1]", values)  # as Python prints the pair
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
        "\n" * line + values, partial(single_list, size=size, named=True), np.array_equal
    )


def _refuse_labelled_antennas(text: str) -> None:
    """Refuses rows labelled TX1, RX1 and so on, which would otherwise be read as channels."""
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
