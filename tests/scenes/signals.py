"""Seeded sums of damped exponentials with holes."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def waves(shape: tuple[int, ...], exponents: Array) -> tuple[Array, Array]:
    """``(positions, rank)`` for ``(rank, axes)`` exponents, and the positions' coordinates."""
    grid = np.indices(shape).reshape(len(shape), -1).T
    return np.exp(grid @ exponents.T), grid


@dataclass
class Draw:
    truth: Array
    holed: Array  # all that a method may see
    outliers: Array
    exponents: Array
    amplitudes: Array
    noise_std: float

    def error(self, signal: Array) -> float:
        return float(np.linalg.norm(signal - self.truth) / np.linalg.norm(self.truth))

    def bound(self) -> float:
        """The Cramér-Rao bound on the root mean square of `error`, for a complex signal."""
        basis, grid = waves(self.truth.shape, self.exponents)
        jacobian = np.hstack([basis, *(x[:, None] * basis * self.amplitudes for x in grid.T)])
        seen = ~(np.isnan(self.holed) | self.outliers).ravel()
        gain = np.linalg.norm(jacobian @ np.linalg.pinv(jacobian[seen]))
        return float(self.noise_std * gain / np.linalg.norm(self.truth))


@dataclass
class Signal:
    """Frequencies anywhere, however close; amplitudes of 2 to 4.2, with random phases.

    A damped pole falls by 1 to 4 nepers over each axis. An outlier adds up to ten times the
    signal's RMS to each part. A real signal is the real part of half as many poles.
    """

    shape: tuple[int, ...]
    rank: int
    seen: int
    damped: bool = False
    real: bool = False
    outlier_share: float = 0
    snr_db: float = np.inf

    def draw(self, seed: int) -> Draw:
        rng = np.random.default_rng(seed)
        size = (self.rank // 2 if self.real else self.rank, len(self.shape))
        exponents = (
            2j * np.pi * rng.random(size) - self.damped * rng.uniform(1, 4, size) / self.shape
        )
        amplitudes = (1 + 10 ** (rng.random(size[0]) / 2)) * np.exp(
            2j * np.pi * rng.random(size[0])
        )
        truth = waves(self.shape, exponents)[0] @ amplitudes
        truth = truth.real if self.real else truth
        rms = np.sqrt(np.mean(np.abs(truth) ** 2))
        noise_std = rms * 10 ** (-self.snr_db / 20)
        parts = np.array([1] if self.real else [1, 1j])
        seen = rng.choice(truth.size, self.seen, replace=False)
        wrong = seen[: round(self.outlier_share * self.seen)]
        holed, outliers = np.full_like(truth, np.nan), np.zeros(truth.size, bool)
        noise = rng.normal(size=(self.seen, parts.size)) @ parts / np.sqrt(parts.size)
        holed[seen] = truth[seen] + noise_std * noise
        holed[wrong] += rms * rng.uniform(-10, 10, (wrong.size, parts.size)) @ parts
        outliers[wrong] = True
        grids = (values.reshape(self.shape) for values in (truth, holed, outliers))
        return Draw(*grids, exponents, amplitudes, noise_std)
