"""The state and the methods that linear and planar arrays share."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any, ClassVar, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from hankelbit import _beams
from hankelbit import _checks as check
from hankelbit._array import grid
from hankelbit._array.directions import direction_cosines
from hankelbit._array.response import Point, Response, checked_ranges
from hankelbit._backend import core
from hankelbit._checks import Array
from hankelbit.steering_table import SteeringTable

MAX_CHANNELS = MAX_POSITIONS = core.MAX_APERTURE
# A plane must be at least this thick, in RMS wavelengths. An array this thin sees only 3.6° of
# phase between broadside and straight up.
MIN_THICKNESS = 0.01

# Farther from the middle of a range bin than this many bins, a target is lost in the window's null.
MAX_BIN_OFFSET = 1.5

Kind = TypeVar("Kind", bound="AntennaArray")


class AntennaArray:
    """The base of `LinearArray` and `PlanarArray`. Arrays are immutable.

    A channel at (x, z) wavelengths sees ``gain · exp(+j·2π·(x·u + z·v))``, where
    ``u = sin az · cos el`` and ``v = sin el``. On a line z is 0. `with_response` describes how
    a built array departs from that.
    """

    __slots__ = ("_gains", "_key", "_on_grid", "_positions", "_response", "_steps", "_tx")
    # This is the shape of one channel's position: () on a line, and (2,) on a plane.
    _POSITION_SHAPE: ClassVar[tuple[int, ...]]

    def __init__(self, positions: ArrayLike, spacing: Any, gains: ArrayLike | None) -> None:
        indices, steps = self._integers("positions", positions), self._checked_steps(spacing)
        self._fill(indices, steps, gains)
        if max(self.grid_shape) > MAX_POSITIONS:
            raise ValueError(
                f"the aperture spans {max(self.grid_shape):,} positions; "
                f"the limit is {MAX_POSITIONS:,}"
            )

    def _fill(
        self,
        positions: Array,
        steps: tuple[float, ...],
        gains: ArrayLike | None,
        tx_positions: ArrayLike | None = None,
        response: Response | None = None,
    ) -> None:
        """Sets every attribute. Integer positions count grid steps, and floats are wavelengths."""
        on_grid = positions.dtype.kind == "i"
        self._positions, self._steps, self._on_grid = check.read_only(positions), steps, on_grid
        if len(positions) < 2 or (positions == positions[0]).all():
            raise ValueError("positions must hold at least two distinct values")
        if self._POSITION_SHAPE and lies_on_a_line(self.wavelengths):
            raise ValueError(
                "the elements lie on a line, so they cannot tell two angles apart; "
                "use LinearArray, with their positions along that line"
            )
        known = check.complex_array("gains", np.ones(len(self)) if gains is None else gains, [1])
        check.per_channel("gains", known, self.n_channels)
        if not known.all():
            raise ValueError("gains must be non-zero; leave a dead channel out with select()")
        self._gains = check.read_only(known.astype(np.complex128))
        self._tx = None if tx_positions is None else self._checked_transmitters(tx_positions)
        self._response = response
        # Equality and the cached set-ups go by this key, so it must hold all that affects the
        # steering vectors. The transmitters do so only with a response, and a multipath set-up is
        # keyed on them separately.
        self._key: tuple[Any, ...] = (on_grid, positions.tobytes(), steps, self._gains.tobytes())
        if response is not None:
            response.check_fits(len(self), bool(self._POSITION_SHAPE), self._tx is not None)
            self._key += (response, None if self._tx is None else self._tx.tobytes())

    def _replace(self: Kind, **changes: Any) -> Kind:
        """A copy in which the given entries of `__getstate__` are replaced, and checked again."""
        array = type(self).__new__(type(self))
        array.__setstate__(self.__getstate__() | changes)
        return array

    def _checked_transmitters(self, tx_positions: ArrayLike) -> Array:
        """The grid position of each channel's transmitter."""
        self.require_grid("tx_positions")
        positions = self._integers("tx_positions", tx_positions)
        if len(positions) != len(self):
            raise ValueError(f"tx_positions has {len(positions)} rows for {len(self)} channels")
        return check.read_only(positions)

    @classmethod
    def _points(cls, name: str, values: ArrayLike) -> Array:
        points = check.numeric(name, values, None if cls._POSITION_SHAPE else [1])
        if points.shape[1:] != cls._POSITION_SHAPE:
            hint = "; transpose it" if points.ndim == 2 and len(points) == 2 else ""
            raise ValueError(
                f"{name} must have shape (n, 2), horizontal then vertical, got {points.shape}{hint}"
            )
        check.within_limit(name, len(points), MAX_CHANNELS)
        return points

    @classmethod
    def _integers(cls, name: str, values: ArrayLike) -> Array:
        points = cls._points(name, values)
        try:
            return check.integer_vector(name, points.ravel(), points.size).reshape(points.shape)
        except ValueError as error:
            if "off the grid" not in str(error):
                raise
            raise ValueError(f"{error}; {cls.__name__}.from_wavelengths takes any") from None

    @classmethod
    def _checked_steps(cls, spacing: Any) -> tuple[float, ...]:
        if not cls._POSITION_SHAPE:
            return (check.positive("spacing", spacing),)
        shape = check.numeric("spacing", spacing).shape
        if shape not in ((), (2,)):
            raise ValueError(f"spacing must be a number or a pair, got shape {shape}")
        return tuple(
            check.positive("spacing", step) for step in (spacing if shape else [spacing] * 2)
        )

    @classmethod
    def _from_mimo(
        cls: type[Kind], tx: ArrayLike, rx: ArrayLike, spacing: Any, gains: ArrayLike | None
    ) -> Kind:
        tx_grid, rx_grid = cls._integers("tx", tx), cls._integers("rx", rx)
        check.within_limit("the virtual array", len(tx_grid) * len(rx_grid), MAX_CHANNELS)
        array = cls(
            (tx_grid[:, None] + rx_grid).reshape(-1, *cls._POSITION_SHAPE), spacing, gains=gains
        )
        return with_transmitters(array, tx_grid.repeat(len(rx_grid), axis=0))

    @classmethod
    def _from_wavelengths(
        cls: type[Kind], name: str, values: ArrayLike, gains: ArrayLike | None
    ) -> Kind:
        # Adding zero turns -0.0 into 0.0, so that equal arrays have equal keys.
        points = check.real_array(name, cls._points(name, values)) + 0.0
        if len(points) < 2:
            raise ValueError("positions must hold at least two distinct values")
        if np.abs(points).max() > 2**20 or np.ptp(points, axis=0).max() > MAX_POSITIONS / 2:
            raise ValueError(
                f"{name} must span at most {MAX_POSITIONS // 2:,} wavelengths, within "
                f"{2**20:,} of the origin; it runs from {points.min():g} to {points.max():g}"
            )
        array = cls.__new__(cls)
        array._fill(*grid.snap(points, MAX_POSITIONS), gains)
        return array

    @property
    def on_grid(self) -> bool:
        """Whether the channels lie on a uniform grid, as the Hankel methods need."""
        return self._on_grid

    @property
    def positions(self) -> Array:
        """``(channels,)`` or ``(channels, 2)``: integers on a grid, wavelengths off it."""
        return self._positions

    @property
    def spacing(self) -> Any:
        """The wavelengths in one unit of `positions`; a pair for a plane. Off the grid, 1."""
        return self._steps if self._POSITION_SHAPE else self._steps[0]

    @property
    def wavelengths(self) -> Array:
        """``(channels,)`` or ``(channels, 2)``: where each channel is, in wavelengths."""
        return np.asarray(self._positions * self._steps)

    @property
    def gains(self) -> Array:
        """``(channels,)``, complex: each channel's known gain."""
        return self._gains

    @property
    def n_channels(self) -> int:
        """The number of channels, as from ``len(array)``."""
        return len(self._positions)

    @property
    def offsets(self) -> Array:
        """Each channel's index in the full uniform array, shaped like `positions`."""
        self.require_grid("offsets")
        return np.asarray(self._positions - self._positions.min(axis=0))

    @property
    def grid_shape(self) -> tuple[int, ...]:
        """The shape of the full uniform array: ``(M,)`` or ``(P, Q)``."""
        self.require_grid("aperture")
        return tuple(np.atleast_1d(np.ptp(self._positions, axis=0) + 1).tolist())

    @property
    def flat_offsets(self) -> Array:
        """``(channels,)``: each channel's index in `filled`; ``p * Q + q`` on a plane."""
        offsets = self.offsets
        return np.asarray(offsets @ (self.grid_shape[1], 1)) if self._POSITION_SHAPE else offsets

    @property
    def aperture(self) -> Any:
        """The grid positions from the first to the last: M in the paper, or ``(P, Q)``."""
        return self.grid_shape if self._POSITION_SHAPE else self.grid_shape[0]

    def require_grid(self, what: str, advice: str = "") -> None:
        """Raises a ValueError that says that `what` needs a grid, if the array is off the grid."""
        if self._on_grid:
            return
        message = f"{what} needs a grid, but the antennas of this array are off the grid"
        if all(map(grid.common_step, self._positions.reshape(len(self), -1).T)):
            message += " (theirs misses the origin: subtract one antenna's position from all)"
        raise ValueError(f"{message}; {advice}" if advice else message)

    def select(self: Kind, channels: ArrayLike) -> Kind:
        """The array of only some channels.

        Parameters
        ----------
        channels
            ``(kept,)``: their indices from 0, in the order that the new array is to have.
        """
        kept = channel_indices("channels", channels, self, MAX_CHANNELS)
        positions, steps = self._positions[kept], self._steps
        if not self._on_grid and kept.size:
            # The channels that are left may lie on a grid, although the whole array does not.
            positions, steps = grid.snap(positions, MAX_POSITIONS)
        return self._replace(
            positions=positions,
            spacing=steps if self._POSITION_SHAPE else steps[0],
            gains=self._gains[kept],
            tx_positions=None if self._tx is None else self._tx[kept],
            response=None if self._response is None else self._response.select(kept),
        )

    def with_response(
        self: Kind,
        *,
        carrier_hz: float | None = None,
        bandwidth_hz: float | None = None,
        tx_offset_m: float | tuple[float, float] | None = None,
        phase_error_deg: float | None = None,
        gain_error_db: float | None = None,
        table: SteeringTable | None = None,
    ) -> Kind:
        """The same antennas as they are built. An argument that is left out stays as it was.

        A sample's phase is ``-2π · path / λ``. An FMCW beat signal has the opposite sign, so
        conjugate it, or negate its Q bits and Q thresholds. Angles and ranges are measured from
        half-way between the middles of the transmitters and of the receivers. An array that was
        not made by ``mimo`` counts as receivers alone.

        Parameters
        ----------
        carrier_hz
            The middle of the sweep, at which the positions are in wavelengths. A range, a bandwidth
            and an offset need it.
        bandwidth_hz
            The sampled part of the sweep. A snapshot is then one bin of a Hann-windowed range FFT,
            and each target's place within the bin is fitted.
        tx_offset_m
            The middle of the transmitters from that of the receivers, along the axes of the
            positions: x, or ``(x, z)`` on a plane. It matters in the near field.
        phase_error_deg, gain_error_db
            The standard deviation of each antenna's unknown error, up to 30° and 4 dB. If the array
            was not made by ``mimo``, it is each channel's. With a table, it is what the table
            misses.
        table
            The measured response, which takes the place of `gains`.

        Examples
        --------
        >>> import hankelbit as hb
        >>> array = hb.LinearArray.paper().with_response(carrier_hz=77e9, bandwidth_hz=2e9)
        >>> x = hb.simulate(array, [-50, 20], snr_db=30, range_m=3, rng=0)
        >>> hb.estimate(hb.quantize(x, array, rng=1), range_m=3).azimuth_deg.round(1)
        array([-50.,  20.])
        """
        response = (self._response or Response.ideal(*antenna_positions(self))).updated(
            carrier_hz=carrier_hz,
            bandwidth_hz=bandwidth_hz,
            tx_offset_m=tx_offset_m,
            phase_error_deg=phase_error_deg,
            gain_error_db=gain_error_db,
            table=table,
        )
        array = self._replace(response=response if response.stated() else None)
        # Asking for no directions makes the core check the response now.
        core.response_factors(core.Setup(**core_fields(array)), np.empty((4, 0)))
        return array

    def filled(self: Kind) -> Kind:
        """The uniform array from the first position to the last, with unit gains and no response.

        It has M channels on a line. On a plane it has P · Q, with position (p, q) as channel
        ``p * Q + q``.
        """
        self.require_grid("filled()")
        size = math.prod(self.grid_shape)
        check.within_limit("the filled array", size, MAX_CHANNELS)
        offsets = (
            np.indices(self.grid_shape).reshape(-1, size).T.reshape(size, *self._POSITION_SHAPE)
        )
        return type(self)(self._positions.min(axis=0) + offsets, self.spacing, gains=None)

    def steering(
        self,
        azimuth_deg: ArrayLike,
        elevation_deg: ArrayLike = 0,
        *,
        range_m: ArrayLike | None = None,
        bin_offset: ArrayLike = 0,
    ) -> Array:
        """What the channels see of a target of amplitude 1, with the gains and any response.

        Parameters
        ----------
        azimuth_deg
            Of any shape, within ±90.
        elevation_deg
            Within ±90, and broadcast against `azimuth_deg`.
        range_m
            The range of the middle of the snapshot's bin, broadcast likewise. By default the target
            is in the far field.
        bin_offset
            With a bandwidth, the range bins by which the target lies beyond that middle, within
            ±1.5 and broadcast likewise. The array's middle sees the amplitude 1 in this bin.

        Returns
        -------
        ndarray
            ``(..., channels)``, complex, where the leading axes are those of the angles.
        """
        u, v = direction_cosines(azimuth_deg, elevation_deg)
        ranges = 0 if range_m is None else checked_ranges(range_m, self._response)
        offsets = check.real_array("bin_offset", bin_offset)
        if offsets.any() and not (self._response and self._response.bandwidth_hz):
            raise ValueError("bin_offset needs an array with a bandwidth; see with_response")
        if (np.abs(offsets) > MAX_BIN_OFFSET).any():
            raise ValueError(f"bin_offset must be within ±{MAX_BIN_OFFSET} range bins")
        try:
            u, v, *rest = np.broadcast_arrays(u, v, ranges, offsets)
        except ValueError:
            raise ValueError(
                f"range_m of shape {np.shape(ranges)} and bin_offset of shape {offsets.shape} must "
                f"fit the angles, of shape {u.shape}"
            ) from None
        check.within_limit("the steering vectors", u.size * self.n_channels)
        cosines = np.stack([u, v], axis=-1) if self._POSITION_SHAPE else u
        waves = self._gains * _beams.steering(self.wavelengths, cosines)
        if self._response is not None:
            targets = np.reshape([u, v, *rest], (4, u.size))
            factors = core.response_factors(core.Setup(**core_fields(self)), targets)
            waves *= factors.T.reshape(waves.shape)
        return np.asarray(waves)

    def zero_filled(self, snapshot: ArrayLike) -> Array:
        """The snapshot on the full uniform array: gains removed, repeats averaged, holes zero.

        An array with a table is refused, since no one set of gains corrects it at every angle.

        Parameters
        ----------
        snapshot
            Complex samples, ``(channels,)`` or ``(batch, channels)``.

        Returns
        -------
        ndarray
            The axis of channels becomes ``(M,)`` on a line, and ``(P, Q)`` on a plane.
        """
        self.require_grid("zero_filled()")
        if self._response is not None and self._response.table is not None:
            raise ValueError(
                "zero_filled() removes gains that hold at every angle, and cannot take this "
                "array's table; beamform with steering(), or use estimate(...).completed"
            )
        x = check.complex_array("snapshot", snapshot, [1, 2])
        check.per_channel("snapshot", x, self.n_channels)
        size, offsets = math.prod(self.grid_shape), self.flat_offsets
        check.within_limit("the full array", max(x.size // self.n_channels, 1) * size)
        power = np.bincount(offsets, np.abs(self._gains) ** 2)
        full = np.zeros((*x.shape[:-1], size), x.dtype)
        np.add.at(full.T, offsets, (x * self._gains.conj() / power[offsets]).T)
        return full.reshape(*x.shape[:-1], *self.grid_shape)

    def __len__(self) -> int:
        return self.n_channels

    def __eq__(self, other: object) -> bool:
        return isinstance(other, AntennaArray) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    def __getstate__(self) -> dict[str, Any]:
        state = {"positions": self._positions, "spacing": self.spacing, "gains": self._gains}
        return state | {"tx_positions": self._tx, "response": self._response}

    def __setstate__(self, state: dict[str, Any]) -> None:
        positions = np.array(state["positions"])
        steps = self._checked_steps(state["spacing"])
        self._fill(
            positions, steps, state["gains"], state.get("tx_positions"), state.get("response")
        )

    def __repr__(self) -> str:
        def sizes(values: ArrayLike) -> str:
            return " × ".join(f"{value:g}" for value in np.atleast_1d(values))

        start = f"<{type(self).__name__}: {self.n_channels} channels"
        end = f"; with {', '.join(self._response.stated())}>" if self._response else ">"
        if not self._on_grid:
            extent = np.ptp(self._positions, axis=0).round(2)
            return f"{start} off the grid, over {sizes(extent)} wavelengths{end}"
        return (
            f"{start} on {np.unique(self.flat_offsets).size} of {sizes(self.grid_shape)} "
            f"positions, spacing {sizes(self._steps)} wavelengths{end}"
        )


def transmitters(array: AntennaArray) -> Array | None:
    """The position of each channel's transmitter, if the array was made by `mimo`."""
    return array._tx


def response_of(array: AntennaArray) -> Response | None:
    """What ``with_response`` was told, or None for an ideal array."""
    return array._response


def antenna_positions(array: AntennaArray) -> tuple[Array | None, Array]:
    """Each channel's transmitter, if known, and its receiver, as ``(channels, 2)`` wavelengths."""

    def placed(positions: Array) -> Array:
        wavelengths = positions.reshape(len(array), -1) * array._steps
        return np.pad(wavelengths, [(0, 0), (0, 2 - wavelengths.shape[1])])

    if array._tx is None:
        return None, placed(array.positions)
    return placed(array._tx), placed(array.positions - array._tx)


def core_fields(array: AntennaArray) -> dict[str, Any]:
    """The keywords of ``core.Setup`` that describe the array."""
    axes = array.positions.reshape(len(array), -1).T
    fields: dict[str, Any] = {"gains": array.gains}
    if array.on_grid:
        fields |= zip(("positions", "rows"), axes, strict=False)
        fields |= zip(("spacing", "row_spacing"), array._steps, strict=False)
    else:
        fields |= zip(("x_wavelengths", "z_wavelengths"), axes, strict=False)
    if array._response is not None:
        fields |= array._response.core_fields(*antenna_positions(array), planar=len(axes) == 2)
    return fields


def with_transmitters(array: Kind, tx_positions: ArrayLike | None) -> Kind:
    """The same array, with the grid position of each channel's transmitter if that is given."""
    return array if tx_positions is None else array._replace(tx_positions=tx_positions)


def with_middles(array: Kind, tx_middle: Point, rx_middle: Point) -> Kind:
    """The same array, with the origin that its response had before channels were left out."""
    if array._response is None:
        return array
    response = replace(array._response, tx_middle=tx_middle, rx_middle=rx_middle)
    return array._replace(response=response)


def check_array(array: object) -> None:
    if not isinstance(array, AntennaArray):
        raise TypeError(f"array must be a LinearArray or PlanarArray, got {type(array).__name__}")


def lies_on_a_line(xz: Array) -> bool:
    """Whether ``(channels, 2)`` wavelengths hardly spread across the line that fits them best."""
    across = np.linalg.svd(xz - xz.mean(axis=0), compute_uv=False)[-1] / math.sqrt(len(xz))
    return bool(across < MIN_THICKNESS)


def channel_indices(name: str, values: ArrayLike, array: AntennaArray, limit: int) -> Array:
    indices = check.integer_vector(name, values, limit)
    outside = (indices < 0) | (indices >= array.n_channels)
    if outside.any():
        raise ValueError(
            f"{name} must be from 0 to {array.n_channels - 1}, got {indices[outside][0]}"
        )
    return indices
