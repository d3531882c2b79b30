"""The estimate from a covariance."""

import warnings
from typing import Any

import numpy as np

from hankelbit._array.field_of_view import View
from hankelbit._array.grating_lobes import AmbiguityWarning
from hankelbit._backend import core
from hankelbit._checks import Array
from hankelbit._doa import plans
from hankelbit._doa.mistaken_input import warn_if_real
from hankelbit._layout import Layout
from hankelbit.covariance import Covariance, for_core
from hankelbit.result import Estimate

# Of the median channel's squared correlation with the others. A gain of a third has this much.
SILENT_SHARE = 0.1


def joint_estimate(
    data: Covariance, count: int | None, most: int, rate: float, view: View
) -> Estimate:
    if count is not None and count > most:
        raise ValueError(f"n_targets is {count}, but the limit is {most}")
    if data.n_snapshots < 2:
        raise ValueError("a joint estimate needs at least two snapshots; leave joint out for one")

    def fit(kept: Array) -> dict[str, Any]:
        setup = plans.core_setup(Layout(data.array.select(kept), None), None, most, rate, view)
        return core.joint_estimate(setup, for_core(data, kept), -1 if count is None else count)

    silent, used = _silent_channels(data), data.array
    fields = fit(np.arange(len(silent)))
    # Sources can cancel in a healthy channel, so it is dead only if it holds most of a misfit.
    if silent.any() and fields["misfit"] > 1:
        others = _or_none(fit, np.flatnonzero(~silent))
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


def _silent_channels(data: Covariance) -> Array:
    """Those that share next to nothing with the others, beyond what sampling gives."""
    roots = np.sqrt(np.maximum(data.matrix.diagonal().real, np.finfo(float).tiny))
    squares = np.abs(data.matrix / roots / roots[:, None]) ** 2
    np.fill_diagonal(squares, 0)
    shared, chance = squares.sum(axis=1) / (len(roots) - 1), 1 / data.n_snapshots
    typical = np.median(shared) - chance
    return np.asarray((typical > chance) & (shared - 2 * chance < SILENT_SHARE * typical))


def _explains_more(others: dict[str, Any], whole: dict[str, Any]) -> bool:
    harmed = others["n_waves"] < whole["n_waves"] or whole["status"] == "unexplained"
    return bool(harmed and 2 * others["misfit"] < whole["misfit"])


def _or_none(fit: Any, kept: Array) -> dict[str, Any] | None:
    """None if the channels that are left form no array."""
    try:
        return dict(fit(kept))
    except ValueError:
        return None
