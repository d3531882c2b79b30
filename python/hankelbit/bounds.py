"""The accuracy that no unbiased estimator can beat."""

import numpy as np
from numpy.typing import ArrayLike

from hankelbit import _checks as check
from hankelbit._backend import core
from hankelbit._checks import Array
from hankelbit._layout import Layout
from hankelbit._plans import core_setup
from hankelbit.geometry import LinearArray, sines_of
from hankelbit.onebit import checked_thresholds
from hankelbit.simulation import noise_std, target_amplitudes


def cramer_rao_bound_deg(
    array: LinearArray,
    azimuth_deg: ArrayLike,
    snr_db: float,
    *,
    amplitudes: ArrayLike | None = None,
    channel: ArrayLike | None = None,
    thresholds: ArrayLike | None = None,
) -> Array:
    """The least standard deviation of each angle from one snapshot, in degrees.

    The scene is given as to `simulate`; amplitudes count as unknown and the noise level as known.
    With `channel` and `thresholds`, as in `OneBitData`, the bound is for those comparisons.
    Without, it is for unquantised samples. It grows without limit towards ±90°.

    >>> cramer_rao_bound_deg(LinearArray.paper(), [-57, -34], snr_db=20).round(4)
    array([0.0088, 0.0058])
    """
    if (channel is None) != (thresholds is None):
        raise ValueError("give both channel and thresholds, or neither")
    layout = Layout(array, channel)
    angles = np.atleast_1d(check.real_array("azimuth_deg", azimuth_deg, [0, 1]))
    weights = target_amplitudes(amplitudes, angles)
    if weights.ndim != 1 or not weights.all():
        raise ValueError("amplitudes must be one non-zero number per target")
    limit = min(np.unique(layout.observed().positions).size // 2, core.MAX_TARGETS)
    if angles.size > limit:
        raise ValueError(f"{angles.size} targets were given, but this array holds at most {limit}")
    if np.unique(angles).size != angles.size:
        raise ValueError("two targets share an azimuth, so no finite bound exists")
    setup = core_setup(layout, checked_thresholds(thresholds, layout, ()))
    sine_std = core.sine_bound(setup, sines_of(angles), weights, noise_std(snr_db))
    return np.asarray(np.degrees(sine_std / np.cos(np.radians(angles))))
