"""The version, what an import loads, and the released paths of modules that have moved."""

import importlib
import subprocess
import sys
from importlib.metadata import version
from pathlib import Path

import pytest

import hankelbit as hb


def test_the_version_is_the_same_everywhere():
    citation = (Path(__file__).parents[2] / "CITATION.cff").read_text("utf-8")
    assert f"\nversion: {hb.__version__}\n" in citation
    assert version("hankelbit") == hb.__version__


def test_io_and_radar_load_when_they_are_used():
    check = (
        "import sys, hankelbit as hb\n"
        "assert not {'hankelbit.io', 'hankelbit.radar', 'scipy'} & set(sys.modules)\n"
        "hb.radar.Radar, hb.io.read_array"
    )
    assert subprocess.run([sys.executable, "-c", check]).returncode == 0


@pytest.mark.parametrize(
    ("module", "name"),
    [
        ("boards", "Board"),
        ("calibration", "Calibration"),
        ("sensor", "Radar"),
        ("reflector", "calibrate"),
        ("simulation", "simulate_frame"),
    ],
)
def test_a_released_module_still_imports(module, name):
    assert getattr(importlib.import_module(f"hankelbit.radar.{module}"), name) is getattr(
        hb.radar, name
    )
