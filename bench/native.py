"""Compiles a benchmark's C++ program with the flags of the installed module."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import hankelbit as hb

HERE = Path(__file__).resolve().parent
WIDE_MOVES = ["-mmove-max=256", "-mstore-max=256"]


@contextmanager
def compiled(source: str, options: Sequence[str] = ()) -> Iterator[str]:
    """Yields the path of a temporary program, compiled against the core's headers."""
    locate = [sys.executable, "-m", "cmeel", "cmake"]
    prefixes = subprocess.check_output(locate, text=True, stderr=subprocess.DEVNULL).strip()
    flags = ["-std=c++17", "-O2", "-DNDEBUG", "-fcx-limited-range", f"-I{HERE.parent}/cpp/include"]
    flags += [f"-I{prefix}/include/eigen3" for prefix in prefixes.split(":")]
    if hb.backend == "avx2":
        flags += ["-mavx2", "-mfma", "-ffp-contract=fast"]
        probe = ["c++", *WIDE_MOVES, "-fsyntax-only", "-xc++", "/dev/null"]
        if subprocess.run(probe, capture_output=True, check=False).returncode == 0:
            flags += WIDE_MOVES
    with tempfile.TemporaryDirectory() as folder:
        subprocess.check_call(["c++", *flags, *options, HERE / source, "-o", f"{folder}/program"])
        yield f"{folder}/program"
