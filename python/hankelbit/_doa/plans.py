"""Sets the core up for an array and its options, and keeps recent set-ups for the next call."""

from __future__ import annotations

from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hankelbit._array.base import core_fields, response_of, transmitters
from hankelbit._array.field_of_view import FULL_VIEW, VIEW_LIMITS, View
from hankelbit._array.grating_lobes import grating_lobe_warning
from hankelbit._array.response import checked_ranges
from hankelbit._backend import core
from hankelbit._checks import Array
from hankelbit._layout import Layout
from hankelbit.geometry import AntennaArray, PlanarArray

if TYPE_CHECKING:
    from hankelbit._core_baseline import _Plan

METHODS = ("ml", "iht", "svt", "interval_svt")
DEFAULT_MAX_TARGETS = 16


class Plan(NamedTuple):
    """A solver of the core, set up for one array and its options."""

    solver: _Plan
    # This warning about grating lobes is issued on every use of the plan.
    ambiguity: str | None
    observed: AntennaArray
    # This is the largest number of targets that the observed positions can identify.
    capacity: int


def core_setup(
    layout: Layout,
    thresholds: Array | None = None,
    max_targets: int = DEFAULT_MAX_TARGETS,
    false_alarm: float = 0.01,
    view: View = FULL_VIEW,
    range_m: float | None = None,
) -> core.Setup:
    array = layout.array
    planar = isinstance(array, PlanarArray)
    if len(view) > 2 and not planar:
        raise ValueError("field_of_view_deg limits the elevation, which a linear array cannot tell")
    return core.Setup(
        channel=layout.channel,
        thresholds=thresholds,
        max_targets=max_targets,
        false_alarm=false_alarm,
        range_m=range_m,
        **dict(zip(VIEW_LIMITS, view, strict=False)),
        **core_fields(array),
    )


@lru_cache(maxsize=8)
def plan_for(
    layout: Layout,
    method: str,
    single: bool,
    max_targets: int,
    false_alarm: float,
    view: View,
    tx_positions: bytes | None = None,
) -> Plan:
    """The cached plan. With `tx_positions` from `checked_transmitters`, it fits multipath too."""
    if method != "ml" or tx_positions is not None:
        name = f"the Hankel method {method.removesuffix('_forward')!r}"
        require_ideal(layout.array, "multipath" if method == "ml" else name)
    antennas = None if tx_positions is None else _antennas(layout.array, tx_positions)
    setup = core_setup(layout, None, max_targets, false_alarm, view)
    solver = (core.plan_single if single else core.plan_double)(setup, method, antennas)
    observed = layout.observed()
    return Plan(solver, grating_lobe_warning(observed, view), observed, capacity(observed))


lobe_warning = lru_cache(maxsize=8)(grating_lobe_warning)


def require_ideal(array: AntennaArray, what: str) -> None:
    """Refuses a response that changes the far field's plane waves."""
    response = response_of(array)
    stated = {} if response is None else response.stated()
    if names := [name for name in stated if name not in ("carrier_hz", "tx_offset_m")]:
        raise ValueError(
            f"{what} assumes plane waves on an ideal array, and cannot take this array's "
            f"{' or '.join(names)}; only the default estimate can"
        )


def checked_range(range_m: ArrayLike, data: Array, plan: Plan) -> Array:
    """The range of each snapshot of `data`."""
    ranges = checked_ranges(range_m, response_of(plan.observed))
    if ranges.shape not in ((), data.shape[:-1]):
        raise ValueError(f"range_m must be one number, or one a snapshot; got shape {ranges.shape}")
    if (shortest := plan.solver.min_range_m) == np.inf:
        raise ValueError(
            "multipath and the Hankel methods assume plane waves, and take no range_m; use the "
            "default method"
        )
    if (ranges < shortest).any():
        raise ValueError(
            f"range_m is {ranges.min():g}, but this array can search only from {shortest:.3g} m "
            "on: nearer than that, the wavefront changes too fast with the direction"
        )
    return np.full(data.shape[:-1] or 1, ranges)


def checked_transmitters(array: AntennaArray, method: str) -> bytes:
    """The transmitters' positions as bytes, for the key of `plan_for`.

    The array alone is not enough as a key, since arrays compare equal whatever their transmitters.
    """
    if method != "ml":
        raise ValueError(f"multipath needs method='ml', got {method!r}")
    if (tx_of_channel := transmitters(array)) is None:
        raise ValueError(
            "multipath needs to know the transmitters and the receivers, but this array holds only "
            f"its channels' positions; make it with {type(array).__name__}.mimo(tx, rx)"
        )
    return tx_of_channel.astype(np.int64).tobytes()


def _antennas(array: AntennaArray, tx_positions: bytes) -> core.Antennas:
    tx_of_channel = np.frombuffer(tx_positions, np.int64).reshape(len(array), -1)
    tx, chirp = np.unique(tx_of_channel, axis=0, return_inverse=True)
    rx_of_channel = array.positions.reshape(tx_of_channel.shape) - tx_of_channel
    rx, receiver = np.unique(rx_of_channel, axis=0, return_inverse=True)
    tx, rx = (np.column_stack([group * array.spacing, 0 * group[:, 0]]) for group in (tx, rx))
    return core.Antennas(
        tx_x=tx[:, 0],
        tx_z=tx[:, 1],
        rx_x=rx[:, 0],
        rx_z=rx[:, 1],
        transmitter=np.arange(len(tx)),
        chirp=chirp,
        receiver=receiver,
    )


def capacity(array: AntennaArray) -> int:
    """The most targets that the array can identify, which is half of its distinct positions.

    On a plane, each target has a fourth parameter, so one position fewer is counted.
    """
    distinct = _distinct_positions(array)
    return (distinct - isinstance(array, PlanarArray)) // 2


def _distinct_positions(array: AntennaArray) -> int:
    return len(np.unique(array.positions, axis=0))


def checked_count(n_targets: int | None, plan: Plan) -> int:
    """The number of targets as the core takes it, where -1 stands for unknown."""
    if n_targets is None:
        return -1
    if n_targets > plan.capacity:
        raise ValueError(
            f"n_targets is {n_targets}, but {_distinct_positions(plan.observed)} distinct "
            f"positions can hold at most {plan.capacity} targets"
        )
    if n_targets > plan.solver.max_targets:
        raise ValueError(f"n_targets is {n_targets}, but max_targets is {plan.solver.max_targets}")
    return n_targets
