"""Writes the time of the default call on arrays with a response into docs/speed.md."""

from functools import partial
from typing import Any

import numpy as np

import hankelbit as hb
from bench import report
from bench.timing import duration, race
from tests.scenes.default_call import BATCH, eight_thresholds
from tests.scenes.line import PAPER, random_targets

CARRIER = {"carrier_hz": 77e9}
BAND = {**CARRIER, "bandwidth_hz": 2e9}
OFFSET = {**CARRIER, "tx_offset_m": 0.05}
ERRORS = {"phase_error_deg": 5, "gain_error_db": 0.5}
UNITS = 50  # each has antenna errors of its own


def turntable(rng: np.random.Generator) -> hb.SteeringTable:
    """The paper's array, with phase errors that change with the angle."""
    azimuth = np.arange(-90, 91)
    sine = np.sin(np.radians(azimuth))[:, None]
    fixed, slope = rng.normal(size=(2, len(PAPER))) * np.radians(10)
    return hb.SteeringTable(azimuth, PAPER.steering(azimuth) * np.exp(1j * (fixed + slope * sine)))


def workloads() -> dict[str, partial[Any]]:
    rng = np.random.default_rng(0)
    table = {"table": turntable(rng)}
    channels = hb.LinearArray(PAPER.positions)
    rows = {
        "None": (PAPER, None),
        "Errors of 5° and 0.5 dB for each channel": (channels.with_response(**ERRORS), None),
        "A table": (PAPER.with_response(**table), None),
        "2 GHz of bandwidth": (PAPER.with_response(**BAND), None),
        "A range of 2 m, the groups 5 cm apart": (PAPER.with_response(**OFFSET), 2.0),
        "Errors of 5° and 0.5 dB for each antenna": (PAPER.with_response(**ERRORS), None),
        "The last four together": (PAPER.with_response(**table | BAND | OFFSET | ERRORS), 2.0),
    }
    calls = {}
    for name, (array, range_m) in rows.items():
        x = np.concatenate([snapshots(array, range_m, rng) for _ in range(UNITS)])
        bits = eight_thresholds(x.astype(np.complex64), array=array)
        calls[name] = partial(hb.estimate, bits, range_m=range_m)
    return calls


def snapshots(array: hb.LinearArray, range_m: float | None, rng: np.random.Generator) -> Any:
    sines = [random_targets(2)(rng, PAPER.aperture)[0] for _ in range(BATCH // UNITS)]
    phases = np.exp(2j * np.pi * rng.random(np.shape(sines)))
    azimuth = np.degrees(np.arcsin(sines))
    return hb.simulate(array, azimuth, 20, amplitudes=phases, rng=rng, range_m=range_m)


def main() -> None:
    calls = workloads()
    times = race(calls, 15)
    rows = [
        (
            name,
            duration(seconds / BATCH),
            f"{seconds / times['None']:.1f}×",
            f"{np.mean(calls[name]().n_targets == 2):.0%}",
        )
        for name, seconds in times.items()
    ]
    header = ["Response", "Time a snapshot", "÷ none", "Counted right"]
    report.publish("speed.md", "response", report.table(header, rows))


if __name__ == "__main__":
    main()
