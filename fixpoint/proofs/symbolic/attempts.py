"""One unfolding of a triple, on which some questions are each proved, refuted or left open."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

from fixpoint.checker.induction import Drop
from fixpoint.checker.symbolic_triples import Plan, SymbolicTriple, Unfolded, unfold
from fixpoint.checker.validity import Effort
from fixpoint.search.symbolic.inference import SEARCH_QUOTA, Inference
from fixpoint.search.symbolic.lemmas import lemma
from fixpoint.search.symbolic.refutation import DEPTHS, Judge, Refuter, Witness, breaks_goal
from fixpoint.support.limits import Budget, LimitReached
from fixpoint.symbolic.clauses import Clause
from fixpoint.symbolic.formulas import Formula, conjuncts, negation
from fixpoint.symbolic.inputs import INPUT
from fixpoint.symbolic.paths import Path, meet

# A recursion that was never seen to go deeper than this is tried unrolled, in so many steps.
MAX_TURNS, UNROLLED_STEPS = 70, 20_000
# Z3's quota for the invariants of a side question, and again for its clauses.
GLANCE_QUOTA = 700_000
# No further stage of the inference begins once Z3 has done this much: several seconds.
INFERENCE_QUOTA = 14_000_000
_TURNS_OF_ONE_RUN, _PLACES = 2_000, 12


@dataclass(eq=False)
class Question:
    """It holds if the clauses that are `wanted` do. A `witness` shows that it is false."""

    wanted: Callable[[Clause], bool]
    judge: Judge
    witness: Witness | None = None


def goal_question(triple: SymbolicTriple) -> Question:
    return Question(lambda clause: clause.purpose == "goal", partial(breaks_goal, triple))


def assertion_question(triple: SymbolicTriple, label: Any) -> Question:
    def judge(run: Witness) -> Witness | None:
        call = triple.language.module.call
        return (
            run
            if any(label in call("violated", r, default=()) for r in run.outcome.results)
            else None
        )

    return Question(lambda c: c.purpose == "assertion" and c.about in (label, None), judge)


def obligations(unfolded: Unfolded, questions: Sequence[Question]) -> list[Clause]:
    """Nothing is proved while a filter may raise, or may do what is not followed."""
    return [
        clause
        for clause in unfolded.clauses
        if clause.purpose in ("raises", "unfollowed") or any(q.wanted(clause) for q in questions)
    ]


class Attempt:
    def __init__(
        self,
        unfolded: Unfolded,
        questions: Sequence[Question],
        budget: Budget,
    ) -> None:
        self.unfolded, self.questions, self.budget = unfolded, questions, budget
        self.inference = Inference(unfolded, budget)
        self.refuter = Refuter(self.inference, budget)
        self.open = obligations(unfolded, questions)
        self.fallen: list[tuple[Any, Drop]] = []  # Users' candidates that were not inductive.
        self.used: list[Any] = []

    def is_proved(self, question: Question) -> bool:
        return not any(
            c.purpose in ("raises", "unfollowed") or question.wanted(c) for c in self.open
        )

    @property
    def proved(self) -> list[Question]:
        return [question for question in self.questions if self.is_proved(question)]

    @property
    def undecided(self) -> list[Question]:
        return [q for q in self.questions if q.witness is None and not self.is_proved(q)]

    def wanted(self) -> list[Clause]:
        questions = self.undecided
        return [
            clause
            for clause in self.open
            if questions
            and (
                clause.purpose in ("raises", "unfollowed")
                or any(q.wanted(clause) for q in questions)
            )
        ]

    def check(self) -> None:
        wanted = self.wanted()
        proved = {*map(id, wanted)} - {*map(id, self.inference.unproved(wanted))}
        self.open = [clause for clause in self.open if id(clause) not in proved]

    def assume(self, candidates: Sequence[Any]) -> None:
        """Offer what users' candidates say of the summaries."""
        offers: dict[Any, list[Formula]] = {}
        authors: dict[int, Any] = {}
        for relation in self.unfolded.relations:
            for candidate in candidates if relation.role == "summary" else ():
                for formula in conjuncts(lemma(self.unfolded, relation, candidate)):
                    offers.setdefault(relation, []).append(formula)
                    authors[id(formula)] = candidate
        if offers:
            self.used = [*dict.fromkeys(authors.values())]
            self.fallen = [(authors[id(d.formula)], d) for d in self.inference.offer(offers)]
        self.check()

    def refute(self, depths: Sequence[int] = (), only: Sequence[Question] = ()) -> None:
        """A filter that raises is reported as `run` reports it: the replay raises the error."""
        if not self.undecided:
            return
        self.sample()
        if raising := [clause for clause in self.open if clause.purpose == "raises"]:
            self.refuter.nearby(raising, _never)
            if self.unfolded.relations:
                self.refuter.deeper(lambda clause: clause.purpose == "raises", _never, depths)
        for question in (q for q in self.undecided if not only or q in only):
            clauses = [c for c in self.open if question.wanted(c) or c.purpose == "unfollowed"]
            question.witness = self.refuter.nearby(clauses, question.judge)
            if question.witness is None and self.unfolded.relations:
                question.witness = self.refuter.deeper(question.wanted, question.judge, depths)

    def sample(self) -> None:
        _ = self._stages

    @cached_property
    def _stages(self) -> Iterator[str]:
        if self.unfolded.relations:
            self.inference.sample()
        return self.inference.stages(self.wanted) if self.inference.relations else iter(())

    def advance(self) -> str | None:
        """One more stage of the inference, and its name. None after the last."""
        stage = next(self._stages, None)
        if stage:
            self.check()
        return stage

    def glance(self) -> Attempt:
        """Only the first stage of the inference, on a small quota, and no counterexamples."""
        inference, solver = self.inference, self.inference.induction.solver
        inference.stage_quota = GLANCE_QUOTA
        self.sample()
        if better := self._unrolled(early=True):
            return better
        if self.unfolded.relations:
            inference.bound()
        until, proved = solver.spent + GLANCE_QUOTA, set()
        for clause in sorted(self.open, key=lambda clause: clause.purpose == "assertion"):
            if solver.spent < until and id(clause) not in inference.sampler.broken:
                premises = inference.induction.premises(clause, inference.meanings)
                answer = solver.solve(
                    [*premises, negation(clause.head)], SEARCH_QUOTA, Effort.LINEAR
                )
                proved |= {id(clause)} if answer.impossible else set()
        self.open = [clause for clause in self.open if id(clause) not in proved]
        return self

    def infer(self) -> Attempt:
        """This attempt, or an unrolled one if that settles every question."""
        if not self.unfolded.relations or len(self.open) < 4:
            self.check()
        self.refute()
        if better := self._unrolled(early=True):
            return better
        seen, tried = list[str](), False
        solver = self.inference.induction.solver
        while self.undecided and solver.spent < INFERENCE_QUOTA and (stage := self.advance()):
            seen.append(stage)
            early = stage in ("linear", "products")
            self.refute(DEPTHS[: (not self.inference.is_curved) if early else 2])
            ripe = "cases" in seen or not self.inference.is_curved
            if ripe and not tried and (tried := True) and (better := self._unrolled(early=False)):
                return better
        self.refute(DEPTHS)
        for question in self.undecided[:2]:
            question.witness = self.refuter.at_length(
                [*filter(question.wanted, self.open)], question.judge
            )
        return self

    def _unrolled(self, early: bool) -> Attempt | None:
        """Recursive calls on constants are unrolled early, as no short summary may give them."""
        sampler = self.inference.sampler
        bounded = not sampler.unfinished and sampler.longest <= MAX_TURNS
        calls = any(relation.role == "entry" for relation in self.unfolded.relations)
        short = sampler.is_fixed and not (sampler.unfinished and sampler.has_loop)
        if not self.undecided or not (bounded or short) or not self.unfolded.relations:
            return None
        if early != (calls and sampler.is_fixed):
            return None
        turns = sampler.longest + 1 if bounded else _TURNS_OF_ONE_RUN
        with suppress(LimitReached):
            part = self.budget.part(UNROLLED_STEPS // (1 if sampler.is_fixed else 2))
            unfolded = unfold(self.unfolded.triple, Plan(unrolled=turns), part)
            other = Attempt(unfolded, self.questions, self.budget)
            if other.inference.offer({relation: [False] for relation in unfolded.relations}):
                return None
            other.check()
            other.refute()
            if not other.undecided:
                return other
        self.budget.look()
        return None

    def stuck(self, infer: bool) -> tuple[Clause | None, Witness | None]:
        """A place where a run may get stuck, if there is one, and a run that does, if found."""
        clauses, inference = self.unfolded.of("stuck"), self.inference
        if not self._may_hold(clauses):
            return None, None
        judge = partial(_is_stuck, self.unfolded)
        self.sample()
        seen = [clause for clause in clauses if id(clause) in inference.sampler.broken]
        if witness := self.refuter.nearby(seen, judge):
            return seen[0], witness
        if infer and self.unfolded.relations:
            inference.bound()
            if not self._may_hold(clauses):
                return None, None
        if not (clauses := inference.unproved(clauses[:_PLACES]) or clauses[_PLACES:]):
            return None, None
        witness = self.refuter.nearby(clauses[:3], judge)
        if witness is None and self.unfolded.relations:
            witness = self.refuter.deeper(lambda c: c.purpose == "stuck", judge, DEPTHS[:1])
        return clauses[0], witness

    def _may_hold(self, clauses: Sequence[Clause]) -> bool:
        """Whether the path of one of them may be taken."""
        return bool(
            clauses
            and self.inference.unproved([Clause(meet([Path(c.path) for c in clauses]), False)])
        )

    def is_vacuous(self) -> bool:
        """Whether it is known that no run ends with a result, nor goes on for ever."""
        ends = [Clause(path, False) for path, _ in self.unfolded.results]
        entered, turns = set[Any](), []
        for clause in self.unfolded.of("flow"):  # The first for a relation is from outside it.
            relation = clause.head.relation  # type: ignore[union-attr]
            turns += [clause] if relation in entered and relation.start else []
            entered.add(relation)
        sampler = self.inference.sampler
        return not sampler.reached(
            path for path, _ in self.unfolded.results
        ) and not self._may_hold([*ends, *turns])


def _never(run: Witness) -> None:
    return None


def _is_stuck(unfolded: Unfolded, run: Witness) -> Witness | None:
    """A run that has only used up the inputs that it was given is not."""
    if run.outcome.status != "stuck":
        return None
    if not any(path.drawn and path.drawn.name == INPUT for path in unfolded.paths):
        return run
    expected = {getattr(clause.about, "relation", None) for clause in unfolded.of("stuck")}
    last = run.outcome.refusals[-1:]
    return run if all(r.name in expected or not r.is_filter for r in last) else None
