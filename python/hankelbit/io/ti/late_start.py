"""Where the first whole frame begins, in a stream whose first packets are missing.

The jumps between chirps give the start up to a whole number of chirps. Of those places, few lie
whole packets from the true start, or whole frames from the end. Among them, a frame's start shows
where moving echoes break the steady step of their phase from loop to loop.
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
    """From the signed words that follow the `skipped` bytes: a frame of them, or more."""

    def __init__(self, words: Array, layout: Layout, skipped: int) -> None:
        self._words, self._layout, self._skipped = words[: layout.frame_bytes // 2], layout, skipped
        _, slots, receivers, samples = layout.stored_shape
        side_by_side = receivers if layout.interleaved else 1
        self._per_loop = slots * receivers // side_by_side
        self._chirp_bytes = layout.sample_bytes * side_by_side * samples
        self._sample = self._byte = None  # of the first whole chirp, if it shows
        if not too_few(words, samples):
            self._sample = chirp_start(layout.streams(words[:MAX_WORDS]), samples)
        if self._sample is not None:
            self._byte = layout.sample_bytes * side_by_side * self._sample

    def warn_if_late(self, path: PathLike, size: int | None) -> bool:
        """Whether it warned. `size` counts the bytes after the skipped ones, if it is known."""
        if remedy := self._remedy(0 if size is None else size % self._layout.frame_bytes):
            warnings.warn(
                f"{path}: it starts within a frame, as when the first packets are lost, so the "
                f"points are wrong: {remedy}",
                CaptureWarning,
                stacklevel=2,
            )
        return remedy is not None

    def doubt(self, size: int) -> str:
        """For the warning of a capture that is cut short, if it may as well have started late."""
        rest = size % self._layout.frame_bytes
        if not rest or rest not in self._places():
            return ""
        return f". If it is the first packets that are missing, {self._advice(rest)}"

    def _remedy(self, rest: int) -> str | None:
        if self._byte is None or not (self._byte or rest):
            return None
        places = self._places()
        if not self._byte:
            # A capture that is cut short can have this size too, so the frame's start must show.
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

    def _places(self) -> Array:
        """Where a frame may start, by rising number of lost packets."""
        frame = self._layout.frame_bytes
        lost = PACKET_BYTES * np.arange(1, frame // PACKET_BYTES + 1)
        places = -(self._skipped % frame + lost) % frame
        return places if self._byte is None else places[places % self._chirp_bytes == self._byte]

    def _jumps(self, places: Array) -> Array:
        """How far the loop from each place errs above the usual, and above the chirp before it."""
        jumps, per_loop = np.zeros(places.size), self._per_loop
        if not places.size or self._layout.shape[0] < 3:  # a loop each before, at and after it
            return jumps
        streams = self._layout.streams(self._words)[:, self._sample :]
        errors = np.log(loop_errors(streams, self._layout.shape[3], per_loop))
        usual = np.median(errors[per_loop:])
        for k, row in enumerate(places // self._chirp_bytes):
            if per_loop < row < errors.size:
                loop = errors[row : row + per_loop].mean() - usual
                jumps[k] = np.exp(min(loop, errors[row] - errors[row - 1]))
        return jumps
