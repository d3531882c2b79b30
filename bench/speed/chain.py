"""The radar chain's time and memory, for bench/speed/tables.py."""

import tempfile
import warnings
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

import numpy as np
from scipy import fft

import hankelbit as hb
from bench import report
from bench.peers import chain as chain_peers
from bench.timing import duration, in_new_process, race, resident_bytes
from hankelbit import io
from hankelbit.geometry import direction_cosines
from hankelbit.radar import Processor, Radar, simulate_frame
from tests.scenes import recordings
from tests.scenes.line import Array
from tests.scenes.street import CHIRPS

RADAR = Radar("awr1843", replace(CHIRPS, n_loops=128, tx_order=(0, 1, 2)))
FRAMES = 10
TARGETS = 20
PAGE = "speed.md"


def scene(seed: int, folds: int = 1) -> tuple[Array, Array]:
    """The true range, velocity, azimuth and elevation as ``(4, targets)``, and the ADC words."""
    rng = np.random.default_rng(seed)
    limits = [[0.5], [0.95 * folds * RADAR.max_velocity_mps], [55], [15]]
    truth = rng.uniform(-1, 1, (4, TARGETS)) * limits
    truth[0] += np.linspace(4, 36, TARGETS)
    frame = simulate_frame(
        RADAR, *truth[:3], -16.6, elevation_deg=truth[3], rng=rng
    )  # 25 dB a cell
    pairs = 100 * frame.reshape(-1, 2)
    return truth, np.hstack([pairs.real, pairs.imag]).round().astype("<i2").ravel()


def errors(truths: list[Array], found: list[Array]) -> list[str]:
    """Scores points in the peers' format. A point finds a target within one bin and 10° of it."""
    differences, others = [], 0
    for truth, points in zip(truths, found, strict=True):
        distance = (truth[0] + truth[1] * RADAR.coupling_s) / RADAR.range_bin_m
        places = np.column_stack([distance, truth[1] / RADAR.velocity_bin_mps])
        elevation = np.arcsin(points[:, 3])
        azimuth = np.arcsin(np.clip(points[:, 2] / np.cos(elevation), -1, 1))
        off = np.degrees([azimuth, elevation]).T - truth[2:].T[:, None]
        close = (np.abs(points[:, :2] - places[:, None]) < 1).all(-1) & (np.abs(off) < 10).all(-1)
        hit = close.any(axis=1)
        differences.append(off[hit, close[hit].argmax(axis=1)])
        others += len(points) - hit.sum()
    matched = np.concatenate(differences)
    rms = ", ".join(f"{value:.2f}°" for value in np.sqrt(np.mean(matched**2, axis=0)))
    return [f"{len(matched) / (TARGETS * len(truths)):.1%}", str(others), rms]


def as_a_peers(points: Array) -> Array:
    distance = (points["range_m"] + points["velocity_mps"] * RADAR.coupling_s) / RADAR.range_bin_m
    cosines = direction_cosines(points["azimuth_deg"], points["elevation_deg"])
    return np.column_stack([distance, points["velocity_mps"] / RADAR.velocity_bin_mps, *cosines])


def time_rows(folder: Path) -> Iterator[list[str]]:
    truths, captures = {}, {}
    for folds in (1, 3):
        truths[folds], words = zip(*(scene(seed, folds) for seed in range(FRAMES)), strict=True)
        np.concatenate(words).tofile(folder / f"{folds}.bin")
        captures[folds] = io.open_capture(folder / f"{folds}.bin", RADAR)

    def ours(folds: int, **options: object) -> tuple:
        processor = Processor(RADAR, **options)
        frames = captures[folds]
        processor(frames[0])  # the settings are checked once a capture, not once a frame
        return lambda: [as_a_peers(processor(frames[k], k)) for k in range(FRAMES)], truths[folds]

    def peer(chain: chain_peers.Chain) -> tuple:
        size = 2 * int(np.prod(RADAR.frame_shape))
        offsets = range(0, 2 * size * FRAMES, 2 * size)
        path = folder / "1.bin"
        return lambda: [chain(np.fromfile(path, "<i2", size, offset=at)) for at in offsets], truths[
            1
        ]

    chains = {
        "hankelbit": ours(1),
        "hankelbit, two thirds of the targets folded": ours(3),
        'hankelbit, `quantize="snapshot"`': ours(1, quantize="snapshot"),
        f"xwr {version('xwr')}": peer(chain_peers.xwr_chain(RADAR)),
        f"openradar {version('openradar')}": peer(chain_peers.openradar_chain(RADAR)),
    }
    frame, work = captures[1][0], np.zeros(RADAR.frame_shape, np.complex64)
    ffts = {
        "Two bare FFTs": lambda: [fft.fft(fft.fft(frame), axis=0).size for _ in range(FRAMES)],
        "Two bare FFTs, in place": lambda: [
            fft.fft2(work, axes=(3, 0), overwrite_x=True).size for _ in range(FRAMES)
        ],
    }
    times = race(ffts | {name: call for name, (call, _) in chains.items()}, 11)
    for name, seconds in times.items():
        call, truth = chains.get(name, (None, None))
        scores = errors(truth, call()) if call else [""] * 3
        yield [name, duration(seconds / FRAMES), f"{seconds / times['Two bare FFTs']:.2f}", *scores]


def measured_rows() -> Iterator[list[str]]:
    with warnings.catch_warnings(), ThreadPoolExecutor(2) as pool:
        warnings.simplefilter("ignore")
        frame = recordings.single_chip_frame()
        processor, frames = Processor(recordings.SINGLE_CHIP), [frame] * 40
        processor(frame)
        calls = {
            "Two bare FFTs": lambda: [fft.fft(fft.fft(each), axis=0).size for each in frames],
            "hankelbit": lambda: list(map(processor, frames)),
            "hankelbit, two threads": lambda: list(pool.map(processor, frames)),
        }
        times = race(calls, 11)
    for name, seconds in times.items():
        yield [name, duration(seconds / len(frames)), f"{seconds / times['Two bare FFTs']:.2f}"]


def peak_memory(path: Path, output: Path) -> int:
    io.write_points(output, Processor(RADAR).stream(io.open_capture(path, RADAR)))
    return resident_bytes()


def memory_rows(folder: Path) -> Iterator[list[str]]:
    short, long = folder / "1.bin", folder / "long.bin"
    long.write_bytes(short.read_bytes() * 10)
    for suffix in (".csv", ".npz"):
        few, many = (
            in_new_process(hb.backend, peak_memory, path, path.with_suffix(suffix))
            for path in (short, long)
        )
        yield [suffix, f"{few / 1e6:.0f} MB", f"{many / 1e6:.0f} MB", f"{many / few:.2f}"]


def publish() -> None:
    with tempfile.TemporaryDirectory() as folder:
        header = ["Work", "Time a frame", "÷ bare FFTs", "Found", "Other points", "RMS error"]
        report.publish(PAGE, "chain", report.table(header, time_rows(Path(folder))))
        if recordings.FOLDER.is_dir():
            report.publish(PAGE, "measured-frame", report.table(header[:3], measured_rows()))
        header = ["Output", f"{FRAMES} frames", f"{10 * FRAMES} frames", "Ratio"]
        report.publish(PAGE, "memory", report.table(header, memory_rows(Path(folder))))
