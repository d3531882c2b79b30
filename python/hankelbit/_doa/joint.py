"""The joint estimate of many snapshots from their covariance, and its test for dead channels."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hankelbit._array.base import response_of
from hankelbit._array.field_of_view import View
from hankelbit._array.grating_lobes import AmbiguityWarning
from hankelbit._array.response import checked_ranges
from hankelbit._backend import core
from hankelbit._checks import Array
from hankelbit._doa import plans
from hankelbit._doa.mistaken_input import warn_if_real
from hankelbit._layout import Layout
from hankelbit.covariance import Covariance, for_core
from hankelbit.result import Estimate

# A channel may be dead if its squared correlation with the others is below this share of the median
# channel's. A channel with a third of the usual gain has about this share.
SILENT_SHARE = 0.1


def joint_estimate(
    data: Covariance,
    count: int | None,
    max_targets: int,
    false_alarm: float,
    view: View,
    range_m: ArrayLike | None,
) -> Estimate:
    if count is not None and count > max_targets:
        raise ValueError(f"n_targets is {count}, but the limit is {max_targets}")
    if data.n_snapshots < 2:
        raise ValueError("a joint estimate needs at least two snapshots; leave joint out for one")
    distance = None if range_m is None else _one_range(range_m, data)

    def fit(kept: Array) -> dict[str, Any]:
        setup = plans.core_setup(
            Layout(data.array.select(kept), None), None, max_targets, false_alarm, view, distance
        )
        return core.joint_estimate(setup, for_core(data, kept), -1 if count is None else count)

    silent, used = _silent_channels(data), data.array
    fields = fit(np.arange(len(silent)))
    # Sources can cancel in a healthy channel, so a silent channel counts as dead only if leaving it
    # out removes most of the misfit.
    if silent.any() and fields["misfit"] > 1:
        others = _try_fit(fit, np.flatnonzero(~silent))
        if others is not None and _explains_more(others, fields):
            fields, used = others, used.select(np.flatnonzero(~silent))
            listed = ", ".join(map(str, np.flatnonzero(silent)))
            warnings.warn(
                f"left out as dead, since no source shows there: channel {listed}", stacklevel=3
            )
    if (ambiguity := plans.lobe_warning(used, view)) is not None:
        warnings.warn(ambiguity, AmbiguityWarning, stacklevel=3)
    warn_if_real(data.matrix, view)
    del fields["misfit"]
    amplitudes = np.sqrt(fields.pop("powers")) + 0j
    return Estimate(**fields, amplitudes=amplitudes, residuals=None, _array=used, _completed=None)


def _one_range(range_m: ArrayLike, data: Covariance) -> float:
    ranges = checked_ranges(range_m, response_of(data.array))
    if ranges.ndim:
        raise ValueError(
            f"a joint estimate is of one scene, so range_m must be one number; got {ranges.shape}"
        )
    return float(ranges)


def _silent_channels(data: Covariance) -> Array:
    """Flags the channels whose correlation with the others hardly exceeds the sampling error."""
    roots = np.sqrt(np.maximum(data.matrix.diagonal().real, np.finfo(float).tiny))
    squares = np.abs(data.matrix / roots / roots[:, None]) ** 2
    np.fill_diagonal(squares, 0)
    shared, chance = squares.sum(axis=1) / (len(roots) - 1), 1 / data.n_snapshots
    typical = np.median(shared) - chance
    return np.asarray((typical > chance) & (shared - 2 * chance < SILENT_SHARE * typical))


def _explains_more(others: dict[str, Any], whole: dict[str, Any]) -> bool:
    """Whether the fit of all channels missed something, and has over twice the others' misfit."""
    incomplete = others["n_waves"] < whole["n_waves"] or whole["status"] == "unexplained"
    return bool(incomplete and 2 * others["misfit"] < whole["misfit"])


def _try_fit(fit: Any, kept: Array) -> dict[str, Any] | None:
    """The fit of the kept channels, or None if they form no valid array."""
    try:
        return dict(fit(kept))
    except ValueError:
        return None
