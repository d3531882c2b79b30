"""Array files with a second coordinate or a unit."""

from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

import hankelbit as hb
from hankelbit import io

pytestmark = pytest.mark.usefixtures("here")

LINE = hb.LinearArray([0, 1, 4, 6])
PAIRS = [[0, 0], [1, 0], [4, 2], [6, 1]]
PLANE = hb.PlanarArray(PAIRS)
TX, RX = [[0, 0], [4, 1]], [[0, 0], [1, 0], [2, 3]]
MIMO = hb.PlanarArray.mimo(TX, RX)
ROWS = "\n0,0\n1,0\n4,2\n6,1"
X = np.array([0, 1.9, 7.3, 11.2])
LIST = "\n0\n1.9\n7.3\n11.2"
PER_MM = 77e6 / 299_792_458


def read(text, **options):
    Path("array.txt").write_text(text, "utf-8")
    return io.read_array("array.txt", **options)


@pytest.mark.parametrize(
    "header",
    [
        *(f"position,{name}" for name in ("elevation", "el", "row", "z", "y", "Vertical")),
        "x,y",
        "y,z",
        "azimuth,elevation",
        "col,row",
        "pos_x,pos_z",
        "xPos,zPos",
        "az_idx,el_idx",
        "Position (x),Position (z)",
        "x (λ/2),z (half wavelengths)",
        "x [grid],z [grid]",
    ],
)
@pytest.mark.parametrize("between", [",", ";", "\t", " "])
def test_a_second_column_gives_a_plane(header, between):
    assert read((header + ROWS).replace(",", between)) == PLANE


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("z,channel,x\n2,2,4\n0,0,0\n1,3,6\n0,1,1", PLANE),
        ("x,y,z\n0,5,0\n1,5,0\n4,5,2\n6,5,1", PLANE),
        ("x,y,z\n5,0,0\n5,1,0\n5,4,2\n5,6,1", PLANE),
        ("x = 0 1 4 6\nz = 0 0 2 1", PLANE),
        ("positions: 0, 1, 4, 6\nelevation: 0, 0, 2, 1", PLANE),
        ("positions = [(0, 0), (1, 0), (4, 2), (6, 1)]", PLANE),
        (str(PAIRS), PLANE),
        (f'{{"positions": {PAIRS}}}', PLANE),
        ('{"positions": [0, 1, 4, 6], "elevation": [0, 0, 2, 1]}', PLANE),
        ('{"positions": {"x": [0, 1, 4, 6], "z": [0, 0, 2, 1]}}', PLANE),
        (str([{"x": x, "z": z} for x, z in PAIRS]).replace("'", '"'), PLANE),
        (f'{{"positions": {PAIRS}, "spacing": [0.5, 0.8]}}', hb.PlanarArray(PAIRS, (0.5, 0.8))),
        ("spacing = 0.6, 0.8\nx,z" + ROWS, hb.PlanarArray(PAIRS, (0.6, 0.8))),
        ("spacing_z = 0.8\nx,z" + ROWS, hb.PlanarArray(PAIRS, (0.5, 0.8))),
        (f'{{"tx": {TX}, "rx": {RX}}}', MIMO),
        (f'{{"tx": [[0, 0]], "rx": {PAIRS}}}', PLANE),
        ("tx_x,tx_z,rx_x,rx_z\n0,0,0,0\n4,1,1,0\n,,2,3", MIMO),
        ("tx_x\ttx_z\trx_x\trx_z\n0\t0\t0\t0\n4\t1\t1\t0\n\t\t2\t3", MIMO),
        ("tx = 0 4\ntx_el = 0 1\nrx = 0 1 2\nrx_el = 0 0 3", MIMO),
        ("tx,tx_z,rx\n0,0,0\n0,1,1", hb.PlanarArray.mimo([(0, 0), (0, 1)], [(0, 0), (1, 0)])),
        ("position,elevation\n0,3\n1,3\n4,3\n6,3", LINE),
        ('{"positions": [[0, 3], [1, 3], [4, 3], [6, 3]]}', LINE),
        ("position (wavelengths)\n0\n0.5\n2\n3", LINE),
        ("x,z\n0,1\n1.0,0.0\n4.0,2.0", hb.PlanarArray([(0, 1), (1, 0), (4, 2)])),
        ("0\n0.0\n1.0\n4.0\n6.0", LINE),  # under pandas' header
        # These say nothing about the antennas.
        ("Row 2, 5 March\nReceivers: 4\nposition,location\n0,a\n1,b\n4,c\n6,d", LINE),
        ("spacing = 0.5 wavelengths\n0 1 4 6", LINE),
        ('{"positions": [0, 1, 4, 6], "tx_antennas": 2, "antenna_gain": 12, "unit": null}', LINE),
        ("Azimuth 30\nposition\n0\n1\n4\n6", LINE),
        ("# spacing in wavelengths\nantenna,position (0-based)\n1,0\n2,1\n3,4\n4,6", LINE),
        ("frequency: 76-81 GHz\npositions = 0 1 4 6", LINE),
        ('{"positions": [0, 1, 4, 6], "spacing": 0.5, "units": "wavelengths"}', LINE),
        ('{"positions": [0, 1, 4, 6], "azimuth": [10, 20], "elevation": 5, "freq": 77}', LINE),
    ],
)
def test_forms(text, expected):
    assert read(text) == expected


def test_pairs_in_every_container():
    np.save("rows.npy", PAIRS)
    np.save("columns.npy", np.transpose(PAIRS))
    np.savez("named.npz", positions=LINE.positions, z=[0, 0, 2, 1], x=np.arange(4) * 1j)
    for name in ("rows.npy", "columns.npy", "named.npz"):
        assert io.read_array(name) == PLANE
    savemat("rows.mat", {"board": {"tx": TX, "rx": RX}})
    savemat("columns.mat", {"tx": np.transpose(TX), "rx": np.transpose(RX)})
    savemat("structs.mat", {"tx": {"x": [0, 4], "z": [0, 1]}, "rx_x": [0, 1, 2], "rx_z": [0, 0, 3]})
    for name in ("rows.mat", "columns.mat", "structs.mat"):
        assert io.read_array(name) == MIMO
    savemat("line.mat", {"tx": [0, 4], "rx": [0, 1]})
    assert io.read_array("line.mat") == hb.LinearArray([0, 1, 4, 5])


@pytest.mark.parametrize(
    ("text", "options", "scale"),
    [
        ("x_wavelengths" + LIST, {}, 1),
        ("Position [λ]" + LIST, {}, 1),
        ("position (lambda/2)" + LIST, {}, 0.5),
        ("position (0.5λ)" + LIST, {}, 0.5),
        ("position (in)" + LIST, {"frequency_hz": 77e9}, 25.4 * PER_MM),
        (LIST, {"unit": "wavelengths"}, 1),
        (LIST, {"unit": "cm", "frequency_hz": 77e9}, 10 * PER_MM),
        *(
            (header + LIST, {"frequency_hz": 77e9}, PER_MM)
            for header in (
                "position (mm)",
                "x position [mm]",
                "Antenna distance (mm)",
                "position in millimetres",
                "position/mm",
                "position\nmm",
                "mm",
                "# All positions in mm\nposition",
                "unit: mm\nposition",
                "frequency_ghz = 60\nx_mm",
            )
        ),
        (LIST.replace("\n", " mm\n")[3:] + " mm", {"frequency_hz": 77e9}, PER_MM),
        ("frequency = 77 GHz\nposition (m)" + LIST, {}, 1000 * PER_MM),
        ("positions = 0, 1.9, 7.3, 11.2 mm\nfc = 77e9", {}, PER_MM),
        ("x_mm;frequency (MHz)\n0;77000\n1,9;\n7,3;\n11,2;", {}, PER_MM),
        (f'{{"positions_mm": {X.tolist()}, "frequency_ghz": 77}}', {}, PER_MM),
        (f'{{"positions": {X.tolist()}, "unit": "mm", "frequency": "77 GHz"}}', {}, PER_MM),
    ],
)
def test_a_unit_is_applied(text, options, scale):
    np.testing.assert_allclose(read(text, **options).wavelengths, X * scale, atol=1e-9)


def test_whole_millimetres_are_not_taken_for_a_grid():
    np.savez("array.npz", positions_mm=PAIRS, frequency_hz=77e9)
    arrays = [read("x (mm) z (mm)" + ROWS.replace(",", " "), frequency_hz=77e9)]
    arrays += [read("x,z\nmm,mm" + ROWS, frequency_hz=77e9), io.read_array("array.npz")]
    for array in arrays:
        np.testing.assert_allclose(array.wavelengths, np.multiply(PAIRS, PER_MM), atol=1e-5)
    assert read("spacing = 2 mm\n0 1 4 6", frequency_hz=77e9).spacing == pytest.approx(2 * PER_MM)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("position,layer" + ROWS, "'layer' was ignored"),
        ("row,position\n1,0\n2,1\n3,4\n4,6", "'row' was ignored"),
        ("position,x_mm\n0,0\n1,2\n4,8\n6,12", "'x_mm' was ignored"),
        ("positions = 0 1 4 6\nlayer = 0 0 2 1", "'layer' was ignored"),
        ('{"positions": [0, 1, 4, 6], "layer": [0, 0, 2, 1]}', "'layer' was ignored"),
        ('{"positions": [0, 1, 4, 6], "pitch": 0.6}', "'pitch' was ignored"),
        ("position (cubits)\n0\n1\n4\n6", "'cubits'.* no unit that is known"),
    ],
)
def test_nothing_that_might_matter_is_dropped_silently(text, cause):
    with pytest.warns(UserWarning, match=cause):
        assert read(text) == LINE


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("position (mm)\n0\n2\n8", {}, "needs a frequency.*--frequency-ghz"),
        ("position,spacing (mm)\n0,2\n1,2\n4,2", {}, "needs a frequency"),
        ("frequency = 77\nx_mm" + LIST, {}, "needs its unit"),
        ("position" + LIST, {}, "off the grid.*name their unit"),
        ("0 1 4 6", {"frequency_hz": 77e9}, "no length"),
        ("x_mm" + LIST, {"frequency_hz": -1}, "must be positive"),
        ("x_mm" + LIST, {"unit": "m"}, "in mm, not in m"),
        ("x_wavelengths" + LIST, {"spacing": 0.5}, "spacing does not apply"),
        (LIST, {"unit": "cubits"}, "unit must be one of"),
        ('{"positions": [0, 1, 4], "unit": "cubits"}', {}, "'cubits', which is no length"),
        ("x,z_mm" + ROWS, {}, "same unit"),
        ("position (deg)\n0\n90\n180", {}, "no length"),
        ("position,gain (dB)\n0,1\n1,2", {}, "complex factors"),
        ("position,elevation_deg" + ROWS, {}, "looks like a second coordinate"),
        ("position,elevation\n0,0\n1,1\n4,\n6,", {}, "every coordinate"),
        ("position,elevation\n0,low\n1,high", {}, "'elevation' holds no number"),
        ("tx,rx,elevation\n0,0,0\n4,1,1", {}, "tx_z and rx_z"),
        ("name,x,z\nTX1,0,0\nTX2,4,1\nRX1,0,0\nRX2,1,0", {}, "transmitters and receivers"),
        ("channel,x\nnan,0\n1,1", {}, "channel column holds NaN"),
        ("x,y,z\n0,0,0\n1,0,1\n0,1,2", {}, "one plane"),
        ("x,z\n0,0\n0,1\n0,4", {}, "only its second coordinate"),
        ("x,z\n0,0\n1,1\n4,4", {}, "lie on a line"),
        ('{"positions": [[0, 0, 0], [1, 0, 0], [0, 0, 1], [2, 0, 1]]}', {}, r"shape \(4, 3\)"),
    ],
)
def test_a_doubtful_file_is_refused(text, options, cause):
    with pytest.raises(ValueError, match=cause):
        read(text, **options)
