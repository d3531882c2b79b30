"""Writes the table of indirect paths in docs/explanations.md."""

from bench import report
from tests.scenes.multipath import CELLS, LAYOUTS, share_right

TRIALS = 400


def main() -> None:
    calls = {"plain": False, "`multipath`": True}
    header = ["Cell", *(f"{layout}, {call}" for layout in LAYOUTS for call in calls)]
    rows = []
    for name, cell in CELLS.items():
        drawn = [cell.bits(TRIALS, layout) for layout in LAYOUTS]
        shares = (share_right(*each, flag) for each in drawn for flag in calls.values())
        rows.append([name, *(f"{share:.1%}" for share in shares)])
    report.publish("explanations.md", "cells", report.table(header, rows))


if __name__ == "__main__":
    main()
