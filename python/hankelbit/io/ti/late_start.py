"""Finds where the first whole frame begins, in a stream whose first packets are missing.

The discontinuities between chirps give the start up to a whole number of chirps. Only a few of
those candidates fit a whole number of lost packets, or leave whole frames up to the end. Among
these, the frame's start is where moving echoes break their steady phase step from loop to loop.
"""

import warnings

import numpy as np

from hankelbit._checks import Array, PathLike
from hankelbit.io.ti.diagnosis import MAX_WORDS, too_few
from hankelbit.io.ti.layout import Layout
from hankelbit.io.ti.periods import JUMP, chirp_start, loop_errors
from hankelbit.radar.processor import CaptureWarning

PACKET_BYTES = 1456


class StreamStart:
    """The evidence on where a frame starts, from at least a frame's words after `skipped` bytes."""

    def __init__(self, words: Array, layout: Layout, skipped: int) -> None:
        self._words, self._layout, self._skipped = words[: layout.frame_bytes // 2], layout, skipped
        _, slots, receivers, samples = layout.stored_shape
        side_by_side = receivers if layout.interleaved else 1
        self._per_loop = slots * receivers // side_by_side
        self._chirp_bytes = layout.sample_bytes * side_by_side * samples
        # These give the start of the first whole chirp, or are None if it cannot be found.
        self._sample = self._byte = None
        if not too_few(words, samples):
            self._sample = chirp_start(layout.streams(words[:MAX_WORDS]), samples)
        if self._sample is not None:
            self._byte = layout.sample_bytes * side_by_side * self._sample

    def warn_if_late(self, path: PathLike, size: int | None) -> bool:
        """Warns if the stream starts within a frame, and returns whether it warned.

        `size` is the number of bytes after the skipped ones, if it is known.
        """
        if remedy := self._remedy(0 if size is None else size % self._layout.frame_bytes):
            warnings.warn(
                f"{path}: it starts within a frame, as when the first packets are lost, so the "
                f"points are wrong: {remedy}",
                CaptureWarning,
                stacklevel=2,
            )
        return remedy is not None

    def late_start_hint(self, size: int) -> str:
        """A sentence for the warning of a short capture, if a late start would explain its size."""
        rest = size % self._layout.frame_bytes
        if not rest or rest not in self._candidate_starts():
            return ""
        return f". If it is the first packets that are missing, {self._advice(rest)}"

    def _remedy(self, rest: int) -> str | None:
        if self._byte is None or not (self._byte or rest):
            return None
        places = self._candidate_starts()
        if not self._byte:
            # A capture that is cut short can have this size too, so the phase break at the frame's
            # start must confirm it.
            places = places[places == rest]
        elif rest % self._chirp_bytes == self._byte:
            places = np.r_[rest, places]
        jumps = self._jumps(places)
        if (jumps > JUMP).any():
            return self._advice(places[jumps.argmax()])
        if not self._byte:
            return None
        if not places.size:
            return (
                f"its first whole chirp starts at byte {self._skipped + self._byte}; give the byte "
                "at which a frame does as --skip-bytes (skip_bytes= in open_capture)"
            )
        if places[0] == rest:
            return self._advice(rest)
        lost = -(self._skipped + places[0]) % self._layout.frame_bytes // PACKET_BYTES
        return f"if {lost} are missing, the fewest that fit, {self._advice(places[0])}"

    def _advice(self, place: int) -> str:
        skip = self._skipped + place
        return f"give --skip-bytes {skip} (skip_bytes={skip} in open_capture)"

    def _candidate_starts(self) -> Array:
        """The byte offsets at which a frame may start, by rising number of lost packets."""
        frame = self._layout.frame_bytes
        lost = PACKET_BYTES * np.arange(1, frame // PACKET_BYTES + 1)
        places = -(self._skipped % frame + lost) % frame
        return places if self._byte is None else places[places % self._chirp_bytes == self._byte]

    def _jumps(self, places: Array) -> Array:
        """For each candidate start, the factor by which the loop-to-loop prediction error rises.

        It is the smaller of two ratios: that of the following loop to the median, and that of the
        first chirp to the chirp before.
        """
        jumps, per_loop = np.zeros(places.size), self._per_loop
        # The test needs three loops: one before the break, one at it and one after it.
        if not places.size or self._layout.shape[0] < 3:
            return jumps
        streams = self._layout.streams(self._words)[:, self._sample :]
        errors = np.log(loop_errors(streams, self._layout.shape[3], per_loop))
        usual = np.median(errors[per_loop:])
        for k, row in enumerate(places // self._chirp_bytes):
            if per_loop < row < errors.size:
                loop = errors[row : row + per_loop].mean() - usual
                jumps[k] = np.exp(min(loop, errors[row] - errors[row - 1]))
        return jumps
