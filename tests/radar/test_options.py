"""An option of the chain has the same default and limits in the core, Python and the command."""

import argparse
import inspect

import numpy as np
import pytest

from hankelbit._backend import core
from hankelbit.cli import chain_options
from hankelbit.radar import Processor, detect
from tests.scenes.recorder import small_radar


def command_parser():
    parser = argparse.ArgumentParser()
    chain_options.add_arguments(parser)
    return parser


def test_python_has_the_defaults_of_the_core():
    assert {name: getattr(Processor, name) for name in core.RADAR_OPTIONS} == core.RADAR_OPTIONS
    for name in ("false_alarm", "min_snr_db"):
        assert inspect.signature(detect).parameters[name].default == core.RADAR_OPTIONS[name]


@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("", {}),
        ("--min-snr-db 7 --false-alarm 1e-4", {"min_snr_db": 7, "false_alarm": 1e-4}),
        ("--dynamic-range-db 9 --range-m 1,2", {"dynamic_range_db": 9, "range_limits_m": (1, 2)}),
        ("--no-unfold --no-check", {"unfold_velocity": False, "check_health": False}),
        ("--no-multipath --no-elevation", {"multipath": False, "elevation": False}),
        ("--moving-only --targets 1", {"moving_only": True, "n_targets": 1}),
    ],
)
def test_flags_set_their_options(flags, options):
    given = chain_options.processor_options(command_parser().parse_args(flags.split()))
    assert Processor(small_radar(), **given) == Processor(small_radar(), **options)


def test_the_help_comes_from_the_docstring():
    text = " ".join(command_parser().format_help().split())
    assert "DB drop cells that stand less than this above their surroundings (default: 3)" in text
    assert "Doppler cell (default: 1e-6)" in text


@pytest.mark.parametrize(
    ("name", "value", "error", "message"),
    [
        ("false_alarm", 0.5, ValueError, "must be from 1e-15 to 0.1 for a cell, got 0.5"),
        ("min_snr_db", np.nan, ValueError, "must be finite, got nan"),
        ("min_snr_db", None, TypeError, "must be a real number"),
        ("dynamic_range_db", 0, ValueError, "must be positive, got 0"),
    ],
)
def test_a_bad_value_is_named(name, value, error, message):
    with pytest.raises(error, match=f"{name} {message}"):
        Processor(small_radar(), **{name: value})
