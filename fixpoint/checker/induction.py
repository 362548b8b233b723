"""Stage 4: the greatest set of candidate formulas under which all the flow clauses hold.

This is the greatest fixpoint at the domain of symbolic values. What it keeps is true of every run,
whoever proposed it. A clause that holds under it is proved.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from frozendict import frozendict

from fixpoint.checker.products import is_hard
from fixpoint.checker.validity import QUOTA, Answer, Effort, Solver
from fixpoint.symbolic.clauses import Clause, Relation
from fixpoint.symbolic.formulas import (
    Comparison,
    Formula,
    Holds,
    Junction,
    all_of,
    bottom_up,
    conjuncts,
    free_variables,
    junction,
    negation,
    substitute,
)
from fixpoint.symbolic.integers import Polynomial, degree

# The meaning of a relation is the conjunction of its formulas. With none it holds everywhere.
Meanings = Mapping[Relation, Sequence[Formula]]
NOTHING: Meanings = frozendict()


class Drop(NamedTuple):
    """A candidate that a clause does not keep, with Z3's answer."""

    round: int
    relation: Relation
    formula: Formula
    clause: Clause
    answer: Answer


def _parts(node: Any) -> Iterable[Any]:
    return node.parts if type(node) is Junction else ()


def is_equation(formula: Formula) -> bool:
    """Whether it is an equality, perhaps in one case."""
    last = formula.parts[-1] if type(formula) is Junction else formula
    return type(last) is Comparison and last.operator == "="


def _multiplies(formula: Formula) -> bool:
    return any(type(node) is Polynomial and degree(node) > 1 for node in bottom_up([formula]))


def atoms_of(clause: Clause) -> list[Holds]:
    return [node for node in bottom_up(clause.path.facts(), _parts) if type(node) is Holds]


class Induction:
    def __init__(self, solver: Solver, quota: int = QUOTA) -> None:
        self.solver, self.quota = solver, quota
        self._until: int | None = None
        self._instances: dict[tuple[Holds, Formula], Formula] = {}

    def allow(self, quota: int | None) -> None:
        """For a search: `greatest` then drops a candidate rather than work hard on it.

        Past this much more of Z3's work, it drops whatever it has yet to ask about.
        """
        self._until = None if quota is None else self.solver.spent + quota

    def at(self, atom: Holds, formula: Formula) -> Formula:
        """A formula about a relation's parameters, at the arguments of an atom."""
        if (atom, formula) not in self._instances:
            values = dict(zip(atom.relation.parameters, atom.args, strict=True))
            if not values.keys() >= {*free_variables(formula)}:
                raise ValueError("a candidate may only mention the parameters of its relation")
            self._instances[atom, formula] = substitute(formula, values)
        return self._instances[atom, formula]

    def premises(self, clause: Clause, meanings: Meanings) -> list[Formula]:
        facts = clause.path.facts()
        done: dict[Any, Formula] = {}
        for node in bottom_up(facts, _parts):
            if type(node) is Holds:
                done[node] = all_of(self.at(node, f) for f in meanings.get(node.relation, ()))
            elif type(node) is Junction and any(part in done for part in node.parts):
                done[node] = junction(node.conjunctive, (done.get(p, p) for p in node.parts))
        return [part for fact in facts for part in conjuncts(done.get(fact, fact))]

    def check(self, clause: Clause, meanings: Meanings) -> Answer:
        """Whether it is impossible to break a clause that has no relation in its head."""
        return self.refute(self.premises(clause, meanings), clause.head)

    def refute(self, premises: Sequence[Formula], conclusion: Formula) -> Answer:
        parts = [part for part in conjuncts(conclusion) if part not in premises]
        answer = self.solver.solve([*premises, negation(all_of(parts))], self.quota)
        if answer != Answer() or len(parts) < 2:
            return answer
        answers = (self.refute(premises, part) for part in parts)
        return next((a for a in answers if not a.impossible), Answer(impossible=True))

    def greatest(
        self, clauses: Sequence[Clause], candidates: Meanings, known: Meanings = NOTHING
    ) -> tuple[dict[Relation, list[Formula]], list[Drop]]:
        """Each round drops what some clause breaks, under all that the round before left.

        What is `known` was kept by an earlier call, and is assumed.
        """
        kept = {relation: [*formulas] for relation, formulas in candidates.items()}
        uses = [(clause, {atom.relation for atom in atoms_of(clause)}) for clause in clauses]
        drops: list[Drop] = []
        todo, number = [*clauses], 0
        while todo:
            number, changed = number + 1, set()
            before = {r: [*known.get(r, ()), *kept.get(r, ())] for r in (*known, *kept)}
            for clause in todo:
                assert isinstance(clause.head, Holds)
                relation = clause.head.relation
                for formula, answer in self._broken(clause, before, kept.get(relation, [])):
                    drops.append(Drop(number, relation, formula, clause, answer))
                    kept[relation] = [other for other in kept[relation] if other is not formula]
                    changed.add(relation)
            todo = [clause for clause, used in uses if used & changed]
        return kept, drops

    def _broken(
        self, clause: Clause, meanings: Meanings, formulas: Sequence[Formula]
    ) -> Iterable[tuple[Formula, Answer]]:
        """The formulas that are not shown to hold at a clause's head."""
        assert isinstance(clause.head, Holds)
        premises = self.premises(clause, meanings) if formulas else []
        given = {*premises, True}
        heads = [(f, head) for f in formulas if (head := self.at(clause.head, f)) not in given]
        # The linear ones are asked about together.
        linear = [pair for pair in heads if not (is_hard([pair[0]]) or _multiplies(pair[1]))]
        groups = [[pair] for pair in heads if not any(pair is other for other in linear)]
        groups += [linear] if linear else []
        while groups:
            group = groups.pop()
            if self._until is not None and self.solver.spent > self._until:
                yield from ((formula, Answer()) for formula, _ in group)
                continue
            wanted = all_of(head for _, head in group)
            effort = Effort.ALL
            if self._until is not None and any(group[0] is pair for pair in linear):
                effort = Effort.LINEAR
            elif self._until is not None and is_hard([group[0][0]]) and is_equation(wanted):
                effort = Effort.LEMMAS
            answer = self.solver.solve([*premises, negation(wanted)], self.quota, effort)
            if answer.impossible:
                continue
            point = answer.instance or {}
            false = [
                pair for pair in group if len(group) == 1 or substitute(pair[1], point) is False
            ]
            yield from ((formula, answer) for formula, _ in false)
            rest = [pair for pair in group if not any(pair is other for other in false)]
            groups += filter(
                None, [rest] if false else [rest[len(rest) // 2 :], rest[: len(rest) // 2]]
            )
