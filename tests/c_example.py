"""Compares cpp/examples/c/points.c with the Python chain. .ci/run calls this module.

`write FOLDER` writes headers and captures. `compare FOLDER PROGRAMS` runs their programs.
"""

import os
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np

from hankelbit import io
from hankelbit.cli import main
from hankelbit.radar import Calibration, OneBitFrame, simulate_frame
from tests.scenes import recordings
from tests.scenes.recorder import any_lanes, real_words, small_radar, two_lanes

EXAMPLE = Path(__file__).parents[1] / "cpp/examples/c/radars"
SMALL = ["--board", "awr1843", "--config", str(EXAMPLE / "small.cfg")]
MEASURED = (
    "--board awr1642 --start-ghz 77.4201 --slope-mhz-per-us 60 --sample-rate-ksps 2500 "
    "--samples 128 --loops 128 --chirp-period-us 92"
)
OPTIONS = {
    "words": SMALL,
    "bits": SMALL,
    "lanes": [*SMALL, "--lanes", "4", "--iq-order", "qi"],
    "real": [*SMALL, "--real-samples"],
    "calibrated": [*SMALL, "--calibration", "calibration.json"],
    "measured": MEASURED.split(),
}


def small_frames():
    scene = [3, 5.2, 5.2], [2, -11, -11], [20, -35, 10], -3
    radar = small_radar()
    return np.array([simulate_frame(radar, *scene, elevation_deg=5, rng=k) for k in range(2)])


def small_bits():
    """The contents of the example capture small.bits."""
    levels = np.random.default_rng(0).uniform(-2.5, 2.5, (16, 1, 1, 128)).astype(np.float32)
    signs = np.where(small_frames()[0].view(np.float32) > levels, 1.0, -1.0)
    return OneBitFrame(signs.view(complex), levels.view(np.complex64))


def write():
    frames = 100 * small_frames()
    gains = np.exp(1j * np.random.default_rng(1).normal(size=(3, 4)))
    io.write_calibration("calibration.json", Calibration(gains))
    captures = {
        "words": two_lanes(frames),
        "lanes": any_lanes(frames.imag + 1j * frames.real, 4, True),
        "real": real_words(frames.real),
        "calibrated": two_lanes(frames * gains[[0, 2, 1], :, None]),
    }
    if recordings.FOLDER.is_dir():
        captures["measured"] = two_lanes(recordings.single_chip_frame())
    for name, words in captures.items():
        Path(f"{name}.bin").write_bytes(words)
    shutil.copy(EXAMPLE / "small.bits", "bits.bin")
    for name in [*captures, "bits"]:
        assert main(["header", *OPTIONS[name], "-o", f"{name}.h"]) == 0


def compare(programs):
    for name in sorted(path.stem for path in Path().glob("*.h")):
        assert main(["process", f"{name}.bin", *OPTIONS[name], "-o", f"{name}.npz"]) == 0
        command = [Path(programs) / f"points_{name}", f"{name}.bin"]
        printed = subprocess.check_output(command, text=True).splitlines()
        ours, pythons = np.genfromtxt(printed, delimiter=",", names=True), np.load(f"{name}.npz")
        assert len(ours) >= 3
        # The C program and the Python module use different instruction sets, so their fits can stop
        # one iteration apart.
        for column in ours.dtype.names:
            np.testing.assert_allclose(ours[column], pythons[column], 0.01, 0.03, err_msg=column)
        print(f"{name}: {len(ours)} points agree")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    os.chdir(sys.argv[2])
    {"write": write, "compare": compare}[sys.argv[1]](*sys.argv[3:])
