"""How a built array departs from the ideal one. The core's array manifold does the arithmetic."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hankelbit import _checks as check
from hankelbit._checks import Array
from hankelbit.steering_table import SteeringTable, table_fields

Point = tuple[float, float]
# A carrier below this was probably given in GHz or in MHz.
MIN_CARRIER_HZ = 1e6


@dataclass(frozen=True)
class Response:
    """The arguments of ``with_response``, where 0 stands for none. Pickles name this class."""

    # The middles of the two groups of antennas, in wavelengths. They are fixed when the response is
    # made, so that leaving channels out later does not move the origin of the angles.
    tx_middle: Point
    rx_middle: Point
    carrier_hz: float = 0.0
    bandwidth_hz: float = 0.0
    tx_offset_m: Point = (0.0, 0.0)
    phase_error_deg: float = 0.0
    gain_error_db: float = 0.0
    table: SteeringTable | None = None

    @classmethod
    def ideal(cls, tx: Array | None, rx: Array) -> Response:
        """`tx` and `rx` are ``(channels, 2)``: each channel's antennas, in wavelengths."""

        def middle(positions: Array) -> Point:
            x, z = np.unique(positions, axis=0).mean(axis=0).tolist()
            return x, z

        return cls((0.0, 0.0) if tx is None else middle(tx), middle(rx))

    def updated(self, **given: Any) -> Response:
        """A copy with the given arguments, of which those that are None stay as they are."""
        changes = {name: value for name, value in given.items() if value is not None}
        for name, value in changes.items():
            if name == "table":
                check.instance(name, value, SteeringTable)
            elif name == "tx_offset_m":
                changes[name] = checked_offset(value)
            else:
                changes[name] = check.positive(name, value, or_zero=True)
        if 0 < changes.get("carrier_hz", 0) < MIN_CARRIER_HZ:
            raise ValueError(f"carrier_hz is in Hz, such as 77e9; got {changes['carrier_hz']:g}")
        if 0 < changes.get("bandwidth_hz", 0) < 1e3:
            raise ValueError(f"bandwidth_hz is in Hz, such as 2e9; got {changes['bandwidth_hz']:g}")
        return replace(self, **changes)

    def stated(self) -> dict[str, Any]:
        """The arguments that differ from an ideal array's."""
        values = {field: getattr(self, field.name) for field in fields(self)[2:]}
        return {field.name: value for field, value in values.items() if value != field.default}

    def select(self, kept: Array) -> Response:
        if (table := self.table) is None:
            return self
        samples = table.samples[:, kept]
        narrower = SteeringTable(
            table.azimuth_deg, samples, table.elevation_deg, range_m=table.range_m
        )
        return replace(self, table=narrower)

    def check_fits(self, n_channels: int, planar: bool, mimo: bool) -> None:
        """Raises the errors that can name more of their cause than the core's do."""
        if any(self.tx_offset_m) and not mimo:
            raise ValueError(
                "tx_offset_m needs to know the transmitters and the receivers; make the array with "
                "mimo(tx, rx)"
            )
        if self.tx_offset_m[1] and not planar:
            raise ValueError(
                "a line cannot tell the elevation, and so cannot use a vertical tx_offset_m; give "
                "the offset along the line"
            )
        if self.table is not None and self.table.samples.shape[1] != n_channels:
            raise ValueError(
                f"the table has {self.table.samples.shape[1]} channels, "
                f"but the array has {n_channels}"
            )

    def core_fields(self, tx: Array | None, rx: Array, planar: bool) -> dict[str, Any]:
        """Keywords of ``core.Setup``. `tx` and `rx` are as in `ideal`."""
        names = ("carrier_hz", "bandwidth_hz", "phase_error_deg", "gain_error_db")
        found: dict[str, Any] = {name: getattr(self, name) for name in names}
        found["tx_offset_x_m"], found["tx_offset_z_m"] = self.tx_offset_m
        axes = "xz" if planar else "x"
        for group, positions, middle in (("tx", tx, self.tx_middle), ("rx", rx, self.rx_middle)):
            if positions is not None:
                found |= {
                    f"{group}_{axis}": positions[:, d] - middle[d] for d, axis in enumerate(axes)
                }
        return found | table_fields(self.table)

    def drawn_errors(self, tx: Array | None, rx: Array, rng: np.random.Generator) -> Array:
        """``(channels,)``: the complex gains of one unit, with errors of the stated sizes."""
        deviations = [self.gain_error_db * np.log(10) / 20, 1j * np.radians(self.phase_error_deg)]
        if tx is None:
            groups = [np.arange(len(rx))]
        else:
            groups = [np.unique(g, axis=0, return_inverse=True)[1].ravel() for g in (tx, rx)]
        errors = [(rng.normal(size=(of.max() + 1, 2)) @ deviations)[of] for of in groups]
        return np.asarray(np.exp(np.sum(errors, axis=0)))


def checked_ranges(range_m: ArrayLike, response: Response | None) -> Array:
    """Ranges in metres, of which any may be infinite."""
    if response is None or not response.carrier_hz:
        raise ValueError(
            "range_m needs the wavelength; give the array its carrier with "
            "with_response(carrier_hz=...)"
        )
    ranges = check.numeric("range_m", range_m)
    if ranges.dtype.kind in "bc":
        raise TypeError(f"range_m must be real, got {ranges.dtype}")
    if not (ranges > 0).all():
        raise ValueError(f"range_m must be positive, got {ranges[~(ranges > 0)].flat[0]:g}")
    return ranges.astype(np.float64)


def checked_offset(value: ArrayLike) -> Point:
    offset = check.real_array("tx_offset_m", value)
    if offset.shape not in ((), (2,)):
        raise ValueError(f"tx_offset_m must be x, or (x, z), got shape {offset.shape}")
    x, z = offset.tolist() if offset.shape else (float(offset), 0.0)
    return x, z
