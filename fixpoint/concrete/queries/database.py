"""What a query may mention, and a user's rules checked against it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from fixpoint.concrete.queries.builtins import View, builtins, entry
from fixpoint.engine.externals import External
from fixpoint.loading.language import frozen
from rules.datalog.safety import MADE, check_arities, check_defined, ordered
from rules.datalog.syntax import Atom, Literal, Mode, Rule, RuleSet
from rules.keys import Keys
from rules.patterns import Compound, Const
from rules.text.errors import InputError, counted
from rules.text.notation import show

Facts = Callable[[], Iterable[Sequence[Any]]]

_ENTRY = f"{MADE}lookup by key"


def own(name: str) -> str:
    """The inner name of a predicate of ours, which no user and no language can clash with."""
    return MADE + name


@dataclass
class Database:
    """Relations go by inner names. `visible` gives those of the names that a user may write.

    `finite` names, for a moded relation, the part that unbound inputs range over.
    """

    view: View = lambda value: value
    rules: list[Rule] = field(default_factory=list)
    modes: dict[str, Mode] = field(default_factory=dict)
    externals: dict[str, External] = field(default_factory=dict)
    facts: dict[str, Facts] = field(default_factory=dict)
    finite: dict[str, str] = field(default_factory=dict)
    visible: dict[str, str] = field(default_factory=dict)
    arities: dict[str, int | None] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.externals[_ENTRY] = External("lookup", 2, 1, partial(entry, self.view))
        for external in builtins(self.view):
            self.externals[own(external.name)] = external
            self.offer(external.name, own(external.name), external.inputs + external.outputs)

    def offer(self, name: str, relation: str, arity: int | None) -> None:
        self.visible[name], self.arities[name] = relation, arity

    def add_facts(self, name: str, given: Iterable[Any]) -> None:
        """A user's facts. A row is a tuple or a list; any other value is a row of one."""
        if isinstance(given, (str, bytes)) or not isinstance(given, Iterable):
            raise InputError(f"the facts of {name} must be a collection of rows")
        rows = [tuple(map(frozen, r if isinstance(r, (tuple, list)) else (r,))) for r in given]
        keys = Keys()
        for row in rows:
            if len(row) != len(rows[0]):
                has = f"{name} has {counted(len(rows[0]), 'argument')}"
                raise InputError(f"arity clash: {has}, but {len(row)} in the fact {show(row, 80)}")
            try:
                for value in row:
                    keys.token(value)
            except TypeError as error:
                raise InputError(f"a fact of {name} cannot be hashed ({error})") from None
        self.facts[name] = lambda: rows
        self.offer(name, name, len(rows[0]) if rows else None)

    def mode(self, relation: str) -> Mode | None:
        external = self.externals.get(relation)
        return Mode(external.inputs, external.outputs) if external else self.modes.get(relation)

    def names_for(self, rules: Sequence[Rule]) -> Mapping[str, str]:
        """`visible`, without the predicates of ours that these rules define anew."""
        names = dict(self.visible)
        for head in (rule.head for rule in rules):
            if self.mode(head.relation):
                cause = f"{head.relation} belongs to the language; give your relation another name"
                raise InputError(cause, head.place)
            if names.get(head.relation) != head.relation:
                names.pop(head.relation, None)
        return names

    def link(self, rules: Sequence[Rule]) -> RuleSet:
        """The user's rules, checked, ordered and joined to ours."""
        names = self.names_for(rules)
        check_arities(rules, {name: self.arities[name] for name in names})
        modes = {name: mode for name, inner in names.items() if (mode := self.mode(inner))}
        finite = {name: self.finite[inner] for name, inner in names.items() if inner in self.finite}
        safe = [ordered(rule, modes, finite) for rule in rules]
        check_defined(rules, names)

        def linked(literal: Literal) -> Literal:
            if not isinstance(literal, Atom) or literal.relation not in names:
                return literal
            relation = names[literal.relation]
            if relation == own("lookup"):
                key = literal.args[1]
                if type(key) is Const or (isinstance(key, Compound) and not key.args):
                    relation = _ENTRY
            return replace(literal, relation=relation)

        mine = (replace(r, body=tuple(map(linked, r.body))) if r.body else r for r in safe)
        externals = {name: Mode(e.inputs, e.outputs) for name, e in self.externals.items()}
        return RuleSet((*self.rules, *mine), self.modes, externals)

    def name_of(self, relation: str) -> str | None:
        """What a user calls a relation, if anything."""
        if relation == _ENTRY:
            return "lookup"
        for name, inner in self.visible.items():
            if relation in (inner, self.finite.get(inner)):
                return name
        return None if MADE in relation else relation
