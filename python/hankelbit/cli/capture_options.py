"""The options that name a capture and say how to read it, with those of its radar."""

import argparse
from collections.abc import Iterable

from hankelbit import io
from hankelbit._checks import Array
from hankelbit.cli import options, radar_options
from hankelbit.io.captures import IQ_ORDERS, LANES
from hankelbit.io.pipes import is_pipe
from hankelbit.radar import OneBitFrame, Radar


def add_arguments(
    parser: argparse.ArgumentParser, *, pipes: bool = False, snapshots: bool = False
) -> None:
    kinds = "a DCA1000 .bin, a cascade's folder, an array in .npy, .npz, .mat or HDF5, one-bit "
    kinds += "frames, or a folder or several files with one frame each"
    kinds += "; or a pipe, - for standard input" * pipes + "; or a file of snapshots" * snapshots
    parser.add_argument("capture", nargs="+", help=kinds)
    radar_options.add_arguments(parser)
    add = add_word_order(parser).add_argument
    text = "drop the bytes before the first whole frame of a DCA1000 capture that starts late"
    add("--skip-bytes", type=options.count, default=0, metavar="N", help=text)
    add("--variable", metavar="NAME", help="which array in a .npz, .mat or HDF5 holds the samples")
    text = "the stored frames' axes, where their lengths leave a doubt: sample,loop,rx,tx"
    add("--axes", metavar="LIST", help=text)


def add_word_order(parser: argparse.ArgumentParser) -> argparse._ArgumentGroup:
    group = parser.add_argument_group("layout of the capture")
    add = group.add_argument
    text = "whether I or Q is stored first (default: as in --config, or iq)"
    add("--iq-order", choices=IQ_ORDERS, help=text)
    add(
        "--lanes",
        type=int,
        choices=LANES,
        help="the LVDS lanes that a DCA1000 recorded; 1 for plain I/Q pairs "
        "(default: as in --config, or the board's)",
    )
    add(
        "--interleaved",
        action=argparse.BooleanOptionalAction,
        help="the receivers take turns sample by sample, not chirp by chirp "
        "(default: as in --config, or only with 4 lanes)",
    )
    return group


def open_frames(
    arguments: argparse.Namespace, radar: Radar, config: io.Config
) -> Iterable[Array | OneBitFrame]:
    """Opens a file or a pipe, for a command that reads each frame only once."""
    if len(arguments.capture) > 1 or not is_pipe(arguments.capture[0]):
        return open_capture(arguments, radar, config)
    if arguments.variable is not None or arguments.axes is not None:
        raise ValueError("a pipe carries raw words, so it has no variable or axes to choose")
    return io.read_pipe(
        arguments.capture[0],
        radar,
        config,
        iq_order=arguments.iq_order,
        lanes=arguments.lanes,
        interleaved=arguments.interleaved,
        skip_bytes=arguments.skip_bytes,
    )


def open_capture(arguments: argparse.Namespace, radar: Radar, config: io.Config) -> io.Capture:
    """`radar` and `config` are those of `radar_options.radar_and_config`."""
    return io.open_capture(
        arguments.capture,
        radar,
        config,
        iq_order=arguments.iq_order,
        lanes=arguments.lanes,
        interleaved=arguments.interleaved,
        variable=arguments.variable,
        axes=arguments.axes,
        skip_bytes=arguments.skip_bytes,
    )
