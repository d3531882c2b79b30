"""Writes the tables of bench/tuning/chain.md: what moving each constant of the chain does.

With the names of constants as arguments, it measures only their rows again.
"""

import re
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import cache

from bench import report
from hankelbit.radar.tuning import TUNING
from tests.scenes import indoor, recordings
from tests.scenes.chain_faults import STREETS, count_faults, draw

PAGE = report.BENCH / "tuning/chain.md"
FRAMES = 40  # The seeds count from 0. The tests use others.
FAULTS = ("missed", "strays", "doubtful", "warnings")
# A lower and a higher value of each. One of them turns the rule off, where that can be done.
TRIED = {
    "crowd_margin": (0.5, 1e9),
    "prominence": (1, 1e9),
    "point_like": (5, 1e9),
    "crowd_depth": (30, 1e9),
    "ridge_depth": (1, 1e9),
    "ridge_slope": (1, 100),
    "slowest": (0, 1),
    "slowest_beside_static": (0, 1.5),
    "mover_misfit": (0.003, 1),
    "same_direction": (0, 1.1),
    "aligned_misfit": (0, 1),
    "aligned_slowest": (0, 2),
    "aligned_depth": (0, 0.01),
    "mismatch_db": (-45, -5),
    "mismatch_spread_db": (3, 100),
    "misfit_floor_share": (0, 3),
    "variance_freedom": (2, 1000),
    "outlier_cell_share": (0.0001, 1),
    "max_independent_cells": (0, 100),
    "path_penalty": (-2, 10),
    "pair_penalty": (-2, 1000),
    "pair_end_error": (0.05, 10),
    "max_pair_gain": (1, 1e9),
    "orphan_penalty": (0, 100),
    "mirror_odds": (0, 20),
    "invisible_penalty": (0, 100),
    "fold_penalty": (0, 8),
    "blind_fold_penalty": (0, 100),
    "rest_bins": (1e-6, 3),
    "walk_error": (0, 100),
    "image_rejection": (1, 1e9),
    "image_odds": (-10, 20),
    "prune_margin": (3, 100),
    "rough_tolerance": (0.03, 30),
    "polish_margin": (-100, 100),
    "max_folds": (1, 12),
    "pair_ends": (8, 256),
    "doubt_probability": (0.005, 0.99),
    "negligible_probability": (1e-6, 1),
    "same_place": (0.1, 1),
    "flank_bins": (0.5, 100),
    "flank_misfit": (0, 0.03),
    "max_tone_ratio": (1.5, 1e9),
    "stack_bins": (0, 5),
    "stack_width": (0.2, 3),
    "min_explained": (0, 0.9),
    "crosstalk": (1e-4, 0.1),
    "silent_noise": (0, 30),
    "dead_penalty": (-20, 100),
    "phase_error": (0.01, 3),
    "phase_penalty": (0, 100),
    "settings_penalty": (0, 20),
}


@cache
def frames_of(scene: str) -> list:
    count = FRAMES // 5 if scene == "road" else 2 * FRAMES if scene in STREETS else FRAMES
    return draw(scene, range(count))


def faults_in(scene: str) -> dict[str, int]:
    if not scene.startswith("measured"):
        return count_faults(scene, frames_of(scene))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if scene == "measured room":
            return {"strays": recordings.trusted_in_room()[0]}
        false, true = recordings.walker_trials(18)
    return {"missed": 18 - true, "strays": false}


def faults() -> dict[tuple[str, str], int]:
    return {
        (scene, kind): int(count)
        for scene in (*STREETS, "measured walkers", "measured room", *indoor.KINDS)
        for kind, count in faults_in(scene).items()
        if kind in FAULTS
    }


def faults_with(name: str, value: float) -> dict[tuple[str, str], int]:
    usual = getattr(TUNING, name)
    setattr(TUNING, name, value)
    try:
        return faults()
    finally:
        setattr(TUNING, name, usual)


def changes(usual: dict, moved: dict, most: int = 4) -> str:
    """The largest, against the square root of the count."""
    size = {key: abs(moved[key] - n) / (moved[key] + n + 1) ** 0.5 for key, n in usual.items()}
    keys = [key for key in sorted(size, key=size.get, reverse=True)[:most] if size[key] > 0.7]
    return "; ".join(f"{' '.join(k)} {usual[k]} → {moved[k]}" for k in keys) or "next to none"


def main(chosen: list[str]) -> None:
    names = {name for name in dir(TUNING) if not name.startswith("_")}
    if names != set(TRIED):
        raise ValueError(f"TRIED and the core's constants differ in {names ^ set(TRIED)}")
    usual = faults()
    scenes = dict.fromkeys(scene for scene, _ in usual)
    rows = [[scene, *(usual.get((scene, kind), "") for kind in FAULTS)] for scene in scenes]
    report.publish(PAGE, "scenes", report.table(["Scene", *map(str.title, FAULTS)], rows))
    moves = [(name, value) for name in chosen or TRIED for value in TRIED[name]]
    with ProcessPoolExecutor(2) as pool:
        moved = pool.map(faults_with, *zip(*moves, strict=True))
        earlier = re.findall(r"^\| `(\w+)` \| \S+ \| (\S+) \| (.*) \|$", PAGE.read_text(), re.M)
        effects = {(name, float(value)): effect for name, value, effect in earlier}
        effects |= {move: changes(usual, each) for move, each in zip(moves, moved, strict=True)}
    rows = [
        [f"`{name}`", f"{getattr(TUNING, name):g}", f"{value:g}", effects.get((name, value), "")]
        for name, values in TRIED.items()
        for value in values
    ]
    report.publish(PAGE, "effects", report.table(["Constant", "Value", "Moved to", "Effect"], rows))


if __name__ == "__main__":
    from threadpoolctl import threadpool_limits  # which the tests do not install

    with threadpool_limits(1):
        main(sys.argv[1:])
