"""`analyze` in a domain of lattices: a solver proposes, and `checker/` certifies."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

from fixpoint.checker.assertions import proved_assertions
from fixpoint.checker.orders import DomainError
from fixpoint.checker.triples import Triple
from fixpoint.loading.language import Program
from fixpoint.proofs.analysis import Analyser, Analysis, Annotation, Method, Unsuited
from fixpoint.proofs.certificates import certificate
from fixpoint.proofs.certification import (
    Certified,
    infer,
    notation_for,
    start_state,
    with_splitting,
)
from fixpoint.proofs.findings import Findings
from fixpoint.proofs.hazards import Hazards
from fixpoint.proofs.proof import Remark
from fixpoint.proofs.proving import unconfirmed_covers
from fixpoint.search.counterexamples.samples import Sampler
from fixpoint.search.counterexamples.search import Search, Suspect
from fixpoint.search.inference import Inference
from fixpoint.search.shortening import SHORT, shorten
from fixpoint.support.limits import DEFAULT_STEPS, Budget
from lattices.domain import Domain
from rules.interpretations.constraints import NoPoint
from rules.text.errors import FixpointError, InputError

# The quota of a domain, in steps over intervals: some seconds. A domain's `cost` divides it, but
# not what is added for the length of the program, which any other domain would pay too.
QUOTA, QUOTA_PER_NODE = 150_000, 10
# The steps, counted in the same way, that are spent on making long invariants short.
SHORTENING_QUOTA = 30_000

_NO_START = (
    "There is no start state: --state is bottom, so all this holds only because nothing runs."
)
_NO_RESULT = "No run gives a result: each one gets stuck, or else never ends."


class DomainAnalyser(Analyser):
    def __init__(self, program: Program, state: Any, domain: str, method: Method) -> None:
        if program.language.domains:
            program.language.abstraction(domain)  # A domain that is ill formed is no mere misfit.
        try:
            self.notation = notation_for(program, domain)
            self.start = start_state(program, self.notation, state)
        except DomainError:
            raise
        except InputError as error:
            raise Unsuited(error.message, error.place) from error
        self.program, self.method, self.domain = program, method, domain
        self._result: Any = None
        abstraction = self.notation.system.abstraction
        self.gives_way = abstraction.fallback is not None

    @property
    def quota(self) -> int:
        system = self.notation.system
        nodes = system.terms.size(self.program.term)
        return QUOTA // max(1, system.abstraction.cost) + QUOTA_PER_NODE * nodes

    def analyse(self, budget: Budget) -> Analysis:
        before = budget.steps
        try:
            certified, dropped = infer(self.program, self.notation, self.start, self.method, budget)
        except NoPoint as error:
            raise Unsuited(error.message, error.place) from error
        self._result = certified.goal.result
        return DomainAnalysis(certified, dropped, self.method, budget, budget.steps - before)

    @cached_property
    def _sampler(self) -> Sampler:
        system, term = self.notation.system, self.program.term
        return Sampler(system, Triple(self.start, term, system.results(term).bottom))

    def search(self, wanted: Collection[Hashable], budget: Budget) -> Search:
        language = self.program.language

        def violated(_: Any, result: Any) -> Any:
            return language.module.call("violated", result, default=())

        search = self._sampler.search(language, violated, budget, wanted)
        search.result = self._result
        search.results = self.notation.system.results(self.program.term).domain
        return search

    def suspects(self, search: Search) -> Iterator[Any]:
        language = self.program.language
        if language.module.get("with_inputs") is None:
            with suppress(InputError):  # A language need not have a default state.
                yield Suspect(language.state(), steps=search.quota // 8)
        yield from self._sampler.suspects(search)


class DomainAnalysis(Analysis):
    def __init__(
        self,
        certified: Certified,
        dropped: Sequence[Triple],
        method: Method,
        budget: Budget,
        steps: int = 0,
    ) -> None:
        self._steps = steps
        self._certified, self._method, self._limits = certified, method, budget.limits
        notation, goal = certified.notation, certified.goal
        system = notation.system
        self._hazards = Hazards(notation, certified.facts, budget).find()
        self.domain, self.triples = system.abstraction.name, len(certified.fixpoint.kept)
        self.result = notation.result(goal)
        self.dropped_hints = [notation.triple(triple, 80) for triple in dropped]
        self.warnings = [f"WARNING: {caveat}." for caveat in unconfirmed_covers(system)]
        self.unconfirmed = bool(self.warnings)
        if system.states(goal.term).is_bottom(goal.state):
            self.warnings.append(_NO_START)
        elif system.results(goal.term).is_bottom(goal.result) and self._hazards:
            self.warnings.append(_NO_RESULT)

    def proved(self, labels: Collection[Hashable]) -> set[Hashable]:
        found = self._certified
        return proved_assertions(found.program.language.module, labels, found.goal, found.fixpoint)

    def certificate(self) -> str:
        found = self._certified
        return certificate(found.notation, found.fixpoint, [found.goal])

    @cached_property
    def _findings(self) -> Findings:
        return Findings(self._certified)

    def states(self) -> Iterator[Annotation]:
        for statement in self._findings.statements():
            point = statement.point
            state = self._findings.system.states(point.term).show(statement.state)
            yield Annotation(point.term.place, point.name, state, statement.is_loop)

    def shortened(self, proved: Collection[Hashable]) -> Analysis | None:
        found, method = self._certified, self._method
        program, notation, goal = found.program, found.notation, found.goal
        system, module = notation.system, program.language.module
        weakens = type(system.states(goal.term).domain).weaker is not Domain.weaker
        if not (weakens and method.split) or method.hints is not None:
            return None
        # Each try solves much of the program again, so a costly analysis would get nowhere.
        quota = SHORTENING_QUOTA // max(1, system.abstraction.cost)
        if 2 * self._steps > quota or max(lengths := self._lengths(), default=0) <= SHORT:
            return None

        def suffices(result: Any) -> bool:
            if proved:
                return set(proved).isdisjoint(module.call("may_violate", result, default=proved))
            return system.results(goal.term).leq(result, goal.result)

        best: dict[int, Any] = {}
        # The steps that the analysis was allowed may have been a quota. This has one of its own.
        limits = replace(self._limits, max_steps=DEFAULT_STEPS)
        # Whatever goes wrong here, the full invariants are there to be shown.
        with suppress(FixpointError), Budget(limits) as budget:
            fresh = partial(Inference, system, goal.term, budget, method.max_parts)
            with budget.allowing(quota):
                shorten(fresh(), goal, suffices, best)
            if best:
                (inference := fresh()).impose(best)
                short = with_splitting(program, notation, goal.state, inference, ())
                analysis = DomainAnalysis(short, (), method, budget)
                if suffices(short.goal.result) and sum(analysis._lengths()) < sum(lengths):
                    return analysis
        return None

    def _lengths(self) -> list[int]:
        loops, states = self._findings.statements(only_loops=True), self._findings.system.states
        return [len(states(loop.point.term).show(loop.state)) for loop in loops]

    def unreachable(self) -> Sequence[Remark]:
        message = "unreachable: no run from these start states gets here"
        return [Remark(point.term.place, message) for point in self._findings.unreachable()]

    def stuck(self) -> Sequence[Remark]:
        return [*dict.fromkeys(h.remark(self._certified.notation) for h in self._hazards)]
