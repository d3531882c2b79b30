"""The file that holds a one-bit radar's frames. docs/files.md describes the format."""

import math
import struct
import warnings
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import BinaryIO, cast

import numpy as np

from hankelbit import _checks as check
from hankelbit._checks import Array, PathLike
from hankelbit._files.atomic import atomic_write
from hankelbit.io.streams import WholeWriter
from hankelbit.radar.hardware.sensor import Radar
from hankelbit.radar.onebit_frame import OneBitFrame, decode, packed_size
from hankelbit.radar.streaming import Capture
from hankelbit.radar.transforms import check_frame_shape

MAGIC, VERSION = b"HANKELBIT FRAMES", 1
# The header holds the magic bytes, the version and the frames' shape.
HEADER = struct.Struct("<16s5I")
# Each frame's record holds a mark and the thresholds' shape, which is all zeros if the thresholds
# are those of the previous frame.
RECORD = struct.Struct("<4s4I")
MARK = b"BITS"

Shape = tuple[int, ...]


def write_one_bit_frames(file: PathLike | BinaryIO, frames: Iterable[OneBitFrame]) -> int:
    """Writes a one-bit radar's frames as they come, for `open_capture` and `read_pipe`.

    Parameters
    ----------
    file
        A path is written whole or not at all. An open binary file, such as a pipe, is flushed
        after each frame.
    frames
        All of one shape, ``(loops, chirps in a loop, receivers, samples)``. Thresholds take room
        only where they differ from the last frame's.

    Returns
    -------
    int
        The number of frames written.

    Raises
    ------
    ValueError
        If there is no frame, or their shapes differ.
    """
    if not hasattr(file, "write"):
        with atomic_write(file) as opened:
            return write_one_bit_frames(opened, frames)
    count, last, whole = 0, None, WholeWriter(cast(BinaryIO, file))
    for count, frame in enumerate(frames, 1):
        check.instance("each frame", frame, OneBitFrame)
        if last is None:
            whole.write(HEADER.pack(MAGIC, VERSION, *_four_axes(frame.shape)))
        elif frame.shape != last.shape:
            raise ValueError(f"frame {count - 1} has shape {frame.shape}, not {last.shape}")
        if last is not None and np.array_equal(frame.thresholds, last.thresholds):
            whole.write(RECORD.pack(MARK, 0, 0, 0, 0))
        else:
            whole.write(RECORD.pack(MARK, *_four_axes(frame.thresholds.shape)))
            whole.write(frame.thresholds.astype("<c8").tobytes())
        whole.write(frame.packed.tobytes())
        whole.flush()
        last = frame
    if not count:
        raise ValueError("there is no frame to write")
    return count


def _four_axes(shape: Shape) -> Shape:
    """The shape as it is stored. A frame with a single axis of channels has one chirp in a loop."""
    return shape if len(shape) == 4 else (shape[0], 1, *shape[1:])


def holds_one_bit_frames(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(MAGIC)) == MAGIC


def _frame_shape(header: bytes, radar: Radar) -> Shape:
    """The stored shape of a frame, checked against the radar before that much is read."""
    if len(header) < HEADER.size:
        raise ValueError("it is cut off in its header")
    _, version, loops, slots, receivers, samples = HEADER.unpack(header)
    if version != VERSION:
        raise ValueError(
            f"its format version is {version}, but this release reads only {VERSION}; "
            "upgrade hankelbit"
        )
    check_frame_shape(
        radar, (loops, receivers, samples) if slots == 1 else (loops, slots, receivers, samples)
    )
    return loops, slots, receivers, samples


def _threshold_shape(record: bytes, shape: Shape, index: int) -> Shape:
    mark, *sizes = RECORD.unpack(record)
    fits = all(size in (1, whole) for size, whole in zip(sizes, shape, strict=True))
    if mark != MARK or not (fits or (index > 0 and not any(sizes))):
        raise ValueError(f"the record of frame {index} is damaged")
    return tuple(sizes)


def _frame(packed: bytes, shape: Shape, thresholds: bytes, sizes: Shape) -> OneBitFrame:
    levels = np.frombuffer(thresholds, "<c8").reshape(sizes)
    if shape[1] == 1:
        return OneBitFrame.from_packed(packed, (shape[0], *shape[2:]), levels[:, 0])
    return OneBitFrame.from_packed(packed, shape, levels)


def _cut_short(name: object, whole: int) -> None:
    if not whole:
        raise ValueError("it holds no whole frame")
    warnings.warn(f"{name} is cut short; reading its {whole} whole frames", stacklevel=3)


def streamed_frames(
    read: Callable[[int], bytes], radar: Radar, name: object
) -> Iterator[OneBitFrame]:
    """Yields the frames of a stream whose magic bytes have just been read.

    `read` may return fewer bytes than were asked for only at the end of the stream.
    """
    shape = _frame_shape(MAGIC + read(HEADER.size - len(MAGIC)), radar)
    index, thresholds, sizes = 0, b"", shape
    while record := read(RECORD.size):
        if len(record) == RECORD.size and any(own := _threshold_shape(record, shape, index)):
            thresholds, sizes = read(8 * math.prod(own)), own
        packed = read(packed_size(shape))
        if len(packed) < packed_size(shape):
            break
        yield _frame(packed, shape, thresholds, sizes)
        index += 1
    if record or not index:
        _cut_short(name, index)


class OneBitCapture(Capture):
    """A file of one-bit frames. Indexing gives the decoded samples, and `raw` gives the bits."""

    def __init__(self, path: Path, radar: Radar) -> None:
        self._path, self._radar_shape = path.resolve(), radar.frame_shape
        # For each frame: where its thresholds start, their shape, and where its bits start.
        self._places: list[tuple[int, Shape, int]] = []
        size = path.stat().st_size
        with path.open("rb") as file:
            self._shape = _frame_shape(file.read(HEADER.size), radar)
            end = file.tell()
            while len(record := file.read(RECORD.size)) == RECORD.size:
                sizes = _threshold_shape(record, self._shape, len(self._places))
                bits = file.tell() + 8 * math.prod(sizes)
                thresholds = (file.tell(), sizes) if any(sizes) else self._places[-1][:2]
                if bits + packed_size(self._shape) > size:
                    break
                self._places.append((*thresholds, bits))
                end = file.seek(bits + packed_size(self._shape))
        if end < size or not self._places:
            _cut_short(path, len(self._places))

    def __len__(self) -> int:
        return len(self._places)

    def raw(self, index: int) -> OneBitFrame:
        start, sizes, bits = self._places[self._checked(index)]
        with self._path.open("rb") as file:
            file.seek(start)
            thresholds = file.read(8 * math.prod(sizes))
            file.seek(bits)
            packed = file.read(packed_size(self._shape))
        if len(packed) < packed_size(self._shape):
            raise ValueError(f"{self._path} has become shorter since it was opened")
        return _frame(packed, self._shape, thresholds, sizes)

    def _read(self, index: int) -> Array:
        return decode(self.raw(index)).reshape(self._radar_shape)
