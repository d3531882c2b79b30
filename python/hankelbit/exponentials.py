"""Completion of a plain signal with holes: a sum of damped exponentials."""

import warnings
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from hankelbit import _checks as check
from hankelbit._backend import core
from hankelbit._checks import Array

STATUS_WARNINGS = {
    "underdetermined": "the samples do not determine the signal: there are too few for its rank, "
    "or their pattern leaves an alias or a part of it open",
    "no_low_rank": "no signal of low rank, or of the given rank, was found that fits the samples",
}


class CompletionWarning(UserWarning):
    """A completed signal is not to be trusted."""


@dataclass(frozen=True, eq=False)
class Completion:
    """What `complete` returns.

    Attributes
    ----------
    signal
        The fitted sum at every position, also at the samples. It has the input's shape and dtype;
        integers become float64.
    status
        ``"ok"``; ``"underdetermined"`` if other signals of low rank fit the samples as well; or
        ``"no_low_rank"`` if none was found that fits them, or none of the given rank.
    rank
        The number of poles, and so the rank of the Hankel matrix. A real cosine has two.
    poles
        ``(rank,)``, complex, with ``signal[n] = Σ amplitudes · poles**n``. In two dimensions
        ``(rank, 2)``, with ``signal[p, q] = Σ amplitudes · poles[:, 0]**p · poles[:, 1]**q``.
    amplitudes
        ``(rank,)``, complex, the largest first.
    residual
        ``‖samples − signal‖ / ‖samples‖``, without the outliers.
    outliers
        Booleans in the input's shape: the samples that were left out.
    error
        The ``‖signal − truth‖ / ‖signal‖`` to expect if the residual is white noise.
    """

    signal: Array = field(repr=False)
    status: str
    rank: int
    poles: Array
    amplitudes: Array
    residual: float
    outliers: Array = field(repr=False)
    error: float


def complete(signal: ArrayLike, rank: int | None = None, outliers: bool = False) -> Completion:
    """Fill the holes of a sum of damped exponentials, and take out its noise.

    Parameters
    ----------
    signal
        ``(length,)`` or ``(rows, columns)``, real or complex, on a uniform grid of up to 2²⁰
        positions. NaN, or a mask, marks a hole.
    rank
        The number of exponentials, up to 128, or None to find it. If fewer fit exactly, fewer are
        returned.
    outliers
        Whether some samples may be arbitrarily wrong. They are found, and treated as holes.

    Returns
    -------
    Completion
        The signal, its poles and amplitudes, and the status.

    Warns
    -----
    CompletionWarning
        If the status is not ``"ok"``.

    Examples
    --------
    >>> n = np.arange(100)
    >>> truth = 0.98**n * np.cos(0.7 * n) + 2
    >>> seen = np.random.default_rng(0).random(100) < 0.3
    >>> result = complete(np.where(seen, truth, np.nan))
    >>> result.status, result.rank, bool(np.allclose(result.signal, truth))
    ('ok', 3, True)
    >>> np.abs(result.poles).round(3)
    array([1.  , 0.98, 0.98])
    """
    given = check.numeric(
        "signal", np.ma.getdata(signal) if np.ma.is_masked(signal) else signal, [1, 2]
    )
    check.within_limit("signal", given.size, core.MAX_SIGNAL_LENGTH)
    check.instance(
        "outliers", outliers.item() if isinstance(outliers, np.bool_) else outliers, bool
    )
    with np.errstate(over="ignore"):
        values = given.astype(np.complex128, order="C")
    values[np.ma.getmask(signal)] = np.nan
    if np.isinf(values).any():
        index = ", ".join(map(str, np.argwhere(np.isinf(values))[0]))
        raise ValueError(f"signal is infinite at index {index}; mark a hole with NaN")
    if np.isnan(values).all():
        raise ValueError("signal has no samples" + (": every value is NaN" if given.size else ""))
    # A single row or column is a line.
    along, across = (*(side for side in given.shape if side > 1), 1, 1)[:2]
    if rank is not None:
        max_rank = core.hankel_shape(along, across)[0]
        if check.integer("rank", rank, 1, core.MAX_SIGNAL_RANK) > max_rank:
            raise ValueError(
                f"rank is {rank}, but a signal of shape {given.shape} has a Hankel matrix of rank "
                f"{max_rank} at most"
            )
    real = given.dtype.kind != "c"
    fields = core.complete(values.ravel(), across, real, rank or 0, bool(outliers))

    filled = fields["signal"].real if real else fields["signal"]
    with np.errstate(over="ignore"):
        filled = filled.astype(given.dtype if given.dtype.kind in "fc" else float)
    status = fields["status"] if np.isfinite(filled).all() else "underdetermined"
    if status != "ok":
        warnings.warn(STATUS_WARNINGS[status], CompletionWarning, stacklevel=2)
    poles = fields["poles"].reshape(-1, 2)
    poles = poles[:, 0] if given.ndim == 1 else poles[:, ::-1] if len(given) == 1 else poles
    left_out = np.zeros(given.shape, bool)
    left_out.flat[fields["outliers"]] = True
    return Completion(
        filled.reshape(given.shape),
        status,
        len(poles),
        poles,
        fields["amplitudes"],
        fields["residual"],
        left_out,
        fields["error"],
    )
