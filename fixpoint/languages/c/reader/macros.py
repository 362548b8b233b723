"""Macros, and their expansion."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from rules.text.errors import InputError, counted

from .tokens import Token, adjacent, outside, spanning

MAX_EXPANSION = 200_000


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
        listed = [token.text for token in body[1:end]]
        names = tuple(listed[::2])
        if not end or listed != [*" , ".join(names).split()] or not _are_parameters(names):
            raise outside("a macro whose parameters are not a list of names", name.place)
        return Macro(name, names, body[end + 1 :])


def _are_parameters(names: Sequence[str]) -> bool:
    return all(map(str.isidentifier, names)) and len(set(names)) == len(names)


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
                lists, close = _arguments(token, pending, len(macro.parameters))
                place, hidden = spanning(place, close.place), hidden & close.hidden
                arguments = dict(zip(macro.parameters, map(self.expand, lists), strict=True))
            hidden |= {token.text}
            for part in reversed(macro.body):
                if part.text in ("#", "##"):
                    raise outside(f"`{part.text}` in a macro", part.place)
                given = arguments.get(part.text, [Token(part.text, place)])
                pending += [Token(t.text, t.place, t.hidden | hidden) for t in reversed(given)]
                self._expanded += len(given)
                if self._expanded > MAX_EXPANSION:
                    cause = f"macros expand to more than the limit of {MAX_EXPANSION:,} tokens"
                    raise InputError(cause, place)
        return done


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
