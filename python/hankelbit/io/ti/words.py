"""How the 16-bit words of a capture stand for samples."""

import warnings
from dataclasses import dataclass

import numpy as np

from hankelbit._checks import Array, PathLike


@dataclass(frozen=True)
class Coding:
    adc_bits: int
    offset_binary: bool

    @classmethod
    def of(cls, words: Array, adc_bits: int, path: PathLike) -> "Coding":
        """Detects offset binary, in which a signal's values gather around half the range."""
        top = np.abs((words << (16 - adc_bits)).astype(np.int32))
        offset = bool(np.mean(top < 2**13) < 0.01 and np.mean(top > 3 * 2**13) > 0.1)
        if offset:
            warnings.warn(
                f"{path}: its words are offset binary, as a TSW1400 writes them, and were "
                "converted; their order is taken to be unchanged",
                stacklevel=2,
            )
        return cls(adc_bits, offset)

    def signed(self, words: Array) -> Array:
        spare = 16 - self.adc_bits
        if self.offset_binary:
            words = words ^ np.int16(-(2**15) >> spare)
        return (words << spare) >> spare if spare else words


def complex_samples(pairs: Array, iq_order: str) -> Array:
    """complex64 samples from a last axis that holds I and Q, in the order `iq_order`."""
    ordered = pairs[..., ::-1] if iq_order == "qi" else pairs
    with np.errstate(over="ignore"):
        return ordered.astype(np.float32, order="C").view(np.complex64)[..., 0]
