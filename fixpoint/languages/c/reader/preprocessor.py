"""C's directives. What is not done here, and what depends on the compiler, is refused."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

from rules.text.errors import InputError
from rules.text.files import read_source, unexpected
from rules.text.places import Place, Source

from . import headers
from .helpers import role_of
from .macros import Macro, Macros
from .models import Model
from .tokens import Token, adjacent, lines, outside

MAX_INCLUDES = 64
# What the tokens of a standard header are hidden from, which tells them from the file's own.
FROM_HEADER = frozenset({"#include"})

# These say nothing about what a program computes. Any other pragma may.
_IDLE_PRAGMA = re.compile(
    r"((GCC|clang) )?(diagnostic|system_header|warning|message|mark|(end)?(region|scop)"
    r"|(no)?unroll|loop|pack|STDC)( .*)?|"
)
_GUARD = re.compile(r"_(H|INCLUDED)_*$")
_OPENERS = ("if", "ifdef", "ifndef")


@dataclass
class _Conditional:
    """An `#if` that is still open. It is `settled` once no later group of it can be read."""

    opener: Token
    reading: bool
    settled: bool
    last: bool = False


def _words(text: str, place: Place) -> list[Token]:
    """The tokens of a text that stands nowhere in the file."""
    return [Token(token.text, place) for line in lines(Source(text)) for token in line]


def _clean(tokens: Sequence[Token]) -> Sequence[Token]:
    for token in tokens:
        if token.stray:
            raise InputError(unexpected(token.text), token.place)
    return tokens


class Preprocessor:
    """`holds` tells whether a constant expression is true. `own` are the file's own macros."""

    def __init__(self, model: Model, holds: Callable[[Sequence[Token]], bool]) -> None:
        self.own: list[Macro] = []
        self.standard: list[str] = []  # The standard headers that were included.
        self._model, self._holds = model, holds
        self._macros = Macros()
        self._once: set[str] = set()
        self._unread: list[str] = []  # The headers of which nothing is known.
        self._undefined: set[str] = set()
        self._types: set[str] = set()
        self._included = 0

    def program(self, source: Source) -> list[Token]:
        self._give(headers.predefined(self._model), source.at(0))
        return self._file(source)

    def _file(self, source: Source) -> list[Token]:
        done: list[Token] = []
        waiting: list[Token] = []
        opened: list[_Conditional] = []
        for line, following in pairwise([*lines(source), []]):
            reading = not opened or opened[-1].reading
            if line[0].text != "#":
                waiting += _clean(line) if reading else ()
            elif line[1:]:
                done += self._macros.expand(waiting)
                waiting = []
                if line[1].text in (*_OPENERS, "elif", "else", "endif", "elifdef", "elifndef"):
                    self._conditional(line[1], line[2:], following, opened)
                elif reading:
                    done += self._directive(line[1], line[2:])
        if opened:
            opener = opened[-1].opener
            raise InputError(f"this `#{opener.text}` has no `#endif`", opener.place)
        return done + self._macros.expand(waiting)

    def _conditional(
        self, word: Token, rest: list[Token], following: list[Token], opened: list[_Conditional]
    ) -> None:
        if word.text in _OPENERS:
            opened.append(_Conditional(word, False, bool(opened) and not opened[-1].reading))
        elif word.text in ("elifdef", "elifndef"):
            cause = f"compilers differ on `#{word.text}`; write `#elif` with `defined`"
            raise InputError(cause, word.place)
        elif not opened:
            raise InputError(f"this `#{word.text}` follows no `#if`", word.place)
        elif word.text == "endif":
            opened.pop()
            return
        group = opened[-1]
        if group.last:
            raise InputError(f"this `#{word.text}` follows an `#else`", word.place)
        group.last = word.text == "else"
        group.reading = not group.settled and (group.last or self._test(word, rest, following))
        group.settled |= group.reading

    def _test(self, word: Token, rest: list[Token], following: list[Token]) -> bool:
        if word.text in ("if", "elif"):
            return self._holds(self._expression(word, _clean(rest)))
        name = _name(word, rest)
        defines = [token.text for token in following[:3]] == ["#", "define", name.text]
        guards = defines and (len(following) == 3 or _GUARD.search(name.text))
        if word.text == "ifndef" and guards and name.text not in self._macros.defined:
            return True  # A header's guard, which often has the look of a compiler's name.
        return self._is_defined(name) == (word.text == "ifdef")

    def _expression(self, word: Token, tokens: Sequence[Token]) -> list[Token]:
        """That of an `#if`, without names."""
        kept, pending = [], list(reversed(tokens))
        while pending:
            if (token := pending.pop()).text == "defined":
                bracketed = [t.text for t in pending[-3:]][::2] == [")", "("]
                operand = [pending.pop() for _ in range(3 if bracketed else len(pending[-1:]))]
                truth = self._is_defined(_name(token, operand[bracketed:], "defined"))
                token = Token(str(int(truth)), token.place)
            kept.append(token)
        found = self._macros.expand(kept)
        if not found:
            raise InputError(f"expected a condition after `#{word.text}`", word.place)
        for at, token in enumerate(found):
            if token.text == "defined":
                raise InputError("compilers differ on a macro that gives `defined`", token.place)
            if token.text in ("true", "false"):
                raise InputError(f"`{token.text}` needs <stdbool.h> here", token.place)
            if token.text.isidentifier():
                self._is_defined(token)
                found[at] = Token("0", token.place)
        return found

    def _is_defined(self, token: Token) -> bool:
        name = token.text
        if name in self._macros.defined or name in self._undefined:
            return name in self._macros.defined
        doubts = [
            *["the compiler"] * headers.is_compilers(name),
            *(f"<{header}>" for header in self.standard if headers.claims(header, name)),
            *(f"{header}, which is not read" for header in self._unread),
        ]
        if doubts:
            cause = f"whether {name} is defined depends on {doubts[0]}"
            raise InputError(f"{cause}; `#define` or `#undef` it first", token.place)
        return False

    def _directive(self, word: Token, rest: list[Token]) -> list[Token]:
        match word.text:
            case "include":
                return self._include(word, _clean(rest))
            case "define":
                self.own.append(Macro.read(name := _name(word, rest), _clean(rest[1:])))
                self._macros.defined[name.text] = self.own[-1]
            case "undef":
                self._macros.defined.pop(_name(word, rest).text, None)
                self._undefined.add(rest[0].text)
            case "pragma":
                self._pragma(" ".join(token.text for token in rest), word.place)
            case "error":
                raise InputError("the file stops itself here, with `#error`", word.place)
            case other if other not in ("line", "warning") and not other.isdigit():
                raise outside(f"the directive `#{other}`", word.place)
        return []

    def _pragma(self, words: str, place: Place) -> None:
        if words.split()[:1] == ["once"]:
            self._once.add(os.path.realpath(place.source.name))
        elif not _IDLE_PRAGMA.fullmatch(words):
            raise outside(f"`#pragma {words.partition(' (')[0][:40]}`", place)

    def _include(self, word: Token, rest: Sequence[Token]) -> list[Token]:
        """A header in quotes is read if it lies beside the file."""
        written, place = "".join(token.text for token in rest), (rest or [word])[0].place
        name, here = written[1:-1], place.source.name
        # A comment between the brackets is part of the name for some compilers.
        whole = all(adjacent(*pair) for pair in pairwise(rest))
        if not whole or written[:1] + written[-1:] not in ('""', "<>"):
            raise InputError('expected <header> or "header" after `#include`', place)
        path = os.path.join(os.path.dirname(here), name)
        if written[0] == '"' and os.path.isfile(path) and not os.path.isfile(here):
            cause = f"a compiler would read {written}, which is read here only beside a file"
            raise InputError(f"{cause}; give the program by its path", place)
        if written[0] == "<" or not os.path.isfile(path):
            if headers.is_standard(name):
                return self._standard(name, place)
            live = [m.name.text for m in self.own if self._macros.defined.get(m.name.text) is m]
            if helper := next(filter(role_of, live), None):
                cause = f"{written} is not read, and may replace the macro `{helper}`"
                raise InputError(f"{cause}; define the macro after this line", place)
            self._unread.append(written)
            self._undefined.clear()
            return []
        if not name.endswith((".h", ".c")):
            raise outside("including a file that is not named .h or .c", place)
        if os.path.realpath(path) in self._once:
            return []
        self._included += 1
        if self._included > MAX_INCLUDES:
            raise InputError(f"more than the limit of {MAX_INCLUDES} files are included", place)
        return self._file(read_source(path))

    def _standard(self, header: str, place: Place) -> list[Token]:
        """A standard header replaces macros of its names. Only <assert.h> does so each time."""
        if header in self.standard and header != "assert.h":
            return []
        self.standard.append(header)
        defined = self._macros.defined
        self._undefined -= {name for name in self._undefined if headers.claims(header, name)}
        for name in [name for name in defined if headers.claims(header, name)]:
            del defined[name]
        self._give(headers.macros(header, self._model), place)
        types = {name: t for name, t in headers.typedefs(header).items() if name not in self._types}
        self._types |= types.keys()
        text = "".join(f"typedef {words} {name};" for name, words in types.items())
        tokens = self._macros.expand(_words(text, place))
        return [token._replace(hidden=FROM_HEADER) for token in tokens]

    def _give(self, bodies: dict[str, str], place: Place) -> None:
        """The head of a macro is its name, and then those of its parameters, if it has any."""
        for head, body in bodies.items():
            name, *taken = head.split()
            macro = Macro(Token(name, place), tuple(taken) or None, _words(body, place))
            self._macros.defined[name] = macro


def _name(word: Token, rest: Sequence[Token], after: str | None = None) -> Token:
    if not rest or not rest[0].text.isidentifier() or rest[0].text == "defined":
        raise InputError(f"expected a name after `{after or '#' + word.text}`", word.place)
    _clean(rest[:2])
    return rest[0]
