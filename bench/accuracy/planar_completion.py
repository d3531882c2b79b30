"""Measures the Hankel methods on planar arrays, and writes their table in docs/accuracy.md."""

import argparse
from collections.abc import Iterator

import numpy as np

from bench import report
from tests.scenes.planar_completion import ARRAYS, recovery_error, two_targets


def rows(trials: int) -> Iterator[list[str]]:
    for name, array in ARRAYS.items():
        label = "{}, on {} × {}".format(name, *array.aperture)
        for method in ("iht", "interval_svt", "svt"):
            outcome = two_targets(array, method, trials)
            shares = f"{outcome.found:.1%}", f"{outcome.coverage:.1%}"
            yield [label, method, *shares, f"{outcome.worst:.1f}σ"]


def recovery_rows(trials: int) -> Iterator[list[str]]:
    for label, n_targets in (("not given", None), ("given", 5)):
        errors = np.array([recovery_error(seed, n_targets) for seed in range(trials)])
        yield [
            label,
            f"{np.mean(errors < 1e-5):.1%}",
            f"{np.median(errors):.0e}",
            f"{errors.max():.0e}",
        ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=400)
    trials = parser.parse_args().trials
    header = ["Array", "Method", "Both found", "Within ±2σ", "Worst error"]
    recovery = ["Exact recovery, number", "Within 1e-5", "Median error", "Worst error"]
    tables = report.table(header, rows(trials)), report.table(recovery, recovery_rows(trials))
    report.publish("accuracy.md", "planar-completion", "\n\n".join(tables))


if __name__ == "__main__":
    main()
