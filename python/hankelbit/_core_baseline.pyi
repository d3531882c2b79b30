# _core_avx2 is built from the same source and has the same interface.
from collections.abc import Sequence
from typing import Any, Protocol, TypeAlias

from numpy.typing import NDArray

_Array: TypeAlias = NDArray[Any]
# Azimuths, their deviations, amplitudes, counts, statuses, noise, iterations, completed, residuals.
_Columns: TypeAlias = tuple[
    _Array, _Array, _Array, _Array, _Array, _Array, _Array, _Array, list[list[float]]
]

MAX_APERTURE: int
MAX_COMPARISONS: int
MAX_TARGETS: int
STATUSES: list[str]

class Setup:
    def __init__(
        self,
        positions: _Array,
        spacing: float,
        gains: _Array,
        channel: _Array,
        thresholds: _Array,
        max_targets: int,
        false_alarm: float,
        field_of_view_deg: tuple[float, float],
        /,
    ) -> None: ...

class SvtOptions:
    tau: float
    steps: Sequence[float]
    max_iterations: int
    svd_tolerance: float
    max_rank: int
    residual: float
    noise_std: float

class _Plan(Protocol):
    @property
    def max_targets(self) -> int: ...
    def from_bits(
        self, bits: _Array, thresholds: _Array | None, delta: float, n_targets: int, workers: int, /
    ) -> _Columns: ...
    def from_samples(self, samples: _Array, n_targets: int, workers: int, /) -> _Columns: ...

def plan_single(setup: Setup, method: str, /) -> _Plan: ...
def plan_double(setup: Setup, method: str, /) -> _Plan: ...
def sine_bound(setup: Setup, sines: _Array, amplitudes: _Array, noise_std: float, /) -> _Array: ...
def hankel_shape(length: int, /) -> tuple[int, int]: ...
def lift(x: _Array, /) -> _Array: ...
def antidiagonal_sums(matrix: _Array, /) -> _Array: ...
def antidiagonal_means(matrix: _Array, /) -> _Array: ...
def hankel_product(x: _Array, block: _Array, adjoint: bool, /) -> _Array: ...
def signal_subspace(x: _Array, rank: int, /) -> _Array: ...
def esprit(subspace: _Array, /) -> _Array: ...
def shrink(matrix: _Array, tau: float, tolerance: float, /) -> _Array: ...
def svt(
    observed: _Array, mask: _Array, options: SvtOptions, /
) -> tuple[_Array, str, int, int, _Array]: ...
