"""Raw frames in a MATLAB cell array, one in each cell, as TI's rawDataReader.m exports them."""

import math
import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from hankelbit._checks import Array
from hankelbit._files.variables import Variables
from hankelbit.io.ti.layout import Layout
from hankelbit.radar.streaming import Capture

# TI's script exports the data after the range FFT under this name.
RANGE_SPECTRA = "radarCube.data"


def frame_cells(variables: Variables, variable: str | None, shape: tuple[int, ...]) -> list[str]:
    """The names of the cells that hold the frames, in order; none if the frames are elsewhere."""
    arrays: dict[str, list[str]] = {}
    size, others = math.prod(shape), False
    for name, values in variables.items():
        if match := re.fullmatch(r"(.*)\{\d+\}", name):
            arrays.setdefault(match[1], []).append(name)
        else:
            others |= values.size > 0 and values.size % size == 0
    if variable is None and not others:
        fits = [name for name, cells in arrays.items() if variables[cells[0]].size >= size]
        fits = [name for name in fits if name != RANGE_SPECTRA] or fits
        if len(fits) > 1:
            raise ValueError(f"it has several cell arrays; choose with --variable from {fits}")
        variable = fits[0] if fits else None
    if variable == RANGE_SPECTRA:
        raise ValueError(f"{RANGE_SPECTRA} holds range spectra; export the raw data, adcRawData")
    cells = arrays.get(variable or "", [])
    for number, name in enumerate(cells, start=1):
        first = variables[cells[0]]
        if name != f"{variable}{{{number}}}":
            raise ValueError(f"{variable}{{{number}}} holds no frame")
        if variables[name].shape != first.shape:
            raise ValueError(
                f"{name} has shape {variables[name].shape}, but the first cell {first.shape}"
            )
    return cells


def holds_words(cell: Array) -> bool:
    return not np.iscomplexobj(cell) and cell.size == max(cell.shape, default=0)


class WordCellCapture(Capture):
    """Each cell is a vector with a frame's words, in the order of the DCA1000's file."""

    def __init__(
        self,
        path: Path,
        load: Callable[[Path], Variables],
        cells: list[str],
        layout: Layout,
        receivers: list[int],
        adc_bits: int,
    ) -> None:
        self._path, self._load, self._cells, self._layout = path.resolve(), load, cells, layout
        words, expected = self._words(0), layout.frame_bytes // 2
        if words.size != expected:
            raise ValueError(
                f"it does not fit the configuration: expected {expected} words a frame, "
                f"but {cells[0]} has {words.size}"
            )
        self._lanes, self._coding = layout.survey(words, receivers, adc_bits, path)

    def __len__(self) -> int:
        return len(self._cells)

    def _words(self, index: int) -> Array:
        values = self._load(self._path)[self._cells[index]].ravel()
        fits = not np.iscomplexobj(values) and -(2**15) <= values.min() <= values.max() < 2**16
        if not fits or (values != np.rint(values)).any():
            raise ValueError(f"{self._cells[index]} does not hold 16-bit words")
        return values.astype(np.int32).astype(np.int16)

    def _read(self, index: int) -> Array:
        return self._layout.frame(self._coding.signed(self._words(index)), self._lanes)
