"""The pipeline of `analyze`: domains are tried in order, until every assertion is decided.

A language has assertions if its module defines

assertions(term)     a mapping from each assertion's label to its place
violated(result)     the labels that a concrete result violates
may_violate(result)  the labels that some member of an abstract result may violate
is_nonlinear(term)   optional: whether to try `symbolic` before the hand-written domains
suspects(search)     optional: start states that are worth a run; see `Search`
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Literal, NamedTuple

from fixpoint.loading.language import Language, Program
from fixpoint.proofs.analysis import Analyser, Analysis, Method, Unsuited
from fixpoint.proofs.domain_analysis import DomainAnalyser
from fixpoint.proofs.readings import require_default_reading
from fixpoint.proofs.symbolic import SYMBOLIC, is_symbolic
from fixpoint.search.counterexamples.search import Counterexample, Search
from fixpoint.support.limits import Budget, LimitReached
from rules.text.errors import FixpointError, InputError
from rules.text.places import Place

# The share of its quota that the search for violations spends before a further domain is tried.
EARLY_SEARCH = 0.15
# Where there are assertions, the domains before `symbolic` first get this share of their quotas:
# enough for most programs that they can settle, and a second or two for those that they cannot.
FIRST_SHARE = 1 / 6
OUT_OF_STEPS = "it used up its quota of steps"


class Attempt(NamedTuple):
    """Nothing is loaded until it is `begun`. It gets this `share` of its domain's quota."""

    domain: str
    begun: Callable[[], Analyser]
    share: float = 1


def attempts(program: Program, state: Any, domain: str | None, method: Method) -> list[Attempt]:
    """The domain that was asked for, or else those of the language in a fixed order."""
    names = [domain] if domain else _domains(program, method)
    # A fallback is declared to stand in for the default, so it reads what that reads.
    declared = names if domain or not isinstance(state, str) else _fallbacks(program.language)

    def begun(name: str) -> Analyser:
        if name not in declared:
            require_default_reading(program, state, name)
        return _begun(program, state, name, method)

    order = [Attempt(name, partial(begun, name)) for name in names]
    early = order[: names.index(SYMBOLIC)] if SYMBOLIC in names else []
    if not program.language.module.call("assertions", program.term) or not early:
        return order
    linear = not program.language.module.call("is_nonlinear", program.term)
    short = [attempt._replace(share=FIRST_SHARE) for attempt in early if linear]
    return [*short, order[len(early)], *early, *order[len(early) + 1 :]]


def _begun(program: Program, state: Any, name: str, method: Method) -> Analyser:
    if not is_symbolic(program.language, name):
        return DomainAnalyser(program, state, name, method)
    from fixpoint.proofs.symbolic.analysis import SymbolicAnalyser

    return SymbolicAnalyser(program, state, method)


def _domains(program: Program, method: Method) -> list[str]:
    """The default and its fallbacks, and `symbolic`; where there is something to prove, all."""
    language = program.language
    names = _fallbacks(language)
    if method.hints is not None or not language.domains:
        return names[:1] or [SYMBOLIC]
    if language.module.get("assertions") or language.abstraction().partial:
        # The cheapest fallback costs little, and is sometimes the better on nests of loops.
        names = [names[0], names[-1], SYMBOLIC, *names, *language.domains]
    return [*dict.fromkeys([*names, SYMBOLIC])]


def _fallbacks(language: Language) -> list[str]:
    """The default domain, the one that it names as its fallback, and so on."""
    names = [*language.domains][:1]
    while names and (cheaper := language.abstraction(names[-1]).fallback) and cheaper not in names:
        names.append(cheaper)
    return names


@dataclass(frozen=True)
class AssertionVerdict:
    """A violated assertion comes with a start state that shows it, and its text for `--state`.

    A proved one has the `domain` that proves it, if that is not the one in the report. `check`
    is the variant of the language that added the assertion, if one did.
    """

    place: Place | None
    verdict: Literal["proved", "violated", "unknown"]
    state: Any = None
    state_text: str | None = None
    domain: str | None = None
    check: str | None = None
    note: str | None = None

    @property
    def line(self) -> int | None:
        return self.place.line if self.place else None


@dataclass
class Settlement:
    """All that the attempts came to. `passed_over` says why a domain gave nothing.

    `proofs` has each analysis, in order, with the assertions that it proves.
    """

    program: Program
    places: Mapping[Hashable, Place | None]
    proofs: dict[Analysis, set[Hashable]] = field(default_factory=dict)
    passed_over: dict[str, str] = field(default_factory=dict)
    gave_way: bool = False  # Whether a domain ran out of steps before any had a result.
    limit: LimitReached | None = None
    notes: dict[Hashable, str] = field(default_factory=dict)  # On the violations.
    _search: Search | None = None
    _suspects: Iterator[Any] | None = None

    @property
    def best(self) -> Analysis | None:
        """The first of those that prove the most."""
        return max(self.proofs, key=lambda analysis: len(self.proofs[analysis]), default=None)

    @property
    def proved(self) -> set[Hashable]:
        return set[Hashable]().union(*self.proofs.values())

    @property
    def violations(self) -> dict[Hashable, Counterexample]:
        return self._search.found if self._search else {}

    @property
    def undecided(self) -> set[Hashable]:
        return set(self.places).difference(self.violations, self.proved)

    def add(self, analyser: Analyser, analysis: Analysis, budget: Budget) -> None:
        self.proofs[analysis] = analysis.proved(self.places.keys())
        if self.undecided:
            search = self._searching(analyser, budget)
            for suspect in analysis.suspects(search):
                search.pursue([suspect], float("inf"))
                if not search.wanted:
                    break
            self.search(analyser, budget, EARLY_SEARCH)

    def search(self, analyser: Analyser, budget: Budget, share: float = 1) -> None:
        """Go on with the search for violations, which the first analyser to ask for it starts."""
        if self.undecided:
            search = self._searching(analyser, budget)
            if self._suspects is None:
                own = self.program.language.module.call("suspects", search)
                self._suspects = analyser.suspects(search) if own is None else iter(own)
            search.pursue(self._suspects, share)

    def _searching(self, analyser: Analyser, budget: Budget) -> Search:
        search = self._search = self._search or analyser.search(self.undecided, budget)
        search.wanted.intersection_update(self.undecided)
        search.budget = budget
        return search

    def verdicts(self) -> tuple[AssertionVerdict, ...]:
        best, found = self.best, self.violations

        def verdict(label: Hashable, place: Place | None) -> AssertionVerdict:
            if run := found.get(label):
                text = self.program.language.show(run.state)
                return AssertionVerdict(
                    place, "violated", run.state, text, note=self.notes.get(label)
                )
            provers = [analysis for analysis, proved in self.proofs.items() if label in proved]
            if not provers:
                return AssertionVerdict(place, "unknown")
            by = min(provers, key=lambda analysis: (analysis.unconfirmed, analysis is not best))
            note = "but only if the domain's `uncovered` is right" if by.unconfirmed else None
            other = None if by is best else by.domain
            return AssertionVerdict(place, "proved", domain=other, note=note)

        module = self.program.language.module
        return tuple(
            replace(verdict(label, place), check=module.call("check_of", label))
            for label, place in self.places.items()
        )


def settle(program: Program, order: Sequence[Attempt], budget: Budget) -> Settlement:
    """An assertion is proved if any certified result proves it."""
    places = program.language.module.call("assertions", program.term, default={})
    settlement, begun = Settlement(program, places), list[Analyser]()
    try:
        for analyser, analysis in _analyses(order, settlement, begun, budget):
            settlement.add(analyser, analysis, budget)
            if not settlement.undecided:
                break
        settlement.search(begun[0], budget)
    except LimitReached as limit:
        settlement.limit = limit.with_traceback(None)
        budget.stopped_at = budget.steps  # A part of it may have raised: do not stop it again.
        # A violation needs no analysis, so it is worth a search with limits of its own.
        if begun and not (settlement.proofs and limit.flag == "--timeout"):
            with suppress(LimitReached), Budget(budget.limits) as more:
                settlement.search(begun[0], more)
        if settlement.proofs and not settlement.undecided:
            settlement.limit = None
    return settlement


def _analyses(
    order: Sequence[Attempt], settlement: Settlement, begun: list[Analyser], budget: Budget
) -> Iterator[tuple[Analyser, Analysis]]:
    """Each result in its turn. Where there is none, it raises the first refusal."""
    refusals: list[InputError] = []
    for attempt in order:
        done = any(analysis.domain == attempt.domain for analysis in settlement.proofs)
        if done or settlement.passed_over.get(attempt.domain, OUT_OF_STEPS) != OUT_OF_STEPS:
            continue
        try:
            begun.append(analyser := attempt.begun())
            bounded = settlement.proofs or (analyser.gives_way and attempt is not order[-1])
            quota = int(analyser.quota * attempt.share) if bounded or attempt.share < 1 else None
            analysis = None
            with budget.allowing(quota):
                analysis = analyser.analyse(budget)
        except FixpointError as error:
            # A faulty domain is an error, unless it was tried only to decide something more.
            if isinstance(error, LimitReached) or not (
                isinstance(error, Unsuited) or settlement.proofs
            ):
                raise
            settlement.passed_over[attempt.domain] = str(error)
            refusals += [error] if isinstance(error, Unsuited) else []
            continue
        if analysis:
            settlement.passed_over.pop(attempt.domain, None)
            yield analyser, analysis
        else:
            settlement.passed_over[attempt.domain] = OUT_OF_STEPS
            settlement.gave_way |= not settlement.proofs and attempt.share == 1
    if not settlement.proofs:
        spent = [a for a in begun if settlement.passed_over[a.domain] == OUT_OF_STEPS]
        if not spent:
            # A state with a `where` was meant for `symbolic`, so its complaint is the one to make.
            raise refusals[-1] if "`where" in refusals[0].message else refusals[0]
        del settlement.passed_over[spent[-1].domain]
        settlement.gave_way = len(spent) > 1
        yield spent[-1], spent[-1].analyse(budget)
