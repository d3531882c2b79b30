"""What hankelbit is compared with, each set up to do as well as it can."""

from collections.abc import Callable

import numpy as np
from doa_py.algorithm import omp
from doa_py.arrays import Array as DoaArray
from pyproximal import Nuclear
from scipy.linalg import blas, eigh
from scipy.sparse.linalg import svds

import hankelbit as hb
from tests.scenes.line import Array

Finder = Callable[[Array, int], Array]


def zero_filled_fft(array: hb.LinearArray) -> Finder:
    return lambda x, count: hb.spectra.fft_spectrum(array.zero_filled(x)).peaks_deg(count)


def doa_py_omp(array: hb.LinearArray) -> Finder:
    """doa_py's OMP on a 0.05° grid, with the dictionary built once instead of on every call."""
    grid = np.arange(-90, 90, 0.05)
    wavelength_one_hz = 3e8
    zeros = np.zeros(len(array))
    # doa_py's steering vector has the opposite sign.
    antennas = DoaArray(zeros, -array.spacing * array.positions, zeros)
    dictionary = antennas.steering_vector(wavelength_one_hz, grid)
    antennas.steering_vector = lambda *_, **__: dictionary
    return lambda x, count: omp(x[:, None], count, antennas, wavelength_one_hz, grid)


def svt_full_svd(observed: Array, mask: Array, tau: float, step: float, iterations: int) -> Array:
    y = np.zeros_like(observed)
    for _ in range(iterations):
        u, s, vh = np.linalg.svd(y, full_matrices=False)
        rank = np.count_nonzero(s > tau)
        x = (u[:, :rank] * (s[:rank] - tau)) @ vh[:rank]
        y += step * mask * (observed - x)
    return x


def svt_subset(observed: Array, mask: Array, tau: float, step: float, iterations: int) -> Array:
    """Skips the idle iterations, and takes only the eigenpairs of Y·Yᴴ that are above τ²."""

    def eigenpairs(y: Array, **subset: object) -> Array:
        gram = blas.zherk(1, y, lower=1)
        return eigh(gram, overwrite_a=True, check_finite=False, driver="evx", **subset)

    target, weight = np.asfortranarray(observed * mask), np.asfortranarray(step * mask)
    top = eigenpairs(target, subset_by_index=[len(target) - 1] * 2, eigvals_only=True)[0]
    idle = int(tau / (step * np.sqrt(top))) + 1
    y, x = idle * step * target, np.zeros_like(target)
    for _ in range(idle, iterations):
        squares, u = eigenpairs(y, subset_by_value=(tau * tau, np.inf))
        x = ((y.T @ u.conj()) @ (u * (1 - tau / np.sqrt(squares))).T).T
        y += weight * (target - x)
    return x


def shrink_svds(matrix: Array, tau: float, rank: int, solver: str, tolerance: float) -> Array:
    """Shrinks with SciPy's partial SVD, which is given the rank that hankelbit has to find."""
    u, s, vh = svds(matrix, rank, tol=tolerance, solver=solver, rng=0)
    return (u * np.maximum(s - tau, 0)) @ vh


def shrink_pyproximal(matrix: Array, tau: float) -> Array:
    return Nuclear(matrix.shape).prox(matrix.ravel(), tau).reshape(matrix.shape)
