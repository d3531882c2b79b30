"""Singular value shrinkage and thresholding, for any complex matrix."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from hankelbit import _checks as check
from hankelbit._backend import core
from hankelbit._checks import Array
from hankelbit.hankel import checked_matrix, matrix_of_numbers

Stop = Literal["auto", "max_iter", "rank", "noise", "residual"]


@dataclass(frozen=True, eq=False)
class SvtResult:
    """What `svt` returns.

    Attributes
    ----------
    matrix
        ``(rows, columns)``, complex: the completed matrix.
    status
        ``"ok"``; ``"not_converged"`` if `max_iter` came before the stopping rule; or
        ``"diverged"``, with the last iterate before that, if the step is too long.
    iterations
        How many were run, counting the first ones, in which X is still zero.
    rank
        The rank of `matrix`.
    residuals
        ``(iterations,)``: ``‖observed − X‖ / ‖observed‖`` on the mask, for up to the first million.
    """

    matrix: Array
    status: str
    iterations: int
    rank: int
    residuals: Array


def shrink(matrix: ArrayLike, tau: float, *, svd_tol: float | None = None) -> Array:
    """Lower every singular value by `tau`, but not below zero.

    Only the singular values above `tau` are computed, while they are few.

    Parameters
    ----------
    matrix
        ``(rows, columns)``, real or complex.
    tau
        The amount, in the units of `matrix`.
    svd_tol
        The relative error of the result: by default 1e-11, or 1e-5 for single-precision input.

    Returns
    -------
    ndarray
        ``(rows, columns)``, complex.

    Examples
    --------
    >>> shrink([[3, 0], [0, 1]], 2).real.round(9) + 0
    array([[1., 0.],
           [0., 0.]])
    """
    checked = checked_matrix("matrix", matrix)
    if svd_tol is None:
        svd_tol = 1e-5 if checked.dtype == np.complex64 else 1e-11
    threshold = check.positive("tau", tau, or_zero=True)
    # The core is column-major, so it reads the transposed problem without a copy.
    return core.shrink(checked.T, threshold, check.probability("svd_tol", svd_tol)).T


def svt(
    observed: ArrayLike,
    mask: ArrayLike,
    *,
    tau: float | None = None,
    step: ArrayLike = 1.9,
    max_iter: int = 500,
    stop: Stop = "auto",
    rank: int | None = None,
    noise_std: float | None = None,
    tol: float = 1e-4,
    svd_tol: float = 1e-4,
) -> SvtResult:
    """Complete a matrix by singular value thresholding.

    Repeats ``X = shrink(Y, tau)`` and ``Y += step * mask * (observed - X)`` from ``Y = 0``.

    Parameters
    ----------
    observed
        ``(rows, columns)``, real or complex. Entries outside the mask are ignored, NaN included.
    mask
        ``(rows, columns)``: True where an entry is known.
    tau
        What `shrink` takes off each singular value. By default ``10·√(rows·columns)`` times the
        largest real or imaginary part observed.
    step
        A constant, or ``(iterations,)`` with the last repeated. Below 2 it always converges.
    max_iter
        The most iterations.
    stop
        The stopping rule:

        - ``"max_iter"``: run exactly `max_iter` iterations.
        - ``"rank"``: stop before the rank passes `rank`.
        - ``"noise"``: stop before independent noise of `noise_std` enters the result.
        - ``"residual"``: stop at the relative residual `tol`, as the two rules above also do.
        - ``"auto"``: ``"rank"`` if `rank` is given; ``"noise"`` if `noise_std` is, or if the data
          are one-bit; else ``"residual"``.
    rank
        The highest rank, for the rule ``"rank"``.
    noise_std
        The standard deviation of a complex entry, for the rule ``"noise"``. The default is that of
        one-bit data: the RMS of the observations.
    tol
        The ``‖observed − X‖ / ‖observed‖`` on the mask at which to stop.
    svd_tol
        The relative error of each shrinkage. Lower it along with a `tol` below 1e-6.

    Returns
    -------
    SvtResult
        The completed matrix, and how the iteration ended.

    Examples
    --------
    >>> truth = np.outer(np.arange(1, 31), np.ones(30))
    >>> known = np.random.default_rng(0).random(truth.shape) < 0.6
    >>> result = svt(truth * known, known)
    >>> result.status, result.rank, bool(np.allclose(result.matrix, truth, atol=0.05))
    ('ok', 1, True)
    """
    values = matrix_of_numbers("observed", observed)
    known = _checked_mask(mask, values.shape)
    matrix = np.ascontiguousarray(values, check.complex_dtype(values))
    # Gathering the observed entries costs as much as an iteration, so it is done only if a default
    # depends on them.
    entries = np.empty(0, matrix.dtype)
    if tau is None or stop in ("auto", "noise"):
        entries = matrix[known]
        if not np.isfinite(entries).all():
            check.finite("observed", np.where(known, matrix, 0))
    if tau is None:
        tau = 10 * math.sqrt(matrix.size) * float(np.abs(entries.view(entries.real.dtype)).max())
    tau = check.positive("tau", tau, or_zero=True)
    steps = (
        [step] if type(step) is float else check.real_array("step", step, [0, 1]).ravel().tolist()
    )
    if not steps or not 0 < min(steps) < math.inf:
        raise ValueError("step must be positive, or a non-empty sequence of positive numbers")
    max_iter = check.integer("max_iter", max_iter, 0, 2**62)
    svd_tol = check.probability("svd_tol", svd_tol)

    rule = _stopping_rule(stop, rank, noise_std, entries)
    residual = None if rule == "max_iter" else check.positive("tol", tol, or_zero=True)
    if rule == "rank":
        rank = check.integer("rank", rank, 0, min(matrix.shape))
    if rule == "noise":
        if noise_std is None:
            noise_std = float(np.sqrt(np.mean(np.abs(entries.astype(complex)) ** 2)))
        noise_std = check.positive("noise_std", noise_std, or_zero=True)
    fields = core.svt(
        matrix.T,
        known.T,
        tau=tau,
        steps=steps,
        max_iterations=max_iter,
        svd_tolerance=svd_tol,
        max_rank=rank,
        residual=residual,
        noise_std=noise_std,
    )
    if fields["status"] == "invalid_input":
        check.finite("observed", np.where(known, matrix, 0))
    fields["matrix"] = fields["matrix"].T
    return SvtResult(**fields)


def _checked_mask(mask: ArrayLike, shape: tuple[int, ...]) -> Array:
    flags = check.numeric("mask", mask, [2])
    if flags.shape != shape:
        raise ValueError(f"mask has shape {flags.shape}, but observed has {shape}")
    if flags.dtype != bool and not np.isin(flags, (0, 1)).all():
        raise ValueError("mask must hold only True and False, or 1 and 0")
    if not np.count_nonzero(flags):
        raise ValueError("mask is empty: no entry is observed")
    return flags if flags.dtype == bool else np.asarray(flags != 0)


def _stopping_rule(stop: str, rank: int | None, noise_std: float | None, entries: Array) -> str:
    rule = check.one_of("stop", stop, ("auto", "max_iter", "rank", "noise", "residual"))
    if rule == "auto":
        parts = np.abs(entries.view(entries.real.dtype))
        noisy = noise_std is not None or bool((parts == parts[0]).all())
        rule = "rank" if rank is not None else "noise" if noisy else "residual"
    if rule == "rank" and rank is None:
        raise ValueError("stop='rank' needs rank")
    for name, value, owner in (("rank", rank, "rank"), ("noise_std", noise_std, "noise")):
        if value is not None and rule != owner:
            raise ValueError(f"{name} is used only by stop={owner!r}, but the rule is {rule!r}")
    return rule
