"""The core's contest of explanations alone, for cells that Python has changed."""

from typing import NamedTuple

from hankelbit._backend import core
from hankelbit._checks import Array
from hankelbit.radar.cells import Cells
from hankelbit.radar.core_setup import setup_fields
from hankelbit.radar.hardware.calibration import Calibration
from hankelbit.radar.hardware.sensor import Radar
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


class Detections(NamedTuple):
    echoes: Echoes
    costs: Array  # of each cell: −log of its snapshot's density
    focus: Array  # (cells, channels): what makes each look as if its target were far and at rest


class HypothesisSelector:
    """For one thread at a time. The cells that it is given must be on `channels`.

    The options are those of RadarSetup.
    """

    def __init__(
        self, radar: Radar, calibration: Calibration | None, live: Array | None, **options: float
    ) -> None:
        self.array, self.channels = radar.virtual_array(live)
        fields = setup_fields(radar, calibration, live) | options
        self._core = core.HypothesisSelector(core.RadarSetup(**fields), TUNING)

    def __call__(self, cells: Cells) -> Detections:
        found = self._core.explain(cells)
        costs, focus = found.pop("costs"), found.pop("focus")
        return Detections(Echoes(**found), costs, focus.reshape(costs.size, self.channels.size))
