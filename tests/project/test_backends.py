"""The choice of compiled module. docs/contributing.md shows how the whole suite runs on each."""

import importlib.util
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

has_two_modules = importlib.util.find_spec("hankelbit._core_avx2") is not None


def demo(backend):
    command = [sys.executable, "-m", "hankelbit", "demo", "--json"]
    environment = os.environ | {"HANKELBIT_BACKEND": backend}
    return subprocess.run(command, env=environment, capture_output=True, text=True)


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc/cpuinfo")
def test_the_fastest_module_is_the_default_and_agrees_with_the_baseline():
    capable = has_two_modules and {"avx2", "fma"} <= set(Path("/proc/cpuinfo").read_text().split())
    default, baseline = (json.loads(demo(backend).stdout) for backend in ("", "baseline"))
    assert default["backend"] == ("avx2" if capable else "baseline")
    assert baseline["backend"] == "baseline"
    for method, result in baseline["methods"].items():
        expected = default["methods"][method]["azimuth_deg"]
        np.testing.assert_allclose(result["azimuth_deg"], expected, atol=1e-3)


def test_an_unknown_backend_is_refused():
    assert "HANKELBIT_BACKEND is 'sse9'" in demo("sse9").stderr
