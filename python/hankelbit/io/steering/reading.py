"""Puts a file's angles and samples together as a steering table."""

import operator
import re
from itertools import permutations

import numpy as np

from hankelbit import _checks as check
from hankelbit._checks import Array, PathLike
from hankelbit._files.variables import (
    Variables,
    describe,
    is_container,
    naming_file,
    read_variables,
)
from hankelbit.io.arrays.names import METRES, unit_of
from hankelbit.io.arrays.unit_strings import dataset_units, unit_strings
from hankelbit.io.snapshots import IN_PHASE, QUADRATURE
from hankelbit.io.steering.angles import ANGLE_UNITS, angle_names, in_degrees, range_unit
from hankelbit.io.steering.columns import (
    FIRST_COLUMN,
    FIRST_ROW,
    HEADER,
    SAMPLES,
    from_matrix,
    from_text,
)
from hankelbit.io.text.decoding import read_text
from hankelbit.io.text.dialects import interpret
from hankelbit.steering_table import SteeringTable

_AXES = ("azimuth", "elevation", "channel")


def read_steering_table(
    path: PathLike,
    n_channels: int | None = None,
    *,
    variable: str | None = None,
    axes: str | None = None,
    angle_unit: str | None = None,
    range_m: float | None = None,
) -> SteeringTable:
    """Reads the snapshots of one reflector at known angles, as a turntable's script saves them.

    Parameters
    ----------
    path
        A .npz, .mat, .npy, CSV or other text file; docs/files.md lists the forms.
    n_channels
        Of the array. It is checked, and it tells the samples from other variables.
    variable
        The samples' name in a .npz or .mat file, needed if several arrays could be them.
    axes
        The order of the samples' axes in such a file, needed if two have one length: such as
        ``"channel,azimuth"`` or ``"elevation,azimuth,channel"``.
    angle_unit
        ``"deg"`` or ``"rad"``, needed if the angles are small and their name does not tell.
    range_m
        The reflector's range, if it stood in the near field. The default is the file's
        ``range_m`` or ``distance_m``, or the like in another unit, if it has one.

    Returns
    -------
    SteeringTable
        For an array's ``with_response``.

    Raises
    ------
    ValueError
        If the file holds no such table, or can be read in two ways.
    """
    if n_channels is not None:
        check.integer("n_channels", n_channels, 2)
    if angle_unit not in (None, *ANGLE_UNITS):
        raise ValueError(f"angle_unit must be 'deg' or 'rad', got {angle_unit!r}")
    order = None if axes is None else _axis_names(axes)

    def from_rows(found: Variables, unit: str | None) -> SteeringTable:
        azimuth, elevation = _angles(found, SAMPLES, unit)
        return _table(azimuth, found[SAMPLES], elevation, found, n_channels, range_m)

    with naming_file(path), np.errstate(invalid="ignore"):
        if not is_container(path):
            if (variable, axes) != (None, None):
                raise ValueError("axes and variable do not apply to text")
            try:
                return interpret(
                    read_text(path),
                    lambda text: from_rows(from_text(text), angle_unit),
                    operator.eq,
                )
            except ValueError as error:
                # A header that is partly numbers looks like a damaged row.
                if not re.match(r"line 1\b", str(error)):
                    raise
                raise ValueError(
                    f"{error}; if that is the header, give each direction a row, under {HEADER}"
                ) from None
        variables = read_variables(path)
        unit = _stated_unit(path, angle_unit)
        if len(variables) == 1 and (only := next(iter(variables.values()))).ndim == 2 and only.size:
            if order is not None or variable not in (None, *variables):
                raise ValueError(f"axes and variable do not apply; it holds {describe(variables)}")
            return from_rows(from_matrix(only), unit)
        name, samples = _samples(variables, variable, n_channels)
        azimuth, elevation = _angles(variables, name, unit)
        azimuth, samples, elevation = _aligned(azimuth, samples, elevation, n_channels, order)
        return _table(azimuth, samples, elevation, variables, n_channels, range_m)


def _axis_names(axes: str) -> list[str]:
    check.instance("axes", axes, str)
    words = re.findall(r"\w+", axes.lower())
    names = [next((a for a in _AXES if f"{a}s".startswith(word)), "") for word in words]
    if sorted(names) not in (["azimuth", "channel"], sorted(_AXES)):
        raise ValueError(
            f"axes must name azimuth, channel and, for a grid, elevation once each, got {axes!r}"
        )
    return names


def _stated_unit(path: PathLike, given: str | None) -> str | None:
    strings = [*unit_strings(path), *dataset_units(path).values(), given or ""]
    units = {unit_of(string) for string in strings}.intersection(ANGLE_UNITS)
    if len(units) > 1:
        raise ValueError("its angles are stated to be both in deg and in rad")
    return next(iter(units), None)


def _samples(
    variables: Variables, variable: str | None, n_channels: int | None
) -> tuple[str, Array]:
    if variable is not None:
        if variable not in variables:
            raise ValueError(f"it has no variable {variable!r}; it holds {describe(variables)}")
        return variable, variables[variable]
    matrices = {name: values for name, values in variables.items() if values.squeeze().ndim > 1}
    fits = {name: values for name, values in matrices.items() if np.iscomplexobj(values)}
    if len(fits) > 1:
        fits = {name: values for name, values in fits.items() if n_channels in values.shape} or fits
    if len(fits) > 1:
        raise ValueError(
            f"it has several complex arrays; choose with variable= from {describe(fits)}"
        )
    if fits:
        return next(iter(fits.items()))
    i, q = (
        [name for name in matrices if re.fullmatch(part, name, re.IGNORECASE)]
        for part in (IN_PHASE, QUADRATURE)
    )
    if len(i) == len(q) == 1 and matrices[i[0]].shape == matrices[q[0]].shape:
        return i[0], matrices[i[0]] + 1j * matrices[q[0]]
    raise ValueError(
        "it has no complex matrix, nor two named I and Q, and magnitude and phase are not read; "
        f"it holds {describe(variables)}"
    )


def _angles(variables: Variables, samples: str, unit: str | None) -> tuple[Array, Array | None]:
    others = {name: values for name, values in variables.items() if name != samples}
    azimuth, elevation = angle_names(list(others))
    azimuth = azimuth or next((name for name in (FIRST_COLUMN, FIRST_ROW) if name in others), None)
    if azimuth is None:
        raise ValueError(
            f"none of its arrays or columns is named as the azimuth; name that azimuth_deg. "
            f"It holds {describe(variables)}"
        )
    across = in_degrees(azimuth, others[azimuth].squeeze(), unit)
    if elevation is None or not others[elevation].any():
        return across, None
    return across, in_degrees(elevation, others[elevation].squeeze(), unit)


def _aligned(
    azimuth: Array,
    samples: Array,
    elevation: Array | None,
    n_channels: int | None,
    order: list[str] | None,
) -> tuple[Array, Array, Array | None]:
    """The arguments of `SteeringTable`, from samples whose axes may stand in any order."""
    samples = samples.squeeze()
    if elevation is not None and elevation.size == 1:
        elevation = np.broadcast_to(elevation, azimuth.shape)
    grid = elevation is not None and samples.ndim == 3 and azimuth.ndim == elevation.ndim == 1
    if grid and elevation is not None:
        azimuth, elevation = np.meshgrid(azimuth, elevation, indexing="ij")
    # The axes of a meshgrid stand in the same order in the samples, so only the channels' can move.
    moves = [
        move
        for move in permutations(range(min(samples.ndim, 3)))
        if tuple(samples.shape[k] for k in move[:-1]) == azimuth.shape
        and len(move) == samples.ndim
        and (grid or list(move[:-1]) == sorted(move[:-1]))
    ]
    if order is not None:
        stated = tuple(order.index(name) for name in _AXES if name in order)
        moves = [m for m in moves if m == stated or (not grid and m[-1] == stated[-1])]
    moves = [move for move in moves if samples.shape[move[-1]] == n_channels] or moves
    if not moves:
        angles = "" if elevation is None else f" and elevations of shape {elevation.shape}"
        raise ValueError(
            f"its samples of shape {samples.shape} do not fit its azimuths of shape "
            f"{azimuth.shape}{angles}{' with the given axes' * (order is not None)}; they need one "
            "axis for each angle that varies, and one for all the channels"
        )
    if len(moves) > 1:
        example = "azimuth,channel" if samples.ndim == 2 else "elevation,azimuth,channel"
        raise ValueError(
            f"its samples have shape {samples.shape}, so their axes could stand in several orders; "
            f"give axes=, such as {example!r}"
        )
    return azimuth, samples.transpose(moves[0]), elevation


def _table(
    azimuth: Array,
    samples: Array,
    elevation: Array | None,
    variables: Variables,
    n_channels: int | None,
    range_m: float | None,
) -> SteeringTable:
    if n_channels not in (None, samples.shape[-1]):
        raise ValueError(f"it has {samples.shape[-1]} channels, but the array has {n_channels}")
    range_m = _stated_range(variables) if range_m is None else range_m
    return SteeringTable(azimuth, samples, elevation, range_m=range_m)


def _stated_range(variables: Variables) -> float | None:
    ranges: set[float] = set()
    for name, values in variables.items():
        if (unit := range_unit(name)) == "":
            raise ValueError(f"its {name!r} has no unit; name it range_m, or give range_m=")
        if unit is not None:
            ranges.update((np.unique(np.real_if_close(values)) * METRES[unit]).tolist())
    if len(ranges) > 1:
        raise ValueError(f"the reflector's range must be one number, but it holds {len(ranges)}")
    return next(iter(ranges - {np.inf}), None)
