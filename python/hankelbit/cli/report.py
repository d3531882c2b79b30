"""An estimate as JSON values or as a table."""

from typing import Any

import numpy as np

from hankelbit.result import Estimate

Record = dict[str, Any]


def records(result: Estimate) -> list[Record]:
    """One per snapshot, without the padding of a batch."""
    rows = zip(
        *map(np.atleast_2d, (result.azimuth_deg, result.azimuth_std_deg, result.amplitudes)),
        *map(np.atleast_1d, (result.n_targets, result.status)),
        strict=True,
    )
    return [
        {
            "azimuth_deg": azimuth[:count].tolist(),
            "azimuth_std_deg": std[:count].tolist(),
            "amplitude": np.abs(amplitudes[:count]).tolist(),
            "phase_deg": np.angle(amplitudes[:count], deg=True).tolist(),
            "n_targets": int(count),
            "status": str(status),
        }
        for azimuth, std, amplitudes, count, status in rows
    ]


def table(label: str, rows: dict[str, Record]) -> str:
    lines = [f"{label:<14} azimuth_deg  std_deg   amplitude  phase_deg  status"]
    for name, row in rows.items():
        keys = ("azimuth_deg", "azimuth_std_deg", "amplitude", "phase_deg")
        cells = [
            "{:12.3f} {:8.3f} {:11.4g} {:10.1f}".format(*target)
            for target in zip(*(row[key] for key in keys), strict=True)
        ]
        for text in cells or [f"{'no target':>12}{'':32}"]:
            lines.append(f"{name:<14}{text}  {row['status']}")
    return "\n".join(lines)
