"""A command that is stopped or cannot write keeps what it has, or says why not."""

import io as streams
import json
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from mcap.reader import make_reader
from pypcd4 import PointCloud

from hankelbit import io
from hankelbit.cli import main
from hankelbit.cli.stopping import EarlyEnd, Terminated
from hankelbit.radar import OneBitFrame, simulate_frame
from tests.scenes.recorder import CFG, small_radar, two_lanes

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs signals and resource limits")

RADAR = small_radar()
DATA = two_lanes([100 * simulate_frame(RADAR, 4 + k, 2, 10, 10, rng=k) for k in range(3)])
FLAGS = ["--config", "radar.cfg", "--board", "awr1843"]
PROCESS = [sys.executable, "-m", "hankelbit", "process", *FLAGS]
FORMATS = ["csv", "npz", "pcd", "mcap"]
PATIENCE_S = 90


@pytest.fixture(autouse=True)
def files(here):
    Path("radar.cfg").write_text(CFG)
    Path("adc.bin").write_bytes(DATA)


def frames_in(name):
    if name.endswith("mcap"):
        with open(name, "rb") as file:
            return [message.sequence for *_, message in make_reader(file).iter_messages()]
    if name.endswith("csv"):
        return np.atleast_1d(np.genfromtxt(name, delimiter=",", names=True)["frame"]).tolist()
    table = np.load(name) if name.endswith("npz") else PointCloud.from_path(name).pc_data
    return table["frame"].tolist()


@contextmanager
def started(*command, **options):
    with subprocess.Popen(command, stderr=subprocess.PIPE, **options) as child:
        try:
            yield child
        finally:
            child.kill()


@pytest.mark.parametrize(
    ("suffix", "number", "workers"),
    [(FORMATS[k], (signal.SIGINT, signal.SIGTERM)[k % 2], 1 + k // 2) for k in range(4)],
)
def test_a_signal_keeps_the_finished_frames(suffix, number, workers):
    command = *PROCESS, "-", "--frames", "0", "--workers", str(workers), "-o", f"out.{suffix}"
    heeding = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    with started(*command, stdin=subprocess.PIPE, **heeding) as child:
        # Far more than the pipe and the workers hold, so some are done when this returns.
        child.stdin.write(DATA * 10)
        child.stdin.flush()
        child.send_signal(number)
        assert child.wait(PATIENCE_S) == 128 + number
        (line,) = child.stderr.read().decode().splitlines()
    kept = frames_in(f"out.{suffix}")
    assert kept == list(range(len(kept)))
    assert f"kept {len(kept)} finished frames in out.{suffix}" in line
    assert len(kept) >= 15
    assert not list(Path().glob("*.partial"))


def test_a_signal_waits_for_the_writer_but_a_second_does_not():
    end = EarlyEnd(())
    for _ in end.watch(range(5)):
        end.on_signal(signal.SIGTERM, None)
    with pytest.raises(Terminated, match="kept 1 finished frame in x"):
        end.report("x")
    with pytest.raises(KeyboardInterrupt):
        end.on_signal(signal.SIGINT, None)


@pytest.mark.parametrize("suffix", FORMATS)
def test_a_pipe_that_runs_on_keeps_the_configured_frames(suffix, monkeypatch, capsys):
    Path("long.bin").write_bytes(DATA * 2)
    with open("long.bin") as words:
        monkeypatch.setattr(sys, "stdin", words)
        assert main(["process", "-", *FLAGS, "-o", f"out.{suffix}"]) == 2
    assert "kept 3 finished frames" in capsys.readouterr().err
    assert frames_in(f"out.{suffix}") == [0, 1, 2]


@pytest.mark.parametrize(
    ("flags", "unbuffered", "name"),
    [([], "1", "standard output"), ([], "", "standard output"), (["-o", "o.csv"], "", "o.csv")],
)
def test_a_full_file_fails_once_by_name(flags, unbuffered, name):
    import resource

    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (500, 500))

    settings = os.environ | {"PYTHONUNBUFFERED": unbuffered, "PYTHONDONTWRITEBYTECODE": "1"}
    with (
        open("out.csv", "wb") as out,
        started(*PROCESS, "adc.bin", *flags, stdout=out, env=settings, preexec_fn=limit) as child,
    ):
        assert child.wait(PATIENCE_S) == 2
        assert child.stderr.read().decode() == f"hankelbit: error: {name}: File too large\n"


def test_one_bit_frames_are_whole_on_a_stream_that_takes_a_few_bytes_at_a_time():
    class Sipping(streams.RawIOBase):
        taken = b""

        def write(self, data):
            self.taken += data[:7]
            return len(data[:7])

    frames, stream = [OneBitFrame(np.full((4, 1, 2, 8), 1 - 1j))] * 2, Sipping()
    io.write_one_bit_frames(stream, frames)
    io.write_one_bit_frames("whole.bits", frames)
    assert stream.taken == Path("whole.bits").read_bytes()


@pytest.mark.parametrize(
    ("flags", "first"), [([], 10**9), (["--start-time-s", "1.7e9"], 17 * 10**17)]
)
def test_a_bag_starts_above_zero(flags, first):
    assert main(["process", "adc.bin", *FLAGS, "-o", "out.mcap", *flags]) == 0
    with open("out.mcap", "rb") as file:
        times = [message.log_time - first for *_, message in make_reader(file).iter_messages()]
    assert times == [0, 10**8, 2 * 10**8]


@contextmanager
def scheduler(prelude=""):
    """Its process and its address. It gives up on a frame that kills one worker."""
    start = f"{prelude}\nfrom distributed.cli.dask_scheduler import main; main()"
    flags = ["--host", "127.0.0.1", "--port", "0", "--no-dashboard", "--scheduler-file", "s.json"]
    flags += ["--dashboard-address", "127.0.0.1:0"]
    settings = os.environ | {"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": "0"}
    with started(sys.executable, "-c", start, *flags, env=settings) as child:
        for _ in range(10 * PATIENCE_S):
            if Path("s.json").exists() and Path("s.json").read_text().endswith("}"):
                break
            time.sleep(0.1)
        yield child, json.loads(Path("s.json").read_text())["address"]


def test_a_scheduler_without_workers_and_one_that_closes():
    settings = os.environ | {"DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "2s"}
    with (
        scheduler() as (server, address),
        started(*PROCESS, "adc.bin", "--dask", address, "-o", "o.csv", env=settings) as child,
    ):
        assert b"has no workers" in child.stderr.readline()
        server.terminate()
        assert child.wait(PATIENCE_S) == 2
        (line,) = child.stderr.readlines()
    assert b"has closed" in line


def test_a_scheduler_without_the_package(capsys):
    with scheduler("import sys; sys.modules['hankelbit'] = None") as (_, address):
        assert main(["process", "adc.bin", *FLAGS, "--dask", address]) == 2
    assert "scheduler cannot import hankelbit" in capsys.readouterr().err


def test_a_worker_that_dies():
    dying = (
        "import os, hankelbit.radar as r\n"
        "r.Processor._process = lambda *_, **__: os._exit(9)\n"
        "from distributed.cli.dask_worker import main; main()"
    )
    flags = [
        "--no-nanny",
        "--no-dashboard",
        "--host",
        "127.0.0.1",
        "--dashboard-address",
        "127.0.0.1:0",
    ]
    with (
        scheduler() as (_, address),
        started(sys.executable, "-c", dying, address, *flags),
        started(*PROCESS, "adc.bin", "--dask", address, "-o", "o.csv") as child,
    ):
        assert child.wait(PATIENCE_S) == 2
        *warnings, line = child.stderr.readlines()
    assert b"died while processing a frame" in line
    assert all(b"has no workers" in warning for warning in warnings)
