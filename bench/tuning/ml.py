"""Writes the tables of bench/tuning/ml.md: what happens when each constant of "ml" is moved."""

import subprocess
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bench import report
from bench.native import compiled

TRIALS = 200
PAGE = report.BENCH / "tuning/ml.md"
# For each constant, a lower and a higher value, or the value that turns its rule off.
TRIED = {
    "scan.phase_step": (0.3, 1.3),
    "scan.out_of_view_weight": (0.01, 1),
    "scan.candidate_share": (0.999,),
    "quick.coarsest": (0, 10),
    "quick.phase_step": (2,),
    "quick.candidate_share": (0.999,),
    "quick.crowd_slack": (0,),
    "quick.crowd_share": (1,),
    "quick.ghost": (0, 4),
    "quick.noise_damping": (0, 3),
    "quick.first_noise": (0, 1),
    "quick.tolerance": (0.05, 20),
    "quick.evidence": (0, 6),
    "quick.quiet_share": (0.4, 0.8),
    "quick.split_share": (100,),
    "noise_floor_per_cell": (0.02, 0.15),
    "prior_power": (1, 1e4),
    "flip_density": (1e-9, 0.01),
    "search_tolerance": (0.05, 5),
    "final_tolerance": (1e-4, 5),
    "spare_tones": (0,),
    "min_channel_share": (0.3, 1),
    "max_inflation_if_given": (1, 1000),
    "lookahead": (1, 3),
    "lookahead_share": (0.45, 0.8),
    "conclusive_snr": (1, 1e9),
    "credible_snr": (0.5, 1e9),
    "quiet_share": (0, 100),
    "rough_tolerance": (0.5, 20),
    "floor_share": (0, 0.9),
    "restarts_if_given": (0,),
    "mismatch": (0, 0.2),
    "unexplained_level": (0.5, 50),
    "unexplained_share": (0.7,),
    "joint_share": (0.3, 1),
    "restarts_if_unexplained": (0,),
    "spread_restarts": (0,),
}


class Result(NamedTuple):
    right: float
    wrong: float
    over_stated: float
    error: float
    evaluations: float


def lines(*command: object) -> list[list[str]]:
    output = subprocess.check_output(list(map(str, command)), text=True)
    return [[cell.strip() for cell in line.split("\t")] for line in output.splitlines()]


def run(program: str, *changes: str) -> dict[str, Result]:
    return {name: Result(*map(float, cells)) for name, *cells in lines(program, TRIALS, *changes)}


def effects(default: dict[str, Result], moved: dict[str, Result]) -> list[str]:
    """The scenes that lose or gain most in right answers, and change most in error and in work."""

    def ratio(field: str) -> str:
        pairs = {
            name: (getattr(default[name], field), getattr(moved[name], field)) for name in moved
        }
        ratios = {name: after / before for name, (before, after) in pairs.items() if before * after}
        name = max(ratios, key=lambda name: abs(np.log(ratios[name])))
        return f"{ratios[name]:.2f}× ({name})" if abs(ratios[name] - 1) >= 0.03 else ""

    points = {name: 100 * (moved[name].right - default[name].right) for name in moved}
    extremes = ((min(points, key=points.get), -1), (max(points, key=points.get), 1))
    shares = [f"{points[n]:+.1f} ({n})" if sign * points[n] > 0.99 else "" for n, sign in extremes]
    return [*shares, ratio("error"), ratio("evaluations")]


def moved_rows(program: str, default: dict[str, Result]) -> Iterator[list[object]]:
    for name, value in lines(program):
        for tried in TRIED[name]:
            moved = run(program, f"{name}={tried}")
            yield [f"`{name}`", f"{value} → {tried:g}", *effects(default, moved)]


def main() -> None:
    with compiled("tuning/ml.cpp") as program:
        default = run(program)
        rows = [
            [name, f"{r.right:.1%}", f"{r.wrong:.1%}", r.over_stated or "", round(r.evaluations)]
            for name, r in default.items()
        ]
        header = ["Scene", "Right", "With a wrong target", "Error ÷ stated", "Evaluations"]
        report.publish(PAGE, "scenes", report.table(header, rows))
        header = ["Constant", "Change", "Worst loss", "Best gain", "Error", "Evaluations"]
        report.publish(PAGE, "effects", report.table(header, moved_rows(program, default)))


if __name__ == "__main__":
    main()
