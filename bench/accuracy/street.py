"""Writes the table of street scenes in docs/accuracy.md."""

import math
from dataclasses import replace

from threadpoolctl import threadpool_limits

from bench import report
from tests.scenes.street import CASCADE, SINGLE_CHIP, Street

SCENES = 400
STREETS = [
    ("1843", SINGLE_CHIP),
    ("Cascade", CASCADE),
    ("1843", replace(SINGLE_CHIP, phase_error_deg=5)),
    ("1843", replace(SINGLE_CHIP, phase_error_deg=20, tolerance=(0.1, 0.25, 8, 30))),
    ("1843, wall", replace(SINGLE_CHIP, wall=True)),
    ("Cascade, wall", replace(CASCADE, wall=True)),
    ("Cascade, road", replace(CASCADE, road=True, tolerance=(0.1, 0.25, 0.5, 3))),
]


def row(name: str, street: Street) -> list[str]:
    tally = street.run(SCENES)
    error, stated = (
        math.sqrt(tally[key] / tally["right"]) for key in ("azimuth_squares", "stated_squares")
    )
    covered = (tally[f"{angle}_covered"] / tally["right"] for angle in ("azimuth", "elevation"))
    return [
        name,
        f"{street.phase_error_deg}°",
        ", ".join(f"{limit}°" for limit in street.tolerance[2:]),
        *(f"{tally[key] / tally['targets']:.1%}" for key in ("found", "trusted")),
        *(f"{tally[key] / tally['points']:.1%}" for key in ("wrong", "unflagged", "flagged")),
        f"{tally['unflagged'] / (tally['points'] - tally['flagged']):.1%}",
        f"{error:.2g}°, {stated:.2g}°",
        ", ".join(f"{share:.0%}" for share in covered),
    ]


def main() -> None:
    header = ["Board", "Phase errors", "Right within", "Targets right", "Right and trusted"]
    header += ["Points wrong", "Wrong, not `doubtful`", "`doubtful`", "Trusted points wrong"]
    header += ["RMS azimuth error, stated", "Within ±2σ"]
    report.publish("accuracy.md", "street", report.table(header, [row(*each) for each in STREETS]))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
