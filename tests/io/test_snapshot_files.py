"""Snapshots, array descriptions and one-bit data on disk."""

import pickle
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy.io import savemat

import hankelbit as hb
from hankelbit import io
from tests.scenes.line import paper_bits

X = np.array([1.5 + 2j, -0.25 - 1j, 3 + 0.5j, -4e-3 + 7.75j])
ARRAY = hb.LinearArray([0, 1, 4, 6])
MIMO = hb.LinearArray.mimo([0, 4], [0, 1, 2], 0.55)

pytestmark = pytest.mark.usefixtures("here")


def saved(text, encoding="utf-8"):
    Path("file.csv").write_bytes(text.encode(encoding))
    return "file.csv"


def lines(pattern, between="\n"):
    return between.join(pattern.format(k=k, i=z.real, q=z.imag) for k, z in enumerate(X))


@pytest.mark.parametrize(
    "text",
    [
        lines("{i}{q:+}i"),
        lines("{i}{q:+}j", ","),
        lines(" ({i:e}{q:+e}j)", " "),
        lines("{i}+{q}j"),
        lines("{i}{q:+}i", "   ").replace("+", " + "),
        lines("{i}{q:+}i").replace("-", "\u2212"),
        lines("{i}{q:+}i").replace(".", ","),
        "[" + lines("({i}{q:+}j)", ", ") + "]",
        lines("{i},{q}"),
        lines("{i}\t{q}\t", "\r\n\r\n"),
        lines("{i:8}  {q:8}"),
        lines("{k},{i},{q}"),
        lines("{i}", ",") + "\n" + lines("{q}", ","),
        "Q,I\n" + lines("{q},{i}"),
        "channel,Q,I\n-,V,V\n" + lines("{k},{q},{i}"),
        "# imag real\n" + lines("{q} {i}"),
        "Run 7, 2024-05-01\nSample rate,8000\n\nchannel,I (V),Q (V)\n" + lines("{k},{i},{q}"),
        "name,re,im\n" + lines("ch{k},{i},{q}") + "\nEnd of data",
        "channel,I,Q\n" + "\n".join(lines("{k},{i},{q}").split()[::-1]),
        "sep=;\nI;Q\n" + lines("{i};{q}").replace(".", ",") + "\n;\n",
        '"I","Q"\n' + lines('"{i}"|"{q}"').replace(".", ",").replace("|", ","),
        ",0\n" + lines("{k},({i}{q:+}j)"),
        "0,1\n" + lines("{i},{q}"),
        "0,1,2,3\n" + lines("{i}{q:+}j", ","),
        lines("I{k},Q{k}", ",") + "\n" + lines("{i},{q}", ","),
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le"])
def test_a_snapshot_in_text(text, encoding):
    np.testing.assert_array_equal(io.read_snapshots(saved(text, encoding), 4), X)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (lines("{i},{q}").replace("-0.25", "-0.2S"), "line 2: '-0.2S' is not a number"),
        (lines("{i},{q}").replace("1.5", "1.5x"), "line 1: '1.5x' is not a number"),
        (lines("{i},{q}").replace("3.0", ""), "line 3 has an empty"),
        (lines("{i},{q}").replace("3.0", "NaN"), "NaN or inf"),
        ("magnitude,phase\n" + lines("{i},{q}"), "magnitude and phase"),
        (lines("{i},{q}", ","), "1 rows of 8 real numbers"),
        (lines("{k},{i}"), "real numbers"),
        ("\n".join([lines("{i}{q:+}j", ",")] * 4), "axis 0 or 1"),
        ("1,234\t15\n2,345\t16\n-1,500\t17\n12\t3,100", "thousands separators"),
        (lines("{i},{q}").replace("1.5", "#DIV/0!"), "line 1: '#DIV/0!'"),
        (lines("{i},{q}").replace("1.5", "n/a"), "line 1: 'n/a'"),
        ("I,Q\n", "no numbers"),
        ("\x01\x02\x03", "neither text"),
    ],
)
def test_doubtful_text_is_refused_with_its_cause(text, cause):
    with pytest.raises(ValueError, match=f"file.csv: .*{cause}"):
        io.read_snapshots(saved(text), 4)


def save_v73(path, values):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["x"] = np.rec.fromarrays([values.real.T, values.imag.T], names="real,imag")
    with open(path, "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


@pytest.mark.parametrize(
    "values", [X[None], X[:, None], np.outer([1, 2, 3], X), np.outer(X, [1, 2, 3])]
)
def test_every_format_in_rows_or_columns(values):
    np.save("x.npy", values)
    np.savez("x.npz", x=values, positions=ARRAY.positions)
    np.savez("iq.npz", I=values.real, Q=values.imag)
    savemat("x.mat", {"run": {"x": values, "note": "text"}})
    save_v73("x73.mat", values)
    np.savetxt("x.txt", values)
    expected = X if values.size == 4 else np.outer([1, 2, 3], X)
    for name in ("x.npy", "x.npz", "iq.npz", "x.mat", "x73.mat", "x.txt"):
        np.testing.assert_array_equal(io.read_snapshots(name, 4), expected)


def test_a_choice_of_variables_is_named():
    np.savez("x.npz", near=X, far=2 * X)
    with pytest.raises(ValueError, match=r"near \(4,\), far \(4,\)"):
        io.read_snapshots("x.npz", 4)
    np.testing.assert_array_equal(io.read_snapshots("x.npz", 4, variable="far"), 2 * X)


class LeavesATrace:
    def __reduce__(self):
        return Path.touch, (Path("unpickled"),)


def test_nothing_is_unpickled():
    np.save("x.npy", np.array([LeavesATrace()]))
    np.savez("x.npz", x=np.array([LeavesATrace()]))
    Path("plain.npy").write_bytes(pickle.dumps(LeavesATrace()))
    for name in ("x.npy", "x.npz", "plain.npy"):
        with pytest.raises(ValueError, match="pickle"):
            io.read_snapshots(name, 4)
    assert not Path("unpickled").exists()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0,1,4,6", ARRAY),
        ("0\n1\n4\n6\n", ARRAY),
        ("[0, 1, 4, 6]", ARRAY),
        ("[\n  0,\n  1,\n  4,\n  6\n]", ARRAY),
        ("Our array\nposition\n0,0\n1,0\n4,0\n6,0".replace(",", "."), ARRAY),
        ("channel;position\n0;0\n1;1\n2;4\n3;6", ARRAY),
        ("channel,position\n2,4\n0,0\n1,1\n3,6", ARRAY),
        (",0\n0,0\n1,1\n2,4\n3,6", ARRAY),
        ('{"positions": [0, 1, 4, 6,], "name": "ours"} // note', ARRAY),
        ('/* our\nboard */ // rev. 2\n{"positions": [0, 1, 4, 6]}', ARRAY),
        ('{"TX": [0, 4], "RX": [0, 1, 2], "spacing": 0.55}', MIMO),
        ("tx = [0 4];\nrx: 0, 1, 2\nspacing 0,55", MIMO),
        ("tx;rx;spacing\n0;0;0,55\n4;1;\n;2;", MIMO),
        ("spacing,0.55\ntx,rx\n0,0\n4,1\n,2", MIMO),
        ("position,gain\n0,1+1j\n3,2", hb.LinearArray([0, 3], gains=[1 + 1j, 2])),
    ],
)
def test_an_array_in_text(text, expected):
    assert io.read_array(saved(text)) == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0,0\n1,1\n2,4", "head a column"),
        ("0 0.5 2", "off the grid"),
        ("position,spacing\n0,\n1,", "'spacing' holds no number"),
        ('{"positions": [0, 1], "spacing": NaN}', "spacing holds NaN"),
        ("tx = 0 4", "'tx' and 'rx'"),
        ("tx = 0 4\n8\nrx = 0 1", "line 1"),
        ("tx,rx\n0,0\n0,1\n4,0\n4,1", "each antenna once"),
        ('{"positions": [0, 1], "spacng": 0.6}', "spacng"),
    ],
)
def test_a_doubtful_array_is_refused(text, cause):
    with pytest.raises(ValueError, match=cause):
        io.read_array(saved(text))


def assert_same_bits(actual, expected):
    assert (actual.array, actual.delta) == (expected.array, expected.delta)
    for name in ("channel", "signs", "thresholds"):
        np.testing.assert_array_equal(getattr(actual, name), getattr(expected, name), strict=True)


@pytest.mark.parametrize("dtype", [np.complex64, np.complex128])
@pytest.mark.parametrize("known", [True, False])
@pytest.mark.parametrize("batch", [None, 3])
def test_one_bit_data_survives_a_file(dtype, known, batch):
    drawn = paper_bits(batch=batch)
    array = hb.LinearArray(drawn.array.positions, 0.51, gains=np.exp(1j * np.arange(48)))
    thresholds = drawn.thresholds.astype(dtype) if known else None
    bits = hb.OneBitData(array, drawn.channel, drawn.signs.astype(dtype), thresholds, drawn.delta)
    bits.save("bits")
    assert_same_bits(hb.OneBitData.load("bits"), bits)


@pytest.mark.parametrize(
    "array",
    [
        hb.PlanarArray([(0, 3), (1, 3), (-2, 5)], (0.5, 0.7), [1, 2j, 3]),
        hb.PlanarArray.from_wavelengths([(0, 0), (1, 0.31), (0.47, 2)], gains=[1, 2j, 3]),
        hb.LinearArray.from_wavelengths([0, 0.47, 1.9]),
    ],
    ids=repr,
)
def test_every_array_survives_a_file(array):
    bits = hb.quantize(hb.simulate(array, [10], 10, batch=2, rng=0), array, "uniform", rng=1)
    bits.save("bits")
    assert_same_bits(hb.OneBitData.load("bits"), bits)


VERSION_1 = {
    "hankelbit_onebit_version": 1,
    "positions": [0, 1, 4, 6],
    "spacing": 0.5,
    "gains": np.ones(4, complex),
    "channel": [0, 1, 2, 3],
    "packed": np.array([0b10000111], np.uint8),
    "thresholds": X,
    "thresholds_known": True,
    "delta": 16.0,
    "single": False,
}


def test_format_version_1_as_documented():
    np.savez("bits.npz", **VERSION_1)
    expected = hb.OneBitData(ARRAY, range(4), [1 + 1j, 1 - 1j, -1 - 1j, -1 + 1j], X, 16)
    assert_same_bits(hb.OneBitData.load("bits.npz"), expected)
    np.savez("bits.npz", **VERSION_1 | {"hankelbit_onebit_version": 4})
    with pytest.raises(ValueError, match="version is 4"):
        hb.OneBitData.load("bits.npz")


@pytest.mark.parametrize("missing", VERSION_1)
def test_a_file_that_lacks_a_part_is_refused(missing):
    np.savez("bits.npz", **{name: value for name, value in VERSION_1.items() if name != missing})
    with pytest.raises(ValueError, match=f"lacks '{missing}'|not saved by"):
        hb.OneBitData.load("bits.npz")
