"""An estimate as JSON values or as a table."""

import json
import math
from typing import Any

import numpy as np

from hankelbit.result import Estimate

Record = dict[str, Any]

# The elevation's keys come last, so that the other keys and columns have the same places for a
# plane as for a line.
ELEVATION = ("elevation_deg", "elevation_std_deg")


def records(result: Estimate) -> list[Record]:
    """One record for each snapshot, without the NaN that pads a batch."""
    per_target = {
        "azimuth_deg": result.azimuth_deg,
        "azimuth_std_deg": result.azimuth_std_deg,
        "amplitude": np.abs(result.amplitudes),
        "phase_deg": np.angle(result.amplitudes, deg=True),
        "elevation_deg": result.elevation_deg,
        "elevation_std_deg": result.elevation_std_deg,
    }
    if result.power_std is not None:
        per_target["phase_deg"] = np.full(result.n_targets, np.nan)
        per_target |= {"power": result.powers, "power_std": result.power_std}
    outcomes = zip(np.atleast_1d(result.n_targets), np.atleast_1d(result.status), strict=True)
    return [
        {key: np.atleast_2d(values)[k, :count].tolist() for key, values in per_target.items()}
        | {"n_targets": int(count), "status": str(status)}
        for k, (count, status) in enumerate(outcomes)
    ]


def as_json(record: Record) -> str:
    """The record as JSON, with null in place of NaN and inf, which JSON lacks."""

    def plain(value: Any) -> Any:
        if isinstance(value, dict):
            return {key: plain(value[key]) for key in sorted(value, key=ELEVATION.__contains__)}
        if isinstance(value, list):
            return list(map(plain, value))
        return None if isinstance(value, float) and not math.isfinite(value) else value

    return json.dumps(plain(record), allow_nan=False)


def table(label: str, rows: dict[str, Record], planar: bool = False) -> str:
    def line(start: str, status: str, elevation: str) -> str:
        return (
            f"{start}  {status:<13} {elevation}" if planar and elevation else f"{start}  {status}"
        )

    heads = f"{label:<14} azimuth_deg  std_deg   amplitude  phase_deg"
    lines = [line(heads, "status", "  ".join(ELEVATION))]
    for name, row in rows.items():
        keys = ("azimuth_deg", "azimuth_std_deg", "amplitude", "phase_deg", *ELEVATION)
        for *first, elevation, std in zip(*(row[key] for key in keys), strict=True):
            start = "{:<14}{:12.3f} {:8.3f} {:11.4g} {:10.1f}".format(name, *first)
            lines.append(line(start, row["status"], f"{elevation:13.3f} {std:18.3f}"))
        if not row["n_targets"]:
            lines.append(line(f"{name:<14}{'no target':>12}{'':32}", row["status"], ""))
    return "\n".join(lines)
