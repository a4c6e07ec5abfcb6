"""The lines of an fdf file: decoding, comments and tokens, by the rules of SIESTA's own parser."""

import codecs
import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

from siesta_io.errors import FdfError

# A comment sign counts only outside quotes and lists. What no token holds separates tokens.
_WORD = r"[\w$%&*+\-./@^|~]"
_TOKEN = re.compile(
    rf"""(?P<comment>[#!;])|"([^"]*)"|'([^']*)'|`([^`]*)`|(\[[^\]]*\]|<|{_WORD}(?:{_WORD}|['"`])*)"""
)


@dataclass(frozen=True)
class Line:
    """A line without its comment; `where` names its file and number for messages."""

    text: str
    tokens: tuple[str, ...]
    where: str


def parse_line(text: str, where: str) -> Line:
    """Split off the comment and find the tokens."""
    text = " ".join(text.split())
    tokens = []
    for match in _TOKEN.finditer(text):
        if match["comment"]:
            text = text[: match.start()].rstrip()
            break
        tokens.append(next(group for group in match.groups()[1:] if group is not None))
    return Line(text, tuple(tokens), where)


def read_lines(path: Path) -> list[Line]:
    """The lines that hold a token. Any line ending will do, and UTF-8, UTF-16 or a code page."""
    try:
        text = _decode(path.read_bytes())
    except OSError as error:
        raise FdfError(f"cannot read {path}: {error.strerror}") from None
    if "\0" in text:
        raise FdfError(f"{path} is not a text file")
    text = "".join(sign for sign in text if unicodedata.category(sign) != "Cf")
    lines = (
        parse_line(line, f"{path}, line {number}")
        for number, line in enumerate(re.split(r"\r\n|\r|\n", text), start=1)
    )
    return [line for line in lines if line.tokens]


def _decode(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return data.decode("utf-32", "replace")
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", "replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")
