# _core_avx2 is built from the same source and has the same interface.
from collections.abc import Sequence
from typing import Any, Protocol, TypeAlias, TypedDict

from numpy.typing import ArrayLike, NDArray

_Array: TypeAlias = NDArray[Any]

MAX_APERTURE: int
MAX_COMPARISONS: int
MAX_SIGNAL_LENGTH: int
MAX_SIGNAL_RANK: int
MAX_TABLE_VALUES: int
MAX_TARGETS: int
STATUSES: list[str]
VERSION: str

# Named as the fields of hankelbit::Setup. One that is absent or None keeps its default.
# The keywords are named as the fields of Setup, and of its Response, in the core.
class Setup:
    def __init__(self, **fields: ArrayLike | None) -> None: ...

# Named as the fields of Estimate. For a batch, `status` holds indices into STATUSES.
class _EstimateFields(TypedDict):
    azimuth_deg: _Array
    azimuth_std_deg: _Array
    elevation_deg: _Array
    elevation_std_deg: _Array
    amplitudes: _Array
    n_targets: Any
    status: Any
    noise_std: Any
    iterations: Any
    n_waves: Any
    residuals: Any
    _completed: _Array | None

class _SvtFields(TypedDict):
    matrix: _Array
    status: str
    iterations: int
    rank: int
    residuals: _Array

class _CompletionFields(TypedDict):
    status: str
    signal: _Array
    poles: _Array
    amplitudes: _Array
    outliers: _Array
    residual: float
    error: float

class _AnnealedFields(TypedDict):
    tx: _Array
    rx: _Array
    cost: float

class _Plan(Protocol):
    @property
    def max_targets(self) -> int: ...
    @property
    def min_range_m(self) -> float: ...
    def from_bits(
        self,
        bits: _Array,
        thresholds: _Array | None,
        delta: float,
        n_targets: int,
        noise_std: _Array | None,
        range_m: _Array | None,
        workers: int,
        /,
    ) -> _EstimateFields: ...
    def from_samples(
        self,
        samples: _Array,
        n_targets: int,
        noise_std: _Array | None,
        range_m: _Array | None,
        workers: int,
        /,
    ) -> _EstimateFields: ...
    def from_intervals(
        self,
        lower: _Array,
        upper: _Array,
        n_targets: int,
        noise_std: _Array | None,
        range_m: _Array | None,
        workers: int,
        /,
    ) -> _EstimateFields: ...

# Named as the fields of the struct in radar/tables.hpp.
class Antennas:
    def __init__(self, **fields: ArrayLike) -> None: ...

def plan_single(setup: Setup, method: str, antennas: Antennas | None, /) -> _Plan: ...
def plan_double(setup: Setup, method: str, antennas: Antennas | None, /) -> _Plan: ...
def plane_waves(positions: _Array, cosines: _Array, /) -> _Array: ...
def response_factors(setup: Setup, targets: _Array, /) -> _Array: ...
def sine_bound(
    setup: Setup,
    azimuth_sines: _Array,
    elevation_sines: _Array,
    amplitudes: _Array,
    noise_std: float,
    /,
) -> _Array: ...
def anneal(
    *,
    tx: _Array,
    rx: _Array,
    gap: _Array,
    offsets: _Array,
    spread: _Array,
    first_temperature: float,
    last_temperature: float,
    work: float,
    seed: int,
) -> _AnnealedFields: ...
def hankel_shape(along: int, across: int, /) -> tuple[int, int]: ...
def lift(x: _Array, across: int, /) -> _Array: ...
def antidiagonal_sums(matrix: _Array, across: int, /) -> _Array: ...
def antidiagonal_means(matrix: _Array, across: int, /) -> _Array: ...
def hankel_product(x: _Array, across: int, block: _Array, adjoint: bool, /) -> _Array: ...
def signal_subspace(x: _Array, rank: int, /) -> _Array: ...
def esprit(subspace: _Array, /) -> _Array: ...
def complete(
    signal: _Array, across: int, real: bool, rank: int, outliers: bool, /
) -> _CompletionFields: ...
def shrink(matrix: _Array, tau: float, tolerance: float, /) -> _Array: ...
def svt(
    observed: _Array,
    mask: _Array,
    /,
    *,
    tau: float,
    steps: Sequence[float],
    max_iterations: int,
    svd_tolerance: float,
    max_rank: int | None,
    residual: float | None,
    noise_std: float | None,
) -> _SvtFields: ...

class _SurveyFields(TypedDict):
    highest: _Array
    lowest: _Array
    peak: _Array
    energy: _Array

class _TruncationFields(TypedDict):
    information: float
    squares: float

def survey_frame(parts: _Array, /) -> _SurveyFields: ...
def unpack_two_lanes(words: _Array, swapped: bool, /) -> _Array: ...
def mean_power(spectrum: _Array, /) -> _Array: ...
def strong_level(power: _Array, quartiles: float, /) -> float: ...
def frame_fft(frame: _Array, inverse: bool) -> None: ...
def decode(bits: _Array, thresholds: _Array, linear: bool, frame: _Array) -> None: ...
def refill(lower: _Array, upper: _Array, /) -> _Array: ...
def truncated_moments(lower: _Array, upper: _Array, /) -> tuple[_Array, _Array]: ...
def truncate_normal(
    lower: _Array,
    upper: _Array,
    prediction: _Array,
    deviation: float,
    weight: float,
    longest: float = ...,
) -> _TruncationFields: ...

# Named as the fields of the struct in radar/tuning.hpp.
class ChainTuning:
    def __getattr__(self, name: str) -> float: ...

MAX_CELL_VALUES: int
RADAR_OPTIONS: dict[str, float | bool]  # those of radar/options.hpp, with their defaults

# The keywords are named as the fields of the struct in radar/setup.hpp.
class RadarSetup:
    def __init__(self, **fields: Any) -> None: ...

# Read-only. Each attribute is a new array with a row for each cell, named as in radar/tables.hpp.
class Cells:
    range_bin: _Array
    doppler: _Array
    distance: _Array
    walk: _Array
    snr_db: _Array
    noise_power: _Array
    buried: _Array
    snapshots: _Array
    def select(self, indices: _Array, /) -> Cells: ...
    def strongest(self, count: int, /) -> Cells: ...

class HypothesisSelector:
    def __init__(self, setup: RadarSetup, tuning: ChainTuning, /) -> None: ...
    def score(
        self, cells: Cells, snapshots: _Array, noise_power: _Array, /
    ) -> tuple[float, _Array, _Array, _Array, _Array, _Array]: ...

class Chain:
    def __init__(self, setup: RadarSetup, tuning: ChainTuning, /) -> None: ...
    def detect(self, values: _Array, /) -> None: ...
    def detect_bits(self, bits: _Array, thresholds: _Array, /) -> None: ...
    def spectrum(self) -> _Array: ...
    def cells(self) -> Cells: ...
    def points(self, frame: int, estimator: object, /) -> tuple[bytes, bool]: ...

def range_doppler(setup: RadarSetup, values: _Array, /) -> _Array: ...
def cfar(power: _Array, factor: float, /) -> tuple[_Array, _Array, _Array]: ...
def detection_threshold(setup: RadarSetup, channels: int, /) -> float: ...
def noise_floors(power: _Array, channels: int, /) -> _Array: ...
def fit_tone(spectrum: _Array, bin: int, /) -> tuple[float, float, float]: ...
def channel_intervals(
    setup: Setup, bits: _Array, thresholds: _Array, delta: float, /
) -> tuple[_Array, _Array, _Array, _Array]: ...

MAX_JOINT_CHANNELS: int

# As the struct in doa/joint/sample_covariance.hpp, whose fields `covariance` gives in order.
class SampleCovariance:
    def __init__(
        self, matrix: _Array, snapshots: float, of: int, distortion: _Array, steady: bool, /
    ) -> None: ...
    def check(self, channels: int, /) -> None: ...

# Each block is (values, snapshots).
class Correlator:
    def __init__(self, channels: int, /) -> None: ...
    def add_samples(self, samples: _Array, /) -> None: ...
    def add_signs(self, bits: _Array, /) -> None: ...
    def add_dithered(
        self, bits: _Array, channel: _Array, thresholds: _Array, delta: float, /
    ) -> None: ...
    def covariance(self) -> tuple[_Array, float, int, _Array, bool]: ...

def joint_estimate(
    setup: Setup, covariance: SampleCovariance, n_targets: int, /
) -> dict[str, Any]: ...
def joint_bound(setup: Setup, sines: _Array, powers: _Array, snapshots: float, /) -> _Array: ...
