"""A symbolic triple, and the clauses that hold exactly if its formulas make it true."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

from frozendict import frozendict

from fixpoint.checker.result_patterns import ANYTHING, Condition, claim
from fixpoint.loading.language import Call, Language
from fixpoint.loading.unknowns import Unknowns
from fixpoint.support.limits import Budget
from fixpoint.symbolic.clauses import Clause, Relation, Site
from fixpoint.symbolic.filters import Filters
from fixpoint.symbolic.formulas import Formula, Holds, bottom_up
from fixpoint.symbolic.integers import Polynomial, Variable
from fixpoint.symbolic.interpreter import Interpreter
from fixpoint.symbolic.operations import Raised
from fixpoint.symbolic.paths import Path, Unfollowed
from fixpoint.symbolic.recursion import Recursion
from fixpoint.symbolic.sharing import Sharing
from fixpoint.symbolic.steering import Unsettled
from fixpoint.symbolic.unfolding import Unfolder
from fixpoint.symbolic.values import SCALARS, Text, Unknown, instance
from rules.terms import Term, same
from rules.text.errors import InputError
from rules.text.notation import show
from rules.text.places import Place


@dataclass(frozen=True, eq=False)
class SymbolicTriple:
    """It stands for its instances at all values of `variables` that meet `condition`.

    `state` is as `--state` gives it, with polynomials for integers; None is the default state.
    """

    language: Language
    variables: Mapping[str, Variable]
    state: Any
    condition: Formula
    term: Term
    result: Any = ANYTHING
    postcondition: Condition = None
    place: Place | None = None


class Plan(NamedTuple):
    """How a triple is unfolded. Any plan is sound: see `Recursion`."""

    summarised: frozenset[Any] = frozenset()  # Values of `subject`.
    unrolled: int = 0


def subject(language: Language, relation: str, inputs: Sequence[Any]) -> Any:
    """What a call is about: the term that it runs, or else its relation."""
    found = language.split(relation, inputs)
    return found[1] if found and type(found[1]) is Term else relation


@dataclass(eq=False)
class Unfolded:
    """If the relations have meanings under which all clauses hold, so does the triple."""

    triple: SymbolicTriple
    plan: Plan
    recursion: Unfolder
    root: Path
    starts: list[tuple[Path, Call]] = field(default_factory=list)
    results: list[tuple[Path, Any]] = field(default_factory=list)
    clauses: list[Clause] = field(default_factory=list)

    @property
    def shows_cycles(self) -> bool:
        """Whether an endless run must come back to an invariant or an entry."""
        return isinstance(self.recursion, Recursion) and not self.recursion.lost

    def of(self, *purposes: str) -> list[Clause]:
        return [clause for clause in self.clauses if clause.purpose in purposes]

    @cached_property
    def paths(self) -> list[Path]:
        """All on the way to a clause or a result, each after those that lead to it."""
        ends = [*(clause.path for clause in self.clauses), *(path for path, _ in self.results)]
        return [*bottom_up(ends, lambda path: filter(None, (path.parent, *path.ends)))]

    @cached_property
    def relations(self) -> list[Relation]:
        atoms = [*(clause.head for clause in self.clauses), *(path.fact for path in self.paths)]
        found = {atom.relation: None for atom in atoms if type(atom) is Holds}
        return sorted(found, key=lambda relation: relation.order)


def unfold(triple: SymbolicTriple, plan: Plan, budget: Budget) -> Unfolded:
    language = triple.language

    def summarised(site: Site) -> bool:
        return bool(plan.summarised) and subject(language, *site[:2]) in plan.summarised

    given = language.rules, language.filters, triple.term, budget
    try:
        return _unfolded(triple, plan, Recursion(*given, summarised, plan.unrolled))
    except Unsettled:
        if plan.unrolled:
            raise
        return _unfolded(triple, plan, Sharing(*given))


def _unfolded(triple: SymbolicTriple, plan: Plan, recursion: Unfolder) -> Unfolded:
    language, found = triple.language, Unfolded(triple, plan, recursion, Path())
    found.starts += _starts(triple, recursion.filters, found.root)
    for path, call in found.starts:
        for way, outputs in recursion.results(Site(call.relation, call.inputs, None), path):
            found.results.append((way, outputs[0] if len(outputs) == 1 else outputs))
    found.clauses += recursion.clauses
    for path, result in found.results:
        found.clauses += _assertions(language, recursion, path, result)
    return with_result(found, triple)


def with_result(unfolded: Unfolded, triple: SymbolicTriple) -> Unfolded:
    """The same unfolding, for a triple that differs only in what it says of the result."""
    clauses = [clause for clause in unfolded.clauses if clause.purpose != "goal"]
    for path, result in unfolded.results:
        clauses += _goal(triple, unfolded.recursion, path, result)
    return replace(unfolded, triple=triple, clauses=clauses)


def first_call(triple: SymbolicTriple) -> Call | None:
    """What a run asks of the rules, on one of the paths through `read_state`."""
    starts = _starts(triple, Filters(Text([triple.term])), Path())
    return starts[0][1] if starts else None


def start_call(triple: SymbolicTriple, machine: Interpreter) -> Call:
    language, data = triple.language, triple.state
    if language.skeletal is None:
        leaves = [part for part in machine.text.inside(data) if type(part) is Polynomial]
        unknowns = Unknowns(dict(enumerate(leaves)), lambda f, x: machine.call(f, [x]))  # type: ignore[arg-type]
        stateless = data == () and triple.term.constructor not in language.entries  # type: ignore[attr-defined]
        return language.call(triple.term, None if stateless else data, unknowns)  # type: ignore[call-arg]
    state = _state(triple, machine, data)
    if language.module.get("with_inputs") and isinstance(data, Mapping):
        for key in (key for key, value in data.items() if type(value) not in (int, Polynomial)):
            rest = frozendict({other: value for other, value in data.items() if other != key})
            with suppress(Raised):
                if data[key] != frozendict() and same(state, _state(triple, machine, rest)):
                    raise InputError(
                        f"a symbolic triple holds for every input, so it cannot give `{key}`",
                        triple.place,
                    )
    return language.hook(state, triple.term)


def _state(triple: SymbolicTriple, machine: Interpreter, data: Any) -> Any:
    """What `read_state` makes of some data. If a run draws inputs, it then draws every one."""
    language = triple.language
    if data is not None and not machine.text.is_concrete(data):
        reader = language.module.get("read_state")
        state = machine.call(reader, [data]) if reader else data
    else:
        try:
            state = language.state(show(data) if type(data) is str else data)
        except InputError as error:
            raise Raised(ValueError(error.message)) from None
    opener = language.module.get("with_inputs")
    return machine.call(opener, [state, None]) if opener else state


def _starts(triple: SymbolicTriple, filters: Filters, root: Path) -> list[tuple[Path, Call]]:
    """Integers that `read_state` refuses give no state, and so no instance of the triple."""
    if (path := root.assume(triple.condition)) is None:
        return []
    ways = filters.attempt(Path(path), partial(start_call, triple))
    for _, way in ways:
        refused = isinstance(way, Raised) and isinstance(way.error, ValueError)
        if isinstance(way, Unfollowed) or (isinstance(way, Raised) and not refused):
            cause = way if isinstance(way, Unfollowed) else f"it raises {type(way.error).__name__}"
            raise InputError(f"read_state cannot be followed on this state: {cause}", triple.place)
    starts = [(path, way) for path, way in ways if isinstance(way, Call)]
    if not starts:
        if not filters.text.is_concrete(triple.state):  # An instance gets the reader's own words.
            zeros = dict.fromkeys(triple.variables.values(), 0)
            one = replace(triple, state=instance(triple.state, zeros, filters.text), condition=True)
            _starts(one, filters, root)
            raise InputError("read_state refuses every instance of this state", triple.place)
        why = next((way.error for _, way in ways if isinstance(way, Raised)), "read_state refuses")
        raise InputError(str(why), triple.place)
    return starts


def _goal(triple: SymbolicTriple, recursion: Unfolder, path: Path, result: Any) -> Iterator[Clause]:
    def run(machine: Interpreter) -> Formula:
        known = {name: variable.value for name, variable in triple.variables.items()}
        return claim(machine, triple.language, triple.result, triple.postcondition, result, known)

    for way, head in recursion.filters.attempt(path, run):
        if isinstance(head, (Raised, Unfollowed)):
            cause = head if isinstance(head, Unfollowed) else f"`view` raises at {head.where}"
            yield Clause(Path(way), False, "goal", Unknown(str(cause)))
        elif head is not True:
            yield Clause(Path(way), head, "goal", result)


def _assertions(
    language: Language, recursion: Unfolder, path: Path, result: Any
) -> Iterator[Clause]:
    """A clause that says no result violates a label. Without a label, it is for them all."""
    violated: Callable[..., Any] | None = language.module.get("violated")

    def run(machine: Interpreter) -> list[Any]:
        labels = map(machine.force, machine.items(machine.call(violated, [result]), True))
        return [x if type(x) in SCALARS or machine.text.is_concrete(x) else None for x in labels]

    for way, labels in recursion.filters.attempt(path, run) if violated else ():
        for label in labels if isinstance(labels, list) else [None]:
            yield Clause(Path(way), False, "assertion", label)
