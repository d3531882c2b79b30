"""A calibration's phases alone, and what the warning advises about a calibration that misfits."""

import warnings

import numpy as np
import pytest

from hankelbit import io
from hankelbit.cli import main
from hankelbit.radar import Calibration, Processor, Radar, simulate_frame
from tests.scenes.reflector import CHIRPS, antenna_gains

BOARDS = ["awr1843", "paper", "cascade"]


def advice(name, seed, unit, calibration):
    """The warnings. `unit` and `calibration` are errors in radians and dB, the second added."""
    radar, rng = Radar(name, CHIRPS), np.random.default_rng(seed)
    gains, wrong = (antenna_gains(rng, radar.frame_shape[1:3], *e) for e in (unit, calibration))
    echo = simulate_frame(radar, np.linspace(2, 8, 5), 0, rng.uniform(-45, 45, 5))
    frame = 4 * echo * gains[..., None] + rng.normal(size=(*echo.shape, 2)) @ [1, 1j]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        Processor(radar, calibration=Calibration(gains * wrong))(frame)
    return " ".join(str(each.message) for each in caught if "calibrat" in str(each.message))


@pytest.mark.parametrize("name", BOARDS)
@pytest.mark.parametrize("phase_rad", [0.3, 3])
def test_a_calibration_whose_phases_help_is_not_called_worse_than_none(name, phase_rad):
    for seed in range(2):
        said = advice(name, seed, (phase_rad, 0.5), (0.03, 4))
        assert "than none" not in said
        assert "--phases-only" in said


@pytest.mark.parametrize("name", BOARDS)
def test_right_amplitudes_are_kept(name):
    assert not advice(name, 2, (1, 3), (0.03, 0.2))


@pytest.mark.parametrize("name", BOARDS)
def test_another_units_calibration_is_worse_than_none(name):
    said = advice(name, 3, (0.05, 0.3), (3, 1))
    assert "than none" in said
    assert "go without" in said


def test_phases_alone_keep_all_but_the_magnitudes():
    given = {"range_bias_m": 0.1, "band_hz": (77e9, 78e9), "holds_signs": None}
    whole = Calibration([[2j, -0.5]], [[0, 1e-10]], measured=[[1, 0]], **given)
    phases = whole.phases_only()
    np.testing.assert_allclose(phases.gains, [[1j, -1]])
    assert whole.gains.tolist() == [[2j, -0.5]]
    assert (phases.delays_s.tolist(), phases.measured.tolist()) == ([[0, 1e-10]], [[True, False]])
    assert {name: getattr(phases, name) for name in given} == given


def test_the_flag_leaves_the_amplitudes_out(here, capsys):
    radar, rng = Radar("awr1843", CHIRPS), np.random.default_rng(4)
    phases = antenna_gains(rng, gain_db=0)
    np.save("adc.npy", simulate_frame(radar, 5, 0, 20, 20, rng=rng) * phases[..., None])
    io.write_calibration("right", Calibration(phases))
    io.write_calibration("poor", Calibration(phases * antenna_gains(rng, (3, 4), 0, 6)))

    def run(flags):
        main(
            "process adc.npy --axes loop,tx,rx,sample --board awr1843 --start-ghz 77 --samples 64 "
            "--slope-mhz-per-us 60 --sample-rate-ksps 4000 --loops 8 --chirp-period-us 47 "
            f"--tx-order 0,1,2 --quiet {flags}".split()
        )
        return capsys.readouterr()

    right = run("--calibration right")
    assert run("--calibration poor --phases-only") == right != run("--calibration poor")
    assert "--phases-only needs --calibration" in run("--phases-only").err
