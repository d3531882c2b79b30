"""The paper's receiver in the chain: one-bit snapshots, the Hankel methods, and a given number.

The contest still decides each cell's fold and number of targets. The estimator then gives their
directions, from the focused snapshot.
"""

from dataclasses import dataclass

import numpy as np

from hankelbit import _plans
from hankelbit._backend import core
from hankelbit._checks import Array, Seed
from hankelbit._layout import Layout
from hankelbit.dither import Dither, quantize
from hankelbit.geometry import AntennaArray
from hankelbit.onebit import OneBitData
from hankelbit.radar.cells import Cells
from hankelbit.radar.contest import Detections, Echoes
from hankelbit.radar.tuning import TUNING

FALSE_ALARM = 0.01  # of a further target in a cell, as in hankelbit.estimate


@dataclass(frozen=True)
class Refit:
    array: AntennaArray
    dither: Dither | None  # None leaves the snapshots unquantised
    comparisons: int | None
    auto_width: bool
    n_targets: int | None
    method: str

    def measured(self, cells: Cells, rng: Seed) -> Cells:
        """With nothing but what the bits tell of each snapshot, if it is quantised."""
        if self.dither is None:
            return cells
        centres, variances = self._centres(cells.snapshots, rng)
        mirrors, strong = cells.mirrors.copy(), cells.mirrors.any(axis=1)
        if strong.any():
            mirrors[strong] = self._centres(mirrors[strong], rng)[0]
        noise = cells.noise_power[:, None] + variances
        least = noise.min(axis=1)
        return cells.with_snapshots(centres)._replace(
            mirrors=mirrors, noise_power=least, noise_shares=noise / least[:, None]
        )

    def _centres(self, snapshots: Array, rng: Seed) -> tuple[Array, Array]:
        """Of the intervals that the bits leave, and their variances."""
        samples, scale = self._scaled(snapshots)
        bits = self._quantised(samples, rng)
        assert bits.thresholds is not None
        thresholds = np.broadcast_to(bits.thresholds, (len(samples), bits.channel.size))
        centres, variances = core.interval_centres(
            _plans.core_setup(bits.layout), bits.packed, thresholds, bits.delta
        )
        return centres * scale[:, None], variances * scale[:, None] ** 2

    def __call__(self, cells: Cells, verdict: Detections, rng: Seed) -> Echoes:
        echoes = verdict.echoes
        # Plane waves alone cannot describe a cell with indirect paths.
        parts = [echoes.select(echoes.among_indirect)]
        echoes = echoes.select(~echoes.among_indirect)
        rows, counts = np.unique(echoes.cell, return_counts=True)
        focused, noise = cells.snapshots * verdict.focus, cells.noise_power
        if self.n_targets is not None and rows.size:
            found = self.fit(focused[rows], noise[rows], self.n_targets, FALSE_ALARM, rng)
            parts.append(self._adopted(echoes, rows, found))
            # The detector has seen an echo, even where one snapshot alone does not prove it.
            rows = rows[np.isnan(found[0]).all(axis=1)]
            counts = np.ones_like(rows)
        for count in np.unique(counts).tolist():
            some = rows[counts == count]
            found = self.fit(focused[some], noise[some], count, 1, rng)
            parts.append(self._adopted(echoes, some, found))
        return Echoes(*map(np.concatenate, zip(*parts, strict=True)))

    def fit(
        self, snapshots: Array, noise_power: Array, count: int, false_alarm: float, rng: Seed
    ) -> Array:
        """``(6, snapshots, count)``: both angles, their deviations, magnitude and convergence."""
        samples, scale = self._scaled(snapshots)
        bits = None if self.dither is None else self._quantised(samples, rng)
        plan = _plans.plan_for(
            Layout(self.array, None) if bits is None else bits.layout,
            self.method,
            True,
            max(_plans.DEFAULT_MAX_TARGETS, min(count, core.MAX_TARGETS)),
            false_alarm,
            _plans.FULL_VIEW,
        )
        wanted = _plans.checked_count(min(count, self.n_targets or plan.capacity), plan)
        noise_std = (np.sqrt(noise_power) / scale).astype(np.float32)
        if bits is None:
            found = plan.solver.from_samples(samples, wanted, noise_std, 1)
        else:
            found = plan.solver.from_bits(
                bits.packed, bits.thresholds, bits.delta, wanted, noise_std, 1
            )
        columns = np.broadcast_arrays(
            found["azimuth_deg"],
            found["elevation_deg"],
            found["azimuth_std_deg"],
            found["elevation_std_deg"],
            np.abs(found["amplitudes"]) * scale[:, None],
            _CONVERGED[found["status"], None],
        )
        return np.array(columns, float)

    def _adopted(self, echoes: Echoes, cells: Array, found: Array) -> Echoes:
        """Each direction takes the rest from the nearest of its cell's echoes."""
        row, _ = where = np.nonzero(~np.isnan(found[0]))
        azimuth, elevation, azimuth_std, elevation_std, magnitude, converged = (
            column[where] for column in found
        )
        v = np.sin(np.radians(elevation))
        u = np.sin(np.radians(azimuth)) * np.sqrt(1 - np.nan_to_num(v) ** 2)
        places = self.array.wavelengths.reshape(len(self.array), -1)
        spread = np.atleast_2d(np.cov(2 * np.pi * places.T, bias=True))
        apart = np.array([u[:, None] - echoes.u, v[:, None] - echoes.v])[: len(spread)]
        squares = np.einsum("ine,ij,jne->ne", apart, spread, apart)
        squares[cells[row, None] != echoes.cell] = np.inf
        nearest = echoes.select(squares.argmin(axis=1))
        share = np.sqrt(nearest.mismatch_share)
        # Noise may part two estimates of one target, but not by a whole beam.
        elsewhere = squares.min(axis=1) > (4 * TUNING.same_place) ** 2
        return nearest._replace(
            u=u,
            v=v,
            azimuth_std_deg=np.minimum(np.hypot(azimuth_std, share * nearest.azimuth_std_deg), 90),
            elevation_std_deg=np.minimum(
                np.hypot(elevation_std, share * nearest.elevation_std_deg), 90
            ),
            magnitude=magnitude,
            converged=converged > 0,
            doubtful=nearest.doubtful | elsewhere | (converged == 0),
        )

    def _scaled(self, snapshots: Array) -> tuple[Array, Array]:
        """Each snapshot gets its own gain, so that one dither width suits them all."""
        parts = np.ascontiguousarray(snapshots, np.complex64).view(np.float32)
        scale = np.hypot.reduce(parts, axis=1) if self._by_rms else np.abs(parts).max(axis=1)
        scale[scale == 0] = 1
        return (parts / scale[:, None]).view(np.complex64), scale.astype(float)

    def _quantised(self, samples: Array, rng: Seed) -> OneBitData:
        assert self.dither is not None
        return quantize(
            samples,
            self.array,
            self.dither,
            comparisons=self.comparisons,
            delta="auto" if self._by_rms else 2,
            rng=rng,
        )

    @property
    def _by_rms(self) -> bool:
        return self.auto_width and self.dither not in (None, "hankel")


_CONVERGED = ~np.isin(core.STATUSES, ["not_converged", "diverged"])
