"""Captures that are a folder or a list of files, with one frame in each."""

import re
from collections.abc import Iterable
from pathlib import Path

from hankelbit._checks import Array
from hankelbit._files.variables import naming_file
from hankelbit.io.cell_arrays import WordCellCapture
from hankelbit.io.cubes import CubeCapture
from hankelbit.io.ti.frame_count import describe_frame
from hankelbit.io.ti.layout import Layout
from hankelbit.radar.streaming import Capture

# The rest of a folder, such as its README and its configuration, is left alone.
SUFFIXES = (".npy", ".npz", ".mat", ".h5", ".hdf5", ".bin")


def files_in(folder: Path) -> list[Path]:
    files = [
        file
        for file in folder.iterdir()
        if file.suffix.lower() in SUFFIXES and not file.name.startswith(".") and not file.is_dir()
    ]
    if not files:
        raise ValueError(
            f"it holds no frames in {', '.join(SUFFIXES)} files, and no cascade's "
            "master_0000_data.bin; subfolders are not searched"
        )
    return files


def in_natural_order(files: Iterable[Path]) -> list[Path]:
    """Sorts the files so that frame2 comes before frame10. All must have the same suffix."""

    def key(file: Path) -> tuple[list[str | int], str]:
        parts = re.split(r"(\d+)", str(file).lower())
        return [int(part) if k % 2 else part for k, part in enumerate(parts)], str(file)

    # On a disk of another system, macOS leaves a "._" file of metadata beside each file.
    ordered = sorted((file for file in files if not file.name.startswith("._")), key=key)
    if not ordered:
        raise ValueError("the list of files is empty")
    for file in ordered:
        if file.suffix.lower() != ordered[0].suffix.lower():
            raise ValueError(
                f"{ordered[0]} and {file} are of different kinds; name just the frames, "
                "as in folder/frame*.npy"
            )
    return ordered


def check_sizes(files: list[Path], layout: Layout) -> None:
    """Checks that each file of raw words holds one frame, since they are read as one stream."""
    for file in files:
        if (size := file.stat().st_size) != layout.frame_bytes:
            raise ValueError(
                f"{file} has {size} bytes, but each of several files must hold one frame of "
                f"{layout.frame_bytes} ({describe_frame(layout.stored_shape, layout.sample_bytes)})"
                "; give a longer recording by its first file alone"
            )


class FrameFilesCapture(Capture):
    """Each file is read as the first one is, and only when its frame is asked for."""

    def __init__(self, files: list[Path], first: Capture) -> None:
        if isinstance(first, WordCellCapture) or len(first) > 1:
            raise ValueError(
                "each of several files must hold one frame as an array, but it holds "
                f"{'cells of words' if len(first) == 1 else f'{len(first)} frames'}; give it alone"
            )
        assert isinstance(first, CubeCapture)
        self._files, self._first = [file.resolve(strict=True) for file in files], first

    def __len__(self) -> int:
        return len(self._files)

    def _read(self, index: int) -> Array:
        with naming_file(self._files[index]):
            return self._first.read_alike(self._files[index])
