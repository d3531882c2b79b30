"""The chain's tuning. cpp/include/hankelbit/radar/tuning.hpp gives each constant its reason."""

from hankelbit._backend import core

TUNING = core.ChainTuning()
