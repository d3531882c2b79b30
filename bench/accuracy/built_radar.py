"""Writes the table in docs/built-radar.md."""

from functools import partial
from typing import Any

import numpy as np

from bench import report
from hankelbit.radar import Board, Processor, Radar
from tests.scenes.built_radar import Unit, aside, fast, parked, radar_with, shared_cells, tally

FRAMES, SNR_DB, DEGREES = 50, 25, 1
EVEN = Board(tx=[0, 16, 32, 48], rx=[0, 3, 10, 21, 29, 34, 47, 53])
SCENES = {
    "at rest": parked,
    "fast": fast,
    "35° to 58°": aside,
    "two in a cell": partial(shared_cells, weaker_db=12),
}


def main() -> None:
    rng, rows = np.random.default_rng(0), []

    def add(
        name: str, unit: Unit, scenes: list[str], radar: Radar | None = None, **options: Any
    ) -> None:
        process = Processor(radar or unit.radar, check_health=False, **options)
        for scene in scenes:
            drawn = [SCENES[scene](unit.radar, rng) for _ in range(FRAMES)]
            counts = tally(process, unit, drawn, SNR_DB, rng, DEGREES)
            rows.append([name, scene, *counts])

    def calibrated(name: str, unit: Unit, scenes: list[str], radar: Radar | None = None) -> None:
        calibration = unit.calibration(radar or unit.radar, 3, rng)
        add(name, unit, scenes, radar, calibration=calibration)

    for name, board in {"Paper": "paper", "Cascade": "cascade", "Even": EVEN}.items():
        unit = Unit(radar_with(board, 0.3e9, samples=64), (0.05, 0), 60, ripple_deg=2)
        calibrated(f"{name}, offset not stated", unit, ["at rest", "fast"])
        calibrated(f"{name}, offset stated", unit, ["fast"], unit.stated())
    unit = Unit(radar_with(EVEN, 1e9, loops=32), (0.05, 0), 60, ripple_deg=2)
    calibrated("Even, not stated, 1 GHz and 32 loops", unit, ["fast"])
    unit = Unit(radar_with("paper", 4e9))
    add("Paper, 4 GHz", unit, ["35° to 58°", "fast", "two in a cell"])
    bits = {"quantize": "snapshot", "dither": "stratified", "comparisons": 8, "delta": "auto"}
    add("Paper, 4 GHz, 8 comparisons a snapshot", unit, ["35° to 58°"], **bits)
    unit = Unit(radar_with("paper", 1e9, samples=64), (0, 0), 60, ripple_deg=12)
    calibrated("Paper, 12° of ripple, a calibration", unit, ["two in a cell"])
    table = unit.table(np.arange(-60, 61, 4))
    add("Paper, 12° of ripple, a table", unit, ["two in a cell"], table=table)
    header = ["Radar", "Targets", "Found", "And trusted", "Wrong points", "Of those, trusted"]
    report.publish("built-radar.md", "built", report.table(header, rows))


if __name__ == "__main__":
    main()
