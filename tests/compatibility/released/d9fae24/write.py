"""Writes this folder. It was run once, in it, with commit d9fae24 installed.

The files stand for those that users hold, so they are never written again.
"""

import pickle
from pathlib import Path
from unittest import mock

import numpy as np

import hankelbit as hb
from hankelbit.cli import main
from hankelbit.radar import Calibration, OneBitFrame, Processor, Radar, Waveform


def dump(name, value):
    Path(f"{name}.pickle").write_bytes(pickle.dumps(value, protocol=4))


arrays = {
    "line": hb.LinearArray([0, 1, 4, 9, 11], 0.45, gains=[1, 1j, 2, 1, -1]),
    "line_mimo": hb.LinearArray.mimo([0, 4, 9], [0, 1, 2, 3]),
    "line_off_grid": hb.LinearArray.from_wavelengths(0.4 * np.arange(12) ** 1.1),
    "plane_mimo": hb.PlanarArray.mimo([(0, 0), (4, 0), (2, 1)], [(0, 0), (1, 0), (2, 0), (3, 0)]),
    "plane_off_grid": hb.PlanarArray.from_wavelengths(
        [(0.4 * k**1.1, 0.45 * (k % 3)) for k in range(12)]
    ),
}
measurements = {}
for name, array in arrays.items():
    x = hb.simulate(array, [20], snr_db=30, rng=0)
    bits = hb.quantize(x, array, "stratified", comparisons=8, rng=1)
    bits.save(f"onebit_v2_{name}.npz")
    estimator = hb.Estimator(array, bits.channel, bits.thresholds, bits.delta, max_targets=1)
    measurements[name] = array, bits, estimator
dump("measurements", measurements)

assert (
    main(
        [
            "design",
            "--tx",
            "2",
            "--rx",
            "3",
            "--aperture",
            "12",
            "--effort",
            "0.1",
            "-o",
            "line.json",
        ]
    )
    == 0
)
assert (
    main(
        [
            "design",
            "--tx",
            "3",
            "--rx",
            "3",
            "--aperture",
            "6,4",
            "--effort",
            "0.1",
            "-o",
            "plane.json",
        ]
    )
    == 0
)
Path("board.txt").write_text(
    "tx_columns = 0, 2, 4\ntx_rows = 1, 0, 1\nrx_columns = 0, 1, 2, 3\n"
    "rx_signs = 1, -1, -1, 1\nspacing = 1.95 mm\nlanes = 4\n"
)
board = hb.io.read_board("board.txt")
dump("antennas", (hb.io.read_array("line.json"), hb.io.read_array("plane.json"), board))

chirps = {
    "start_frequency_hz": 77e9,
    "slope_hz_per_s": 30e12,
    "sample_rate_hz": 8e6,
    "chirp_period_s": 47e-6,
}
waveform = Waveform(
    **chirps,
    n_samples=64,
    n_loops=16,
    adc_start_s=6e-6,
    tx_order=(0, 2, 1),
    rx_enabled=(0, 1, 2, 3),
    chirp_phases_deg=(0, 180, 0),
    image_band=True,
    frame_period_s=0.1,
)
radar = Radar(board, waveform)
gains = np.exp(0.3j * np.arange(12)).reshape(3, 4)
calibration = Calibration(
    gains, np.full((3, 4), 1e-12), range_bias_m=0.05, band_hz=(77.1e9, 77.5e9), holds_signs=False
)
hb.io.write_calibration("calibration_v1.json", calibration)
processor = Processor(radar, calibration=calibration, range_limits_m=(1, 12), seed=3)
frame = hb.radar.simulate_frame(radar, [5.05, 10.05, 15], [2, -3, 1], [-30, 10, 0], 10, rng=2)
points = processor(frame * gains[radar.tx_order, :, None])
dump("chain", (hb.io.Config(waveform, 7, "qi", 4, 14, True), radar, calibration, processor))
for suffix in ("csv", "npz", "pcd", "mcap"):
    hb.io.write_points(f"points.{suffix}", points, frame_period_s=0.1)

small = Radar("awr1642", Waveform(**chirps, n_samples=8, n_loops=2))
cascade = Radar("cascade", Waveform(**chirps, n_samples=8, n_loops=1, tx_order=(3,)))
words = np.arange(-256, 256, dtype="<i2")
words.tofile("words.bin")
np.save("cube.npy", words.reshape(2, 2, 2, 4, 8, 2) @ np.array([1, 1j], np.complex64))
np.save("pairs.npy", words.reshape(2, 2, 2, 4, 8, 2))
for device, own in zip(("master", "slave1", "slave2", "slave3"), np.split(words, 4), strict=True):
    own.tofile(f"{device}_0000_data.bin")
packed = np.arange(64, dtype=np.uint8).reshape(2, 32)
levels = np.arange(4)[:, None] * (1 - 2j)
frames = [OneBitFrame.from_packed(row, small.frame_shape, levels) for row in packed]
hb.io.write_one_bit_frames("frames_v1.bits", frames)
axes = "frame,loop,tx,rx,sample"
# Paths stay relative, so that the pickles find their files wherever this folder lies.
with mock.patch.object(Path, "resolve", lambda path: path):
    captures = {
        "two_lanes": hb.io.open_capture("words.bin", small),
        "four_lanes": hb.io.open_capture("words.bin", small, lanes=4, iq_order="qi"),
        "cube": hb.io.open_capture("cube.npy", small, axes=axes),
        "pairs": hb.io.open_capture("pairs.npy", small, axes=f"{axes},iq"),
        "cascade": hb.io.open_capture("master_0000_data.bin", cascade),
        "bits": hb.io.open_capture("frames_v1.bits", small),
    }
dump("captures", (captures, frames))
np.savez_compressed("frames.npz", **{name: list(each) for name, each in captures.items()})
