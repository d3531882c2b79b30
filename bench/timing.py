"""Times several calls in alternation, so that a change in the machine's load affects them all."""

import multiprocessing
import os
import re
import time
from collections.abc import Callable, Mapping
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np


def race(methods: Mapping[str, Callable[[], object]], rounds: int = 21) -> dict[str, float]:
    """Median seconds a call. A turn repeats a short call for about 20 ms."""

    def turn(call: Callable[[], object], repeats: int) -> float:
        started = time.perf_counter()
        for _ in range(repeats):
            call()
        return (time.perf_counter() - started) / repeats

    repeats = {name: max(1, int(0.02 / turn(call, 1))) for name, call in methods.items()}
    times = [[turn(call, repeats[name]) for name, call in methods.items()] for _ in range(rounds)]
    return dict(zip(methods, np.median(times, axis=0), strict=True))


def duration(seconds: float) -> str:
    unit, name = (
        (1, "s") if seconds >= 0.9995 else (1e-3, "ms") if seconds >= 9.995e-4 else (1e-6, "µs")
    )
    return f"{seconds / unit:.3g} {name}"


def resident_bytes(field: str = "VmHWM") -> int:
    """This process's peak resident memory, or with "VmRSS" its present one. Linux only."""
    status = Path("/proc/self/status").read_text()
    return 1024 * int(re.findall(rf"{field}:\s*(\d+)", status)[0])


def in_new_process(backend: str, function: Callable[..., Any], *arguments: Any) -> Any:
    os.environ["HANKELBIT_BACKEND"] = backend
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()
