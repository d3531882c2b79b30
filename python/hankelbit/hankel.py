"""The Hankel lift, its adjoint, and matrix-free products.

A line gives ``H[i, j] = x[i + j]``. A plane `x` of shape (P, Q) gives a Hankel matrix of Hankel
blocks, ``H[i1 * r + i2, j1 * c + j2] = x[i1 + j1, i2 + j2]``, where ``(r, c) = shape(Q)``.
"""

import numpy as np
from numpy.typing import ArrayLike

from hankelbit import _checks as check
from hankelbit._backend import core
from hankelbit._checks import Array
from hankelbit.geometry import AntennaArray, check_array

__all__ = ["HankelOperator", "adjoint", "average", "lift", "mask", "shape"]

MAX_ENTRIES = 2**24  # of a dense matrix: 4096 × 4096

Size = int | tuple[int, ...]


def shape(length: Size) -> tuple[int, int]:
    """The shape of the Hankel matrix, by the paper's rule.

    It is square for an odd length, and has one extra column for an even one. A plane has the
    product of the shapes of its two axes.

    Parameters
    ----------
    length
        The number of grid positions: M, or ``(P, Q)`` for a plane.

    Returns
    -------
    tuple
        The numbers of rows and of columns.

    Examples
    --------
    >>> shape(151), shape(152), shape((32, 16))
    ((76, 76), (76, 77), (128, 153))
    """
    return _matrix_shape(_sides("length", length))


def lift(x: ArrayLike) -> Array:
    """The dense Hankel matrix of a vector, or the block Hankel matrix of a plane.

    A line gives ``H[i, j] = x[i + j]``. A plane gives
    ``H[i1 * r + i2, j1 * c + j2] = x[i1 + j1, i2 + j2]``, where ``(r, c) = shape(Q)``.

    Parameters
    ----------
    x
        ``(M,)`` or ``(P, Q)``: the samples of a full uniform array.

    Returns
    -------
    ndarray
        ``(rows, columns)``, complex, as from ``shape(x.shape)``.

    Examples
    --------
    >>> lift([1, 2, 3, 4]).real
    array([[1., 2., 3.],
           [2., 3., 4.]])
    >>> lift([[1, 2], [3, 4], [5, 6]]).real
    array([[1., 2., 3., 4.],
           [3., 4., 5., 6.]])
    """
    samples = _line_or_plane(x)
    _check_dense(samples.shape)
    return core.lift(samples.ravel(), _across(samples.shape))


def adjoint(matrix: ArrayLike, shape: Size | None = None) -> Array:
    """The sum of each anti-diagonal: the adjoint of `lift`.

    Parameters
    ----------
    matrix
        ``(rows, columns)``.
    shape
        ``(P, Q)`` if the matrix is that of a plane.

    Returns
    -------
    ndarray
        Complex: ``(rows + columns − 1,)``, or ``(P, Q)``.

    Examples
    --------
    >>> adjoint(np.ones((4, 4)), shape=(3, 3)).real
    array([[1., 2., 1.],
           [2., 4., 2.],
           [1., 2., 1.]])
    """
    checked = checked_matrix("matrix", matrix)
    sides = _sides_of_matrix(checked, shape)
    return core.antidiagonal_sums(checked, _across(sides)).reshape(sides)


def average(matrix: ArrayLike, shape: Size | None = None) -> Array:
    """The mean of each anti-diagonal: the inverse of `lift`.

    Parameters
    ----------
    matrix
        ``(rows, columns)``.
    shape
        ``(P, Q)`` if the matrix is that of a plane.

    Returns
    -------
    ndarray
        Complex: ``(rows + columns − 1,)``, or ``(P, Q)``.

    Examples
    --------
    >>> average(lift([[1, 2, 3], [4, 5, 6]]), shape=(2, 3)).real
    array([[1., 2., 3.],
           [4., 5., 6.]])
    """
    checked = checked_matrix("matrix", matrix)
    sides = _sides_of_matrix(checked, shape)
    return core.antidiagonal_means(checked, _across(sides)).reshape(sides)


def mask(array: AntennaArray) -> Array:
    """Which entries of its Hankel matrix an array observes.

    Parameters
    ----------
    array
        The antennas, which must be on a grid.

    Returns
    -------
    ndarray
        ``(rows, columns)``, boolean, as from ``shape(array.aperture)``.

    Examples
    --------
    >>> from hankelbit import LinearArray
    >>> int(mask(LinearArray.paper()).sum())
    1943
    """
    check_array(array)
    array.require_grid("the Hankel matrix")
    _check_dense(array.grid_shape)
    observed = np.zeros(array.grid_shape, np.complex64)
    observed.flat[array.flat_offsets] = 1
    return np.asarray(lift(observed) != 0)


class HankelOperator:
    """``lift(x)`` as products by FFT, in O(x.size) memory, for a line or a plane.

    SciPy's ``aslinearoperator`` accepts it.

    Parameters
    ----------
    x
        ``(M,)`` or ``(P, Q)``: the samples of a full uniform array.

    Attributes
    ----------
    shape
        ``(rows, columns)`` of the Hankel matrix H.
    dtype
        complex64 for single-precision `x`, and otherwise complex128.

    Examples
    --------
    >>> HankelOperator([1, 2, 3, 4]).matvec([1, 0, 1]).real.round(9)
    array([4., 6.])
    >>> HankelOperator(np.ones((32, 16))).shape
    (128, 153)
    """

    def __init__(self, x: ArrayLike) -> None:
        self._x = _line_or_plane(x).copy()
        self.shape = _matrix_shape(self._x.shape)
        self.dtype = self._x.dtype

    def matvec(self, v: ArrayLike) -> Array:
        """``H @ v``; also as `matmat` and the operator ``@``.

        Parameters
        ----------
        v
            ``(columns,)`` or ``(columns, vectors)``.

        Returns
        -------
        ndarray
            ``(rows,)`` or ``(rows, vectors)``, complex.
        """
        return self._product(v, conjugate_transpose=False)

    def rmatvec(self, v: ArrayLike) -> Array:
        """``H.conj().T @ v``; also as `rmatmat`.

        Parameters
        ----------
        v
            ``(rows,)`` or ``(rows, vectors)``.

        Returns
        -------
        ndarray
            ``(columns,)`` or ``(columns, vectors)``, complex.
        """
        return self._product(v, conjugate_transpose=True)

    __matmul__ = matmat = matvec
    rmatmat = rmatvec

    def _product(self, v: ArrayLike, conjugate_transpose: bool) -> Array:
        block = check.complex_array("v", v, [1, 2])
        rows = self.shape[0 if conjugate_transpose else 1]
        if len(block) != rows:
            raise ValueError(f"v must have {rows} rows, got shape {block.shape}")
        dtype = np.result_type(self.dtype, block)
        columns = (block[:, None] if block.ndim == 1 else block).astype(dtype)
        flat = self._x.astype(dtype).ravel()
        out = core.hankel_product(flat, _across(self._x.shape), columns, conjugate_transpose)
        return out[:, 0] if block.ndim == 1 else out


def _sides(name: str, size: Size) -> tuple[int, ...]:
    sides = tuple(size) if isinstance(size, (tuple, list)) else (size,)
    if len(sides) not in (1, 2):
        raise ValueError(f"{name} must be a number of positions or a pair (P, Q), got {size}")
    return tuple(check.integer(name, side, 1) for side in sides)


def _across(sides: tuple[int, ...]) -> int:
    """The size Q of the second axis, which is 1 for a line."""
    return sides[1] if len(sides) == 2 else 1


def _matrix_shape(sides: tuple[int, ...]) -> tuple[int, int]:
    return core.hankel_shape(sides[0], _across(sides))


def _check_dense(sides: tuple[int, ...]) -> None:
    rows, cols = _matrix_shape(sides)
    check.within_limit("the Hankel matrix", rows * cols, MAX_ENTRIES)


def _sides_of_matrix(matrix: Array, size: Size | None) -> tuple[int, ...]:
    if size is None:
        return (sum(matrix.shape) - 1,)
    sides = _sides("shape", size)
    if matrix.shape != _matrix_shape(sides):
        raise ValueError(
            f"an array of shape {sides} has a Hankel matrix of shape {_matrix_shape(sides)}, "
            f"but matrix has shape {matrix.shape}"
        )
    return sides


def _line_or_plane(x: ArrayLike) -> Array:
    samples = check.complex_array("x", x, [1, 2])
    if samples.size == 0:
        raise ValueError("x is empty")
    return samples


def matrix_of_numbers(name: str, values: ArrayLike) -> Array:
    matrix = check.numeric(name, values, [2])
    if matrix.size == 0:
        raise ValueError(f"{name} is empty, with shape {matrix.shape}")
    check.within_limit(name, matrix.size, MAX_ENTRIES)
    return matrix


def checked_matrix(name: str, values: ArrayLike) -> Array:
    return check.complex_array(name, matrix_of_numbers(name, values))
