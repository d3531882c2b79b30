"""Writes the tables and plots of docs/accuracy.md."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

from bench import report
from bench.peers import doa as peers
from tests.scenes import recordings
from tests.scenes.line import (
    OTHER_ARRAYS,
    PAPER,
    Experiment,
    Outcome,
    close_pair,
    paper_experiment,
    random_targets,
    weak_pair,
)

TRIALS = 1000
PLOT_TRIALS = MEASURED_TRIALS = 400
PAGE = "accuracy.md"

DEFAULT = {"ml, number not given": Experiment(given=False)}
COMPARED = {
    "ml": Experiment(),
    "iht": Experiment(method="iht"),
    "interval_svt": Experiment(method="interval_svt"),
    "svt": Experiment(method="svt"),
    "zero-filled FFT, unquantised": Experiment(peer=peers.zero_filled_fft(PAPER)),
    "doa_py OMP, unquantised": Experiment(peer=peers.doa_py_omp(PAPER)),
}
VARIANTS = {
    "ml, float32": Experiment(options={"dtype": "float32"}),
    "ml, 44 stratified thresholds": Experiment(dither="stratified", comparisons=44),
    "ml, 8 stratified thresholds": Experiment(dither="stratified", comparisons=8),
    'ml, 8 stratified, `delta="auto"`': Experiment(
        dither="stratified", comparisons=8, delta="auto"
    ),
    **{
        f"{method}, 8 stratified": Experiment(method=method, dither="stratified", comparisons=8)
        for method in ("iht", "interval_svt")
    },
    "ml, thresholds unknown": Experiment(thresholds_known=False),
    "ml, 1 sign in 1,000 flipped": Experiment(flip_rate=1e-3),
    "ml, unquantised": Experiment(dither=None),
}


def method_rows() -> Iterator[list[str]]:
    for name, experiment in (DEFAULT | COMPARED | VARIANTS).items():
        two = experiment.run(TRIALS)
        shares = [
            replace(experiment, scene=close_pair(1)).run(TRIALS).found(0.5),
            replace(experiment, scene=weak_pair, snr_db=25).run(TRIALS).found(),
            replace(experiment, scene=random_targets(5)).run(TRIALS).found(),
            replace(experiment, scene=random_targets(8)).run(TRIALS).found(),
        ]
        coverage = "" if experiment.peer else f"{two.coverage:.1%}"
        quantised = "" if np.isnan(two.quantised_bound).any() else f"{two.over_quantised_bound:.2f}"
        yield [
            name,
            f"{two.over_bound:.2f}",
            quantised,
            f"{1 - two.found():.1%}",
            coverage,
            *(f"{share:.1%}" for share in shares),
        ]


def counting_rows() -> Iterator[list[str]]:
    for name, array in ({"the paper's 6 × 8": PAPER} | OTHER_ARRAYS).items():
        shares = (Experiment(random_targets(k), array).counted_right(TRIALS) for k in range(5))
        yield [f"{name}, M = {array.aperture}", *(f"{share:.1%}" for share in shares)]


def measured_rows() -> Iterator[list[str]]:
    dithers = {
        "about 19": {},
        "8": {"dither": "stratified", "comparisons": 8},
        "1": {"dither": "stratified", "comparisons": 1, "delta": "auto"},
    }
    for name, (x, reference) in recordings.snapshots().items():
        for label, dither in dithers.items():
            score = partial(recordings.score, x, reference, MEASURED_TRIALS, **dither)
            given = [score(method=method)[0] for method in ("ml", "iht", "interval_svt", "svt")]
            unaided, others = score(given=False)
            shares = (f"{share:.1%}" for share in (*given, unaided))
            yield [name, ", ".join(f"{a:g}°" for a in reference), label, *shares, f"{others:.2f}"]


def sweep(experiment: Experiment, name: str, values: list) -> list[Outcome]:
    return [replace(experiment, **{name: value}).run(PLOT_TRIALS) for value in values]


def draw_errors(axes: Axes, steps: list, outcomes: list[Outcome], **style: object) -> None:
    """Leaves out points where over a tenth of the trials miss a target."""
    errors = [outcome.rmse if outcome.found() >= 0.9 else np.nan for outcome in outcomes]
    axes.semilogy(steps, errors, marker="o", markersize=3, **style)
    axes.set(ylabel="RMSE of sin θ")


def draw_bound(axes: Axes, steps: list, bounds: list, style: str, label: str | None) -> None:
    """Draws the Cramér-Rao bound from the Fisher information averaged over the trials.

    An average of the bounds would be dominated by the few dithers that carry little information.
    """
    axes.semilogy(
        steps,
        [np.sqrt(np.mean(1 / np.mean(b**-2, axis=0))) for b in bounds],
        style,
        lw=1,
        label=label,
    )


def against_snr(axes: Axes) -> None:
    levels = list(range(0, 41, 5))
    curves = {name: sweep(experiment, "snr_db", levels) for name, experiment in COMPARED.items()}
    for name, outcomes in curves.items():
        draw_errors(axes, levels, outcomes, label=name)
    draw_bound(
        axes, levels, [o.quantised_bound for o in curves["ml"]], "k--", "bound, these thresholds"
    )
    draw_bound(axes, levels, [o.bound for o in curves["ml"]], "k-", "bound, unquantised")
    axes.set(xlabel="SNR per target and channel (dB)", title="Error against SNR")


def against_comparisons(axes: Axes) -> None:
    counts = [1, 2, 4, 8, 16, 32, 64]
    for dither, color in (("stratified", "C0"), ("uniform", "C1")):
        known = sweep(Experiment(dither=dither), "comparisons", counts)
        blind = sweep(Experiment(dither=dither, thresholds_known=False), "comparisons", counts)
        draw_errors(axes, counts, known, color=color, label=dither)
        draw_errors(axes, counts, blind, color=color, ls=":", label=f"{dither}, thresholds unknown")
        draw_bound(
            axes, counts, [o.quantised_bound for o in known], f"{color}--", f"{dither}, bound"
        )
    draw_bound(axes, counts, [o.bound for o in known], "k-", "bound, unquantised")
    axes.set_xscale("log")
    axes.set_xticks(counts, counts)
    axes.set_xticks([], minor=True)
    axes.set(xlabel="Comparisons per channel", title='Error of "ml" against comparisons')
    axes.set_ylim(top=2.5 * axes.get_ylim()[1])  # room for the legend


def against_separation(axes: Axes) -> None:
    gaps = [0.25, 0.5, 0.75, 1, 1.5, 2, 3, 4]
    for name, experiment in COMPARED.items():
        outcomes = sweep(experiment, "scene", [close_pair(gap) for gap in gaps])
        shares = [100 * o.found(min(1, gap / 2)) for o, gap in zip(outcomes, gaps, strict=True)]
        axes.plot(gaps, shares, "o-", markersize=3, label=name)
    axes.set(xlabel="Separation in sin θ, times M", ylabel="Resolved (%)", title="Resolution")


def against_targets(axes: Axes) -> None:
    counts = [1, 2, 3, 4, 5, 6, 8, 10, 12]
    for name, experiment in COMPARED.items():
        outcomes = sweep(experiment, "scene", [random_targets(count) for count in counts])
        axes.plot(counts, [100 * o.found() for o in outcomes], "o-", markersize=3, label=name)
    axes.set(
        xlabel="Targets", ylabel="All found (%)", title="Success against the number of targets"
    )


def main() -> None:
    header = [
        "Method",
        "Error ÷ unquantised bound",
        "÷ quantised bound",
        "Gross misses",
        "Within ±2σ",
        "Close pair",
        "Weak target",
    ]
    report.publish(
        PAGE, "methods", report.table([*header, "5 targets", "8 targets"], method_rows())
    )
    header = ["Array", *(f"{count} present" for count in range(5))]
    report.publish(PAGE, "counting", report.table(header, counting_rows()))
    paper = paper_experiment(200)
    header = ["Both within 0.3°", "NMSE", "Highest sidelobe", "Highest sidelobe, zero-filled"]
    row = [f"{paper.pop('within'):.1%}", *(f"{level:.1f} dB" for level in paper.values())]
    report.publish(PAGE, "paper", report.table(header, [row]))
    if recordings.FOLDER.is_dir():
        header = [
            "Snapshot",
            "Reference",
            "Comparisons a channel",
            "ml",
            "iht",
            "interval_svt",
            "svt",
            "ml, unaided",
            "Further targets",
        ]
        report.publish(PAGE, "measured", report.table(header, measured_rows()))

    figure = Figure(figsize=(12, 8.5), layout="constrained")
    plots = (against_snr, against_comparisons, against_separation, against_targets)
    for axes, draw in zip(figure.subplots(2, 2).flat, plots, strict=True):
        draw(axes)
        axes.grid(alpha=0.3)
        axes.legend(fontsize="small")
    report.save(figure, "accuracy.png")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
