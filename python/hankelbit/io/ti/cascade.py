"""Captures from TI's four-chip cascade: a data file and an index for each chip."""

import re
import struct
import warnings
from pathlib import Path

import numpy as np

from hankelbit._checks import Array
from hankelbit.io.ti.byte_stream import ByteStream, Extent
from hankelbit.io.ti.diagnosis import MAX_WORDS, warn_of_misreading
from hankelbit.io.ti.frame_count import bytes_in_frame, describe_frame, whole_frames
from hankelbit.io.ti.words import Coding, complex_samples
from hankelbit.radar.hardware.sensor import Radar
from hankelbit.radar.streaming import Capture

DEVICES = ("master", "slave1", "slave2", "slave3")
FILE_NAME = re.compile(rf"(.*)(?:{'|'.join(DEVICES)})_(\d+)_(?:data|idx)\.bin")
INDEX_HEADER = struct.Struct("<4IQ")
INDEX_ENTRY = np.dtype(
    {"names": ["size", "time", "offset"], "formats": ["<u4", "<u8", "<u8"], "offsets": [28, 32, 40]}
)


class CascadeCapture(Capture):
    """Reads all numbered parts of a recording from a folder, or the one part that a file is of."""

    def __init__(
        self, path: Path, radar: Radar, iq_order: str, adc_bits: int, n_frames: int | None
    ) -> None:
        if len(radar.board.rx) != 16:
            raise ValueError("it is a cascade capture, but the board is not the cascade")
        if radar.waveform.real_samples:
            raise ValueError("a cascade's words are read only as complex samples, not as real ones")
        loops, slots, _, samples = radar.frame_shape
        chips, counts = np.unique(np.array(radar.rx_enabled) // 4, return_counts=True)
        if (counts != 4).any():
            raise ValueError("a cascade capture needs all four receivers of each chip in use")
        self._shape, self._iq_order = (loops, slots, 4, samples), iq_order
        self._frame_bytes = bytes_in_frame(self._shape)
        parts = _parts(path.resolve())
        # One part of a longer recording holds only some of the configured frames.
        expected = n_frames if len(_parts(parts[0][0].parent, parts[0][1])) == 1 else None
        extents: list[list[Extent]] = [[] for _ in chips]
        for folder_file, prefix, number in parts:
            files = [
                folder_file.with_name(f"{prefix}{DEVICES[k]}_{number}_data.bin") for k in chips
            ]
            offsets = [self._offsets(file, expected) for file in files]
            if len({len(each) for each in offsets}) > 1:
                warnings.warn(
                    f"{path}: the chips hold {', '.join(str(len(each)) for each in offsets)} "
                    "frames; reading those that all have",
                    stacklevel=2,
                )
            for frame in zip(*offsets, strict=False):
                for own, file, offset in zip(extents, files, frame, strict=True):
                    own.append(
                        Extent(len(own) * self._frame_bytes, self._frame_bytes, file, offset)
                    )
        self._streams = [ByteStream(own, len(own) * self._frame_bytes) for own in extents]
        self._coding = Coding.of(self._streams[0].words(0, self._frame_bytes), adc_bits, path)
        start = self._streams[0].words(0, min(self._frame_bytes, 2 * MAX_WORDS))
        self.misread = warn_of_misreading(
            path, self._coding.signed(start), radar, None, interleaved=True
        )

    def __len__(self) -> int:
        return len(self._streams[0].extents)

    def _offsets(self, data: Path, n_frames: int | None) -> list[int]:
        size, index = data.stat().st_size, data.with_name(data.name[:-8] + "idx.bin")
        if not index.exists():
            whole = whole_frames(data, size, self._shape, n_frames)
            return list(range(0, whole * self._frame_bytes, self._frame_bytes))
        entries = read_index(index)
        wrong = entries["size"][entries["size"] != self._frame_bytes]
        if wrong.size:
            raise ValueError(
                f"it does not fit the configuration: expected {self._frame_bytes} bytes a frame "
                f"({describe_frame(self._shape)}), but {index.name} gives {wrong[0]}"
            )
        # The data file is allocated in advance, so only the index says where the frames end.
        offsets = [at for at in entries["offset"].tolist() if at + self._frame_bytes <= size]
        if len(offsets) < len(entries):
            whole_frames(
                data,
                min(size, (len(offsets) + 1) * self._frame_bytes - 1),
                self._shape,
                len(entries),
            )
        if not offsets:
            raise ValueError(f"{index.name} lists no frame that {data.name} holds")
        return offsets

    def _read(self, index: int) -> Array:
        loops, slots, _, samples = self._shape
        chips = [s.words(index * self._frame_bytes, self._frame_bytes) for s in self._streams]
        # Moving I and Q as one 32-bit unit halves the work.
        units = [w.view("<u4").reshape(loops, slots, samples, 4).swapaxes(2, 3) for w in chips]
        ordered = np.empty((loops, slots, 4 * len(chips), samples), "<u4")
        np.concatenate(units, axis=2, out=ordered)
        return complex_samples(self._coding.signed(ordered[..., None].view("<i2")), self._iq_order)


def is_cascade(path: Path) -> bool:
    return any(FILE_NAME.fullmatch(f.name) for f in (path.iterdir() if path.is_dir() else [path]))


def read_index(path: Path) -> Array:
    with path.open("rb") as file:
        head = file.read(INDEX_HEADER.size)
        if len(head) < INDEX_HEADER.size:
            raise ValueError(f"{path.name} is cut off in its header")
        listed = INDEX_HEADER.unpack(head)[3]
        present = (path.stat().st_size - INDEX_HEADER.size) // INDEX_ENTRY.itemsize
        if present < listed:
            warnings.warn(f"{path} is cut short: it has {present} of {listed} frames", stacklevel=2)
        return np.fromfile(file, INDEX_ENTRY, min(listed, present))


def _parts(path: Path, prefix: str | None = None) -> list[tuple[Path, str, str]]:
    """A file of each part, with the prefix and the number in its name."""
    files = sorted(path.iterdir()) if path.is_dir() else [path]
    matches = ((file, FILE_NAME.fullmatch(file.name)) for file in files)
    found = {
        (m[1], m[2]): file
        for file, m in matches
        if m and prefix in (None, m[1]) and not file.name.startswith("._")
    }
    prefixes = sorted({name for name, _ in found})
    if len(prefixes) != 1:
        held = f"several, starting {prefixes}" if prefixes else "no master_0000_data.bin"
        raise ValueError(f"a folder must hold one cascade capture, but this has {held}")
    return [(found[key], *key) for key in sorted(found)]
