"""The order of the words in a DCA1000 capture."""

from dataclasses import dataclass

import numpy as np

from hankelbit._backend import core
from hankelbit._checks import Array, PathLike
from hankelbit.io.ti.frame_count import BYTES_PER_SAMPLE, bytes_in_frame
from hankelbit.io.ti.words import Coding, complex_samples


@dataclass(frozen=True)
class Layout:
    """The order of the words: as many I as there are lanes, then as many Q, and so on.

    Real samples take one word each.

    A chirp's values run ``[rx][sample]``, or ``[sample][rx]`` if they are interleaved.
    """

    shape: tuple[int, int, int, int]  # the radar's frame
    lanes: int
    interleaved: bool
    iq_order: str
    real: bool = False

    def __post_init__(self) -> None:
        _, _, receivers, samples = self.stored_shape
        if self.shape[2] > 4:
            raise ValueError(
                f"a DCA1000 records up to 4 receivers, but the radar has {self.shape[2]}"
            )
        if self.lanes == 2 and (receivers == 3 or receivers * samples % 2):
            raise ValueError("two lanes carry 1, 2 or 4 receivers, and samples in pairs")
        if receivers * samples % self.lanes:
            raise ValueError(f"{receivers} receivers × {samples} samples do not fill four lanes")

    @property
    def stored_shape(self) -> tuple[int, int, int, int]:
        loops, slots, receivers, samples = self.shape
        return loops, slots, 4 if self._lane_per_receiver else receivers, samples

    @property
    def sample_bytes(self) -> int:
        return BYTES_PER_SAMPLE // (2 if self.real else 1)

    @property
    def frame_bytes(self) -> int:
        return bytes_in_frame(self.stored_shape, self.sample_bytes)

    def streams(self, words: Array) -> Array:
        return streams_of(words, self.lanes, self.interleaved, self.shape[2], self.real)

    @property
    def _lane_per_receiver(self) -> bool:
        """Whether each receiver has its own lane. Those that are off are recorded as zeros."""
        return self.lanes == 4 and self.interleaved

    def survey(
        self, words: Array, receivers: list[int], adc_bits: int, path: PathLike
    ) -> tuple[list[int], Coding]:
        """Finds, from the first frame, the lanes that carry the receivers and the words' coding."""
        if self._lane_per_receiver:
            words = words.reshape(-1, 4)
            receivers = _used_lanes(words, receivers)
            words = words[:, receivers]
        return receivers, Coding.of(words, adc_bits, path)

    def frame(self, words: Array, used_lanes: list[int]) -> Array:
        """Arranges one frame's signed words as samples, in the shape of the radar's frame."""
        loops, slots, receivers, samples = self.shape
        if self.real and self.interleaved:
            rows = words.reshape(loops, slots, samples, -1).swapaxes(2, 3)
            rows = rows[:, :, used_lanes] if self._lane_per_receiver else rows
            return rows.astype(np.float32, order="C")
        if self.real:
            return words.reshape(self.shape).astype(np.float32)
        if self._lane_per_receiver:
            lanes = words.reshape(loops, slots, samples, 2, 4).transpose(0, 1, 4, 2, 3)
            return complex_samples(lanes[:, :, used_lanes], self.iq_order)
        if self.lanes == 2 and not self.interleaved:
            parts = core.unpack_two_lanes(words, self.iq_order == "qi")
            return parts.view(np.complex64).reshape(self.shape)
        pairs = words.reshape(-1, 2, self.lanes).swapaxes(1, 2)
        if self.interleaved:
            pairs = pairs.reshape(loops, slots, samples, receivers, 2).swapaxes(2, 3)
        return complex_samples(pairs.reshape(*self.shape, 2), self.iq_order)


def streams_of(words: Array, lanes: int, interleaved: bool, receivers: int, real: bool) -> Array:
    """``(streams, samples)``, each holding one chirp after another, whatever their length."""
    count = (4 if lanes == 4 else receivers) if interleaved else 1
    whole = words[: words.size - words.size % (2 * lanes * count)].astype(np.float32, copy=False)
    if real:
        return whole.reshape(-1, count).T
    pairs = np.ascontiguousarray(whole.reshape(-1, 2, lanes).swapaxes(1, 2))
    return pairs.view(np.complex64).reshape(-1, count).T


def _used_lanes(words: Array, receivers: list[int]) -> list[int]:
    active = np.flatnonzero(words.any(axis=0)).tolist()
    if len(active) > len(receivers):
        raise ValueError(
            f"{len(active)} of its four lanes carry data, "
            f"but the configuration enables {len(receivers)} receivers"
        )
    return active if len(active) == len(receivers) else receivers
