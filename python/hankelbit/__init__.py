"""Directions of radar targets from one-bit samples of a sparse array, in a single snapshot."""

from hankelbit import hankel, io, radar, spectra, theory
from hankelbit._backend import backend
from hankelbit.bounds import cramer_rao_bound_deg
from hankelbit.completion import SvtResult, shrink, svt
from hankelbit.design import design_mimo
from hankelbit.dither import ClippingWarning, quantize, quantize_uniform
from hankelbit.estimation import AmbiguityWarning, Estimator, estimate
from hankelbit.exponentials import Completion, CompletionWarning, complete
from hankelbit.geometry import LinearArray, PlanarArray
from hankelbit.hankel import HankelOperator
from hankelbit.intervals import IntervalData
from hankelbit.onebit import OneBitData
from hankelbit.result import Estimate
from hankelbit.simulation import simulate

__version__ = "0.3.0"

__all__ = [
    "AmbiguityWarning",
    "ClippingWarning",
    "Completion",
    "CompletionWarning",
    "Estimate",
    "Estimator",
    "HankelOperator",
    "IntervalData",
    "LinearArray",
    "OneBitData",
    "PlanarArray",
    "SvtResult",
    "backend",
    "complete",
    "cramer_rao_bound_deg",
    "design_mimo",
    "estimate",
    "hankel",
    "io",
    "quantize",
    "quantize_uniform",
    "radar",
    "shrink",
    "simulate",
    "spectra",
    "svt",
    "theory",
]
