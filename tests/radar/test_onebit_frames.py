"""Raw one-bit frames: their bits, their decoding, their points and their file."""

import io as streams
import os
import pickle
import threading
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hankelbit import io
from hankelbit.cli import main
from hankelbit.radar import OneBitFrame, Processor, decode, range_doppler, simulate_frame
from hankelbit.radar.adc import one_bit_frame
from tests.helpers import generators
from tests.scenes.recorder import CFG, small_radar

RADAR = small_radar()
SHAPE = RADAR.frame_shape
THRESHOLD_SHAPES = {"sample": SHAPE, "chirp": (*SHAPE[:3], 1), "channel": (3, 4, 1), "zero": ()}
RELEASED = Path(__file__).parents[1] / "compatibility/released/one_bit_frames_v1.bits"


def compared(samples, thresholds):
    difference = samples - thresholds
    return np.where(difference.real > 0, 1, -1) + np.where(difference.imag > 0, 1j, -1j)


def levels(kind, rng, width=1.5):
    shape = THRESHOLD_SHAPES[kind]
    return rng.uniform(-width, width, (*shape, 2)).view(complex)[..., 0] * (kind != "zero")


def frames(count=3):
    rng = np.random.default_rng(0)
    shared = levels("chirp", rng)
    for k in range(count):
        thresholds = shared if k < 2 else levels("sample", rng)
        echo = simulate_frame(RADAR, 4 + k, 2, 10 * k, 0, rng=k)
        yield OneBitFrame(compared(echo, thresholds), thresholds)


@given(
    generators,
    st.lists(st.integers(1, 5), min_size=3, max_size=4),
    st.sampled_from(["little", "big"]),
)
def test_packed_bits_are_the_signs_in_order(rng, shape, bitorder):
    above = rng.random((*shape, 2)) < 0.5
    signs = (2.0 * above - 1).view(complex)[..., 0]
    packed = np.packbits(above, bitorder=bitorder).tobytes()
    frame = OneBitFrame.from_packed(packed, shape, bitorder=bitorder)
    np.testing.assert_array_equal(frame.signs, signs)
    np.testing.assert_array_equal(
        pickle.loads(pickle.dumps(frame)).packed, OneBitFrame(signs).packed
    )
    assert np.isfinite(decode(frame)).all()


@pytest.mark.parametrize("offset", [0, 0.4])
@pytest.mark.parametrize("kind", THRESHOLD_SHAPES)
def test_points_from_every_kind_of_threshold_despite_unknown_offsets(kind, offset):
    rng = np.random.default_rng(1)
    echo = simulate_frame(RADAR, [4, 9], [2, -11], [20, -35], -3, amplitudes=[1, 0.5], rng=rng)
    thresholds = levels(kind, rng, 0.5 if kind == "channel" else 1.5)
    actual = thresholds + levels("channel", rng, offset)[0]
    points = Processor(RADAR)(OneBitFrame(compared(echo, actual), thresholds))
    assert points["azimuth_deg"] == pytest.approx([20, -35], abs=1)
    assert points["velocity_mps"] == pytest.approx([2, -11], abs=0.1)


@pytest.mark.parametrize("merged", [False, True])
def test_the_likelihood_keeps_the_amplitude_and_lowers_the_floor(merged):
    radar = small_radar(n_loops=64)
    echo = simulate_frame(radar, 20 * radar.range_bin_m, 0, 20, -14, amplitudes=50, rng=0)
    bits = one_bit_frame(echo.reshape(64, 12, 64) if merged else echo, None, 0)
    floors = {}
    for method in ("linear", "likelihood"):
        decoded = decode(bits, method)
        assert (decoded.shape, decoded.dtype) == (bits.shape, np.complex64)
        spectrum = np.abs(range_doppler(radar, decoded))
        assert spectrum[0, ..., 20].mean() == pytest.approx(50, rel=0.02)
        floors[method] = np.median(spectrum)
    assert floors["likelihood"] < 0.5 * floors["linear"]


@pytest.mark.parametrize("level", [-0.99, -0.3, 0, 0.7])
def test_the_linear_rebuild_is_unbiased_with_a_uniform_error(level):
    samples = np.full((3, 1, 33335), level - 1j * level, np.complex64)
    error = decode(one_bit_frame(samples, 2, 0), "linear") - samples
    assert np.abs(error.view(np.float32)).max() <= 1 + 1e-6
    assert abs(error.mean()) < 0.007  # four standard errors
    assert error.view(np.float32).var() == pytest.approx(2**2 / 12, rel=0.01)


@pytest.mark.parametrize("decoder", ["likelihood", "linear"])
def test_the_simulated_converter_passes_on_only_its_bits(decoder):
    echo = simulate_frame(RADAR, 5, 1, 20, 0, rng=0)
    bits = one_bit_frame(echo, "auto", np.random.default_rng([0, 7]))
    simulated = Processor(RADAR, quantize="adc", delta="auto", seed=7, decoder=decoder)(echo)
    np.testing.assert_array_equal(simulated, Processor(RADAR, decoder=decoder)(bits))
    assert len(simulated) == 1


@pytest.mark.parametrize("kind", ["sample", "zero"])
@pytest.mark.parametrize("board", ["awr1843", "iwr6843ods"])
def test_harmonics_give_no_point_but_a_target_in_their_place_does(kind, board):
    radar, rng = (
        small_radar(board, start_frequency_hz=60e9 if "68" in board else 77e9),
        np.random.default_rng(0),
    )
    scene = np.array([[9.3, 64 - 3 * 9.3], [2.4, -3 * 2.4]]) * [
        [radar.range_bin_m],
        [radar.velocity_bin_mps],
    ]
    for count in (1, 2):
        # Bare signs halve the weaker echo, and it must still outweigh the harmonic's third.
        sizes = [1, 0.3 if kind == "sample" else 0.7][:count]
        echo = simulate_frame(
            radar, *scene[:, :count], [20, 13][:count], 25, amplitudes=sizes, rng=0
        )
        thresholds = levels(kind, rng, 0.7)
        points = Processor(radar)(OneBitFrame(compared(echo, thresholds), thresholds))
        strong = points[points["power_db"] > points["power_db"].max() - 15]
        assert set(strong["range_bin"]) == set([9, 36][:count])
        assert count == 2 or len(points) == 1


def test_a_target_is_no_harmonic_of_its_own_intermodulation():
    radar, thresholds = small_radar(), levels("zero", np.random.default_rng(0), 1)
    for size in (0.5, 0.52, 0.54):
        echo = simulate_frame(radar, [5, 9], [2, -1], [20, -13], 25, amplitudes=[1, size], rng=0)
        points = Processor(radar)(OneBitFrame(compared(echo, thresholds), thresholds))
        assert np.abs(points["range_m"] - 9).min() < 0.05


def test_snapshots_take_the_automatic_width():
    radar = small_radar("paper", range(6))
    echo = simulate_frame(radar, 9, 1, [-40, 5, 30], 0, amplitudes=[1, 1j, -1], rng=0)
    processor = Processor(
        radar, quantize="snapshot", dither="stratified", comparisons=2, delta="auto"
    )
    assert processor(echo)["azimuth_deg"] == pytest.approx([-40, 5, 30], abs=0.3)


def assert_same(found, expected):
    for ours, theirs in zip(found, expected, strict=True):
        np.testing.assert_array_equal(ours.signs, theirs.signs)
        np.testing.assert_array_equal(ours.thresholds, theirs.thresholds)


def test_the_file_keeps_the_frames_and_shares_thresholds(here):
    assert io.write_one_bit_frames("drive.bits", frames()) == 3
    capture = pickle.loads(pickle.dumps(io.open_capture("drive.bits", RADAR)))
    assert_same(map(capture.raw, range(len(capture))), frames())
    np.testing.assert_array_equal(capture[-1], decode(capture.raw(2)))
    assert Path("drive.bits").stat().st_size == 36 + 3 * (20 + 3072) + 8 * (192 + 12288)


def test_version_1_opens():
    capture = io.open_capture(RELEASED, small_radar(n_loops=4, n_samples=16))
    assert len(capture) == 2
    for index in range(2):
        frame = capture.raw(index)
        np.testing.assert_array_equal(frame.packed, np.arange(192, dtype=np.uint8) + index)
        np.testing.assert_array_equal(frame.thresholds.ravel(), np.arange(4) * (1 - 2j))


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_the_command_reads_a_file_and_a_pipe_alike(here, capsys):
    Path("radar.cfg").write_text(CFG)
    io.write_one_bit_frames("drive.bits", frames())
    os.mkfifo("live")

    def send():
        with open("live", "wb") as pipe:
            io.write_one_bit_frames(pipe, frames())

    sender = threading.Thread(target=send, daemon=True)
    sender.start()
    for name in ("drive.bits", "live"):
        flags = f"--config radar.cfg --board awr1843 --quiet -o {name}.csv"
        assert main(["process", name, *flags.split()]) == 0
    sender.join()
    assert capsys.readouterr().err == ""
    assert Path("live.csv").read_text() == Path("drive.bits.csv").read_text()
    table = np.genfromtxt("live.csv", delimiter=",", names=True)
    assert table["azimuth_deg"] == pytest.approx([0, 10, 20], abs=1)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda data: data[:30], "cut off in its header"),
        (lambda data: data[:500], "no whole frame"),
        (lambda data: data[:16] + b"\2" + data[17:], "version is 2"),
        (lambda data: data[:20] + b"\xff" * 4 + data[24:], "must have shape"),
        (lambda data: data[:40] + b"\xff" * 4 + data[44:], "frame 0 is damaged"),
        (lambda data: data[:4000] + data[4001:], "frame 1 is damaged"),
    ],
)
def test_a_damaged_file_names_its_fault(here, spoil, cause):
    io.write_one_bit_frames(buffer := streams.BytesIO(), frames())
    Path("drive.bits").write_bytes(spoil(buffer.getvalue()))
    with pytest.raises(ValueError, match=cause):
        io.open_capture("drive.bits", RADAR)


def test_a_file_cut_short_gives_its_whole_frames(here):
    io.write_one_bit_frames(buffer := streams.BytesIO(), frames())
    Path("drive.bits").write_bytes(buffer.getvalue()[:-1])
    with pytest.warns(UserWarning, match="2 whole frames"):
        assert len(io.open_capture("drive.bits", RADAR)) == 2


ONES = np.full(SHAPE, 1 + 1j)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: OneBitFrame(ONES.real), "must be ±1±1j"),
        (lambda: OneBitFrame(ONES[0, 0]), "a frame has loops"),
        (lambda: OneBitFrame(ONES, 0.5), "must be complex"),
        (lambda: OneBitFrame(ONES, np.ones(4, complex)), "do not broadcast"),
        (lambda: OneBitFrame(ONES, complex(np.nan)), "must be finite"),
        (lambda: OneBitFrame.from_packed(b"12", SHAPE), "needs 3,072"),
        (lambda: OneBitFrame.from_packed(b"", (2**14,) * 4), "the limit is"),
        (lambda: decode(ONES), "must be a OneBitFrame"),
        (lambda: Processor(RADAR)(OneBitFrame(ONES[1:])), "must have shape"),
        (lambda: Processor(RADAR, quantize="adc")(OneBitFrame(ONES)), "one bit a sample already"),
        (lambda: io.write_one_bit_frames(streams.BytesIO(), []), "no frame"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        call()
