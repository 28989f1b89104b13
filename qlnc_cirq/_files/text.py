"""The one place that turns users' files into text, and text into JSON values."""

import codecs
import json
import os
import re
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from qlnc_cirq._errors import QLNCError, brief, unknown_name
from qlnc_cirq._limits import MAX_FILE_BYTES, MAX_NESTING

PathLike = str | os.PathLike[str]

UNREADABLE = "\ufffd"  # stands for a byte of a code page that the file does not name
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_TWO_BYTE_PAGES = ("cp932", "gb18030")  # Shift JIS; and the Chinese pages, which pair bytes alike
# In every reader, a group that repeats possessively is atomic too: Python 3.11.0 to 3.11.4 lose
# their place when a plain one fails part way.
# An unclosed string or comment matches to its end too, so that no pattern is tried twice.
_STRING = r'"(?>[^"\\\n]++|\\.)*+"?'
_COMMENT = r"(?://|#)[^\n]*+|/\*[\s\S]*?(?:\*/|\Z)"
# In these two, the first group is all the text up to the second, so that matches are few.
_NEXT_COMMENT = re.compile(rf'((?>[^"/#]++|{_STRING}|/(?![/*]))*+)({_COMMENT}|\Z)')
_NEXT_LAST_COMMA = re.compile(rf'((?>[^",]++|{_STRING}|,(?!\s*+[\]}}]))*+)(,|\Z)')
_NO_BRACKETS = re.compile(rf'(?>[^"\[\]{{}}]++|{_STRING})++')


@contextmanager
def naming(path: PathLike) -> Iterator[None]:
    """Puts the file's name before the message of any `QLNCError`."""
    try:
        yield
    except QLNCError as error:
        raise QLNCError(f"{path}: {error}") from None


def read_text(path: PathLike) -> str:
    """The file's text with plain line ends, from UTF-8, UTF-16, UTF-32 or a legacy code page.

    Code pages agree only on ASCII. Their other bytes become `UNREADABLE`, which is harmless in a
    comment or a title, and which the readers refuse in a qubit's name.
    """
    try:
        with Path(path).open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise QLNCError(f"Cannot read the file: {reason}. Check the path.") from None
    if len(data) > MAX_FILE_BYTES:
        raise QLNCError(f"The file is larger than the limit of {MAX_FILE_BYTES >> 20} MiB.")
    text = _decoded(data).lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        raise QLNCError("The file is not text. Save it as UTF-8 text.")
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")
    if text.startswith("```"):  # pasted from Markdown; the lines keep their numbers
        text = re.sub(r"^```.*", "", text, flags=re.M)
    if not text.strip():
        raise QLNCError("The file is empty.")
    return text


def _decoded(data: bytes) -> str:
    encoding = _encoding(data)
    text = data.decode(encoding, errors="replace")
    if encoding == "utf-8" and UNREADABLE in text and re.search(rb"[\x81-\xfe]\\", data):
        # In a two-byte page, that backslash is the second half of a character, and no escape.
        readings = [text]
        for page in _TWO_BYTE_PAGES:
            with suppress(UnicodeDecodeError):
                readings.append(re.sub(r"[^\0-\x7f]", UNREADABLE, data.decode(page)))
        return min(readings, key=lambda reading: reading.count("\\"))
    return text


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:200]
    if head.count(0) > len(head) / 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    return "utf-8"


def _blanked(pattern: re.Pattern[str], text: str) -> str:
    """With spaces for each second group, so that lines and columns keep their numbers."""
    return pattern.sub(lambda match: match[1] + re.sub(r"[^\n]", " ", match[2]), text)


def looks_like_json(text: str, start: str = r"\{") -> bool:
    return bool(re.match(start, _blanked(_NEXT_COMMENT, text).lstrip()))


def _strict_json(text: str) -> str:
    """The text without comments and trailing commas, once its nesting is within the limit."""
    text = _blanked(_NEXT_COMMENT, text)
    depth = 0
    for bracket in _NO_BRACKETS.sub("", text):
        depth += 1 if bracket in "[{" else -1
        if depth > MAX_NESTING:
            raise QLNCError(f"The JSON is nested deeper than the limit of {MAX_NESTING} levels.")
    return _blanked(_NEXT_LAST_COMMA, text)


def parse_json_object(text: str) -> dict[str, Any]:
    try:
        value = json.loads(_strict_json(text), object_pairs_hook=_without_repeats)
    except ValueError as error:
        hint = ""
        if re.search(rf"{UNREADABLE}|[^\0-\x7f]\\", text):
            hint = " If its encoding is a code page such as Shift JIS, save it as UTF-8."
        raise QLNCError(f"This is not valid JSON: {error}.{hint}") from None
    if not isinstance(value, dict):
        raise QLNCError(f"Expected a JSON object in braces, but found {brief(value)}.")
    return value


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for key, value in pairs:
        if key in fields:
            raise QLNCError(f"The key {brief(key)} appears twice. Keep one.")
        fields[key] = value
    return fields


def lower_keys(fields: dict[str, Any]) -> dict[str, Any]:
    return _without_repeats([(key.strip().lower(), value) for key, value in fields.items()])


def known_fields(fields: dict[str, Any], kind: str, known: Collection[str]) -> dict[str, Any]:
    """The fields of one of our own formats, all of which are at version 1, by lower-case key."""
    fields = lower_keys(fields)
    stated = fields.pop("format", f"qlnc-{kind}")
    if str(stated).lower() != f"qlnc-{kind}":
        raise QLNCError(f"Expected a {kind} file, but its format is {brief(stated)}.")
    version = as_whole(fields.pop("version", 1))
    if version != 1:
        raise QLNCError(
            f"This {kind} file has version {brief(version)}, and this release reads version 1. "
            "Upgrade qlnc-cirq."
        )
    for key in fields:
        if key not in known:
            raise unknown_name(f"{kind} key", key, [*known, "format", "version"])
    return fields


def as_whole(value: Any) -> Any:
    """7 for 7.0, "7" or "7E+00", as other programs write it. Anything else stays as it is."""
    if isinstance(value, str) and re.fullmatch(r"-?\d{1,15}(\.0+)?|\d(\.\d+)?[eE]\+\d\d", value):
        value = float(value)
    return int(value) if isinstance(value, float) and value.is_integer() else value


def as_list(value: object, what: str) -> list[Any]:
    if not isinstance(value, list):
        raise QLNCError(f"{what} must be a list, not {brief(value)}.")
    return value


def printable(text: str) -> str:
    """Without the control characters that a terminal would obey, or XML refuse."""
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)
