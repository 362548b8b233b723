"""The greatest subset T of some candidates with T ⊆ Sp(H#(Sp(T))). Only this says "proved".

By the paper's soundness theorem, every triple of such a set is true. It is found from above: all
candidates are assumed, those that do not follow are dropped, and so on until none is.
"""

from __future__ import annotations

from collections.abc import Container, Iterable, Iterator
from itertools import chain

from fixpoint.checker.evidence import Attempt, Drop, GreatestFixpoint, Justification
from fixpoint.checker.immediate_consequence import Consequence, Plans, Proposer, Usable
from fixpoint.checker.splitting import SplitConsequence
from fixpoint.checker.system import System
from fixpoint.checker.triples import Triple
from fixpoint.support.limits import Budget
from rules.interpretations.abstract import split_rules


class Checker:
    """Checks one set of candidates. Without `split` the test is T ⊆ H#(T).

    Candidates that are `minor` matter only as premises, and are checked again in haste.
    """

    def __init__(
        self,
        system: System,
        candidates: Iterable[Triple],
        proposer: Proposer,
        budget: Budget,
        split: bool,
        minor: Container[Triple] = (),
    ) -> None:
        self.system, self.proposer, self.budget, self.minor = system, proposer, budget, minor
        self.candidates = dict.fromkeys(candidates).keys()
        self._plans = Plans(system, [system.rules, split_rules()] if split else [system.rules])
        self._question = SplitConsequence if split else Consequence

    def justify(
        self, triple: Triple, usable: Usable, hasty: bool = False
    ) -> Justification | tuple[Attempt, ...]:
        """How a triple follows from those that are usable, or else all that was tried."""
        # The first fit at each hook is nearly always right, and spares looking for the others.
        for thorough in (False, True):
            question = self._question(
                self.system, self._plans, self.proposer, self.budget, triple, usable, thorough
            )
            if justification := question.justification():
                return justification
            fault = question.attempt(triple.state).fault
            if hasty and not thorough and self.proposer.gives_up(fault, usable):
                break
        return tuple(question.attempts.values())

    def descend(self) -> Iterator[GreatestFixpoint]:
        """The descending chain: yields the same growing record after each round.

        A round checks against what the round before left, and the last one drops nothing. Until
        then `kept` is only what has not been dropped yet, and proves nothing.
        """
        left = set(self.candidates)
        kept: dict[Triple, Justification] = {}
        dropped: dict[Triple, Drop] = {}
        rounds: list[list[Triple]] = []
        dependants: dict[Triple, list[Triple]] = {}
        pending = list(self.candidates)
        while True:
            failed: dict[Triple, Drop] = {}
            for triple in pending:
                hasty = bool(rounds) and triple in self.minor
                found = self.justify(triple, left.__contains__, hasty)
                if isinstance(found, Justification):
                    kept[triple] = found
                    for premise in found.premises:
                        dependants.setdefault(premise, []).append(triple)
                else:
                    before = kept.pop(triple).premises if rounds else []
                    lost = tuple(premise for premise in before if premise in dropped)
                    failed[triple] = Drop(len(rounds) + 1, found[:1] if lost else found, lost)
            left.difference_update(failed)
            dropped.update(failed)
            rounds += [list(failed)] if failed else []
            yield GreatestFixpoint(kept, dropped, rounds)
            if not failed:
                return
            # Only a triple that has lost a premise can fail in the next round.
            shaken = chain.from_iterable(dependants.pop(triple, ()) for triple in failed)
            pending = [triple for triple in dict.fromkeys(shaken) if triple in kept]

    def check(self) -> GreatestFixpoint:
        for fixpoint in self.descend():
            last = fixpoint
        return last
