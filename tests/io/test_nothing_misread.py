"""A cell that is not a number is read as what was meant, or its line is named."""

import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest

from hankelbit import io

pytestmark = pytest.mark.usefixtures("here")


def saved(lines):
    Path("a.txt").write_text(lines.replace(" / ", "\n") + "\n", "utf-8")
    return "a.txt"


@pytest.mark.parametrize(
    "lines",
    [
        "positions = np.array([0, 1, 4, 6])",
        "import numpy as np / positions = np.array([0, 1, 4, 6], dtype=np.int32)",
        "array([0, 1, 4, 6])",
        'positions = "0, 1, 4, 6"',
        "positions: '0, 1, 4, 6'",
        '"0, 1, 4, 6"',
        "ula, 0, 1, 4, 6",
        "position / (grid steps) / ----- / 0 / 1 / 4 / 6",
        "name,position / A,0 / B,1 / C,4 / D,6",
    ],
)
def test_what_is_meant_is_read(lines):
    assert io.read_array(saved(lines)).positions.tolist() == [0, 1, 4, 6]


@pytest.mark.parametrize(
    ("lines", "line"),
    [
        ("positions = 0, 1, 4, 1O", 1),
        ("positions = 0, 1, four, 6", 1),
        ("positions = O, 1, 4, 6", 1),
        ("# mine / positions = np.arange(0, 10, 2, 1)", 2),
        ("0, 1, 4, 1O", 1),
        ("O, 1, 4, 6", 1),
        ("position / O / 1 / 4 / 6", 2),
        ("position / zero / 1 / 4 / 6", 2),
        ("position / about 0 / 1 / 4 / 6", 2),
        ("O / 1 / 4 / 6", 1),
        ("about 0 / 1 / 4 / 6", 1),
        ("position / 0 / 1 / 4 / about 6", 5),
        ("position / 0 / 1 / 4 / l0", 5),
        ("tx;rx / first 0;0 / 4;1 / 8;2", 2),
        ("name,position / A,O / B,1 / C,4", 2),
        ("name,position / A,0 / B,1 / C,4 / D,6 / Total,11", 6),
    ],
)
def test_a_slip_in_an_array_is_named(lines, line):
    with pytest.raises(ValueError, match=rf"line {line}\b"):
        io.read_array(saved(lines))


@pytest.mark.parametrize(
    "lines",
    [
        "tx_columns,rx_columns / ,0 / 0,1 / 4,2 / ,3",
        "tx_columns_mm = 0, 7.8 / rx_columns_mm = 0, 1,95, 3,9, 5,85",
    ],
)
def test_a_slip_in_a_board_is_named(lines):
    with pytest.raises(ValueError, match=r"line 2\b"):
        io.read_board(saved(lines))


def test_a_quoted_list_in_a_board():
    board = io.read_board(saved('tx_columns_mm = "0, 3.9, 7.8" / rx_columns_mm = "0, 1.95"'))
    assert (board.tx, board.rx) == ((0, 2, 4), (0, 1))


@pytest.mark.parametrize("holder", ["positions", "/"])
def test_an_hdf5_attribute_gives_the_unit(holder):
    with h5py.File("a.h5", "w") as file:
        file["positions"], file["frequency"] = [0, 2, 8, 12], 299.792458 / 4
        file[holder].attrs["units"], file["frequency"].attrs["units"] = "mm", np.bytes_("GHz")
    assert io.read_array("a.h5").wavelengths == pytest.approx([0, 0.5, 2, 3])


@pytest.mark.parametrize("names", [("r", "i"), ("I", "Q"), ("re", "im")])
def test_an_hdf5_compound_of_integers_is_complex(names):
    with h5py.File("a.h5", "w") as file:
        file["x"] = np.array([(1, -2), (3, 4), (5, 6)], [(name, "<i2") for name in names])
        file["index"] = np.arange(3)
    assert io.read_snapshots("a.h5", 3).tolist() == [1 - 2j, 3 + 4j, 5 + 6j]


def test_an_hdf5_file_that_is_being_written_is_not_called_damaged():
    writer = (
        "import h5py; f = h5py.File('a.h5', 'w'); f['x'] = [1j, 2]; f.flush(); print(); input()"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-u", "-c", writer], **pipes) as child:
        child.stdout.readline()
        with pytest.raises(ValueError, match="locked by a program"):
            io.read_snapshots("a.h5", 2)
        child.communicate(b"\n")
