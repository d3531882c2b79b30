"""The core's chain for one set of working channels, and a pool that lends chains to threads."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from typing import Any

import numpy as np

from hankelbit._backend import core
from hankelbit._checks import Array
from hankelbit.radar.core_setup import setup_fields
from hankelbit.radar.hardware.calibration import Calibration
from hankelbit.radar.hardware.sensor import Radar
from hankelbit.radar.onebit_frame import OneBitFrame, thresholds_for
from hankelbit.radar.points import POINT
from hankelbit.radar.snapshot_estimator import SnapshotEstimator, built_array
from hankelbit.radar.tuning import TUNING
from hankelbit.steering_table import SteeringTable, table_fields

# A failing receiver can give ever new sets of working channels, so only this many are kept.
MAX_CHANNEL_SETS = 4


class Chain:
    """Uses the `live` channels, in one thread at a time. The options are fields of RadarSetup."""

    def __init__(
        self,
        radar: Radar,
        calibration: Calibration | None,
        live: Array | None,
        elevation: bool,
        options: dict[str, Any],
        table: SteeringTable | None = None,
    ) -> None:
        self._shape, for_angles = radar.frame_shape, None if live is None else live.ravel()
        if not elevation:
            on_row = np.isin(np.arange(self._shape[1] * self._shape[2]), radar.azimuth_channels)
            for_angles = on_row if live is None else on_row & live.ravel()
        fields = setup_fields(radar, calibration, for_angles) | table_fields(table) | options
        fields["dead_channels"] = None if live is None else np.flatnonzero(~live)
        self._core = core.Chain(core.RadarSetup(**fields), TUNING)
        self.array, channels = radar.virtual_array(for_angles)
        self.built_array = cache(partial(built_array, radar, table, self.array, channels))
        self.spectrum = self._core.spectrum().reshape(self._shape)  # a view, which detect() fills
        self.limits = fields["max_cells"], fields["max_points"]

    def detect(self, frame: Array | OneBitFrame) -> None:
        if isinstance(frame, OneBitFrame):
            self._core.detect_bits(frame.packed, thresholds_for(frame, self._shape))
        else:
            self._core.detect(frame.view(np.float32))

    def cells(self) -> core.Cells:
        """The detected cells at every range and on every channel, until `points` narrows them."""
        return self._core.cells()

    def points(self, index: int, estimator: SnapshotEstimator | None) -> tuple[Array, bool]:
        """The last frame's points, and whether the weakest were dropped to stay within `limits`."""
        records, overflowed = self._core.points(index, estimator)
        return np.frombuffer(bytearray(records), POINT), overflowed


class ChainPool:
    """Reuses chains, because each holds a frame's worth of memory. Threads may share a pool."""

    def __init__(self, make: Callable[[Array | None], Chain]) -> None:
        self._make = make
        self._idle: dict[bytes, list[Chain]] = {}

    @contextmanager
    def borrow(self, live: Array | None) -> Iterator[Chain]:
        """Lends a chain for the `live` channels, or for all channels if that is None."""
        key = b"" if live is None else live.tobytes()
        try:
            chain = self._idle[key].pop()
        except LookupError:
            chain = self._make(live)
        yield chain
        if key not in self._idle and len(self._idle) >= MAX_CHANNEL_SETS:
            self._idle.clear()
        self._idle.setdefault(key, []).append(chain)
