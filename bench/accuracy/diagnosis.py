"""How often a wrong setting is named rightly, and how often a right one is doubted.

python -m bench.accuracy.diagnosis [scenes]
"""

import sys
from collections import Counter, defaultdict

import numpy as np

from bench.report import publish, table
from tests.scenes import recordings
from tests.scenes.settings import LAYOUTS, RADARS, Trial, healthy, mistakes, scene


def outcome(trial: Trial, remedy: str) -> str:
    said = trial.warnings()
    if not said:
        return "silent"
    return "named" if len(said) == 1 and remedy in said[0] else "other"


def main(scenes: int) -> None:
    false, found = defaultdict(Counter), defaultdict(Counter)
    for seed in range(scenes):
        rng, radar = np.random.default_rng(seed), RADARS[seed % len(RADARS)]
        layout = LAYOUTS[rng.integers(len(LAYOUTS))]
        for name, frame in healthy(radar, rng):
            false[name][bool(Trial(frame, radar, layout, layout).warnings())] += 1
        for kind, errors in (("room", 0), ("room", 20), ("street", 0)):
            for name, *trial in mistakes(scene(radar, kind, rng, errors), radar, rng):
                found[name, kind, errors][outcome(*trial)] += 1
    if recordings.FOLDER.is_dir():
        frame, radar = recordings.single_chip_frame(), recordings.SINGLE_CHIP
        for seed, layout in enumerate(LAYOUTS):
            false["Measured frame"][bool(Trial(frame, radar, layout, layout).warnings())] += 1
            for name, *trial in mistakes(frame, radar, np.random.default_rng(seed)):
                found[name, "measured", 0][outcome(*trial)] += 1

    def cell(tally: Counter) -> str:
        other = f" ({tally['other']})" if tally["other"] else ""
        return f"{tally['named']} of {tally.total()}{other}" if tally else ""

    columns = (("room", 0), ("room", 20), ("street", 0), ("measured", 0))
    names = sorted({key[0] for key in found})
    rows = [
        [name, *(cell(found[name, kind, errors]) for kind, errors in columns)] for name in names
    ]
    header = ["Mistake", "Room", "Room, 20° phase errors", "Street", "Measured frame"]
    publish("troubleshooting.md", "named", table(header, rows))
    rows = [[name, f"{tally[True]} of {tally.total()}"] for name, tally in false.items()]
    publish("troubleshooting.md", "false", table(["Right settings", "Warned"], rows))


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 32)
