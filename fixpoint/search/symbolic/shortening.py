"""Drops every formula that a proof does not need, so that a person can read the rest."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeVar

from fixpoint.checker.induction import Induction, Meanings, atoms_of
from fixpoint.checker.validity import Effort
from fixpoint.search.symbolic.inference import SEARCH_QUOTA, Inference
from fixpoint.search.symbolic.kinds import cost
from fixpoint.symbolic.clauses import Clause, Relation
from fixpoint.symbolic.formulas import Formula, Holds, negation

T = TypeVar("T")

# Z3 may work this much on shortening one proof.
SHORTENING_QUOTA = 6_000_000
_MAX_COMPARED = 60


def shortest(
    inference: Inference, clauses: Sequence[Clause], wanted: Meanings
) -> dict[Relation, list[Formula]]:
    """Only the formulas that are `wanted`, or that some clauses need. The clauses hold."""
    induction, meanings = inference.induction, inference.meanings
    needed: dict[Relation, list[Formula]] = {relation: [] for relation in meanings}
    todo, solver = [*clauses], induction.solver
    until = solver.spent + SHORTENING_QUOTA

    def need(relation: Relation, formula: Formula) -> None:
        needed[relation].append(formula)
        todo.extend(
            flow._replace(head=induction.at(flow.head, formula))
            for flow in inference.flow
            if type(flow.head) is Holds and flow.head.relation is relation
        )

    def suffices(clause: Clause, more: Sequence[tuple[Relation, Formula]]) -> bool:
        trial = {relation: [*formulas] for relation, formulas in needed.items()}
        for relation, formula in more:
            trial[relation].append(formula)
        premises = [*induction.premises(clause, trial), negation(clause.head)]
        return (
            solver.spent < until and solver.solve(premises, SEARCH_QUOTA, Effort.LEMMAS).impossible
        )

    for relation, formulas in wanted.items():
        for formula in formulas:
            need(relation, formula)
    for clause in todo:
        used = dict.fromkeys(atom.relation for atom in atoms_of(clause))
        spare = [(r, f) for r in used for f in meanings[r] if f not in needed[r]]
        spare.sort(key=lambda pair: cost(pair[1]))
        # Where all of them are only just enough, or the quota is spent, all are kept.
        if spare and not suffices(clause, ()):
            spare = _minimal(partial(suffices, clause), spare) if suffices(clause, spare) else spare
        else:
            spare = []
        for relation, formula in spare:
            need(relation, formula)
    return {relation: sorted(formulas, key=cost) for relation, formulas in needed.items()}


def _minimal(suffices: Callable[[list[T]], bool], items: list[T]) -> list[T]:
    """A least set of items that suffices, of early ones if possible. All of them do."""
    chosen: list[T] = []
    while items and not (chosen and suffices(chosen)):
        low, high = 1, len(items)
        while low < high:
            middle = min((low + high) // 2, 2 * low + 2)
            low, high = (low, middle) if suffices(chosen + items[:middle]) else (middle + 1, high)
        chosen, items = [*chosen, items[low - 1]], items[: low - 1]
    return chosen


def irredundant(
    induction: Induction,
    formulas: Sequence[Formula],
    known: Formula,
    order: Callable[[Formula], Any] = cost,
) -> list[Formula]:
    """Simple ones first, and none that follows from the others and what is known."""
    kept: list[Formula] = []
    for formula in sorted(dict.fromkeys(formulas), key=order)[:_MAX_COMPARED]:
        if not induction.refute([known, *kept], formula).impossible:
            kept.append(formula)
    for formula in kept[::-1]:
        others = [other for other in kept if other is not formula]
        kept = others if induction.refute([known, *others], formula).impossible else kept
    return kept
