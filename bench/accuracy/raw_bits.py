"""Writes the table and the plot of docs/radar.md on one bit a sample. Needs an idle machine."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from matplotlib.figure import Figure
from scipy import fft
from threadpoolctl import threadpool_limits

from bench import report
from bench.timing import race
from hankelbit.radar import decode, detect, range_doppler, simulate_frame
from hankelbit.radar.transforms import mean_power
from tests.scenes import recordings
from tests.scenes.frames import decoded_figures, digitised, one_bit_signs
from tests.scenes.line import Array, Rng

DITHERS = 20
RADAR = recordings.SINGLE_CHIP
# The half-width in RMS, whether a chirp shares its threshold, and the decoder.
CASES = {
    "One a sample, ±1.5 RMS": (1.5, False, "likelihood"),
    "One a sample, ±3 RMS": (3, False, "likelihood"),
    "One a sample, ±3 RMS, linear": (3, False, "linear"),
    "One a chirp, ±1.5 RMS": (1.5, True, "likelihood"),
    "Zero": (0, False, "likelihood"),
    "Zero, linear": (0, False, "linear"),
}


def table_rows(frame: Array) -> Iterator[list[str]]:
    reference = decoded_figures(frame, frame)
    yield ["16 bits", f"{reference.over_floor_db:.1f} dB", str(reference.true_cells), "0", ""]
    for name, (width, per_chirp, method) in CASES.items():
        draws = [
            one_bit_signs(frame, width, np.random.default_rng(k), per_chirp)
            for k in range(DITHERS if width else 1)
        ]
        level, true, false = np.mean(
            [decoded_figures(decode(bits, method), frame) for bits in draws], axis=0
        )
        bare, own = race(
            {
                "FFTs": lambda: fft.fft(fft.fft(frame), axis=0),
                name: partial(decode, draws[0], method),
            },
            11,
        ).values()
        yield [name, f"{level:.1f} dB", f"{true:.1f}", f"{false:.1f}", f"{own / bare:.1f}×"]


def weakest_db(strongest_db: float, convert: Callable[[Array, Rng], Array]) -> float:
    """Finds the level at which half the trials detect the weak target, by an up-down staircase."""
    rng, level, step, visited = np.random.default_rng(0), strongest_db - 30, 16.0, []
    for _ in range(16):
        bins = rng.uniform([[20, 10], [70, -40]], [[50, 40], [110, -10]])
        sizes = 10 ** (np.array([strongest_db, level]) / 20)
        scene = (*(bins * [RADAR.range_bin_m, RADAR.velocity_bin_mps]).T, rng.uniform(-40, 40, 2))
        frame = convert(simulate_frame(RADAR, *scene, 0, amplitudes=sizes, rng=rng), rng)
        found = detect(mean_power(range_doppler(RADAR, frame)), frame[0, ..., 0].size)
        doppler = (found.doppler_bin - bins[1, 1] + 64) % 128 - 64
        hit = ((np.abs(found.range_bin - bins[1, 0]) < 2) & (np.abs(doppler) < 2)).any()
        visited.append(level)
        level, step = level + (-step if hit else step), max(step * 0.7, 1)
    return float(np.mean(visited[8:]))


def draw() -> None:
    def one_bit(width: float, per_chirp: bool, method: str) -> Callable[[Array, Rng], Array]:
        return lambda frame, rng: decode(one_bit_signs(frame, width, rng, per_chirp), method)

    converters = {"16 bits": lambda frame, _: digitised(30 * frame)}
    converters |= {
        name: one_bit(*CASES[name]) for name in list(CASES)[:5] if name != "One a sample, ±3 RMS"
    }
    levels = np.arange(-10, 51, 10)
    figure = Figure(figsize=(7, 4.6), layout="constrained")
    axes = figure.subplots()
    for name, convert in converters.items():
        label = name if name == "16 bits" else f"1 bit. Thresholds: {name[0].lower()}{name[1:]}"
        axes.plot(levels, [weakest_db(level, convert) for level in levels], "o-", ms=3, label=label)
    axes.set(
        xlabel="SNR of the strongest target (dB a sample)", ylabel="Weakest detected (dB a sample)"
    )
    axes.grid(alpha=0.3)
    axes.legend(fontsize="small")
    report.save(figure, "dynamic_range.png")


def main() -> None:
    if recordings.FOLDER.is_dir():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            frame = recordings.single_chip_frame()
        header = [
            "Thresholds",
            "Strongest cell over the floor",
            "True cells",
            "False cells",
            "Time",
        ]
        report.publish("radar.md", "raw", report.table(header, table_rows(frame)))
    draw()


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
