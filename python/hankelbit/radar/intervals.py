"""The interval in which one-bit comparisons place each channel's sample."""

from typing import NamedTuple

import numpy as np

from hankelbit._backend import core
from hankelbit._checks import Array
from hankelbit._doa.plans import core_setup
from hankelbit.onebit import OneBitData


class Intervals(NamedTuple):
    """Each is ``(snapshots, channels)``. The real parts describe I, and the imaginary parts Q."""

    lower: Array  # an open end is infinite
    upper: Array
    centres: Array  # with the open ends closed at the dither's range
    variances: Array  # of the complex sample about its centre


def channel_intervals(bits: OneBitData) -> Intervals:
    """The intervals of a batch whose thresholds are known, in single precision."""
    assert bits.thresholds is not None
    thresholds = np.empty((len(bits.packed), bits.channel.size), np.complex64)
    thresholds[:] = bits.thresholds
    setup = core_setup(bits.layout)
    return Intervals(*core.channel_intervals(setup, bits.packed, thresholds, bits.delta))
