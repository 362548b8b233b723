"""The results of one call in the least fixpoint, or the reason that there is none."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from typing import Any, Literal, NamedTuple

from fixpoint.concrete.derivations import Derivation, Record
from fixpoint.concrete.persistent import edges
from fixpoint.engine.compiled.machine import Refusal as EngineRefusal
from fixpoint.engine.compiled.solve import Solution, solve
from fixpoint.engine.compiled.tasks import ANSWER
from fixpoint.loading.language import Call, Language
from fixpoint.support.limits import Budget, LimitReached
from rules.datalog.syntax import Atom
from rules.keys import distinct
from rules.terms import Term
from rules.text.errors import InputError
from rules.text.places import Place

ENGINES = ("compiled", "seminaive", "pydatalog")
# A runaway may find millions of results, and printing them would outlast the limit.
MAX_PARTIAL = 10_000
Status = Literal["ok", "stuck", "diverges", "limit"]


class Refusal(NamedTuple):
    """A filter that gave no result on its arguments, or a match or a call that nothing fitted.

    `term` is the piece of program that was running, and `bone` the place in the semantics.
    """

    name: str
    arguments: tuple[Any, ...]
    skeleton: str
    term: Term | None
    bone: Place | None
    is_filter: bool


@dataclass(frozen=True)
class Outcome:
    """`cycle` lists calls that each wait for the next, and the last for the first.

    `dead_ends` says whether any path got stuck, if the engine knows.
    """

    status: Status
    results: tuple[Any, ...] = ()
    limit: LimitReached | None = None
    refusals: tuple[Refusal, ...] = ()
    cycle: tuple[Call, ...] = ()
    derivations: tuple[Derivation, ...] = ()
    record: Record | None = None
    dead_ends: bool | None = None


def evaluate(
    language: Language, call: Call, budget: Budget, engine: str = "compiled", derive: bool = False
) -> Outcome:
    """Explanations and derivations always come from the compiled engine."""
    if engine not in ENGINES:
        raise InputError(f"no engine {engine}; there are {', '.join(ENGINES)}")
    if engine != "compiled":
        outcome = _other_engine(language, call, budget, engine)
        if outcome.limit or (outcome.results and not derive):
            return outcome
    inward, export = edges(language)
    solution = solve(language.compiled, call.relation, inward(call.inputs), budget, derive)
    record = Record(language, solution.forest, export, budget.limits) if derive else None
    return _outcome(language, solution, record, export)


def _other_engine(language: Language, call: Call, budget: Budget, engine: str) -> Outcome:
    answers = import_module(f"fixpoint.engine.{engine}").answers
    results: list[Any] = []
    try:
        for outputs in answers(language.rules, language.filters, *call, budget):
            results.append(outputs[0] if len(outputs) == 1 else outputs)
    except LimitReached as limit:
        return Outcome("limit", tuple(results[:MAX_PARTIAL]), limit)
    return Outcome("ok" if results else "stuck", tuple(results))


def _outcome(
    language: Language, solution: Solution, record: Record | None, export: Callable[[Any], Any]
) -> Outcome:
    derive = record is not None
    answers = solution.answers[:MAX_PARTIAL] if solution.limit else solution.answers
    exported = [export(a[ANSWER] if derive else a) for a in answers]
    results = tuple(distinct(exported) if len(exported) > 1 else exported)
    derivations = tuple(Derivation(language, node, export) for node in answers if derive)
    tables = [table for table in solution.cycle if not table.relation.mode.auxiliary]
    cycle = tuple(Call(t.relation.name, export(t.inputs)) for t in tables or solution.cycle)
    telling = [r for r in solution.refusals if not _is_other_case(r)] or solution.refusals
    refusals = () if cycle else tuple(_refusal(language, r, export) for r in telling)
    status: Status = (
        "limit" if solution.limit else "ok" if results else "diverges" if cycle else "stuck"
    )
    return Outcome(
        status, results, solution.limit, refusals, cycle, derivations, record, solution.dead_ends
    )


def _is_other_case(refusal: EngineRefusal) -> bool:
    """Whether it says only that a case of a match does not fit, or that an earlier one does."""
    literal, rule = refusal.site.literal, refusal.site.rule
    if isinstance(literal, Atom):
        return rule is not None and literal is rule.head
    return literal.operator == "!="


def _refusal(language: Language, refusal: EngineRefusal, export: Callable[[Any], Any]) -> Refusal:
    literal, rule = refusal.site.literal, refusal.site.rule
    name = literal.relation if isinstance(literal, Atom) else str(literal)
    return Refusal(
        name,
        export(refusal.values),
        rule.name if rule else "",
        refusal.program if type(refusal.program) is Term else None,
        literal.place or (rule or language.rules.modes[name]).place,
        name in language.filters,
    )
