"""Writes the tables of docs/snapshots.md."""

import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from doa_py.algorithm import music
from doa_py.arrays import UniformLinearArray
from scipy.linalg import toeplitz
from scipy.signal import find_peaks
from threadpoolctl import threadpool_limits

import hankelbit as hb
from bench import report
from bench.timing import duration, race
from tests.scenes.joint import COPRIME, NESTED, Scene, gaussian, signs_of
from tests.scenes.line import Array

PAGE, TRIALS, CARRIER_HZ = "snapshots.md", 200, 3e8
MAIN = {
    "2 on 8 antennas, 500 snapshots": Scene(),
    "8 on 6 nested, 2,000": Scene(NESTED, 8, 2000),
    "12 on 10 coprime, 2,000": Scene(COPRIME, 12, 2000),
}
SHORT, UNEVEN = hb.LinearArray(range(4)), Scene(snr_db=20, phase_error_deg=5, gain_error_db=1)
HARD = {
    "Noise alone": Scene(sources=0),
    "Two coherent sources": Scene(correlation=1),
    "Two with a correlation of 0.6": Scene(correlation=0.6),
    "One at 30 dB": Scene(sources=1, snr_db=30),
    "One of constant modulus at 10 dB, 5,000": Scene(
        sources=1, snr_db=10, snapshots=5000, constant_modulus=True
    ),
    "Two at 15 dB, 16 snapshots": Scene(snr_db=15, snapshots=16),
    "Two, 3° phase errors": Scene(phase_error_deg=3),
    "Two at 20 dB, 3° phase errors, 2,000": Scene(snr_db=20, snapshots=2000, phase_error_deg=3),
    "Two at 20 dB, 10° phase errors, 2,000": Scene(snr_db=20, snapshots=2000, phase_error_deg=10),
    "One at 20 dB on 4 antennas, 5° and 1 dB": replace(UNEVEN, array=SHORT, sources=1),
    "At 20 and −5 dB, 5° and 1 dB": replace(UNEVEN, last_db=-25),
    "Two coherent at 20 dB, 5° and 1 dB": replace(UNEVEN, correlation=1),
    "One at 20 dB, 12° and 2 dB": replace(UNEVEN, sources=1, phase_error_deg=12, gain_error_db=2),
}
DITHERS = {
    "1, at the default width": {},
    '1, `delta="auto"`': {"delta": "auto"},
    '1, `delta="auto"`, shared': {"delta": "auto", "shared": True},
    '4, `delta="auto"`, shared': {"delta": "auto", "shared": True, "comparisons": 4},
}


def music_angles(scene: Scene, x: Array) -> Array:
    """The angles that MUSIC finds when it is given the number of sources.

    The covariance of signs is corrected by the arcsine law, and a sparse array uses its coarray.
    """
    matrix = x.T @ x.conj() / len(x)
    if scene.measure == "signs":
        matrix = np.sin(np.pi / 4 * matrix.view(float)).view(complex)
    lags = np.subtract.outer(scene.array.positions, scene.array.positions)
    if len(scene.array) < scene.array.aperture:
        size = np.setdiff1d(np.arange(lags.max() + 2), lags)[0]
        root = toeplitz([matrix[lags == lag].mean() for lag in range(size)])  # of the smoothed one
    else:
        values, vectors = np.linalg.eigh(matrix)
        root = vectors * np.sqrt(np.abs(values))
    # doa_py takes snapshots, removes their mean, and counts the phase the other way.
    data, line = np.hstack([root, -root]).conj(), UniformLinearArray(len(root), 0.5)

    def spectrum(grid: Array) -> Array:
        return music(data, scene.sources, line, CARRIER_HZ, grid)

    coarse = np.arange(-90, 90, 0.1)
    heights = spectrum(coarse)
    peaks = find_peaks(heights)[0]
    tops = coarse[peaks[np.argsort(-heights[peaks])[: scene.sources]]]
    fine = np.add.outer(tops, np.arange(-0.1, 0.1, 0.001))
    return np.sort(
        fine[range(len(fine)), spectrum(fine.ravel()).reshape(fine.shape).argmax(axis=1)]
    )


def main_rows() -> Iterator[list[str]]:
    for name, base in MAIN.items():
        for measure in ("samples", "signs"):
            scene = replace(base, measure=measure)
            ours, theirs = scene.score(TRIALS), np.full((TRIALS, scene.sources), np.nan)
            for seed in range(TRIALS):
                angles, x = scene.draw(seed)
                found = music_angles(scene, x)
                if len(found) == len(angles) and scene.within_reach(found, angles):
                    theirs[seed] = found - angles
            right = ~np.isnan(theirs[:, 0])
            both = right & ours.right
            ratio = np.linalg.norm(ours.errors[both]) / np.linalg.norm(theirs[both])
            started = time.process_time()
            hb.estimate(x, array=scene.array, joint=True)
            yield [
                f"{name}, {measure}",
                f"{ours.right.mean():.1%}",
                f"{right.mean():.1%}",
                f"{ratio:.2f}",
                f"{ours.rms() / np.sqrt(np.mean(ours.bounds**2)):.2f}",
                f"{ours.covered():.1%}",
                duration(time.process_time() - started),
            ]


def outcome(scene: Scene) -> str:
    score = scene.score(TRIALS if scene.sources else 10 * TRIALS)
    text = f"{score.right.mean():.1%} ({np.mean(~score.right & score.trusted):.1%})"
    return text + (f", {score.covered():.0%}" if scene.sources else "")


def correlator_rows() -> Iterator[list[str]]:
    array, count = hb.LinearArray(range(24)), 2**18
    signs = signs_of(gaussian(np.random.default_rng(0), count, 24)).astype(np.complex64)
    bits = hb.OneBitData(array, range(24), signs, np.zeros(24, np.complex64), 1)
    conjugate = signs.conj()
    times = race(
        {
            "`Covariance.from_snapshots`, packed signs": lambda: hb.Covariance.from_snapshots(bits),
            "NumPy's complex64 product, with the conjugate ready": lambda: signs.T @ conjugate,
        }
    )
    for name, seconds in times.items():
        yield [name, f"{seconds / count * 1e9:.1f} ns", f"{seconds / min(times.values()):.1f}×"]


def speed_rows() -> Iterator[list[str]]:
    for size, degrees in [(64, 0), (256, 0), (512, 0), (64, 5), (128, 5)]:
        scene = Scene(hb.LinearArray(range(size)), snapshots=2000, phase_error_deg=degrees)
        times = np.array([fit_and_eigh_seconds(scene, seed) for seed in range(3)])
        ours, eigh = np.median(times, axis=0)
        yield [str(size), f"{degrees}°", duration(ours), f"{ours / eigh:.0f}"]


def fit_and_eigh_seconds(scene: Scene, seed: int) -> Array:
    covariance = hb.Covariance.from_snapshots(scene.draw(seed)[1], scene.array)
    marks = [time.process_time()]
    for work in (lambda: hb.estimate(covariance), lambda: np.linalg.eigh(covariance.matrix)):
        work()
        marks.append(time.process_time())
    return np.diff(marks)


def main() -> None:
    header = ["Antennas", "Phase errors", "Time", "÷ `numpy.linalg.eigh`"]
    report.publish(PAGE, "speed", report.table(header, speed_rows()))
    header = ["Work", "Time a snapshot", "Ratio"]
    report.publish(PAGE, "correlator", report.table(header, correlator_rows()))
    report.publish(PAGE, "machine", report.machine())
    header = ["Sources", "Right", "MUSIC right", "Error ÷ MUSIC", "÷ bound", "Within ±2σ", "Time"]
    report.publish(PAGE, "music", report.table(header, main_rows()))
    rows = [
        [name, *(outcome(replace(scene, measure=kind)) for kind in ("samples", "signs"))]
        for name, scene in HARD.items()
    ]
    report.publish(PAGE, "hard", report.table(["Scene", "Samples", "Signs"], rows))
    scene = Scene(snapshots=2000, measure="stratified")
    rows = [
        [name, *(outcome(replace(scene, dither=dither, snr_db=snr)) for snr in (0, 20))]
        for name, dither in DITHERS.items()
    ]
    report.publish(PAGE, "dithers", report.table(["Thresholds a channel", "0 dB", "20 dB"], rows))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
