"""C's abstract side: its marks and its filters, on the stack machine of `lattices.polyhedra`."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

from frozendict import frozendict

from fixpoint.loading.abstraction import Abstraction
from lattices.polyhedra import Boxes, Comparisons, Marked, Numeric, Operations, Polyhedra
from lattices.polyhedra.cases import Concrete
from lattices.text import Span

from .states import (
    ABORTED,
    BREAK,
    CONTINUE,
    EXCLUDED,
    FAILED,
    FALSE,
    LOCAL_MARKS,
    NORMAL,
    RETURN,
    START,
    TRUE,
    State,
)
from .syntax import LABEL, read_ident, read_label

_FAILURE = re.compile(rf"failed\s*\(\s*({LABEL})\s*\)")
_COMPARISONS = Comparisons(
    {"const": "number", "var": "variable", "postfix": "variable", "assign": "variable"}
    | {"add": "+", "sub": "-", "mul": "*", "div": "/", "rem": "%"}
    | {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=", "ne": "!="}
)
# A term that was built by hand could otherwise name the variable that holds what is returned.
_checked = lru_cache(4096)(read_ident)


class States(Marked):
    """Whatever inputs a concrete state has, an element stands for all."""

    def decode(self, value: Any) -> Concrete | None:
        return (value.mark, value.store, value.stack) if type(value) is State else None

    def encode(self, mark: str, store: frozendict[str, int], operands: tuple[int, ...]) -> State:
        return State(mark, store, operands, START.supply)


class Outcomes(States):
    """How a statement ends. Each assertion has a mark of its own, written `failed(12:3)`."""

    shorthands = frozendict(safe=(NORMAL, RETURN, ABORTED, EXCLUDED))

    def __init__(self, numbers: Numeric[Any], coarse: Numeric[Any]) -> None:
        super().__init__((NORMAL, BREAK, CONTINUE, RETURN, ABORTED, EXCLUDED), numbers, coarse)
        self.expected = f"{numbers.expected}, or {', '.join(self.marks[1:])}, failed(12:3) or safe"

    def has(self, mark: str) -> bool:
        return mark in self.marks or mark.startswith(FAILED)

    def sampled_marks(self) -> Sequence[str]:
        return (*self.marks, f"{FAILED}1:1", f"{FAILED}2:1")

    def is_stateless(self, mark: str) -> bool:
        return mark in (ABORTED, EXCLUDED)

    def is_final(self, mark: str) -> bool:
        return mark == RETURN or mark.startswith(FAILED)

    def marked(self, span: Span) -> tuple[str, Span]:
        failure = _FAILURE.match(span.text)
        return (FAILED + failure[1], span.part(failure.end())) if failure else super().marked(span)

    def spelled(self, mark: str) -> str:
        return f"failed({mark.removeprefix(FAILED)})" if mark.startswith(FAILED) else mark


def _filters(do: Operations) -> dict[str, Callable[..., Any]]:
    return {
        "push": do.push,
        "pushAny": do.push_any,
        "pop": do.pop,
        "load": lambda name, s: do.load(_checked(name), s),
        "isUnset": lambda name, s: True,
        # A state without the variable is in γ only with all its values, so with the one drawn too.
        "draw": lambda name, s: do.load(_checked(name), s),
        "store": lambda name, s: do.store(_checked(name), s),
        "unset": lambda name, s: do.forget(_checked(name), s),
        "release": lambda name, o: do.forget(_checked(name), o, LOCAL_MARKS),
        "plus": do.calculating("+"),
        "minus": do.calculating("-"),
        "times": do.calculating("*"),
        "quotient": do.calculating("/"),
        "remainder": do.calculating("%"),
        "isLess": do.comparing("<"),
        "isAtMost": do.comparing("<="),
        "isEqual": do.comparing("="),
        "isAtLeast": do.comparing(">="),
        "isGreater": do.comparing(">"),
        "yes": do.moving(NORMAL, TRUE),
        "no": do.moving(NORMAL, FALSE),
        "toss": do.moving(NORMAL, TRUE, FALSE),
        "isTrue": do.moving(TRUE, NORMAL),
        "isFalse": do.moving(FALSE, NORMAL),
        "normal": lambda s: s,
        "breaking": do.moving(NORMAL, BREAK),
        "continuing": do.moving(NORMAL, CONTINUE),
        "isBreak": do.moving(BREAK, NORMAL),
        "isContinue": do.moving(CONTINUE, NORMAL),
        "isNormal": do.keeping(lambda mark: mark == NORMAL),
        "isAbrupt": do.keeping(lambda mark: mark != NORMAL),
        "isFinal": do.keeping(lambda mark: mark not in LOCAL_MARKS),
        "returning": do.ending(RETURN, result=RETURN),
        "failed": lambda label, s: do.ending(FAILED + read_label(label))(s),
        "aborted": lambda s: do.anything(ABORTED),
        "excluded": lambda s: do.anything(EXCLUDED),
    }


def c_over(numbers: Numeric[Any], coarse: Numeric[Any]) -> Abstraction:
    outcomes = Outcomes(numbers, coarse)
    sorts = {
        "state": States([NORMAL], numbers),
        "choice": States([TRUE, FALSE], numbers),
        "outcome": outcomes,
    }
    return Abstraction(sorts, _filters(Operations(outcomes)), _COMPARISONS, partial=True)


def _numeral(text: str) -> int | None:
    """A number in a constraint means what it means in C, or is refused."""
    if re.fullmatch("0[xX][0-9a-fA-F]+|0[bB][01]+", text):
        return int(text, 0)
    if re.match("0[0-9]", text):
        # `run --state` reads such digits as decimal, so neither reading is safe.
        raise ValueError(f"C reads `{text[:40]}` as octal; write it in decimal or hexadecimal")
    return None


_polyhedra = partial(Polyhedra, numerals=_numeral)


def polyhedra() -> Abstraction:
    whole = c_over(_polyhedra(), _polyhedra(width=2, convex=False))
    return replace(whole, cost=10, fallback="polyhedron")


def polyhedron() -> Abstraction:
    """One polyhedron, where polyhedra keeps a union."""
    whole = c_over(_polyhedra(width=1), _polyhedra(width=1, convex=False))
    return replace(whole, cost=20, fallback="intervals")


def intervals() -> Abstraction:
    return c_over(Boxes(numerals=_numeral), Boxes())
