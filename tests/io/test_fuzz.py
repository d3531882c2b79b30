"""A parser gives a sound result, or a ValueError that names the file."""

import warnings
from contextlib import contextmanager

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import hankelbit as hb
from hankelbit import io
from tests.scenes.line import paper_bits
from tests.scenes.recorder import (
    CFG,
    mmwave_json,
    packets,
    random_frames,
    small_radar,
    studio_log,
    two_lanes,
    write_cascade,
)

TOKENS = [*"019.,;:+-eij()[]{}\"'#% \t\n\r\0", "nan", "1e999", "9" * 30, "null", "tx", "I,Q", "0x"]
TINY = small_radar(n_loops=2, n_samples=16)
TINY_CASCADE = small_radar("cascade", (11, 10), n_loops=1, n_samples=8)

insertions = st.sampled_from(TOKENS).map(str.encode) | st.binary(max_size=4)
edits = st.lists(st.tuples(st.floats(0, 1), st.integers(0, 6), insertions), min_size=1, max_size=4)


def edited(data, changes):
    for where, removed, inserted in changes:
        at = int(where * len(data))
        data = data[:at] + inserted + data[at + removed :]
    return data


@contextmanager
def sound_or_refused(path, data=None):
    if data is not None:
        path.write_bytes(data)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        try:
            yield path
        except ValueError as error:
            message = str(error)
        else:
            return
    assert message.startswith(str(path))


@given(st.sampled_from([CFG, mmwave_json(), studio_log()]), edits)
def test_configurations(scratch, text, changes):
    with sound_or_refused(scratch / "radar.cfg", edited(text.encode(), changes)) as path:
        assert 0 < io.read_config(path).waveform.centre_frequency_hz < np.inf


@given(
    st.sampled_from(["t\nI;Q\n1,5;2\n3;4\n5;-6\n", "(1+2j), 3-4i, 5e1+6j", "1 2\n3 4\n7 6"]), edits
)
def test_snapshots(scratch, text, changes):
    with sound_or_refused(scratch / "x.csv", edited(text.encode(), changes)) as path:
        x = io.read_snapshots(path, 3)
        assert x.shape[-1] == 3
        assert x.ndim == 2 or np.isfinite(x).all()


@given(
    st.sampled_from(['{"tx": [0, 4], "rx": [0, 1]}', "tx = 0 4\nrx = 0 1", "pos,gain\n0,1\n3,1"]),
    edits,
)
def test_arrays(scratch, text, changes):
    with sound_or_refused(scratch / "array.txt", edited(text.encode(), changes)) as path:
        assert io.read_array(path).aperture >= 2


@given(
    st.sampled_from(
        [
            "az_deg,I0,Q0,I1,Q1\n-10,1,2,3,4\n20,5,6,7,8",
            "-10 1+2j 3+4j\n20 5+6j 7+8j\n30 1j 2j",
            "angle;ch;s\n-10;0;1j\n-10;1;2j\n20;0;3j\n20;1;4j",
        ]
    ),
    edits,
)
def test_steering_tables(scratch, text, changes):
    with sound_or_refused(scratch / "table.csv", edited(text.encode(), changes)) as path:
        table = io.read_steering_table(path)
        assert np.isfinite(table.samples).all()
        assert np.abs(table.azimuth_deg).max() <= 90


@given(
    st.lists(st.complex_numbers(allow_nan=False, allow_infinity=False), min_size=3, max_size=6),
    st.sampled_from(["{0.real!r}{0.imag:+}i", "({0.real!r}{0.imag:+}j)", "{0.real!r}|{0.imag!r}"]),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", "."), (" ", ".")]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_text_gives_back_the_numbers_written(scratch, values, pattern, marks, encoding):
    text = "\n".join(["I|Q" if "|" in pattern else "x", *map(pattern.format, values)])
    text = text.replace(".", marks[1]).replace("|", marks[0])
    (scratch / "x.csv").write_text(text, encoding)
    np.testing.assert_array_equal(io.read_snapshots(scratch / "x.csv", len(values)), values)


@given(st.booleans(), st.integers(0, 5), edits)
def test_packet_headers(scratch, with_length, which, changes):
    sent = packets(two_lanes(random_frames(TINY, 6)), with_length)
    sent[which] = edited(sent[which][:14], changes) + sent[which][14:]
    with sound_or_refused(scratch / "adc.bin", b"".join(sent)) as path:
        assert {frame.shape for frame in io.open_capture(path, TINY)} == {TINY.frame_shape}


@given(edits)
def test_cascade_indexes(scratch, changes):
    write_cascade(scratch, random_frames(TINY_CASCADE))
    index = scratch / "slave1_0000_idx.bin"
    index.write_bytes(edited(index.read_bytes(), changes))
    with sound_or_refused(scratch) as path:
        assert 1 <= len(list(io.open_capture(path, TINY_CASCADE))) <= 3


@given(edits)
def test_one_bit_files(scratch, changes):
    bits, path = paper_bits(dither="uniform"), scratch / "bits.npz"
    bits.save(path)
    with sound_or_refused(path, edited(path.read_bytes(), changes)):
        loaded = hb.OneBitData.load(path)
        np.testing.assert_array_equal(loaded.signs, bits.signs)
        np.testing.assert_array_equal(loaded.thresholds, bits.thresholds)


@given(edits)
def test_one_bit_files_with_a_response(scratch, changes):
    array, path = hb.LinearArray.mimo([0, 2], [0, 1]), scratch / "bits.npz"
    table = hb.SteeringTable([-30, 30], array.steering([-30, 30]), range_m=2)
    array = array.with_response(carrier_hz=77e9, phase_error_deg=3, table=table)
    hb.quantize(array.steering(5), array, rng=0).save(path)
    with sound_or_refused(path, edited(path.read_bytes(), changes)):
        assert hb.OneBitData.load(path).array == array
