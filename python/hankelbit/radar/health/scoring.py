"""Scores how well a description of the radar explains a frame's cells, by hypothesis selection."""

from typing import NamedTuple

import numpy as np

from hankelbit._backend import core
from hankelbit._checks import Array
from hankelbit.radar.core_setup import setup_fields
from hankelbit.radar.hardware.sensor import Radar
from hankelbit.radar.tuning import TUNING


class Score(NamedTuple):
    """The total cost of the cells, and then one row for each target that was selected."""

    cost: float  # −log of the snapshots' probability density
    cell: Array
    cosines: Array  # (targets, axes of the array)
    magnitude: Array
    focus: Array  # (targets, channels): the factors that make its snapshot a plane wave at rest


class Scorer:
    """Uses the `live` channels, in one thread at a time. The options are fields of RadarSetup."""

    def __init__(self, radar: Radar, live: Array | None, **options: float) -> None:
        array, self.channels = radar.virtual_array(live)
        self.positions = array.wavelengths.reshape(len(array), -1)
        # A free parallax would let a wrong firing order match an uncalibrated board by chance.
        offset = {"tx_offset_m": radar.board.tx_offset_m or (0, 0)}
        setup = core.RadarSetup(**setup_fields(radar, None, live) | offset, **options)
        self._selector = core.HypothesisSelector(setup, TUNING)

    def __call__(self, cells: core.Cells, snapshots: Array, noise_power: Array) -> Score:
        """Scores the cells as if they held this noise, and these snapshots on `channels`."""
        cost, focus, cell, u, v, magnitude = self._selector.score(cells, snapshots, noise_power)
        cosines = np.column_stack([u, v])[:, : self.positions.shape[1]]
        return Score(cost, cell, cosines, magnitude, focus.reshape(snapshots.shape)[cell])
