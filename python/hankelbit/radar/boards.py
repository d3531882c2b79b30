"""Where the antennas of a radar board are."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from types import MappingProxyType

from hankelbit import _checks as check
from hankelbit.geometry import PAPER_RX, PAPER_TX

MAX_ANTENNAS = 256


@dataclass(frozen=True)
class Board:
    """The azimuth position of each transmitter and receiver, on an integer grid.

    Parameters
    ----------
    spacing
        The grid step in wavelengths: at `design_frequency_hz`, or else at the chirp's centre.
    elevated_tx
        The transmitters, counted from 0, that lie off the azimuth row. They serve detection only.
    lanes
        The LVDS lanes of a DCA1000 capture from this board, 2 or 4.
    """

    tx: Sequence[int]
    rx: Sequence[int]
    spacing: float = 0.5
    _: KW_ONLY
    elevated_tx: Sequence[int] = ()
    design_frequency_hz: float | None = None
    lanes: int = 2

    def __post_init__(self) -> None:
        for name in ("tx", "rx", "elevated_tx"):
            object.__setattr__(self, name, integer_tuple(name, getattr(self, name)))
        if not self.tx or not self.rx:
            raise ValueError("tx and rx must each hold at least one position")
        check_antennas("elevated_tx", self.elevated_tx, len(self.tx))
        check.positive("spacing", self.spacing)
        if self.design_frequency_hz is not None:
            check.positive("design_frequency_hz", self.design_frequency_hz)
        if self.lanes not in (2, 4):
            raise ValueError(f"lanes must be 2 or 4, got {self.lanes!r}")


def integer_tuple(name: str, values: Sequence[int]) -> tuple[int, ...]:
    return tuple(check.integer_vector(name, values, MAX_ANTENNAS).tolist())


def check_antennas(name: str, indices: Sequence[int], count: int) -> None:
    for index in indices:
        if not 0 <= index < count:
            raise ValueError(
                f"{name} names antenna {index}, counted from 0, but the board has {count}"
            )


_TWO_TX = Board((0, 4), range(4))
_THREE_TX = Board((0, 2, 4), range(4), elevated_tx=(1,))

BOARDS: Mapping[str, Board] = MappingProxyType(
    dict.fromkeys(("awr1642", "iwr1642"), _TWO_TX)
    | dict.fromkeys(("awr1843", "iwr1843", "xwr1843", "iwr6843", "iwr6843isk"), _THREE_TX)
    | {
        "cascade": Board(
            (11, 10, 9, 32, 28, 24, 20, 16, 12, 8, 4, 0),
            (*range(11, 15), *range(50, 54), *range(46, 50), *range(4)),
            elevated_tx=(0, 1, 2),
            design_frequency_hz=76.8e9,
        ),
        "paper": Board(PAPER_TX, PAPER_RX),
    }
)
