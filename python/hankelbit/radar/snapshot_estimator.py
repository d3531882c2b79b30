"""The one-bit receiver and the estimator that the chain can apply to each cell's snapshot.

The core calls these methods from cpp/bindings/kernels/refit.hpp, which does all the work on cells
and hypotheses. They are in Python because the dither comes from NumPy's generator.
"""

from dataclasses import dataclass

import numpy as np

from hankelbit._array.field_of_view import FULL_VIEW
from hankelbit._backend import core
from hankelbit._checks import Array, Seed
from hankelbit._doa.plans import DEFAULT_MAX_TARGETS, checked_count, plan_for
from hankelbit._layout import Layout
from hankelbit.dither import Dither, quantize
from hankelbit.geometry import AntennaArray
from hankelbit.onebit import OneBitData
from hankelbit.radar.intervals import channel_intervals

FALSE_ALARM = 0.01  # the probability of a spurious target in a cell, as in hankelbit.estimate
CONVERGED = ~np.isin(core.STATUSES, ["not_converged", "diverged"])  # for each status


@dataclass(frozen=True)
class SnapshotEstimator:
    """Serves one frame, whose dither it draws from `rng`. Snapshots are given as a flat array."""

    array: AntennaArray
    dither: Dither | None  # None leaves the snapshots unquantised
    comparisons: int | None
    auto_width: bool
    n_targets: int | None
    method: str
    rng: Seed

    def quantize(self, snapshots: Array) -> tuple[Array, Array]:
        """The centres of the intervals in which the bits place the samples, and their variances."""
        samples, scale = self._scaled(snapshots)
        intervals = channel_intervals(self._bits(samples))
        return intervals.centres * scale[:, None], intervals.variances * scale[:, None] ** 2

    def fit(self, snapshots: Array, noise_power: Array, count: int, forced: bool) -> Array:
        """Finds `count` targets in each snapshot or, unless `forced`, the significant ones of them.

        The result has a row for each target, with the columns of Target in refit.hpp.
        """
        samples, scale = self._scaled(snapshots)
        bits = None if self.dither is None else self._bits(samples)
        plan = plan_for(
            Layout(self.array, None) if bits is None else bits.layout,
            self.method,
            True,
            max(DEFAULT_MAX_TARGETS, min(count, core.MAX_TARGETS)),
            1 if forced else FALSE_ALARM,
            FULL_VIEW,
        )
        wanted = checked_count(min(count, self.n_targets or plan.capacity), plan)
        noise_std = (np.sqrt(noise_power) / scale).astype(np.float32)
        if bits is None:
            found = plan.solver.from_samples(samples, wanted, noise_std, None, 1)
        else:
            found = plan.solver.from_bits(
                bits.packed, bits.thresholds, bits.delta, wanted, noise_std, None, 1
            )
        columns = np.broadcast_arrays(
            np.arange(len(samples))[:, None],
            found["azimuth_deg"],
            found["elevation_deg"],
            found["azimuth_std_deg"],
            found["elevation_std_deg"],
            np.abs(found["amplitudes"]) * scale[:, None],
            CONVERGED[found["status"], None],
        )
        return np.asarray(np.stack(columns, axis=-1)[~np.isnan(found["azimuth_deg"])])

    def _scaled(self, snapshots: Array) -> tuple[Array, Array]:
        """Divides each snapshot by its own scale, so that one dither width suits them all."""
        parts = snapshots.reshape(-1, len(self.array)).view(np.float32)
        scale = np.hypot.reduce(parts, axis=1) if self._by_rms else np.abs(parts).max(axis=1)
        scale[scale == 0] = 1
        return (parts / scale[:, None]).view(np.complex64), scale.astype(float)

    def _bits(self, samples: Array) -> OneBitData:
        assert self.dither is not None
        return quantize(
            samples,
            self.array,
            self.dither,
            comparisons=self.comparisons,
            delta="auto" if self._by_rms else 2,
            rng=self.rng,
        )

    @property
    def _by_rms(self) -> bool:
        return self.auto_width and self.dither not in (None, "hankel")
