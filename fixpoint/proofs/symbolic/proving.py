"""A file of symbolic triples, from its candidates to their verdicts."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from fixpoint.checker.symbolic_triples import Plan, Unfolded, subject, unfold
from fixpoint.proofs.symbolic.attempts import (
    Attempt,
    Question,
    assertion_question,
    goal_question,
    obligations,
)
from fixpoint.proofs.symbolic.certificates import Checked, certified, check
from fixpoint.proofs.symbolic.files import Candidate
from fixpoint.search.symbolic.lemmas import is_about
from fixpoint.search.symbolic.refutation import DEPTHS, Witness
from fixpoint.support.limits import Budget
from fixpoint.symbolic.clauses import Clause
from rules.terms import Term
from rules.text.places import Place


@dataclass(eq=False)
class Finding:
    """What became of a candidate. Only `checked` says whether it is proved."""

    candidate: Candidate
    attempt: Attempt
    checked: Checked | None
    witness: Witness | None = None
    stuck_at: Clause | None = None
    stuck_run: Witness | None = None
    vacuous: bool = False
    rejected: Checked | None = None  # The verdict on its own lines, if others were then inferred.

    @property
    def proved(self) -> bool:
        return self.checked is not None and self.checked.accepted

    @property
    def term(self) -> Term:
        return self.candidate.triple.term

    @property
    def place(self) -> Place | None:
        return self.candidate.triple.place

    @property
    def round(self) -> int:
        """The round of the greatest fixpoint in which it fell, if it did."""
        own = (drop.round for author, drop in self.attempt.fallen if author is self.candidate)
        return min(own, default=1 + max((drop.round for _, drop in self.attempt.fallen), default=0))

    @property
    def is_finite(self) -> bool:
        """Whether no loop or recursion is ever entered, so that no run is infinite."""
        meanings = self.checked.meanings if self.checked else {}
        relations = self.attempt.unfolded.relations
        recursive = (r for r in relations if r.role in ("invariant", "entry"))
        return self.attempt.unfolded.shows_cycles and all(
            False in meanings.get(relation, ()) for relation in recursive
        )


def decide(candidates: Sequence[Candidate], budget: Budget, exact: bool) -> list[Finding]:
    findings = [_decide(each, candidates, budget, exact) for each in candidates]
    for finding in findings:
        if finding.candidate.is_goal and finding.proved:
            finding.stuck_at, finding.stuck_run = finding.attempt.stuck(not exact)
            finding.vacuous = finding.attempt.is_vacuous()
    return findings


def _decide(
    candidate: Candidate, all_: Sequence[Candidate], budget: Budget, exact: bool
) -> Finding:
    triple = candidate.triple
    questions = [
        goal_question(triple),
        *(assertion_question(triple, x) for x in candidate.assertions),
    ]
    attempt, checked, rejected = None, None, None
    if candidate.is_certified:
        attempt = Attempt(unfold(triple, candidate.plan, budget), questions, budget)
        clauses = obligations(attempt.unfolded, questions)
        checked = check(attempt.unfolded, candidate.lines, clauses, budget, candidate.name)
        attempt.inference.meanings |= {r: [*formulas] for r, formulas in checked.meanings.items()}
        if not checked.accepted:
            rejected = None if exact else checked
            attempt.check()
    if checked is None or not (exact or checked.accepted):
        for attempt in _attempts(candidate, all_, questions, budget, exact):
            if not attempt.undecided:
                break
        assert attempt
        checked = None
        if not attempt.open:
            clauses = obligations(attempt.unfolded, questions)
            checked = certified(attempt.unfolded, attempt.inference, clauses, budget)
    assert attempt
    if not (checked and checked.accepted):
        attempt.refute(DEPTHS[:2] if exact else DEPTHS)
    witness = next((question.witness for question in questions if question.witness), None)
    return Finding(candidate, attempt, checked, witness, rejected=rejected)


def _attempts(
    candidate: Candidate,
    candidates: Sequence[Candidate],
    questions: Sequence[Question],
    budget: Budget,
    exact: bool,
) -> Iterator[Attempt]:
    """Users' candidates alone first, and then with what is inferred. The last explains a failure.

    A loop gets an invariant, unless a candidate about it is to be used: that is a summary.
    """

    def start(summarised: Sequence[Candidate]) -> Attempt:
        loops = [x for x in subjects if any(is_about(each.subject, x) for each in summarised)]
        plan = Plan(frozenset(loops))
        attempt = Attempt(
            unfold(candidate.triple, plan, budget) if loops else plain, questions, budget
        )
        attempt.assume(candidates)
        return attempt

    plain: Unfolded = unfold(candidate.triple, Plan(), budget)
    sites = (r.site for r in plain.relations if r.role == "invariant" and r.site)
    subjects = [subject(candidate.triple.language, *site[:2]) for site in sites]
    subjects = [x for x in subjects if type(x) is str or x in plain.recursion.text]
    others = [other for other in candidates if other is not candidate]
    yield (alone := start(()))
    if exact or others:
        yield start(candidates)
    if not exact:
        if (helped := start(others) if others else alone).unfolded is not plain:
            yield helped.infer()
        yield (inferred := alone.infer())
        if not others and (own := start(candidates)).unfolded is not plain and not own.undecided:
            yield own
        yield inferred
