"""Writes the radar chain's table in docs/accuracy.md."""

import warnings
from collections.abc import Iterator

import numpy as np
from threadpoolctl import threadpool_limits

from bench import report
from hankelbit import io
from hankelbit.radar import Processor, Radar, simulate_frame
from tests.scenes import recordings
from tests.scenes.line import PAPER_ANGLES

TRIALS = 200
PLACES = (None, "snapshot", "adc")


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
        false, true = recordings.walker_trials(TRIALS)
        (far, others), peaks = recordings.trusted_in_room(), recordings.static_peaks_found()
    share = recordings.one_bit_agreement(frame, TRIALS)
    yield ["Single-chip frame, one bit per ADC sample", f"{share:.1%} agree with 16 bits"]
    points = Processor(recordings.ROOM, calibration=calibration)(recordings.room_frame())
    for range_m, reference in ((4.99, 0), (2.67, -28.35), (6.53, 9.56)):
        found = recordings.azimuth_at(points, range_m)
        yield [f"Calibrated room, {range_m} m", f"{found:.2f}° (reference {reference:.2f}°)"]
    yield [
        "Walkers",
        f"{false / TRIALS:.1%} trust a fast one, {true / TRIALS:.1%} unfold the added echo",
    ]
    yield [
        "The 1843's room",
        f"{far} trusted points in the last tenth, {others:.0f} a frame before it",
    ]
    yield ["Static scene", f"{peaks:.0%} of the strong peaks have a point"]


def main() -> None:
    if recordings.FOLDER.is_dir():
        rows = [*scenario_rows(), *measured_rows()]
        report.publish("accuracy.md", "chain", report.table(["Case", "Result"], rows))


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
