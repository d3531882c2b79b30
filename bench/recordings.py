"""Measured cascade snapshots, thinned at random and quantised to one bit."""

import os
from pathlib import Path

import numpy as np

import hankelbit as hb
from hankelbit.io import read_snapshots
from scenes import Array, Rng

FOLDER = Path(os.environ.get("HANKELBIT_DATA", Path(__file__).resolve().parents[2] / "shared/data"))
FULL = hb.LinearArray(range(86))


def snapshots() -> dict[str, tuple[Array, list[float]]]:
    """Each with its reference angles: a least-squares fit to all channels at full precision."""
    room = read_snapshots(FOLDER / "cascade_room_ula86.npz", 86)
    return {
        "two reflectors": (read_snapshots(FOLDER / "cascade_two_reflectors.mat", 86), [0.0, 7.0]),
        "room, 4.99 m": (room[84], [0.0]),
        "room, 2.67 m": (room[45], [-28.35]),
        "room, 6.53 m": (room[110], [9.56]),
    }


def thinning(rng: Rng) -> Array:
    """36 of the 86 channels, both ends among them."""
    return np.sort(np.r_[0, 85, 1 + rng.choice(84, 34, replace=False)])


def score(
    x: Array, reference: list[float], trials: int, method: str = "ml", given: bool = True
) -> tuple[float, float]:
    """The share whose strongest targets are within 0.4°, and the mean number of others."""
    hits, others = [], []
    for seed in range(trials):
        rng = np.random.default_rng(seed)
        keep = thinning(rng)
        bits = hb.quantize(x[keep], FULL.select(keep), rng=rng)
        result = hb.estimate(bits, len(reference) if given else None, method)
        top = np.sort(result.azimuth_deg[np.argsort(-np.abs(result.amplitudes))[: len(reference)]])
        hits.append(top.size == len(reference) and np.abs(top - reference).max() < 0.4)
        others.append(result.n_targets - top.size)
    return float(np.mean(hits)), float(np.mean(others))
