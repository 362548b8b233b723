"""The one place where bytes become text."""

from __future__ import annotations

import codecs
import os
import re
import unicodedata

from rules.text.errors import InputError
from rules.text.places import Source

MAX_FILE_BYTES = 256 * 2**20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# What is invisible after a backslash is a space, or dropping it could join two lines.
_SPACES = re.compile(r"[\u00a0\u2000-\u200a\u202f\u205f\u3000]|(?<=\\)[\ufeff\u200b\u2060]")
_INVISIBLE = re.compile("[\ufeff\u200b\u2060]|\x1a\\Z")


def read_source(path: str | os.PathLike[str]) -> Source:
    """The text of a file, however an editor saved it."""
    name = os.fspath(path)
    try:
        with open(name, "rb") as file:
            return decode(file.read(MAX_FILE_BYTES + 1), name)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read {name}: {cause}") from None


def decode(data: bytes, name: str) -> Source:
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"{name} is larger than the limit of {MAX_FILE_BYTES >> 20} MiB")
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        text = _outside_comments(data, name, encoding)
    if "\0" in text:
        raise InputError(f"{name} is not a text file: it holds NUL bytes")
    return source_of(text, name)


def source_of(text: str, name: str = "<text>") -> Source:
    """Text with one kind of line end and one kind of space."""
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if not text.isascii() or text.endswith("\x1a"):
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", _SPACES.sub(" ", text)))
    return Source(text, name)


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Mostly-ASCII UTF-16 has a NUL in every other byte.
    head = data[:400]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) * 4 > len(head) and min(even, odd) * 8 < max(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def _outside_comments(data: bytes, name: str, encoding: str) -> str:
    """Text in an unknown code page, whose non-ASCII bytes become U+FFFD.

    Guessing the page could change a name. No reader takes U+FFFD as part of a token, so such
    bytes are harmless in a comment, and anywhere else `unexpected` names the cause.
    """
    if encoding != "utf-8":
        raise InputError(f"{name} looks like {encoding.upper()} but is damaged; save it as UTF-8")
    return data.decode("utf-8", errors="replace")


def unexpected(character: str) -> str:
    """Why a character that starts no token is wrong."""
    if character == "\ufffd":
        return "this byte is not UTF-8 (a Windows code page?); save the file as UTF-8"
    if character.isascii() and character.isprintable():
        return f"unexpected character `{character}`"
    name = unicodedata.name(character, "a control character").lower()
    return f"unexpected character `{character}` (U+{ord(character):04X}, {name})"
