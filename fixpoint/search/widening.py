"""How both solvers go up and come down, and the record of their steps."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from fixpoint.checker.orders import Order
from fixpoint.checker.triples import Apart
from lattices.domain import NO_HINTS, Hints, Unsupported
from rules.terms import Term
from rules.text.errors import InputError

JOINS = 1  # Rounds before the first widening.
MAX_JOINS = 1000  # For a domain without widening, which must then be of finite height.
DESCENTS = 3  # Rounds of narrowing. Each takes back the bounds that the one before uncovered.

Kind = Literal["enter", "join", "widen", "narrow", "split", "stable"]


class Update(NamedTuple):
    """At a term, the state (or with `of_result`, the result) became `values`: one, or the parts."""

    kind: Kind
    term: Term
    before: Any
    values: tuple[Any, ...]
    of_result: bool = False


def join(order: Order, values: Iterable[Any]) -> Any:
    joined = order.bottom
    for value in values:
        joined = value if joined is order.bottom else order.join(joined, value)
    if type(joined) is Apart:
        raise InputError(f"analysis needs a join in the domain of sort {order.sort}")
    return joined


@dataclass
class Ascent:
    """One ascending sequence: joins, then widenings with thresholds, then without. It ends."""

    order: Order
    hints: Hints
    joins: int = JOINS
    rounds: int = 0

    def above(self, old: Any, new: Any) -> tuple[Kind, Any]:
        if self.order.is_bottom(old):
            return "enter", new
        self.rounds += 1
        joined = join(self.order, (old, new))
        if self.rounds <= self.joins:
            return "join", joined
        # A number gives three thresholds: itself and its two neighbours.
        patient = self.rounds <= self.joins + 3 * len(self.hints.numbers) + 8
        try:
            return "widen", self.order.call(
                "widen", old, joined, self.hints if patient else NO_HINTS
            )
        except Unsupported:
            if self.rounds > MAX_JOINS:
                raise InputError(
                    f"a loop is not stable after {MAX_JOINS:,} rounds: the domain of sort "
                    f"{self.order.sort} needs a widening"
                ) from None
            return "join", joined


def below(order: Order, old: Any, new: Any, descent: int) -> Any:
    """For new ⊑ old. The first descent also takes back thresholds, which narrowing would keep."""
    return order.call("narrow", old, new) if descent else new
