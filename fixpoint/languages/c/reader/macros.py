"""Macros, and their expansion."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

from rules.text.errors import InputError, counted
from rules.text.places import Place

from .tokens import Token, adjacent, is_token, outside, spanning

MAX_EXPANSION = 200_000
_REST = "__VA_ARGS__"


class Macro(NamedTuple):
    name: Token
    parameters: tuple[str, ...] | None
    body: Sequence[Token]

    @staticmethod
    def read(name: Token, body: Sequence[Token]) -> Macro:
        """From what follows `#define`."""
        if not (body and body[0].text == "(" and adjacent(name, body[0])):
            return Macro(name, None, body)
        end = next((at for at, token in enumerate(body) if token.text == ")"), 0)
        listed = [_REST if token.text == "..." else token.text for token in body[1:end]]
        names = tuple(listed[::2])
        if not end or listed != [*" , ".join(names).split()] or not _are_parameters(names):
            raise outside("a macro whose parameters are not a list of names", name.place)
        return Macro(name, names, body[end + 1 :])


def _are_parameters(names: Sequence[str]) -> bool:
    distinct = len(set(names)) == len(names)
    return all(map(str.isidentifier, names)) and distinct and _REST not in names[:-1]


@dataclass
class Macros:
    defined: dict[str, Macro] = field(default_factory=dict)
    _expanded: int = 0

    def expand(self, tokens: Sequence[Token]) -> list[Token]:
        done: list[Token] = []
        pending = list(reversed(tokens))
        while pending:
            token = pending.pop()
            macro = None if token.text in token.hidden else self.defined.get(token.text)
            called = bool(pending) and pending[-1].text == "("
            if macro is None or (macro.parameters is not None and not called):
                done.append(token)
                continue
            place, hidden, arguments = token.place, token.hidden, {}
            if macro.parameters is not None:
                lists, close = _arguments(token, pending, macro.parameters)
                place, hidden = spanning(place, close.place), hidden & close.hidden
                arguments = dict(zip(macro.parameters, lists, strict=True))
            hidden |= {token.text}
            for given in reversed(self._replaced(macro, arguments, place)):
                pending += [Token(t.text, t.place, t.hidden | hidden) for t in reversed(given)]
                self._expanded += len(given)
                if self._expanded > MAX_EXPANSION:
                    cause = f"macros expand to more than the limit of {MAX_EXPANSION:,} tokens"
                    raise InputError(cause, place)
        return done

    def _replaced(
        self, macro: Macro, arguments: Mapping[str, list[Token]], place: Place
    ) -> list[list[Token]]:
        """What the parts of a macro's body become. Beside `##` an argument is not expanded."""
        texts = [None, *(part.text for part in macro.body), None]
        expanded = cache(lambda name: self.expand(arguments[name]))
        pieces: list[list[Token]] = []
        for before, part, after in zip(texts, macro.body, texts[2:], strict=False):
            if part.text in ("#", "##"):
                if not (after in arguments if part.text == "#" else before and after):
                    raise InputError(f"this `{part.text}` lacks an operand", part.place)
                if part.text == "#":
                    pieces.append([Token('""', place)])  # No program can look into a string.
            elif before != "#":
                piece = arguments.get(part.text, [Token(part.text, place)])
                if before == "##":
                    pieces[-1] = _pasted(pieces[-1], piece, part.text == _REST, place)
                else:
                    plain = part.text in arguments and after != "##"
                    pieces.append(expanded(part.text) if plain else piece)
        return pieces


def _pasted(left: list[Token], right: list[Token], rest: bool, place: Place) -> list[Token]:
    if rest and left and left[-1].text == ",":
        # In GNU C, `, ## __VA_ARGS__` only drops the comma if nothing follows.
        return left + right if right else left[:-1]
    if not (left and right):
        return left + right
    if not is_token(text := left[-1].text + right[0].text):
        raise InputError(f"`##` gives `{text[:40]}`, which is not one token", place)
    if len(text) > MAX_EXPANSION:
        raise InputError(f"`##` gives more than the limit of {MAX_EXPANSION:,} characters", place)
    return [*left[:-1], Token(text, place, left[-1].hidden & right[0].hidden), *right[1:]]


def _arguments(
    name: Token, pending: list[Token], parameters: Sequence[str]
) -> tuple[list[list[Token]], Token]:
    """Take a macro's arguments, and their closing parenthesis, off the reversed tokens."""
    pending.pop()
    lists: list[list[Token]] = [[]]
    depth, count, open_ended = 0, len(parameters), _REST in parameters
    while pending:
        token = pending.pop()
        if token.text == ")" and not depth:
            lists = [] if lists == [[]] and not count else lists
            lists += [[]] * (open_ended and len(lists) == count - 1)
            if len(lists) != count:
                raise InputError(f"{name.text} takes {counted(count, 'argument')}", name.place)
            return lists, token
        depth += (token.text == "(") - (token.text == ")")
        if token.text == "," and not depth and not (open_ended and len(lists) == count):
            lists.append([])
        else:
            lists[-1].append(token)
    raise InputError(f"the arguments of {name.text} are never closed", name.place)
