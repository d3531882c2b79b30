"""The range-Doppler cells that hold an echo, and what each channel sees in them."""

from typing import NamedTuple

import numpy as np

from hankelbit._backend import core
from hankelbit._checks import Array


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


def cells_of(chain: core.Chain, channels: int) -> Cells:
    found = chain.cells()
    count = len(found["doppler"])
    for name in ("snapshots", "mirrors"):
        found[name] = found[name].reshape(count, channels)
    found["patches"] = found["patches"].reshape(count, core.PATCH_CELLS, channels)
    return Cells(**found, noise_shares=np.empty((count, 0), np.float32))
