"""The core's chain, as `Processor` steps through it."""

from functools import cache, partial
from typing import Any

import numpy as np

from hankelbit._backend import core
from hankelbit._checks import Array, Seed
from hankelbit.radar.cells import Cells, cells_of
from hankelbit.radar.contest import HypothesisSelector
from hankelbit.radar.core_setup import setup_fields
from hankelbit.radar.hardware.calibration import Calibration
from hankelbit.radar.hardware.sensor import Radar
from hankelbit.radar.onebit_frame import OneBitFrame, thresholds_for
from hankelbit.radar.points import POINT
from hankelbit.radar.refit import Refit
from hankelbit.radar.tuning import TUNING


class Chain:
    """Over the `live` channels, for one thread at a time. The options are those of RadarSetup."""

    def __init__(
        self,
        radar: Radar,
        calibration: Calibration | None,
        live: Array | None,
        elevation: bool,
        options: dict[str, Any],
    ) -> None:
        self._shape, for_angles = radar.frame_shape, None if live is None else live.ravel()
        self._n_channels = self._shape[1] * self._shape[2]
        if not elevation:
            on_row = np.isin(np.arange(self._n_channels), radar.azimuth_channels)
            for_angles = on_row if live is None else on_row & live.ravel()
        fields = setup_fields(radar, calibration, for_angles) | options
        fields["dead_channels"] = None if live is None else np.flatnonzero(~live)
        self._core = core.Chain(core.RadarSetup(**fields), TUNING)
        self._contest = cache(
            partial(HypothesisSelector, radar, calibration, for_angles, **options)
        )
        self.array = radar.virtual_array(for_angles)[0]
        self.spectrum = self._core.spectrum().reshape(self._shape)  # that of the last frame
        self.limits = fields["max_cells"], fields["max_points"]

    def detect(self, frame: Array | OneBitFrame) -> None:
        if isinstance(frame, OneBitFrame):
            self._core.detect_bits(frame.packed, thresholds_for(frame, self._shape))
        else:
            self._core.detect(frame.view(np.float32))

    def cells(self) -> Cells:
        """At every range and on every channel. Ask before `points`."""
        return cells_of(self._core, self._n_channels)

    def points(self, index: int, refit: Refit | None, rng: Seed) -> tuple[Array, bool]:
        """And whether the frame held more than there is room for."""
        self._core.select()
        if refit is not None and (cells := cells_of(self._core, len(self.array))).snr_db.size:
            echoes = refit(cells, self._contest()(refit.measured(cells, rng)), rng)
            records, overflowed = self._core.place(echoes, index)
        else:
            records, overflowed = self._core.explain(index)
        return np.frombuffer(bytearray(records), POINT), overflowed
