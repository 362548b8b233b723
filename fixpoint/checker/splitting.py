"""State splitting, Sp: section 6.2 of the paper.

A triple holds if its state is covered by states for which it holds. The test Sp(H#(Sp(T))) uses
that twice. Inside, several triples of T answer one hook together. Outside, the triple's own state
goes through the skeleton in parts. The rules are `split_rules`, and they test each cover.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from fixpoint.checker.immediate_consequence import Consequence
from fixpoint.checker.machine import Instruction, Values
from fixpoint.checker.orders import Order
from fixpoint.checker.triples import Triple
from rules.terms import Term


class SplitConsequence(Consequence):
    """The question whether one triple is in Sp(H#(Sp(T)))."""

    def ask(self, literal: Instruction, inputs: Values) -> Iterable[Values]:
        match literal.atom.relation:
            case "candidates":
                return self.candidates(*inputs)
            case "proposed":
                return self.proposed()
            case "member":
                return zip(inputs[0])
        return Consequence.ask(self, literal, inputs)

    def candidates(self, state: Any, term: Term) -> Iterator[Values]:
        """For the inner split: the states of several triples of T, and a bound on their results."""
        terms, results = self.system.terms, self.system.results(term)
        for group in self.proposer.groups(state, term, self.usable) if self.thorough else ():
            if group and all(self.usable(t) and terms.leq(term, t.term) for t in group):
                self.offered = tuple(group)
                yield tuple(triple.state for triple in group), joined_result(results, group)

    def proposed(self) -> Iterator[Values]:
        """For the outer split: any states at all."""
        for parts in self.proposer.covers(self.triple, self.attempt, self.thorough):
            self.parts = tuple(parts)
            yield (self.parts,)


def joined_result(order: Order, group: Sequence[Triple]) -> Any:
    """An upper bound of the results, which is the first of them if that is one. May be `Apart`."""
    joined = group[0].result
    for triple in group[1:]:
        if not order.leq(triple.result, joined):
            joined = order.join(joined, triple.result)
    return joined
