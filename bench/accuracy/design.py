"""Writes the tables and the figure of docs/design.md."""

import sys
import time
from collections.abc import Iterator
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import hankelbit as hb
from bench import report
from hankelbit import cli
from hankelbit._array import field_of_view, pattern
from tests.scenes.line import PAPER, Experiment, random_targets

TRIALS = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
SEEDS = 6
SEEDS_PER_SIZE = 3
PAGE = "design.md"
SIZES: list[tuple[int, int, Any, dict[str, Any]]] = [
    (3, 4, 32, {}),
    (4, 10, 200, {}),
    (12, 16, 512, {}),
    (6, 8, 152, {"min_gap": 4}),
    (6, 8, 152, {"field_of_view_deg": (-15, 15)}),
    (6, 8, (32, 16), {}),
    (12, 16, (64, 32), {}),
]


def designed(*sizes: Any, **options: Any) -> tuple[Any, float]:
    """The array, and the CPU seconds that it took."""
    start = time.process_time()
    tx, rx = hb.design_mimo(*sizes, **options)
    seconds = time.process_time() - start
    return (hb.LinearArray if tx.ndim == 1 else hb.PlanarArray).mimo(tx, rx), seconds


def found(array: hb.LinearArray, count: int, given: bool) -> float:
    """The share of scenes with the right count, and every target within 1/M in sin θ."""
    experiment = Experiment(random_targets(count), array, dither="stratified", comparisons=44)
    hits = 0
    for seed in range(TRIALS):
        angles, _, data = experiment.draw(seed)
        result = experiment.solve(data, count if given else None)
        if result.n_targets == count:
            errors = np.sin(np.radians(result.azimuth_deg)) - np.sin(np.radians(angles))
            hits += np.abs(errors).max() < 1 / array.aperture
    return hits / TRIALS


def seed_rows() -> Iterator[list[object]]:
    layouts = {f"seed {seed}": designed(6, 8, 152, rng=seed) for seed in range(SEEDS)}
    for name, (array, seconds) in ({"the paper's": (PAPER, 0)} | layouts).items():
        width, papers = (pattern.beamwidths_deg(a)[0] for a in (array, PAPER))
        yield [
            name,
            f"{seconds:.1f} s" if seconds else "",
            np.unique(array.positions).size,
            f"{pattern.peak_sidelobe_db(array, field_of_view.FULL_VIEW):.1f} dB",
            f"{width:.3f}°" + (f" ({width / papers - 1:+.0%})" if seconds else ""),
            *(f"{found(array, 12, given):.1%}" for given in (False, True)),
        ]


def size_rows() -> Iterator[list[object]]:
    for n_tx, n_rx, aperture, options in SIZES:
        view = field_of_view.checked_view(options.get("field_of_view_deg"))
        runs = [designed(n_tx, n_rx, aperture, rng=s, **options) for s in range(SEEDS_PER_SIZE)]
        lobes = [pattern.peak_sidelobe_db(array, view) for array, _ in runs]
        filled = pattern.beamwidths_deg(runs[0][0].filled())
        widths = np.divide([pattern.beamwidths_deg(array) for array, _ in runs], filled)
        yield [
            f"{n_tx} × {n_rx}",
            " × ".join(map(str, np.atleast_1d(aperture))),
            ", ".join(f"`{key}={value}`" for key, value in options.items()),
            f"{max(seconds for _, seconds in runs):.1f} s",
            f"{min(lobes):.1f} to {max(lobes):.1f} dB",
            f"{widths.max():.2f}",
        ]


def main() -> None:
    header = ["Layout", "CPU time", "Distinct positions", "Peak sidelobe", "Beamwidth"]
    table = report.table([*header, "Twelve found", "With the number given"], seed_rows())
    report.publish(PAGE, "seeds", f"{table}\n\n{TRIALS:,} scenes a figure. {report.machine()}")
    header = ["TX × RX", "Aperture", "Options", "CPU time", "Peak sidelobe", "Beam ÷ filled"]
    report.publish(PAGE, "sizes", report.table(header, size_rows()))
    cli.main(["design", "--plot", str(report.DOCS / "figures" / "design.png")])


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
