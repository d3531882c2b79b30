"""The flags that say how a built array departs from the ideal one, and the targets' range."""

import argparse

import numpy as np

from hankelbit import _checks as check
from hankelbit import io
from hankelbit._array.base import response_of, transmitters
from hankelbit._array.response import MIN_CARRIER_HZ
from hankelbit._checks import Array
from hankelbit.cli import options
from hankelbit.geometry import AntennaArray

# No radar's carrier or sweep reaches this many GHz, so a larger number was given in Hz or MHz.
_MAX_GHZ = 1000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "the array as it is built",
        "A sample's phase is -2 pi path / wavelength, so conjugate an FMCW beat signal first. "
        "These flags replace the values that saved one-bit data hold.",
    ).add_argument
    text = "the middle of the sweep; a range, a bandwidth and an offset need it"
    add("--carrier-ghz", type=float, metavar="F", help=text)
    text = "the sampled part of the sweep; a snapshot is then one bin of a Hann-windowed range FFT"
    add("--bandwidth-ghz", type=float, metavar="B", help=text)
    text = "the middle of the transmitters from that of the receivers, along the positions' axes"
    add("--tx-offset-m", type=options.offset, metavar="X[,Z]", help=text)
    text = "the standard deviation of each antenna's unknown {}; with --positions, each channel's"
    add("--phase-error-deg", type=float, metavar="X", help=text.format("phase"))
    add("--gain-error-db", type=float, metavar="X", help=text.format("gain"))
    text = "snapshots of one reflector at known angles, with every channel, also under --keep"
    add("--table", metavar="FILE", help=text)
    text = "the range of the bin's middle, or a list with each snapshot's (default: the far field)"
    add("--range-m", type=options.coordinates, metavar="R|LIST", help=text)


def carrier_hz(arguments: argparse.Namespace) -> float | None:
    """The carrier, which --frequency-ghz also states."""
    carrier, frequency = arguments.carrier_ghz, arguments.frequency_ghz
    if None not in (carrier, frequency) and carrier != frequency:
        raise ValueError("--carrier-ghz and --frequency-ghz both give the carrier, but they differ")
    hertz = _in_hertz("--carrier-ghz", carrier)
    if hertz is not None and not hertz >= MIN_CARRIER_HZ:
        raise ValueError(
            f"--carrier-ghz must be at least {MIN_CARRIER_HZ / 1e9:g}, got {carrier:g}"
        )
    return hertz if frequency is None else frequency * 1e9


def need_transmitters(arguments: argparse.Namespace) -> bool:
    """Whether the flags mean something else for a MIMO array than for receivers alone."""
    names = ("bandwidth_ghz", "tx_offset_m", "phase_error_deg", "gain_error_db", "range_m")
    return any(vars(arguments)[name] for name in names)


def applied(arguments: argparse.Namespace, array: AntennaArray) -> AntennaArray:
    """The array with the flags' response in place of its own, member by member."""
    table = None if arguments.table is None else io.read_steering_table(arguments.table, len(array))
    needs = {
        "--bandwidth-ghz": arguments.bandwidth_ghz,
        "--tx-offset-m": np.any(arguments.tx_offset_m),
        "--range-m": arguments.range_m,
        "a table with a range": table and table.range_m,
    }
    need = next((name for name, given in needs.items() if given), None)
    # --frequency-ghz alone only converts lengths, and leaves the array ideal.
    carrier = carrier_hz(arguments) if need or arguments.carrier_ghz is not None else None
    if need and not (carrier or getattr(response_of(array), "carrier_hz", 0)):
        raise ValueError(f"{need} needs the wavelength; give --carrier-ghz")
    if needs["--tx-offset-m"] and transmitters(array) is None:
        raise ValueError("--tx-offset-m needs an array described by its transmitters and receivers")
    given = {
        "carrier_hz": carrier,
        "bandwidth_hz": _in_hertz("--bandwidth-ghz", arguments.bandwidth_ghz),
        "tx_offset_m": arguments.tx_offset_m,
        "phase_error_deg": arguments.phase_error_deg,
        "gain_error_db": arguments.gain_error_db,
        "table": table,
    }
    return array if all(v is None for v in given.values()) else array.with_response(**given)


def ranges(arguments: argparse.Namespace, count: int) -> Array | None:
    """``()`` or ``(count,)``: the range of all snapshots, or of each."""
    if arguments.range_m is None:
        return None
    if len(arguments.range_m) not in (1, count):
        wanted = "one" if count == 1 else f"one, or one for each of the {count} snapshots"
        raise ValueError(f"--range-m has {len(arguments.range_m)} values; give {wanted}")
    return np.array(arguments.range_m, float).squeeze()


def _in_hertz(flag: str, gigahertz: float | None) -> float | None:
    if gigahertz is None:
        return None
    if check.positive(flag, gigahertz, or_zero=True) > _MAX_GHZ:
        raise ValueError(f"{flag} is in GHz, got {gigahertz:g}")
    return gigahertz * 1e9
