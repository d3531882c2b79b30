"""The share of snapshots that the quick search settles."""

import subprocess

from bench import report
from bench.native import compiled

TARGETS, SNRS_DB = (0, 1, 2, 4, 6, 8, 10), (0, 10, 20, 30)


def publish() -> None:
    with compiled("speed/quick_search.cpp") as program:

        def cell(targets: int, snr_db: int) -> str:
            printed = subprocess.check_output([program, str(targets), str(snr_db)])
            share, cost = map(float, printed.split())
            return f"{share:.0%} ({cost:.1f}×)"

        rows = [[f"{snr} dB", *(cell(targets, snr) for targets in TARGETS)] for snr in SNRS_DB]
    report.publish("speed.md", "settled", report.table(["Targets", *map(str, TARGETS)], rows))


if __name__ == "__main__":
    publish()
