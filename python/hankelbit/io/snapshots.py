"""Reads array snapshots."""

import re
from functools import partial

import numpy as np

from hankelbit import _checks as check
from hankelbit._checks import Array, PathLike
from hankelbit._files.variables import Variables, is_container, naming_file, pick, read_variables
from hankelbit.io.text.decoding import read_text
from hankelbit.io.text.dialects import interpret
from hankelbit.io.text.tables import Table

_NUMBERED = r"(?:.*[ _.-]|(?:ch|rx)\d+)?(?:{})(?:[ _-]?(?:part|\d+))?"
IN_PHASE = _NUMBERED.format("i|re|real|in[ _-]?phase")
QUADRATURE = _NUMBERED.format("q|im|imag|imaginary|quadrature")
POLAR = r".*(?:mag|abs|amp|phase|angle|arg|power|db).*"
BOOKKEEPING = r"index|idx|n|no\.?|#|ch|channel|element|antenna|pos|position|frame|snapshot|time"


def read_snapshots(
    path: PathLike, n_channels: int, *, variable: str | None = None, axis: int | None = None
) -> Array:
    """Reads one complex sample for each channel of an array, or a batch of such snapshots.

    Parameters
    ----------
    path
        A .npy, .npz, .mat, CSV or other text file; docs/files.md lists the forms.
    n_channels
        Of the array. It tells rows from columns, and the snapshots from other variables.
    variable
        Needed if the file holds several arrays that could be the snapshots. In text, a column.
    axis
        The axis that runs over the channels, needed if both have that length.

    Returns
    -------
    ndarray
        Complex, ``(n_channels,)`` for one snapshot or ``(batch, n_channels)`` for several.

    Raises
    ------
    ValueError
        If nothing in the file has that many channels, or it can be read in two ways.
    """
    check.integer("n_channels", n_channels, 2)
    with naming_file(path), np.errstate(invalid="ignore"):
        if is_container(path):
            return _channels_last(
                _chosen(read_variables(path), n_channels, variable), n_channels, axis
            )
        return interpret(
            read_text(path),
            lambda table: _channels_last(_samples(table, n_channels, variable), n_channels, axis),
            partial(np.array_equal, equal_nan=True),
        )


def _chosen(variables: Variables, n_channels: int, variable: str | None) -> Array:
    fits = {name: values for name, values in variables.items() if n_channels in values.shape}
    complexes = {name: values for name, values in fits.items() if np.iscomplexobj(values)}
    i, q = (
        [values for name, values in fits.items() if re.fullmatch(part, name, re.IGNORECASE)]
        for part in (IN_PHASE, QUADRATURE)
    )
    if variable is None and not complexes and len(i) == len(q) == 1 and i[0].shape == q[0].shape:
        return np.asarray(i[0] + 1j * q[0])
    return pick(variables, variable, complexes or fits, f"{n_channels} channels long")


def _samples(table: Table, n_channels: int, variable: str | None) -> Array:
    i, q = table.columns(IN_PHASE), table.columns(QUADRATURE)
    if variable is not None:
        columns = table.columns(re.escape(variable))
        if len(columns) != 1 or not table.is_complex[columns[0]]:
            names = ", ".join(table.headers[0]) if table.headers else "none"
            raise ValueError(f"it has no complex column {variable!r}; its headers are {names}")
        samples = table.filled(columns)
    elif i and len(i) == len(q) and not table.is_complex[i + q].any():
        samples = table.filled(i) + 1j * table.filled(q)
    else:
        samples = _unnamed(table, n_channels)
    row_per_channel = len(samples) == len(table.values) == n_channels
    return samples[table.channel_order()] if row_per_channel else samples


def _unnamed(table: Table, n_channels: int) -> Array:
    rows, width = table.values.shape
    extra = {k for k in table.columns(BOOKKEEPING) if not table.is_complex[k]}
    spare_column = table.is_complex.any() or width in (3, n_channels + 1)
    if spare_column and table.counts_rows(0) and (rows == n_channels or width == n_channels + 1):
        extra.add(0)
    columns = [k for k in range(width) if k not in extra]
    samples = table.filled(columns)
    if np.iscomplexobj(samples):
        if rows == n_channels and not table.is_complex[columns].all():
            raise ValueError("it mixes real and complex columns; name one with --variable")
        return samples
    if set(table.columns(POLAR)).intersection(columns):
        raise ValueError("its columns look like magnitude and phase; save I and Q")
    if samples.shape not in ((2, n_channels), (n_channels, 2)) or table.counts_rows(columns[0]):
        raise ValueError(
            f"from line {table.lines[0]} it holds {rows} rows of {len(columns)} real numbers, but "
            f"{n_channels} complex samples are needed: write 1+2j, or two columns headed I and Q"
        )
    pairs = samples if len(columns) == 2 else samples.T
    return np.asarray(pairs[:, :1] + 1j * pairs[:, 1:])


def _channels_last(values: Array, n_channels: int, axis: int | None) -> Array:
    shape = check.numeric("it", values).shape
    axes = [k for k, length in enumerate(shape) if length == n_channels]
    if axis is not None:
        axes = [k for k in axes if axis in (k, k - values.ndim)]
    if not axes:
        where = "no axis has" if axis is None else f"axis {axis} does not have"
        raise ValueError(f"it has shape {shape}, and {where} the array's {n_channels} channels")
    if len(axes) > 1:
        raise ValueError(
            f"it has shape {shape}, so the channels could be on axis "
            f"{' or '.join(map(str, axes))}; choose with --axis"
        )
    samples = np.moveaxis(values, axes[0], -1).squeeze()
    if samples.ndim > 2 or samples.size == 0:
        raise ValueError(f"it has shape {shape}; expected one snapshot or a matrix of them")
    if not np.iscomplexobj(samples) and samples.ndim == 2:
        if len(samples) != 2:
            raise ValueError(
                f"it holds real numbers of shape {shape}; expected complex samples, "
                "or one I and one Q for each channel"
            )
        samples = check.finite("the snapshot", samples)[0] + 1j * samples[1]
    if samples.ndim == 1:
        check.finite("the snapshot", samples)
    return np.array(samples, check.complex_dtype(samples), order="C")
