"""Writes the tables of docs/accuracy.md for "ml" on planar arrays and off the grid."""

from collections.abc import Iterator

import numpy as np
from threadpoolctl import threadpool_limits

from bench import report
from tests.scenes import recordings
from tests.scenes.planar import DESIGN, SECOND, PlanarExperiment, scattered

TRIALS = 400
PAGE = "accuracy.md"


def experiments() -> Iterator[tuple[str, PlanarExperiment]]:
    for name, array in (("6 × 8", DESIGN), ("5 × 9", SECOND)):
        for count, comparisons in ((0, 8), (2, 44), (5, 8), (8, 8)):
            yield name, PlanarExperiment(array, count, comparisons)
    for seed in (0, 1):
        yield f"scattered {seed + 1}", PlanarExperiment(scattered(seed), 3, 44)
    yield "scattered 1", PlanarExperiment(scattered(0), 3, 8)


def simulated_rows() -> Iterator[list[object]]:
    for name, experiment in experiments():
        outcome = experiment.run(TRIALS)
        errors = [
            f"{outcome.missed:.1%}",
            ", ".join(f"{ratio:.2f}" for ratio in outcome.over_bound),
            ", ".join(f"{share:.1%}" for share in outcome.coverage),
        ]
        shown = errors if experiment.count else [""] * len(errors)
        yield [name, experiment.count, experiment.comparisons, f"{outcome.right:.1%}", *shown]


def measured_rows() -> Iterator[list[object]]:
    for range_bin, reference in recordings.CELL_REFERENCES.items():
        errors = np.abs(recordings.cascade_errors(range_bin, TRIALS))
        pairs = (reference, np.sqrt(np.mean(errors**2, axis=0)), errors.max(axis=0))
        yield [range_bin, *(", ".join(f"{angle:.2f}°" for angle in pair) for pair in pairs)]


def main() -> None:
    header = ["Array", "Targets", "Comparisons", "Just those", "One missed", "Error ÷ bound"]
    report.publish(PAGE, "planar", report.table([*header, "Within ±2σ"], simulated_rows()))
    if recordings.FOLDER.is_dir():
        header = ["Range bin", "Reference", "RMS difference", "Largest difference"]
        report.publish(PAGE, "planar-measured", report.table(header, measured_rows()))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
