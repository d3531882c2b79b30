"""Faults of the recorder are named by their own cause."""

import re
from dataclasses import replace

import numpy as np
import pytest

from hankelbit import io
from hankelbit.cli import main
from hankelbit.radar import CaptureWarning, Processor, Radar, simulate_frame
from hankelbit.radar.health.zeros import lost_samples, unpadded_length
from tests.scenes import recordings
from tests.scenes.recorder import CFG, any_lanes, packets, real_words, small_radar, two_lanes

RADAR = small_radar(n_samples=128, sample_rate_hz=5e6, n_loops=32)
REAL = Radar(RADAR.board, replace(RADAR.waveform, real_samples=True))
RANGES, ANGLES, PACKET = [2.5, 5.4, 9.1], [-33, 11, 25], 1456
FLAGS = "--config radar.cfg --board awr1843 --samples 128 --sample-rate-ksps 5000 --loops 32"


def frames(speeds=(0, 1.3, -2), sizes=(900, 300, 30)):
    scene = RADAR, RANGES, speeds, ANGLES, -15
    return np.rint([simulate_frame(*scene, amplitudes=sizes, rng=k) for k in range(3)])


FRAMES = frames()
DATA = two_lanes(FRAMES)
FRAME = len(DATA) // 3


def opened(data, radar=RADAR, pipe=False, n_frames=3, **options):
    with open("adc.bin", "wb") as file:
        file.write(data)
    read = io.read_pipe if pipe else io.open_capture
    return np.array(list(read("adc.bin", radar, io.Config(radar.waveform, n_frames), **options)))


def only_warning(data, **options):
    with pytest.warns(UserWarning) as said:  # noqa: PT030
        opened(data, **options)
    assert len(said) == 1
    return str(said[0].message)


def assert_targets(points):
    np.testing.assert_allclose(points["range_m"], RANGES, atol=0.06)
    np.testing.assert_allclose(points["azimuth_deg"], ANGLES, atol=0.7)


@pytest.mark.parametrize("pipe", [False, True])
@pytest.mark.parametrize("lost", [2, 17, 44])
@pytest.mark.parametrize(
    ("radar", "lanes", "interleaved"), [(RADAR, 2, False), (RADAR, 4, True), (REAL, 2, False)]
)
def test_the_advice_for_a_late_start_gives_the_frames(here, pipe, lost, radar, lanes, interleaved):
    data = real_words(FRAMES.real) if radar is REAL else any_lanes(FRAMES, lanes, interleaved)
    options = {"radar": radar, "pipe": pipe, "lanes": lanes, "interleaved": interleaved}
    said = only_warning(data[lost * PACKET :], **options)
    skip = int(re.search(r"wrong: give --skip-bytes (\d+)", said)[1])
    found = opened(data[lost * PACKET :], skip_bytes=skip, **options)
    np.testing.assert_array_equal(found, FRAMES[1:].real if radar is REAL else FRAMES[1:])


def test_a_start_that_is_one_sample_late_is_not_ruled_out(here):
    said = only_warning(any_lanes(FRAMES, 4, True)[45 * PACKET :], lanes=4)
    assert f"--skip-bytes {FRAME - 45 * PACKET} " in said


def test_a_late_start_with_both_ends_cut_or_partly_skipped(here):
    skip = f"--skip-bytes {FRAME - 40 * PACKET} "
    assert f"wrong: give {skip}" in only_warning(DATA[40 * PACKET : -5000])
    assert f"wrong: give {skip}" in only_warning(DATA[40 * PACKET :], skip_bytes=64)


def test_a_late_start_by_whole_chirps_is_told_from_an_early_end(here):
    assert f"wrong: give --skip-bytes {FRAME - 32 * PACKET} " in only_warning(DATA[32 * PACKET :])
    assert "starts within" not in only_warning(DATA[: -32 * PACKET])
    assert "--skip-bytes" not in only_warning(DATA[: -5 * PACKET])


def test_weaker_evidence_of_a_late_start_is_worded_as_such(here):
    static, noise = two_lanes(frames(speeds=0)), two_lanes(frames(sizes=0))
    skip = f"give --skip-bytes {FRAME - 5 * PACKET} "
    assert f"wrong: {skip}" in only_warning(static[5 * PACKET :])
    assert f"if 5 are missing, the fewest that fit, {skip}" in only_warning(static[5 * PACKET : -8])
    assert f"If it is the first packets that are missing, {skip}" in only_warning(
        noise[5 * PACKET :]
    )
    assert "first whole chirp starts at byte 504" in only_warning(static[8:-16])


@pytest.mark.parametrize("pipe", [False, True])
def test_any_bytes_can_be_skipped(here, pipe):
    np.testing.assert_array_equal(opened(b"abc" + DATA, pipe=pipe, skip_bytes=3), FRAMES)
    np.testing.assert_array_equal(opened(DATA, pipe=pipe, skip_bytes=2 * FRAME), FRAMES[2:])
    for skip, cause in (
        (2 * FRAME + 1, "leaves no whole frame"),
        (2**61, "leaves"),
        (-1, "from 0"),
    ):
        with pytest.raises(ValueError, match=cause):
            opened(DATA, pipe=pipe, skip_bytes=skip)


def test_skipping_does_not_count_packet_headers_and_is_for_words_only(here):
    np.testing.assert_array_equal(opened(b"".join(packets(DATA)), skip_bytes=FRAME), FRAMES[1:])
    np.save("cube.npy", FRAMES[0])
    with pytest.raises(ValueError, match="only in one DCA1000 recording"):
        io.open_capture("cube.npy", RADAR, skip_bytes=8)


def test_the_commands_skip_bytes(here, capsys):
    (here / "radar.cfg").write_text(CFG)
    (here / "adc.bin").write_bytes(DATA[7 * PACKET :])
    given = f"adc.bin {FLAGS} --skip-bytes {FRAME - 7 * PACKET}"
    assert main(f"process {given} --quiet -o points.csv".split()) == 0
    assert main(f"image {given} -o image.npz".split()) == 0
    assert main(f"calibrate {given} --quiet -o unit.json".split()) == 0
    assert not capsys.readouterr().err
    assert_targets(np.genfromtxt("points.csv", delimiter=",", names=True)[:3])


@pytest.mark.parametrize("pipe", [False, True])
@pytest.mark.parametrize("start", [0, 3, 5001])
def test_a_visualizer_recording_is_refused(here, pipe, start):
    rng = np.random.default_rng(0)
    data = b"".join(bytes([2, 1, 4, 3, 6, 5, 8, 7]) + rng.bytes(40_000) for _ in range(8))
    with pytest.raises(ValueError, match=r"Visualizer.*UART"):
        opened(data[start:], pipe=pipe)


@pytest.mark.parametrize("lanes", [1, 2, 4])
def test_a_copied_q_is_the_only_cause_given(here, lanes):
    frame = opened(any_lanes(FRAMES.real * (1 + 1j), lanes, lanes == 4), lanes=lanes)[0]
    with pytest.warns(CaptureWarning, match="Q is a copy of I"):
        assert_targets(Processor(RADAR)(frame))


@pytest.mark.parametrize("radar", [RADAR, REAL], ids=["complex", "real"])
@pytest.mark.parametrize("interleaved", [False, True])
@pytest.mark.parametrize("lost", [[33], [20, 21, 22, 40, 55]])
def test_packets_filled_with_zeros_are_named_and_refilled(here, radar, interleaved, lost):
    lanes = 4 if interleaved else 2
    real = real_words(FRAMES.real + 1500, interleaved)
    data = bytearray(real if radar is REAL else any_lanes(FRAMES, lanes, interleaved))
    for k in lost:
        data[k * PACKET : (k + 1) * PACKET] = bytes(PACKET)
    frame = opened(data, radar, lanes=lanes)[0]
    assert lost_samples(frame).sum() == len(lost) * PACKET // (2 if radar is REAL else 4)
    whole = Processor(radar)(FRAMES[0].real if radar is REAL else FRAMES[0])
    with pytest.warns(CaptureWarning, match="packets were lost"):
        points = Processor(radar)(frame)
    assert_targets(points)
    np.testing.assert_allclose(points["snr_db"], whole["snr_db"], atol=1.5)


def test_a_large_loss_is_not_taken_for_interference():
    frame = frames(sizes=(8, 4, 4))[0]
    frame[8:12] = frame[17:21] = 0
    with pytest.warns(CaptureWarning, match="packets were lost: 25%") as said:
        Processor(RADAR)(frame)
    assert len(said) == 1


@pytest.mark.parametrize("loops", [1, 32])
def test_dead_channels_and_faint_signals_are_no_lost_packets(loops):
    dead = FRAMES[0, :loops].copy()
    dead[:, 1] = dead[:, :, 2] = 0
    assert lost_samples(dead) is None
    for scale in (0.02, 0.03, 0.05, 0.1, 0.3):
        faint = FRAMES[0, :loops].copy()
        faint[:, :, 1] = np.rint(scale * frames(sizes=0)[0, :loops, :, 1])
        assert lost_samples(faint) is None
        assert unpadded_length(faint[:, :1, 1:2]) == 128


@pytest.mark.parametrize("radar", [RADAR, REAL], ids=["complex", "real"])
@pytest.mark.parametrize("kept", [64, 101])
def test_padding_is_named_and_left_out(here, radar, kept):
    padded = FRAMES * (np.arange(128) < kept)
    frame = opened(real_words(padded.real) if radar is REAL else two_lanes(padded), radar)[0]
    with pytest.warns(CaptureWarning, match=f"padded with zeros, from {kept} samples to 128"):
        points = Processor(radar)(frame)
    assert_targets(points)
    np.testing.assert_allclose(points["range_bin"], points["range_m"] / RADAR.range_bin_m, atol=1.5)


def test_a_window_is_no_padding():
    assert unpadded_length(FRAMES[0] * np.hanning(128)) == 128


@pytest.mark.filterwarnings("ignore:.*unsigned")
def test_the_measured_frame(measured, here):
    frame, radar = recordings.single_chip_frame(), recordings.SINGLE_CHIP
    for scale in (1, 0.1, 0.01, 0.003):
        assert lost_samples(np.rint(scale * frame)) is None
    said = only_warning(two_lanes([frame] * 3)[50 * PACKET :], radar=radar, pipe=True)
    assert f"--skip-bytes {4 * frame.size - 50 * PACKET} " in said
