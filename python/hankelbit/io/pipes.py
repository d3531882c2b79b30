"""Frames that arrive through a pipe, and can be read only once."""

import itertools
import os
import sys
from collections.abc import Iterator
from io import FileIO
from pathlib import Path

import numpy as np

from hankelbit._checks import Array, PathLike
from hankelbit._files.variables import naming_file
from hankelbit.io.onebit_frames import MAGIC, streamed_frames
from hankelbit.io.ti.byte_stream import header_size
from hankelbit.io.ti.dca1000 import refuse_chirp_headers
from hankelbit.io.ti.foreign import SEARCHED_BYTES, refuse_other_captures
from hankelbit.io.ti.frame_count import describe_frame, frames_after_skip, whole_frames
from hankelbit.io.ti.late_start import StreamStart
from hankelbit.io.ti.layout import Layout
from hankelbit.radar.hardware.sensor import Radar
from hankelbit.radar.onebit_frame import OneBitFrame

STANDARD_INPUT = "-"
CONTAINER_STARTS = (b"\x93NUMPY", b"PK\x03\x04", b"MATLAB ", b"\x89HDF")


def is_pipe(path: PathLike) -> bool:
    return os.fspath(path) == STANDARD_INPUT or Path(path).is_fifo()


def piped_frames(
    path: PathLike, radar: Radar, layout: Layout, adc_bits: int, n_frames: int | None, skipped: int
) -> Iterator[Array | OneBitFrame]:
    standard = os.fspath(path) == STANDARD_INPUT
    name, shape = "standard input" if standard else path, layout.stored_shape
    frame_bytes, sample_bytes = layout.frame_bytes, layout.sample_bytes
    # The pipe is unbuffered, because a thread that waits in a buffered read would abort the
    # interpreter at its exit.
    with (
        naming_file(name),
        FileIO(sys.stdin.fileno() if standard else path, closefd=not standard) as pipe,
    ):
        if pipe.isatty():
            raise ValueError("it is a terminal; pipe the capture in, or name its file")
        head = _next_bytes(pipe, len(MAGIC))
        if head.tobytes() == MAGIC:
            if skipped:
                raise ValueError("it holds one-bit frames, whose layout is fixed")
            yield from streamed_frames(lambda size: _next_bytes(pipe, size).tobytes(), radar, name)
            return
        head = np.concatenate([head, _next_bytes(pipe, frame_bytes - head.size)])
        _refuse_wrappings(head[:SEARCHED_BYTES].tobytes())
        # Skip one frame's worth of bytes at a time, so that the memory stays bounded.
        for done in range(0, skipped, frame_bytes):
            step = min(skipped - done, frame_bytes)
            head = np.concatenate([head[step:], _next_bytes(pipe, step)])
            if head.size < frame_bytes:
                raise ValueError(f"skipping {skipped} bytes leaves no whole frame of {frame_bytes}")
        start, late = None, False
        for index in itertools.count():
            data = _next_bytes(pipe, frame_bytes) if index else head
            if index == n_frames and data.size:
                raise ValueError(
                    f"it goes on after the {n_frames} configured frames "
                    f"({describe_frame(shape, sample_bytes)}); if those settings are right, "
                    "give --frames 0"
                )
            if data.size < frame_bytes:
                size = index * frame_bytes + data.size
                expected = frames_after_skip(n_frames, skipped, size, frame_bytes)
                if not late:
                    hint = "" if start is None else start.late_start_hint(size)
                    whole_frames(name, size, shape, expected, sample_bytes, hint)
                return
            words = data.view("<i2")
            if index == 0:
                refuse_chirp_headers(words)
                lanes, coding = layout.survey(words, radar.rx_enabled, adc_bits, name)
                start = StreamStart(coding.signed(words), layout, skipped)
                late = start.warn_if_late(name, None)
            yield layout.frame(coding.signed(words), lanes)


def _next_bytes(pipe: FileIO, size: int) -> Array:
    """Reads `size` bytes, or fewer if the pipe ends first."""
    data, done = np.empty(size, np.uint8), 0
    while done < size and (count := pipe.readinto(data[done:].data)):
        done += count
    return data[:done]


def _refuse_wrappings(head: bytes) -> None:
    if head.startswith(CONTAINER_STARTS):
        raise ValueError("a pipe must carry raw words; give a NumPy or MATLAB file by its name")
    refuse_other_captures(head)
    if header_size(head):
        raise ValueError("it has packet headers, which are removed only from a file; save it first")
