"""Frames that come one by one: from a pipe, or from a live iterator."""

import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from hankelbit import io
from hankelbit.radar import Processor, simulate_frame
from tests.scenes.recorder import CFG, packets, small_radar, two_lanes

RADAR = small_radar()
FRAMES = np.round([100 * simulate_frame(RADAR, 4 + k, 2, 10, 10, rng=k) for k in range(3)])
DATA = two_lanes(FRAMES)
PATIENCE_S = 60


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_named_pipe(here):
    os.mkfifo("pipe")
    with ThreadPoolExecutor(1) as pool:
        pool.submit((here / "pipe").write_bytes, DATA[:-5])
        with pytest.warns(UserWarning, match="pipe is cut short"):
            np.testing.assert_array_equal(list(io.read_pipe("pipe", RADAR)), FRAMES[:2])
    with pytest.raises(ValueError, match="read_pipe"):
        io.open_capture("pipe", RADAR)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "found 0"),
        (DATA * 2, "after the 3 configured frames"),
        (b"".join(packets(DATA)), "packet headers"),
        (b"\x93NUMPY" + DATA, "raw words"),
    ],
    ids=["empty", "long", "packets", "npy"],
)
def test_what_a_pipe_cannot_carry_is_named(here, data, cause):
    (here / "words").write_bytes(data)
    with pytest.raises(ValueError, match=f"words: .*{cause}"):
        list(io.read_pipe("words", RADAR, io.Config(RADAR.waveform, n_frames=3)))


@pytest.mark.parametrize("workers", [1, 2])
def test_each_frames_points_come_before_the_next_frame(here, workers):
    (here / "radar.cfg").write_text(CFG)
    command = f"-m hankelbit process - --config radar.cfg --board awr1843 --workers {workers}"
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    buffered = os.environ | {"PYTHONUNBUFFERED": ""}
    with subprocess.Popen([sys.executable, *command.split()], env=buffered, **streams) as child:
        watchdog = threading.Timer(PATIENCE_S, child.kill)
        watchdog.start()
        try:
            for k, frame in enumerate(FRAMES):
                child.stdin.write(two_lanes(frame))
                child.stdin.flush()
                if k == 0:
                    names = child.stdout.readline().decode().strip().split(",")
                point = dict(zip(names, child.stdout.readline().split(b","), strict=True))
                assert float(point["range_m"]) == pytest.approx(4 + k, abs=0.02)
            assert b"3 points in 3 frames" in child.communicate()[1]
        finally:
            watchdog.cancel()
    assert child.returncode == 0


def test_a_stream_waits_for_no_later_frame():
    seen = threading.Semaphore(0)

    def live():
        for frame in FRAMES:
            yield frame
            assert seen.acquire(timeout=PATIENCE_S)
        raise OSError("unplugged")

    with ThreadPoolExecutor(2) as pool:
        results = Processor(RADAR).stream(live(), pool)
        for k in range(3):
            assert next(results)["frame"].tolist() == [k]
            seen.release()
        with pytest.raises(OSError, match="unplugged"):
            next(results)
