"""The paper's recovery guarantee as functions. docs/method.md states what it does not cover."""

import math

import numpy as np
from numpy.typing import ArrayLike

from hankelbit import _checks as check
from hankelbit._checks import Array

__all__ = [
    "average_distortion",
    "epsilon_for",
    "error_bound",
    "expected_distortion",
    "sample_count",
    "success_probability",
]


def average_distortion(matrix: ArrayLike, signs: ArrayLike, delta: float) -> float:
    """T_ave: the mean of ``|X − (Δ/2)·R|`` where `signs` R is not zero.

    The paper defines it for real matrices. For complex ones, I and Q count as separate entries.

    Parameters
    ----------
    matrix
        X, ``(rows, columns)``.
    signs
        R, shaped like X: ±1, or ±1±1j for a complex X, where observed, and 0 elsewhere.
    delta
        The dither's full width Δ, in the units of X.

    Returns
    -------
    float
        In the units of X.
    """
    x, r = _parts("matrix", matrix), _parts("signs", signs)
    if x.shape != r.shape:
        raise ValueError("matrix and signs must have one shape, and both be real or both complex")
    if not np.isin(r, (-1, 0, 1)).all() or not r.any():
        raise ValueError("signs must be ±1 or ±1±1j where observed, and 0 elsewhere")
    return float(np.abs(x - check.positive("delta", delta) / 2 * r)[r != 0].mean())


def expected_distortion(matrix: ArrayLike, delta: float) -> float:
    """The expectation of T_ave over the dither and uniform sampling: ``α − mean(X²)/α``, α = Δ/2.

    Parameters
    ----------
    matrix
        X, of any shape, within ±Δ/2. For a fixed mask, pass ``matrix[mask]``.
    delta
        The dither's full width Δ, in the units of X.

    Returns
    -------
    float
        In the units of X.

    Examples
    --------
    >>> expected_distortion([[0.5, -0.5]], delta=2)
    0.75
    """
    x, alpha = _parts("matrix", matrix), check.positive("delta", delta) / 2
    if x.size == 0 or np.abs(x).max() > alpha:
        raise ValueError("matrix must be non-empty and lie within ±delta/2")
    return float(alpha * (1 - np.mean((x / alpha) ** 2)))


def error_bound(shape: tuple[int, int], delta: float, epsilon: float) -> float:
    """Theorem 1's bound on the Frobenius error, ``2·√(8·ε·α·n₁·n₂)`` with α = Δ/2.

    Parameters
    ----------
    shape
        ``(n₁, n₂)``: the matrix's rows and columns.
    delta
        The dither's full width Δ, in the units of the entries.
    epsilon
        The theorem's ε, in the same units: how far T_ave may stray from its expectation.

    Returns
    -------
    float
        The Frobenius norm, in the units of the entries.
    """
    alpha = check.positive("delta", delta) / 2
    return 2 * math.sqrt(8 * check.positive("epsilon", epsilon) * alpha * math.prod(_sides(shape)))


def success_probability(samples: int, delta: float, epsilon: float) -> float:
    """The probability with which `error_bound` holds: ``1 − 4·exp(−ε²·m′/Δ²)``, at least 0.

    Parameters
    ----------
    samples
        m′, the number of observed entries.
    delta, epsilon
        As in `error_bound`.
    """
    ratio = check.positive("epsilon", epsilon) / check.positive("delta", delta)
    return max(0.0, 1 - 4 * math.exp(-ratio * ratio * check.integer("samples", samples, 1, 2**62)))


def epsilon_for(probability: float, samples: int, delta: float) -> float:
    """The ε at which `success_probability` reaches `probability`.

    Parameters
    ----------
    probability
        From 0 to below 1.
    samples
        m′, the number of observed entries.
    delta
        The dither's full width Δ.

    Returns
    -------
    float
        ε, in the units of `delta`.

    Examples
    --------
    >>> epsilon = epsilon_for(0.95, samples=1943, delta=1)
    >>> round(error_bound((76, 77), 1, epsilon) / math.sqrt(76 * 77), 2)
    0.87
    """
    if not 0 <= check.number("probability", probability) < 1:
        raise ValueError(f"probability must be at least 0 and below 1, got {probability}")
    exponent = math.log(4 / (1 - probability)) / check.integer("samples", samples, 1, 2**62)
    return check.positive("delta", delta) * math.sqrt(exponent)


def sample_count(shape: tuple[int, int], rank: int, epsilon: float, constant: float = 1) -> int:
    """The observed entries that Theorem 1 asks for: ``constant · ε^(−5/2) · rank · max(n₁, n₂)``.

    Parameters
    ----------
    shape
        ``(n₁, n₂)``: the matrix's rows and columns.
    rank
        Of the matrix, which is the number of targets.
    epsilon
        As in `error_bound`.
    constant
        The factor that the theorem leaves open.
    """
    sides = _sides(shape)
    size = check.integer("rank", rank, 1, min(sides)) * max(sides)
    scale = check.positive("constant", constant) / check.positive("epsilon", epsilon) ** 2.5
    return math.ceil(float(scale * size))


def _parts(name: str, values: ArrayLike) -> Array:
    array = check.finite(name, check.numeric(name, values))
    return np.stack([array.real, array.imag]) if array.dtype.kind == "c" else array


def _sides(shape: tuple[int, int]) -> list[int]:
    if np.shape(shape) != (2,):
        raise ValueError(f"shape must be (rows, columns), got {shape!r}")
    return [check.integer("shape", side, 1) for side in shape]
