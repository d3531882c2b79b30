"""Seeded frames that try the detector and the chain's warnings, each with its true targets."""

import warnings
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hankelbit.radar import Processor, Radar, simulate_frame
from tests.scenes.line import Array, Rng
from tests.scenes.street import CHIRPS

LOOPS, SAMPLES = 32, 128
RADAR = Radar("awr1843", replace(CHIRPS, n_loops=LOOPS, n_samples=SAMPLES))
TIME = np.linspace(-0.5, 0.5, 3 * LOOPS).reshape(LOOPS, 3, 1, 1)


class Scene(NamedTuple):
    targets: Array  # rows of Doppler bin, range bin, azimuth and dB over the noise of a cell
    echo: Array
    warning: str | None = None  # a part of the one that is due
    moving_only: bool = False


def echoes(targets: Array, rng: Rng) -> Array:
    doppler, distance, azimuth, level = np.reshape(targets, (-1, 4)).T
    velocity = doppler * RADAR.velocity_bin_mps
    range_m = distance * RADAR.range_bin_m - velocity * RADAR.coupling_s
    sizes = 10 ** (level / 20) * np.exp(2j * np.pi * rng.random(level.size))
    return simulate_frame(RADAR, range_m, velocity, azimuth, amplitudes=sizes)


def drawn(rng: Rng, count: int, doppler: tuple, distance: tuple, level: tuple) -> Array:
    return rng.uniform(*np.transpose([doppler, distance, (-50, 50), level]), (count, 4))


def phase_errors(rng: Rng, degrees: float) -> Array:
    return np.exp(1j * np.radians(degrees) * (rng.normal(size=(3, 1, 1)) + rng.normal(size=(4, 1))))


def crowd(rng: Rng) -> Scene:
    targets = drawn(rng, 24, (0, 0), (2.5, 5), (12, 45))
    targets[:, 1] = 6 + targets[:, 1].cumsum()
    return Scene(targets, echoes(targets, rng))


def dense_crowd(rng: Rng) -> Scene:
    targets = drawn(rng, 36, (0, 0), (2, 2.8), (35, 42))
    targets[:, 1] = 6 + targets[:, 1].cumsum()
    return Scene(targets, echoes(targets, rng))


def foliage(rng: Rng) -> Scene:
    """A trunk, and leaves at its range that move every way."""
    trunk = drawn(rng, 1, (0, 0), (30, 31), (45, 55))
    return Scene(trunk, echoes(np.vstack([trunk, drawn(rng, 60, (-2, 2), (29, 32), (5, 15))]), rng))


def shaking(rng: Rng) -> Scene:
    targets = drawn(rng, 1, (0, 0), (30, 31), (65, 75))
    shake = 10 ** rng.uniform(-2.4, -1.9) * np.sin(
        2 * np.pi * (rng.uniform(1.3, 2) * TIME + rng.random())
    )
    return Scene(targets, np.exp(1j * shake) * echoes(targets, rng))


def drift(rng: Rng) -> Scene:
    """A ridge of phase noise that rises steeply toward its echo."""
    targets = drawn(rng, 1, (3, 5), (30, 31), (55, 70))
    phase = rng.normal(0, 0.02, 3 * LOOPS).cumsum().reshape(TIME.shape)
    return Scene(targets, np.exp(1j * phase) * echoes(targets, rng))


def noisy_receiver(rng: Rng) -> Scene:
    """Dead, with more noise than the others."""
    targets = drawn(rng, 2, (-8, 8), (10, 100), (22, 28))
    echo = echoes(targets, rng)
    echo[:, :, rng.integers(4)] = rng.normal(0, 60, (LOOPS, 3, SAMPLES, 2)) @ [1, 1j]
    return Scene(targets, echo, "no signal")


def clutter(rng: Rng) -> Scene:
    return Scene(np.empty((0, 4)), echoes(drawn(rng, 300, (0, 0), (10, 100), (0, 25)), rng))


def walker(rng: Rng) -> Scene:
    targets = np.vstack(
        [drawn(rng, 1, (0, 0), (30, 31), (35, 60)), drawn(rng, 1, (0.5, 2.5), (30, 31), (15, 30))]
    )
    if rng.random() < 0.5:
        targets[1, 2] = targets[0, 2]
    return Scene(targets, echoes(targets, rng))


def fading(rng: Rng) -> Scene:
    targets = drawn(rng, 1, (0, 0), (30, 31), (40, 70))
    wobble = rng.normal(size=(3, 2)) @ [1, 1j] * 10 ** rng.uniform(-2.5, -0.7)
    gain = 1 + np.exp(2j * np.pi * TIME[..., None] * rng.uniform(-2, 2, 3)) @ wobble
    moving_only = bool(rng.random() < 0.5)
    return Scene(targets[: int(not moving_only)], gain * echoes(targets, rng), None, moving_only)


def warming(rng: Rng) -> Scene:
    """A static echo whose phase drifts during the frame, by a different amount in each receiver."""
    targets = drawn(rng, 1, (0, 0), (30, 31), (50, 70))
    radians = rng.uniform(-0.6, 0.6) + 10 ** rng.uniform(-2, -0.7) * rng.normal(size=(4, 1))
    echo = np.exp(1j * radians * TIME) * echoes(targets, rng)
    moving_only = bool(rng.random() < 0.5)
    return Scene(targets[: int(not moving_only)], echo, None, moving_only)


def ridge(rng: Rng) -> Scene:
    targets = np.vstack(
        [drawn(rng, 1, (3, 5), (30, 31), (55, 70)), drawn(rng, 1, (-12, -8), (30, 31), (30, 50))]
    )
    jitter = rng.normal(0, 0.02, TIME.shape)
    jitter += rng.integers(2) * jitter.ravel().cumsum().reshape(TIME.shape) / 3
    return Scene(targets, np.exp(1j * jitter) * echoes(targets, rng))


def images(rng: Rng) -> Scene:
    targets = drawn(rng, 3, (-3, 3), (6, 7), (45, 60))
    targets[1, 1] += 8
    targets[2] = (
        -targets[1, 0],
        SAMPLES - targets[1, 1],
        targets[2, 2],
        targets[1, 3] - rng.uniform(5, 30),
    )
    echo = echoes(targets, rng) * phase_errors(rng, 5)
    return Scene(targets, echo + rng.normal(0, 0.015, (4, 1, 2)) @ [1, 1j] * echo.conj())


def one_cell(rng: Rng) -> Scene:
    """Two targets, of which one may be faint, near the other, or off the cell's peak."""
    targets = drawn(rng, 2, (4, 5.2), (30, 31.5), (15, 35))
    return Scene(targets, echoes(targets, rng) * phase_errors(rng, 3))


def neighbour(rng: Rng) -> Scene:
    """A weaker target about two range bins behind another, where it seldom has its own peak."""
    targets = drawn(rng, 2, (0, 0), (30, 31), (35, 40))
    targets[1, 1] = targets[0, 1] + rng.uniform(1.5, 2.3)
    targets[1, 3] -= rng.uniform(3, 10)
    return Scene(targets, echoes(targets, rng))


def cluster(rng: Rng) -> Scene:
    """Eight targets within four bins of range and Doppler, which leak into each other's cells."""
    targets = drawn(rng, 8, (4, 8), (30, 34), (30, 40))
    return Scene(targets, echoes(targets, rng) * phase_errors(rng, 3))


def dead_receiver(rng: Rng) -> Scene:
    targets, dead = drawn(rng, 3, (-8, 8), (10, 100), (15, 40)), rng.random() < 0.7
    targets[1, :2] = targets[0, :2]
    echo = echoes(targets, rng)
    echo[:, :, rng.integers(4)] *= rng.uniform(0, 0.1) if dead else 1
    return Scene(targets, echo, "no signal" if dead else None)


def firing_order(rng: Rng) -> Scene:
    targets, wrong = drawn(rng, 3, (-3, 3), (10, 100), (15, 40)), rng.random() < 0.5
    echo = echoes(targets, rng) * phase_errors(rng, 20)
    return Scene(targets, echo[:, ::-1] if wrong else echo, "firing order" if wrong else None)


KINDS: dict[str, Callable[[Rng], Scene]] = {
    "crowd": crowd,
    "dense crowd": dense_crowd,
    "foliage": foliage,
    "shaking": shaking,
    "drift": drift,
    "noisy receiver": noisy_receiver,
    "clutter": clutter,
    "walker": walker,
    "fading": fading,
    "warming": warming,
    "ridge": ridge,
    "images": images,
    "one cell": one_cell,
    "neighbour": neighbour,
    "cluster": cluster,
    "dead receiver": dead_receiver,
    "firing order": firing_order,
}


def frames(kind: str, seeds: Iterable[int]) -> list[Scene]:
    """With noise of power 1 in each cell."""
    scenes = []
    for rng in map(np.random.default_rng, seeds):
        scene = KINDS[kind](rng)
        noise = rng.normal(0, np.sqrt(LOOPS * SAMPLES / 4.5), (*RADAR.frame_shape, 2)) @ [1, 1j]
        scenes.append(scene._replace(echo=(scene.echo + noise).astype(np.complex64)))
    return scenes


def score(scenes: list[Scene]) -> Counter:
    """Targets without a trusted point, trusted points without a target, and wrong warnings."""
    tally = Counter(missed=0, strays=0, warnings=0)
    for scene in scenes:
        tally["targets"] += len(scene.targets)
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            try:
                points = Processor(RADAR, moving_only=scene.moving_only)(scene.echo)
            except ValueError:  # nearly all channels were taken for dead
                tally.update(missed=len(scene.targets), warnings=1)
                continue
        told = " ".join(str(each.message) for each in said)
        tally["warnings"] += scene.warning not in told if scene.warning else bool(told)
        if scene.warning == "firing order":
            continue
        points = points[~points["doubtful"]]
        velocity = points["velocity_mps"]
        distance = (points["range_m"] + velocity * RADAR.coupling_s) / RADAR.range_bin_m
        found = np.column_stack(
            [velocity / RADAR.velocity_bin_mps, distance, points["azimuth_deg"]]
        )
        near = (np.abs(found[:, None] - scene.targets[:, :3]) < [0.7, 0.7, 6]).all(axis=-1)
        tally["missed"] += np.count_nonzero(~near.any(axis=0))
        strays = max(len(points) - np.count_nonzero(near.any(axis=0)), 0)
        tally.update(strays=strays, frames_with_strays=int(strays > 0))
    return tally
