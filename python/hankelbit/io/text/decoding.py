"""Text and JSON as editors and spreadsheets save them."""

import codecs
import json
import re
import unicodedata
from pathlib import Path
from typing import Any

from hankelbit._checks import PathLike

MAX_TEXT_BYTES = 2**24

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PLAIN = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\u201c": '"', "\u201d": '"', "\ufeff": "", "\u200b": ""}
)


def read_text(path: PathLike) -> str:
    """The file's text, with Unix line ends, and with plain spaces, quotes and minus signs."""
    with Path(path).open("rb") as file:
        data = file.read(MAX_TEXT_BYTES + 1)
    if len(data) > MAX_TEXT_BYTES:
        raise ValueError(f"it is larger than the limit for text, {MAX_TEXT_BYTES:,} bytes")
    text = _decode(data).rstrip("\0\x1a")
    if re.search(r"[\x00-\x08\x0e-\x1a\x1c-\x1f]", text):
        raise ValueError("it is neither text nor a .npy, .npz or .mat file")
    if not text.isascii():
        # Only spaces and full-width forms are normalised, since turning 10² into 102 would change a
        # number.
        text = re.sub(
            "[\xa0\u2000-\u200a\u202f\u3000\uff01-\uff5e]",
            lambda match: unicodedata.normalize("NFKC", match[0]),
            text.translate(_PLAIN),
        )
    if not text.strip():
        raise ValueError("it is empty")
    text = re.sub(r"\r+\n|\r", "\n", text)
    # Code fences are left over when a table is pasted from Markdown.
    return re.sub(r"(?m)^```\w*$", "", text)


def _decode(data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    head = data[:256]
    if encoding is None and len(head) > 1:
        zeros = head[0::2].count(0), head[1::2].count(0)
        if max(zeros) > len(head) / 4 and min(zeros) <= len(head) / 32:
            encoding = "utf-16-be" if zeros[0] > zeros[1] else "utf-16-le"
    try:
        return data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding is not None:
            raise ValueError(f"it is damaged or cut-off {encoding.upper()} text") from None
        # Numbers are the same in every legacy code page, and only numbers are used.
        return data.decode("cp1252", errors="replace")


_STRING = r'"(?:[^"\\\n]|\\.)*"?'
_COMMENT = r"(?://|#)[^\n]*|/\*(?s:.*?)(?:\*/|\Z)"


def opening(text: str) -> str:
    """The first character after white space and comments, which tells JSON from other text."""
    tokens = re.finditer(rf"{_COMMENT}|(\S)", text)
    return next((token[1] for token in tokens if token[1]), "")


def parse_json(text: str) -> Any:
    """Parses JSON that may have comments and trailing commas. A key with two values is refused."""
    text = re.sub(rf"{_STRING}|{_COMMENT}", _blank, text, flags=re.DOTALL)
    text = re.sub(rf"{_STRING}|,(?=\s*[\]}}])", _blank, text)
    try:
        return json.loads(text, object_pairs_hook=_without_conflicts)
    except json.JSONDecodeError as error:
        raise ValueError(
            f"line {error.lineno}, column {error.colno} is not valid JSON: {error.msg}"
        ) from None
    except RecursionError:
        raise ValueError("its JSON is nested too deeply") from None


def _blank(match: re.Match[str]) -> str:
    """Replaces any match but a string by spaces, so that errors keep their line and column."""
    return match[0] if match[0][0] == '"' else re.sub(r"[^\n]", " ", match[0])


def _without_conflicts(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members: dict[str, Any] = {}
    for key, value in pairs:
        earlier = members.setdefault(key.strip(), value)
        if earlier is not value and earlier != value:
            raise ValueError(f"the key {key!r} stands twice, with different values")
    return members
