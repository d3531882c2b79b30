"""Wrong settings are named with their remedy, and right ones are left alone."""

import re
import warnings
from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest

from hankelbit.cli import main
from hankelbit.io import read_calibration
from hankelbit.radar import Calibration, CaptureWarning, Processor, Radar, simulate_frame
from tests.scenes import receiver_noise, recordings
from tests.scenes.settings import (
    FLAGS,
    LAYOUTS,
    RADARS,
    SMALL,
    Trial,
    changed,
    healthy,
    mistakes,
    words,
)

THREE, TWO, *_, ISK, ODS, AOP, CASCADE = RADARS
RANGES, ANGLES = [2.5, 4.4, 6.7, 9.1], [-33, 11, 25, -19]


def room(radar, leakage=1000, speeds=(0, 1, -0.7, 0.4)):
    scale = radar.max_range_m / 20
    frame = simulate_frame(
        radar, np.multiply(RANGES, scale), speeds, ANGLES, 20, elevation_deg=[5, -8, 0, 12], rng=0
    )
    return 100 * frame + leakage * simulate_frame(radar, 0.4 * radar.range_bin_m, 0, 0)


def fired(radar, order):
    return Radar(radar.board, replace(radar.waveform, tx_order=order))


def said(radar, frame, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        Processor(radar, range_limits_m=(-2, -1), **options)(frame)
    return [str(w.message) for w in caught if any(flag in str(w.message) for flag in FLAGS)]


@pytest.mark.parametrize(
    ("stored", "mistake"),
    [
        ((1, False), ""),
        ((4, True), ""),
        ((2, True), ""),
        ((2, False), "--lanes 4"),
        ((2, False), "--samples 64"),
        ((2, False), "--samples 256"),
        ((2, False), "--samples 100"),
        ((2, True), "--interleaved --samples 96"),
        ((1, False), "--samples 64"),
        ((2, False), "--tx-order 0,1,2"),
        ((2, False), "--board iwr6843ods"),
        ((2, False), "--iq-order qi"),
    ],
)
def test_the_named_flags_give_the_right_points(here, capsys, stored, mistake):
    (here / "adc.bin").write_bytes(2 * words(room(changed(THREE)), *stored))
    command = (
        "process adc.bin --quiet --board awr1843 --start-ghz 77 --slope-mhz-per-us 30 --loops 16 "
        "--sample-rate-ksps 8000 --samples 128 --chirp-period-us 47 --adc-start-us 6 "
        f"--tx-order 0,2,1 {mistake}"
    ).split()
    assert main([*command, "--range-m=-2,-1"]) == 0
    lines = capsys.readouterr().err.splitlines()
    (warning,) = (line for line in lines if any(flag in line for flag in FLAGS))
    flags = "--iq-order iq" if "--iq-order" in warning else re.search(r"give (.*?) \(", warning)[1]
    assert main([*command, *flags.split()]) == 0
    output, errors = capsys.readouterr()
    points = np.sort(np.genfromtxt(output.splitlines(), delimiter=",", names=True), order="range_m")
    points = points[points["frame"] == 0]
    assert not errors
    np.testing.assert_allclose(points["range_m"], np.multiply(RANGES, 2), atol=0.1)
    np.testing.assert_allclose(points["azimuth_deg"], ANGLES, atol=1)


def test_every_layout_is_told_from_every_other():
    frame = room(TWO)
    for stored, read in permutations(LAYOUTS, 2):
        (warning,) = Trial(frame, TWO, stored, read).warnings()
        assert f"lanes={stored[0]}, interleaved={stored[1]} " in warning


@pytest.mark.parametrize(("shared", "delay"), [(0.6, 0), (0.95, 2)])
def test_shared_noise_neither_passes_for_a_wrong_layout_nor_hides_one(shared, delay):
    noise = receiver_noise.noise(TWO, np.random.default_rng(3), shared, delay=delay)
    faint = noise + 5 * simulate_frame(TWO, 6, 1, 20)
    for stored, read in zip(LAYOUTS, np.roll(LAYOUTS, 1, axis=0).tolist(), strict=True):
        assert not Trial(faint, TWO, stored, stored).warnings()
        (warning,) = Trial(room(TWO) + noise, TWO, stored, (read[0], bool(read[1]))).warnings()
        assert f"lanes={stored[0]}, interleaved={stored[1]} " in warning


def test_another_number_of_chirps_or_receivers():
    (warning,) = Trial(room(TWO), THREE).warnings()
    assert "2 chirps a loop, not 3" in warning
    (warning,) = Trial(room(THREE), changed(THREE, rx_enabled=(0, 1))).warnings()
    assert "4 receivers, not 2" in warning


@pytest.mark.parametrize("radar", [TWO, THREE, ODS, CASCADE], ids=["2", "3", "ods", "cascade"])
def test_the_order_is_spelled_out_for_fast_targets_too(radar):
    frame = room(radar, speeds=np.array([0, 1.3, -1.6, 0.4]) * radar.max_velocity_mps)
    assert not said(radar, frame)
    (warning,) = said(fired(radar, radar.tx_order[::-1]), frame)
    assert f"tx_order={tuple(radar.tx_order)}" in warning


def test_the_calibration_follows_the_transmitters_into_the_other_order():
    rng = np.random.default_rng(0)
    gains = np.exp(2j * np.pi * np.add.outer(rng.random(12), rng.random(16)))
    frame = simulate_frame(CASCADE, 8, 0, 20, 0, rng=0) * gains[CASCADE.tx_order, :, None]
    assert not said(CASCADE, frame)
    (warning,) = said(fired(CASCADE, range(12)), frame, calibration=Calibration(gains))
    assert "--tx-order 11,10,9,8,7,6,5,4,3,2,1,0 " in warning


@pytest.mark.parametrize(("radar", "name"), [(ODS, "iwr6843ods"), (AOP, "iwr6843aop")])
def test_another_board(radar, name):
    (warning,) = said(ISK, room(radar))
    assert f"--board {name} " in warning


def test_one_echo_in_the_image_band_shows_a_swap():
    radar = Radar("awr1843", replace(SMALL, image_band=True))
    frame = simulate_frame(radar, 8, 1, 20, 30, rng=0)
    frame += 0.03 * frame.conj()
    assert not said(radar, frame)
    assert "image band" in said(radar, 1j * frame.conj())[0]


def test_a_swap_is_told_once_and_only_if_wanted():
    frame = 1j * room(THREE).conj()
    processor = Processor(THREE)
    with pytest.warns(CaptureWarning, match="iq-order") as caught:
        list(processor.stream([frame, frame]))
    assert len(caught) == 1
    assert not said(THREE, frame, check_health=False)


def test_neither_a_range_bias_nor_an_offset_nor_a_far_target_is_a_swap():
    biased = Calibration(np.ones((3, 4)), range_bias_m=1.2 * THREE.range_bin_m)
    assert not said(THREE, room(THREE), calibration=biased)
    for phase in np.arange(8) * np.pi / 4:
        assert not said(THREE, room(THREE) + 1500 * np.exp(1j * phase))
    assert not said(THREE, simulate_frame(THREE, 0.995 * THREE.max_range_m, 0, 0, 20, rng=0))


@pytest.mark.parametrize("seed", range(len(RADARS)))
def test_healthy_scenes_are_left_alone(seed):
    radar, layout = RADARS[seed], LAYOUTS[seed % len(LAYOUTS)]
    for name, frame in healthy(radar, np.random.default_rng(1000 + seed)):
        assert not Trial(frame, radar, layout, layout).warnings(), name


@pytest.mark.filterwarnings("ignore:.*(unsigned|wrong peak)")
def test_measured_frames(measured):
    frame, radar = recordings.single_chip_frame(), recordings.SINGLE_CHIP
    for layout in LAYOUTS:
        assert not Trial(frame, radar, layout, layout).warnings()
    for name, trial, remedy in mistakes(frame, radar, np.random.default_rng(0)):
        assert [remedy in warning for warning in trial.warnings()] == [True], name
    calibration = read_calibration(measured / "cascade_calibration.mat")
    frame, radar = recordings.room_frame(), recordings.ROOM
    assert not said(radar, frame)
    assert not said(radar, frame, calibration=calibration)
    assert "--iq-order" in said(radar, 1j * frame.conj())[0]
    (warning,) = said(
        fired(Radar("cascade", radar.waveform), range(12)), frame, calibration=calibration
    )
    assert "--tx-order 11,10," in warning
