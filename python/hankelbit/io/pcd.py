"""Writes the Point Cloud Library's format, version 0.7."""

from collections.abc import Iterable
from typing import BinaryIO

from hankelbit._checks import Array
from hankelbit.io.cloud import CLOUD, in_ros_axes

# The number of points has at most this many digits.
MAX_DIGITS = 20


def write_pcd(file: BinaryIO, frames: Iterable[Array]) -> int:
    """Writes all frames as one cloud, and then rewrites the header with the number of points."""
    file.write(_header(0))
    total = sum(file.write(in_ros_axes(points).tobytes()) for points in frames) // CLOUD.itemsize
    file.seek(0)
    file.write(_header(total))
    return total


def _header(total: int) -> bytes:
    """The header, whose length is the same for any total.

    The padding goes into the comment line, which no reader parses.
    """
    names = CLOUD.names or ()
    lines = (
        "# .PCD v0.7 - x forward, y left, z up, in metres" + "  " * (MAX_DIGITS - len(str(total))),
        "VERSION 0.7",
        "FIELDS " + " ".join(names),
        "SIZE " + " ".join(str(CLOUD[name].itemsize) for name in names),
        "TYPE " + " ".join(CLOUD[name].kind.upper() for name in names),
        "COUNT" + " 1" * len(names),
        f"WIDTH {total}",
        "HEIGHT 1",
        "VIEWPOINT 0 0 0 1 0 0 0",
        f"POINTS {total}",
        "DATA binary",
    )
    return "".join(f"{line}\n" for line in lines).encode()
