"""Sets the core's contest of explanations up for a radar: from its cells to their targets."""

from typing import NamedTuple

import numpy as np

from hankelbit import _plans
from hankelbit._backend import core
from hankelbit._checks import Array
from hankelbit._layout import Layout
from hankelbit.radar.cells import Cells
from hankelbit.radar.sensor import Radar
from hankelbit.radar.tuning import TUNING


class Echoes(NamedTuple):
    """One row per target, as in cpp/include/hankelbit/radar/tables.hpp."""

    cell: Array
    doppler: Array  # in bins, unfolded
    distance: Array  # in bins, with the Doppler shift
    u: Array
    v: Array  # NaN on a line
    azimuth_std_deg: Array
    elevation_std_deg: Array
    mismatch_share: Array  # of their variances
    magnitude: Array
    explained: Array
    folds: Array
    converged: Array
    doubtful: Array
    among_indirect: Array

    def select(self, rows: Array) -> "Echoes":
        return Echoes(*(column[rows] for column in self))


class Verdict(NamedTuple):
    echoes: Echoes
    costs: Array  # of each cell: −log of its snapshot's density
    focus: Array  # (cells, channels): what makes each look as if its target were far and at rest


class Contest:
    """Over the `live` channels. The cells that it is given must be on `channels`.

    With the `corrections` that they have been through, I/Q images are rivals too. The options
    are those of ContestSetup in tables.hpp.
    """

    def __init__(
        self,
        radar: Radar,
        live: Array | None,
        corrections: Array | None = None,
        unfold: bool = True,
        **options: float,
    ) -> None:
        loops, _, receivers, _ = radar.frame_shape
        self.array, self.channels = radar.virtual_array(live)
        # A longer path is a greater phase, so the steering has the antennas' places negated.
        tx, rx = (-group / radar.wavelength_m for group in radar.antennas_m)
        chirp, receiver = np.divmod(self.channels, receivers)
        antennas = core.Antennas(
            tx_x=tx[:, 0],
            tx_z=tx[:, 2],
            rx_x=rx[:, 0],
            rx_z=rx[:, 2],
            transmitter=radar.tx_order,
            chirp=chirp,
            receiver=receiver,
        )
        self._core = core.Contest(
            _plans.core_setup(Layout(self.array, None)),
            antennas,
            TUNING,
            corrections=None if corrections is None else corrections.ravel()[self.channels],
            loops=loops,
            bandwidth=radar.wavelength_m / (2 * radar.range_bin_m),
            coupling=radar.velocity_bin_mps * radar.coupling_s / radar.range_bin_m,
            unfold=unfold and loops > 1,
            **options,
        )

    def __call__(self, cells: Cells) -> Verdict:
        found = self._core.explain(cells)
        costs, focus = found.pop("costs"), found.pop("focus")
        return Verdict(Echoes(**found), costs, focus.reshape(costs.size, self.channels.size))
