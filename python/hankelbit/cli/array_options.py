"""The flags that describe an antenna array."""

import argparse

import numpy as np

from hankelbit.cli import options
from hankelbit.geometry import PAPER_RX, PAPER_TX, AntennaArray
from hankelbit.io.arrays.assembly import Overrides, assemble
from hankelbit.io.arrays.names import POSITION_UNITS
from hankelbit.io.arrays.reading import read_with

LISTS = ("positions", "tx", "rx", "positions_z", "tx_z", "rx_z")


def add_arguments(parser: argparse.ArgumentParser, *, planes: bool = True) -> None:
    """Adds the flags that describe an array.

    Without `planes`, the flags for heights are hidden from the help. They are still parsed, so that
    the command can explain why it refuses a planar array.
    """
    add = parser.add_argument_group(
        "array",
        "Give --positions, or --tx with --rx, or --array. A LIST is written 0,1,4,6, and 0:86 "
        "stands for 0 to 85. Positions count grid steps, unless --unit says otherwise.",
    ).add_argument

    def add_list(flag: str, text: str) -> None:
        shown = text if planes or not flag.endswith("-z") else argparse.SUPPRESS
        add(flag, type=options.coordinates, metavar="LIST", help=shown)

    add_list("--positions", "the horizontal position of each channel")
    add_list("--tx", "the positions of a MIMO radar's transmitters")
    add_list("--rx", "those of its receivers; the channels run through all of them for each TX")
    add("--array", metavar="FILE", help="a file that lists the antennas, or the word 'paper'")
    add_list("--positions-z", "for a plane: the vertical position of each channel")
    add_list("--tx-z", "for a plane: that of each transmitter (default: 0)")
    add_list("--rx-z", "for a plane: that of each receiver (default: 0)")
    text = f"wavelengths per grid step{', or horizontal and vertical' * planes} (default: 0.5)"
    add("--spacing", type=options.spacing, metavar="STEP" + "[,STEP]" * planes, help=text)
    text = f"the positions' unit: {', '.join(POSITION_UNITS)} (default: the file's, or grid)"
    add("--unit", choices=POSITION_UNITS, metavar="UNIT", help=text)
    text = "the carrier frequency, which turns lengths into wavelengths"
    add("--frequency-ghz", type=float, metavar="F", help=text)


def described(
    arguments: argparse.Namespace, carrier_hz: float | None = None, needs_transmitters: bool = False
) -> AntennaArray:
    """The array that the flags describe. The other two arguments are those of `Overrides`."""
    given = [arguments.positions, arguments.tx or arguments.rx, arguments.array]
    if given.count(None) != 2 or (arguments.tx is None) != (arguments.rx is None):
        raise ValueError("describe the array by one of --positions, --tx with --rx, or --array")
    lists = {name: np.array(vars(arguments)[name]) for name in LISTS if vars(arguments)[name]}
    for name in ("positions", "tx", "rx"):
        if f"{name}_z" in lists and len(lists[f"{name}_z"]) != len(lists.get(name, ())):
            raise ValueError(f"--{name}-z needs one height for each value of --{name}")
    frequency_hz = None if arguments.frequency_ghz is None else arguments.frequency_ghz * 1e9
    overrides = Overrides(
        arguments.spacing, arguments.unit, frequency_hz, carrier_hz, needs_transmitters
    )
    if arguments.array == "paper":
        lists = {"tx (grid)": np.array(PAPER_TX), "rx (grid)": np.array(PAPER_RX)}
    elif arguments.array is not None:
        return read_with(arguments.array, overrides)
    try:
        return assemble(lists, overrides).array
    except ValueError as error:
        raise ValueError(f"the array: {error}") from None


def are_given(arguments: argparse.Namespace) -> bool:
    return any(vars(arguments)[name] for name in (*LISTS, "array", "unit", "frequency_ghz"))


def agree_with(
    arguments: argparse.Namespace, other: AntennaArray | None, array: AntennaArray
) -> bool:
    """Whether the flags, and any `other` array that they describe, fit the data's own array."""
    if arguments.spacing is not None and (np.array(arguments.spacing) != array.spacing).any():
        return False
    if other is None:
        return True
    if array.on_grid and other.on_grid and np.array_equal(array.offsets, other.offsets):
        # Positions in grid steps say nothing about the spacing. Positions given as lengths do, so
        # then the spacing must agree too.
        in_steps = arguments.unit in (None, "grid") and arguments.frequency_ghz is None
        return in_steps or np.allclose(array.spacing, other.spacing)
    ours, theirs = (a.wavelengths - a.wavelengths[0] for a in (array, other))
    return ours.shape == theirs.shape and np.allclose(ours, theirs, atol=1e-4)
