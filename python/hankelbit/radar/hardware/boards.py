"""Where the antennas of a radar board are."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from types import MappingProxyType

import numpy as np
from numpy.typing import ArrayLike

from hankelbit import _checks as check
from hankelbit._array.response import checked_offset
from hankelbit._checks import Array
from hankelbit.geometry import PAPER_RX, PAPER_TX

MAX_ANTENNAS = 256
MAX_TX_OFFSET_M = 2.0  # a car's width; more was probably given in millimetres
SPEED_OF_LIGHT_MPS = 299_792_458.0


@dataclass(frozen=True)
class Board:
    """The column and the row of each transmitter and receiver, in grid steps.

    Look at the antennas from the scene: columns rise to your right, and rows downward. That is how
    a board is usually drawn. The steps need not be whole numbers.

    Parameters
    ----------
    tx
        ``(transmitters,)``: the columns, in the chip's order.
    rx
        ``(receivers,)``: the columns, in the chip's order.
    spacing
        The grid step in wavelengths: at `design_frequency_hz`, or else at the chirp's centre.
    elevated_tx
        The transmitters, counted from 0, that lie off the azimuth row. Without `tx_rows`, they
        serve detection only.
    design_frequency_hz
        The frequency at which `spacing` holds, which fixes the step as a length.
    lanes
        The LVDS lanes of a DCA1000 capture from this board: 2 or 4, or 1 for plain I/Q pairs.
    tx_rows
        ``(transmitters,)``: the rows; by default all 0.
    rx_rows
        ``(receivers,)``: the rows; by default all 0.
    signs
        ``(transmitters, receivers)`` or ``(receivers,)``: −1 where a channel's feed negates it.
    tx_offset_m
        ``(x, z)``, or x alone: the transmitters' middle from the receivers' middle, to the radar's
        right and up. A middle is the mean position of all the board's antennas of that kind. None
        means that it is not known. The attribute is a tuple, or None.

    Examples
    --------
    >>> BOARDS["iwr6843ods"].tx_grid.tolist()
    [[0, 0], [2, 0], [2, 2]]
    """

    tx: Sequence[float]
    rx: Sequence[float]
    spacing: float = 0.5
    _: KW_ONLY
    elevated_tx: Sequence[int] = ()
    design_frequency_hz: float | None = None
    lanes: int = 2
    tx_rows: Sequence[float] = ()
    rx_rows: Sequence[float] = ()
    signs: Sequence[Sequence[int]] | Sequence[int] = ()
    # Pickles of earlier releases lack this field, and then find the class's default.
    tx_offset_m: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        for name in ("tx", "rx", "tx_rows", "rx_rows"):
            object.__setattr__(self, name, _steps(name, getattr(self, name)))
        object.__setattr__(self, "elevated_tx", integer_tuple("elevated_tx", self.elevated_tx))
        if not self.tx or not self.rx:
            raise ValueError("tx and rx must each hold at least one position")
        for name, rows, columns in (("tx", self.tx_rows, self.tx), ("rx", self.rx_rows, self.rx)):
            if len(rows) not in (0, len(columns)):
                raise ValueError(f"{name}_rows has {len(rows)} rows for {len(columns)} antennas")
        check_antennas("elevated_tx", self.elevated_tx, len(self.tx))
        check.positive("spacing", self.spacing)
        if self.design_frequency_hz is not None:
            check.positive("design_frequency_hz", self.design_frequency_hz)
        if self.lanes not in (1, 2, 4):
            raise ValueError(f"lanes must be 1, 2 or 4, got {self.lanes!r}")
        signs, shape = check.real_array("signs", self.signs), (len(self.tx), len(self.rx))
        if signs.size:
            if signs.shape not in (shape, shape[1:]) or (np.abs(signs) != 1).any():
                raise ValueError(f"signs must be ±1, in the shape {shape} or {shape[1:]}")
            signs = np.broadcast_to(signs, shape).astype(int)
        object.__setattr__(self, "signs", tuple(map(tuple, signs.tolist())))
        if self.tx_offset_m is not None:
            object.__setattr__(self, "tx_offset_m", checked_tx_offset(self.tx_offset_m))

    @property
    def tx_grid(self) -> Array:
        """``(transmitters, 2)``: columns and rows."""
        return np.column_stack([self.tx, self.tx_rows or [0] * len(self.tx)])

    @property
    def rx_grid(self) -> Array:
        """``(receivers, 2)``: columns and rows."""
        return np.column_stack([self.rx, self.rx_rows or [0] * len(self.rx)])

    @property
    def channel_signs(self) -> Array:
        """``(transmitters, receivers)``, each ±1."""
        return np.array(self.signs) if self.signs else np.ones((len(self.tx), len(self.rx)), int)

    def upside_down(self) -> Board:
        """The same board, turned by half a turn about its boresight."""
        tx, rx, tx_rows, rx_rows = (
            [-step for step in steps] for steps in (self.tx, self.rx, self.tx_rows, self.rx_rows)
        )
        offset = self.tx_offset_m and (-self.tx_offset_m[0], -self.tx_offset_m[1])
        return replace(self, tx=tx, rx=rx, tx_rows=tx_rows, rx_rows=rx_rows, tx_offset_m=offset)


def half_wavelength_at_hz(step_m: float) -> float:
    """The `design_frequency_hz` of a board with this step and a `spacing` of 0.5."""
    return SPEED_OF_LIGHT_MPS / (2 * step_m)


def integer_tuple(name: str, values: Sequence[int]) -> tuple[int, ...]:
    return tuple(check.integer_vector(name, values, MAX_ANTENNAS).tolist())


def _steps(name: str, values: Sequence[float]) -> tuple[float, ...]:
    """The checked positions, as integers if all of them are whole numbers."""
    steps = check.real_array(name, values, [1])
    check.within_limit(name, steps.size, MAX_ANTENNAS)
    if np.abs(steps - np.rint(steps)).max(initial=0) > 1e-6:
        return tuple(steps.tolist())
    return integer_tuple(name, values)  # type: ignore[arg-type]


def checked_tx_offset(value: ArrayLike) -> tuple[float, float]:
    x, z = checked_offset(value)
    if max(abs(x), abs(z)) > MAX_TX_OFFSET_M:
        raise ValueError(
            f"tx_offset_m is in metres, and at most {MAX_TX_OFFSET_M:g}; got ({x:g}, {z:g})"
        )
    return x + 0.0, z + 0.0  # adding zero removes the sign of −0.0


def check_antennas(name: str, indices: Sequence[int], count: int) -> None:
    for index in indices:
        if not 0 <= index < count:
            raise ValueError(
                f"{name} names antenna {index}, counted from 0, but the board has {count}"
            )


# From TI's antenna tables and drawings; docs/calibration.md lists them.
_XWR1642 = Board((0, 4), range(4), design_frequency_hz=half_wavelength_at_hz(1.9e-3))
_XWR1843 = Board((0, 2, 4), range(4), elevated_tx=(1,), tx_rows=(1, 0, 1))
_ISK = replace(_XWR1843, design_frequency_hz=half_wavelength_at_hz(2.5e-3))
_ODS = Board(
    (0, 2, 2),
    (0, 0, 1, 1),
    tx_rows=(0, 0, 2),
    rx_rows=(0, 1, 1, 0),
    signs=(1, -1, -1, 1),
    design_frequency_hz=half_wavelength_at_hz(2.426e-3),
)
_AOP_6843 = Board(
    (0, 2, 0),
    (1, 1, 0, 0),
    tx_rows=(0, 2, 2),
    rx_rows=(1, 0, 1, 0),
    signs=(1, -1, 1, -1),
    design_frequency_hz=half_wavelength_at_hz(2.5e-3),
)
_AOP_1843 = Board((0, 0, 0), (3, 2, 1, 0), tx_rows=(0, 1, 2))
_CASCADE = Board(
    (11, 10, 9, 32, 28, 24, 20, 16, 12, 8, 4, 0),
    (*range(11, 15), *range(50, 54), *range(46, 50), *range(4)),
    elevated_tx=(0, 1, 2),
    tx_rows=(6, 4, 1, *[0] * 9),
    design_frequency_hz=76.8e9,
)

BOARDS: Mapping[str, Board] = MappingProxyType(
    dict.fromkeys(("awr1443", "iwr1443"), replace(_XWR1843, lanes=4))
    | dict.fromkeys(("awr1642", "iwr1642"), _XWR1642)
    | dict.fromkeys(("awr1843", "iwr1843", "xwr1843"), _XWR1843)
    | dict.fromkeys(("awr1843aop", "iwr1843aop"), _AOP_1843)
    | dict.fromkeys(("iwr6843", "iwr6843isk"), _ISK)
    | {"iwr6843ods": _ODS, "iwr6843aop": _AOP_6843}
    | {"cascade": _CASCADE, "paper": Board(PAPER_TX, PAPER_RX)}
)
"""The presets by name, such as ``"iwr1843"`` and ``"cascade"``; docs/calibration.md lists them."""
