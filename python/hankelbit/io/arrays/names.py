"""What a header, key or variable says about its numbers: ``tx_z_mm``, ``Position (λ/2)``."""

import re
from typing import Any, NamedTuple

METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "inch": 0.0254, "mil": 2.54e-5}
HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9}
POSITION_UNITS = ("grid", "half-wavelengths", "wavelengths", *METRES)
SIGNS = ("signs", "tx_signs", "rx_signs")

_WAVELENGTH = r"(?:wave[ _-]?lengths?|lambdas?|λ|wl)"
_SPELLINGS = {
    "half-wavelengths": rf"(?:half|(?<=[(\[])0\.5)[ _-]?{_WAVELENGTH}|{_WAVELENGTH}[ _]?/[ _]?2",
    "wavelengths": _WAVELENGTH,
    "grid": "grid(?:[ _](?:steps?|units?))?|steps",
    "mm": "mm|millimet(?:er|re)s?",
    "cm": "cm|centimet(?:er|re)s?",
    "um": "[uµμ]m|microns?|micromet(?:er|re)s?",
    "m": "m|met(?:er|re)s?",
    "inch": r"inch(?:es)?|(?<=[(\[])in(?=[)\]]|$)|(?<=_)in$",
    "mil": "mils?",
    "deg": "deg(?:rees?)?|°",
    "rad": "rad(?:ians?)?",
    "db": "db",
} | {unit: unit for unit in HERTZ}
_LETTER = r"[^\W\d_]"
UNIT = rf"(?<!{_LETTER})(?:{'|'.join(_SPELLINGS.values())})(?!{_LETTER})"

# "y" is the vertical beside "x" and the horizontal beside "z".
_AXES = {
    "x": "x|az|azi|azim|azimuth|col|cols|columns?|horizontal|horiz|hor",
    "y": "y",
    "z": "z|el|ele|elev|elevations?|rows?|vertical|vert|heights?|up",
}
_ROLES = {
    "tx": "tx",
    "rx": "rx",
    "spacing": "spacings?",
    "gains": "gains?",
    "frequency": "frequency|freq|fc|f0|carrier",
}
_POSITION = "positions?|pos|coordinates?|coords?|xz|xy"
_FILLER = "antennas?|ant|elements?|virtual|array|in|of|units?|center|centre"
# These words are understood only next to an axis, since "tx_index" is not a position.
_QUALIFIER = "index|idx|offsets?|locations?|loc"
# These words may stand in brackets without being a unit.
_REMARK = "|0|1|based|index|integer|int|d|linear|complex"


class Name(NamedTuple):
    # The role is "positions", "tx_offset", one of _ROLES or SIGNS, or None if it is unknown.
    role: str | None
    axis: str | None = None
    unit: str | None = None
    remark: str = ""  # what stood in brackets and is not understood

    @property
    def is_coordinate(self) -> bool:
        return self.role in ("positions", "tx", "rx")


def unit_of(text: str) -> str | None:
    # "in" and "0.5 λ" are units only after a bracket, and a bare "in" may be a word of a title.
    text = text if text == "in" else "(" + text.strip("()[] ")
    fitting = (u for u, form in _SPELLINGS.items() if re.fullmatch(rf"\((?:{form})", text, re.I))
    return next(fitting, None)


def parse(key: str) -> Name:
    """The meaning of a key. A struct's field is tried with its parent first: ``board.tx.z``."""
    parts = re.split(r"\.(?!\d)", key)
    name = _parse(" ".join(parts[-2:]))
    return name if name.role else _parse(parts[-1])


def _parse(text: str) -> Name:
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", text.replace("dB", "db").replace("kHz", "khz"))
    text = text.strip().lower()
    if signs := re.fullmatch(r"(?:([tr]x)[ _]?)?signs?", text):
        return Name(f"{signs[1]}_signs" if signs[1] else "signs")
    text = re.sub(r"^([tr]x(?=pos|[xyz](?![a-z]))|[xyz](?=pos))", r"\1_", text)
    unit = None
    if found := re.search(UNIT, text):
        unit = "inch" if found[0] == "in" else unit_of(found[0])
        text = re.sub(r"\bin $", "", text[: found.start()]) + text[found.end() :]
    text, remark = (*re.split(r"[(\[]", text, maxsplit=1), "")[:2]
    words, remarks = re.findall(r"[^\W_]+", text), re.findall(r"[^\W_]+", remark)
    # "Position (z)" names its axis in the brackets.
    words += [word for word in remarks if _meanings(_AXES, [word])]
    remark = " ".join(
        w for w in remarks if w not in words and not re.fullmatch(f"{_REMARK}|{_FILLER}", w)
    )
    if "".join(words) == "txoffset":
        return Name("tx_offset", None, unit, remark)
    axes, roles = _meanings(_AXES, words), _meanings(_ROLES, words)
    axis = axes[0] if axes else None
    known = "|".join([*_AXES.values(), *_ROLES.values(), _POSITION, _FILLER])
    known += f"|{_QUALIFIER}" if axes else ""
    if len(axes) > 1 or len(roles) > 1 or not all(re.fullmatch(known, word) for word in words):
        return Name(None, axis, unit)
    positional = any(re.fullmatch(_POSITION, word) for word in words)
    # "tx_antennas" may be the number of antennas, and "antenna_gain" their directivity.
    if len(words) > 1 and roles in (["tx"], ["rx"], ["gains"]) and not (positional or axis):
        return Name(None, axis, unit)
    if roles:
        return Name(roles[0], axis, unit, remark)
    if positional:
        return Name("positions", axis, unit, remark)
    # "elevation_deg" is more likely to describe a target than an antenna.
    placed = axis is not None and unit in (None, *POSITION_UNITS)
    return Name("positions" if placed else None, axis, unit, remark)


def _meanings(table: dict[str, str], words: list[str]) -> list[str]:
    return [key for key, form in table.items() if any(re.fullmatch(form, w) for w in words)]


def name_with_unit(key: str, unit: str) -> str:
    """The key with this unit appended. It is an error if the key states another unit."""
    stated = parse(key).unit
    if stated not in (None, unit_of(unit)):
        raise ValueError(f"{key} has a second unit, {unit}")
    return key if stated else f"{key} ({unit})"


def joined_units(units: list[Any]) -> str | None:
    """The distinct units joined by "and", which a later check refuses if there are several."""
    return (
        " and ".join(sorted({unit_of(str(unit)) or repr(unit) for unit in units if unit})) or None
    )


def move_unit_to_name(key: str, values: str) -> tuple[str, str]:
    """Moves the unit of ``77 GHz`` into the name."""
    found = re.search(rf"[ ,;\t]?[(\[]?({UNIT})[)\]]?$", values, re.IGNORECASE)
    if found is None:
        return key, values
    return name_with_unit(key, found[1]), values[: found.start()]
