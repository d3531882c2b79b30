"""Writes this folder, but for the version 2 files. It was run once, with release 0.1.0 installed.

They stand for files that users hold, so they are never written again: a new format gets new files.
"""

import json
import pickle
from pathlib import Path

import numpy as np

import hankelbit as hb

expected = {}


def pairs(values):
    return None if values is None else np.stack([values.real, values.imag], -1).tolist()


def dump(name, value):
    Path(f"{name}.pickle").write_bytes(pickle.dumps(value, protocol=4))


array = hb.LinearArray([*range(3, 15), 7, *range(20, 31)], 0.45, gains=np.exp(0.3j * np.arange(24)))
x = hb.simulate(array, [-20, 35], snr_db=30, batch=2, rng=0)
ladder = {"dither": "stratified", "comparisons": 4, "delta": 5, "rng": 1}
single = hb.quantize(x[0], array, **ladder)
paper = hb.quantize(x[0], array, delta=5, rng=1)
saved = {
    "single": single,
    "batch": hb.quantize(x, array, **ladder),
    "unknown": hb.OneBitData(array, paper.channel, paper.signs, None, 5),
    "complex64": hb.quantize(x[0].astype(np.complex64), array, **ladder),
}
for name, bits in saved.items():
    bits.save(f"onebit_v1_{name}.npz")
    expected[name] = {
        "channel": bits.channel.tolist(),
        "signs": pairs(bits.signs),
        "thresholds": pairs(bits.thresholds),
        "azimuth_deg": hb.estimate(bits, 2).azimuth_deg.tolist(),
    }

dump("onebit", single)
dump("estimator", hb.Estimator(array, single.channel, single.thresholds, 5))
options = {"field_of_view_deg": (0, 60), "false_alarm": 0.05, "max_targets": 3, "dtype": np.float32}
dump("estimator_options", hb.Estimator(array, single.channel, single.thresholds, 5, **options))

waveform = hb.radar.Waveform(
    start_frequency_hz=77e9,
    slope_hz_per_s=30e12,
    sample_rate_hz=8e6,
    n_samples=64,
    n_loops=32,
    chirp_period_s=47e-6,
    tx_order=[0, 1],
)
radar = hb.radar.Radar("awr1642", waveform)
processor = hb.radar.Processor(radar)
frame = hb.radar.simulate_frame(radar, [10, 25], [2, -3], [-30, 10], snr_db=0, rng=2)
for suffix in ("csv", "npz"):
    hb.io.write_points(f"points.{suffix}", processor(frame))
dump("processor", (hb.io.Config(waveform, n_frames=7), radar, processor))

Path("expected.json").write_text(json.dumps(expected, separators=(",", ":")) + "\n")
