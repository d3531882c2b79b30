"""Reads a calibration in any format, and writes our own. docs/calibration.md describes them."""

import json
from typing import Any

import numpy as np

from hankelbit import _checks as check
from hankelbit._checks import PathLike
from hankelbit._files.atomic import atomic_write
from hankelbit._files.variables import is_container, naming_file
from hankelbit.io.text.decoding import opening, parse_json, read_text
from hankelbit.io.ti.calibration import COMMAND, from_cfg, read_cascade_calibration
from hankelbit.radar.hardware.calibration import Calibration

VERSION_KEY = "hankelbit_calibration_version"
ARRAYS = ("gains_real", "gains_imag", "delays_s")
# The further members of each version of the format.
OPTIONS: dict[float, tuple[str, ...]] = {1: ("range_bias_m", "measured", "band_hz", "holds_signs")}
OPTIONS[2] = (*OPTIONS[1], "tx_offset_m", "reflector_range_m")


def read_calibration(path: PathLike) -> Calibration | None:
    """From a file of `write_calibration`, a .cfg, or the .mat of TI's cascade scripts.

    Parameters
    ----------
    path
        Its content tells the format. Of a .cfg, the line ``compRangeBiasAndRxChanPhase`` is taken.

    Returns
    -------
    Calibration or None
        With complex gains of shape ``(transmitters, receivers)``. None only where that line holds
        all ones and no bias, which is TI's way to say "not calibrated".

    Raises
    ------
    ValueError
        If the file holds no calibration, or one of a later release.
    """
    with naming_file(path):
        if not is_container(path):
            text = read_text(path)
            if opening(text) == "{":
                return _from_json(parse_json(text))
            if COMMAND.lower() not in text.lower():
                raise ValueError(
                    f"it is no calibration: expected the file of `hankelbit calibrate`, "
                    f"a .cfg with a {COMMAND} line, or TI's cascade .mat"
                )
            return from_cfg(text)
    return read_cascade_calibration(path)


def write_calibration(path: PathLike, calibration: Calibration) -> None:
    """Saves a calibration as JSON, whole or not at all.

    Parameters
    ----------
    path
        The file to write, which `read_calibration` and ``--calibration`` take.
    calibration
        Such as `hankelbit.radar.calibrate` returns.
    """
    check.instance("calibration", calibration, Calibration)
    arrays = calibration.gains.real, calibration.gains.imag, calibration.delays_s
    # Earlier releases read only version 1, so that is written wherever it holds everything.
    plain = calibration.tx_offset_m is None and calibration.reflector_range_m is None
    version = 1 if plain else 2
    members = {VERSION_KEY: version} | dict(zip(ARRAYS, arrays, strict=True))
    members |= {name: getattr(calibration, name) for name in OPTIONS[version]}
    lines = (f'  "{key}": {json.dumps(np.asarray(v).tolist())}' for key, v in members.items())
    with atomic_write(path) as file:
        file.write(("{\n" + ",\n".join(lines) + "\n}\n").encode())


def _from_json(members: dict[str, Any]) -> Calibration:
    if VERSION_KEY not in members:
        raise ValueError(f"it was not written by `hankelbit calibrate`: it lacks {VERSION_KEY!r}")
    options = OPTIONS.get(check.number(VERSION_KEY, members[VERSION_KEY]))
    if options is None:
        raise ValueError(
            f"its format version is {members[VERSION_KEY]}, but this release reads only "
            f"1 to {max(OPTIONS)}; upgrade hankelbit"
        )
    for name in (*ARRAYS, *options):
        if name not in members:
            raise ValueError(f"it lacks {name!r}")
    real, imag, delays_s = (check.real_array(name, members[name], [2]) for name in ARRAYS)
    if real.shape != imag.shape:
        raise ValueError(f"gains_real has shape {real.shape}, but gains_imag has {imag.shape}")
    return Calibration(real + 1j * imag, delays_s, **{name: members[name] for name in options})
