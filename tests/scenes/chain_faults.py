"""Hard scenes for the radar chain, and the counts of missed, stray and doubtful points in each."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache

from hankelbit.radar import Radar
from hankelbit.radar.tuning import TUNING
from tests.scenes import indoor as indoor_scenes
from tests.scenes import recordings
from tests.scenes.street import CASCADE, SINGLE_CHIP

FRAMES = 40
SMALL = replace(
    SINGLE_CHIP, radar=Radar("awr1843", replace(SINGLE_CHIP.radar.waveform, n_loops=16))
)
STREETS = {
    "faint street": replace(SMALL, phase_error_deg=5, lowest_snr_db=6, tolerance=(0.1, 0.4, 6, 15)),
    "20° street": replace(SMALL, phase_error_deg=20, tolerance=(0.1, 0.4, 8, 30)),
    "wall": replace(SMALL, wall=True),
    "road": replace(CASCADE, road=True, tolerance=(0.1, 0.25, 0.5, 3)),
}


@cache
def drawn(scene: str) -> list:
    if scene not in STREETS:
        return indoor_scenes.frames(scene, FRAMES)
    street = STREETS[scene]
    return [street.draw(seed) for seed in range(FRAMES // 5 if street.road else 2 * FRAMES)]


def faults_in(scene: str) -> dict[str, int]:
    if scene in indoor_scenes.KINDS:
        return indoor_scenes.score(drawn(scene))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if scene == "measured room":
            return {"strays": recordings.trusted_in_room()[0]}
        if scene == "measured walkers":
            false, true = recordings.walker_trials(18)
            return {"missed": 18 - true, "strays": false}
        tally = STREETS[scene].score(drawn(scene))
    missed = tally["targets"] - tally["found"]
    return {"missed": missed, "strays": tally["unflagged"], "doubtful": tally["flagged"]}


def faults() -> dict[tuple[str, str], int]:
    scenes = [*STREETS, "measured walkers", "measured room", *indoor_scenes.KINDS]
    return {(scene, kind): int(n) for scene in scenes for kind, n in faults_in(scene).items()}


@contextmanager
def moved_to(name: str, value: float) -> Iterator[None]:
    usual = getattr(TUNING, name)
    setattr(TUNING, name, value)
    try:
        yield
    finally:
        setattr(TUNING, name, usual)
