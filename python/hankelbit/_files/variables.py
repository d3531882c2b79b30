"""The named numeric arrays in a .npy, .npz or .mat file. Nothing is unpickled."""

import math
import os
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import IO, Any, NamedTuple

import numpy as np

from hankelbit import _checks as check
from hankelbit._checks import Array, PathLike

Variables = dict[str, Array]


class _Format(NamedTuple):
    name: str
    read: Callable[[Path], Variables]


class _UnsupportedContent(ValueError):
    """The file is undamaged, but holds something that this reader does not accept."""


@contextmanager
def naming_file(path: PathLike) -> Iterator[None]:
    """Puts the file's name before the message of any error that the file's content causes."""
    name = os.fspath(path)
    try:
        yield
    except (ValueError, TypeError, OverflowError) as error:
        raise ValueError(f"{name}: {error}") from error.__cause__


def is_container(path: PathLike) -> bool:
    """Whether this is a NumPy or MATLAB file, as opposed to text or raw words."""
    return _format_of(Path(path)) is not None


def read_variables(path: PathLike) -> Variables:
    """Every numeric array by name; fields of structs are named ``struct.field``, cells ``name{1}``.

    The format is told from the content. A .npy file is mapped, not loaded, and its name is "".
    """
    found = _format_of(Path(path))
    if found is None:
        raise ValueError("it is not a .npy, .npz or .mat file")
    with _naming_damage(found.name):
        return found.read(Path(path))


def pick(variables: Variables, name: str | None, fits: Variables, what: str) -> Array:
    """The variable called `name`, or else the only one among those that `fits`."""
    if name is not None and "" not in variables:
        if name not in variables:
            raise ValueError(f"it has no variable {name!r}; it holds {describe(variables)}")
        return variables[name]
    choices = fits or variables
    if len(choices) == 1:
        return next(iter(choices.values()))
    if not fits:
        raise ValueError(f"it has no variable that is {what}; it holds {describe(variables)}")
    raise ValueError(f"it has several variables; choose with --variable from {describe(fits)}")


def describe(variables: Variables) -> str:
    listed = ", ".join(f"{name} {values.shape}".strip() for name, values in variables.items())
    return listed or "no numeric array"


def starts_hdf5(head: bytes) -> bool:
    return b"\x89HDF\r\n\x1a\n" in (head[:8], head[512:520])


def _format_of(path: Path) -> _Format | None:
    if path.exists() and not path.is_file():
        raise ValueError("it is a folder" if path.is_dir() else "it is not a regular file")
    with path.open("rb") as file:
        head = file.read(520)
    if not head:
        raise ValueError("it is empty")
    if head.startswith(b"\x93NUMPY"):
        return _Format(".npy", _read_npy)
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _Format(".npz", _read_npz)
    if starts_hdf5(head):
        return _Format("MATLAB v7.3" if head.startswith(b"MATLAB") else "HDF5", _read_hdf5)
    if head.startswith(b"MATLAB ") or (path.suffix.lower() == ".mat" and b"\0" in head[:4]):
        return _Format("MATLAB", _read_mat)
    if path.suffix.lower() in (".npy", ".npz"):
        raise ValueError("it does not start like a NumPy file; a pickle is never loaded")
    return None


@contextmanager
def _naming_damage(format_name: str) -> Iterator[None]:
    try:
        yield
    except _UnsupportedContent:
        raise
    # The libraries raise a dozen unrelated types of exception on damaged files.
    except Exception as error:
        if re.search("unable to lock|already open", str(error), re.IGNORECASE):
            raise ValueError(
                "it is locked by a program that is writing it; close it there"
            ) from None
        raise ValueError(f"it is a damaged or cut-off {format_name} file: {error}") from error


def _check_total_size(sizes: list[int]) -> None:
    if sum(sizes) > check.MAX_VALUES:
        raise _UnsupportedContent(
            f"it holds {sum(sizes):,} values; the limit is {check.MAX_VALUES:,}"
        )


def _npy_header(file: IO[bytes]) -> tuple[int, np.dtype[Any]]:
    old = np.lib.format.read_magic(file) == (1, 0)
    read = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
    shape, _, dtype = read(file)
    return math.prod(shape), dtype


def _read_npy(path: Path) -> Variables:
    with path.open("rb") as file:
        _, dtype = _npy_header(file)
    if dtype.kind not in "biufc":
        kind = "Python objects, which are never unpickled" if dtype.hasobject else f"dtype {dtype}"
        raise _UnsupportedContent(f"it holds {kind}; save a plain numeric array")
    return {"": np.asarray(np.load(path, mmap_mode="r", allow_pickle=False))}


def _read_npz(path: Path) -> Variables:
    with zipfile.ZipFile(path) as archive:
        headers = {}
        for member in archive.namelist():
            if member.endswith(".npy"):
                with archive.open(member) as file:
                    headers[member] = _npy_header(file)
        if not headers:
            raise _UnsupportedContent(
                "it is a zip archive without NumPy arrays; save a spreadsheet as CSV"
            )
        sizes = {name: size for name, (size, dtype) in headers.items() if dtype.kind in "biufc"}
        if not sizes:
            raise _UnsupportedContent(
                "it holds no numeric array, and Python objects are never unpickled"
            )
        _check_total_size(list(sizes.values()))
        variables = {}
        for member in sizes:
            with archive.open(member) as file:
                variables[member[:-4]] = np.lib.format.read_array(file, allow_pickle=False)
        return variables


def _read_mat(path: Path) -> Variables:
    from scipy.io import loadmat, whosmat

    _check_total_size([math.prod(shape) for _, shape, _ in whosmat(path, appendmat=False)])
    variables: Variables = {}

    def collect(name: str, value: Any) -> None:
        if not isinstance(value, np.ndarray):
            return
        if value.dtype.kind in "biufc":
            variables[name] = value
        elif value.dtype.names and value.size == 1:
            for field in value.dtype.names:
                collect(f"{name}.{field}", value[field].item())
        elif value.dtype.hasobject and not value.dtype.names:
            for index, cell in enumerate(value.ravel(order="F"), start=1):
                collect(f"{name}{{{index}}}", cell)

    for name, value in loadmat(path, appendmat=False).items():
        if not name.startswith("__"):
            collect(name, value)
    return variables


def _parts(dtype: np.dtype[Any]) -> tuple[str, str] | None:
    """The names of the real and the imaginary field, if this is a compound of those two."""
    names = {name.lower(): name for name in dtype.names or () if dtype[name].kind in "iuf"}
    for real, imag in (("real", "imag"), ("r", "i"), ("re", "im"), ("i", "q")):
        if set(names) == {real, imag}:
            return names[real], names[imag]
    return None


def _read_hdf5(path: Path) -> Variables:
    import h5py

    def collect(datasets: dict[str, Any], name: str, item: Any, in_cell: bool = False) -> None:
        if not isinstance(item, h5py.Dataset) or name.startswith("#") or item.shape is None:
            return
        if item.external or item.is_virtual or "MATLAB_empty" in item.attrs:
            return
        if h5py.check_ref_dtype(item.dtype) is h5py.Reference and not in_cell:
            _check_total_size([item.size])
            for index, reference in enumerate(np.ravel(item[()]), start=1):
                if reference:
                    collect(datasets, f"{name}{{{index}}}", item.file[reference], True)
        numeric = item.dtype.kind in "biufc" or _parts(item.dtype) is not None
        if numeric and item.attrs.get("MATLAB_class") not in (b"char", "char"):
            datasets[name.replace("/", ".")] = item

    with h5py.File(path, "r") as file:
        datasets: dict[str, Any] = {}
        file.visititems(partial(collect, datasets))
        _check_total_size([dataset.size for dataset in datasets.values()])
        variables = {}
        for name, dataset in datasets.items():
            values = np.asarray(dataset[()])
            if parts := _parts(values.dtype):
                values = values[parts[0]] + 1j * values[parts[1]]
            # MATLAB writes its axes in reverse.
            variables[name] = values.T if file.userblock_size else values
        return variables
