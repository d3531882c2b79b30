"""Writes the tables and the plot of docs/completion.md."""

import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from functools import partial

import numpy as np
from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

import hankelbit as hb
from bench import report
from bench.peers.hankel import fiht, hsnld
from bench.timing import duration, in_new_process, race, resident_bytes
from tests.scenes.signals import Array, Draw, Signal

PAGE, TRIALS, PLOT_TRIALS, RECOVERED = "completion.md", 200, 10, 1e-3
# A peer counts as successful if it succeeds with any of these step sizes.
PEERS = {"FIHT": (fiht, (0.7, 0.5, 1)), "HSNLD": (hsnld, (0.5, 0.25))}
EXACT = {
    "Rank 6, 32 of 127": Signal((127,), 6, 32),
    "Rank 6, 24 of 127": Signal((127,), 6, 24),
    "Rank 5, damped, 60 of 255": Signal((255,), 5, 60, True),
    "Rank 5, damped, 25 of 255": Signal((255,), 5, 25, True),
    "Rank 5, damped, 80 of 255, a tenth outliers": Signal((255,), 5, 80, True, outlier_share=0.1),
    "Real, rank 6, damped, 60 of 255": Signal((255,), 6, 60, True, real=True),
    "Rank 5, damped, 64 of 32 × 16": Signal((32, 16), 5, 64, True),
}
NOISY = {
    f"{label}, {snr} dB": Signal(shape, 5, seen, True, outlier_share=share, snr_db=snr)
    for label, shape, seen, share, levels in (
        ("80 of 255", (255,), 80, 0, (40, 20, 10)),
        ("80 of 255, a tenth outliers", (255,), 80, 0.1, (30,)),
        ("100 of 32 × 16", (32, 16), 100, 0, (20,)),
    )
    for snr in levels
}
RANKS, SEEN = range(2, 21, 3), range(16, 97, 10)


def ours(draw: Draw) -> hb.Completion:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", hb.CompletionWarning)
        return hb.complete(draw.holed, outliers=bool(draw.outliers.any()))


def recovers(method: str, signal: Signal, seed: int) -> bool:
    draw = signal.draw(seed)
    if method not in PEERS:
        return draw.error(ours(draw).signal) < RECOVERED
    peer, steps = PEERS[method]
    options = {"outlier_share": signal.outlier_share} if peer is hsnld else {}
    for step in steps:
        # A step that is too long overflows.
        with threadpool_limits(1), np.errstate(all="ignore"), suppress(np.linalg.LinAlgError):
            x = peer(draw.holed.astype(complex), signal.rank, step, **options)
            if draw.error(x) < RECOVERED:
                return True
    return False


def share(pool: ProcessPoolExecutor, method: str, signal: Signal, trials: int) -> float:
    return float(np.mean(list(pool.map(partial(recovers, method, signal), range(trials)))))


def exact_rows(pool: ProcessPoolExecutor) -> Iterator[list[str]]:
    for name, signal in EXACT.items():
        draws = [signal.draw(seed) for seed in range(TRIALS)]
        started = time.perf_counter()
        results = list(map(ours, draws))
        each = (time.perf_counter() - started) / TRIALS
        right = (
            np.array([d.error(r.signal) for d, r in zip(draws, results, strict=True)]) < RECOVERED
        )
        unflagged = ~right & [result.status == "ok" for result in results]
        line = len(signal.shape) == 1
        peers = (f"{share(pool, peer, signal, TRIALS):.1%}" if line else "" for peer in PEERS)
        yield [name, f"{right.mean():.1%}", f"{unflagged.mean():.1%}", duration(each), *peers]


def noisy_rows() -> Iterator[list[str]]:
    for name, signal in NOISY.items():
        draws = [signal.draw(seed) for seed in range(TRIALS)]
        results = list(map(ours, draws))
        errors = np.array([d.error(r.signal) for d, r in zip(draws, results, strict=True)])
        scales = [draw.bound() for draw in draws], [result.error for result in results]
        yield [
            name,
            *(f"{np.sqrt(np.mean((errors / scale) ** 2)):.2f}" for scale in scales),
            f"{np.mean([result.rank == signal.rank for result in results]):.1%}",
            f"{np.mean([result.status == 'ok' for result in results]):.1%}",
        ]


def time_rows() -> Iterator[list[str]]:
    """Each peer runs in the precision and with the step at which it is fastest."""
    draws = [Signal((4095,), 10, 400).draw(seed) for seed in range(10)]

    def run(solve: Callable[[Draw], Array], draw: Draw) -> tuple[float, bool]:
        error = draw.error(solve(draw))
        return race({"": partial(solve, draw)}, 3)[""], error < RECOVERED

    def outcome(solve: Callable[[Draw], Array]) -> tuple[float, int]:
        times, right = zip(*(run(solve, draw) for draw in draws), strict=True)
        return float(np.median(times)), sum(right)

    def solver(peer: Callable[..., Array], step: float, dtype: str) -> Callable[[Draw], Array]:
        return lambda draw: peer(draw.holed.astype(dtype), 10, step, 200)

    solvers = {"`hb.complete`": lambda draw: ours(draw).signal}
    for name, steps in (("FIHT", (1, 0.85, 0.7)), ("HSNLD", (0.4, 0.5, 0.6))):
        tried = {(s, d): outcome(solver(PEERS[name][0], s, d)) for s in steps for d in "FD"}
        step, dtype = min(tried, key=lambda key: tried[key][0])
        solvers[f"{name}, step {step}, {np.dtype(dtype)}"] = solver(PEERS[name][0], step, dtype)
    turns = [{name: run(solve, draw) for name, solve in solvers.items()} for draw in draws]
    medians = {name: np.median([turn[name][0] for turn in turns]) for name in solvers}
    for name, median in medians.items():
        right = sum(turn[name][1] for turn in turns)
        yield [
            name,
            duration(median),
            f"{median / medians['`hb.complete`']:.1f}×",
            f"{right} of 10",
        ]


def added_memory(length: int) -> int:
    n = np.arange(length)
    holed = np.where(np.random.default_rng(0).random(length) < 0.1, np.exp(0.3j * n), np.nan)
    before = resident_bytes("VmRSS")
    hb.complete(holed)
    return resident_bytes() - before


def draw_transitions(pool: ProcessPoolExecutor) -> None:
    figure = Figure(figsize=(12, 3.8), layout="constrained")
    titles = {"ours": "hb.complete, rank not given"} | {p: f"{p}, rank given" for p in PEERS}
    for axes, (method, title) in zip(figure.subplots(1, 3), titles.items(), strict=True):
        # No method can succeed with fewer than two samples for each unit of rank.
        shares = [
            [
                m > 2 * r and 100 * share(pool, method, Signal((127,), r, m), PLOT_TRIALS)
                for m in SEEN
            ]
            for r in RANKS
        ]
        drawn = axes.pcolormesh(SEEN, RANKS, np.array(shares, float), vmin=0, vmax=100)
        axes.set(title=title, xlabel="Samples of 127", ylabel="Rank", yticks=RANKS, xticks=SEEN)
    figure.colorbar(drawn, label="Recovered (%)")
    report.save(figure, "completion.png")


def main() -> None:
    report.publish(PAGE, "machine", report.machine())
    header = ["Method", "Time", "÷ `hb.complete`", "Recovered"]
    report.publish(PAGE, "time", report.table(header, time_rows()))
    sizes = [f"{in_new_process(hb.backend, added_memory, 2**k) / 1e6:.0f} MB" for k in (16, 18, 20)]
    report.publish(
        PAGE, "memory", report.table(["Length", "2¹⁶", "2¹⁸", "2²⁰"], [["Memory", *sizes]])
    )
    header = ["Rank 5, damped", "Error ÷ bound", "÷ `error`", "Rank right", '`"ok"`']
    report.publish(PAGE, "noisy", report.table(header, noisy_rows()))
    with ProcessPoolExecutor() as pool:
        header = ["Signal", "Recovered", 'Not, yet `"ok"`', "Time", *PEERS]
        report.publish(PAGE, "exact", report.table(header, exact_rows(pool)))
        draw_transitions(pool)


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
