"""The command line on planes and off the grid."""

import json
from pathlib import Path

import numpy as np
import pytest

import hankelbit as hb
from hankelbit.cli import beams, main
from hankelbit.cli.demo import PLANAR_RX, PLANAR_TX

PLANE = hb.PlanarArray.mimo(PLANAR_TX, PLANAR_RX)
AZIMUTH, ELEVATION = [-25, 40], [-10, 30]
MILLIMETRES = np.random.default_rng(0).uniform(0, [78, 27], (40, 2)).round(2)
SCATTERED = hb.PlanarArray.from_wavelengths(MILLIMETRES * 77e6 / 299_792_458)


def flags(name, points):
    x, z = (",".join(map(str, axis)) for axis in np.transpose(points))
    return f"--{name} {x} --{name}-z {z}"


MIMO = f"{flags('tx', PLANAR_TX)} {flags('rx', PLANAR_RX)}"


@pytest.fixture(autouse=True)
def files(here):
    for name, array in (("plane", PLANE), ("scattered", SCATTERED)):
        x = hb.simulate(array, AZIMUTH, 20, elevation_deg=ELEVATION, batch=3, rng=0)
        np.save(f"{name}.npy", x[0])
        np.save(f"{name}_batch.npy", x)
        hb.quantize(x[0], array, "stratified", comparisons=16, rng=1).save(f"{name}_bits.npz")
    np.savetxt("mm.csv", MILLIMETRES, "%.2f", ",", header="x (mm),z (mm)", comments="")


@pytest.fixture
def run(capsys):
    def output_of(command):
        assert main(command.split()) == 0
        return capsys.readouterr().out

    return output_of


@pytest.mark.parametrize(
    "options",
    [
        f"plane.npy {MIMO}",
        f"plane.npy {flags('positions', PLANE.positions)} --quantize --keep 0:44",
        f"plane.npy {flags('positions', PLANE.positions * (1, 2))} --spacing 0.5,0.25",
        f"plane_bits.npz {MIMO}",
        "scattered.npy --array mm.csv --frequency-ghz 77 --quantize stratified --comparisons 16",
        f"scattered.npy {flags('positions', MILLIMETRES)} --unit mm --frequency-ghz 77",
        "scattered_bits.npz --keep 0:36 --array mm.csv --frequency-ghz 77",
    ],
    ids=lambda options: options[:30],
)
def test_both_angles(run, options):
    result = json.loads(run(f"estimate {options} --json"))
    assert result["azimuth_deg"] == pytest.approx(AZIMUTH, abs=0.5)
    assert result["elevation_deg"] == pytest.approx(ELEVATION, abs=0.5)


@pytest.mark.parametrize(
    ("view", "elevations"), [("0,60", [30]), ("-60,60,-20,0", [-10]), ("0,60,-20,0", [])]
)
def test_a_field_of_view_in_one_angle_or_both(run, view, elevations):
    result = json.loads(run(f"estimate plane_bits.npz --field-of-view {view} --json"))
    assert result["elevation_deg"] == pytest.approx(elevations, abs=0.5)


def test_the_table_of_a_plane_appends_the_elevation(run):
    header, *rows = map(str.split, run("estimate plane_bits.npz").splitlines())
    released = ["snapshot", "azimuth_deg", "std_deg", "amplitude", "phase_deg", "status"]
    assert header == [*released, "elevation_deg", "elevation_std_deg"]
    assert [float(row[6]) for row in rows] == pytest.approx(ELEVATION, abs=0.5)


def test_a_line_off_the_grid(run):
    x = ",".join(map(str, SCATTERED.wavelengths[:, 0]))
    line = hb.LinearArray.from_wavelengths(SCATTERED.wavelengths[:, 0])
    np.save("line.npy", hb.simulate(line, AZIMUTH, 20, rng=0))
    output = run(f"estimate line.npy --positions {x} --unit wavelengths --json --plot line.png")
    assert json.loads(output)["azimuth_deg"] == pytest.approx(AZIMUTH, abs=0.2)
    assert Path("line.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "options",
    [f"plane.npy {MIMO}", f"plane_batch.npy {MIMO}", "scattered_bits.npz"],
    ids=["one", "batch", "bits"],
)
def test_a_plane_is_drawn(run, options):
    run(f"estimate {options} --plot plane.svg")
    assert "Elevation" in Path("plane.svg").read_text("utf-8")


def test_the_backdrop_peaks_at_the_target():
    array = hb.PlanarArray.from_wavelengths(SCATTERED.wavelengths, gains=np.exp(1j * np.arange(40)))
    level = beams.over_plane(array, array.steering(40, -30))
    row, column = np.unravel_index(level.argmax(), level.shape)
    assert np.array([column, row]) * 180 / len(level) - 90 == pytest.approx([40, -30], abs=0.5)
    line = hb.LinearArray.from_wavelengths(array.wavelengths[:, 0], gains=array.gains)
    assert beams.along_line(line, line.steering(40)).peaks_deg(1) == pytest.approx([40], abs=0.1)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("scattered_bits.npz --method svt", "grid"),
        ("scattered_bits.npz --array mm.csv --frequency-ghz 60", "its own array"),
        ("plane_bits.npz --positions 0:48", "its own array"),
    ],
)
def test_an_error_names_its_cause(capsys, options, cause):
    assert main(f"estimate {options}".split()) == 2
    assert cause in capsys.readouterr().err


def test_the_demo_has_a_planar_scene(run):
    planar = json.loads(run("demo --json"))["planar"]
    for method, tolerance in (("ml", 0.5), ("svt", 2)):
        for key, truth in (("azimuth_deg", AZIMUTH), ("elevation_deg", ELEVATION)):
            assert planar["methods"][method][key] == pytest.approx(truth, abs=tolerance)
