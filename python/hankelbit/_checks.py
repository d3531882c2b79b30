"""Converts the callers' arguments to what the core takes, or says what is wrong with them."""

import math
import numbers
import operator
import os
from collections.abc import Collection
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Array: TypeAlias = NDArray[Any]
PathLike: TypeAlias = str | os.PathLike[str]
Seed: TypeAlias = int | np.random.Generator | np.random.SeedSequence | None

# No call may make an array with more values than this, so that bad input cannot exhaust the memory.
MAX_VALUES = 2**28


def numeric(name: str, values: ArrayLike, ndim: Collection[int] | None = None) -> Array:
    """The values as an array of numbers. An array is returned without a copy."""
    if type(values) is not np.ndarray and np.ma.is_masked(values):
        raise ValueError(f"{name} has masked entries; fill or remove them")
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise ValueError(f"{name} must be a rectangular array of numbers") from error
    if array.dtype.kind not in "biufc":
        found = type(values).__name__ if array.ndim == 0 else f"dtype {array.dtype}"
        raise TypeError(f"{name} must hold numbers, got {found}")
    if ndim is not None and array.ndim not in ndim:
        raise ValueError(
            f"{name} must be {' or '.join(f'{n}-D' for n in ndim)}, got shape {array.shape}"
        )
    within_limit(name, array.size)
    return array


def within_limit(name: str, size: int, limit: int = MAX_VALUES) -> None:
    if size > limit:
        raise ValueError(f"{name} would hold {size:,} values; the limit is {limit:,}")


def finite(name: str, array: Array) -> Array:
    # NumPy vectorises isfinite only for real numbers, so complex ones are viewed as pairs.
    as_reals = array.dtype.kind == "c" and array.ndim and array.flags.c_contiguous
    if not np.isfinite(array.view(array.real.dtype) if as_reals else array).all():
        index = ", ".join(str(i) for i in np.argwhere(~np.isfinite(array))[0])
        raise ValueError(
            f"{name} holds NaN or inf" + (f", first at index {index}" if index else "")
        )
    return array


def complex_dtype(array: Array) -> np.dtype[Any]:
    """complex64 for half or single precision, and complex128 for every other type."""
    return np.dtype(np.complex64 if array.dtype.char in "efF" else np.complex128)


def precision(dtype: DTypeLike) -> np.dtype[Any]:
    """The complex type that a `dtype` option stands for."""
    chosen = np.dtype(dtype)
    if chosen.char not in "fdFD":
        raise ValueError(f"dtype must be float32, float64, complex64 or complex128, got {chosen}")
    return np.result_type(chosen, np.complex64)


def complex_array(name: str, values: ArrayLike, ndim: Collection[int] | None = None) -> Array:
    array = numeric(name, values, ndim)
    return finite(name, np.asarray(array, complex_dtype(array), order="C"))


def real_array(name: str, values: ArrayLike, ndim: Collection[int] | None = None) -> Array:
    array = numeric(name, values, ndim)
    if array.dtype.kind == "c":
        raise TypeError(f"{name} must be real, got {array.dtype}")
    return finite(name, array.astype(np.float64))


def integer_vector(name: str, values: ArrayLike, limit: int) -> Array:
    array = numeric(name, values, [1])
    within_limit(name, array.size, limit)
    if array.dtype.kind == "b":
        raise TypeError(f"{name} must be integers, got booleans; use np.flatnonzero on a mask")
    exact = real_array(name, array)
    rounded = np.rint(exact)
    off = np.abs(exact - rounded) > 1e-6
    if off.any():
        raise ValueError(f"{name} must be integers, but {exact[off][0]:g} is off the grid")
    if (np.abs(rounded) >= 2**31).any():
        raise ValueError(f"{name} must be below 2**31 in magnitude")
    return rounded.astype(np.int64)


def per_channel(name: str, array: Array, length: int, what: str = "channel") -> None:
    if array.shape[-1] != length:
        hint = "; transpose it" if array.ndim == 2 and array.shape[0] == length else ""
        raise ValueError(
            f"{name} must have one value per {what} ({length}) on its last axis, "
            f"got shape {array.shape}{hint}"
        )


def integer(name: str, value: Any, low: int, high: int = 2**31 - 1) -> int:
    if isinstance(value, bool) or not isinstance(value, (int, np.integer)):
        raise TypeError(f"{name} must be an integer, got {type(value).__name__}")
    if not low <= value <= high:
        raise ValueError(f"{name} must be from {low} to {high}, got {value}")
    return operator.index(value)


def number(name: str, value: Any) -> float:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, (float, numbers.Real)):
        raise TypeError(f"{name} must be a real number, got {type(value).__name__}")
    if not math.isfinite(value):
        raise ValueError(f"{name} must be finite, got {value}")
    return float(value)


def positive(name: str, value: Any, *, or_zero: bool = False) -> float:
    checked = number(name, value)
    if checked < 0 or (checked == 0 and not or_zero):
        raise ValueError(f"{name} must be positive{' or zero' if or_zero else ''}, got {value}")
    return checked


def probability(name: str, value: Any) -> float:
    checked = number(name, value)
    if not 0 < checked <= 1:
        raise ValueError(f"{name} must be above 0 and at most 1, got {value}")
    return checked


def one_of(name: str, value: Any, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, got {value!r}")
    return value


def instance(name: str, value: object, kind: type) -> None:
    if not isinstance(value, kind):
        raise TypeError(f"{name} must be a {kind.__name__}, got {type(value).__name__}")


def read_only(array: Array) -> Array:
    array.flags.writeable = False
    return array
