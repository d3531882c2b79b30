"""The presets against path lengths worked out here, and boards from files."""

import json
import pickle
from dataclasses import replace

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from hankelbit import io
from hankelbit.radar import BOARDS, Board, Processor, Radar, Waveform

LIGHT = 299_792_458.0


def row(*columns):
    return [(column, 0) for column in columns]


# (column, row) as seen from the scene, the step in mm (None: half a wavelength), negated receivers.
BOOST = [(0, 1), (2, 0), (4, 1)], row(0, 1, 2, 3)
DRAWN = {
    "awr1642 iwr1642": (row(0, 4), row(0, 1, 2, 3), 1.9, []),
    "awr1443 iwr1443 awr1843 iwr1843 xwr1843": (*BOOST, None, []),
    "iwr6843 iwr6843isk": (*BOOST, 2.5, []),
    "iwr6843ods": ([(0, 0), (2, 0), (2, 2)], [(0, 0), (0, 1), (1, 1), (1, 0)], 2.426, [1, 2]),
    "iwr6843aop": ([(0, 0), (2, 2), (0, 2)], [(1, 1), (1, 0), (0, 1), (0, 0)], 2.5, [1, 3]),
    "awr1843aop iwr1843aop": ([(0, 0), (0, 1), (0, 2)], row(3, 2, 1, 0), None, []),
    "cascade": (
        [(11, 6), (10, 4), (9, 1), *row(*range(32, -1, -4))],
        row(11, 12, 13, 14, 50, 51, 52, 53, 46, 47, 48, 49, 0, 1, 2, 3),
        LIGHT / 76.8e6 / 2,
        [],
    ),
    "paper": (row(1, 19, 37, 55, 79, 91), row(12, 22, 25, 39, 58, 62, 70, 73), None, []),
}


def assert_sees(board, drawn, start_hz=77e9, turned=False):
    """A target to the radar's right and above it. The viewer's right is the radar's left."""
    tx, rx, step_mm, negated = drawn
    planar = len({r for _, r in tx + rx}) > 1
    azimuth, elevation = np.radians([35, 15 * planar])
    target = 6 * np.array([np.sin(azimuth), np.cos(azimuth), np.tan(elevation)]) * np.cos(elevation)
    hz = start_hz + 1e7 * np.arange(64)
    step_m = (step_mm / 1e3 if step_mm else LIGHT / hz.mean() / 2) * (1 if turned else -1)
    out, back = (
        np.linalg.norm(target - np.insert(step_m * (g - np.mean(g, axis=0)), 1, 0, axis=1), axis=1)
        for g in (tx, rx)
    )
    frame = np.exp(2j * np.pi * (out[:, None] + back)[..., None] * hz / LIGHT)
    frame[:, negated] *= -1
    frame = frame + 0.05 * np.random.default_rng(0).normal(size=(8, *frame.shape, 2)) @ [1, 1j]
    chirps = Waveform(
        start_frequency_hz=start_hz,
        slope_hz_per_s=20e12,
        sample_rate_hz=2e6,
        n_samples=64,
        n_loops=8,
        chirp_period_s=40e-6,
    )
    (point,) = Processor(Radar(board.upside_down() if turned else board, chirps))(frame)
    assert point["azimuth_deg"] == pytest.approx(35, abs=0.15)
    assert point["elevation_deg"] == pytest.approx(15 if planar else np.nan, abs=0.2, nan_ok=True)


@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize("name", BOARDS)
def test_preset(name, turned):
    (drawn,) = (value for names, value in DRAWN.items() if name in names.split())
    assert_sees(BOARDS[name], drawn, 60e9 if "6843" in name else 77e9, turned)


ODS_FILES = {
    "steps": "tx_columns = 0, 2, 2\ntx_rows = 0, 0, 2\nrx_columns = 0 0 1 1\nrx_rows = 0 1 1 0\n"
    "rx_signs = 1, -1, -1, 1\nspacing = 2.426 mm\n",
    "table": "tx_col (mm);tx_row (mm);rx_col (mm);rx_row (mm);rx_sign\n10;5;0;0;1\n"
    "14,852;5;0;2,426;-1\n14,852;9,852;2,426;2,426;-1\n;;2,426;0;1\n",
    "pairs": json.dumps(
        {
            "tx": [[0, 0], [0.9712, 0], [0.9712, 0.9712]],
            "rx": [[0, 0], [0, 0.4856], [0.4856, 0.4856], [0.4856, 0]],
            "signs": [[1, -1, -1, 1]] * 3,
            "unit": "wavelengths",
            "frequency_ghz": 60,
        }
    ),
}


@pytest.mark.parametrize("form", ODS_FILES)
def test_a_board_from_a_file(form, tmp_path):
    (tmp_path / "board").write_text(ODS_FILES[form])
    board = io.read_board(tmp_path / "board")
    assert (board.tx, board.rx_rows) == ((0, 2, 2), (0, 1, 1, 0))
    assert_sees(board, DRAWN["iwr6843ods"], 62e9)


def test_millimetres_off_any_grid(tmp_path):
    tx, rx = [(0, 1.7), (4.1, 0), (7.7, 1.7)], row(0, 1.85, 3.9, 5.7)
    np.savez(tmp_path / "board.npz", tx=tx, rx=rx, unit="mm")
    assert_sees(io.read_board(tmp_path / "board.npz"), (tx, rx, 1, []))


def test_plain_lists_are_half_wavelength_steps(tmp_path):
    (tmp_path / "board").write_text("tx = 0, 4\nrx = 0, 1, 2, 3\nlanes = 4\n")
    assert io.read_board(tmp_path / "board") == Board(
        (0, 4), range(4), lanes=4, tx_rows=(0, 0), rx_rows=(0,) * 4
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("positions = 0, 1, 2", "needs 'tx_columns'"),
        ("tx = 0, 4\ntx_z = 0, 1\nrx = 0, 1", "rows downward"),
        ("tx = 0, 4\ntx_rwos = 0, 1\nrx = 0, 1", "tx_rwos"),
        ("tx = 0, 4\ntx_rows = 0, 1, 1\nrx = 0, 1", "every coordinate"),
        ("tx = 0, 7.6\nrx = 0, 1.9", "name their unit"),
        ("tx = 0, 4\nrx = 0, 0, 1, 1", "share a place"),
        ("tx = 0, 4\nrx = 0, 1\nrx_signs = 1, 0", "each 1 or -1"),
        ("tx = 0, 4\nrx = 0, 1\nrx_signs = +, -", "line 3"),
        ("tx_mm = 0, 4\nrx_mm = 0, 1\nspacing = 0.5", "does not apply"),
    ],
)
def test_a_doubtful_board_is_refused(text, cause, tmp_path):
    (tmp_path / "board").write_text(text + "\n")
    with pytest.raises(ValueError, match=cause):
        io.read_board(tmp_path / "board")


@pytest.mark.parametrize("kind", ["npz", "mat", "struct", "v7.3"])
def test_a_unit_string_in_a_binary_array_file(kind, tmp_path):
    numbers, path = {"positions": [0, 2, 4, 10], "frequency_ghz": LIGHT / 4e6}, tmp_path / "a.mat"
    if kind == "npz":
        np.savez(path := tmp_path / "a.npz", **numbers, unit="mm")
    elif kind == "v7.3":
        with h5py.File(path, "w", userblock_size=512) as file:
            file.update(numbers | {"unit": np.array([[109], [109]], np.uint16)})
            file["unit"].attrs["MATLAB_class"] = np.bytes_("char")
    else:
        fields = numbers | {"unit": "mm"}
        savemat(path, fields if kind == "mat" else {"array": fields})
    np.testing.assert_allclose(io.read_array(path).wavelengths, [0, 0.5, 1, 2.5])


def test_the_offset_is_a_tuple_or_none():
    assert Board([0, 4], range(4)).tx_offset_m is None
    assert Board([0, 4], range(4), tx_offset_m=0).tx_offset_m == (0, 0)
    assert Board([0, 4], range(4), tx_offset_m=0.05).tx_offset_m == (0.05, 0)
    board = Board([0, 4], range(4), tx_offset_m=np.array([0.05, -0.01]))
    assert board.tx_offset_m == (0.05, -0.01)
    assert board.upside_down().tx_offset_m == (-0.05, 0.01)
    assert BOARDS["paper"].upside_down().tx_offset_m is None


@pytest.mark.parametrize("offset", [(1, 0, 0), np.nan, 50, (0, -20), "left", 0.01j, ()])
def test_a_wrong_offset_is_refused(offset):
    with pytest.raises((ValueError, TypeError), match="tx_offset_m"):
        Board([0, 4], range(4), tx_offset_m=offset)


def test_a_board_that_was_pickled_without_an_offset_has_none():
    old = Board([0, 4], range(4))
    del vars(old)["tx_offset_m"]
    loaded = pickle.loads(pickle.dumps(old))
    assert loaded.tx_offset_m is None
    assert loaded == Board([0, 4], range(4)) == loaded.upside_down().upside_down()


STEPS, MILLIMETRES = "tx = 0, 4\nrx = 0, 1, 2, 3\n", "unit: mm\ntx = 0, 8\nrx = 0, 2, 4, 6\n"


@pytest.mark.parametrize("antennas", [STEPS, MILLIMETRES])
@pytest.mark.parametrize(
    ("line", "offset"),
    [
        ("tx_offset_m = 0.05, -0.01", (0.05, -0.01)),
        ("tx_offset_m = (0.05, -0.01)", (0.05, -0.01)),
        ("tx_offset_mm = [50, -10]", (0.05, -0.01)),
        ("TX offset (cm): 5; -1", (0.05, -0.01)),
        ("tx_offset = -50 mm", (-0.05, 0)),
        ("tx_offset_m = 0", (0, 0)),
    ],
)
def test_a_file_gives_the_offset_in_a_unit_of_its_own(antennas, line, offset, tmp_path):
    (tmp_path / "without").write_text(antennas)
    (tmp_path / "with").write_text(f"{antennas}{line}\n")
    board = io.read_board(tmp_path / "with")
    assert board.tx_offset_m == pytest.approx(offset)
    assert replace(board, tx_offset_m=None) == io.read_board(tmp_path / "without")


@pytest.mark.parametrize("name", ["b.json", "b.npz", "b.mat", "b.csv"])
def test_every_kind_of_file_gives_the_offset(name, tmp_path):
    path = tmp_path / name
    members = {"tx": [0, 8], "rx": [0, 2, 4, 6], "unit": "mm", "tx_offset_m": [0.05, -0.01]}
    table = "tx (mm),rx (mm),tx_offset (m)\n0,0,0.05\n8,2,-0.01\n,4,\n,6,\n"
    if name == "b.npz":
        np.savez(path, **members)
    elif name == "b.mat":
        savemat(path, {"board": members})
    else:
        path.write_text(table if name == "b.csv" else json.dumps(members))
    board = io.read_board(path)
    assert board.tx_offset_m == pytest.approx((0.05, -0.01))
    assert (board.tx, board.design_frequency_hz) == ((0, 4), pytest.approx(LIGHT / 4e-3))


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("tx_offset = 0.05, 0", "tx_offset_m = x, z"),
        ("tx_offset_x_m = 0.05", "tx_offset_m = x, z"),
        ("tx_offset_m = 0.05, 0, 0.01", "one or two"),
        ("tx_offset_m = 0.05\ntx_offset_mm = 40", "give one"),
        ("tx_offset_m = 50", "in metres"),
        ("tx_offset_mm = 12,5", "decimal"),
        ("tx_offset_m = left", "line 3"),
        ("tx_offset_m = 0.05, up", "line 3"),
    ],
)
def test_a_doubtful_offset_in_a_file_is_refused(line, cause, tmp_path):
    (tmp_path / "board").write_text(f"{STEPS}{line}\n")
    with pytest.raises(ValueError, match=cause):
        io.read_board(tmp_path / "board")


@pytest.mark.parametrize("key", ["tx_offset", "tx_offset_wavelengths", "rx_offset_m"])
def test_an_offset_in_another_form_is_ignored_with_a_warning(key, tmp_path):
    (tmp_path / "board").write_text(f"{STEPS}{key} = 0.05\n")
    with pytest.warns(UserWarning, match="ignored; give one tx_offset_m = x, z"):
        assert io.read_board(tmp_path / "board").tx_offset_m is None
