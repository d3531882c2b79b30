"""Directions of arrival from one snapshot, from each of a batch, or from all of them together."""

import warnings
from typing import Any, Literal, cast

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from hankelbit import _checks as check
from hankelbit._array.base import transmitters
from hankelbit._array.field_of_view import FieldOfView as FieldOfView
from hankelbit._array.field_of_view import checked_view
from hankelbit._array.grating_lobes import AmbiguityWarning as AmbiguityWarning
from hankelbit._backend import core
from hankelbit._doa import plans
from hankelbit._doa.inputs import (
    checked_delta,
    checked_noise,
    checked_samples,
    checked_workers,
    in_precision,
    present_channels,
)
from hankelbit._doa.joint import joint_estimate
from hankelbit._doa.mistaken_input import warn_if_mistaken
from hankelbit._layout import Layout
from hankelbit.covariance import Covariance
from hankelbit.geometry import AntennaArray
from hankelbit.intervals import IntervalData
from hankelbit.onebit import OneBitData, checked_packed, checked_thresholds, comparison_layout
from hankelbit.result import Estimate, from_fields

Method = Literal["ml", "iht", "svt", "interval_svt"]


def estimate(
    data: OneBitData | IntervalData | Covariance | ArrayLike,
    n_targets: int | None = None,
    method: Method = "ml",
    workers: int = 1,
    *,
    array: AntennaArray | None = None,
    field_of_view_deg: FieldOfView | None = None,
    false_alarm: float = 0.01,
    max_targets: int = plans.DEFAULT_MAX_TARGETS,
    dtype: DTypeLike | None = None,
    noise_std: ArrayLike | None = None,
    multipath: bool = False,
    forward_backward: bool = True,
    joint: bool = False,
    range_m: ArrayLike | None = None,
) -> Estimate:
    """Find the targets in one-bit data, in intervals, or in unquantised snapshots of `array`.

    Parameters
    ----------
    data
        `OneBitData`, `IntervalData`, a `Covariance`, or complex samples of shape ``(channels,)`` or
        ``(batch, channels)``.
    n_targets
        How many to look for, or None to count them. Only those that the data support are returned.
    method
        The estimator. The last three need antennas on a grid, and take no `IntervalData`.

        - ``"ml"``: gridless maximum likelihood, the most accurate and the fastest.
        - ``"iht"``: structured Hankel completion, and the most accurate of the three.
        - ``"interval_svt"``: singular value thresholding that uses the thresholds.
        - ``"svt"``: the paper's method.
    workers
        Threads for a batch; -1 for every core. The results do not depend on it.
    array
        The antennas; needed only with samples, since the other kinds of data hold theirs.
    field_of_view_deg
        ``(low, high)`` in azimuth, or for a planar array also ``((low, high), (low, high))`` in
        azimuth and elevation. Targets outside are fitted, but neither counted nor reported.
    false_alarm
        The chance that a snapshot yields a spurious target. 1 turns the test off.
    max_targets
        The most that are counted when `n_targets` is None: 16 by default, and up to 64.
    dtype
        ``np.float32`` or ``np.float64``. By default complex64 data run in single precision.
    noise_std
        The standard deviation of the receiver's noise per complex sample, if known, in the units of
        the samples: a number, or ``(batch,)``. It helps to count in crowded scenes and on tiny
        arrays. The status is ``"unexplained"`` if the targets leave far more than this noise and
        the mismatch of a real array account for.
    multipath
        For an array made by ``mimo``: also fit echoes that leave in one direction and return from
        another, as by way of a wall, and report only the direct targets. A path that bounces both
        ways is a plane wave from the target's mirror image, and is reported as a target.
    forward_backward
        For ``"iht"``: use that a plane wave has the same strength all along the array, which helps
        to resolve close targets. Waves that prove to be damped are completed without it anyway.
    joint
        Take the batch as snapshots of one scene, and give one estimate from their `Covariance`. The
        samples may be plain signs, ±1±1j. A sparse array then finds more sources than it has
        antennas, and `n_targets` keeps the strongest. It runs in double precision on one thread.
    range_m
        The range of the middle of the snapshot's range bin: a number, or ``(batch,)``. By default
        the targets are in the far field. The array needs a carrier, from its ``with_response``.
        A joint estimate takes one number, for all of its sources.

    Returns
    -------
    Estimate
        The targets' angles, standard deviations and amplitudes, and the status.

    Warns
    -----
    AmbiguityWarning
        If the field of view holds directions that the array cannot tell apart, or the samples are
        real.
    UserWarning
        If the samples look like signs, a coarse converter's codes, or a covariance.

    Examples
    --------
    >>> import hankelbit as hb
    >>> array = hb.LinearArray.paper()
    >>> x = hb.simulate(array, [-57, -34], snr_db=20, rng=0)
    >>> hb.estimate(hb.quantize(x, array, rng=1)).azimuth_deg.round(1)
    array([-57., -34.])

    A planar array also gives the elevation:

    >>> plane = hb.PlanarArray([(p, q) for p in (0, 1, 4, 6) for q in (0, 1, 3)])
    >>> result = hb.estimate(hb.simulate(plane, 40, 40, elevation_deg=30, rng=0), array=plane)
    >>> result.azimuth_deg.round(), result.elevation_deg.round()
    (array([40.]), array([30.]))
    """
    if isinstance(n_targets, AntennaArray):
        raise TypeError("the second argument is n_targets; pass the array as array=...")
    capacity = check.integer("max_targets", max_targets, 1, core.MAX_TARGETS)
    if n_targets is not None:
        capacity = max(capacity, min(check.integer("n_targets", n_targets, 0), core.MAX_TARGETS))
    if isinstance(data, (OneBitData, IntervalData, Covariance)):
        if array is not None and array != data.array:
            raise ValueError(
                f"array differs from the one that the {type(data).__name__} was made with"
            )
        # The caller's array is preferred if it knows its transmitters, since an equal array from an
        # older file does not.
        if array is None or transmitters(array) is None:
            array = data.array
    elif array is None:
        raise TypeError(
            "data must be OneBitData, IntervalData, or samples together with array=, "
            f"got {type(data).__name__}"
        )
    view = checked_view(field_of_view_deg)
    if joint or isinstance(data, Covariance):
        if method != "ml" or noise_std is not None or multipath or not forward_backward:
            raise ValueError(
                "a joint estimate takes no method, noise_std, multipath or forward_backward"
            )
        if dtype is not None and check.precision(dtype) == np.complex64:
            warnings.warn("a joint estimate runs in double precision, whatever dtype", stacklevel=2)
        checked_workers(workers)
        if not isinstance(data, Covariance):
            whole = isinstance(data, (OneBitData, IntervalData, np.ndarray))
            batch: Any = data if whole else check.numeric("data", cast(Any, data))
            data = Covariance.from_snapshots(batch, array)
        return joint_estimate(
            data, n_targets, capacity, check.probability("false_alarm", false_alarm), view, range_m
        )
    if isinstance(data, OneBitData):
        layout, values, single, present = data.layout, data.packed, data.single, array
    else:
        if isinstance(data, IntervalData):
            if method != "ml":
                raise ValueError(f"IntervalData needs method='ml', got {method!r}")
            present, values, upper = present_channels(data, array, view)
        else:
            present, values = array, checked_samples(data, array)
            warn_if_mistaken(values, view)
        layout, single = Layout(present, None), check.complex_dtype(values) == np.complex64
    if dtype is not None:
        single = check.precision(dtype) == np.complex64

    check.one_of("method", method, plans.METHODS)
    if not forward_backward and method != "iht":
        raise ValueError(f"forward_backward applies only to method='iht', got {method!r}")
    plan = plans.plan_for(
        layout,
        method if forward_backward else "iht_forward",
        single,
        capacity,
        check.probability("false_alarm", false_alarm),
        view,
        plans.checked_transmitters(present, method) if multipath else None,
    )
    count, threads = plans.checked_count(n_targets, plan), checked_workers(workers)
    noise = checked_noise(noise_std, values, single)
    ranges = None if range_m is None else plans.checked_range(range_m, values, plan)
    _warn_of_ambiguity(plan)
    if isinstance(data, OneBitData):
        delta = checked_delta(data.delta, single)
        thresholds = None if data.thresholds is None else in_precision(data.thresholds, single)
        fields = plan.solver.from_bits(values, thresholds, delta, count, noise, ranges, threads)
    elif isinstance(data, IntervalData):
        ends = in_precision(values, single), in_precision(upper, single)
        fields = plan.solver.from_intervals(*ends, count, noise, ranges, threads)
    else:
        fields = plan.solver.from_samples(
            in_precision(values, single), count, noise, ranges, threads
        )
    return from_fields(fields, array)


class Estimator:
    """The ``"ml"`` method, set up once for an array and its thresholds.

    Call it with each snapshot's packed bits. It can be shared between threads, and it pickles.

    Parameters
    ----------
    array
        The antennas.
    channel
        ``(comparisons,)``: the channel that each comparison looks at.
    thresholds
        ``(comparisons,)``, complex, the same for every snapshot; None if unknown.
    delta
        The dither's full width, in the units of the thresholds.
    field_of_view_deg, false_alarm, max_targets
        As in `estimate`.
    dtype
        ``np.float32`` or ``np.float64``. By default single precision for complex64 thresholds.
    noise_std
        As in `estimate`, but one number for all snapshots.

    Examples
    --------
    >>> import hankelbit as hb
    >>> array = hb.LinearArray.paper()
    >>> bits = hb.quantize(hb.simulate(array, [12], snr_db=20, rng=0), array, rng=1)
    >>> estimator = hb.Estimator(array, bits.channel, bits.thresholds, bits.delta)
    >>> estimator(bits.packed.tobytes()).azimuth_deg.round(1)
    array([12.])
    """

    def __init__(
        self,
        array: AntennaArray,
        channel: ArrayLike,
        thresholds: ArrayLike | None,
        delta: float,
        *,
        field_of_view_deg: FieldOfView | None = None,
        false_alarm: float = 0.01,
        max_targets: int = plans.DEFAULT_MAX_TARGETS,
        dtype: DTypeLike | None = None,
        noise_std: float | None = None,
    ) -> None:
        self._layout = comparison_layout(array, channel)
        known = checked_thresholds(thresholds, self._layout, ())
        if dtype is None:
            dtype = np.float64 if known is None else known.dtype
        single = check.precision(dtype) == np.complex64
        self._thresholds = None if known is None else in_precision(known, single)
        self._delta = checked_delta(check.positive("delta", delta), single)
        self._noise_std = None if noise_std is None else check.positive("noise_std", noise_std)
        self._options = (
            single,
            check.integer("max_targets", max_targets, 1, core.MAX_TARGETS),
            check.probability("false_alarm", false_alarm),
            checked_view(field_of_view_deg),
        )
        self._plan = plans.plan_for(self._layout, "ml", *self._options)
        _warn_of_ambiguity(self._plan)

    def __call__(
        self,
        packed: ArrayLike | bytes,
        n_targets: int | None = None,
        workers: int = 1,
        *,
        range_m: ArrayLike | None = None,
    ) -> Estimate:
        """Find the targets in packed bits.

        Parameters
        ----------
        packed
            Bytes or uint8, ``(bytes,)`` or ``(batch, bytes)``, laid out as `OneBitData.packed`.
        n_targets
            How many to look for, up to `max_targets`; None to count them.
        workers
            Threads for a batch; -1 for every core.
        range_m
            As in `estimate`.

        Returns
        -------
        Estimate
            As from `estimate`.
        """
        bits = checked_packed(packed, self._layout)
        if n_targets is not None:
            check.integer("n_targets", n_targets, 0)
        fields = self._plan.solver.from_bits(
            bits,
            self._thresholds,
            self._delta,
            plans.checked_count(n_targets, self._plan),
            checked_noise(self._noise_std, bits, self._options[0]),
            None if range_m is None else plans.checked_range(range_m, bits, self._plan),
            checked_workers(workers),
        )
        return from_fields(fields, self._layout.array)

    def __getstate__(self) -> tuple[Any, ...]:
        return self._layout, self._thresholds, self._delta, self._options, self._noise_std

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self._layout, self._thresholds, self._delta, self._options, *later = state
        self._noise_std = later[0] if later else None
        self._plan = plans.plan_for(self._layout, "ml", *self._options)


def _warn_of_ambiguity(plan: plans.Plan) -> None:
    if plan.ambiguity is not None:
        warnings.warn(plan.ambiguity, AmbiguityWarning, stacklevel=3)
