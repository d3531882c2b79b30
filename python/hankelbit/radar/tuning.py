"""The chain's tuning constants, which cpp/include/hankelbit/radar/tuning.hpp explains."""

from hankelbit._backend import core

TUNING = core.ChainTuning()
