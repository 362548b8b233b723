"""What a query may mention, and a user's rules checked against it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import chain
from typing import Any

from fixpoint.concrete.queries.builtins import BUILTINS, LOOKUP_BY_KEY, TESTS, Scene, View
from fixpoint.concrete.queries.fitting import fitting
from fixpoint.concrete.queries.misfits import misfit_message
from fixpoint.engine.externals import External
from fixpoint.loading.language import Language, frozen
from rules.datalog.functions import Planner
from rules.datalog.ordering import Context
from rules.datalog.pitfalls import QueryWarning
from rules.datalog.safety import check_arities, check_defined
from rules.datalog.syntax import (
    MADE,
    Aggregate,
    Atom,
    Columns,
    Comparison,
    Literal,
    Mode,
    Rule,
    RuleSet,
)
from rules.datalog.templates import Fits
from rules.keys import Keys
from rules.patterns import Compound, Const
from rules.terms import ATOMS, Term
from rules.text.errors import InputError, counted
from rules.text.notation import show
from rules.text.places import Place

Facts = Callable[[], Iterable[Sequence[Any]]]


def own(name: str) -> str:
    """The inner name of a predicate of ours, which no user and no language can clash with."""
    return MADE + name


class Warnings(dict[object, QueryWarning]):
    """The first warning about each place."""

    def add(self, message: str, place: Place | None) -> None:
        self.setdefault(place or message, QueryWarning(message, place))


@dataclass
class Database:
    """Relations go by inner names. `visible` gives those of the names that a user may write.

    `finite` names, for a moded relation, the part that unbound inputs range over. `originals`
    gives for what `link` has made the name that the user wrote, and the order of its columns.
    """

    view: View = lambda value: value
    language: Language | None = None
    rules: list[Rule] = field(default_factory=list)
    modes: dict[str, Mode] = field(default_factory=dict)
    externals: dict[str, External] = field(default_factory=dict)
    facts: dict[str, Facts] = field(default_factory=dict)
    finite: dict[str, str] = field(default_factory=dict)
    visible: dict[str, str] = field(default_factory=dict)
    arities: dict[str, int | None] = field(default_factory=dict)
    places: dict[str, Place | None] = field(default_factory=dict)
    originals: dict[str, tuple[str, Columns]] = field(default_factory=dict)
    warnings: Warnings = field(default_factory=Warnings)

    def __post_init__(self) -> None:
        scene = Scene(self.view, lambda *values: None)
        for name, builtin in (BUILTINS | TESTS).items():
            self.externals[own(name)] = builtin.external(name, scene)
            self.arities[name] = builtin.inputs + builtin.outputs
        self.visible |= {name: own(name) for name in BUILTINS}

    def offer(self, name: str, relation: str, arity: int | None) -> None:
        self.visible[name], self.arities[name] = relation, arity

    def add_facts(self, name: str, given: Iterable[Any], place: Place | None = None) -> None:
        """A user's facts. A row is a tuple or a list; any other value is a row of one."""
        if not isinstance(name, str) or MADE in name:
            raise InputError(f"the name of a relation is text, not {show(name, 80)}")
        if self.mode(name):
            raise InputError(f"{name} belongs to the language; give your facts another name", place)
        if isinstance(given, (str, bytes)) or not isinstance(given, Iterable):
            raise InputError(f"the facts of {name} must be a collection of rows")
        rows = list(given)
        kinds = map(type, chain.from_iterable(rows))
        if not ({tuple}.issuperset(map(type, rows)) and ATOMS.issuperset(kinds)):
            rows = _hashable(name, rows)
        if name in self.facts:
            rows = [*self.facts[name](), *rows]
        if len(set(map(len, rows))) > 1:
            row = next(row for row in rows if len(row) != len(rows[0]))
            has = f"{name} has {counted(len(rows[0]), 'argument')}"
            cause = f"arity clash: {has}, but {len(row)} in the fact {show(row, 80)}"
            raise InputError(cause, place)
        self.facts[name] = lambda: rows
        self.places.setdefault(name, place)
        self.offer(name, name, len(rows[0]) if rows else None)

    @cached_property
    def _constants(self) -> dict[type, set[Any]]:
        found: dict[type, set[Any]] = {kind: set() for kind in (int, bool, str, Term)}
        for name, facts in self.facts.items():
            for value in chain.from_iterable(facts()) if MADE not in name else ():
                if (values := found.get(type(value))) is not None:
                    values.add(value)
        return found

    def holds(self, value: Any) -> bool:
        """Whether one of the user's facts has this integer, truth value, string or term."""
        return value in self._constants.get(type(value), ())

    def mode(self, relation: str) -> Mode | None:
        external = self.externals.get(relation)
        return Mode(external.inputs, external.outputs) if external else self.modes.get(relation)

    def names_for(self, rules: Sequence[Rule]) -> Mapping[str, str]:
        """`visible`, without the predicates of ours that these rules define anew."""
        names = {name: own(name) for name in TESTS} | self.visible
        for relation, head in {rule.head.relation: rule.head for rule in reversed(rules)}.items():
            if self.mode(relation):
                cause = f"{relation} belongs to the language; give your relation another name"
                raise InputError(cause, head.place)
            if names.get(relation) != relation:
                names.pop(relation, None)
        return names

    def planner(self, rules: Sequence[Rule]) -> Planner:
        names = self.names_for(rules)
        check_arities(rules, {name: self.arities[name] for name in names}, self.places)
        modes = {name: mode for name, inner in names.items() if (mode := self.mode(inner))}
        finite = {name: self.finite[inner] for name, inner in names.items() if inner in self.finite}
        return Planner(rules, Context(modes, finite, plain=self.language is None))

    def link(self, rules: Sequence[Rule]) -> RuleSet:
        """The user's rules, checked, ordered and joined to ours."""
        names, plan = self.names_for(rules), self.planner(rules).plan()
        check_defined(rules, names)
        self.originals |= plan.originals
        linked = partial(self._linked, names)
        mine = [replace(r, body=tuple(map(linked, r.body))) if r.body else r for r in plan.rules]
        externals = {name: Mode(e.inputs, e.outputs) for name, e in self.externals.items()}
        return RuleSet((*self.rules, *mine), self.modes | plan.modes, externals)

    def _linked(self, names: Mapping[str, str], literal: Literal) -> Literal:
        misfit = partial(self._misfit, literal)
        if isinstance(literal, (Comparison, Aggregate)):
            return replace(literal, misfit=misfit)
        name, args = literal.relation, literal.args
        if isinstance(literal, Fits):
            args = (*args[1:], args[0]) if literal.builds else args
            return Atom(self._made(fitting(self.language, literal)), args, place=literal.place)
        if name not in BUILTINS or names.get(name) != own(name):
            return replace(literal, relation=names.get(name, name))
        builtin = BUILTINS[name]
        if name == "lookup":
            key = args[1]
            if type(key) is Const or (isinstance(key, Compound) and not key.args):
                builtin = LOOKUP_BY_KEY
        relation = self._made(builtin.external(name, Scene(self.view, misfit)))
        self.originals[relation] = name, tuple(range(len(args)))
        return replace(literal, relation=relation)

    def _made(self, external: External) -> str:
        relation = own(f"{external.name} {len(self.externals)}")
        self.externals[relation] = external
        return relation

    def _misfit(self, literal: Literal, *values: Any) -> None:
        if literal.place not in self.warnings:
            shown = self.language.show if self.language else show
            self.warnings.add(misfit_message(literal, values, shown), literal.place)

    def name_of(self, relation: str) -> str | None:
        """What a user calls a relation, if anything."""
        if relation in self.originals:
            relation = self.originals[relation][0]
        for name, inner in ({name: own(name) for name in TESTS} | self.visible).items():
            if relation in (inner, self.finite.get(inner)):
                return name
        return None if MADE in relation else relation


def _hashable(name: str, given: Iterable[Any]) -> list[tuple[Any, ...]]:
    rows = [tuple(map(frozen, r if isinstance(r, (tuple, list)) else (r,))) for r in given]
    keys = Keys()
    try:
        for value in chain.from_iterable(rows):
            keys.token(value)
    except TypeError as error:
        raise InputError(f"a fact of {name} cannot be hashed ({error})") from None
    return rows
