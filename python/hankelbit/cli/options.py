"""Options that several commands share."""

import argparse
import re
from contextlib import suppress
from pathlib import Path

from hankelbit._backend import core
from hankelbit._doa.plans import METHODS
from hankelbit._files.atomic import check_writable


def integers(text: str) -> list[int]:
    """Parses a list such as ``0,1,4,6``, in which ``a:b`` stands for a to b − 1."""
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


def coordinates(text: str) -> list[float]:
    """Parses a list as `integers` does, but also accepts fractions."""
    values: list[float] = []
    for item in re.split(r"\s*,\s*|\s+", text.strip("[], ")):
        fraction = re.fullmatch(r"-?(?:\d+\.\d*|\.\d+|\d+(?=e))(?:e[+-]?\d+)?", item)
        values += [float(item)] if fraction else integers(item)
        if len(values) > core.MAX_APERTURE:
            raise argparse.ArgumentTypeError(f"the limit is {core.MAX_APERTURE:,} values")
    return values


def spacing(text: str) -> float | tuple[float, float]:
    first, *second = _floats(text, (1, 2), "STEP or HORIZONTAL,VERTICAL")
    return (first, second[0]) if second else first


def offset(text: str) -> tuple[float, float]:
    x, *z = _floats(text, (1, 2), "X or X,Z")
    return x, z[0] if z else 0.0


def view(text: str) -> tuple[float, float] | tuple[tuple[float, float], tuple[float, float]]:
    low, high, *elevation = _floats(text, (2, 4), "LOW,HIGH or LOW,HIGH,LOW,HIGH")
    return ((low, high), (elevation[0], elevation[1])) if elevation else (low, high)


def interval(text: str) -> tuple[float, float]:
    low, high = _floats(text, (2,), "LOW,HIGH")
    return low, high


def _floats(text: str, counts: tuple[int, ...], form: str) -> list[float]:
    with suppress(ValueError):
        if len(values := list(map(float, text.split(",")))) in counts:
            return values
    raise argparse.ArgumentTypeError(f"expected {form}, got {text!r}")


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


def add_estimation(
    parser: argparse.ArgumentParser, *, elevation: bool = False, where: str = ""
) -> argparse._ArgumentGroup:
    group = parser.add_argument_group("estimation")
    add = group.add_argument
    add(
        "--targets",
        type=int,
        metavar="N",
        help=f"how many targets to look for{where} (default: count them)",
    )
    add(
        "--method",
        choices=METHODS,
        default="ml",
        help="ml is maximum likelihood, the most accurate and the fastest; the others complete "
        "the Hankel matrix: iht most accurately, svt as in the paper, and interval_svt like svt "
        "but with the thresholds (default: ml)",
    )
    if elevation:
        form = "LOW,HIGH[,LOW,HIGH]"
        text = "report only targets within these angles, in degrees: azimuth, then elevation"
        add("--field-of-view", type=view, metavar=form, help=text)
    else:
        text = "report only targets within these azimuths, in degrees"
        add("--field-of-view", type=interval, metavar="LOW,HIGH", help=text)
    return group


def width(text: str) -> float | str:
    try:
        return text if text == "auto" else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected a number or auto, got {text!r}") from None
