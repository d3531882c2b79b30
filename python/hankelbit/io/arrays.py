"""Reads the description of an antenna array."""

import numpy as np

from hankelbit._checks import Array
from hankelbit.geometry import LinearArray
from hankelbit.io.atomic import PathLike
from hankelbit.io.variables import Variables, describe, read_variables


def read_array(path: PathLike, *, spacing: float | None = None) -> LinearArray:
    """An array from ``positions``, or ``tx`` and ``rx``, and optionally ``spacing`` and ``gains``.

    A file with a single list of numbers gives the positions. `spacing` overrides the file's.
    """
    variables = read_variables(path)
    try:
        return _array_from(variables, spacing)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{path}: {error}") from None


def _array_from(variables: Variables, spacing: float | None) -> LinearArray:
    def named(*names: str) -> Array | None:
        found = {
            key: values
            for key, values in variables.items()
            if key.rpartition(".")[2].strip().lower() in names
        }
        if len(found) > 1:
            raise ValueError(f"it gives {names[0]} more than once: {describe(found)}")
        return next((np.atleast_1d(values.squeeze()) for values in found.values()), None)

    positions, tx, rx = named("positions", "position"), named("tx"), named("rx")
    steps, gains = named("spacing"), named("gains", "gain")
    if spacing is None:
        if steps is not None and np.unique(steps).size != 1:
            raise ValueError("spacing must be a single number")
        spacing = 0.5 if steps is None else steps.flat[0].item()
    if tx is not None and rx is not None:
        array = LinearArray.mimo(tx, rx, spacing, gains=gains)
        if positions is not None and not np.array_equal(positions, array.positions):
            raise ValueError("its positions are not those of its tx and rx; keep one of the two")
        return array
    if positions is None and len(variables) == 1 and tx is None and rx is None:
        positions = np.atleast_1d(next(iter(variables.values())).squeeze())
    if positions is None:
        raise ValueError(f"expected 'positions', or 'tx' and 'rx'; it holds {describe(variables)}")
    return LinearArray(positions, spacing, gains=gains)
