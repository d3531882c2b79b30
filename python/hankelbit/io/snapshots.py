"""Reads array snapshots."""

import numpy as np

from hankelbit import _checks as check
from hankelbit._checks import Array
from hankelbit.io.atomic import PathLike
from hankelbit.io.variables import pick, read_variables


def read_snapshots(
    path: PathLike, n_channels: int, *, variable: str | None = None, axis: int | None = None
) -> Array:
    """Complex samples, ``(n_channels,)`` for one snapshot or ``(batch, n_channels)`` for several.

    Parameters
    ----------
    variable
        Needed if the file holds several arrays that could be the snapshots.
    axis
        The axis that runs over the channels, needed if both have that length.
    """
    variables = read_variables(path)
    fits = {name: values for name, values in variables.items() if n_channels in values.shape}
    fits = {name: values for name, values in fits.items() if np.iscomplexobj(values)} or fits
    values = pick(path, variables, variable, fits, f"{n_channels} channels long")
    return _channels_last(path, check.numeric(str(path), values), n_channels, axis)


def _channels_last(path: PathLike, values: Array, n_channels: int, axis: int | None) -> Array:
    shape = values.shape
    axes = [k for k, length in enumerate(shape) if length == n_channels]
    if axis is not None:
        axes = [k for k in axes if axis in (k, k - values.ndim)]
    if not axes:
        where = "no axis has" if axis is None else f"axis {axis} does not have"
        raise ValueError(f"{path} has shape {shape}, and {where} the array's {n_channels} channels")
    if len(axes) > 1:
        raise ValueError(
            f"{path} has shape {shape}, so the channels could be on axis "
            f"{' or '.join(map(str, axes))}; choose with --axis"
        )
    samples = np.moveaxis(values, axes[0], -1).squeeze()
    if samples.ndim > 2 or samples.size == 0:
        raise ValueError(f"{path} has shape {shape}; expected one snapshot or a matrix of them")
    if not np.iscomplexobj(samples) and samples.ndim == 2:
        if len(samples) != 2:
            raise ValueError(
                f"{path} holds real numbers of shape {shape}; expected complex samples, "
                "or one I and one Q for each channel"
            )
        samples = samples[0] + 1j * samples[1]
    if samples.ndim == 1:
        check.finite(str(path), samples)
    return np.array(samples, check.complex_dtype(samples), order="C")
