"""Reads and writes a plain signal with holes."""

import re
from functools import partial
from pathlib import Path

import numpy as np

from hankelbit._checks import Array, PathLike
from hankelbit._files.atomic import atomic_write
from hankelbit._files.variables import is_container, naming_file, pick, read_variables
from hankelbit.io.snapshots import IN_PHASE, POLAR, QUADRATURE
from hankelbit.io.text.decoding import read_text
from hankelbit.io.text.dialects import interpret
from hankelbit.io.text.tables import Table

SUFFIXES = (".npy", ".csv", ".txt")
_AXIS = r"index|idx|n|no\.?|#|sample|pos|position|t|time"
# Steps may differ by this share of the mean step. That is more than the rounding of printed times,
# and less than a skipped row.
_SPACING_TOLERANCE = 0.25
_SAY_NAN = "write nan for a hole, as pandas does with na_rep='nan'"


def read_signal(path: PathLike, variable: str | None = None) -> Array:
    """Reads a signal of one or two dimensions, with NaN for each hole."""
    with naming_file(path):
        if is_container(path):
            variables = read_variables(path)
            fits = {name: values for name, values in variables.items() if values.size > 2}
            return pick(variables, variable, fits, "a signal")
        # In a table of one column, pandas writes a hole as an empty pair of quotes.
        text = re.sub(r'(?m)^""$', "nan", read_text(path))
        meaning = partial(_signal, lines=text.split("\n"), variable=variable)
        return interpret(text, meaning, partial(np.array_equal, equal_nan=True))


def _signal(table: Table, lines: list[str], variable: str | None) -> Array:
    values = np.where(table.blank, np.nan, table.values)
    every = list(range(values.shape[1]))
    if table.headers[:1] == [list(map(str, every))]:
        raise ValueError(
            "its first row could be samples, or the header that pandas writes; "
            "delete it, or write the 0 in it as 0.0"
        )
    axes = [k for k in table.columns(_AXIS) if not table.is_complex[k] and len(every) > 1]
    for k in axes:
        if not _evenly_rising(values[:, k]):
            raise ValueError(
                f"its index or time does not rise evenly; keep every row, and {_SAY_NAN}"
            )
    if not axes and len(every) > 1 and len(values) > 2:
        axes = [0] * (table.counts_rows(0) or (len(every) == 2 and _evenly_rising(values[:, 0])))
    if not axes:
        _refuse_lost_rows(table, lines)

    columns = [k for k in every if k not in axes]
    i, q = table.columns(IN_PHASE), table.columns(QUADRATURE)
    if variable is not None:
        if len(columns := table.columns(re.escape(variable))) != 1:
            names = ", ".join(table.headers[0]) if table.headers else "none"
            raise ValueError(f"it has no column {variable!r}; its headers are {names}")
    elif len(i) == len(q) == 1 and not table.is_complex[i + q].any():
        return np.asarray(values[:, i[0]] + 1j * values[:, q[0]])
    elif len(columns) > 1:
        _refuse_unless_matrix(table, lines, columns)
    chosen = values[:, columns] if table.is_complex[columns].any() else values[:, columns].real
    return chosen.ravel() if 1 in chosen.shape else chosen


def _evenly_rising(column: Array) -> bool:
    if len(column) < 2 or not np.isfinite(column).all():
        return False
    steps = np.diff(column.real)
    return bool(np.abs(steps - steps.mean()).max() < _SPACING_TOLERANCE * steps.mean())


def _refuse_lost_rows(table: Table, lines: list[str]) -> None:
    """Refuses empty lines that could be holes, since skipping one would shift all later samples."""
    first, last = table.lines[0], table.lines[-1]
    spaced = len(set(np.diff(table.lines))) == 1
    for number in range(max(first - 1, 1), min(last + 1, len(lines)) + 1):
        line, inside = lines[number - 1].strip(" \r"), first < number < last
        if (not spaced and inside and not line.strip()) or (
            not inside and re.fullmatch(r"[,;\t]+", line)
        ):
            raise ValueError(f"line {number} is empty; delete it, or {_SAY_NAN}")


def _refuse_unless_matrix(table: Table, lines: list[str], columns: list[int]) -> None:
    if set(table.columns(POLAR)).intersection(columns):
        raise ValueError(
            "its columns look like magnitude and phase; save I and Q, or use --variable"
        )
    if len(columns) == 2 and not table.is_complex[columns].all():
        raise ValueError(
            "its two columns could be I and Q, or two signals; head them I and Q, or use --variable"
        )
    # The table drops a column whose cells are all empty, so such a column is looked for in the
    # text.
    if all(re.search(r"(^|[,;\t]) *[,;\t]", lines[number - 1]) for number in table.lines):
        raise ValueError(f"every row has an empty cell; {_SAY_NAN}")


def check_suffix(path: PathLike) -> str:
    if (suffix := Path(path).suffix.lower()) not in SUFFIXES:
        raise ValueError(f"cannot write {path}: the name must end in {', '.join(SUFFIXES)}")
    return suffix


def write_signal(path: PathLike, signal: Array) -> None:
    suffix = check_suffix(path)
    with atomic_write(path) as file:
        if suffix == ".npy":
            np.save(file, signal)
            return
        rows, delimiter = signal.reshape(len(signal), -1), "," if suffix == ".csv" else " "
        cell = "%.17g%+.17gj" if np.iscomplexobj(rows) else "%.17g"
        np.savetxt(file, rows, delimiter.join([cell] * rows.shape[1]))
