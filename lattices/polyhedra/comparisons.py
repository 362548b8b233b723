"""The comparisons of a program, which tell widening where to cut and where to stop."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from lattices.polyhedra.linear import MAX_BITS, Linear, floor, floors_of, modulo, number, variable
from lattices.polyhedra.widening import Test
from rules.terms import Term

# For `a ? b`, the values `n` such that it asks whether `a - b >= n`.
_BORDERS = {"<": (0,), ">=": (0,), "<=": (1,), ">": (1,), "=": (0, 1), "!=": (0, 1)}


@dataclass(frozen=True)
class Comparisons:
    """The `hints` of an `Abstraction`, from what the constructors of expressions mean.

    A meaning is `number` or `variable`, of the first argument; or an operator or a relation.
    """

    meanings: Mapping[str, str]

    def __call__(self, term: Term) -> Iterator[Test]:
        forms: dict[int, Linear] = {}
        for part in term.bottom_up():
            meaning = self.meanings.get(part.constructor)
            if meaning == "variable":
                forms[id(part)] = variable(part.args[0])
            elif meaning == "number" and type(part.args[0]) is int:
                forms[id(part)] = number(part.args[0])
            elif meaning and all(id(side) in forms for side in part.args):
                a, b = (forms[id(side)] for side in part.args)
                if meaning in _BORDERS:
                    gap = a.minus(b)
                    yield from (Test(gap.shifted(-n)) for n in _BORDERS[meaning] if gap.terms)
                elif (form := _form(meaning, a, b)) is not None:
                    forms[id(part)] = form
            if id(part) in forms and forms[id(part)].bits > MAX_BITS:
                del forms[id(part)]


def _form(operator: str, a: Linear, b: Linear) -> Linear | None:
    """What an operator computes, if that is linear. Dividends are taken not to be negative."""
    if operator in ("+", "-"):
        return a.plus(b, 1 if operator == "+" else -1)
    if operator == "*" and not (a.terms and b.terms):
        return a.times(b.constant) if a.terms else b.times(a.constant)
    if operator in ("/", "%") and b.constant > 0 and not (b.terms or any(floors_of(a))):
        return (floor if operator == "/" else modulo)(a, b.constant)
    return None
