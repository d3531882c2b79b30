"""`hankelbit estimate` on arrays as they are built."""

import json
import re
from pathlib import Path

import numpy as np
import pytest

import hankelbit as hb
from hankelbit.cli import beams, main
from hankelbit.geometry import PAPER_RX, PAPER_TX
from tests.helpers import gaussian

LIGHT = 299_792_458
WAVELENGTH = LIGHT / 77e9
PAPER, AZIMUTH, RANGES = hb.LinearArray.paper(), [-50, 20], [2, 3.5, 6]
NEAR = "--carrier-ghz 77 --tx-offset-m 0.05 --range-m 2"


def listed(values, scale=1):
    return ",".join(f"{value * scale:.10g}" for value in values)


MIMO = f"--tx {listed(PAPER_TX)} --rx {listed(PAPER_RX)}"
IN_MM = f"--tx {listed(PAPER_TX, 500 * WAVELENGTH)} --rx {listed(PAPER_RX, 500 * WAVELENGTH)}"


def echoes(azimuth_deg, range_m=1e6, bandwidth_hz=0, phase_deg=0):
    """``(targets, channels)`` by exact path lengths, with the TX 5 cm beside the RX."""
    sine, rng = np.sin(np.radians(azimuth_deg))[:, None], np.random.default_rng(4)
    paths, phases = [], []
    for group, shift in ((PAPER_TX, 0.025), (PAPER_RX, -0.025)):
        x = (np.array(group) - np.mean(group)) * WAVELENGTH / 2 + shift
        paths.append(np.sqrt(range_m**2 + x**2 - 2 * range_m * sine * x) - range_m)
        phases.append(np.radians(phase_deg) * rng.normal(size=len(x)))
    path = (paths[0][:, :, None] + paths[1][:, None]).reshape(len(sine), -1)
    bins = path * bandwidth_hz / LIGHT
    window = np.sinc(bins) + (np.sinc(bins - 1) + np.sinc(bins + 1)) / 2
    return window * np.exp(1j * (np.add.outer(*phases).ravel() - 2 * np.pi * path / WAVELENGTH))


def snapshot(azimuth_deg=AZIMUTH, **unit):
    return echoes(azimuth_deg, **unit).sum(axis=0) + 0.01 * gaussian(np.random.default_rng(5), 48)


def save_bits(path, array, x):
    hb.quantize(x, array, "stratified", comparisons=16, rng=1).save(path)


@pytest.fixture(autouse=True)
def files(here):
    np.save("near.npy", near := snapshot(range_m=2))
    np.save("ranges.npy", [snapshot(range_m=r) for r in RANGES])
    np.save("wide.npy", snapshot(bandwidth_hz=3e9))
    np.save("errors.npy", snapshot(phase_deg=15))
    np.save("uncalibrated.npy", snapshot(phase_deg=90))
    angles = np.arange(-60, 61, 5)
    np.savez("table.npz", azimuth_deg=angles, samples=echoes(angles, phase_deg=90))
    save_bits("near_plain.npz", PAPER, near)
    save_bits("near_channels.npz", hb.LinearArray(PAPER.positions), near)
    save_bits("near_built.npz", PAPER.with_response(carrier_hz=77e9, tx_offset_m=0.05), near)
    save_bits("near_wrong.npz", PAPER.with_response(carrier_hz=77e9, tx_offset_m=-0.2), near)


@pytest.fixture
def run(capsys):
    def output_of(command):
        assert main(f"estimate {command}".split()) == 0
        return capsys.readouterr().out

    return output_of


def is_right(azimuth_deg, tolerance):
    return azimuth_deg == pytest.approx(AZIMUTH, abs=tolerance)


@pytest.mark.parametrize(
    ("data", "flags", "tolerance"),
    [
        (f"near.npy {MIMO}", NEAR, 0.02),
        ("near.npy --array paper", NEAR, 0.02),
        ("near.npy --array paper --keep 8:40", NEAR, 0.02),
        (f"near.npy {IN_MM} --unit mm --frequency-ghz 77", "--tx-offset-m 0.05 --range-m 2", 0.02),
        ("near_plain.npz", NEAR, 0.05),
        ("near_plain.npz --keep 8:40", NEAR, 0.05),
        (f"near_channels.npz {MIMO}", NEAR, 0.05),
        ("near_built.npz", "--range-m 2", 0.05),
        ("near.npy --array near_built.npz", "--range-m 2", 0.02),
        ("near_wrong.npz --range-m 2", "--tx-offset-m 0.05", 0.05),
        ("wide.npy --array paper", "--carrier-ghz 77 --bandwidth-ghz 3", 0.02),
        ("uncalibrated.npy --array paper", "--table table.npz", 0.02),
        ("uncalibrated.npy --array paper --keep 47,0:30 --quantize", "--table table.npz", 0.1),
    ],
)
def test_the_flags_give_the_right_angles(run, data, flags, tolerance):
    result = json.loads(run(f"{data} {flags} --json"))
    assert is_right(result["azimuth_deg"], tolerance)
    assert result["status"] == "ok"
    assert not is_right(json.loads(run(f"{data} --json"))["azimuth_deg"], tolerance)


def test_stated_errors_are_each_antennas_and_cover_the_truth(run):
    flags = "errors.npy --phase-error-deg 15 --gain-error-db 0.5 --json"
    result = json.loads(run(f"{flags} --array paper"))
    std = np.array(result["azimuth_std_deg"])
    assert (np.abs(np.subtract(result["azimuth_deg"], AZIMUTH)) < 3 * std).all()
    # Errors of 48 channels average out about twice as far as those of 14 antennas.
    each_channel = json.loads(run(f"{flags} --positions {listed(PAPER.positions)}"))
    assert (std > 1.5 * np.array(each_channel["azimuth_std_deg"])).all()


def test_the_carrier_converts_lengths(run):
    result = json.loads(run(f"near.npy {IN_MM} --unit mm {NEAR} --json"))
    assert is_right(result["azimuth_deg"], 0.02)


@pytest.mark.parametrize("more", ["", "--quantize stratified --comparisons 16"])
def test_a_range_for_each_snapshot(run, more):
    flags = NEAR.replace("-m 2", f"-m {listed(RANGES)}")
    rows = json.loads(run(f"ranges.npy --array paper {flags} {more} --json"))["azimuth_deg"]
    assert [is_right(row, 0.05) for row in rows] == [True] * len(RANGES)


def test_a_target_beyond_the_table_shows_in_the_status(run):
    np.save("beyond.npy", snapshot([70], phase_deg=90))
    assert "outside_table" in run("beyond.npy --array paper --table table.npz")


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("estimate near.npy --array paper --range-m 2", "--range-m needs .*--carrier-ghz"),
        ("estimate near_plain.npz --bandwidth-ghz 2", "--bandwidth-ghz needs .*--carrier-ghz"),
        ("estimate near.npy --array paper --carrier-ghz 77e9", "in GHz"),
        ("estimate near.npy --array paper --carrier-ghz nan", "--carrier-ghz must be finite"),
        ("estimate near_built.npz --bandwidth-ghz 2000", "in GHz"),
        ("estimate near_built.npz --range-m 0", "positive"),
        ("estimate near_built.npz --range-m 2,3", "2 values; give one"),
        ("estimate near_built.npz --range-m 2 --method svt", "Hankel methods.*range_m"),
        ("estimate near_built.npz --table table.npz --method iht", "'iht'.*table"),
        ("estimate near_plain.npz --array near_built.npz", "not the one described"),
        (f"estimate near_channels.npz {NEAR}", "--tx-offset-m needs .*transmitters"),
        (f"estimate near.npy {IN_MM} --unit mm --frequency-ghz 79 {NEAR}", "they differ"),
        (f"estimate near.npy --tx 0,7.3 --rx 0,1.9,4.1 --unit mm {NEAR}", "on a grid"),
        ("estimate near.npy --positions 0:12 --table table.npz", "table.npz: .*48 channels"),
        ("image ranges.npy --array paper --table table.npz -o a.npz", "unrecognized"),
    ],
)
def test_what_is_refused(capsys, command, cause):
    assert main(command.split()) == 2
    assert re.search(cause, capsys.readouterr().err)


def test_an_image_refuses_a_saved_response(capsys):
    save_bits("bits.npz", PAPER.with_response(phase_error_deg=5), snapshot())
    assert main(["image", "ranges.npy", "--array", "bits.npz", "-o", "a.npz"]) == 2
    assert "phase_error_deg" in capsys.readouterr().err


def test_the_plotted_beam_uses_the_table(run):
    run("uncalibrated.npy --array paper --table table.npz --plot a.png")
    assert Path("a.png").stat().st_size
    array = PAPER.with_response(table=hb.io.read_steering_table("table.npz"))
    beam = beams.along_line(array, np.load("uncalibrated.npy"))
    assert is_right(list(beam.peaks_deg(2)), 0.3)


def test_the_plotted_map_uses_the_table():
    plane = hb.PlanarArray([(p, q) for p in range(3) for q in range(3)])
    gains, angles = gaussian(np.random.default_rng(0), 9), np.array([-60, 0, 60])
    table = hb.SteeringTable(
        angles, gains * plane.steering(angles, angles[:, None]), angles[:, None]
    )
    level = beams.over_plane(plane.with_response(table=table), gains * plane.steering(30, -10))
    row, column = np.unravel_index(level.argmax(), level.shape)
    assert (np.array([column, row]) * 180 / beams.PIXELS - 90) == pytest.approx([30, -10], abs=0.5)
