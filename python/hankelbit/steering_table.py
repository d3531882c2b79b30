"""An array's measured response to one reflector at known angles."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hankelbit import _checks as check
from hankelbit._backend import core
from hankelbit._checks import Array


class SteeringTable:
    """Snapshots of one reflector at known angles, as from a turntable. Immutable.

    Give it to an array's ``with_response``. The table is divided by the ideal response and then
    interpolated, so its steps must follow what departs from the ideal. That changes slowly for
    gains and patterns, but as fast as the beam for coupling between antennas that are far apart.
    With a bandwidth, each snapshot is the range bin that has the reflector in its middle.

    Parameters
    ----------
    azimuth_deg
        ``(angles,)``, within ±90 and in any order.
    samples
        ``(angles, channels)``, complex. Each row may have any complex scale.
    elevation_deg
        ``(angles,)``, for a planar array. The pairs of angles must cover a full grid, which need
        not be even. `samples` may also be that grid, with the angles broadcast against it.
    range_m
        The reflector's range, if it stood in the near field. The array then needs its carrier.

    Examples
    --------
    >>> import hankelbit as hb
    >>> array, azimuth = hb.LinearArray.paper(), np.arange(-60, 61, 2)
    >>> SteeringTable(azimuth, array.steering(azimuth))
    <SteeringTable: 48 channels at 61 azimuths from -60° to 60°>
    """

    __slots__ = ("_azimuth_deg", "_elevation_deg", "_key", "_range_m", "_samples")

    def __init__(
        self,
        azimuth_deg: ArrayLike,
        samples: ArrayLike,
        elevation_deg: ArrayLike | None = None,
        *,
        range_m: float | None = None,
    ) -> None:
        values = check.numeric("samples", samples, [2, 3])
        check.within_limit("the table", values.size, core.MAX_TABLE_VALUES)
        if values.dtype.kind != "c":
            raise TypeError(
                f"samples must be complex, with each channel's phase; got {values.dtype}"
            )
        shape = check.finite("samples", values).shape
        azimuths = _angles("azimuth_deg", azimuth_deg, shape)
        planar = elevation_deg is not None
        elevations = (
            0 * azimuths
            if elevation_deg is None
            else _angles("elevation_deg", elevation_deg, shape)
        )
        _check_grid(azimuths, elevations, planar)
        rows = values.reshape(len(azimuths), shape[-1])
        if (silent := np.flatnonzero(~rows.any(axis=1))).size:
            raise ValueError(f"the samples at the azimuth {azimuths[silent[0]]:g}° are all zero")
        order = np.lexsort((azimuths, elevations))
        self._azimuth_deg = check.read_only(azimuths[order])
        self._elevation_deg = check.read_only(elevations[order]) if planar else None
        self._samples = check.read_only(rows[order].astype(np.complex128))
        self._range_m = None if range_m is None else check.positive("range_m", range_m)
        arrays = self._azimuth_deg, elevations[order], self._samples
        self._key = (*(array.tobytes() for array in arrays), self._range_m)

    @property
    def azimuth_deg(self) -> Array:
        """``(angles,)``: each row's azimuth. Rows are sorted by elevation, and then by azimuth."""
        return self._azimuth_deg

    @property
    def elevation_deg(self) -> Array | None:
        """``(angles,)``: each row's elevation, or None for a line."""
        return self._elevation_deg

    @property
    def samples(self) -> Array:
        """``(angles, channels)``, complex."""
        return self._samples

    @property
    def range_m(self) -> float | None:
        """The reflector's range, or None for the far field."""
        return self._range_m

    def __eq__(self, other: object) -> bool:
        return isinstance(other, SteeringTable) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    def __getstate__(self) -> dict[str, Any]:
        names = ("azimuth_deg", "samples", "elevation_deg", "range_m")
        return {name: getattr(self, name) for name in names}

    def __setstate__(self, state: dict[str, Any]) -> None:
        SteeringTable.__init__(self, **state)

    def __repr__(self) -> str:
        axes = {"azimuths": self._azimuth_deg, "elevations": self._elevation_deg}
        spans = [
            f"{np.unique(angles).size} {name} from {angles.min():g}° to {angles.max():g}°"
            for name, angles in axes.items()
            if angles is not None
        ]
        return f"<SteeringTable: {self._samples.shape[1]} channels at {' and '.join(spans)}>"


def table_fields(table: SteeringTable | None) -> dict[str, Any]:
    """A table as keywords of the core's ``Setup`` or ``RadarSetup``."""
    if table is None:
        return {}
    elevations = None if table.elevation_deg is None else np.unique(table.elevation_deg)
    return {
        "table_azimuth_deg": np.unique(table.azimuth_deg),
        "table_elevation_deg": elevations,
        "table_samples": table.samples,
        "table_range_m": table.range_m,
    }


def _angles(name: str, values: ArrayLike, shape: tuple[int, ...]) -> Array:
    """One angle for each row of samples of the given shape."""
    angles = check.real_array(name, values)
    if angles.shape == (shape[0], 1) and len(shape) == 2:
        angles = angles[:, 0]
    try:
        # Adding zero turns -0.0 into 0.0, so that equal tables have equal keys.
        angles = np.broadcast_to(angles, shape[:-1]).ravel() + 0.0
    except ValueError:
        hint = "; transpose the samples" if angles.size == shape[-1] else ""
        raise ValueError(
            f"{name} of shape {angles.shape} does not fit samples of shape {shape}, which have the "
            f"channels on their last axis{hint}"
        ) from None
    if (np.abs(angles) > 90).any():
        raise ValueError(
            f"{name} must be within ±90 from broadside, got {angles.min():g} to {angles.max():g}"
        )
    return np.asarray(angles)


def _check_grid(azimuths: Array, elevations: Array, planar: bool) -> None:
    pairs, counts = np.unique(np.column_stack([azimuths, elevations]), axis=0, return_counts=True)
    if (counts > 1).any():
        azimuth, elevation = pairs[counts.argmax()]
        where = f"the azimuth {azimuth:g}°" + f" at the elevation {elevation:g}°" * planar
        raise ValueError(f"the table holds {where} {counts.max()} times; give each direction once")
    across, down = np.unique(azimuths).size, np.unique(elevations).size
    if across < 2:
        raise ValueError("the table needs at least two azimuths")
    if planar and down < 2:
        raise ValueError("the table needs at least two elevations; for a line, give none")
    if across * down != len(pairs):
        raise ValueError(
            f"the table's {len(pairs)} directions do not cover the grid of its {across} azimuths "
            f"and {down} elevations; measure every azimuth at every elevation"
        )
