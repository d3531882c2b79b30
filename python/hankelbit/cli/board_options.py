"""The options that describe a board and its calibration."""

import argparse
import warnings
from dataclasses import replace
from pathlib import Path

from hankelbit import io
from hankelbit._files.variables import naming_file
from hankelbit.cli import options
from hankelbit.io.ti.calibration import COMMAND, from_factors
from hankelbit.radar import BOARDS, Board, Calibration, Radar


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """A command that takes no calibration first sets the parser's default `uncalibrated`."""
    add = parser.add_argument_group("antennas (give --board, or --tx with --rx)").add_argument
    text = f"a file of antenna positions, or one of {', '.join(BOARDS)}"
    add("--board", type=_name_or_file, metavar="NAME|FILE", help=text)
    add("--tx", type=options.integers, metavar="LIST", help="transmitters' grid positions: 0,4")
    add("--rx", type=options.integers, metavar="LIST", help="and the receivers': 0,1,2,3 or 0:4")
    add("--spacing", type=float, help="wavelengths per grid step (default: the board's, or 0.5)")
    add(
        "--tx-offset-m",
        type=options.offset,
        metavar="X[,Z]",
        help="the transmitters' middle from the receivers', to the radar's right and up, with the "
        "board upright (default: as in the board's file, or not known)",
    )
    add("--upside-down", action="store_true", help="the board is mounted the other way up")
    if parser.get_default("uncalibrated"):
        return
    group = parser.add_argument_group("calibration")
    add = group.add_mutually_exclusive_group().add_argument
    add(
        "--calibration",
        metavar="FILE",
        help="from hankelbit calibrate, a .cfg, or the .mat of TI's cascade scripts "
        f"(default: the {COMMAND} line in --config)",
    )
    add("--no-calibration", action="store_true", help="ignore that line in --config")
    text = "use the calibration's phases and delays, but not its amplitudes"
    group.add_argument("--phases-only", action="store_true", help=text)


def _name_or_file(text: str) -> str:
    if text.lower() in BOARDS:
        return text.lower()
    if not Path(text).exists():
        raise argparse.ArgumentTypeError(f"{text!r} is no file, and none of {', '.join(BOARDS)}")
    return text


def board(arguments: argparse.Namespace, config: io.Config) -> Board:
    """The board. The configuration's antennas override a preset, but not --tx and --rx."""
    given = [arguments.board is not None, arguments.tx is not None, arguments.rx is not None]
    if given not in ([True, False, False], [False, True, True]):
        raise ValueError(f"give --board ({', '.join(BOARDS)}, or a file), or --tx with --rx")
    if arguments.board is None:
        chosen = Board(arguments.tx, arguments.rx)
    elif arguments.board in BOARDS:
        chosen = config.board_for(BOARDS[arguments.board])
    elif arguments.spacing is not None:
        raise ValueError(f"--spacing does not apply to a file; put it in {arguments.board}")
    else:
        options.check_outputs([arguments.output], [arguments.board])
        chosen = io.read_board(arguments.board)
    if arguments.spacing is not None:
        chosen = replace(chosen, spacing=arguments.spacing, design_frequency_hz=None)
    if arguments.tx_offset_m is not None:
        chosen = replace(chosen, tx_offset_m=arguments.tx_offset_m)
    return chosen.upside_down() if arguments.upside_down else chosen


def calibration(
    arguments: argparse.Namespace, radar: Radar, config: io.Config
) -> Calibration | None:
    found = None
    if arguments.calibration is not None:
        found = io.read_calibration(arguments.calibration)
        if found is None:
            warnings.warn(f"{arguments.calibration} holds all ones: no calibration", stacklevel=1)
    elif config.channel_factors is not None and not arguments.no_calibration:
        try:
            with naming_file(arguments.config):
                shape = radar.board.channel_signs.shape
                found = from_factors(config.range_bias_m or 0, config.channel_factors, shape)
        except ValueError as error:
            raise ValueError(f"{error}; mend the line, or give --no-calibration") from None
    if arguments.phases_only:
        if found is None:
            raise ValueError(
                f"--phases-only needs --calibration, or a measured {COMMAND} line in --config"
            )
        return found.phases_only()
    if found is None and arguments.board == "cascade" and not vars(arguments).get("table"):
        warnings.warn("without --calibration, a cascade's angles are wrong", stacklevel=1)
    return found
