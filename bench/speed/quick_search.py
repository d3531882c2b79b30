"""The quick search beside an earlier release, and the share of snapshots that it settles."""

import subprocess
import tempfile
from pathlib import Path

from bench import report
from bench.native import HERE, compiled

PAGE, RELEASE, ROUNDS = "speed.md", "d9fae24", 25
WORK = {
    "The paper's line, one call": "call line",
    "The paper's line, a batch": "batch line",
    "The 6 × 8 plane, one call": "call plane",
    "The 6 × 8 plane, a batch": "batch plane",
    "41 antennas scattered on a plane, a batch": "batch scattered",
}
TARGETS, SNRS_DB = (0, 1, 2, 4, 6, 8, 10), (0, 10, 20, 30)


def numbers(program: str, arguments: str) -> list[float]:
    return list(map(float, subprocess.check_output([program, *arguments.split()]).split()))


def release_table(program: str, earlier: str) -> str:
    rows = []
    for name, work in WORK.items():
        turns = [[numbers(p, f"{work} 2 20")[0] for p in (earlier, program)] for _ in range(ROUNDS)]
        before, now = map(min, zip(*turns, strict=True))
        rows.append([name, f"{before:.3g} µs", f"{now:.3g} µs", f"{now / before:.2f}×"])
    return report.table(["Two targets", f"Release {RELEASE}", "Now", "Ratio"], rows)


def settled_table(program: str) -> str:
    def cell(targets: int, snr_db: int) -> str:
        share, cost = numbers(program, f"settled line {targets} {snr_db}")
        return f"{share:.0%} ({cost:.1f}×)"

    rows = [[f"{snr} dB", *(cell(targets, snr) for targets in TARGETS)] for snr in SNRS_DB]
    return report.table(["Targets", *map(str, TARGETS)], rows)


def publish() -> None:
    with tempfile.TemporaryDirectory() as folder, compiled("speed/quick_search.cpp") as program:
        archive = subprocess.check_output(["git", "archive", RELEASE, "cpp"], cwd=HERE.parent)
        subprocess.run(["tar", "-xC", folder], input=archive, check=True)
        with compiled("speed/quick_search.cpp", Path(folder)) as earlier:
            report.publish(PAGE, "release", release_table(program, earlier))
        report.publish(PAGE, "settled", settled_table(program))


if __name__ == "__main__":
    publish()
