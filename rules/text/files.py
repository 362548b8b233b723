"""The one place where bytes become text."""

from __future__ import annotations

import codecs
import os
import re
import unicodedata

from rules.text.errors import InputError
from rules.text.places import Place, Source

MAX_FILE_BYTES = 256 * 2**20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SPACE = "[\u00a0\u2000-\u200a\u202f\u205f\u3000]"
_NO_WIDTH = "[\ufeff\u200b\u2060]"
_SPACES = re.compile(_SPACE)
# Dropping a character of no width must not make one token of two, as it would of `*` and `/`.
# So it goes only beside a space, or where a word meets a bracket or the like. After a backslash
# it stays. What stays is refused by the reader, unless it is in a comment or a string.
_PARTS = r"[][(){},;:=+<>]"
_IDLE = (
    rf"(?<!\S){_NO_WIDTH}++"
    rf"|(?<![\\{_NO_WIDTH[1:]}){_NO_WIDTH}++(?!\S)"
    rf"|(?<=\w){_NO_WIDTH}++(?={_PARTS})|(?<={_PARTS}){_NO_WIDTH}++(?=\w)"
    rf"|(?<=[])}}]){_NO_WIDTH}++(?=[,;])"
)
# From the first quotation mark of a line to its last. This holds every string of one line,
# whatever the notation takes for a comment or an escape.
QUOTED = r"""(?:"|(?<![\w'])')[^\n]*["']"""
# Composing would turn these into `;`, a backquote and `K`.
_COMPOSABLE = re.compile("[^\u037e\u1fef\u212a\u2000\u2001]+")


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


def source_of(text: str, name: str = "<text>", kept: str = QUOTED) -> Source:
    """Text with one kind of line end, and one kind of space outside what matches `kept`.

    Only CR and LF end a line. An accent is composed with its letter, as Unicode holds the two
    spellings to be one text.
    """
    text = text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")
    if text.isascii():
        return Source(text, name)
    text = _COMPOSABLE.sub(lambda m: unicodedata.normalize("NFC", m[0]), text.lstrip("\ufeff"))
    dropped: list[int] = []

    def clean(match: re.Match[str]) -> str:
        if match["kept"] is not None:
            return match[0]
        if match["space"]:
            return " "
        dropped.extend([match.start() - len(dropped)] * len(match[0]))
        return ""

    if not re.search(f"{_SPACE}|{_NO_WIDTH}", text):
        return Source(text, name)
    cleaned = re.sub(f"(?P<kept>{kept})|(?P<space>{_SPACE})|{_IDLE}", clean, text)
    return Source(cleaned, name, text, tuple(dropped))


def cleaned_around(kept: str, source: Source) -> Source:
    """The source for a reader that knows its own strings and comments, which `kept` matches."""
    return source if source.original is None else source_of(source.original, source.name, kept)


def plain_spaces(text: str) -> str:
    """Text for a lexer that knows only ASCII spaces. `as_written` then gives each token back."""
    return text if text.isascii() else _SPACES.sub(" ", text)


def as_written(token: str, place: Place) -> str:
    """A token of `plain_spaces`, with whatever was cleaned out of it."""
    if "\ufffd" in token:
        raise InputError(unexpected("\ufffd"), place)
    if place.source.original is None or plain_spaces(place.text) != token:
        return token
    return place.written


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
    if re.fullmatch(_NO_WIDTH, character):
        return f"an invisible character stands here (U+{ord(character):04X}, {name}); delete it"
    return f"unexpected character `{character}` (U+{ord(character):04X}, {name})"
