"""The immediate consequence H, and the ascending chain Hⁿ(∅) of the triples that a run demands.

In a language without skeletons, a triple is a fact of any moded relation that is not auxiliary.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import Any

from fixpoint.concrete.queries.points import Path, Points, paths, program_of
from fixpoint.engine.seminaive.evaluation import Evaluation
from fixpoint.engine.seminaive.provenance import Fact, by_height, fact_of, premises, read_by
from fixpoint.engine.seminaive.store import Firing
from fixpoint.loading.language import Call, Language, Program, frozen
from fixpoint.support.limits import Budget, LimitReached, Limits, rare_collections
from rules.datalog.magic import MagicRule, Role, demand
from rules.datalog.safety import MADE
from rules.datalog.syntax import TRIPLE, Atom, Literal, Mode, RuleSet
from rules.keys import digest
from rules.program_points import ProgramPoint
from rules.terms import Term, same
from rules.text.errors import InputError, counted
from rules.text.places import Place


@dataclass(frozen=True, eq=False, repr=False)
class Derived:
    """A triple, with the skeleton and the premises that give it. It unpacks as its `args`.

    `height` is that of its least derivation, where that is known. `place` is that of an
    occurrence of its term that asked for it. Equality is that of `relation` and `args`.
    """

    relation: str
    args: tuple[Any, ...]
    language: Language
    skeleton: str = ""
    premises: tuple[Derived, ...] = ()
    height: int | None = None
    place: Place | None = None

    @property
    def _mode(self) -> Mode:
        return self.language.rules.modes[self.relation]

    @property
    def inputs(self) -> tuple[Any, ...]:
        return self.args[: self._mode.inputs]

    @property
    def state(self) -> Any:
        """The input beside the term, or the tuple of them if there is not just one."""
        return _one([a for i, a in enumerate(self.inputs) if i != self._mode.program])

    @property
    def term(self) -> Any:
        """The program text among the inputs, or else the name of the relation as a term."""
        index = self._mode.program
        return Term(self.relation) if index is None else self.args[index]

    @property
    def result(self) -> Any:
        return _one(self.args[self._mode.inputs :])

    def __iter__(self) -> Iterator[Any]:
        return iter(self.args)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Derived)
            and self.relation == other.relation
            and same(self.args, other.args)
        )

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return digest(self.args)

    def texts(self, width: int) -> tuple[str, ...]:
        """The state, the term and the result."""
        parts = self.state, self.term, self.result
        return tuple(self.language.show(part, width) for part in parts)

    def __repr__(self) -> str:
        return "{} |- {} => {}".format(*self.texts(200))


def _one(values: Sequence[Any]) -> Any:
    return values[0] if len(values) == 1 else tuple(values)


def _counted(rules: RuleSet) -> list[str]:
    return [relation for relation, mode in rules.modes.items() if not mode.auxiliary]


@dataclass(eq=False, repr=False)
class Chain:
    """Iterating gives, for n from 1, the demanded triples whose least derivation has height n.

    What is demanded depends on results, so the first use evaluates the run; rounds are then made
    one at a time. If a limit stopped the run, `limit` says so: the rounds hold true triples only,
    but may lack some or place them late, and `LimitReached` is raised after the last.
    """

    program: Program
    state: Any = None
    limits: Limits | None = field(default=None, kw_only=True)

    @cached_property
    def _run(self) -> tuple[Evaluation, LimitReached | None]:
        language = self.program.language
        relation, inputs = language.call(self.program.term, self.state)
        with Budget(self.limits) as budget:
            evaluation = Evaluation(language.rules, language.filters, [relation], budget, "every")
            try:
                evaluation.ask(relation, inputs)
                evaluation.run()
            except LimitReached as limit:
                return evaluation, limit
        return evaluation, None

    @property
    def limit(self) -> LimitReached | None:
        return self._run[1]

    @cached_property
    def calls(self) -> list[Call]:
        """All that the run demands, with or without a result."""
        evaluation, rules = self._run[0], self.program.language.rules
        return [
            Call(relation, evaluation.values.of(row))
            for relation in _counted(rules)
            for row in evaluation.relations[
                demand(relation, range(rules.modes[relation].inputs))
            ].rows
        ]

    def __iter__(self) -> Iterator[list[Derived]]:
        evaluation, limit = self._run
        language = self.program.language
        counts = set(_counted(language.rules)).__contains__
        levels = by_height(evaluation.log or (), counts)
        chosen: dict[Fact, Firing] = {}
        triples: dict[Fact, Derived] = {}

        def shown(atom: Atom, _: MagicRule) -> bool:
            return counts(atom.relation) and not atom.negated

        def derived(firing: Firing, height: int) -> Derived:
            relation, row = fact = fact_of(firing)
            above = tuple(triples[fact] for _, fact in premises(firing, chosen, shown))
            point = self._points.get((relation, row[: language.rules.modes[relation].inputs]))
            args, name = evaluation.values.of(row), firing[0].origin.name
            place = point.term.place if isinstance(point, ProgramPoint) else None
            triples[fact] = Derived(relation, args, language, name, above, height, place)
            return triples[fact]

        height = 0
        while True:
            with rare_collections():
                level = next(levels, None)
                if level is None:
                    break
                height += 1
                chosen.update((fact_of(firing), firing) for firing in level)
                added = [derived(f, height) for f in level if counts(f[0].head.relation)]
            yield added
        if limit:
            raise limit

    @cached_property
    def _points(self) -> dict[Fact, ProgramPoint | bool]:
        """For each call, the point from which it was first made."""
        evaluation, language = self._run[0], self.program.language
        modes = language.rules.modes
        points = Points(self.program.term, Budget(self.limits))

        @cache
        def path(step: MagicRule) -> Path | bool:
            assert step.call is not None
            return paths(step.origin, modes).get(program_of(step.call, modes), False)

        found: dict[Fact, ProgramPoint | bool] = {}

        def note(relation: str, row: tuple[int, ...], caller: Any, way: Path | bool) -> None:
            index = modes[relation].program
            term = None if index is None else evaluation.values.value[row[index]]
            found[relation, row] = next(points.locate(caller, way, term))

        relation, inputs = language.call(self.program.term, self.state)
        note(relation, evaluation.values.row(inputs), False, False)
        asked = {demand(name, range(mode.inputs)): name for name, mode in modes.items()}
        # Each piece of a rule starts from the piece before it, and the first from the demand.
        for firing in evaluation.log or ():
            step, row = firing[:2]
            name = asked.get(step.head.relation, step.head.relation)
            if step.role is Role.ANSWER or (name, row) in found:
                continue
            source, before = next(read_by(firing))[1]
            caller = found.get((asked.get(source, source), before), False)
            if step.role is Role.PARTIAL:
                found[name, row] = caller
            elif name in modes:
                note(name, row, caller, path(step))
        return found

    def consequence(self, triples: Iterable[Any]) -> list[Derived]:
        """H of some triples, restricted to what this run demands."""
        if self.limit:
            raise self.limit
        return consequence(self.program.language, triples, self.calls, limits=self.limits)


def consequence(
    language: Language,
    triples: Iterable[Any],
    calls: Iterable[Any],
    *,
    limits: Limits | None = None,
) -> list[Derived]:
    """H: what one skeleton derives from the `triples`, true or not, for each of the `calls`.

    A triple is a `Derived` or (state, term, result), and a call is a `Call` or (state, term).
    """
    rules = language.rules
    held = {f"{MADE}held {relation}": relation for relation in _counted(rules)}
    holding = {relation: name for name, relation in held.items()}

    def hook(literal: Literal) -> Literal:
        if isinstance(literal, Atom) and literal.relation in holding:
            return replace(literal, relation=holding[literal.relation])
        return literal

    def checked(relation: str, args: Any, outputs: bool) -> tuple[Any, ...]:
        if relation not in holding:
            raise InputError(f"the language {language.name} has no relation {relation}")
        size = rules.modes[relation].inputs + outputs * rules.modes[relation].outputs
        if not isinstance(args, (tuple, list)) or len(args) != size:
            what = "triple" if outputs else "call"
            raise InputError(f"a {what} must be a tuple of {counted(size, 'value')}")
        return tuple(map(frozen, args))

    one_step = replace(
        rules, rules=tuple(replace(rule, body=tuple(map(hook, rule.body))) for rule in rules.rules)
    )
    with Budget(limits) as budget:
        evaluation = Evaluation(one_step, language.filters, list(holding), budget, "first")
        given: dict[Fact, Derived] = {}
        for triple in triples:
            if not isinstance(triple, Derived):
                triple = Derived(TRIPLE, checked(TRIPLE, triple, True), language)
            evaluation.add(holding[triple.relation], [triple.args])
            given[holding[triple.relation], evaluation.values.row(triple.args)] = triple
        for call in calls:
            relation, inputs = call if isinstance(call, Call) else (TRIPLE, call)
            evaluation.ask(relation, checked(relation, inputs, False))
        evaluation.run()
    chosen = {fact_of(firing): firing for firing in evaluation.log or ()}
    result = []
    for (relation, row), firing in chosen.items():
        if relation in holding:
            above = premises(firing, chosen, lambda a, _: a.relation in held and not a.negated)
            used = tuple(given[fact] for _, fact in above)
            args = evaluation.values.of(row)
            triple = Derived(relation, args, language, firing[0].origin.name, used)
            result.append(replace(triple, place=getattr(triple.term, "place", None)))
    return result
