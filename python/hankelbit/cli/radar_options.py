"""The options that describe a radar."""

import argparse
import warnings
from dataclasses import replace
from typing import Any

from hankelbit import io
from hankelbit.cli import board_options, options
from hankelbit.radar import Radar, Waveform

# Flag, field of Waveform, type, the flag's unit in SI, and its help.
CHIRP_FLAGS = (
    ("--start-ghz", "start_frequency_hz", float, 1e9, "the frequency at which the ramp starts"),
    ("--slope-mhz-per-us", "slope_hz_per_s", float, 1e12, "how fast the ramp rises"),
    ("--sample-rate-ksps", "sample_rate_hz", float, 1e3, "thousands of samples a second"),
    ("--samples", "n_samples", int, 1, "samples in a chirp, complex or real"),
    ("--loops", "n_loops", int, 1, "loops in a frame; a loop fires the transmitters in turn"),
    ("--chirp-period-us", "chirp_period_s", float, 1e-6, "idle time plus ramp time"),
    ("--adc-start-us", "adc_start_s", float, 1e-6, "from the ramp's start to the first sample"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    board_options.add_arguments(parser)
    add = parser.add_argument_group(
        "chirps", "Give --config, or else the six flags after it. Flags override the file."
    ).add_argument
    text = "what the capture was recorded with: TI's .cfg, mmwave.json or _LogFile.txt"
    add("--config", metavar="FILE", help=text)
    for flag, field, kind, _, text in CHIRP_FLAGS:
        add(flag, dest=field, type=kind, metavar="N" if kind is int else "X", help=text)
    text = "the transmitter of each chirp in a loop, from 0: 0,2,1 is TX1, TX3, TX2"
    add("--tx-order", type=options.integers, metavar="LIST", help=text)
    text = "the receivers that were recorded, from 0"
    add("--rx-enabled", type=options.integers, metavar="LIST", help=text)
    add(
        "--chirp-phases-deg",
        type=options.coordinates,
        metavar="LIST",
        help="the phase that the transmitter adds to the samples of each chirp in a loop",
    )
    add(
        "--image-band",
        action=argparse.BooleanOptionalAction,
        help="the ADC's format is complex 2x, so the upper half of the ranges is dropped "
        "(default: as in --config, or not)",
    )
    add(
        "--real-samples",
        action=argparse.BooleanOptionalAction,
        help="the samples are real, not I and Q, and reach half the range "
        "(default: as in --config, or as an array's type and shape show)",
    )
    text = "how many frames were recorded, to check a capture's size; 0 accepts any number"
    add("--frames", type=options.count, metavar="N", help=text)


def radar_and_config(arguments: argparse.Namespace) -> tuple[Radar, io.Config]:
    config = _config(arguments)
    board = board_options.board(arguments, config)
    if arguments.board == "cascade" and config.waveform.tx_order is None:
        raise ValueError(
            "give the cascade's firing order, usually --tx-order 11,10,9,8,7,6,5,4,3,2,1,0"
        )
    if board.elevated_tx and config.waveform.tx_order is None:
        raise ValueError("give the firing order, such as --tx-order 0,2,1 or --tx-order 0,2")
    if config.antennas is not None and not config.antennas.agree_with(board):
        warnings.warn(
            f"{arguments.config}: its antGeometry or antPhaseRot differs from the antennas that "
            "were given, and is not used; remove those lines, or give a preset as --board",
            stacklevel=1,
        )
        config = replace(config, antennas=None)
    return Radar(board, config.waveform), config


def _config(arguments: argparse.Namespace) -> io.Config:
    names = ("tx_order", "rx_enabled", "chirp_phases_deg", "image_band", "real_samples")
    given: dict[str, Any] = {name: getattr(arguments, name) for name in names}
    for _, field, _, unit, _ in CHIRP_FLAGS:
        if getattr(arguments, field) is not None:
            given[field] = getattr(arguments, field) * unit
    given = {field: value for field, value in given.items() if value is not None}
    if arguments.config is not None:
        return io.read_config(arguments.config, n_frames=arguments.frames, **given)
    missing = [flag for flag, field, *_ in CHIRP_FLAGS[:-1] if field not in given]
    if missing:
        raise ValueError(f"give --config, or else {', '.join(missing)}")
    return io.Config(Waveform(**given), arguments.frames or None)
