"""`explore`: a fixpoint, round by round."""

from __future__ import annotations

import os
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from fixpoint.api.integers import ENDLESS, Integers, read_integers
from fixpoint.api.stuck import UNASKED_STEPS, RunReport
from fixpoint.checker.orders import DomainError
from fixpoint.concrete.running import Outcome, evaluate
from fixpoint.iterations.ascending import Chain, Derived
from fixpoint.iterations.descending import Descent, descend
from fixpoint.iterations.sets import Candidate, TripleSet
from fixpoint.loading.language import Program
from fixpoint.loading.loading import LanguageLike, ProgramLike
from fixpoint.proofs.analysis import Method, Unsuited
from fixpoint.proofs.certification import infer, notation_for, start_state
from fixpoint.proofs.files import read_proof
from fixpoint.proofs.opening import open_proof, program_unless_proof
from fixpoint.proofs.readings import require_default_reading
from fixpoint.proofs.symbolic import SYMBOLIC, is_symbolic
from fixpoint.reports.explorations import tables
from fixpoint.reports.explorations.ascent import Ascent
from fixpoint.reports.explorations.descent import Dropping
from fixpoint.reports.explorations.page import as_page
from fixpoint.reports.explorations.solver import SolverStep, Solving
from fixpoint.reports.explorations.timeline import Kind, Status, Texts, Timeline
from fixpoint.search.widening import Update
from fixpoint.support.limits import Budget, LimitReached, Limits, rare_collections
from fixpoint.support.output import refuse_overwriting, write_whole
from fixpoint.symbolic.inputs import Supply, limited_to
from lattices.domain import Unsupported
from rules.terms import same
from rules.text.errors import InputError, counted
from rules.text.files import read_source, source_of
from rules.text.places import Source

# Every triple is kept with its premises, so a run that grows for ever must be stopped early.
EXPLORE_STEPS = 1_000_000


@dataclass(frozen=True, repr=False)
class Exploration:
    """The ascending chain of a run, the descending chain of a proof, or the solver's steps."""

    _timeline: Timeline
    _limits: Limits
    _sources: tuple[Source, ...] = ()

    @property
    def kind(self) -> Kind:
        return self._timeline.kind

    @property
    def status(self) -> Status:
        return self._timeline.status

    @property
    def limit(self) -> LimitReached | None:
        return self._timeline.limit

    @property
    def complete(self) -> bool:
        return self.limit is None

    @property
    def explanation(self) -> str:
        """Why a run has no result, which of its paths get stuck, or which limit was reached."""
        return self._timeline.message

    @cached_property
    def rounds(self) -> tuple[TripleSet[Any], ...]:
        """What each round of a chain adds or drops. The solver has `steps` instead."""
        timeline = self._timeline
        if isinstance(timeline, Dropping):
            notation = timeline.notation
            return tuple(TripleSet(Candidate(t, notation) for t in r) for r in timeline.rounds)
        if timeline.kind == "descending":
            from fixpoint.iterations.symbolic import written

            return tuple(TripleSet(map(written, items)) for items in timeline.rounds)
        return () if isinstance(timeline, Solving) else tuple(map(TripleSet, timeline.rounds))

    @cached_property
    def steps(self) -> tuple[SolverStep, ...]:
        timeline, texts = self._timeline, Texts(200, 100_000)
        if not isinstance(timeline, Solving):
            return ()
        return tuple(timeline.step(step, texts) for (step,) in timeline.rounds)

    def text(self, rounds: int = tables.ROUNDS, rows: int = tables.ROWS) -> str:
        """Tables of so many rounds at most, from both ends, with so many rows each."""
        return tables.as_text(self._timeline, rounds, rows)

    def to_json(self) -> str:
        with rare_collections():
            return tables.as_json(self._timeline)

    def to_html(self) -> str:
        """One page that needs no other file and no network."""
        with rare_collections():
            return as_page(self._timeline, self._sources, self._limits.timeout)

    def __str__(self) -> str:
        return "\n".join(filter(None, (self.text(), self.explanation)))

    def __repr__(self) -> str:
        size = counted(len(self._timeline.rounds), "step" if self.kind == "solver" else "round")
        return f"<Exploration {self.kind}, {self.status}, {size}>"

    def _repr_html_(self) -> str:
        return tables.as_notebook(self._timeline)


def explore(
    subject: ProgramLike,
    *,
    language: LanguageLike | None = None,
    state: Any = None,
    analyze: bool = False,
    domain: str | None = None,
    exact: bool = False,
    split: bool = True,
    html: str | os.PathLike[str] | None = None,
    limits: Limits | None = None,
    integers: Integers = None,
) -> Exploration:
    """Explore a program or a proof, given as text or as a `Path`. The page is written to `html`.

    A program is analysed, and not run, with `analyze`, with a `domain`, without `split`, or from
    a state that can only be an abstract or a symbolic one. `integers` are as for `run`.
    """
    limits = limits or Limits(EXPLORE_STEPS)
    if isinstance(subject, str) and subject.endswith(".proof") and "\n" not in subject:
        subject = Path(subject)
    refuse_overwriting(html, subject)
    program = program_unless_proof(subject, language, state)
    runs = program and not (analyze or domain or not split or _is_abstract(program, state))
    if integers is not None and not runs:
        raise InputError("--integers goes with a run; a proof or an analysis takes all integers")
    if program is None:
        if analyze or state is not None:
            flag = "--analyze" if analyze else "--state"
            raise InputError(f"{flag} goes with a program; a proof has its states in its triples")
        result = _proof(subject, language, domain, exact, split, limits)
    elif exact:
        raise InputError("--exact goes with a proof file, whose name ends in .proof")
    elif runs:
        with limited_to(read_integers(integers)) as supply:
            result = Exploration(_run(program, state, limits, supply), limits)
    else:
        result = Exploration(_analysis(program, state, domain, split, limits), limits)
    if html is not None:
        write_whole(html, result.to_html())
    return result


def _is_abstract(program: Program, state: Any) -> bool:
    if not isinstance(state, str):
        return False
    language, refusal = program.language, None
    try:
        language.call(program.term, state)
    except InputError as error:
        refusal = error
    # Without `read_state`, a language would take the interval [0, 9] for a list.
    if refusal or (language.skeletal and not language.module.get("read_state")):
        with suppress(InputError, Unsupported):
            notation = notation_for(program, None)
            start, order = (
                start_state(program, notation, state),
                notation.system.states(program.term),
            )
            return bool(refusal) or not order.call("contains", start, language.state(state))
    if refusal and is_symbolic(language, SYMBOLIC):
        from fixpoint.proofs.symbolic.analysis import start_candidate

        with suppress(InputError):
            return bool(start_candidate(program, state).triple.variables)
    return False


def _told(limit: LimitReached | None) -> str:
    return f"limit: {limit}" if limit else ""


def _run(program: Program, state: Any, limits: Limits, supply: Supply) -> Ascent:
    language, chain = program.language, Chain(program, state, limits=limits)
    call = language.call(program.term, state)
    rounds: list[list[Derived]] = []
    limit = None
    try:
        with rare_collections():
            rounds.extend(chain)
    except LimitReached as reached:
        limit = reached.with_traceback(None)
    results = [
        triple
        for added in rounds
        for triple in added
        if triple.relation == call.relation and same(triple.inputs, call.inputs)
    ]
    outcome = Outcome("limit", limit=limit)
    if not limit:
        with Budget(limits) as budget:
            outcome = evaluate(language, call, budget)
    report = RunReport(language, call, outcome, limits, supply=supply)
    status: Status = "limit" if limit else "ok" if results else outcome.status
    said = report.explanation if status != "ok" else "", report.warning
    message = _told(limit) or "\n".join(filter(None, said))
    if limit and supply.endless:
        message += f"\n  {ENDLESS}"
    # A long run is worth following to its end only if its paths end in several ways.
    several = not limit and (outcome.dead_ends or len(results) > 1)
    dead_ends = partial(report.dead_ends, limits.max_steps if several else UNASKED_STEPS)
    shared = program.name, status, limit, rounds, (), message
    return Ascent(*shared, language=language, results=results, dead_ends=dead_ends)


def _proof(
    proof: Any,
    language: LanguageLike | None,
    domain: str | None,
    exact: bool,
    split: bool,
    limits: Limits,
) -> Exploration:
    given = source_of(proof) if isinstance(proof, str) else proof
    with Budget(limits) as budget, rare_collections():
        opened = open_proof(given, language, domain)
        if opened.symbolic:
            from fixpoint.reports.explorations.symbolic import of_proof

            timeline: Timeline = of_proof(opened, exact, budget)
        else:
            file = read_proof(opened.outline, budget, opened.language, domain)
            timeline = _dropping(opened.outline.source.name, descend(file, budget, exact, split))
    # The page shows the comments, which the reader has blanked. A pipe cannot be read again.
    if not isinstance(given, Source):
        given = read_source(given) if os.path.isfile(given) else Source("", os.fspath(given))
    return Exploration(timeline, limits, (given,))


def _dropping(name: str, descent: Descent) -> Dropping:
    file = descent.proof.file
    fixpoint, limit, goals = descent.proof.fixpoint, descent.limit, set(file.goals)
    rest = sorted(
        (triple for triple in descent.candidates if triple not in fixpoint.dropped),
        key=lambda triple: triple not in goals,
    )
    status: Status = "limit" if limit else "proved" if descent.proof.proved else "not proved"
    shared = name, status, limit, fixpoint.rounds, rest, _told(limit)
    return Dropping(*shared, notation=file.notation, descent=descent)


def _analysis(
    program: Program, state: Any, domain: str | None, split: bool, limits: Limits
) -> Timeline:
    """As `analyze` does, it turns to the domain `symbolic` where the default one does not suit."""
    if is_symbolic(program.language, domain):
        return _guessing(program, state, limits)
    program.language.abstraction(domain)  # A domain that is ill formed is no mere misfit.
    try:
        notation = notation_for(program, domain)
        start = start_state(program, notation, state)
    except InputError as error:
        if domain or isinstance(error, DomainError) or not is_symbolic(program.language, SYMBOLIC):
            raise
        with suppress(Unsuited):
            if isinstance(state, str):
                require_default_reading(program, state, SYMBOLIC)
            return _guessing(program, state, limits)
        raise
    steps: list[Update] = []
    certified = limit = None
    try:
        with Budget(limits) as budget, rare_collections():
            certified, _ = infer(program, notation, start, Method(split), budget, steps)
    except LimitReached as reached:
        limit = reached.with_traceback(None)
    status: Status = "limit" if limit else "ok"
    shared = program.name, status, limit, [(step,) for step in steps], (), _told(limit)
    return Solving(*shared, notation=notation, certified=certified)


def _guessing(program: Program, state: Any, limits: Limits) -> Timeline:
    from fixpoint.reports.explorations.symbolic import of_analysis

    with Budget(limits) as budget, rare_collections():
        return of_analysis(program, state, budget)
