"""`hankelbit header`. .ci/run compiles what it writes; see c_example.py."""

import re

import numpy as np
import pytest

from hankelbit import io
from hankelbit.cli import main
from tests.c_example import EXAMPLE, SMALL, small_bits
from tests.scenes.recorder import small_radar

NUMBER = re.compile(r"-?\d+\.?\d*(?:e[-+]?\d+)?")


def test_the_examples_header_is_what_the_command_writes(capsys):
    assert main(["header", *SMALL, "--max-cells", "16"]) == 0
    written, kept = capsys.readouterr().out, (EXAMPLE / "small.h").read_text()
    assert NUMBER.sub("", written).split() == NUMBER.sub("", kept).split()
    np.testing.assert_allclose(*(np.float64(NUMBER.findall(x)) for x in (written, kept)), 1e-12)


def test_the_examples_capture_holds_the_simulated_scene():
    kept = io.open_capture(EXAMPLE / "small.bits", small_radar()).raw(0)
    np.testing.assert_array_equal(kept.packed, small_bits().packed)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--name", "my radar"], "C identifier"),
        (["--max-cells", "0"], "--max-cells"),
        (["--max-points", "2000000"], "--max-points"),
    ],
)
def test_bad_flags_leave_no_file(flags, cause, here, capsys):
    assert main(["header", *SMALL, *flags, "-o", "radar.h"]) != 0
    assert cause in capsys.readouterr().err
    assert not list(here.iterdir())
