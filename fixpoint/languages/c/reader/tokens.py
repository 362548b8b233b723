"""C's tokens, line by line. Text that compilers cut in different ways is refused."""

from __future__ import annotations

import re
import unicodedata
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple

from rules.text.errors import InputError
from rules.text.files import unexpected
from rules.text.places import Place, Source

_SPLICE = "\\\n"
# gcc joins the lines after spaces, but not after no-break spaces, and here the two look alike.
_BLANKS = r"[ \t\f\v\u00a0\u2000-\u200a\u202f\u205f\u3000]"
_LOOSE_SPLICE = rf"\\{_BLANKS}+\n"
_TRIGRAPH_SPLICE = rf"\?\?/{_BLANKS}*\n"
_TOKEN = re.compile(
    rf"""(?P<loose>(?://[^\n]*)?{_LOOSE_SPLICE})
    |(?P<trigraph>//[^\n]*{_TRIGRAPH_SPLICE}|\?\?[=/'()!<>-])
    |(?P<blank>{_BLANKS}+|//[^\n]*)|(?P<comment>/\*(?s:.*?)\*/)
    |(?P<newline>\n)|(?P<open>/\*)|(?P<raw>(?:L|u8?|U)?R")
    |(?P<quoted>(?:L|u8?|U)?(?:"(?:[^"\\\n]|\\.)*+"|'(?:[^'\\\n]|\\.)*+'))
    |(?P<token>[A-Za-z_$][\w$]*|\.?[0-9](?:[eEpP][-+]|[\w.])*|\.\.\.|%:%:|<[:%]|[:%]>|%:
        |<<=?|>>=?|->|\+\+|--|&&|\|\||\#\#|[-+*/%<>=!&|^]=|[-+*/%<>=!&|^~?:;,.(){{}}\[\]\#])
    |(?P<unclosed>["'][^\n]*/\*)|(?P<stray>.)""",
    re.VERBOSE | re.ASCII,
)
_DIGRAPHS = {"<:": "[", ":>": "]", "<%": "{", "%>": "}", "%:": "#", "%:%:": "##"}
_DOUBTS = {
    "loose": "blanks after a backslash leave it unclear whether the line goes on; remove them",
    "trigraph": "ISO C reads `??` and the sign after it as one character, a trigraph, and GNU C "
    "does not; put a space between the question marks",
    "raw": 'GNU C reads `R"` as the start of a raw string, and ISO C does not',
    "unclosed": "this quote is never closed, and compilers differ on whether a comment follows",
    "open": "this comment is never closed",
}
# Where a comment or a quoted text ends may depend on these.
_DOUBTS_INSIDE = {
    "comment": re.compile(rf"\*(?:(?P<loose>{_LOOSE_SPLICE})|(?P<trigraph>{_TRIGRAPH_SPLICE}))"),
    "quoted": re.compile(r"(?P<trigraph>\?\?[/'])"),
}
_CLOSERS = {"(": ")", "{": "}", "[": "]"}


class Token(NamedTuple):
    """A token that a macro gave has the place of the call, and is `hidden` from that macro.

    A `stray` character is no token of C, and is harmless only in a line that is passed over.
    """

    text: str
    place: Place
    hidden: frozenset[str] = frozenset()
    stray: bool = False


class Outside(InputError):
    """Good C, for all that is known, but not of the fragment."""


def outside(what: str, place: Place | None) -> Outside:
    return Outside(f"{what} is outside the fragment of C that is supported", place)


def spanning(first: Place, last: Place) -> Place:
    if first.source is not last.source:
        return first
    return Place(first.source, min(first.start, last.start), max(first.end, last.end))


def is_token(text: str) -> bool:
    match = _TOKEN.match(text)
    return bool(match and match[0] == text and match.lastgroup in ("token", "quoted"))


def adjacent(first: Token, second: Token) -> bool:
    between = first.place.source.text[first.place.end : second.place.start]
    return not between.replace(_SPLICE, "")


def _matches(source: Source) -> Iterator[tuple[re.Match[str], Place]]:
    """As in C, lines that end in a backslash are joined first. Places are in the written text."""
    parts = source.text.split(_SPLICE)
    joints = [*accumulate(map(len, parts[:-1]))]

    def written(at: int) -> int:
        return at + len(_SPLICE) * bisect_right(joints, at)

    for match in _TOKEN.finditer("".join(parts)):
        yield match, Place(source, written(match.start()), written(match.end() - 1) + 1)


def _refuse_unseen(source: Source) -> None:
    """To gcc, a character of no width is part of a name. Cleaning the file has dropped some."""
    for match, place in _matches(source.written) if source.dropped else ():
        if match.lastgroup == "stray" and unicodedata.category(match[0]) == "Cf":
            raise InputError(unexpected(match[0]), place)


def lines(source: Source) -> Iterator[list[Token]]:
    """The tokens of each line that has any."""
    _refuse_unseen(source)
    line: list[Token] = []
    for match, place in _matches(source):
        kind = match.lastgroup
        if kind in _DOUBTS_INSIDE and (doubt := _DOUBTS_INSIDE[kind].search(match[0])):
            kind = doubt.lastgroup
        if kind in _DOUBTS:
            raise InputError(_DOUBTS[kind], place)
        if kind in ("token", "quoted", "stray"):
            line.append(Token(_DIGRAPHS.get(match[0], match[0]), place, stray=kind == "stray"))
        elif kind == "newline" and line:
            yield line
            line = []
    if line:
        yield line


def partners(tokens: Sequence[Token]) -> dict[int, int]:
    """For each opening bracket, the position of the one that closes it."""
    opened: list[int] = []
    found = {}
    for at, token in enumerate(tokens):
        if token.text in _CLOSERS:
            opened.append(at)
        elif token.text in _CLOSERS.values():
            if not opened:
                raise InputError(f"this `{token.text}` closes nothing", token.place)
            if token.text != (closer := _CLOSERS[tokens[opened[-1]].text]):
                raise InputError(f"expected `{closer}`, found `{token.text}`", token.place)
            found[opened.pop()] = at
    if opened:
        last = tokens[opened[-1]]
        raise InputError(f"this `{last.text}` is never closed", last.place)
    return found
