"""As much of C's preprocessor as benchmarks need. What it does not do, it refuses."""

from __future__ import annotations

import os
import re
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import accumulate
from typing import NamedTuple

from rules.text.errors import InputError, counted
from rules.text.files import read_source, unexpected
from rules.text.places import Place, Source

MAX_EXPANSION = 200_000
MAX_INCLUDES = 64

_SPLICE = "\\\n"
# gcc joins the lines after spaces, but not after no-break spaces, and here the two look alike.
_LOOSE_SPLICE = r"\\[ \t\f\v]+\n"
_TOKEN = re.compile(
    rf"""(?P<loose>(?://[^\n]*)?{_LOOSE_SPLICE})
    |(?P<blank>[ \t\f\v]+|//[^\n]*)|(?P<comment>/\*(?s:.*?)\*/)
    |(?P<newline>\n)|(?P<open>/\*)
    |(?P<token>(?:L|u8?|U)?(?:"(?:[^"\\\n]|\\.)*+"|'(?:[^'\\\n]|\\.)*+')|[A-Za-z_$][\w$]*
        |\.?[0-9](?:[eEpP][-+]|[\w.])*|\.\.\.|<<=?|>>=?|->|\+\+|--|&&|\|\||\#\#|[-+*/%<>=!&|^]=
        |[-+*/%<>=!&|^~?:;,.(){{}}\[\]\#])
    |(?P<other>.)""",
    re.VERBOSE | re.ASCII,
)
# What the standard headers define within the fragment.
_CONSTANTS = {
    "limits.h": {"INT_MAX": 2**31 - 1, "INT_MIN": -(2**31)},
    "stdbool.h": {"true": 1, "false": 0},
    "stdlib.h": {"EXIT_SUCCESS": 0, "EXIT_FAILURE": 1},
}
CONSTANTS = {name: n for constants in _CONSTANTS.values() for name, n in constants.items()}
_HEADERS = {
    header: "".join(f"#define {name} ({n})\n" for name, n in constants.items())
    for header, constants in _CONSTANTS.items()
}
_HEADERS["stdbool.h"] += "#define bool _Bool"
# These say nothing about what a program computes. Any other pragma may.
_IDLE_PRAGMA = re.compile(
    r"((GCC|clang) )?(diagnostic|system_header|warning|message|mark|(end)?(region|scop)"
    r"|(no)?unroll|loop|pack|STDC)( .*)?|"
)


class Token(NamedTuple):
    """A token that a macro gave has the place of the call, and is `hidden` from that macro."""

    text: str
    place: Place
    hidden: frozenset[str] = frozenset()


class Macro(NamedTuple):
    name: Token
    parameters: tuple[str, ...] | None
    body: Sequence[Token]


def outside(what: str, place: Place | None) -> InputError:
    return InputError(f"{what} is outside the fragment of C that is supported", place)


def spanning(first: Place, last: Place) -> Place:
    if first.source is not last.source:
        return first
    return Place(first.source, min(first.start, last.start), max(first.end, last.end))


def _matches(source: Source) -> Iterator[tuple[re.Match[str], Place]]:
    """As in C, lines that end in a backslash are joined first. Places are in the written text."""
    parts = source.text.split(_SPLICE)
    joints = [*accumulate(map(len, parts[:-1]))]

    def written(at: int) -> int:
        return at + len(_SPLICE) * bisect_right(joints, at)

    for match in _TOKEN.finditer("".join(parts)):
        yield match, Place(source, written(match.start()), written(match.end() - 1) + 1)


def _lines(source: Source) -> Iterator[list[Token]]:
    line: list[Token] = []
    for match, place in _matches(source):
        kind = match.lastgroup
        if kind == "token":
            line.append(Token(match[0], place))
        elif kind == "newline" and line:
            yield line
            line = []
        elif kind == "open":
            raise InputError("this comment is never closed", place)
        elif kind == "loose" or (kind == "comment" and re.search(rf"\*{_LOOSE_SPLICE}", match[0])):
            cause = (
                "blanks after a backslash leave it unclear whether the line goes on; remove them"
            )
            raise InputError(cause, place)
        elif kind == "other" and [token.text for token in line[:2]] != ["#", "pragma"]:
            raise InputError(unexpected(match[0]), place)
    if line:
        yield line


@dataclass
class Preprocessor:
    macros: dict[str, Macro] = field(default_factory=dict)
    defined: list[Macro] = field(default_factory=list)
    once: set[str] = field(default_factory=set)
    expanded: int = 0
    included: int = 0

    def tokens(self, source: Source) -> list[Token]:
        done: list[Token] = []
        waiting: list[Token] = []
        for line in _lines(source):
            if line[0].text == "#":
                done += self._expand(waiting)
                done += self._directive(line[1:]) if line[1:] else ()
                waiting = []
            else:
                waiting += line
        return done + self._expand(waiting)

    def _directive(self, line: list[Token]) -> list[Token]:
        word, *rest = line
        if word.text == "pragma":
            self._pragma(" ".join(token.text for token in rest), word.place)
        if word.text in ("pragma", "line") or word.text.isdigit():
            return []
        if word.text not in ("include", "define", "undef"):
            raise outside(f"the directive `#{word.text}`", word.place)
        if not rest or (word.text != "include" and not rest[0].text.isidentifier()):
            raise InputError(f"expected a name after `#{word.text}`", word.place)
        if word.text == "include":
            return self._include("".join(token.text for token in rest), rest[0].place)
        if word.text == "undef":
            self.macros.pop(rest[0].text, None)
        else:
            self._define(rest[0], rest[1:])
        return []

    def _pragma(self, words: str, place: Place) -> None:
        if words.split()[:1] == ["once"]:
            self.once.add(os.path.realpath(place.source.name))
        elif not _IDLE_PRAGMA.fullmatch(words):
            raise outside(f"`#pragma {words.partition(' (')[0][:40]}`", place)

    def _include(self, written: str, place: Place) -> list[Token]:
        """A header in quotes is read if it lies beside the file. Any other is passed over."""
        name, here = written[1:-1], place.source.name
        if written[0] + written[-1] not in ('""', "<>"):
            raise InputError('expected <header> or "header" after `#include`', place)
        path = os.path.join(os.path.dirname(here), name)
        if written[0] == "<" or not (os.path.isfile(here) and os.path.isfile(path)):
            return self.tokens(Source(_HEADERS.get(name, ""), written))
        if not name.endswith((".h", ".c")):
            raise outside("including a file that is not named .h or .c", place)
        if os.path.realpath(path) in self.once:
            return []
        self.included += 1
        if self.included > MAX_INCLUDES:
            raise InputError(f"more than the limit of {MAX_INCLUDES} files are included", place)
        return self.tokens(read_source(path))

    def _define(self, name: Token, body: list[Token]) -> None:
        parameters = None
        if body and body[0].text == "(" and _adjacent(name.place, body[0].place):
            end = next((at for at, token in enumerate(body) if token.text == ")"), 0)
            listed = [token.text for token in body[1:end]]
            parameters, body = tuple(listed[::2]), body[end + 1 :]
            if not end or {*listed[1::2]} - {","} or not all(map(str.isidentifier, parameters)):
                raise outside("a macro whose parameters are not a list of names", name.place)
        self.macros[name.text] = macro = Macro(name, parameters, body)
        self.defined.append(macro)

    def _expand(self, tokens: Sequence[Token]) -> list[Token]:
        done: list[Token] = []
        pending = list(reversed(tokens))
        while pending:
            token = pending.pop()
            macro = None if token.text in token.hidden else self.macros.get(token.text)
            called = bool(pending) and pending[-1].text == "("
            if macro is None or (macro.parameters is not None and not called):
                done.append(token)
                continue
            place, hidden, arguments = token.place, token.hidden, {}
            if macro.parameters is not None:
                lists, close = _arguments(token, pending, len(macro.parameters))
                place, hidden = spanning(place, close.place), hidden & close.hidden
                arguments = {
                    p: self._expand(a) for p, a in zip(macro.parameters, lists, strict=True)
                }
            hidden |= {token.text}
            for part in reversed(macro.body):
                if part.text in ("#", "##"):
                    raise outside(f"`{part.text}` in a macro", part.place)
                given = arguments.get(part.text, [Token(part.text, place)])
                pending += [Token(t.text, t.place, t.hidden | hidden) for t in reversed(given)]
                self.expanded += len(given)
                if self.expanded > MAX_EXPANSION:
                    cause = f"macros expand to more than the limit of {MAX_EXPANSION:,} tokens"
                    raise InputError(cause, place)
        return done


def _adjacent(first: Place, second: Place) -> bool:
    return not first.source.text[first.end : second.start].replace(_SPLICE, "")


def _arguments(name: Token, pending: list[Token], count: int) -> tuple[list[list[Token]], Token]:
    """Take a macro's arguments, and their closing parenthesis, off the reversed tokens."""
    pending.pop()
    lists: list[list[Token]] = [[]]
    depth = 0
    while pending:
        token = pending.pop()
        if token.text == ")" and not depth:
            lists = [] if lists == [[]] and not count else lists
            if len(lists) != count:
                raise InputError(f"{name.text} takes {counted(count, 'argument')}", name.place)
            return lists, token
        depth += (token.text == "(") - (token.text == ")")
        if token.text == "," and not depth:
            lists.append([])
        else:
            lists[-1].append(token)
    raise InputError(f"the arguments of {name.text} are never closed", name.place)
