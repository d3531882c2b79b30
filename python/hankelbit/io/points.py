"""Writes point clouds."""

import tempfile
import zipfile
from collections.abc import Iterable
from pathlib import Path
from typing import BinaryIO

import numpy as np

from hankelbit._checks import Array, PathLike
from hankelbit._files.atomic import atomic_write
from hankelbit.io import ros_bag
from hankelbit.io.frame_numbers import as_given, from_column
from hankelbit.io.pcd import write_pcd
from hankelbit.radar.points import POINT

COLUMNS = POINT.names or ()
ROWS_AT_ONCE = 2**14


def write_points(
    path: PathLike,
    frames: Iterable[Array] | Array,
    *,
    frame_period_s: float | None = None,
    frame_id: str = ros_bag.FRAME_ID,
    frame_numbers: Iterable[int] | None = None,
    start_time_s: float = ros_bag.START_TIME_S,
) -> int:
    """Streams each frame's points to a file, which appears whole or not at all.

    A .csv has a row for each point, and a .npz an array for each column. A .pcd holds all frames
    as one cloud, and a .mcap one ROS 2 ``sensor_msgs/msg/PointCloud2`` a frame. Those two begin
    with float32 x, y and z in metres: forward, left and up, with z = 0 where the board cannot tell
    the elevation. docs/files.md lists their fields.

    Parameters
    ----------
    path
        Its suffix chooses the format: .csv, .npz, .pcd or .mcap.
    frames
        The ``(points,)`` arrays that a `Processor` returns, or one such array.
    frame_period_s
        From one frame to the next, in seconds. A .mcap needs it, and stamps frame k with
        `start_time_s` plus k times this. The other formats hold no time.
    frame_id
        The coordinate frame that the messages of a .mcap name.
    frame_numbers
        The rising number of each array in `frames`, which replaces its ``frame`` column. Give it
        if you skip or select frames: an empty array cannot say which frame it is, and is otherwise
        taken for the one after the last.
    start_time_s
        The stamp of frame 0 in a .mcap, such as a Unix time. tf2 takes 0 to mean "the latest".

    Returns
    -------
    int
        The number of points written.

    Raises
    ------
    ImportError
        For a .mcap without the ``mcap`` extra, before any frame is read.
    ValueError
        For another suffix, or a .mcap whose frames' times are unknown or do not rise.
    """
    suffix = checked_suffix(path)
    checked: Iterable[Array] = map(_checked, [frames] if isinstance(frames, np.ndarray) else frames)
    numbered = from_column(checked) if frame_numbers is None else as_given(checked, frame_numbers)
    if frame_numbers is not None:
        checked = (points for _, points in numbered)
    with atomic_write(path) as file:
        if suffix == ".mcap":
            return ros_bag.write_bag(file, numbered, frame_period_s, frame_id, start_time_s)
        if suffix == ".pcd":
            return write_pcd(file, checked)
        if suffix == ".csv":
            return write_csv(file, checked)
        return _write_npz(file, checked, Path(path).resolve().parent)


def checked_suffix(path: PathLike) -> str:
    """The path's suffix in lower case, once this installation is known to write the format."""
    suffix = Path(path).suffix.lower()
    if suffix not in (".pcd", ".mcap", ".csv", ".npz"):
        raise ValueError(
            f"cannot write points to {path}: its name must end in .pcd, .mcap, .csv or .npz"
        )
    if suffix == ".mcap":
        ros_bag.require_libraries()
    return suffix


def write_csv(file: BinaryIO, frames: Iterable[Array]) -> int:
    row = ",".join("%.7g" if POINT[name].kind == "f" else "%d" for name in COLUMNS) + "\n"
    file.write(",".join(COLUMNS).encode() + b"\n")
    total = 0
    for points in frames:
        file.write("".join(row % point for point in points.tolist()).encode())
        total += len(points)
    return total


def _write_npz(file: BinaryIO, frames: Iterable[Array], folder: Path) -> int:
    # A .npy header holds the array's length, so the rows are spooled to disk until all have come.
    with tempfile.TemporaryFile(dir=folder) as spool, zipfile.ZipFile(file, "w") as archive:
        total = sum(spool.write(points.tobytes()) for points in frames) // POINT.itemsize
        for name in COLUMNS:
            header = {"descr": POINT[name].str, "fortran_order": False, "shape": (total,)}
            spool.seek(0)
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.lib.format.write_array_header_1_0(member, header)
                while rows := spool.read(ROWS_AT_ONCE * POINT.itemsize):
                    member.write(np.frombuffer(rows, POINT)[name].tobytes())
    return total


def _checked(points: Array) -> Array:
    """The points with all current columns. Those that an earlier release lacked get NaN or 0."""
    names = points.dtype.names or () if isinstance(points, np.ndarray) else ()
    if "converged" not in names or names != COLUMNS[: len(names)] or points.ndim != 1:
        raise TypeError("frames must be the point arrays that a Processor returns")
    if points.dtype == POINT:
        return points
    whole = np.empty(len(points), POINT)
    for name in COLUMNS:
        whole[name] = points[name] if name in names else np.nan if POINT[name].kind == "f" else 0
    return whole
