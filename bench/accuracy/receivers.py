"""Writes the tables of docs/accuracy.md on receivers as they are built."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

import hankelbit as hb
from bench import report
from tests.scenes.receivers import CASES, TRAFFIC, Build, Scene, Shares, Unit, run, solver

UNITS, SNAPSHOTS = 100, 10
THRESHOLD_UNITS = 20
PAGE = "accuracy.md"


def cells(shares: Shares) -> list[str]:
    # The coverage of a handful of right trials would say nothing.
    coverage = f"{shares.coverage:.0%}" if shares.right >= 0.05 else ""
    return [f"{shares.right:.1%}", f"{shares.wrong:.1%}", coverage]


def row(name: str, case: str, data: str = "bits", layout: str = "paper") -> list[str]:
    build, scene = CASES[case]
    plain, stated = (
        run(replace(build, layout=layout), scene, solver(data, told), UNITS, SNAPSHOTS)
        for told in (False, True)
    )
    return [name, *cells(plain), *cells(stated)]


def impairment_rows() -> Iterator[list[str]]:
    for case in CASES:
        yield row(case, case)
    yield row("All, a 5 × 8 line", "All", layout="5 × 8")
    yield row("All, a 6 × 8 plane", "All", layout="plane")
    yield row("All, four bits", "All", "intervals")
    yield row("All, unquantised", "All", "samples")
    yield row("Near field, unquantised", "Near field", "samples")


def threshold_error(build: Build, scene: Scene, snapshots: int) -> str:
    rng, squares = np.random.default_rng(0), []
    for unit in (Unit(build, rng) for _ in range(THRESHOLD_UNITS)):
        learnt = hb.calibrate_thresholds(unit.bits(unit.look(scene, snapshots)[1]))
        squares.append(np.mean(np.abs((learnt.thresholds - unit.actual) / unit.delta) ** 2) / 2)
    return f"{np.sqrt(np.mean(squares)):.1%}"


def threshold_rows() -> Iterator[list[str]]:
    offsets = CASES["Comparators"][0]
    traffic = {
        "Three targets": TRAFFIC,
        "One target": Scene(),
        "Two targets, whose level varies by 6 dB RMS": Scene((0, -6), level_db=6),
    }
    for name, scene in traffic.items():
        errors = [threshold_error(offsets, scene, snapshots) for snapshots in (300, 1000, 10_000)]
        others = (replace(offsets, gain_db=2), replace(offsets, comparisons=1), Build())
        yield [name, *errors, *(threshold_error(build, scene, 1000) for build in others)]


def main() -> None:
    header = ["Receiver", "Not stated: right", "wrong", "±2σ", "Stated: right", "wrong", "±2σ"]
    report.publish(PAGE, "receivers", report.table(header, impairment_rows()))
    header = ["Traffic", "300 snapshots", "1,000", "10,000"]
    header += ["Gain errors of 2 dB", "One comparison", "No offsets"]
    report.publish(PAGE, "thresholds", report.table(header, threshold_rows()))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
