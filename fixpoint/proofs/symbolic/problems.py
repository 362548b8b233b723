"""A program or the goals of a proof file, unfolded to clauses and not yet solved."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from fixpoint.checker.symbolic_triples import Unfolded, unfold
from fixpoint.loading.loading import LanguageLike
from fixpoint.proofs.opening import open_proof, program_unless_proof
from fixpoint.proofs.symbolic.analysis import start_candidate
from fixpoint.proofs.symbolic.attempts import assertion_question, goal_question, obligations
from fixpoint.proofs.symbolic.files import Candidate, read_candidates
from fixpoint.proofs.symbolic.printing import Printer
from fixpoint.support.limits import Budget
from fixpoint.symbolic.clauses import Clause
from rules.text.errors import InputError

_TERM_WIDTH = 200


class Problem(NamedTuple):
    """A triple, unfolded. `queries` are the clauses that must hold for it to be proved."""

    title: str
    unfolded: Unfolded
    queries: Sequence[Clause]
    name: str  # What `$` calls its term.


def problems_of(
    subject: Any, language: LanguageLike | None, state: Any, budget: Budget
) -> list[Problem]:
    """What is asked of a program is its assertions, if its language has any."""
    if program := program_unless_proof(subject, language, state):
        labels = program.language.module.call("assertions", program.term, default={})
        return [_problem(start_candidate(program, state), labels, budget)]
    if state is not None:
        raise InputError("--state goes with a program; a proof has its states in its triples")
    outline, loaded, symbolic = open_proof(subject, language, None)
    if not symbolic:
        raise InputError(
            f"{outline.source.name} is in a hand-written domain, and only a file that says "
            "`domain symbolic` has clauses",
            outline.headers.get("domain"),
        )
    goals = (each for each in read_candidates(outline, loaded) if each.is_goal)
    return [_problem(goal, goal.assertions, budget) for goal in goals]


def _problem(candidate: Candidate, labels: Iterable[Any], budget: Budget) -> Problem:
    triple, (state, _, result) = candidate.triple, candidate.texts
    unfolded = unfold(triple, candidate.plan, budget)
    questions = [goal_question(triple), *(assertion_question(triple, label) for label in labels)]
    title = f"{state} |- {Printer(unfolded).term(triple.term, _TERM_WIDTH)} => {result}"
    return Problem(title, unfolded, obligations(unfolded, questions), candidate.name)
