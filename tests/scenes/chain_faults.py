"""Hard scenes for the radar chain, and the counts of missed, stray and doubtful points in each."""

import warnings
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

from hankelbit.radar import Radar
from tests.scenes import indoor
from tests.scenes.street import CASCADE, SINGLE_CHIP

SMALL = replace(
    SINGLE_CHIP, radar=Radar("awr1843", replace(SINGLE_CHIP.radar.waveform, n_loops=16))
)
STREETS = {
    "faint street": replace(SMALL, phase_error_deg=5, lowest_snr_db=6, tolerance=(0.1, 0.4, 6, 15)),
    "20° street": replace(SMALL, phase_error_deg=20, tolerance=(0.1, 0.4, 8, 30)),
    "wall": replace(SMALL, wall=True),
    "road": replace(CASCADE, road=True, tolerance=(0.1, 0.25, 0.5, 3)),
}


def draw(scene: str, seeds: Iterable[int]) -> list:
    """One frame for each seed, of a scene in STREETS or in indoor.KINDS."""
    if scene in STREETS:
        return [STREETS[scene].draw(seed) for seed in seeds]
    return indoor.frames(scene, seeds)


def count_faults(scene: str, frames: list) -> Counter:
    """Runs the chain on frames from draw(), and counts their targets and each kind of fault."""
    if scene not in STREETS:
        return indoor.score(frames)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        tally = STREETS[scene].score(frames)
    return Counter(
        targets=tally["targets"],
        missed=tally["targets"] - tally["found"],
        untrusted=tally["targets"] - tally["trusted"],
        strays=tally["unflagged"],
        doubtful=tally["flagged"],
    )
