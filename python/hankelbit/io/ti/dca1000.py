"""Captures from TI's DCA1000 card."""

import itertools
import re
from functools import partial
from pathlib import Path
from typing import Any

from hankelbit._checks import Array
from hankelbit.io.ti.byte_stream import dca1000_stream
from hankelbit.io.ti.diagnosis import MAX_WORDS, warn_of_misreading
from hankelbit.io.ti.frame_count import frames_after_skip, whole_frames
from hankelbit.io.ti.late_start import StreamStart
from hankelbit.io.ti.layout import Layout
from hankelbit.radar.hardware.sensor import Radar
from hankelbit.radar.streaming import Capture

HSI_MAGIC = [0x0ADC, 0x0ADC, 0x0CDA, 0x0CDA]


FULL_FILE_BYTES = range(2**30 - 2048, 2**30 + 1)


class Dca1000Capture(Capture):
    # This many bytes precede the first frame. Older pickles lack the attribute.
    _skipped = 0

    def __init__(
        self,
        files: list[Path],
        radar: Radar,
        layout: Layout,
        adc_bits: int,
        n_frames: int | None,
        skipped: int = 0,
    ) -> None:
        path, self._layout, self._skipped = files[0], layout, skipped
        self._stream = dca1000_stream([file.resolve() for file in files])
        refuse_chirp_headers(self._stream.words(0, 8))
        self._frame_bytes, size = layout.frame_bytes, self._stream.size - skipped
        if skipped and size < self._frame_bytes:
            raise ValueError(
                f"skipping {skipped} of its {self._stream.size} bytes leaves no whole frame of "
                f"{self._frame_bytes}"
            )
        n_frames = frames_after_skip(n_frames, skipped, size, self._frame_bytes)
        count = partial(
            whole_frames, path, size, layout.stored_shape, n_frames, layout.sample_bytes
        )
        self._length = size // self._frame_bytes
        if not self._length or (n_frames and size > n_frames * self._frame_bytes):
            # This call raises the error that explains the wrong size.
            count()
        words = self._words(0)
        self._used, self._coding = layout.survey(words, radar.rx_enabled, adc_bits, path)
        if self._frame_bytes < 2 * MAX_WORDS:
            words = self._stream.words(skipped, min(size // 2, MAX_WORDS) * 2)
        words = self._coding.signed(words)
        start = StreamStart(words, layout, skipped)
        # A late start explains a size that falls short, and would mislead the other checks, so it
        # is tested first.
        self.misread = start.warn_if_late(path, size)
        if not self.misread:
            count(start.late_start_hint(size))
            words = words[: self._frame_bytes // 2]
            self.misread = warn_of_misreading(path, words, radar, layout.lanes, layout.interleaved)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        # In older pickles, the number of lanes alone sets the order of the values.
        if "_layout" not in state:
            lanes = state["_lanes"]
            self._layout = Layout(state["_shape"], lanes, lanes == 4, state["_iq_order"])

    def __len__(self) -> int:
        return self._length

    def _words(self, index: int) -> Array:
        return self._stream.words(self._skipped + index * self._frame_bytes, self._frame_bytes)

    def _read(self, index: int) -> Array:
        return self._layout.frame(self._coding.signed(self._words(index)), self._used)


def refuse_chirp_headers(words: Array) -> None:
    if sorted(words[:4].tolist()) == HSI_MAGIC:
        raise ValueError("it has a header before each chirp; record with that off in lvdsStreamCfg")


def recorded_parts(path: Path) -> list[Path]:
    """All files of a recording. When …_0.bin is full, the card continues in …_1.bin, mid-frame."""
    match = re.fullmatch(r"(.*_)(\d+)(\.bin)", path.name, re.IGNORECASE)
    first = path if match is None else path.with_name(f"{match[1]}0{match[3]}")
    if match is None or not first.is_file():
        return [path]
    # People number separate captures in the same way, so a continuation needs the card's own name
    # or a full first file.
    if not match[1].lower().endswith("_raw_") and first.stat().st_size not in FULL_FILE_BYTES:
        return [path]
    if path != first:
        raise ValueError(f"it continues {first.name}; give that file")
    later = (path.with_name(f"{match[1]}{k}{match[3]}") for k in itertools.count(1))
    return [path, *itertools.takewhile(Path.is_file, later)]
