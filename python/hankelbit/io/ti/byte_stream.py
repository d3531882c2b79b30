"""The payload of a capture as one run of bytes, wherever its pieces lie."""

import bisect
import struct
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hankelbit._checks import Array
from hankelbit.io.ti.foreign import SEARCHED_BYTES, refuse_other_captures

# This is the largest payload of a UDP packet on Ethernet, in bytes.
MAX_PAYLOAD = 1472
PACKETS_AT_ONCE = 1024


class Extent(NamedTuple):
    """A run of consecutive bytes of the stream, and where they lie in a file.

    In the file, each `packet` bytes may be followed by a `gap` that holds the next packet's header.
    """

    start: int
    size: int
    path: Path
    offset: int
    packet: int = 0
    gap: int = 0


@dataclass(frozen=True)
class ByteStream:
    extents: Sequence[Extent]  # by rising start
    size: int

    def words(self, start: int, size: int) -> Array:
        """Little-endian int16, with zeros for packets that were lost."""
        out = np.empty(size, np.uint8)
        done, end = start, start + size
        first = max(0, bisect.bisect_right(self.extents, start, key=lambda e: e.start) - 1)
        for extent in self.extents[first : bisect.bisect_left(self.extents, (end,))]:
            low, high = max(done, extent.start), min(end, extent.start + extent.size)
            if low < high:
                out[done - start : low - start] = 0
                _copy(extent, low - extent.start, out[low - start : high - start])
                done = high
        out[done - start :] = 0
        return out.view("<i2")


def _copy(extent: Extent, skipped: int, out: Array) -> None:
    raw = out
    if extent.gap:
        stride = extent.packet + extent.gap
        first, within = divmod(skipped, extent.packet)
        packets = -(-(within + out.size) // extent.packet)
        raw, skipped = np.empty(packets * stride, np.uint8), first * stride
    with extent.path.open("rb") as file:
        file.seek(extent.offset + skipped)
        if file.readinto(raw.data) < raw.size - extent.gap:
            raise ValueError(f"{extent.path} has become shorter since it was opened")
    if extent.gap:
        out[:] = raw.reshape(-1, stride)[:, : extent.packet].ravel()[within : within + out.size]


def dca1000_stream(paths: Sequence[Path]) -> ByteStream:
    """Joins the files into one stream. Packets that still have headers are put in order."""
    with paths[0].open("rb") as file:
        head = file.read(SEARCHED_BYTES)
    refuse_other_captures(head)
    header = header_size(head)
    if header == 0:
        extents, size = [], 0
        for path in paths:
            extents.append(Extent(size, path.stat().st_size, path, 0))
            size += extents[-1].size
        return ByteStream(extents, size)
    extents, size, lost = [], 0, 0
    for run in sorted(run for path in paths for run in _packet_runs(path, header)):
        # A packet that came twice adds nothing.
        if run.start + run.size > size:
            extents.append(run)
            lost += max(0, run.start - size)
            size = run.start + run.size
    if 2 * lost > size:
        raise ValueError(f"its packet headers count {size:,} bytes, of which {lost:,} are missing")
    if lost:
        warnings.warn(
            f"{paths[0]}: {lost:,} of {size:,} bytes were lost with their packets; they count as 0",
            stacklevel=2,
        )
    return ByteStream(extents, size)


def header_size(head: bytes) -> int:
    """The size of the packet headers in bytes, or 0 if there are none.

    A header of 14 bytes holds a sequence number, a length and a byte count. One of 10 lacks the
    length.
    """
    for header in (14, 10):
        payload = _payload(head, header)
        if not 0 < payload <= MAX_PAYLOAD or len(head) < 2 * header + payload:
            continue
        (first, before), (second, after) = (
            (struct.unpack_from("<I", head, at)[0], _byte_count(head, at + header))
            for at in (0, header + payload)
        )
        if first != second and after - before == (second - first) * payload:
            return header
    return 0


def _payload(head: bytes, header: int) -> int:
    return int.from_bytes(head[4:8], "little") if header == 14 else 1456


def _byte_count(head: bytes, header_end: int) -> int:
    return int.from_bytes(head[header_end - 6 : header_end], "little")


def _packet_runs(path: Path, header: int) -> Iterator[Extent]:
    offset, size = 0, path.stat().st_size
    with path.open("rb") as file:
        while offset + header < size:
            file.seek(offset)
            head = file.read(header)
            payload = _payload(head, header)
            if not 0 < payload <= MAX_PAYLOAD:
                raise ValueError(f"the packet header at byte {offset:,} of {path.name} is damaged")
            payload = min(payload, size - offset - header)
            stride, start = header + payload, _byte_count(head, header)
            file.seek(offset)
            block = np.fromfile(
                file, np.uint8, min(PACKETS_AT_ONCE, (size - offset) // stride) * stride
            )
            heads = block.reshape(-1, stride)[:, :header]
            counts = heads[:, -6:] @ 256 ** np.arange(6, dtype=np.int64)
            in_step = counts == start + payload * np.arange(len(heads))
            in_step &= (heads[:, 4:-6] == heads[0, 4:-6]).all(axis=1)
            run = len(heads) if in_step.all() else int(in_step.argmin())
            yield Extent(start, run * payload, path, offset + header, payload, header)
            offset += run * stride
