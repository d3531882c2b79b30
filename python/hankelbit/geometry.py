"""Antenna arrays: along a line or in a plane, on a uniform grid or off it."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from hankelbit._array import grid
from hankelbit._array.base import AntennaArray, check_array, lies_on_a_line
from hankelbit._array.directions import direction_cosines

__all__ = [
    "PAPER_RX",
    "PAPER_TX",
    "AntennaArray",
    "LinearArray",
    "PlanarArray",
    "check_array",
    "direction_cosines",
    "lies_on_a_line",
]

PAPER_TX = (1, 19, 37, 55, 79, 91)
PAPER_RX = (12, 22, 25, 39, 58, 62, 70, 73)


class LinearArray(AntennaArray):
    """The position of each receive channel along a line. Immutable.

    Parameters
    ----------
    positions
        ``(channels,)``: the integer grid position of each channel. Any order or offset, and repeats
        are allowed. At most 65,536 positions from first to last.
    spacing
        The grid step in wavelengths.
    gains
        ``(channels,)``: the known complex gain of each channel; 1 by default. Signs cannot be
        calibrated after the fact, so the gains are part of the model.

    Examples
    --------
    >>> array = LinearArray([0, 1, 4, 6])
    >>> array.n_channels, array.aperture
    (4, 7)
    """

    __slots__ = ()
    _POSITION_SHAPE = ()

    def __init__(
        self, positions: ArrayLike, spacing: float = 0.5, *, gains: ArrayLike | None = None
    ) -> None:
        super().__init__(positions, spacing, gains)

    @classmethod
    def mimo(
        cls, tx: ArrayLike, rx: ArrayLike, spacing: float = 0.5, *, gains: ArrayLike | None = None
    ) -> LinearArray:
        """The virtual array of a MIMO radar: channel ``t * len(rx) + r`` is at ``tx[t] + rx[r]``.

        Parameters
        ----------
        tx
            ``(transmitters,)``: integer grid positions.
        rx
            ``(receivers,)``: integer grid positions.
        spacing
            The grid step in wavelengths.
        gains
            ``(transmitters * receivers,)``, complex, in the order of the channels.

        Examples
        --------
        >>> LinearArray.mimo([0, 4], [0, 1, 2, 3]).positions
        array([0, 1, 2, 3, 4, 5, 6, 7])
        """
        return cls._from_mimo(tx, rx, spacing, gains)

    @classmethod
    def from_wavelengths(cls, x: ArrayLike, *, gains: ArrayLike | None = None) -> LinearArray:
        """Channels anywhere on a line.

        If their positions are multiples of one step, the result is the array on that grid.

        Parameters
        ----------
        x
            ``(channels,)``: the positions in wavelengths.
        gains
            ``(channels,)``, complex; 1 by default.

        Examples
        --------
        >>> LinearArray.from_wavelengths([0, 0.47, 1.9, 3.21])
        <LinearArray: 4 channels off the grid, over 3.21 wavelengths>
        >>> LinearArray.from_wavelengths([0, 0.5, 2, 3]) == LinearArray([0, 1, 4, 6])
        True
        """
        return cls._from_wavelengths("x", x, gains)

    @classmethod
    def paper(cls) -> LinearArray:
        """The paper's 6 TX × 8 RX array: 48 channels on 44 of 152 half-wavelength positions."""
        return cls.mimo(PAPER_TX, PAPER_RX)

    @property
    def spacing(self) -> float:
        """The wavelengths in one unit of `positions`. Off the grid, 1."""
        return self._steps[0]

    @property
    def aperture(self) -> int:
        """The number of grid positions from the first to the last, M in the paper."""
        return self.grid_shape[0]

    @property
    def unambiguous_field_of_view_deg(self) -> tuple[float, float]:
        """The widest view about broadside in which no two directions give the same samples."""
        if self._on_grid:
            step = self.spacing * int(np.gcd.reduce(self.offsets))
        else:
            step = grid.common_step(self._positions) or 0.5
        limit = math.degrees(math.asin(min(1.0, 0.5 / step)))
        return -limit, limit


class PlanarArray(AntennaArray):
    """The position of each receive channel in a plane. Immutable.

    Parameters
    ----------
    positions
        ``(channels, 2)``: the integer grid position of each channel, horizontal then vertical. Any
        order or offset, and repeats are allowed, but not all on one line. At most 65,536 channels,
        and 65,536 positions along each axis.
    spacing
        The grid step in wavelengths, or a horizontal and a vertical one.
    gains
        ``(channels,)``: the known complex gain of each channel; 1 by default.

    Examples
    --------
    >>> PlanarArray([(0, 0), (1, 0), (3, 0), (1, 1)], spacing=(0.5, 0.8))
    <PlanarArray: 4 channels on 4 of 4 × 2 positions, spacing 0.5 × 0.8 wavelengths>
    """

    __slots__ = ()
    _POSITION_SHAPE = (2,)

    def __init__(
        self,
        positions: ArrayLike,
        spacing: float | tuple[float, float] = 0.5,
        gains: ArrayLike | None = None,
    ) -> None:
        super().__init__(positions, spacing, gains)

    @classmethod
    def mimo(
        cls,
        tx: ArrayLike,
        rx: ArrayLike,
        spacing: float | tuple[float, float] = 0.5,
        *,
        gains: ArrayLike | None = None,
    ) -> PlanarArray:
        """The virtual array of a MIMO radar: channel ``t * len(rx) + r`` is at ``tx[t] + rx[r]``.

        Parameters
        ----------
        tx
            ``(transmitters, 2)``: integer grid positions, horizontal then vertical.
        rx
            ``(receivers, 2)``, likewise.
        spacing
            The grid step in wavelengths, or a horizontal and a vertical one.
        gains
            ``(transmitters * receivers,)``, complex, in the order of the channels.

        Examples
        --------
        >>> PlanarArray.mimo([(0, 0), (0, 1)], [(0, 0), (1, 0)]).positions.tolist()
        [[0, 0], [1, 0], [0, 1], [1, 1]]
        """
        return cls._from_mimo(tx, rx, spacing, gains)

    @classmethod
    def from_wavelengths(cls, xz: ArrayLike, *, gains: ArrayLike | None = None) -> PlanarArray:
        """Channels anywhere in a plane.

        If each coordinate is a multiple of one step, the result is the array on that grid.

        Parameters
        ----------
        xz
            ``(channels, 2)``: the positions in wavelengths, horizontal then vertical.
        gains
            ``(channels,)``, complex; 1 by default.

        Examples
        --------
        >>> turn = np.exp(2j * np.pi * np.arange(12) / 12)
        >>> PlanarArray.from_wavelengths(np.column_stack([turn.real, turn.imag]))
        <PlanarArray: 12 channels off the grid, over 2 × 2 wavelengths>
        """
        return cls._from_wavelengths("xz", xz, gains)

    @property
    def spacing(self) -> tuple[float, float]:
        """The wavelengths in one unit of `positions`, horizontal and vertical. Off the grid, 1."""
        return self._steps[0], self._steps[1]

    @property
    def aperture(self) -> tuple[int, int]:
        """``(P, Q)``: the grid positions from the first to the last, horizontal and vertical."""
        columns, rows = self.grid_shape
        return columns, rows
