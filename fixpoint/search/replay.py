"""Takes triples through their skeletons once more, to see which bones they reach."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

from fixpoint.checker.evidence import GreatestFixpoint
from fixpoint.checker.splitting import joined_result
from fixpoint.checker.system import System
from fixpoint.checker.triples import Triple
from fixpoint.search.derivation import Deriver
from fixpoint.search.facts import Answer, Fact
from fixpoint.support.limits import Budget
from rules.terms import Term
from rules.trampoline import Deep, finish


def replayed(
    system: System, fixpoint: GreatestFixpoint, triples: Iterable[Triple], budget: Budget
) -> Iterator[Fact]:
    """A fact with its trace for each part of each triple. Hooks get the checker's premises."""
    premises: Iterator[tuple[Triple, ...]] = iter(())

    def hook(state: Any, term: Term) -> Deep[Answer]:
        yield from ()
        return [Fact(Triple(state, term, joined_result(system.results(term), next(premises))))]

    deriver = Deriver(system, budget, hook)
    for triple in triples:
        for part in fixpoint.kept[triple].parts:
            premises = iter(part.premises)
            runs = finish(deriver.solutions(part.state, triple.term)).runs
            yield Fact(Triple(part.state, triple.term, triple.result), (), runs[0][0])
