"""Reads the `unit` strings of a .npz, .mat or HDF5 file, which `read_variables` skips."""

import re
import zipfile
from typing import Any

import numpy as np

from hankelbit._checks import PathLike
from hankelbit._files.variables import starts_hdf5

UNIT_KEY = re.compile(r"(?:(?:positions?|pos|length)[ _]?)?units?", re.IGNORECASE)


def unit_strings(path: PathLike) -> list[str]:
    """The file's unit strings. Call `read_variables` first, which reports a damaged file."""
    with open(path, "rb") as file:
        head = file.read(520)
    if head.startswith(b"\x93NUMPY"):
        return []
    if head.startswith(b"PK"):
        found = _in_npz(path)
    elif starts_hdf5(head):
        found = _in_hdf5(path)
    else:
        from scipy.io import loadmat

        found = _in_struct(loadmat(path, appendmat=False, simplify_cells=True))
    return _strings(found)


def dataset_units(path: PathLike) -> dict[str, str]:
    """The unit attribute of each HDF5 dataset, under the name that `read_variables` gives it."""
    with open(path, "rb") as raw:
        if not starts_hdf5(raw.read(520)):
            return {}
    import h5py

    units = {}

    def collect(name: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset):
            units[name.replace("/", ".")] = " ".join(_strings(_attributes(item)))

    with h5py.File(path, "r") as file:
        file.visititems(collect)
    return units


def _attributes(item: Any) -> list[Any]:
    return [item.attrs[key] for key in item.attrs if UNIT_KEY.fullmatch(key)]


def _strings(found: list[Any]) -> list[str]:
    values = (value for values in found for value in np.ravel(values).tolist())
    return [
        (v.decode(errors="replace") if isinstance(v, bytes) else str(v)).strip() for v in values
    ]


def _in_npz(path: PathLike) -> list[Any]:
    with np.load(path, allow_pickle=False) as archive:
        try:
            return [archive[key] for key in archive.files if UNIT_KEY.fullmatch(key)]
        except (ValueError, zipfile.BadZipFile) as error:
            raise ValueError(f"its unit cannot be read; save it as a string ({error})") from None


def _in_struct(fields: dict[str, Any]) -> list[Any]:
    found = [value for key, value in fields.items() if UNIT_KEY.fullmatch(key)]
    return found + [
        v for inner in fields.values() if type(inner) is dict for v in _in_struct(inner)
    ]


def _in_hdf5(path: PathLike) -> list[Any]:
    import h5py

    found = []

    def collect(name: str, item: Any) -> None:
        if isinstance(item, h5py.Group):
            found.extend(_attributes(item))
        if not isinstance(item, h5py.Dataset) or not UNIT_KEY.fullmatch(name.rpartition("/")[2]):
            return
        if item.external or item.is_virtual or "MATLAB_empty" in item.attrs:
            return
        is_char = item.attrs.get("MATLAB_class") in (b"char", "char")
        found.append("".join(map(chr, item[()].ravel())) if is_char else item[()])

    with h5py.File(path, "r") as file:
        collect("", file)
        file.visititems(collect)
    return found
