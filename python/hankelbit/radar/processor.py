"""The chain from a frame of ADC samples to its points."""

import warnings
from collections.abc import Generator, Iterable
from concurrent.futures import Executor
from contextlib import ExitStack, closing
from dataclasses import KW_ONLY, dataclass, fields, replace
from functools import cached_property, partial
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from hankelbit import _checks as check
from hankelbit._array.field_of_view import VIEW_LIMITS, View, checked_view
from hankelbit._backend import core
from hankelbit._checks import Array, Seed
from hankelbit._doa.plans import METHODS
from hankelbit.dither import Dither
from hankelbit.estimation import FieldOfView, Method
from hankelbit.geometry import PlanarArray
from hankelbit.radar.adc import one_bit_frame
from hankelbit.radar.chain import Chain, ChainPool
from hankelbit.radar.core_setup import checked_options
from hankelbit.radar.hardware.calibration import Calibration
from hankelbit.radar.hardware.sensor import Radar
from hankelbit.radar.health.dead_channels import dead_channel_findings, silent_channels
from hankelbit.radar.health.diagnosis import setting_findings
from hankelbit.radar.health.mending import mend
from hankelbit.radar.health.view import grating_lobe_finding
from hankelbit.radar.health.zeros import padding_findings, unpadded_length
from hankelbit.radar.onebit_frame import DECODERS, Decoder, OneBitFrame, decode
from hankelbit.radar.real_samples import copied_q_findings, is_real
from hankelbit.radar.snapshot_estimator import SnapshotEstimator
from hankelbit.radar.streaming import Capture, in_order
from hankelbit.radar.table import check_table
from hankelbit.radar.transforms import check_frame_shape, checked_frame, mean_power, transform
from hankelbit.steering_table import SteeringTable

PLACES = ("snapshot", "adc")
# These findings compare the echoes with an ideal array's, which a measured table replaces.
BY_IDEAL_ARRAY = ("calibration", "firing order", "board")
OVERFLOW = (
    "a frame holds more than the {:,} cells or {:,} points that there is room for, so only the "
    "strongest were kept. Raise min_snr_db (--min-snr-db)"
)


class CaptureWarning(UserWarning):
    """Something about a capture or its settings makes its points less trustworthy."""


class Outcome(NamedTuple):
    points: Array
    findings: dict[str, str]  # warnings, by a key that stays the same from frame to frame


@dataclass(frozen=True)
class Processor:
    """Turns frames into point clouds. It can be shared between threads, and it pickles.

    Parameters
    ----------
    radar
        The board and the waveform of the frames.
    calibration
        The unit's channel errors, which are removed. By default the channels count as ideal.
    quantize
        None for full precision; ``"snapshot"`` to reduce each detection's snapshot to one-bit
        comparisons, as in the paper; ``"adc"`` to reduce every raw I and Q sample to one bit.
    dither, comparisons
        For ``"snapshot"``, as in `hankelbit.quantize`. The width is each snapshot's own range.
    delta
        The dither's full width. For ``"adc"`` it is in the units of the samples, and by default
        each frame's range, up to ±3 times its RMS; ``"auto"`` takes ±1.5 times the RMS, and is
        recommended with the likelihood decoder. ``"snapshot"`` takes only None or ``"auto"``, as in
        `hankelbit.quantize`.
    seed
        Seeds the dither. A frame's dither depends only on this and the frame's index.
    false_alarm
        The chance that noise alone is detected in a range-Doppler cell.
    min_snr_db
        Drop cells that stand less than this above their surroundings. With many channels,
        `false_alarm` alone would pass any ripple.
    range_limits_m
        ``(low, high)``. By default all but the first three bins, which hold the TX leakage.
    n_targets, method, field_of_view_deg
        For each detection, as in `hankelbit.estimate`. A detection gives at least its strongest
        direction. The view is by default the widest without grating lobes.
    dynamic_range_db
        Drop directions this far below the strongest in their cell. When targets are counted, such
        directions are taken for the array's own errors.
    compensate_doppler
        Remove the phase that a moving target gains from one transmitter to the next.
    unfold_velocity
        Go beyond `Radar.max_velocity_mps` where those phases and the walk in range say so.
    elevation
        Use all rows of antennas. Otherwise only the longest, which gives no elevation, and as the
        azimuth the cone angle ``asin(sin az · cos el)``.
    moving_only
        Remove the static scene, and keep what moves.
    check_health
        Mend what can be mended in each frame, and warn of it and of doubtful settings.
    decoder
        For ``"adc"``, and for frames given as `OneBitFrame`: the method of `decode`.
    multipath
        Fit the echoes that leave in one direction and return from another, and give them no point.
    table
        The measured response to a reflector at known angles. Each row is the reflector's cell in
        ``range_doppler(radar, frame, calibration)``, flattened and not conjugated, so the table
        holds what the calibration leaves. A point beyond its angles is doubtful.

    Warns
    -----
    CaptureWarning
        Once for each kind of finding.

    Examples
    --------
    >>> from hankelbit.radar import simulate_frame
    >>> radar = Radar.paper()
    >>> frame = simulate_frame(radar, 100, -10, [-57, -34], snr_db=-15, rng=0)
    >>> points = Processor(radar, quantize="adc")(frame)
    >>> points["range_m"].round(), points["azimuth_deg"].round()
    (array([100., 100.]), array([-57., -34.]))
    """

    radar: Radar
    _: KW_ONLY
    calibration: Calibration | None = None
    quantize: Literal["snapshot", "adc"] | None = None
    dither: Dither = "hankel"
    comparisons: int | None = None
    delta: float | Literal["auto"] | None = None
    seed: int = 0
    false_alarm: float = 1e-6
    min_snr_db: float = 3
    range_limits_m: tuple[float, float] | None = None
    n_targets: int | None = None
    method: Method = "ml"
    field_of_view_deg: FieldOfView | None = None
    dynamic_range_db: float = 20
    compensate_doppler: bool = True
    unfold_velocity: bool = True
    elevation: bool = True
    moving_only: bool = False
    check_health: bool = True
    decoder: Decoder = "likelihood"
    multipath: bool = True
    table: SteeringTable | None = None

    def __post_init__(self) -> None:
        check.instance("radar", self.radar, Radar)
        if self.quantize is not None:
            check.one_of("quantize", self.quantize, PLACES)
        if self.quantize != "snapshot" and (self.dither, self.comparisons) != ("hankel", None):
            raise ValueError("dither and comparisons are used only when the snapshot is quantised")
        if self.delta is not None and self.quantize not in (
            PLACES if self.delta == "auto" else ["adc"]
        ):
            raise ValueError("delta is used only when the ADC samples are quantised")
        if (
            self.delta not in (None, "auto")
            and not 1e-18 <= check.number("delta", self.delta) <= 1e18
        ):
            raise ValueError(f"delta must be from 1e-18 to 1e18, got {self.delta}")
        check.one_of("decoder", self.decoder, DECODERS)
        check.integer("seed", self.seed, 0, 2**128)
        if self.range_limits_m is not None:
            limits = check.real_array("range_limits_m", self.range_limits_m)
            if limits.shape != (2,) or limits[0] >= limits[1]:
                raise ValueError(f"range_limits_m must be (low, high), got {limits.tolist()}")
        if self.n_targets is not None:
            check.integer("n_targets", self.n_targets, 1)
        check.one_of("method", self.method, METHODS)
        if self.table is not None:
            check_table(self.table, self.radar, self.calibration)
            if self.method != "ml":
                raise ValueError(f"method {self.method!r} cannot use a steering table; use 'ml'")
        with self._chains.borrow(None) as chain:
            if len(self._view or ()) > 2 and not isinstance(chain.array, PlanarArray):
                raise ValueError(
                    "field_of_view_deg limits the elevation, which one row cannot tell"
                )
            if (estimator := self._estimator(chain, self._generator(0))) is not None:
                # A trial run refuses the estimator's options now, not at the first detection.
                ones = np.ones((1, len(chain.array)), np.complex64)
                estimator.fit(ones, np.zeros(1), self.n_targets or 1, forced=True)

    def __call__(self, frame: ArrayLike | OneBitFrame, index: int = 0) -> Array:
        """The points of one frame.

        Parameters
        ----------
        frame
            ``(loops, chirps, receivers, samples)`` as `Radar.frame_shape`, or with the middle two
            axes merged; or a `OneBitFrame` of that shape. A real dtype means real samples, with any
            offset, which reach half the range.
        index
            The frame's number, which goes into its points and seeds its dither.

        Returns
        -------
        ndarray
            ``(points,)``, by rising range: a structured array with fields such as ``range_m``,
            ``velocity_mps``, ``azimuth_deg`` and ``x_m``. docs/radar.md lists them all.
        """
        return self._announce(self._from_frame(frame, index, first=not self._warned))

    def power_map(self, frame: ArrayLike | OneBitFrame, index: int = 0) -> Array:
        """The power of each cell of a frame, averaged over the channels, before any whitening.

        Parameters
        ----------
        frame, index
            As in a call.

        Returns
        -------
        ndarray
            ``(Doppler bins, range bins)``, linear, with Doppler in FFT order.
        """
        samples = self._delivered(self._checked(frame), self._generator(index), False)[0]
        if isinstance(samples, OneBitFrame):
            samples = decode(samples, self.decoder).reshape(self.radar.frame_shape)
        return mean_power(transform(self.radar, samples, self.calibration))

    def stream(
        self,
        frames: Iterable[ArrayLike | OneBitFrame],
        executor: Executor | None = None,
        in_flight: int = 32,
    ) -> Generator[Array, None, None]:
        """Each frame's points, in order.

        Parameters
        ----------
        frames
            A `hankelbit.io.Capture`, or any iterable of frames.
        executor
            Runs the frames in parallel, and its workers read a capture themselves. By default they
            run one by one in this thread.
        in_flight
            The most frames that the executor is given at once, which bounds the memory.

        Returns
        -------
        Generator
            One ``(points,)`` array a frame, as from a call.
        """
        if isinstance(frames, Capture):
            jobs = (partial(self._from_capture, frames, index) for index in range(len(frames)))
        else:
            jobs = (partial(self._from_frame, frame, k, k == 0) for k, frame in enumerate(frames))
        return self._announced(in_order(jobs, executor, check.integer("in_flight", in_flight, 1)))

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({name: value for name, value in state.items() if name[0] != "_"})

    @cached_property
    def _warned(self) -> dict[str, object]:
        """The keys of the warnings given so far. The empty key marks that a frame has been seen."""
        return {}

    def _announce(self, outcome: Outcome) -> Array:
        self._warned[""] = None
        for key, text in outcome.findings.items():
            # setdefault is atomic, so only one of several threads gets its token back and warns.
            if self._warned.setdefault(key, token := object()) is token:
                warnings.warn(text, CaptureWarning, stacklevel=3)
        return outcome.points

    def _announced(self, outcomes: Generator[Outcome, None, None]) -> Generator[Array, None, None]:
        """Warns in the caller's thread, since a warning in a worker process would be lost."""
        with closing(outcomes):
            for outcome in outcomes:
                yield self._announce(outcome)

    @cached_property
    def _view(self) -> View | None:
        return None if self.field_of_view_deg is None else checked_view(self.field_of_view_deg)

    @cached_property
    def _variants(self) -> dict[tuple[int, bool], "Processor"]:
        return {}

    def _variant(self, frame: Array) -> "Processor":
        """A processor for frames whose samples are real, or fewer than the waveform says."""
        key = length, real = frame.shape[-1], is_real(frame)
        if key not in self._variants:
            waveform = replace(self.radar.waveform, n_samples=length, real_samples=real)
            self._variants[key] = replace(self, radar=Radar(self.radar.board, waveform))
        return self._variants[key]

    @cached_property
    def _chains(self) -> ChainPool:
        ranges = () if self.range_limits_m is None else self.range_limits_m
        options = {
            **checked_options(**{name: getattr(self, name) for name in core.RADAR_OPTIONS}),
            "linear_decoder": self.decoder == "linear",
            **dict(zip(("min_range_m", "max_range_m"), map(float, ranges), strict=False)),
            **dict(zip(VIEW_LIMITS, self._view or (), strict=False)),
        }
        return ChainPool(
            partial(
                Chain,
                self.radar,
                self.calibration,
                elevation=self.elevation,
                options=options,
                table=self.table,
            )
        )

    def _estimator(self, chain: Chain, rng: Seed) -> SnapshotEstimator | None:
        """None if the directions of the selected hypotheses are reported as they are."""
        dither = self.dither if self.quantize == "snapshot" else None
        if (dither, self.n_targets, self.method) == (None, None, "ml"):
            return None
        auto_width = self.delta == "auto"
        array = chain.built_array() if self.method == "ml" else chain.array
        return SnapshotEstimator(
            array, dither, self.comparisons, auto_width, self.n_targets, self.method, rng
        )

    def _generator(self, index: int) -> np.random.Generator | None:
        entropy = [check.integer("index", index, 0, 2**62), self.seed]
        return None if self.quantize is None else np.random.default_rng(entropy)

    def _from_frame(self, frame: ArrayLike | OneBitFrame, index: int, first: bool) -> Outcome:
        return self._process(self._checked(frame), index, first, overwrite=False)

    def _from_capture(self, capture: Capture, index: int) -> Outcome:
        try:
            samples = self._checked(capture.raw(index))
            outcome = self._process(samples, index, index == 0, overwrite=True)
        except ValueError as error:
            raise ValueError(f"frame {index}: {error}") from None
        # Opening the capture warned that its words are misread, which explains any other finding.
        return outcome._replace(findings={}) if capture.misread else outcome

    def _checked(self, frame: ArrayLike | OneBitFrame) -> Array | OneBitFrame:
        if not isinstance(frame, OneBitFrame):
            return checked_frame(self.radar, frame)
        check_frame_shape(self.radar, frame.shape)
        if self.radar.waveform.real_samples:
            raise ValueError("the waveform has real samples, but a one-bit frame has I and Q")
        if self.quantize == "adc":
            raise ValueError("the frame has one bit a sample already; leave quantize='adc' out")
        return frame

    def _delivered(
        self, frame: Array | OneBitFrame, rng: Seed, overwrite: bool
    ) -> tuple[Array | OneBitFrame, Array | None, dict[str, str]]:
        """The frame for the chain, its live channels and its findings, as `mend` returns them.

        A simulated one-bit converter gets the samples unmended, as a real one would.
        """
        if not isinstance(frame, OneBitFrame):
            if self.quantize == "adc":
                return one_bit_frame(frame, self.delta, rng), None, {}
            if self.check_health:
                return mend(self.radar, frame, overwrite)
        return frame, None, {}

    def _process(
        self, frame: Array | OneBitFrame, index: int, first: bool, overwrite: bool
    ) -> Outcome:
        """The settings are checked on the `first` frame only."""
        if not isinstance(frame, OneBitFrame):
            length, kept, found = frame.shape[-1], frame, {}
            if self.check_health and (found := copied_q_findings(frame)):
                kept = frame.real.copy()
            elif self.check_health and (unpadded := unpadded_length(frame)) < length:
                kept, found = frame[..., :unpadded].copy(), padding_findings(unpadded, length)
            if found or is_real(frame) != self.radar.waveform.real_samples:
                points, findings = self._variant(kept)._process(kept, index, first, overwrite)
                points["range_bin"] = np.rint(points["range_bin"] * (length / kept.shape[-1]))
                return Outcome(points, found | findings)
        rng = self._generator(index)
        frame, live, findings = self._delivered(frame, rng, overwrite)
        with ExitStack() as borrowed:
            chain = borrowed.enter_context(self._chains.borrow(live))
            chain.detect(frame)
            if self.check_health:
                silent = silent_channels(self.radar, chain.spectrum, chain.cells(), live)
                if silent.any():
                    findings |= dead_channel_findings(self.radar, silent)
                    live = ~silent if live is None else live & ~silent
                    chain = borrowed.enter_context(self._chains.borrow(live))
                    chain.detect(frame)
            if first and self.check_health:
                findings |= grating_lobe_finding(chain.array, self._view)
                findings |= setting_findings(
                    self.radar, self.calibration, chain.spectrum, chain.cells(), live
                )
            points, overflowed = chain.points(index, self._estimator(chain, rng))
        if self.table is not None:
            findings = {key: text for key, text in findings.items() if key not in BY_IDEAL_ARRAY}
        if overflowed:
            findings["overflow"] = OVERFLOW.format(*chain.limits)
        return Outcome(points, findings)
