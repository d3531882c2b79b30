"""A steering table with one row for each direction, or for each direction and channel."""

import re

import numpy as np

from hankelbit._checks import Array
from hankelbit._files.variables import Variables
from hankelbit.io.arrays.names import unit_of
from hankelbit.io.snapshots import BOOKKEEPING, IN_PHASE, POLAR, QUADRATURE
from hankelbit.io.steering.angles import ANGLE_UNITS, angle_names, range_unit, role_of
from hankelbit.io.text.tables import Table

SAMPLES, FIRST_COLUMN, FIRST_ROW = "samples", "the first column", "the first row"
HEADER = "a header such as 'azimuth_deg, I0, Q0, I1, Q1, …'"
_IN_PHASE = f"{IN_PHASE}|(?:i|re|real)[ _.-].*"
_QUADRATURE = f"{QUADRATURE}|(?:q|im|imag)[ _.-].*"


def from_text(table: Table) -> Variables:
    """The angles under their own names, and `SAMPLES` as ``(directions, channels)``."""
    header = next((row for row in table.headers if any(map(role_of, row))), None)
    if header is None:
        # pandas leaves the header of its index empty.
        first = int(bool(table.headers) and not table.headers[0][0] and table.counts_rows(0))
        matrix = table.filled(list(range(first, table.values.shape[1])))
        found = from_matrix(matrix, table)
        name = table.headers[0][first] if table.headers and FIRST_COLUMN in found else ""
        if re.search(r"[^\W\d]", name):
            raise ValueError(f"its column {name!r} is not named as an angle; give it {HEADER}")
        return found
    places = [header.index(name) for name in angle_names(header) if name is not None]
    found = {_with_unit(table, header, k): table.filled([k])[:, 0] for k in places}
    ranges = [k for k, name in enumerate(header) if range_unit(name) is not None]
    extra = {*places, *ranges, *table.columns(f"{BOOKKEEPING}|")}
    samples = _samples(table, header, [k for k in range(len(header)) if k not in extra])
    if samples.shape[1] == 1:
        if len(channel := table.columns("ch|channel|element|antenna")) != 1:
            raise ValueError("each row holds one sample, so it needs one column named 'channel'")
        found, samples = _pivoted(found, table.filled(channel)[:, 0].real, samples[:, 0])
    return found | {SAMPLES: samples} | {header[k]: table.filled([k]) for k in ranges}


def from_matrix(matrix: Array, table: Table | None = None) -> Variables:
    """As `from_text`, for a matrix whose first column or row is the azimuth, without that name."""
    if _could_be_angles(matrix[0]) and np.iscomplexobj(matrix):
        if not _could_be_angles(matrix[:, 0]):
            return {FIRST_ROW: matrix[0], SAMPLES: matrix[1:].T}
        raise ValueError(f"its first row or its first column could be the angles; give it {HEADER}")
    azimuth, rest = matrix[:, 0], matrix[:, 1:]
    if not _could_be_angles(azimuth) or not rest.size:
        raise ValueError(
            "its first column is not a list of distinct angles; give each direction a row, under "
            f"{HEADER}, with a column elevation_deg for a plane"
        )
    if table is not None and table.columns(_IN_PHASE):
        rest = _samples(table, table.headers[0], list(range(-rest.shape[1], 0)))
    if not np.iscomplexobj(rest):
        raise _unnamed_parts(table)
    return {FIRST_COLUMN: azimuth, SAMPLES: rest}


def _could_be_angles(values: Array) -> bool:
    """Whether the values are real and distinct, and do not just count from 0 or 1."""
    counts = any(np.array_equal(values, first + np.arange(len(values))) for first in (0, 1))
    return not values.imag.any() and not counts and np.unique(values).size == values.size


def _with_unit(table: Table, header: list[str], column: int) -> str:
    """The column's name, with the unit that stands in another row of the header."""
    units = [unit_of(row[column]) for row in table.headers if row is not header]
    return header[column] + "".join(f" ({unit})" for unit in units if unit in ANGLE_UNITS)


def _samples(table: Table, header: list[str], columns: list[int]) -> Array:
    def by_number(chosen: list[int]) -> Array:
        # Sorted as text, ch10 comes before ch2.
        numbers = [tuple(map(int, re.findall(r"\d+", header[k]))) for k in chosen]
        if {len(n) for n in numbers} == {1} and len(set(numbers)) == len(numbers):
            chosen = [k for _, k in sorted(zip(numbers, chosen, strict=True))]
        return table.filled(chosen)

    i, q = table.columns(_IN_PHASE), table.columns(_QUADRATURE)
    if (i or q) and not table.is_complex[i + q].any():
        if len(i) != len(q):
            raise ValueError(f"it has {len(i)} columns of I, but {len(q)} of Q")
        return np.asarray(by_number(i) + 1j * by_number(q))
    # A reference channel may be written as a real number. Its name is like the other channels'.
    stems = {re.sub(r"\d+", "", header[k]) for k in columns if table.is_complex[k]}
    if empty := [name for name in table.without_numbers if re.sub(r"\d+", "", name) in stems]:
        raise ValueError(f"its column {empty[0]!r} holds no numbers")
    if stems:
        return by_number([k for k in columns if re.sub(r"\d+", "", header[k]) in stems])
    raise _unnamed_parts(table)


def _unnamed_parts(table: Table | None) -> ValueError:
    """The error for real columns that are not named I and Q.

    No test of their values is safe: a level in dB and a phase in radians can pass for I and Q.
    """
    headers = [] if table is None else table.headers[:2]
    names = (name.lower() for row in headers for name in row if not role_of(name))
    polar = any(re.fullmatch(POLAR, name.replace("sample", "")) for name in names)
    return ValueError(
        f"its columns of real numbers {'look like' if polar else 'could be I and Q, or'} magnitude "
        f"and phase; save complex numbers, or I and Q under {HEADER}"
    )


def _pivoted(angles: Variables, channel: Array, samples: Array) -> tuple[Variables, Array]:
    """Gathers the rows of each direction, which hold one channel each, into one row."""
    pairs = np.column_stack(list(angles.values())).real
    directions, row = np.unique(pairs, axis=0, return_inverse=True)
    channels, column = np.unique(channel, return_inverse=True)
    cells = row.ravel() * len(channels) + column
    if not len(samples) == np.unique(cells).size == len(directions) * len(channels):
        raise ValueError(
            f"its {len(samples)} rows do not hold each of its {len(channels)} channels once at "
            f"each of its {len(directions)} directions"
        )
    matrix = samples[np.argsort(cells)].reshape(len(directions), -1)
    return dict(zip(angles, directions.T, strict=True)), matrix
