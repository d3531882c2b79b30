"""Writes the radar chain's tables in docs/speed.md and docs/accuracy.md. Needs Linux."""

import tempfile
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import fft
from threadpoolctl import threadpool_limits

import hankelbit as hb
import recordings
import report
from hankelbit import io
from hankelbit.radar import Board, Processor, Radar, simulate_frame
from scenes import PAPER_ANGLES
from timing import duration, in_new_process, race, resident_bytes

# All three transmitters lie on the row, so that every channel is used.
RADAR = Radar(Board([0, 4, 8], range(4)), replace(Radar.paper().waveform, n_loops=128))
FRAMES = 20
TARGETS = 20
TRIALS = 200
PLACES = (None, "snapshot", "adc")


def record(path: Path, frames: int) -> None:
    rng = np.random.default_rng(0)
    scene = rng.uniform([5, -25, -60], [140, 25, 60], (TARGETS, 3)).T
    pairs = 100 * simulate_frame(RADAR, *scene, snr_db=-10, rng=rng).reshape(-1, 2)
    data = np.hstack([pairs.real, pairs.imag]).round().astype("<i2").tobytes()
    with path.open("wb") as file:
        for _ in range(frames):
            file.write(data)


def time_rows(path: Path) -> Iterator[list[str]]:
    capture = io.open_capture(path, RADAR)
    frame, work = capture[0], np.zeros(RADAR.frame_shape, np.complex64)
    ffts = {
        "Two bare FFTs": lambda: [fft.fft(fft.fft(frame), axis=0).size for _ in range(FRAMES)],
        "Two bare FFTs, in place": lambda: [
            fft.fft2(work, axes=(3, 0), overwrite_x=True).size for _ in range(FRAMES)
        ],
    }
    processors = {f"File to points, `quantize={p!r}`": Processor(RADAR, quantize=p) for p in PLACES}
    chains = {name: lambda p=p: list(p.stream(capture)) for name, p in processors.items()}
    times = race(ffts | chains)
    for name, seconds in times.items():
        points = len(processors[name](frame)) if name in processors else ""
        yield [
            name,
            duration(seconds / FRAMES),
            *(f"{seconds / times[k]:.2f}" for k in ffts),
            points,
        ]


def peak_memory(path: Path, output: Path) -> int:
    io.write_points(output, Processor(RADAR).stream(io.open_capture(path, RADAR)))
    return resident_bytes()


def memory_rows(short: Path, long: Path) -> Iterator[list[str]]:
    for suffix in (".csv", ".npz"):
        few, many = (
            in_new_process(hb.backend, peak_memory, path, path.with_suffix(suffix))
            for path in (short, long)
        )
        yield [suffix, f"{few / 1e6:.0f} MB", f"{many / 1e6:.0f} MB", f"{many / few:.2f}"]


def scenario_rows() -> Iterator[list[str]]:
    radar = Radar.paper()
    snr_db = 20 - (10 * np.log10(radar.waveform.n_loops * radar.waveform.n_samples) - 3.5)
    hits = dict.fromkeys(PLACES, 0)
    for seed in range(TRIALS):
        frame = simulate_frame(radar, 100, -10, PAPER_ANGLES, snr_db, rng=seed)
        for place in PLACES:
            points = Processor(radar, quantize=place, seed=seed)(frame)
            hits[place] += len(points) == 2 and bool(
                (np.abs(points["range_m"] - 100) < radar.range_bin_m).all()
                and (np.abs(points["velocity_mps"] + 10) < radar.velocity_bin_mps).all()
                and (np.abs(np.sort(points["azimuth_deg"]) - PAPER_ANGLES) < 0.3).all()
            )
    for place, count in hits.items():
        yield [f"The paper's scenario, `quantize={place!r}`", f"{count / TRIALS:.1%} right"]


def measured_rows() -> Iterator[list[str]]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        frame = recordings.single_chip_frame()
        calibration = io.read_calibration(recordings.FOLDER / "cascade_calibration.mat")
    share = recordings.one_bit_agreement(frame, TRIALS)
    yield ["Single-chip frame, one bit per ADC sample", f"{share:.1%} agree with 16 bits"]
    points = Processor(recordings.ROOM, calibration=calibration)(recordings.room_frame())
    for range_m, reference in ((4.99, 0), (2.67, -28.35), (6.53, 9.56)):
        found = recordings.azimuth_at(points, range_m)
        yield [f"Calibrated room, {range_m} m", f"{found:.2f}° (reference {reference:.2f}°)"]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        short, long = Path(folder, "short.bin"), Path(folder, "long.bin")
        record(short, FRAMES)
        header = ["Work", "Time a frame", "÷ bare", "÷ in place", "Points"]
        table = report.table(header, time_rows(short))
        report.publish("speed.md", "chain", f"{report.machine()}\n\n{table}")
        record(long, 10 * FRAMES)
        header = ["Output", f"{FRAMES} frames", f"{10 * FRAMES} frames", "Ratio"]
        report.publish("speed.md", "memory", report.table(header, memory_rows(short, long)))
    if recordings.FOLDER.is_dir():
        rows = [*scenario_rows(), *measured_rows()]
        report.publish("accuracy.md", "chain", report.table(["Case", "Result"], rows))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
