"""Linear antenna arrays on a uniform grid."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hankelbit import _checks as check
from hankelbit._backend import core
from hankelbit._checks import Array

PAPER_TX = (1, 19, 37, 55, 79, 91)
PAPER_RX = (12, 22, 25, 39, 58, 62, 70, 73)


class LinearArray:
    """The position of each receive channel along a line. Immutable.

    Parameters
    ----------
    positions
        Integer grid position of each channel, in channel order. Any order or offset, and repeats
        are allowed. At most 65,536 positions from first to last.
    spacing
        The grid step in wavelengths.
    gains
        Known complex gain of each channel. Signs cannot be calibrated after the fact, so the gains
        are part of the model.

    Examples
    --------
    >>> array = LinearArray([0, 1, 4, 6])
    >>> array.n_channels, array.aperture
    (4, 7)
    """

    __slots__ = ("_gains", "_key", "_positions", "_spacing")

    def __init__(
        self, positions: ArrayLike, spacing: float = 0.5, *, gains: ArrayLike | None = None
    ) -> None:
        self._positions = check.read_only(
            check.integer_vector("positions", positions, core.MAX_APERTURE)
        )
        self._spacing = check.positive("spacing", spacing)
        if self.n_channels < 2 or self.aperture < 2:
            raise ValueError("positions must hold at least two distinct values")
        if self.aperture > core.MAX_APERTURE:
            raise ValueError(
                f"the aperture spans {self.aperture:,} positions; "
                f"the limit is {core.MAX_APERTURE:,}"
            )
        known = check.complex_array("gains", np.ones(len(self)) if gains is None else gains, [1])
        check.per_channel("gains", known, self.n_channels)
        if not known.all():
            raise ValueError("gains must be non-zero; leave a dead channel out with select()")
        self._gains = check.read_only(known.astype(np.complex128))
        self._key = (self._positions.tobytes(), self._spacing, self._gains.tobytes())

    @classmethod
    def mimo(
        cls, tx: ArrayLike, rx: ArrayLike, spacing: float = 0.5, *, gains: ArrayLike | None = None
    ) -> LinearArray:
        """The virtual array of a MIMO radar: channel ``t * len(rx) + r`` is at ``tx[t] + rx[r]``.

        >>> LinearArray.mimo([0, 4], [0, 1, 2, 3]).positions
        array([0, 1, 2, 3, 4, 5, 6, 7])
        """
        senders = check.integer_vector("tx", tx, core.MAX_APERTURE)
        receivers = check.integer_vector("rx", rx, core.MAX_APERTURE)
        check.within_limit("the virtual array", senders.size * receivers.size, core.MAX_APERTURE)
        return cls(np.add.outer(senders, receivers).ravel(), spacing, gains=gains)

    @classmethod
    def paper(cls) -> LinearArray:
        """The paper's 6 TX × 8 RX array: 48 channels on 44 of 152 half-wavelength positions."""
        return cls.mimo(PAPER_TX, PAPER_RX)

    @property
    def positions(self) -> Array:
        return self._positions

    @property
    def spacing(self) -> float:
        return self._spacing

    @property
    def gains(self) -> Array:
        return self._gains

    @property
    def n_channels(self) -> int:
        return self._positions.size

    @property
    def offsets(self) -> Array:
        """Each channel's index in the full uniform array."""
        return np.asarray(self._positions - self._positions.min())

    @property
    def aperture(self) -> int:
        """The number of grid positions from the first to the last, M in the paper."""
        return int(np.ptp(self._positions)) + 1

    @property
    def unambiguous_field_of_view_deg(self) -> tuple[float, float]:
        """The widest view about broadside in which no two directions give the same samples."""
        step = self._spacing * int(np.gcd.reduce(self.offsets))
        limit = math.degrees(math.asin(min(1.0, 0.5 / step)))
        return -limit, limit

    def select(self, channels: ArrayLike) -> LinearArray:
        """The array of only these channels, in the order given."""
        kept = channel_indices("channels", channels, self, core.MAX_APERTURE)
        return LinearArray(self._positions[kept], self._spacing, gains=self._gains[kept])

    def filled(self) -> LinearArray:
        """The uniform array from the first position to the last, with unit gains."""
        return LinearArray(self._positions.min() + np.arange(self.aperture), self._spacing)

    def steering(self, azimuth_deg: ArrayLike) -> Array:
        """``gain · exp(+j·2π·spacing·position·sin θ)``, with channels on a new last axis."""
        sines = sines_of(azimuth_deg)
        check.within_limit("the steering vectors", sines.size * self.n_channels)
        turns = self._spacing * np.multiply.outer(sines, self._positions)
        return np.asarray(self._gains * np.exp(2j * np.pi * turns))

    def zero_filled(self, snapshot: ArrayLike) -> Array:
        """The snapshot on the full uniform array: gains removed, repeats averaged, holes zero."""
        x = check.complex_array("snapshot", snapshot, [1, 2])
        check.per_channel("snapshot", x, self.n_channels)
        check.within_limit("the full array", x.size // self.n_channels * self.aperture)
        power = np.bincount(self.offsets, np.abs(self._gains) ** 2)
        full = np.zeros((*x.shape[:-1], self.aperture), x.dtype)
        np.add.at(full.T, self.offsets, (x * self._gains.conj() / power[self.offsets]).T)
        return full

    def __len__(self) -> int:
        return self.n_channels

    def __eq__(self, other: object) -> bool:
        return isinstance(other, LinearArray) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    def __getstate__(self) -> dict[str, Any]:
        return {"positions": self._positions, "spacing": self._spacing, "gains": self._gains}

    def __setstate__(self, state: dict[str, Any]) -> None:
        LinearArray.__init__(self, **state)

    def __repr__(self) -> str:
        return (
            f"<LinearArray: {self.n_channels} channels on {np.unique(self._positions).size} "
            f"of {self.aperture} positions, spacing {self._spacing:g} wavelengths>"
        )


def sines_of(azimuth_deg: ArrayLike) -> Array:
    angles = check.real_array("azimuth_deg", azimuth_deg)
    if (np.abs(angles) > 90).any():
        raise ValueError("azimuth_deg must be within -90 to 90, measured from broadside")
    return np.asarray(np.sin(np.radians(angles)))


def channel_indices(name: str, values: ArrayLike, array: LinearArray, limit: int) -> Array:
    indices = check.integer_vector(name, values, limit)
    outside = (indices < 0) | (indices >= array.n_channels)
    if outside.any():
        raise ValueError(
            f"{name} must be from 0 to {array.n_channels - 1}, got {indices[outside][0]}"
        )
    return indices
