"""The range-Doppler cells that hold an echo, and what each channel sees in them."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from hankelbit._backend import core
from hankelbit._checks import Array
from hankelbit.radar.detection import least_ratio, threshold_factor
from hankelbit.radar.transforms import mean_power
from hankelbit.radar.tuning import TUNING


class Cells(NamedTuple):
    """One row per detection, as in cpp/include/hankelbit/radar/tables.hpp."""

    doppler_bin: Array  # in FFT order
    range_bin: Array
    doppler: Array  # interpolated and signed, in bins
    distance: Array  # interpolated, in bins
    walk: Array  # through the range bins, during the frame
    walk_std: Array
    snr_db: Array
    noise_power: Array  # of one channel: all in the snapshot that is not this cell's own echo
    has_patch: Array
    snapshots: Array  # (cells, channels), counted as chirp * receivers + receiver
    mirrors: Array  # the same at minus the frequencies, or 0 if too weak to have an image here
    patches: Array  # (cells, bins around the peak, channels)
    noise_shares: Array  # (cells, channels) of noise_power if they differ, else (cells, 0)

    def select(self, rows: Array) -> "Cells":
        return Cells(*(column[rows] for column in self))

    def strongest(self, count: int) -> "Cells":
        return self.select(np.argsort(-self.snr_db, kind="stable")[:count])

    def on(self, channels: Array) -> "Cells":
        return self._replace(
            snapshots=self.snapshots[:, channels],
            mirrors=self.mirrors[:, channels],
            patches=self.patches[..., channels],
        )

    def with_snapshots(self, snapshots: Array) -> "Cells":
        """The patches go, since they no longer match."""
        return self._replace(snapshots=snapshots, patches=self.patches[:, :0])


def find_cells(
    spectrum: Array,
    n_channels: int,
    false_alarm: float,
    min_snr_db: float,
    moving_only: bool,
    bias_bins: float = 0,
) -> Cells:
    """`spectrum` is that of `range_doppler`, and is zero in all but `n_channels` live channels."""
    loops, slots, receivers, samples = spectrum.shape
    channels = slots * receivers
    power = mean_power(spectrum)
    power *= channels / n_channels
    found = core.find_cells(
        spectrum.reshape(loops, channels, samples),
        power,
        TUNING,
        live_channels=n_channels,
        factor=least_ratio(power.shape, n_channels, false_alarm, min_snr_db),
        single_factor=threshold_factor(1, (core.training_cells(2**16),), false_alarm),
        chance_fit=_chance_fit(n_channels, false_alarm),
        bias_bins=bias_bins,
        moving_only=moving_only,
    )
    count = len(found["doppler"])
    for name in ("snapshots", "mirrors"):
        found[name] = found[name].reshape(count, channels)
    found["patches"] = found["patches"].reshape(count, core.PATCH_CELLS, channels)
    return Cells(**found, noise_shares=np.empty((count, 0), np.float32))


@lru_cache(maxsize=16)
def _chance_fit(n_channels: int, false_alarm: float) -> float:
    """Of a tone's power to its misfit. With few channels, noise can fit three bins by chance."""
    from scipy import special

    # The offset takes one of the misfit's degrees of freedom. Three bins could each be the peak.
    return 1.5 / float(special.fdtri(4 * n_channels - 1, 2 * n_channels, false_alarm / 3))
