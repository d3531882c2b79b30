"""Writes the tables of docs/accuracy.md on coarse hardware."""

from collections.abc import Iterator

from threadpoolctl import threadpool_limits

import hankelbit as hb
from bench import report
from tests.scenes.coarse import comparators, run, signs_with_exact, unquantised
from tests.scenes.line import OTHER_ARRAYS, PAPER

TRIALS = 1000
PAGE = "accuracy.md"
OTHER = OTHER_ARRAYS["5 × 8"]


def width_rows() -> Iterator[list[object]]:
    for comparisons, targets in ((1, 3), (2, 5), (4, 8), (8, 12)):
        shares = [
            run(targets, comparators(comparisons, delta, dither), TRIALS, array).right
            for delta, dither, array in (
                (None, "stratified", PAPER),
                ("auto", "stratified", PAPER),
                ("auto", "uniform", PAPER),
                ("auto", "stratified", OTHER),
            )
        ]
        yield [comparisons, targets, *(f"{share:.1%}" for share in shares)]


def exact_table() -> str:
    counts = (0, 2, 6, 12)
    shares = (f"{run(3, signs_with_exact(count), TRIALS).right:.1%}" for count in counts)
    return report.table(["Exact channels", *map(str, counts)], [["Three targets found", *shares]])


def noise_rows() -> Iterator[list[object]]:
    pair, four = hb.LinearArray([0, 1]), hb.LinearArray(range(4))
    cases = {
        "12 targets, 8 comparisons": (12, comparators(8), {}),
        '12 targets, 8 comparisons, `delta="auto"`': (12, comparators(8, "auto"), {}),
        "12 targets, 44 comparisons": (12, comparators(44), {}),
        "24 targets, 8 comparisons": (24, comparators(8), {}),
        "24 targets, 44 comparisons": (24, comparators(44), {}),
        "Noise alone, 8 comparisons": (0, comparators(8), {}),
        "2 targets, −15 dB of mismatch, 44 comparisons": (2, comparators(44), {"mismatch_db": -15}),
        "1 target on 4 elements, −15 dB of mismatch": (
            1,
            unquantised,
            {"array": four, "mismatch_db": -15},
        ),
        "1 target on 2 elements": (1, unquantised, {"array": pair}),
        "1 target on 2 elements, 8 comparisons": (1, comparators(8), {"array": pair}),
    }
    for name, (targets, convert, options) in cases.items():
        blind, known = (
            run(targets, convert, TRIALS, noise_known=k, **options) for k in (False, True)
        )
        shares = (
            blind.right,
            blind.wrong,
            known.right,
            known.wrong,
            known.too_few,
            known.unexplained,
        )
        yield [name, *(f"{share:.1%}" for share in shares)]


def main() -> None:
    header = ["Comparisons", "Targets", "Default width", '`"auto"`', '`"auto"`, uniform dither']
    report.publish(PAGE, "width", report.table([*header, '`"auto"`, a 5 × 8 array'], width_rows()))
    report.publish(PAGE, "exact", exact_table())
    header = [
        "Scene",
        "Noise unknown: right",
        "wrong",
        "Known: right",
        "wrong",
        "of those, too few",
    ]
    report.publish(PAGE, "noise", report.table([*header, '`"unexplained"`'], noise_rows()))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
