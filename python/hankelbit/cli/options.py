"""Options that several commands share."""

import argparse
import re
from pathlib import Path

from hankelbit._atomic import check_writable
from hankelbit._backend import core
from hankelbit._plans import METHODS


def integers(text: str) -> list[int]:
    """``0,1,4,6``, where ``a:b`` stands for a up to, but without, b."""
    values: list[int] = []
    for item in re.split(r"\s*,\s*|\s+", text.strip("[], ")):
        match = re.fullmatch(r"(-?\d{1,10})(?::(-?\d{1,10}))?", item)
        if match is None:
            raise argparse.ArgumentTypeError(
                f"{item!r} is not an integer on the grid, or a range a:b"
            )
        first = int(match[1])
        span = range(first, first + 1 if match[2] is None else int(match[2]))
        if not span:
            raise argparse.ArgumentTypeError(f"the range {item} is empty")
        if len(values) + len(span) > core.MAX_APERTURE:
            raise argparse.ArgumentTypeError(f"the limit is {core.MAX_APERTURE:,} values")
        values += span
    return values


def interval(text: str) -> tuple[float, float]:
    try:
        low, high = map(float, text.split(","))
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected LOW,HIGH, got {text!r}") from None
    return low, high


def count(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"expected an integer from 0 up, got {text!r}")
    return int(text)


def check_outputs(outputs: list[str | None], inputs: list[str | None]) -> None:
    taken = {Path(path).resolve() for path in inputs if path is not None}
    for path in outputs:
        if path is not None:
            if check_writable(path) in taken:
                raise ValueError(f"cannot write {path}: this command already uses that file")
            taken.add(Path(path).resolve())


def add_estimation(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("estimation").add_argument
    add("--targets", type=int, metavar="N", help="how many to look for (default: count them)")
    add("--method", choices=METHODS, default="ml", help="svt is the paper's (default: ml)")
    add("--field-of-view", type=interval, metavar="LOW,HIGH", help="in degrees")
