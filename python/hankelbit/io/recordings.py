"""Reads many snapshots of one scene, or their covariance."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from hankelbit._checks import Array, PathLike
from hankelbit._files.variables import naming_file
from hankelbit.covariance import BLOCK_VALUES
from hankelbit.io.snapshots import read_snapshots


def snapshot_blocks(
    path: PathLike, n_channels: int, variable: str | None, axis: int | None
) -> tuple[int, Iterator[Array]]:
    """The number of snapshots, and an iterator over batches of them.

    Only a complex matrix in a .npy file is read in blocks. Any other file is read whole.
    """
    shape: tuple[int, ...] = ()
    # Errors are ignored here, because `read_snapshots` below reports them with their cause.
    with suppress(OSError, ValueError, EOFError):
        mapped = np.lib.format.open_memmap(path, "r")
        shape = mapped.shape if mapped.ndim == 2 and mapped.dtype.kind == "c" else ()
    axes = [k for k, n in enumerate(shape) if n == n_channels and axis in (None, k, k - 2)]
    if len(axes) != 1 or variable is not None:
        whole = np.atleast_2d(read_snapshots(path, n_channels, variable=variable, axis=axis))
        return len(whole), iter([whole])
    count, step = shape[1 - axes[0]], BLOCK_VALUES // n_channels

    def block(first: int) -> Array:
        # The file is mapped anew for each block, or else the pages already read would stay in
        # memory.
        rows = np.moveaxis(np.lib.format.open_memmap(path, "r"), axes[0], 1)
        return np.array(rows[first : first + step])

    return count, map(block, range(0, count, step))


def read_covariance(path: PathLike, n_channels: int, variable: str | None) -> Array:
    matrix = read_snapshots(path, n_channels, variable=variable, axis=1)
    with naming_file(path):
        if matrix.shape != (n_channels, n_channels):
            raise ValueError(f"it has shape {matrix.shape}, but a covariance is square")
    return matrix
