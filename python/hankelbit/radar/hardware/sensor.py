"""A board running a waveform: its virtual array, and its range and velocity scales."""

from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from hankelbit import _checks as check
from hankelbit._checks import Array
from hankelbit.geometry import AntennaArray, LinearArray, PlanarArray, lies_on_a_line
from hankelbit.radar.hardware.boards import (
    BOARDS,
    SPEED_OF_LIGHT_MPS,
    Board,
    check_antennas,
)
from hankelbit.radar.hardware.waveform import Waveform

# Released pickles and programs look for Waveform in this module.
__all__ = ["MAX_FRAME_SAMPLES", "Radar", "Waveform"]

MAX_FRAME_SAMPLES = 2**26
MAX_SLANT = 0.01  # the steepest slope at which a line of antennas counts as horizontal

Kind = TypeVar("Kind", LinearArray, PlanarArray)


@dataclass(frozen=True, init=False)
class Radar:
    """A board running a waveform.

    Parameters
    ----------
    board
        The antennas, or the name of a preset in `BOARDS`.
    waveform
        The chirps of one frame.

    Examples
    --------
    >>> radar = Radar.paper()
    >>> radar.frame_shape, round(radar.max_range_m), round(radar.max_velocity_mps, 1)
    ((64, 6, 8, 256), 150, 13.5)
    """

    board: Board
    waveform: Waveform

    def __init__(self, board: Board | str, waveform: Waveform) -> None:
        if isinstance(board, str):
            board = BOARDS[check.one_of("board", board.lower(), BOARDS)]
        check.instance("board", board, Board)
        check.instance("waveform", waveform, Waveform)
        object.__setattr__(self, "board", board)
        object.__setattr__(self, "waveform", waveform)
        check_antennas("tx_order", self.tx_order, len(board.tx))
        check_antennas("rx_enabled", self.rx_enabled, len(board.rx))
        check.within_limit("a frame", int(np.prod(self.frame_shape)), MAX_FRAME_SAMPLES)
        phases = waveform.chirp_phases_deg
        if phases is not None and len(phases) != len(self.tx_order):
            raise ValueError(
                f"chirp_phases_deg has {len(phases)} values for {len(self.tx_order)} chirps a loop"
            )
        if np.unique(self._grid()[self.azimuth_channels, 0]).size < 2:
            raise ValueError("the enabled antennas give fewer than two positions in azimuth")

    @classmethod
    def paper(cls) -> "Radar":
        """The paper's antennas, with chirps that hold 100 m and −10 m/s without ambiguity."""
        waveform = Waveform(
            start_frequency_hz=77e9,
            slope_hz_per_s=25e12,
            sample_rate_hz=25e6,
            n_samples=256,
            n_loops=64,
            chirp_period_s=12e-6,
        )
        return cls("paper", waveform)

    @property
    def tx_order(self) -> list[int]:
        """The transmitter of each chirp in a loop, counted from 0."""
        return list(self.waveform.tx_order or range(len(self.board.tx)))

    @property
    def rx_enabled(self) -> list[int]:
        """The receivers that are recorded, counted from 0."""
        return list(self.waveform.rx_enabled or range(len(self.board.rx)))

    @property
    def frame_shape(self) -> tuple[int, int, int, int]:
        """``(loops, chirps in a loop, receivers, samples)``."""
        chirps = self.waveform
        return chirps.n_loops, len(self.tx_order), len(self.rx_enabled), chirps.n_samples

    @property
    def azimuth_channels(self) -> Array:
        """The channels on the longest row, counted as ``chirp * receivers + receiver``."""
        channels = self._located()
        columns, rows = self._grid()[channels].T
        longest = max(sorted(set(rows)), key=lambda row: len(set(columns[rows == row])), default=0)
        return np.asarray(channels[rows == longest])

    @property
    def array(self) -> LinearArray:
        """The virtual array of `azimuth_channels`, at the centre frequency."""
        return _array(LinearArray, self._grid()[self.azimuth_channels, 0], self.step_wavelengths)

    def virtual_array(self, live: Array | None = None) -> tuple[AntennaArray, Array]:
        """The array that gives the directions, at the centre frequency, and its channels.

        Parameters
        ----------
        live
            ``(chirps in a loop, receivers)``: True for the channels that may be used. By default
            all.

        Returns
        -------
        array : LinearArray or PlanarArray
            Planar wherever the firing antennas allow.
        channels : ndarray
            ``(len(array),)``: each as ``chirp * receivers + receiver``.
        """
        channels, grid, step = self._located(), self._grid(), self.step_wavelengths
        if live is not None:
            channels = channels[live.ravel()[channels]]
        if channels.size > 2 and not lies_on_a_line(step * grid[channels]):
            return _array(PlanarArray, grid[channels], step), channels
        if channels.size < 2 or np.ptp(grid[channels, 1]) >= MAX_SLANT * np.ptp(grid[channels, 0]):
            raise ValueError("the working antennas give fewer than two positions in azimuth")
        return _array(LinearArray, grid[channels, 0], step), channels

    @property
    def step_wavelengths(self) -> float:
        """The board's grid step at the centre frequency."""
        centre_hz = self.waveform.centre_frequency_hz
        return self.board.spacing * (centre_hz / (self.board.design_frequency_hz or centre_hz))

    @property
    def wavelength_m(self) -> float:
        """At the centre frequency."""
        return SPEED_OF_LIGHT_MPS / self.waveform.centre_frequency_hz

    @property
    def antennas_m(self) -> tuple[Array, Array]:
        """``(chirps in a loop, 3)`` transmitters and ``(receivers, 3)`` receivers.

        x is to the radar's right, y ahead and z up. Each group is measured from its own middle, so
        the board's `tx_offset_m` is not in them.
        """

        def placed(grid: Array) -> Array:
            x, z = -self.step_wavelengths * self.wavelength_m * (grid - grid.mean(axis=0)).T
            return np.column_stack([x, np.zeros_like(x), z])

        return placed(self.board.tx_grid)[self.tx_order], placed(self.board.rx_grid)[
            self.rx_enabled
        ]

    @property
    def chirp_phasors(self) -> Array:
        """``(chirps in a loop, 1)``: what the transmitters' phase shifters multiply by."""
        phases = self.waveform.chirp_phases_deg or [0] * len(self.tx_order)
        return np.asarray(np.exp(1j * np.radians(phases))[:, None])

    @property
    def channel_signs(self) -> Array:
        """``(chirps in a loop, receivers)``: −1 where the board negates a channel, else 1."""
        return self.board.channel_signs[np.ix_(self.tx_order, self.rx_enabled)]

    @property
    def max_range_m(self) -> float:
        """The range of the highest beat frequency that the samples hold."""
        halved = self.waveform.image_band or self.waveform.real_samples
        return self.range_bin_m * self.waveform.n_samples / (2 if halved else 1)

    @property
    def range_bin_m(self) -> float:
        """The step of the range FFT."""
        chirps = self.waveform
        span_m = SPEED_OF_LIGHT_MPS * chirps.sample_rate_hz / (2 * chirps.slope_hz_per_s)
        return span_m / chirps.n_samples

    @property
    def coupling_s(self) -> float:
        """The Doppler shift adds this times the velocity to the apparent range."""
        return self.waveform.centre_frequency_hz / self.waveform.slope_hz_per_s

    @property
    def max_velocity_mps(self) -> float:
        """The Doppler FFT folds velocities into ± this.

        Unfolding multiplies that limit by the number of chirps in a loop.
        """
        loop_s = self.waveform.chirp_period_s * len(self.tx_order)
        return SPEED_OF_LIGHT_MPS / (4 * self.waveform.centre_frequency_hz * loop_s)

    @property
    def velocity_bin_mps(self) -> float:
        """The step of the Doppler FFT."""
        return 2 * self.max_velocity_mps / self.waveform.n_loops

    def _grid(self) -> Array:
        """``(channels, 2)``: the column and row of every channel."""
        tx, rx = self.board.tx_grid[self.tx_order], self.board.rx_grid[self.rx_enabled]
        return np.asarray(tx[:, None] + rx).reshape(-1, 2)

    def _located(self) -> Array:
        """The channels whose row is known. If only one transmitter fires, all share a row."""
        known = ~np.isin(self.tx_order, () if self.board.tx_rows else self.board.elevated_tx)
        known |= len(set(self.tx_order)) == 1
        return np.flatnonzero(np.repeat(known, len(self.rx_enabled)))


def path_lengths_m(radar: Radar, position_m: Array) -> Array:
    """``(..., chirps in a loop, receivers)``: from each transmitter to a point and back.

    `position_m` is ``(3,)``, or ``(..., chirps in a loop, 3)`` for a point that moves. Its origin
    lies midway between the transmitters' middle and the receivers'.
    """
    x, z = radar.board.tx_offset_m or (0, 0)
    (tx, rx), half = radar.antennas_m, np.array([x, 0, z]) / 2
    out = np.linalg.norm(position_m - (tx + half), axis=-1)
    back = np.linalg.norm(position_m[..., None, :] - (rx - half), axis=-1)
    return np.asarray(out[..., None] + back)


def _array(kind: type[Kind], grid: Array, step: float) -> Kind:
    if grid.dtype.kind == "i":
        return kind(grid, step)
    return kind.from_wavelengths(step * (grid - grid[0]))
