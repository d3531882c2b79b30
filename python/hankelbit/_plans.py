"""Sets the core up for an array and its options, and keeps recent set-ups for the next call."""

from __future__ import annotations

import os
from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from hankelbit import _checks as check
from hankelbit._ambiguity import View, grating_lobe_warning
from hankelbit._backend import core
from hankelbit._checks import Array
from hankelbit._layout import Layout
from hankelbit.geometry import AntennaArray, PlanarArray, transmitters

if TYPE_CHECKING:
    from hankelbit._core_baseline import _Plan

METHODS = ("ml", "iht", "svt", "interval_svt")
FULL_VIEW = (-90.0, 90.0)
VIEW_LIMITS = ("min_azimuth_deg", "max_azimuth_deg", "min_elevation_deg", "max_elevation_deg")
_RANGES = {True: (1e-36, 1e37), False: (1e-300, 1e300)}  # in single precision, and in double
DEFAULT_MAX_TARGETS = 16
CORES = os.cpu_count() or 1  # asking takes as long as a snapshot


class Plan(NamedTuple):
    solver: _Plan
    ambiguity: str | None  # a warning that every use of the plan owes
    observed: AntennaArray
    capacity: int  # the most targets that it can hold


def core_setup(
    layout: Layout,
    thresholds: Array | None = None,
    max_targets: int = DEFAULT_MAX_TARGETS,
    false_alarm: float = 0.01,
    view: View = FULL_VIEW,
) -> core.Setup:
    array = layout.array
    planar = isinstance(array, PlanarArray)
    if len(view) > 2 and not planar:
        raise ValueError("field_of_view_deg limits the elevation, which a linear array cannot tell")
    axes = array.positions.reshape(len(array), -1).T
    fields: dict[str, Any] = dict(zip(VIEW_LIMITS, view, strict=False))
    if array.on_grid:
        fields |= zip(("positions", "rows"), axes, strict=False)
        fields |= zip(("spacing", "row_spacing"), np.atleast_1d(array.spacing), strict=False)
    else:
        fields |= zip(("x_wavelengths", "z_wavelengths"), axes, strict=False)
    return core.Setup(
        gains=array.gains,
        channel=layout.channel,
        thresholds=thresholds,
        max_targets=max_targets,
        false_alarm=false_alarm,
        **fields,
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
    """With `tx_positions`, from `checked_transmitters`, indirect paths are fitted too."""
    antennas = None if tx_positions is None else _antennas(layout.array, tx_positions)
    setup = core_setup(layout, None, max_targets, false_alarm, view)
    solver = (core.plan_single if single else core.plan_double)(setup, method, antennas)
    observed = layout.observed()
    return Plan(solver, grating_lobe_warning(observed, view), observed, capacity(observed))


lobe_warning = lru_cache(maxsize=8)(grating_lobe_warning)


def checked_transmitters(array: AntennaArray, method: str) -> bytes:
    """As a key for `plan_for`, since arrays with the same channels are equal."""
    if method != "ml":
        raise ValueError(f"multipath needs method='ml', got {method!r}")
    if (senders := transmitters(array)) is None:
        raise ValueError(
            "multipath needs to know the transmitters and the receivers, but this array holds only "
            f"its channels' positions; make it with {type(array).__name__}.mimo(tx, rx)"
        )
    return senders.astype(np.int64).tobytes()


def _antennas(array: AntennaArray, tx_positions: bytes) -> core.Antennas:
    senders = np.frombuffer(tx_positions, np.int64).reshape(len(array), -1)
    tx, chirp = np.unique(senders, axis=0, return_inverse=True)
    others = array.positions.reshape(senders.shape) - senders
    rx, receiver = np.unique(others, axis=0, return_inverse=True)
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
    """Half the distinct positions; on a plane, a target's fourth parameter can cost one."""
    distinct = _distinct_positions(array)
    return (distinct - isinstance(array, PlanarArray)) // 2


def _distinct_positions(array: AntennaArray) -> int:
    return len(np.unique(array.positions, axis=0))


def checked_view(field_of_view_deg: Any) -> View:
    if field_of_view_deg is None:
        return FULL_VIEW
    view = check.real_array("field_of_view_deg", field_of_view_deg)
    pairs = view.reshape(-1, 2).tolist() if view.shape in ((2,), (2, 2)) else []
    if not pairs or not all(-90 <= low < high <= 90 for low, high in pairs):
        raise ValueError(
            "field_of_view_deg must be (low, high) within -90 to 90, or one such pair for the "
            f"azimuth and one for the elevation, got {view.tolist()}"
        )
    return tuple(view.ravel().tolist())


def checked_count(n_targets: int | None, plan: Plan) -> int:
    """The number of targets as the core takes it, where -1 is unknown."""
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


def checked_workers(workers: int) -> int:
    if check.integer("workers", workers, -1) == 1:
        return 1
    if workers == 0:
        raise ValueError("workers must be positive, or -1 for every core")
    return CORES if workers == -1 else min(int(workers), CORES)


def checked_delta(delta: float, single: bool) -> float:
    low, high = _RANGES[single]
    if not low <= delta <= high:
        raise ValueError(f"delta must be from {low:g} to {high:g} at this precision, got {delta:g}")
    return delta


def checked_noise(noise_std: Any, data: Array, single: bool) -> Array | None:
    """One level for each snapshot of `data`."""
    if noise_std is None:
        return None
    levels = check.real_array("noise_std", noise_std, [0, 1])
    if levels.shape not in ((), data.shape[:-1]):
        raise ValueError(
            f"noise_std must be one number, or one a snapshot; got shape {levels.shape}"
        )
    low, high = _RANGES[single]
    if ((levels < low) | (levels > high)).any():
        raise ValueError(f"noise_std must be positive, from {low:g} to {high:g} at this precision")
    return np.full(data.shape[:-1] or 1, levels, np.float32 if single else np.float64)
