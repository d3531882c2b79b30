"""A calibration from the frames of a one-bit radar."""

from dataclasses import replace

import numpy as np
import pytest

from hankelbit import io
from hankelbit.cli import main
from hankelbit.radar import OneBitFrame, Processor, Radar, calibrate, simulate_frame
from tests.scenes import recordings
from tests.scenes.reflector import DITHERS, RADAR, antenna_gains, compared, echo, errors

GAINS = antenna_gains(np.random.default_rng(0))
FLAGS = (
    "--board awr1843 --start-ghz 77 --slope-mhz-per-us 60 --sample-rate-ksps 8000 --samples 128 "
    "--loops 32 --chirp-period-us 47 --tx-order 0,1,2"
)


def bits(snr_db=5, dither="each sample", range_m=3.0, seed=1):
    return compared(echo(range_m, GAINS), snr_db, dither, np.random.default_rng(seed))


@pytest.mark.parametrize("snr_db", [-3, 3, 30])
@pytest.mark.parametrize("dither", DITHERS)
def test_the_gains_are_measured_and_give_right_angles(dither, snr_db):
    found = calibrate(RADAR, bits(snr_db, dither), range_m=3)
    phase_deg, gain_db = errors(found, GAINS)
    assert phase_deg < 3
    if (dither, snr_db) == ("none", 30):
        np.testing.assert_allclose(np.abs(found.gains), 1)
    else:
        assert gain_db < 0.8
    frame = simulate_frame(RADAR, 11, 1, -25, elevation_deg=10) * GAINS[..., None]
    later = compared(frame, -5, dither, np.random.default_rng(2))
    # Without a dither, the target leaves a faint harmonic as well.
    point = np.sort(Processor(RADAR, calibration=found)(later), order="snr_db")[-1]
    assert point[["azimuth_deg", "elevation_deg"]].tolist() == pytest.approx((-25, 10), abs=1.5)


def test_frames_are_averaged_and_their_axes_may_be_merged():
    frames = [bits(-8, seed=k) for k in range(16)]
    merged = [
        OneBitFrame(*(a.reshape(32, 12, 128) for a in (f.signs, f.thresholds))) for f in frames
    ]
    one, many = (errors(calibrate(RADAR, given), GAINS)[0] for given in (frames[0], iter(merged)))
    assert many < one / 2


@pytest.mark.parametrize("at_bin", [32, 64])
def test_harmonics_that_fall_on_the_reflector_are_refused_and_each_remedy_works(at_bin):
    range_m = at_bin * RADAR.range_bin_m
    with pytest.raises(ValueError, match="harmonics fall on itself"):
        calibrate(RADAR, bits(25, "none", range_m))
    moved = bits(25, "none", range_m + RADAR.range_bin_m)
    for remedy in (moved, bits(-3, "none", range_m), bits(15, "each sample", range_m)):
        assert errors(calibrate(RADAR, remedy), GAINS)[0] < 3


@pytest.mark.parametrize("dither", DITHERS)
def test_motion_and_a_dead_receiver_are_refused(dither):
    rng, turning = np.random.default_rng(3), np.exp(1j * np.linspace(0, 1.5, 32))
    with pytest.raises(ValueError, match="not at rest"):
        calibrate(RADAR, compared(echo(3, GAINS) * turning[:, None, None, None], 10, dither, rng))
    with pytest.raises(ValueError, match=r"in RX 2 \("):
        calibrate(RADAR, compared(echo(3, GAINS * [1, 1, 0, 1]), 10, dither, rng))


@pytest.mark.parametrize("seed", range(6))
def test_thresholds_that_change_with_the_chirp_are_no_motion(seed):
    assert errors(calibrate(RADAR, bits(35, "each chirp", 2 + seed / 3, seed)), GAINS)[0] < 4


def test_frames_that_do_not_fit_are_refused():
    with pytest.raises(TypeError, match="all one-bit frames"):
        calibrate(RADAR, [bits(), echo(3, GAINS)])
    with pytest.raises(ValueError, match="must have shape"):
        calibrate(Radar(RADAR.board, replace(RADAR.waveform, n_loops=16)), bits())
    with pytest.raises(ValueError, match="real samples"):
        calibrate(Radar(RADAR.board, replace(RADAR.waveform, real_samples=True)), bits())
    with pytest.raises(ValueError, match="no clear reflector"):
        calibrate(RADAR, OneBitFrame(np.full(RADAR.frame_shape, 1 + 1j)))


@pytest.mark.parametrize("dither", ["each sample", "none"])
def test_the_command_takes_a_file_of_bits(dither, here, capsys):
    io.write_one_bit_frames("r.bits", [bits(20, dither, seed=k) for k in range(3)])
    assert main(f"calibrate r.bits {FLAGS} --range-m 3 -o c.json".split()) == 0
    said = capsys.readouterr().err
    assert "in 3 frames" in said
    assert ("no amplitudes" in said) == (dither == "none")
    assert errors(io.read_calibration("c.json"), GAINS)[0] < 1.5


def test_the_measured_room_from_one_bit(measured):
    frame, room = recordings.room_frame(), recordings.ROOM
    wanted, rng = calibrate(room, frame, range_m=5), np.random.default_rng(0)
    thresholds = 3 * frame.real.std() * rng.uniform(-1, 1, (64, *frame.shape[1:], 2)) @ [1, 1j]
    above = frame - thresholds
    signs = OneBitFrame(np.sign(above.real) + 1j * np.sign(above.imag), thresholds)
    found = calibrate(Radar(room.board, replace(room.waveform, n_loops=64)), signs, range_m=5)
    middle = wanted.gains * np.exp(1j * np.pi * wanted.delays_s * np.ptp(wanted.band_hz))
    phase_deg, gain_db = errors(found, middle)
    assert phase_deg < 3
    assert gain_db < 0.6
