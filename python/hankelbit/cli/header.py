"""Write the C header that describes a radar to the embedded chain."""

import argparse
import re
import sys
import textwrap
from typing import Any

import numpy as np

from hankelbit import _checks as check
from hankelbit._backend import core
from hankelbit._files.atomic import atomic_write
from hankelbit.cli import board_options, capture_options, chain_options, options, radar_options
from hankelbit.io.captures import word_layout
from hankelbit.radar import Processor
from hankelbit.radar.core_setup import setup_fields
from hankelbit.steering_table import SteeringTable, table_fields

PREAMBLE = (
    "/* Written by `hankelbit header`, for C99. hankelbit.h describes the fields. */",
    "/* clang-format off */",
    "#include <hankelbit/hankelbit.h>\n",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s --config FILE --board NAME [--calibration FILE] [-o FILE] [options]"
    radar_options.add_arguments(parser)
    chain_options.add_table(parser)
    capture_options.add_word_order(parser)
    add = parser.add_argument_group(
        "memory", "Past these, a frame keeps its strongest."
    ).add_argument
    text = "range-Doppler cells in a frame (default: 256)"
    add("--max-cells", type=int, default=256, metavar="N", help=text)
    add("--max-points", type=int, metavar="N", help="points in a frame (default: twice the cells)")
    add = parser.add_argument_group("output").add_argument
    add("--name", default="radar", help="the name of the C variable (default: radar)")
    add("-o", "--output", metavar="FILE", help="the header (default: standard output)")


def run(arguments: argparse.Namespace) -> None:
    inputs = [arguments.config, arguments.calibration, arguments.table]
    options.check_outputs([arguments.output], inputs)
    if not re.fullmatch(r"[A-Za-z]\w{0,30}", arguments.name, re.ASCII):
        raise ValueError(
            f"--name must be a C identifier of up to 31 characters, got {arguments.name!r}"
        )
    radar, config = radar_options.radar_and_config(arguments)
    calibration = board_options.calibration(arguments, radar, config)
    table = chain_options.table(arguments, radar)
    # This raises now if the embedded chain would refuse the radar.
    Processor(radar, calibration=calibration, table=table)
    _, chirps, receivers, _ = radar.frame_shape
    cells = check.integer(
        "--max-cells",
        arguments.max_cells,
        1,
        min(2**16, core.MAX_CELL_VALUES // (chirps * receivers)),
    )
    points = 2 * cells if arguments.max_points is None else arguments.max_points
    # The fields follow the order of the struct, as C++ requires of designated initialisers.
    fields: dict[str, Any] = {"loops": 0, "chirps": chirps, "receivers": receivers}
    for field, value in setup_fields(radar, calibration).items():
        if not field.startswith("max_") and field != "tx_offset_m":
            fields[field] = value
        if field == "angle_channels":
            fields["n_angle_channels"] = len(value)
    order, lanes = arguments.iq_order or config.iq_order, None
    # A DCA1000 takes no more than four receivers; the words of larger boards are plain pairs.
    if receivers <= 4 or arguments.lanes is not None:
        layout = word_layout(radar, config, order, arguments.lanes, arguments.interleaved)
        fields |= {"lanes": layout.lanes, "interleaved": layout.interleaved}
        lanes = None if layout.stored_shape == layout.shape else np.array(radar.rx_enabled)
    fields |= {
        "q_first": order == "qi",
        "adc_bits": config.adc_bits,
        "receiver_lanes": lanes,
        "max_cells": cells,
        "max_points": check.integer("--max-points", points, 1, 2**20),
    }
    lines = [*PREAMBLE, *_struct("hankelbit_radar", arguments.name, fields)]
    if response := _response(arguments.name, radar.board.tx_offset_m, table):
        lines += response
        print(
            f"pass {arguments.name}_response to hankelbit_processor_create_with_response; "
            "hankelbit_processor_create does not see the offset or the table",
            file=sys.stderr,
        )
    text = "\n".join(lines)
    if arguments.output is None:
        sys.stdout.write(text)
        return
    with atomic_write(arguments.output) as file:
        file.write(text.encode())


def _response(
    name: str, offset: tuple[float, float] | None, table: SteeringTable | None
) -> list[str]:
    """The lines of a hankelbit_radar_response, or none if it would be empty."""
    if offset is None and table is None:
        return []
    lines = [
        f"/* Pass {name}_response to hankelbit_processor_create_with_response. */",
        f"#define {name}_response {name}_response\n",
    ]
    if table is not None:
        given = {key.removeprefix("table_"): value for key, value in table_fields(table).items()}
        # Each row's scale is free, and a peak of 1 keeps it within a float's range.
        given["samples"] = (table.samples / np.abs(table.samples).max(axis=1)[:, None]).ravel()
        sizes = {
            "azimuths": len(given["azimuth_deg"]),
            "elevations": None if table.elevation_deg is None else len(given["elevation_deg"]),
        }
        lines += _struct("hankelbit_table", f"{name}_table", sizes | given, single=True)
    fields = {"tx_offset_m": offset, "table": None if table is None else f"&{name}_table"}
    return lines + _struct("hankelbit_radar_response", f"{name}_response", fields)


def _struct(kind: str, name: str, fields: dict[str, Any], single: bool = False) -> list[str]:
    """The lines that define a struct and its arrays, which hold floats if `single`."""

    def literal(number: float) -> str:
        return f"{np.float32(number)!s}f" if single and isinstance(number, float) else repr(number)

    arrays, members = [], []
    for field, value in fields.items():
        if value is None:
            continue
        if isinstance(value, str):
            members.append(f"    .{field} = {value},")
            continue
        values = np.asarray(value) + 0  # bool to int, and -0.0 to 0.0
        if values.ndim == 0:
            members.append(f"    .{field} = {literal(values.item())},")
            continue
        entry = "int" if values.dtype.kind == "i" else "float" if single else "double"
        numbers = (values.view(float) if values.dtype.kind == "c" else values).tolist()
        listed = textwrap.indent(
            textwrap.fill(", ".join(map(literal, numbers)), 96, break_on_hyphens=False), "    "
        )
        arrays.append(f"static const {entry} {name}_{field}[] = {{\n{listed}}};")
        members.append(f"    .{field} = {name}_{field},")
    return [*arrays, f"\nstatic const {kind} {name} = {{", *members, "};\n"]
