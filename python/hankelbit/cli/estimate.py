"""Find the targets' directions in a file of snapshots."""

import argparse
import math
from collections.abc import Iterable, Iterator
from itertools import repeat

import numpy as np

import hankelbit as hb
from hankelbit import _checks as check
from hankelbit import io
from hankelbit._array.base import response_of, transmitters, with_transmitters
from hankelbit._checks import Array
from hankelbit._files.onebit_file import holds_one_bit_data
from hankelbit.cli import array_options, beams, options, plots, report, response_options
from hankelbit.dither import DITHERS
from hankelbit.geometry import AntennaArray
from hankelbit.io.recordings import read_covariance, snapshot_blocks


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Example: hankelbit estimate x.npy --tx 0,4 --rx 0:4 --plot spectrum.png"
    text = (
        "snapshots, each a complex sample per channel, in .npy, .npz, .mat, HDF5 or text; or "
        "one-bit data from OneBitData.save, which hold their own array"
    )
    parser.add_argument("file", help=text)
    array_options.add_arguments(parser)
    response_options.add_arguments(parser)
    add = parser.add_argument_group("input").add_argument
    text = "the variable or column that holds the snapshots, if the file has several"
    add("--variable", metavar="NAME", help=text)
    text = "the axis that runs over the channels, from 0, if the shape leaves a doubt"
    add("--axis", type=int, metavar="N", help=text)
    add("--keep", type=options.integers, metavar="LIST", help="use only these channels, from 0")
    add = parser.add_argument_group("simulating a one-bit receiver").add_argument
    text = (
        "first compare the samples with random thresholds of this kind, and keep only the signs; "
        "alone, it means hankel, the paper's"
    )
    add("--quantize", nargs="?", const="hankel", choices=DITHERS, help=text)
    text = "thresholds per channel, for uniform and stratified (default: 1)"
    add("--comparisons", type=int, metavar="L", help=text)
    text = (
        "the full width over which the thresholds spread; auto follows the RMS, and is best for "
        "ml with uniform or stratified (default: twice each snapshot's largest I or Q)"
    )
    add("--delta", type=options.width, metavar="WIDTH|auto", help=text)
    text = "random seed of the thresholds (default: 0)"
    add("--seed", type=options.count, default=0, metavar="N", help=text)
    text = (
        "the standard deviation of a complex sample's noise, if known; a scene too crowded to "
        "count then gets the status 'unexplained'"
    )
    estimation = options.add_estimation(parser, elevation=True)
    estimation.add_argument("--noise-std", type=float, metavar="X", help=text)
    text = "also fit echoes by way of a wall, and report only direct ones; needs --tx and --rx"
    estimation.add_argument("--multipath", action="store_true", help=text)
    add = parser.add_argument_group("many snapshots of one scene").add_argument
    text = (
        "give one estimate from all snapshots, which may be signs; a complex .npy file is read "
        "block by block, and may be larger than memory"
    )
    add("--joint", action="store_true", help=text)
    text = (
        "the file holds the covariance of N snapshots, whose [i, j] is the mean of x[i] conj(x[j])"
    )
    add("--covariance", type=options.count, metavar="N", help=text)
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print JSON instead of a table")
    text = "draw one snapshot's spectrum, or a batch's angles, into this image file"
    add("--plot", metavar="FILE", help=text)


def run(arguments: argparse.Namespace) -> None:
    options.check_outputs([arguments.plot], [arguments.file, arguments.array, arguments.table])
    if arguments.plot is not None:
        plots.check_ready(arguments.plot)
    if arguments.quantize is None and (arguments.comparisons, arguments.delta) != (None, None):
        raise ValueError("--comparisons and --delta need --quantize")
    inputs: Iterable[hb.OneBitData | hb.Covariance | Array]
    joint = arguments.joint or arguments.covariance is not None
    if joint:
        covariance = _covariance(arguments)
        array, x, inputs, batch = covariance.array, None, [covariance], ()
    elif holds_one_bit_data(arguments.file):
        bits = _one_bit_data(arguments)
        array, x, inputs, batch = bits.array, None, [bits], bits.packed.shape[:-1]
    else:
        array, x = _snapshots(arguments)
        inputs = [x] if arguments.quantize is None else _quantized(x, array, arguments)
        batch = x.shape[:-1]
    batched, ranges = bool(batch), response_options.ranges(arguments, math.prod(batch))
    # Samples are quantised, and so estimated, one snapshot at a time.
    each = ranges if arguments.quantize and ranges is not None and ranges.ndim else repeat(ranges)
    results = [
        hb.estimate(
            data,
            arguments.targets,
            arguments.method,
            array=array,
            field_of_view_deg=arguments.field_of_view,
            noise_std=arguments.noise_std,
            multipath=arguments.multipath,
            range_m=range_m,
        )
        for data, range_m in zip(inputs, each, strict=False)
    ]
    rows = [row for result in results for row in report.records(result)]
    if not rows:
        raise ValueError(f"{arguments.file} holds no snapshot")
    if arguments.plot is not None:
        _draw(arguments.plot, array, x, None if batched or joint else results[0], rows, ranges)
    if arguments.json:
        columns = {key: [row[key] for row in rows] for key in rows[0]} if batched else rows[0]
        print(report.as_json(columns | {"method": arguments.method, "backend": hb.backend}))
    else:
        numbered = {"all" if joint else str(k): row for k, row in enumerate(rows)}
        print(report.table("snapshot", numbered, isinstance(array, hb.PlanarArray)))


def _described(arguments: argparse.Namespace) -> AntennaArray:
    carrier_hz = response_options.carrier_hz(arguments)
    return array_options.described(
        arguments, carrier_hz, response_options.need_transmitters(arguments)
    )


def _covariance(arguments: argparse.Namespace) -> hb.Covariance:
    if arguments.covariance is None and holds_one_bit_data(arguments.file):
        return hb.Covariance.from_snapshots(_one_bit_data(arguments), progress=True)
    whole = response_options.applied(arguments, _described(arguments))
    array = whole if arguments.keep is None else _kept(whole, arguments.keep)
    kept = slice(None) if arguments.keep is None else arguments.keep
    if arguments.covariance is not None:
        if arguments.quantize is not None or arguments.axis is not None:
            raise ValueError("--quantize and --axis do not apply to a covariance")
        matrix = read_covariance(arguments.file, len(whole), arguments.variable)
        return hb.Covariance(array, matrix[kept][:, kept], arguments.covariance)
    if arguments.quantize is not None:
        raise ValueError("--quantize does not apply with --joint; save the bits from hb.quantize")
    count, blocks = snapshot_blocks(arguments.file, len(whole), arguments.variable, arguments.axis)

    def shown() -> Iterator[Array]:
        from tqdm import tqdm

        with tqdm(total=count, unit="snapshot", unit_scale=True, leave=False, disable=None) as bar:
            for block in blocks:
                yield block[:, kept]
                bar.update(len(block))

    return hb.Covariance.from_snapshots(shown(), array)


def _snapshots(arguments: argparse.Namespace) -> tuple[AntennaArray, Array]:
    array = response_options.applied(arguments, _described(arguments))
    x = io.read_snapshots(
        arguments.file, array.n_channels, variable=arguments.variable, axis=arguments.axis
    )
    if arguments.keep is None:
        return array, x
    return _kept(array, arguments.keep), x[..., arguments.keep]


def _one_bit_data(arguments: argparse.Namespace) -> hb.OneBitData:
    bits = hb.OneBitData.load(arguments.file)
    for name in ("quantize", "variable", "axis"):
        if getattr(arguments, name) is not None:
            raise ValueError(f"--{name} does not apply: {arguments.file} holds one-bit data")
    whole = response_options.applied(arguments, _saved_array(arguments, bits.array))
    if arguments.keep is None and whole is bits.array:
        return bits
    channels = arguments.keep or list(range(len(whole)))
    array, kept = _kept(whole, channels), np.isin(bits.channel, channels)
    renumbered = np.zeros(len(whole), int)
    renumbered[channels] = range(len(array))
    thresholds = None if bits.thresholds is None else bits.thresholds[..., kept]
    return hb.OneBitData(
        array, renumbered[bits.channel[kept]], bits.signs[..., kept], thresholds, bits.delta
    )


def _saved_array(arguments: argparse.Namespace, saved: AntennaArray) -> AntennaArray:
    """The file's array, with the flags' transmitters if it was saved without any."""
    other = _described(arguments) if array_options.are_given(arguments) else None
    if not array_options.agree_with(arguments, other, saved) or (
        other is not None and response_of(other) not in (None, response_of(saved))
    ):
        raise ValueError(f"{arguments.file} holds its own array, which is not the one described")
    if other is None or transmitters(other) is None or transmitters(saved) is not None:
        return saved
    if response_of(saved) is not None:
        raise ValueError(f"{arguments.file} holds the response of receivers alone, without a TX")
    same_grid = saved.on_grid and np.array_equal(saved.offsets, other.offsets)
    if not same_grid and response_options.need_transmitters(arguments):
        raise ValueError(f"the array in {arguments.file} is not on the grid of these transmitters")
    return with_transmitters(saved, transmitters(other)) if same_grid else saved


def _kept(array: AntennaArray, channels: list[int]) -> AntennaArray:
    if len(set(channels)) != len(channels):
        raise ValueError("--keep names a channel twice")
    return array.select(channels)


def _quantized(
    x: Array, array: AntennaArray, arguments: argparse.Namespace
) -> Iterator[hb.OneBitData | Array]:
    """Quantises one snapshot at a time, so that each gets a dither as wide as its own range."""
    if arguments.quantize == "hankel":
        array.require_grid("the Hankel dither", "use --quantize stratified --comparisons L")
    rng = np.random.default_rng(arguments.seed)
    for index, row in enumerate(np.atleast_2d(x)):
        check.finite(f"snapshot {index}", row)
        delta = arguments.delta if row.any() or isinstance(arguments.delta, float) else 1
        yield hb.quantize(
            row, array, arguments.quantize, comparisons=arguments.comparisons, delta=delta, rng=rng
        )


def _draw(
    path: str,
    array: AntennaArray,
    x: Array | None,
    single: hb.Estimate | None,
    rows: list[report.Record],
    range_m: Array | None,
) -> None:
    planar = isinstance(array, hb.PlanarArray)
    figure = plots.new_figure(12 if planar else 8, 4.8 if planar else 4.2)
    if planar:
        left, axes = figure.subplots(1, 2)
        plots.draw_plane(left, array)
    else:
        axes = figure.subplots()
    if single is None:
        plots.draw_batch(axes, rows, planar)
    elif planar:
        plots.draw_directions(axes, array, x, rows[0], range_m=range_m)
    else:
        full = single.completed if array.on_grid else np.zeros(1)
        completed = hb.spectra.fft_spectrum(full, array.spacing) if full.any() else None
        if array.on_grid and response_of(array) is None:
            full = np.zeros(1) if x is None else array.zero_filled(x)
            zero_filled = hb.spectra.fft_spectrum(full, array.spacing) if full.any() else None
            plots.draw_spectra(axes, zero_filled, completed, single.azimuth_deg)
        else:
            beam = None if x is None or not x.any() else beams.along_line(array, x, range_m)
            plots.draw_spectra(axes, beam, completed, single.azimuth_deg, "beamformer, unquantised")
    plots.save(figure, path)
