import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import hankelbit as hb
from hankelbit import io
from hankelbit.cli import main
from hankelbit.radar import Processor, simulate_frame
from tests.helpers import METHODS
from tests.scenes.line import PAPER, PAPER_ANGLES, paper_bits
from tests.scenes.recorder import CFG, mmwave_json, small_radar, two_lanes, write_cascade

RADAR = small_radar()
PROCESS = "process adc.bin --config radar.cfg --board awr1843"


@pytest.fixture(autouse=True)
def files(here):
    np.save("x.npy", hb.simulate(PAPER, PAPER_ANGLES, 20, rng=0))
    paper_bits().save("bits.npz")
    frames = [100 * simulate_frame(RADAR, 4 + k, 2, 10 * k, 10, rng=k) for k in range(3)]
    Path("adc.bin").write_bytes(two_lanes(frames))
    Path("radar.cfg").write_text(CFG)


@pytest.fixture
def run(capsys):
    def output_of(command):
        assert main(command.split()) == 0
        return capsys.readouterr().out

    return output_of


def is_png(name):
    return Path(name).read_bytes().startswith(b"\x89PNG")


def test_the_demo_shows_every_method_and_draws(run):
    output = run("demo")
    assert (output.count("svt (paper)"), output.count("ml (default)")) == (4, 6)
    assert (output.count("\ninterval_svt "), output.count("\niht ")) == (4, 4)
    assert is_png("hankelbit_demo.png")


def test_the_json_demo_needs_no_matplotlib():
    code = "import sys; sys.modules['matplotlib'] = None; import hankelbit.cli as c; c.main()"
    output = subprocess.check_output([sys.executable, "-c", code, "demo", "--json"])
    assert json.loads(output)["azimuth_deg"] == pytest.approx(PAPER_ANGLES, abs=0.1)
    assert not Path("hankelbit_demo.png").exists()


@pytest.mark.parametrize(
    "options",
    [
        "x.npy --array paper",
        "x.npy --tx -1,17,35,53,77,89 --rx 12,22,25,39,58,62,70,73 --keep 0:40",
        "x.npy --array paper --quantize stratified --comparisons 8 --field-of-view -70,0",
        *(f"x.npy --array paper --quantize --method {method}" for method in METHODS),
        "bits.npz",
        "bits.npz --keep 20:48,0:15 --targets 2",
    ],
)
def test_estimate(run, options):
    result = json.loads(run(f"estimate {options} --json"))
    assert result["azimuth_deg"] == pytest.approx(PAPER_ANGLES, abs=0.3)
    assert result["status"] == "ok"


def test_a_line_appends_null_elevations_to_its_keys(run):
    result = json.loads(run("estimate bits.npz --json"))
    released = "azimuth_deg azimuth_std_deg amplitude phase_deg n_targets status method backend"
    assert list(result) == [*released.split(), "elevation_deg", "elevation_std_deg"]
    assert result["elevation_deg"] == result["elevation_std_deg"] == [None, None]


def test_estimate_tabulates_and_draws_one_snapshot_or_a_batch(run):
    paper_bits(batch=3).save("batch.npz")
    for name, rows in (("bits", 2), ("batch", 6)):
        assert run(f"estimate {name}.npz --targets 2 --plot {name}.png").count(" ok") == rows
        assert is_png(f"{name}.png")


def test_process_writes_the_same_points_to_each_output(run):
    run(f"{PROCESS} -o points.csv --plot points.png")
    run(f"{PROCESS} -o points.npz --workers 2")
    table = np.genfromtxt("points.csv", delimiter=",", names=True)
    assert table["frame"].tolist() == [0, 1, 2]
    assert table["range_m"] == pytest.approx([4, 5, 6], abs=0.02)
    assert table["velocity_mps"] == pytest.approx([2, 2, 2], abs=0.05)
    assert table["azimuth_deg"] == pytest.approx([0, 10, 20], abs=0.3)
    with np.load("points.npz") as columns:
        for name in table.dtype.names:
            np.testing.assert_allclose(columns[name], table[name], rtol=1e-6)
    assert is_png("points.png")
    flags = "--start-ghz 77 --slope-mhz-per-us 30.5 --sample-rate-ksps 2500 --samples 64 --loops 16"
    flags += " --chirp-period-us 47 --adc-start-us 6 --tx-order 0,2,1"
    assert run(f"process adc.bin --board IWR1843 {flags}") == Path("points.csv").read_text()


@pytest.mark.parametrize("method", METHODS)
def test_process_a_cascade(run, here, method):
    order = range(11, -1, -1)
    radar = small_radar("cascade", order)
    frame = 100 * simulate_frame(radar, [5, 5, 9], [1, 1, 0], [-3, 1, 60], 0, rng=0)
    write_cascade(here, np.array([frame, 0 * frame, frame]))
    Path("radar.json").write_text(mmwave_json(order, devices=4))
    options = f"--config radar.json --board cascade --quantize snapshot --method {method}"
    run(f"process . {options} -o p.npz")
    with np.load("p.npz") as points:
        assert points["frame"].tolist() == [0, 0, 0, 2, 2, 2]
        assert points["azimuth_deg"] == pytest.approx([-3, 1, 60] * 2, abs=0.4)


def test_flags_mend_a_configuration(run):
    expected = run(PROCESS)
    Path("radar.cfg").write_text(CFG.replace("64 2500", "640 2500").replace("0 0 0 4", "0 0 0 5"))
    assert run(f"{PROCESS} --samples 64 --tx-order 0,2,1") == expected


def test_process_switches_and_summary(capsys):
    def outcome(flags):
        assert main(f"{PROCESS} --frames 0 {flags}".split()) == 0
        output, errors = capsys.readouterr()
        return np.genfromtxt(output.splitlines(), delimiter=",", names=True), errors

    frame = simulate_frame(RADAR, [4, 8], [0, 10], [-10, 20], 10, rng=0)
    Path("adc.bin").write_bytes(two_lanes(100 * frame))
    points, summary = outcome("")
    assert points["velocity_mps"] == pytest.approx([0, 10], abs=0.1)
    assert "±6.85 m/s, unfolded to ±20.6 m/s" in summary
    assert "cone" not in summary
    points, summary = outcome("--no-unfold --no-elevation --no-check")
    assert np.abs(points["velocity_mps"]).max() < 6.9
    assert np.isnan(points["elevation_deg"]).all()
    assert "cone angle" in summary
    assert "unfolded" not in summary
    assert outcome("--moving-only")[0]["range_m"] == pytest.approx(8, abs=0.1)
    assert outcome("--field-of-view -30,0,-20,20")[0]["range_m"] == pytest.approx(4, abs=0.1)


def test_process_without_any_target(run):
    Path("adc.bin").write_bytes(bytes(Path("adc.bin").stat().st_size))
    assert len(run(f"{PROCESS} --plot points.png").splitlines()) == 1
    run(f"{PROCESS} -o points.npz")
    assert np.load("points.npz")["range_m"].shape == (0,)


def test_dask_gives_the_same_points(run):
    from distributed import LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster:
        spread = run(f"{PROCESS} --quantize adc --dask {cluster.scheduler_address}")
    assert spread == run(f"{PROCESS} --quantize adc")
    assert len(spread.splitlines()) == 4


@pytest.mark.parametrize("name", ["points.csv", "points.npz"])
def test_a_failure_leaves_the_earlier_file(here, name):
    def frames():
        yield from io.open_capture("adc.bin", RADAR)
        raise KeyboardInterrupt

    Path(name).write_text("earlier")
    before = sorted(here.iterdir())
    with pytest.raises(KeyboardInterrupt):
        io.write_points(name, Processor(RADAR).stream(frames()))
    assert Path(name).read_text() == "earlier"
    assert sorted(here.iterdir()) == before


def test_a_warning_is_one_line(capsys):
    Path("adc.bin").write_bytes(Path("adc.bin").read_bytes()[:-9])
    assert main(f"{PROCESS} --quiet".split()) == 0
    output, errors = capsys.readouterr()
    assert len(output.splitlines()) == 3
    assert errors.startswith("hankelbit: warning: adc.bin is cut short")
    assert errors.count("\n") == 1


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("", "COMMAND"),
        ("estimate absent.npy --array paper", "absent.npy: No such file"),
        ("estimate . --array paper", "folder"),
        ("estimate x.npy", "describe the array"),
        ("estimate x.npy --positions 0,1,4,6", "4 channels"),
        ("estimate x.npy --positions 0,1.5", "not an integer"),
        ("estimate x.npy --positions 0,999999", "the limit is"),
        ("estimate x.npy --array paper --targets 30", "at most 22"),
        ("estimate x.npy --array paper --quantize --delta 0", "delta must be positive"),
        ("estimate x.npy --array paper --keep 0,48", "from 0 to 47"),
        ("estimate x.npy --array paper --plot absent/x.png", "does not exist"),
        ("estimate x.npy --positions 0:48 --positions-z 0,1", "one height for each"),
        ("estimate x.npy --positions 0:48 --tx-z 0,1", "one height for each"),
        ("estimate x.npy --positions 0:48 --positions-z 0:48", "lie on a line"),
        ("estimate x.npy --positions 0:48 --unit mm", "--frequency-ghz"),
        ("estimate x.npy --positions 0:48 --frequency-ghz 77", "--unit mm"),
        ("estimate x.npy --array paper --field-of-view 1,2,3", "LOW,HIGH,LOW,HIGH"),
        ("estimate x.npy --positions 0.13,1:48 --unit wavelengths --quantize", "--quantize strat"),
        ("estimate bits.npz --spacing 0.5,0.6", "its own array"),
        ("estimate bits.npz --quantize", "one-bit data"),
        ("estimate bits.npz --positions 0:48", "its own array"),
        ("process adc.bin --config radar.cfg", "--board"),
        ("process adc.bin --board awr1642 --samples 64", "--start-ghz"),
        (f"{PROCESS} --samples 32", "expected 73728 bytes"),
        (f"{PROCESS} -o points.txt", ".csv or .npz"),
        (f"{PROCESS} -o adc.bin", "already uses"),
        (f"{PROCESS} --calibration bits.npz", "PeakValMat"),
    ],
)
def test_an_error_is_one_line(capsys, command, cause):
    assert main(command.split()) == 2
    output, errors = capsys.readouterr()
    assert (output, errors.count("\n")) == ("", 1)
    assert cause in errors
