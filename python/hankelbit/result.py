"""What an estimator returns."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from hankelbit import _checks as check
from hankelbit._backend import core
from hankelbit._checks import Array
from hankelbit.geometry import LinearArray

if TYPE_CHECKING:
    from hankelbit._core_baseline import _Columns


@dataclass(eq=False)
class Estimate:
    """The targets in one snapshot. For a batch, every attribute gains a leading axis.

    Attributes
    ----------
    azimuth_deg
        Ascending. For a batch, ``(batch, n_targets or the most found)``, padded with NaN.
    azimuth_std_deg
        The standard deviation of each angle.
    amplitudes
        Complex, so that the snapshot is about ``amplitudes @ array.steering(azimuth_deg)``.
    n_targets
        How many were found.
    status
        ``"ok"``, ``"fewer_targets"`` than asked for, ``"more_targets"`` than `max_targets`,
        ``"not_converged"``, ``"diverged"``, or ``"invalid_input"`` for a batch row with NaN or inf.
    noise_std
        Per complex sample, estimated. It includes whatever the targets do not explain.
    iterations
        Of the completion, or evaluations of the likelihood for ``"ml"``.
    residuals
        The relative residual after each iteration of ``"svt"`` or ``"iht"``; None for ``"ml"``.
    """

    azimuth_deg: Array
    azimuth_std_deg: Array
    amplitudes: Array
    n_targets: Any
    status: Any
    noise_std: Any
    iterations: Any
    residuals: Any = field(repr=False)
    _array: LinearArray = field(repr=False)
    _completed: Array = field(repr=False)

    @cached_property
    def completed(self) -> Array:
        """The full uniform array from the first position to the last, without channel gains."""
        if self._completed.shape[-1] == self._array.aperture:
            return self._completed
        full = self._array.filled()
        shape = (*self.azimuth_deg.shape[:-1], full.n_channels)
        check.within_limit("the completed arrays", int(np.prod(shape)))
        total = np.zeros(shape, self.amplitudes.dtype)
        angles, amplitudes = np.nan_to_num(self.azimuth_deg), np.nan_to_num(self.amplitudes)
        for angle, amplitude in zip(angles.T, amplitudes.T, strict=True):
            total += amplitude[..., None] * full.steering(angle)
        return total


def from_columns(columns: _Columns, array: LinearArray, batched: bool, trim: bool) -> Estimate:
    azimuth, std, amplitudes, counts, status, noise, iterations, completed, residuals = columns
    if not batched:
        found = counts.item()
        return Estimate(
            azimuth[0, :found],
            std[0, :found],
            amplitudes[0, :found],
            found,
            core.STATUSES[status.item()],
            noise.item(),
            iterations.item(),
            np.array(residuals[0]) if residuals else None,
            array,
            completed[0],
        )
    width = counts.max(initial=0) if trim else azimuth.shape[1]
    return Estimate(
        np.ascontiguousarray(azimuth[:, :width]),
        np.ascontiguousarray(std[:, :width]),
        np.ascontiguousarray(amplitudes[:, :width]),
        counts,
        np.array(core.STATUSES)[status],
        noise,
        iterations,
        [np.array(history) for history in residuals] if completed.shape[1] else None,
        array,
        completed,
    )
