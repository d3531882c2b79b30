"""Opens a recording, whatever its format."""

import os
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path

from hankelbit import _checks as check
from hankelbit._checks import Array, PathLike
from hankelbit._files.variables import is_container, naming_file
from hankelbit.io.cubes import open_cube
from hankelbit.io.frame_files import FrameFilesCapture, check_sizes, files_in, in_natural_order
from hankelbit.io.onebit_frames import OneBitCapture, holds_one_bit_frames
from hankelbit.io.pipes import is_pipe, piped_frames
from hankelbit.io.ti.cascade import CascadeCapture, is_cascade
from hankelbit.io.ti.config import Config
from hankelbit.io.ti.dca1000 import Dca1000Capture, recorded_parts
from hankelbit.io.ti.layout import Layout
from hankelbit.radar.hardware.sensor import Radar
from hankelbit.radar.onebit_frame import OneBitFrame
from hankelbit.radar.streaming import Capture

IQ_ORDERS = ("iq", "qi")
LANES = (1, 2, 4)
# A file cannot be sought much further than this.
MAX_SKIPPED = 2**62


def open_capture(
    path: PathLike | Iterable[PathLike],
    radar: Radar,
    config: Config | None = None,
    *,
    iq_order: str | None = None,
    lanes: int | None = None,
    interleaved: bool | None = None,
    variable: str | None = None,
    axes: Sequence[str] | str | None = None,
    skip_bytes: int = 0,
) -> Capture:
    """Opens a recording as a sequence of frames, each read when it is asked for.

    Parameters
    ----------
    path
        A DCA1000 file; a cascade's folder or one of its files; a cube in .npy, .npz, .mat or
        HDF5; or a file of one-bit frames, which are decoded, and which `raw` gives as bits. Or a
        folder or a list of cubes or .bin files with one frame each, which are put in natural
        order: frame2 before frame10.
    radar
        The board and the chirps that it was recorded with.
    config
        Gives the number of frames to expect and the format of the words.
    iq_order
        ``"iq"`` or ``"qi"``. By default that of `config` for raw words, and ``"iq"`` for a cube.
    lanes
        Of a DCA1000 capture: 2 or 4, or 1 for plain I/Q pairs. By default those of `config`, or
        else of the board.
    interleaved
        Whether its receivers take turns sample by sample. By default as in `config`, or else if
        there are four lanes.
    variable, axes
        Which array is the cube, and the name of each axis: ``frame``, ``loop``, ``tx``, ``rx``,
        ``sample``, ``iq``, ``chirp`` for loop and tx in one, or ``channel`` for tx and rx in one.
        Needed only where the shapes leave a doubt. Real numbers without an ``iq`` axis are real
        samples.
    skip_bytes
        Of a DCA1000 file that starts within a frame: the bytes before the first whole one, not
        counting packet headers.

    Returns
    -------
    Capture
        Its frames are complex64, ``(loops, chirps in a loop, receivers, samples)``, in the
        converter's counts if the file holds raw words. Real samples are float32.

    Raises
    ------
    ValueError
        If the format is not one of these, or the size does not fit `radar` and `config`.

    Warns
    -----
    UserWarning
        If the capture is cut short, starts late, has lost packets, has words that needed
        converting, or fits other settings far better.
    """
    config = _checked(radar, config)
    order = check.one_of("iq_order", iq_order or config.iq_order, IQ_ORDERS)
    layout = partial(word_layout, radar, config, order, lanes, interleaved)
    if isinstance(axes, str):
        axes = axes.replace(",", " ").split()
    skipped, bits = check.integer("skip_bytes", skip_bytes, 0, MAX_SKIPPED), config.adc_bits
    files = _files(path)
    file, several = files[0], len(files) > 1
    with naming_file(file):
        if is_pipe(file):
            raise ValueError("it is a pipe, which only `hankelbit process` and read_pipe take")
        one_bit, cascade = holds_one_bit_frames(file), is_cascade(file)
        cube = not file.is_dir() and is_container(file)
        if skipped and (one_bit or cascade or cube or several):
            raise ValueError("bytes can be skipped only in one DCA1000 recording")
        if several and (one_bit or cascade or file.is_dir()):
            raise ValueError("it is no file of one frame; give it, or a cascade's folder, alone")
        if one_bit:
            if any(option is not None for option in (iq_order, lanes, interleaved, variable, axes)):
                raise ValueError("it holds one-bit frames, whose layout is fixed")
            return OneBitCapture(file, radar)
        if cube:
            first = open_cube(file, radar, iq_order or "iq", bits, variable, axes, layout)
            return FrameFilesCapture(files, first) if several else first
        if variable is not None or axes is not None:
            raise ValueError("it holds raw words, so it has no variable or axes to choose")
        if cascade:
            if interleaved is False:
                raise ValueError("a cascade's receivers are always interleaved")
            return CascadeCapture(file, radar, order, bits, config.n_frames)
        if not several:
            parts = [file, *recorded_parts(file.resolve())[1:]]
            return Dca1000Capture(parts, radar, layout(), bits, config.n_frames, skipped)
    check_sizes(files, layout())
    with naming_file(file):
        return Dca1000Capture(files, radar, layout(), bits, None)


def _files(path: PathLike | Iterable[PathLike]) -> list[Path]:
    """The capture's files, in the order of their frames. A cascade's folder is not expanded."""
    given = [Path(path)] if isinstance(path, (str, os.PathLike)) else [Path(each) for each in path]
    if len(given) != 1:
        return in_natural_order(given)
    if not given[0].is_dir() or is_cascade(given[0]):
        return given
    with naming_file(given[0]):
        return in_natural_order(files_in(given[0]))


def read_pipe(
    path: PathLike,
    radar: Radar,
    config: Config | None = None,
    *,
    iq_order: str | None = None,
    lanes: int | None = None,
    interleaved: bool | None = None,
    skip_bytes: int = 0,
) -> Iterator[Array | OneBitFrame]:
    """A DCA1000's words, or one-bit frames, from a named pipe or ``"-"`` for standard input.

    Each frame is yielded as soon as it is complete, and none is kept in memory.

    Parameters
    ----------
    path
        The pipe. It must carry the words without packet headers.
    radar, config, iq_order, lanes, interleaved, skip_bytes
        As in `open_capture`.

    Yields
    ------
    ndarray or OneBitFrame
        Samples as from `open_capture`, or bits: ``(loops, chirps in a loop, receivers, samples)``.

    Raises
    ------
    ValueError
        While it is read: if it carries another format, no whole frame, or more frames than
        `config` states.

    Warns
    -----
    UserWarning
        If it is cut short, or starts late.
    """
    config = _checked(radar, config)
    order = check.one_of("iq_order", iq_order or config.iq_order, IQ_ORDERS)
    layout = word_layout(radar, config, order, lanes, interleaved)
    skipped = check.integer("skip_bytes", skip_bytes, 0, MAX_SKIPPED)
    return piped_frames(path, radar, layout, config.adc_bits, config.n_frames, skipped)


def _checked(radar: Radar, config: Config | None) -> Config:
    check.instance("radar", radar, Radar)
    config = Config(radar.waveform) if config is None else config
    check.instance("config", config, Config)
    check.integer("adc_bits", config.adc_bits, 2, 16)
    if config.antennas is not None and not config.antennas.agree_with(radar.board):
        raise ValueError(
            "the radar's board contradicts the configuration's antGeometry or antPhaseRot; "
            "use Radar(config.board_for(board), config.waveform)"
        )
    return config


def word_layout(
    radar: Radar, config: Config, iq_order: str, lanes: int | None, interleaved: bool | None
) -> Layout:
    lanes = (config.lanes or radar.board.lanes) if lanes is None else lanes
    if lanes not in LANES:
        raise ValueError(f"a DCA1000 capture has 1, 2 or 4 lanes, got {lanes}")
    if interleaved is None:
        interleaved = lanes == 4 if config.interleaved is None else config.interleaved
    return Layout(radar.frame_shape, lanes, interleaved, iq_order, radar.waveform.real_samples)
