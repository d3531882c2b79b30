"""The antennas that a .cfg describes in antGeometry0, antGeometry1 and antPhaseRot."""

from dataclasses import dataclass, replace

import numpy as np

from hankelbit._checks import Array
from hankelbit.radar.hardware.boards import Board, check_antennas

RECEIVERS_PER_CHIP = 4
# Positions are written with only a few decimals, so they agree within this many steps.
STEP_TOLERANCE = 1e-3


@dataclass(frozen=True)
class Antennas:
    """The antennas of a .cfg. Each list is None, or has a value for every TX and RX, RX fastest."""

    # The transmitters are in the order in which they first fire, and count from 0.
    tx: tuple[int, ...]
    rx: tuple[int, ...]
    columns: tuple[float, ...] | None = None
    rows: tuple[float, ...] | None = None
    signs: tuple[float, ...] | None = None

    def on(self, board: Board) -> Board:
        """`board` with these positions and signs in place of its own."""
        check_antennas("the configuration", self.tx, len(board.tx))
        check_antennas("the configuration", self.rx, len(board.rx))
        if self.columns is not None or self.rows is not None:
            tx, rx = self._grids(board)
            board = replace(board, tx=tx[0], rx=rx[0], tx_rows=tx[1], rx_rows=rx[1])
        if self.signs is not None:
            own, signs = self._table("antPhaseRot", self.signs), board.channel_signs
            if (np.abs(own) != 1).any():
                raise ValueError("antPhaseRot must hold only 1 and -1")
            signs[np.ix_(self.tx, self.rx)] = own
            board = replace(board, signs=signs.tolist())
        return board

    def agree_with(self, board: Board) -> bool:
        """Whether the board has these antennas, be it mounted upright or upside down."""
        return any(_alike(self.on(each), each) for each in (board, board.upside_down()))

    def _grids(self, board: Board) -> tuple[list[list[float]], list[list[float]]]:
        """The columns and rows of the transmitters, and of the receivers."""
        tables = [self._table("antGeometry0", self.columns), self._table("antGeometry1", self.rows)]
        virtual = np.stack(tables, axis=-1)
        virtual -= virtual[0, 0]
        if np.abs(virtual - virtual[:, :1] - virtual[:1]).max() > STEP_TOLERANCE:
            raise ValueError(
                "antGeometry0 and antGeometry1 are not sums of a transmitter's and a receiver's "
                "position; they must list the channels in firing order, RX fastest"
            )
        tx, rx = board.tx_grid.astype(float), board.rx_grid.astype(float)
        tx[list(self.tx)] = tx[self.tx[0]] + virtual[:, 0]
        rx[list(self.rx)] = rx[self.rx[0]] + virtual[0]
        return tx.T.tolist(), rx.T.tolist()

    def _table(self, name: str, values: tuple[float, ...] | None) -> Array:
        if values is None:
            raise ValueError(f"the configuration has only one antGeometry line; it lacks {name}")
        count = len(self.tx) * len(self.rx)
        # TI's demos require 12 values even if fewer transmitters fire. If a receiver is off, it is
        # unclear which of the values are unused.
        if len(values) < count or (len(values) > count and len(self.rx) < RECEIVERS_PER_CHIP):
            raise ValueError(
                f"{name} has {len(values)} values for {len(self.tx)} transmitters "
                f"and {len(self.rx)} receivers"
            )
        return np.array(values[:count], float).reshape(len(self.tx), len(self.rx))


def _alike(one: Board, other: Board) -> bool:
    return (
        np.allclose(one.tx_grid, other.tx_grid, 0, STEP_TOLERANCE)
        and np.allclose(one.rx_grid, other.rx_grid, 0, STEP_TOLERANCE)
        and np.array_equal(one.channel_signs, other.channel_signs)
    )
