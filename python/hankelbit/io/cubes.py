"""Raw frames saved as one array in a .npy, .npz, .mat or HDF5 file."""

import math
import warnings
from collections.abc import Callable, Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np

from hankelbit._checks import Array
from hankelbit._files.variables import Variables, pick, read_variables
from hankelbit.io.cell_arrays import WordCellCapture, frame_cells, holds_words
from hankelbit.io.cube_axes import axis_order, holds_real_samples
from hankelbit.io.ti.layout import Layout
from hankelbit.io.ti.words import Coding, complex_samples
from hankelbit.radar.hardware.sensor import Radar
from hankelbit.radar.health.mending import LARGEST_SAMPLE
from hankelbit.radar.real_samples import clear_of_mirror, holds_wrapped_words, single_precision
from hankelbit.radar.streaming import Capture
from hankelbit.radar.transforms import holds_unsigned_words, mean_power, transform

# The image from a complex mixer stays at least 20 dB below its echo. A mirror image above this
# share of the echo's power, which is -13 dB, therefore indicates real samples.
MAX_IMAGE = 0.05


def open_cube(
    path: Path,
    radar: Radar,
    iq_order: str,
    adc_bits: int,
    variable: str | None,
    axes: Sequence[str] | None,
    layout: Callable[[], Layout],
) -> Capture:
    """Opens a file of frames. `layout` is called only if the file holds the DCA1000's raw words."""
    variables = _variables(path.resolve())
    cells = frame_cells(variables, variable, radar.frame_shape)
    if cells and holds_words(variables[cells[0]]):
        return WordCellCapture(path, _variables, cells, layout(), radar.rx_enabled, adc_bits)
    return CubeCapture(
        path, radar, iq_order, adc_bits, cells[0] if cells else variable, axes, cells
    )


class CubeCapture(Capture):
    # If each frame is in a cell of its own, these are the cells' names. All have the first one's
    # form.
    _cells: Sequence[str] = ()
    _real = False

    def __init__(
        self,
        path: Path,
        radar: Radar,
        iq_order: str,
        adc_bits: int,
        variable: str | None,
        axes: Sequence[str] | None,
        cells: Sequence[str] = (),
    ) -> None:
        self._path, self._shape, self._iq_order = path.resolve(), radar.frame_shape, iq_order
        variables = _variables(self._path)
        size = math.prod(self._shape)
        fits = {name: v for name, v in variables.items() if v.size and v.size % size == 0}
        cube = pick(variables, variable, fits, f"made of frames of shape {self._shape}")
        self._name = next(name for name, values in variables.items() if values is cube)
        self._real = holds_real_samples(cube, radar, axes)
        paired = not self._real and not np.iscomplexobj(cube)
        self._order = axis_order(path, cube, self._shape, axes, paired)
        self._has_frames = cube.size > size * (1 + paired)
        self._stored = cube.shape, np.iscomplexobj(cube)
        self._length = cube.shape[self._order[0]] if self._has_frames else 1
        if len(cells) > 1:
            if self._has_frames:
                raise ValueError(f"{variable} holds several frames; choose a cell with --variable")
            self._cells, self._length = cells, len(cells)
        self._coding = None
        first = self._values(cube, 0)
        if self._real:
            if holds_wrapped_words(first[0], adc_bits):
                self._coding = Coding(adc_bits, offset_binary=False)
        elif holds_unsigned_words(first, adc_bits):
            self._coding = Coding.of(first.astype(np.uint16).view(np.int16), adc_bits, path)
        if self._coding is not None and not self._coding.offset_binary:
            warnings.warn(
                f"{path}: its words are signed, but were saved as unsigned; they were wrapped",
                stacklevel=2,
            )
        if paired and axes is None and not self._has_frames and _is_mirrored(radar, self[0]):
            warnings.warn(
                f"{path}: its axis of length 2 was read as I and Q, but the echoes are mirrored as "
                "those of real samples are; if it counts two frames, give --real-samples",
                stacklevel=2,
            )

    def __len__(self) -> int:
        return self._length

    def _read(self, index: int) -> Array:
        name = self._cells[index] if self._cells else self._name
        return self._samples(self._values(_variables(self._path)[name], index))

    def read_alike(self, path: Path) -> Array:
        """The frame in another file, which must be stored in the same form as this file's."""
        variables = read_variables(path)
        # Some data sets put the frame's number into the variable's name as well as the file's.
        alike = {name: v for name, v in variables.items() if v.shape == self._stored[0]}
        name = self._name if self._name in variables or len(alike) > 1 else None
        cube = pick(variables, name, alike, f"of shape {self._stored[0]}")
        if (cube.shape, np.iscomplexobj(cube)) != self._stored:
            raise ValueError(
                f"it holds {cube.dtype} of shape {cube.shape}, but {self._path.name} holds "
                f"{'complex' if self._stored[1] else 'real'} numbers of shape {self._stored[0]}"
            )
        return self._samples(self._values(cube, 0))

    def _values(self, cube: Array, index: int) -> Array:
        """One frame's stored values, with I and Q on a last axis unless the samples are real."""
        cube = cube.transpose(self._order)
        frame = cube[index] if self._has_frames else cube
        if np.iscomplexobj(frame):
            frame = np.stack([frame.real, frame.imag], axis=-1)
        return frame.reshape(self._shape if self._real else (*self._shape, 2))

    def _samples(self, values: Array) -> Array:
        if self._coding is not None:
            if not 0 <= values.min() <= values.max() < 2**16:
                raise ValueError("it does not hold unsigned words, as the first frame does")
            values = self._coding.signed(values.astype(np.uint16).view(np.int16))
        if self._real:
            return single_precision(values).copy()
        return complex_samples(values, self._iq_order)


def _is_mirrored(radar: Radar, frame: Array) -> bool:
    """Whether the strongest echo has a twin at the opposite range and velocity."""
    if not np.abs(frame).max() < LARGEST_SAMPLE:
        return False
    power = mean_power(transform(radar, np.ascontiguousarray(frame), None))
    bins = np.arange(power.shape[1])
    power *= clear_of_mirror(np.minimum(bins, bins.size - bins), bins.size)
    row, column = np.unravel_index(power.argmax(), power.shape)
    return bool(power[-row, -column] > MAX_IMAGE * power.max() > np.median(power))


def _variables(path: Path) -> Variables:
    """The file's variables. Released pickles name this function.

    A .npy file is mapped anew on each call, so that frames already read leave the memory.
    """
    if path.suffix.lower() == ".npy":
        return read_variables(path)
    status = path.stat()
    return _loaded(path, (status.st_ino, status.st_mtime_ns, status.st_size))


@lru_cache(maxsize=1)
def _loaded(path: Path, _version: tuple[int, ...]) -> Variables:
    return read_variables(path)
