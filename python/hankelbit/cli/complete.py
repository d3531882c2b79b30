"""Fill the holes of a signal that is a sum of damped exponentials."""

import argparse

import numpy as np

import hankelbit as hb
from hankelbit._checks import Array
from hankelbit._files.variables import naming_file
from hankelbit.cli import options, report
from hankelbit.io.signals import SUFFIXES, check_suffix, read_signal, write_signal


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Example: hankelbit complete decay.npy -o filled.npy"
    add = parser.add_argument
    add(
        "file",
        help="the signal, in 1-D or 2-D, with NaN for a hole; .npy, .npz, .mat, HDF5 or text",
    )
    text = "the variable or column that holds the signal, if the file has several"
    add("--variable", metavar="NAME", help=text)
    text = "the number of exponentials; a real cosine has two (default: find it)"
    add("--rank", type=int, metavar="N", help=text)
    add("--outliers", action="store_true", help="also find wrong samples, and leave them out")
    text = f"write the completed signal to this file: {', '.join(SUFFIXES)}"
    add("-o", "--output", metavar="FILE", help=text)
    add("--json", action="store_true", help="print JSON instead of a table")


def run(arguments: argparse.Namespace) -> None:
    options.check_outputs([arguments.output], [arguments.file])
    if arguments.output is not None:
        check_suffix(arguments.output)
    signal = read_signal(arguments.file, arguments.variable)
    with naming_file(arguments.file):
        result = hb.complete(signal, arguments.rank, arguments.outliers)
    if arguments.output is not None:
        write_signal(arguments.output, result.signal)

    # MATLAB saves a vector as a row or a column, whose other axis has no frequency.
    long_axes = np.greater(signal.shape, 1) | (signal.size == 1)
    poles = result.poles.reshape(result.rank, signal.ndim)[:, long_axes]
    columns = {
        "frequency": np.angle(poles) / (2 * np.pi),
        "damping": -np.log(np.abs(poles)),
        "amplitude": np.abs(result.amplitudes)[:, None],
        "phase_deg": np.angle(result.amplitudes, deg=True)[:, None],
    }
    outliers = _plain(np.argwhere(result.outliers)[:, long_axes])
    if arguments.json:
        record = {key: getattr(result, key) for key in ("status", "rank", "residual", "error")}
        record |= {key: _plain(values) for key, values in columns.items()} | {"outliers": outliers}
        print(report.as_json(record))
        return
    print(
        f"{result.status}: rank {result.rank} from {np.count_nonzero(~np.isnan(signal))} of "
        f"{signal.size} samples, residual {result.residual:.2g}, expected error {result.error:.2g}"
    )
    if outliers:
        print(f"outliers, from 0: {', '.join(map(str, outliers))}")
    names = [
        key + (f"_{axis}" if values.shape[1] > 1 else "")
        for key, values in columns.items()
        for axis in range(values.shape[1])
    ]
    print("\n" + "".join(f"{name:>14}" for name in names))
    for row in np.hstack(list(columns.values())):
        print("".join(f"{value:14.6g}" for value in row))
    print("\nFrequencies are in cycles a sample, and dampings in nepers a sample.")


def _plain(rows: Array) -> list[object]:
    return list((rows[:, 0] if rows.shape[1] == 1 else rows).tolist())
