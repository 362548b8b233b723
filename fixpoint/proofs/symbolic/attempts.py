"""One unfolding of a triple, on which some questions are each proved, refuted or left open."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

from fixpoint.checker.induction import Drop
from fixpoint.checker.symbolic_triples import Plan, SymbolicTriple, Unfolded, unfold
from fixpoint.checker.validity import Effort
from fixpoint.concrete.paths.stuck import stuck_paths
from fixpoint.search.symbolic.inference import SEARCH_QUOTA, Inference
from fixpoint.search.symbolic.lemmas import lemma
from fixpoint.search.symbolic.refutation import DEPTHS, Judge, Refuter, Witness, breaks_goal
from fixpoint.support.limits import Budget, LimitReached
from fixpoint.symbolic.clauses import Clause
from fixpoint.symbolic.formulas import Formula, conjuncts, negation
from fixpoint.symbolic.inputs import INPUT, limited_to
from fixpoint.symbolic.paths import Path, meet

# A recursion that was never seen to go deeper than this is tried unrolled, in so many steps.
MAX_TURNS, UNROLLED_STEPS = 70, 20_000
# Z3's quota for the invariants of a side question, and again for its clauses.
GLANCE_QUOTA = 700_000
# No further stage of the inference begins once Z3 has done this much: several seconds.
INFERENCE_QUOTA = 14_000_000
_TURNS_OF_ONE_RUN, _PLACES, _FEW_CLAUSES = 2_000, 12, 3


# Nothing is proved while a filter may raise, or may do what is not followed.
_FAULTS = ("raises", None), ("unfollowed", None)


def _topic(clause: Clause) -> tuple[str, Any]:
    return clause.purpose, clause.about if clause.purpose == "assertion" else None


_STUCK_STEPS = 3_000  # In which a replay must show a stuck path beside those that go on.


@dataclass(eq=False)
class Question:
    """It holds if the clauses on its `topics` do. A `witness` shows that it is false."""

    topics: tuple[tuple[str, Any], ...]
    judge: Judge
    witness: Witness | None = None

    def wanted(self, clause: Clause) -> bool:
        """Whether a clause is about this question in particular."""
        return _topic(clause) in self.topics[len(_FAULTS) :]


def goal_question(triple: SymbolicTriple) -> Question:
    return Question((*_FAULTS, ("goal", None)), partial(breaks_goal, triple))


def assertion_question(triple: SymbolicTriple, label: Any) -> Question:
    """A clause without a label is about every assertion."""

    def judge(run: Witness) -> Witness | None:
        violated = partial(triple.language.module.call, "violated", default=())
        return run if any(label in violated(result) for result in run.outcome.results) else None

    return Question((*_FAULTS, ("assertion", label), ("assertion", None)), judge)


def obligations(unfolded: Unfolded, questions: Sequence[Question]) -> list[Clause]:
    return _about(unfolded.clauses, questions)


def _about(clauses: Sequence[Clause], questions: Sequence[Question]) -> list[Clause]:
    topics = {topic for question in questions for topic in question.topics}
    return [clause for clause in clauses if _topic(clause) in topics]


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
        self.used: list[Any] = []  # Those that said something of a summary.

    @property
    def proved(self) -> list[Question]:
        topics = {*map(_topic, self.open)}
        return [question for question in self.questions if topics.isdisjoint(question.topics)]

    @property
    def undecided(self) -> list[Question]:
        proved = {*self.proved}
        return [q for q in self.questions if q.witness is None and q not in proved]

    def wanted(self) -> list[Clause]:
        return _about(self.open, self.undecided)

    def check(self) -> None:
        wanted = self.wanted()
        self._close({c.path for c in wanted} - {c.path for c in self.inference.unproved(wanted)})

    def _close(self, paths: set[Path]) -> None:
        self.open = [clause for clause in self.open if clause.path not in paths]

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
        until, proved = solver.spent + GLANCE_QUOTA, set[Path]()
        for clause in sorted(self.open, key=lambda clause: clause.purpose == "assertion"):
            if solver.spent < until and clause.path not in inference.sampler.broken:
                facts = [
                    *inference.induction.premises(clause, inference.meanings),
                    negation(clause.head),
                ]
                if solver.solve(facts, SEARCH_QUOTA, Effort.LINEAR).impossible:
                    proved.add(clause.path)
        self._close(proved)
        return self

    def infer(self) -> Attempt:
        """This attempt, or an unrolled one if that settles every question."""
        if not self.unfolded.relations or len(self.open) <= _FEW_CLAUSES:
            self.check()
        self.refute()
        if better := self._unrolled(early=True):
            return better
        solver, curved, tried = self.inference.induction.solver, self.inference.is_curved, False
        while self.undecided and solver.spent < INFERENCE_QUOTA and (stage := self.advance()):
            # Unrolling is dear, and with products it waits until the polynomials have had a turn.
            self.refute(
                DEPTHS[: (0 if curved else 1) if stage in ("signs", "linear", "products") else 2]
            )
            if not tried and (stage == "cases" or not curved):
                tried = True
                if better := self._unrolled(early=False):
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
        judge = partial(_is_stuck, self.unfolded, self.budget)
        self.sample()
        seen = [clause for clause in clauses if clause.path in inference.sampler.broken]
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
        if not self.unfolded.shows_cycles:
            return False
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


def _is_stuck(unfolded: Unfolded, budget: Budget, run: Witness) -> Witness | None:
    """One stuck path is enough. A run that has only used up its given inputs has none."""
    if run.outcome.status != "stuck":
        if run.outcome.dead_ends is False:
            return None
        with limited_to(run.integers or (0,)):
            part = budget.part(_STUCK_STEPS)
            path = stuck_paths(unfolded.triple.language, run.call, part).furthest
        if path is None:
            return None
        run = replace(run, outcome=replace(run.outcome, refusals=path.refusals))
    if not any(path.drawn and path.drawn.name == INPUT for path in unfolded.paths):
        return run
    expected = {getattr(clause.about, "relation", None) for clause in unfolded.of("stuck")}
    last = run.outcome.refusals[-1:]
    return run if all(r.name in expected or not r.is_filter for r in last) else None
