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
from hankelbit.geometry import AntennaArray, PlanarArray
from hankelbit.onebit import OneBitData
from hankelbit.radar.hardware.sensor import Radar
from hankelbit.radar.intervals import channel_intervals
from hankelbit.radar.table import far_field_table
from hankelbit.steering_table import SteeringTable

FALSE_ALARM = 0.01  # the probability of a spurious target in a cell, as in hankelbit.estimate
CONVERGED = ~np.isin(core.STATUSES, ["not_converged", "diverged"])  # for each status
# The band counts once an echo can lie this many range bins from its mean at the array's end. Below
# that it only tapers the array a little, and plane waves are several times faster.
MIN_MIGRATION_BINS = 0.75
# A cell's snapshot is a tone fitted to three range bins, whose response is narrower than one bin's.
# A band that is wider by this factor matches it to −21 dB.
TONE_SHARPNESS = 1.3


def built_array(
    radar: Radar, table: SteeringTable | None, array: AntennaArray, channels: Array
) -> AntennaArray:
    """The virtual `array` of these `channels`, with the band and the table as its response.

    It needs no offset and no range, since the chain has focused the snapshots into plane waves.
    """
    carrier_hz = radar.waveform.centre_frequency_hz
    bins_per_wavelength = radar.wavelength_m / (2 * radar.range_bin_m)
    places = array.wavelengths.reshape(len(array), -1)
    reach = np.linalg.norm(places - places.mean(axis=0), axis=1).max()
    if reach * bins_per_wavelength > MIN_MIGRATION_BINS:
        # A table is made of single range bins, and so fixes the response's width.
        share = bins_per_wavelength * (TONE_SHARPNESS if table is None else 1)
        array = array.with_response(carrier_hz=carrier_hz, bandwidth_hz=carrier_hz * min(share, 1))
    if table is None:
        return array
    planar = isinstance(array, PlanarArray)
    return array.with_response(table=far_field_table(table, radar, channels, planar))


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
