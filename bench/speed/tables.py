"""Writes the tables and plot of docs/speed.md. Needs Linux, a compiler and an idle machine."""

import subprocess
import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

import hankelbit as hb
from bench import report
from bench.native import compiled
from bench.peers import doa as peers
from bench.speed import chain as chain_speed
from bench.speed import quick_search
from bench.timing import duration, in_new_process, race, resident_bytes
from tests.scenes import default_call
from tests.scenes.line import PAPER, PAPER_ANGLES, Array, paper_bits
from tests.scenes.planar import DESIGN, scattered

PAGE = "speed.md"
BATCH = 2000
SVT_SCENES = 5


def svt_problems(dtype: type = complex) -> list[tuple]:
    problems = []
    for bits in map(paper_bits, range(SVT_SCENES)):
        signs, _ = bits.to_matrices()
        tau = 5 * bits.delta * np.sqrt(signs.size)
        problems.append(((bits.delta / 2 * signs).astype(dtype), signs != 0, tau, 1.9, 33))
    return problems


def svt(
    observed: Array, mask: Array, tau: float, step: float, iterations: int, **options: float
) -> Array:
    return hb.svt(
        observed, mask, tau=tau, step=step, max_iter=iterations, stop="max_iter", **options
    ).matrix


def each(solve: Callable[..., Array], problems: list[tuple]) -> Callable[[], list[Array]]:
    return lambda: [solve(*problem) for problem in problems]


def error(actual: Array, expected: Array) -> float:
    return float(np.linalg.norm(actual - expected) / np.linalg.norm(expected))


def default_call_times() -> dict[str, float]:
    x = {count: default_call.snapshots(count) for count in (2, 8)}
    bits = {count: default_call.eight_thresholds(samples) for count, samples in x.items()}
    singles = default_call.one_by_one(bits[2], BATCH)
    papers = hb.quantize(x[2], PAPER, rng=0)
    omp = peers.doa_py_omp(PAPER)
    totals = race(
        {
            "FFT beamformer": default_call.fft_beamformer(x[2]),
            "Two targets": partial(hb.estimate, bits[2]),
            "Eight targets": partial(hb.estimate, bits[8]),
            "Two targets, one call each": lambda: [hb.estimate(one) for one in singles],
            "Two targets, two threads": partial(hb.estimate, bits[2], workers=2),
            "Two targets, unquantised": partial(hb.estimate, x[2], array=PAPER),
            "Two targets, the paper's dither": partial(hb.estimate, papers),
            "`quantize`, the paper's dither": partial(hb.quantize, x[2], PAPER, rng=0),
        },
        15,
    )
    t = {name: total / BATCH for name, total in totals.items()}
    few = paper_bits(0, 20)
    slow = race(
        {
            "FFT": default_call.fft_beamformer(x[2]),
            "doa_py's OMP, told the number": lambda: [omp(row, 2) for row in x[2][:20]],
            '`"svt"`, the paper\'s dither': partial(hb.estimate, few, None, "svt"),
            '`"interval_svt"`, the paper\'s dither': partial(
                hb.estimate, few, None, "interval_svt"
            ),
            '`"iht"`, the paper\'s dither': partial(hb.estimate, few, None, "iht"),
        },
        9,
    )
    rows = [
        [name, duration(each), f"{each / t['FFT beamformer']:.3g}×"] for name, each in t.items()
    ]
    beamformer = slow.pop("FFT") / BATCH
    t |= {name: total / 20 for name, total in slow.items()}
    rows += [[name, duration(t[name]), f"{t[name] / beamformer:.0f}×"] for name in slow]
    report.publish(PAGE, "times", report.table(["Work", "Time a snapshot", "÷ FFT"], rows))
    return t


def given_table() -> str:
    counts = (1, 2, 3, 4, 6, 8, 10, 12)
    rows = []
    for label, delta in (("Default width", None), ('`delta="auto"`', "auto")):
        ratios, found = [], []
        for count in counts:
            bits = default_call.eight_thresholds(default_call.snapshots(count, 500), delta)
            calls = {str(n): partial(hb.estimate, bits, n) for n in (None, count)}
            unaided, given = race(calls, 3).values()
            ratios.append(f"{given / unaided:.2f}×")
            found.append(f"{np.mean(hb.estimate(bits).n_targets == count):.0%}")
        rows += [[f"{label}: time", *ratios], ["Counted right when not given", *found]]
    return report.table(["Targets", *map(str, counts)], rows)


def quantize_memory_rows() -> Iterator[list[str]]:
    x = default_call.snapshots(2)
    for name, samples, options in (
        ("2,000, the paper's dither", x, {}),
        (
            "200,000, 8 shared thresholds",
            np.tile(x, (100, 1)),
            {"dither": "stratified", "comparisons": 8, "shared": True},
        ),
    ):
        tracemalloc.start()
        bits = hb.quantize(samples, PAPER, rng=0, **options)
        peak, size = tracemalloc.get_traced_memory()[1], bits.packed.nbytes + bits.thresholds.nbytes
        tracemalloc.stop()
        yield [name, f"{size / 1e6:.1f} MB", f"{peak / 1e6:.1f} MB", f"{peak / size:.2f}×"]


def svt_rows() -> Iterator[list[str]]:
    problems = svt_problems()
    solvers = {
        "SciPy, subset eigensolver": peers.svt_subset,
        "NumPy, full SVD": peers.svt_full_svd,
        "`hb.svt`": svt,
        "`hb.svt`, `svd_tol=1e-10`": partial(svt, svd_tol=1e-10),
    }
    calls = {name: each(solve, problems) for name, solve in solvers.items()}
    times, exact = race(calls, 11), calls["NumPy, full SVD"]()
    for name, total in times.items():
        worst = max(map(error, calls[name](), exact))
        yield [
            name,
            duration(total / SVT_SCENES),
            f"{total / times['`hb.svt`']:.3g}×",
            f"{worst:.0e}" if worst else "",
        ]


def geometry_rows() -> Iterator[list[str]]:
    off_line = hb.LinearArray.from_wavelengths(np.random.default_rng(0).uniform(0, 76, 48))
    arrays = {
        "The paper's line": PAPER,
        "48 antennas on a line, off the grid": off_line,
        "The 6 × 8 plane": DESIGN,
        "40 antennas on a plane, off the grid": scattered(0),
    }
    methods = {}
    for name, array in arrays.items():
        x = hb.simulate(array, PAPER_ANGLES, 20, elevation_deg=[10, -20], batch=BATCH, rng=0)
        bits = hb.quantize(x.astype("F"), array, "stratified", comparisons=8, shared=True, rng=1)
        methods[name] = partial(hb.estimate, bits)
    times = race(methods, 11)
    for name, total in times.items():
        yield [name, duration(total / BATCH), f"{total / next(iter(times.values())):.2f}×"]


def precisions() -> list[str]:
    methods = {}
    for dtype in (np.complex128, np.complex64):
        methods[f"svt {dtype}"] = each(svt, svt_problems(dtype))
        methods[f"ml {dtype}"] = partial(hb.estimate, paper_bits(0, BATCH, dtype))
    times = race(methods)
    return [
        duration(times[name] / (BATCH if "ml" in name[:2] else SVT_SCENES))
        for name in sorted(times)
    ]


def latency_rows() -> Iterator[list[str]]:
    """Each snapshot's time is the least of three passes, to leave out the system's pauses."""
    for targets, count in ((0, 2000), (2, 10000), (8, 2000)):
        bits = default_call.eight_thresholds(default_call.snapshots(targets, count))
        estimator = hb.Estimator(PAPER, bits.channel, bits.thresholds, bits.delta)
        passes = []
        for _ in range(3):
            stamps = [time.perf_counter()]
            for packed in bits.packed:
                estimator(packed)
                stamps.append(time.perf_counter())
            passes.append(np.diff(stamps))
        own = np.percentile(np.min(passes, axis=0), [50, 99, 100])
        yield [str(targets), f"{count:,}", *map(duration, [*own, np.max(passes)])]


def small_batch_table() -> str:
    sizes, ratios = [1, 4, 16, 48, 128, 512], []
    for size in sizes:
        bits = paper_bits(0, size)
        t = race({str(n): partial(hb.estimate, bits, workers=n) for n in (1, 2)})
        ratios.append(f"{t['1'] / t['2']:.2f}×")
    return report.table(["Batch", *map(str, sizes)], [["Speed-up from `workers=2`", *ratios]])


def large_bits(aperture: int, batch: int) -> hb.OneBitData:
    rng = np.random.default_rng(0)
    inner = 1 + rng.choice(aperture - 2, aperture // 4 - 2, replace=False)
    array = hb.LinearArray(np.sort(np.r_[0, inner, aperture - 1]))
    x = hb.simulate(array, PAPER_ANGLES, 20, batch=batch, rng=rng)
    return hb.quantize(x, array, "uniform", comparisons=8, rng=rng)


def added_memory(bits: hb.OneBitData, method: str) -> int:
    hb.estimate(paper_bits(0), 2, method)
    before = resident_bytes("VmRSS")
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    hb.estimate(bits, None, method)
    return resident_bytes() - before


def scaling_rows() -> Iterator[list[str]]:
    small, large = large_bits(1024, 8), large_bits(16384, 8)
    for method in ("ml", "iht"):
        t = race(
            {
                "small": partial(hb.estimate, small, None, method),
                "large": partial(hb.estimate, large, None, method),
            }
        )
        memory = [
            in_new_process(hb.backend, added_memory, large_bits(m, 1), method)
            for m in (16384, 65536)
        ]
        yield [
            method,
            duration(t["small"] / 8),
            duration(t["large"] / 8),
            f"{t['large'] / t['small']:.1f}×",
            *(f"{size / 1e6:.1f} MB" for size in memory),
        ]


def shrink_times(side: int) -> dict[str, float]:
    """Rank 5 plus noise, with τ at 1.5 times the noise's largest singular value."""
    rng = np.random.default_rng(0)
    left, right, noise = (rng.normal(size=(n, 2 * side)).view(complex) for n in (5, 5, side))
    edge = 2 * np.sqrt(2 * side)
    matrix = noise + left.T * (np.linspace(2, 6, 5) * edge / (2 * side)) @ right
    tau = 1.5 * edge
    methods = {
        "hb.shrink": partial(hb.shrink, matrix, tau, svd_tol=1e-6),
        "svds, PROPACK": partial(peers.shrink_svds, matrix, tau, 5, "propack", 1e-3),
        "svds, ARPACK": partial(peers.shrink_svds, matrix, tau, 5, "arpack", 1e-3),
        "pyproximal": partial(peers.shrink_pyproximal, matrix, tau),
    }
    *results, exact = (call() for call in methods.values())
    errors = [error(result, exact) for result in results]
    if max(errors) > 1e-6:
        raise RuntimeError(f"the methods are not equally accurate at size {side}: {errors}")
    return race(methods, 11 if side < 1000 else 3)


def kernel_sentence() -> str:
    with compiled("speed/kernel_peak.cpp") as program:
        output = subprocess.check_output([program, *map(str, np.unique(PAPER.offsets))])
    kernel, peak = map(float, output.split())
    return (
        f"It runs at {kernel:.0f} GFLOP/s, {kernel / peak:.0%} of the {peak:.0f} GFLOP/s that one "
        "core reaches on independent multiply-adds of the same width."
    )


def draw(times: dict[str, float], shrinkage: dict[int, dict[str, float]]) -> None:
    figure = Figure(figsize=(12, 4.4), layout="constrained")
    bars, lines = figure.subplots(1, 2, width_ratios=[3, 2])
    names = sorted(times, key=times.get)
    colors = ["0.6" if name.startswith(("FFT", "doa_py")) else "C0" for name in names]
    drawn = bars.barh(
        [name.replace("`", "") for name in names],
        [times[name] for name in names],
        color=colors,
        log=True,
    )
    bars.bar_label(drawn, [duration(times[name]) for name in names], padding=3)
    bars.set(xlabel="Seconds a snapshot", title="The paper's array", xlim=(1e-6, 1e-2))
    for name in next(iter(shrinkage.values())):
        lines.loglog(list(shrinkage), [row[name] for row in shrinkage.values()], "o-", label=name)
    lines.set(xlabel="Side of the matrix", ylabel="Seconds", title="Shrinkage to rank 5")
    lines.legend()
    report.save(figure, "speed.png")


def main() -> None:
    report.publish(PAGE, "machine", report.machine())
    times = default_call_times()
    quick_search.publish()
    report.publish(PAGE, "given", given_table())
    header = ["Snapshots", "Result", "Peak", "Ratio"]
    report.publish(PAGE, "quantize", report.table(header, quantize_memory_rows()))
    header = ["Solver", "Time", "÷ `hb.svt`", "Error against the full SVD"]
    report.publish(PAGE, "svt", report.table(header, svt_rows()))
    header = ["Targets", "Snapshots", "Median", "99th percentile", "Worst", "Worst, with pauses"]
    report.publish(PAGE, "latency", report.table(header, latency_rows()))
    chain_speed.publish()
    header = ["Array", "Time a snapshot", "÷ the line"]
    report.publish(PAGE, "geometries", report.table(header, geometry_rows()))
    report.publish(PAGE, "threads", small_batch_table())
    rows = [
        [name, *in_new_process(name, precisions)]
        for name in dict.fromkeys([hb.backend, "baseline"])
    ]
    header = ["Module", "ml, float64", "ml, float32", "hb.svt, float64", "hb.svt, float32"]
    report.publish(PAGE, "modules", report.table(header, rows))
    header = [
        "Method",
        "M = 1,024",
        "M = 16,384",
        "Ratio",
        "Memory, M = 16,384",
        "Memory, M = 65,536",
    ]
    report.publish(PAGE, "scaling", report.table(header, scaling_rows()))
    shrinkage = {side: shrink_times(side) for side in (76, 200, 500, 1000)}
    rows = [[side, *map(duration, row.values())] for side, row in shrinkage.items()]
    report.publish(PAGE, "shrinkage", report.table(["Side", *shrinkage[76]], rows))
    report.publish(PAGE, "kernel", kernel_sentence())
    draw(times, shrinkage)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
