"""What an estimator returns."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from hankelbit import _checks as check
from hankelbit._backend import core
from hankelbit._checks import Array
from hankelbit.geometry import AntennaArray

if TYPE_CHECKING:
    from hankelbit._core_baseline import _EstimateFields

_STATUSES = np.array(core.STATUSES)


@dataclass(eq=False)
class Estimate:
    """The targets in one snapshot, or in each of a batch.

    For a batch, every attribute gains a leading axis. The axis of targets is then as long as the
    `n_targets` asked for, or else the most found, and is padded with NaN.

    Attributes
    ----------
    azimuth_deg
        ``(targets,)``, ascending.
    azimuth_std_deg
        ``(targets,)``: the standard deviation of each azimuth.
    elevation_deg
        ``(targets,)``, in the same order. NaN from a linear array, which cannot tell.
    elevation_std_deg
        ``(targets,)``: the standard deviation of each elevation, or NaN.
    amplitudes
        ``(targets,)``, complex, in the units of the samples. The snapshot is about
        ``amplitudes @ array.steering(azimuth_deg)``, with ``elevation_deg`` as the second argument
        for a planar array. A joint estimate has no phases, and gives the roots of the `powers`.
    n_targets
        How many were found.
    n_waves
        How many plane waves were fitted: the targets, any outside the field of view, and indirect
        paths.
    status
        ``"ok"``, ``"fewer_targets"`` than asked for, ``"more_targets"`` than `max_targets`,
        ``"not_converged"``, ``"diverged"``, ``"invalid_input"`` for a batch row with NaN or inf,
        ``"unexplained"`` if the targets leave far more than the given `noise_std`, or much of a
        covariance, or ``"ambiguous"`` if a target near endfire may as well lie at the opposite
        edge. That angle's standard deviation is then 90°. It is ``"outside_table"`` if a target
        lies beyond the angles of the array's steering table.
    noise_std
        The estimated standard deviation of a complex sample's noise. It includes whatever the
        targets do not explain.
    iterations
        The iterations of a Hankel method, or for ``"ml"`` the evaluations of the likelihood.
    residuals
        ``(iterations,)``: the relative residual after each iteration of a Hankel method, and
        for a batch a list of those. None for ``"ml"``.
    power_std
        ``(targets,)``: the standard deviation of each of the `powers`. None unless the estimate is
        joint.
    """

    azimuth_deg: Array
    azimuth_std_deg: Array
    amplitudes: Array
    n_targets: Any
    status: Any
    noise_std: Any
    iterations: Any
    residuals: Any = field(repr=False)
    _array: AntennaArray = field(repr=False)
    _completed: Array | None = field(repr=False)
    elevation_deg: Array
    elevation_std_deg: Array
    n_waves: Any = field(repr=False)
    power_std: Array | None = field(default=None, repr=False)

    @property
    def powers(self) -> Array:
        """``(targets,)``: each target's power on one channel.

        From plain signs, it is the target's share of the channel's whole power.
        """
        return np.asarray(np.abs(self.amplitudes) ** 2)

    @property
    def bearing_deg(self) -> Array:
        """``(targets,)``: the direction within a planar array's own plane, from 0 to 360.

        It is 0 along the first coordinate, and 90 along the second. NaN from a line.
        """
        azimuth, elevation = np.radians(self.azimuth_deg), np.radians(self.elevation_deg)
        turn = np.arctan2(np.sin(elevation), np.sin(azimuth) * np.cos(elevation))
        return np.asarray(np.degrees(turn) % 360)

    @cached_property
    def completed(self) -> Array:
        """The samples of the full uniform array from the first position to the last.

        Complex, without channel gains: ``(M,)`` on a line and ``(P, Q)`` on a plane, as
        ``array.aperture``. The array must be on a grid.
        """
        self._array.require_grid("completed")
        if self.power_std is not None:
            raise ValueError("a joint estimate has no phases, so it completes no snapshot")
        grid = self._array.grid_shape
        shape = (*self.azimuth_deg.shape[:-1], *grid)
        # The core completes the coarsest grid that holds the observed channels. If that is not the
        # full grid, the samples are synthesised from the targets instead.
        if self._completed is not None and self._completed.shape[-1] == math.prod(grid):
            return self._completed.reshape(shape)
        check.within_limit("the completed arrays", math.prod(shape))
        full = self._array.filled()
        total = np.zeros((*self.azimuth_deg.shape[:-1], len(full)), self.amplitudes.dtype)
        columns = (self.azimuth_deg, self.elevation_deg, self.amplitudes)
        by_target = (np.nan_to_num(column).T for column in columns)
        for azimuth, elevation, amplitude in zip(*by_target, strict=True):
            total += amplitude[..., None] * full.steering(azimuth, elevation)
        return total.reshape(shape)


def from_fields(fields: _EstimateFields, array: AntennaArray) -> Estimate:
    if not isinstance(fields["status"], str):
        fields["status"] = _STATUSES[fields["status"]]
    return Estimate(**fields, _array=array)
