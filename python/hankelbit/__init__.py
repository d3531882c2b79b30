"""Directions of radar targets from one-bit samples of a sparse array, in a single snapshot."""

import importlib
from types import ModuleType
from typing import TYPE_CHECKING

from hankelbit import hankel, spectra, theory
from hankelbit._backend import backend
from hankelbit._backend import core as _core
from hankelbit.bounds import cramer_rao_bound_deg
from hankelbit.completion import SvtResult, shrink, svt
from hankelbit.covariance import Covariance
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
from hankelbit.steering_table import SteeringTable
from hankelbit.thresholds import ThresholdCalibration, calibrate_thresholds

if TYPE_CHECKING:
    from hankelbit import io, radar
else:

    def __getattr__(name: str) -> ModuleType:
        """Loads `io` and `radar` on first use, since they would double the time of the import."""
        if name in ("io", "radar"):
            return importlib.import_module(f"{__name__}.{name}")
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


__version__ = _core.VERSION

__all__ = [
    "AmbiguityWarning",
    "ClippingWarning",
    "Completion",
    "CompletionWarning",
    "Covariance",
    "Estimate",
    "Estimator",
    "HankelOperator",
    "IntervalData",
    "LinearArray",
    "OneBitData",
    "PlanarArray",
    "SteeringTable",
    "SvtResult",
    "ThresholdCalibration",
    "backend",
    "calibrate_thresholds",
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
