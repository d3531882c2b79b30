"""Finds the named numbers among the keys of an array's JSON file."""

import difflib
import re
from typing import Any

from hankelbit import _checks as check
from hankelbit._files.variables import Variables
from hankelbit.io.arrays.assembly import Antennas, Builder, Reading
from hankelbit.io.arrays.names import (
    joined_units,
    move_unit_to_name,
    parse,
)
from hankelbit.io.arrays.unit_strings import UNIT_KEY
from hankelbit.io.text.cells import Dialect, number


def from_json(members: dict[str, Any], build: Builder[Antennas]) -> Reading[Antennas]:
    if len(members) == 1:
        ((key, inner),) = members.items()
        if isinstance(inner, dict) and not parse(key).unit:
            members = inner
    variables: Variables = {}
    units = []
    for key, value in _flattened(members).items():
        name, label = parse(key), key.rpartition(".")[2].lower()
        if UNIT_KEY.fullmatch(label):
            units.append(value)
            continue
        # Unknown keys are allowed. A misspelt "spacing" or "gains" is not, since the default would
        # silently take its place.
        meant = difflib.get_close_matches(key.lower(), ("spacing", "gains"), 1, 0.7)
        if (meant or "spacing" in key.lower()) and name.role is None:
            raise ValueError(
                f"the key {key!r} is not known; use 'spacing', in wavelengths, or 'gains'"
            )
        if isinstance(value, str):
            key, value = move_unit_to_name(key, value)
        try:
            variables[key] = check.numeric(key, _numbers(value))
        except (ValueError, TypeError):
            if name.role not in (None, "frequency") and (isinstance(value, list) or not name.axis):
                raise
    if not any(parse(key).role for key in variables):
        raise ValueError(f"expected 'positions', or 'tx' and 'rx'; its keys are {list(members)}")
    return build(variables, joined_units(units))


def _flattened(members: dict[str, Any]) -> dict[str, Any]:
    """``"tx": {"x": […]}`` and ``"tx": [{"x": 0}, …]`` both give ``tx.x``."""
    flat: dict[str, Any] = {}
    for key, value in members.items():
        listed = isinstance(value, list) and value and all(isinstance(v, dict) for v in value)
        if listed and (parse(key).role or re.fullmatch("antennas|elements|channels", key, re.I)):
            fields = dict.fromkeys(field for entry in value for field in entry)
            flat |= {f"{key}.{f}": [entry.get(f) for entry in value] for f in fields}
        elif isinstance(value, dict) and parse(key).role:
            flat |= {f"{key}.{field}": inner for field, inner in value.items()}
        else:
            flat[key] = value
    return flat


def _numbers(value: Any, depth: int = 2) -> Any:
    """The value, with each string that spells a number replaced by that number."""
    if isinstance(value, list) and depth:
        return [_numbers(inner, depth - 1) for inner in value]
    parsed = number(value.strip(), Dialect(",", ".")) if isinstance(value, str) else None
    return value if parsed is None else parsed
