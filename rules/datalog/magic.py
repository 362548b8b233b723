"""Supplementary magic sets: rules that derive only what some goals demand.

Demand makes a stratified program unstratified. So a step that negates or aggregates carries a
`level`, and waits until nothing else can fire and no lower level waits. All that was demanded of
the relation that it reads is then complete.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from itertools import count

from rules.datalog.safety import connected, known
from rules.datalog.strata import atoms, strata
from rules.datalog.syntax import MADE, Aggregate, Atom, Columns, Literal, Rule, RuleSet
from rules.patterns import WILDCARD, Compound, Pattern, Var, variables

# Python compiles at most 20 nested loops, and each atom may be one.
_MAX_ATOMS = 12
_MAX_ADORNMENTS = 4
_numbers = count()

# Holds of the empty row. It starts a body that has nothing else to start from.
UNIT = Atom(f"{MADE}unit", ())


class Role(Enum):
    DEMAND = auto()  # asks a relation for the facts with given inputs
    PARTIAL = auto()  # keeps the variables of a body that is read up to some point
    ANSWER = auto()  # ends a body, and derives the head of the original rule


@dataclass(frozen=True, eq=False)
class MagicRule:
    """A piece of the rule `origin`. A demand is made for the sake of its atom `call`."""

    head: Atom
    body: tuple[Literal, ...]
    role: Role
    origin: Rule
    level: int = 0
    call: Atom | None = None


def demand(relation: str, columns: Iterable[int]) -> str:
    """The relation that holds what is asked of another, by the columns that are given."""
    return f"{MADE}demand {relation} {list(columns)}"


def named(atom: Atom) -> Atom:
    """The atom with a new variable for each `_`, so that what it matched can be built again."""

    def name(pattern: Pattern) -> Pattern:
        if isinstance(pattern, Compound):
            return Compound(pattern.constructor, tuple(map(name, pattern.args)))
        return Var(f"{MADE}any {next(_numbers)}") if pattern == WILDCARD else pattern

    return replace(atom, args=tuple(map(name, atom.args)))


def magic_sets(rules: RuleSet, goals: Sequence[str]) -> list[MagicRule]:
    """Steps for the goals and all that they use. Each body must be safe from left to right.

    A moded relation waits for its `demand`. Another is computed whole, unless every use of it
    passes values that go back to a constant, or it builds ever larger terms.
    """
    stratum = strata(rules)
    whole = {
        relation
        for relation, own in rules.by_relation.items()
        if relation in goals or relation.startswith(MADE) or not any(rule.body for rule in own)
    }
    while True:
        transformation = _Transformation(rules, stratum, whole)
        steps = list(transformation.steps(goals))
        if not transformation.wanted_whole:
            return steps
        whole |= transformation.wanted_whole


class _Transformation:
    def __init__(self, rules: RuleSet, stratum: dict[str, int], whole: set[str]) -> None:
        self.rules = rules
        self.stratum = stratum
        self.whole = whole
        self.adornments: dict[str, set[Columns | None]] = defaultdict(set)
        self.wanted_whole: set[str] = set()
        self.growing = {
            rule.head.relation
            for rule in rules.rules
            if any(stratum[atom.relation] == stratum[rule.head.relation] for atom in atoms(rule))
            and any(variables(*(arg for arg in rule.head.args if isinstance(arg, Compound))))
        }
        self.agenda: list[tuple[str, Columns | None]] = []

    def steps(self, goals: Sequence[str]) -> Iterator[MagicRule]:
        for goal in goals:
            self.ask(goal, ())
        while self.agenda:
            relation, columns = self.agenda.pop()
            for rule in self.rules.by_relation[relation]:
                if rule.body or relation in self.rules.modes:
                    yield from self.split(rule, columns)
                else:
                    yield MagicRule(rule.head, (), Role.ANSWER, rule)

    def ask(self, relation: str, given: Columns) -> Columns | None:
        """Note a use of a relation. The columns to demand it by, or None if it is whole."""
        if relation not in self.rules.by_relation:
            return None
        mode = self.rules.modes.get(relation)
        columns = None if relation in self.whole or not given else given
        if mode:
            columns = tuple(range(mode.inputs))
        adornments = self.adornments[relation]
        if columns not in adornments and relation not in self.wanted_whole:
            adornments.add(columns)
            if len(adornments) > (1 if None in adornments else _MAX_ADORNMENTS):
                self.wanted_whole.add(relation)
            else:
                self.agenda.append((relation, columns))
        return columns

    def stored(self, atom: Atom) -> bool:
        return atom.relation not in self.rules.modes and atom.relation not in self.rules.externals

    def split(self, rule: Rule, columns: Columns | None) -> Iterator[MagicRule]:
        """Cut a body wherever it makes a demand, or needs an index on computed values."""
        head = named(rule.head)
        piece: list[Literal] = []
        if columns is not None:
            piece = [Atom(demand(head.relation, columns), tuple(head.args[i] for i in columns))]
        bound = dict.fromkeys(name for guard in piece for name in variables(*guard.args))
        body = rule.body
        if head.relation not in self.rules.modes:
            body = tuple(body[i] for i in connected(body, bound, self.stored))
        last_use = {name: i for i, literal in enumerate(body) for name in variables(*literal.args)}
        last_use.update(dict.fromkeys(variables(*head.args), len(body)))
        computed = False
        for position, literal in enumerate(body):
            if isinstance(literal, Atom):
                external = literal.relation in self.rules.externals
                passes = bool(columns) or literal.relation in self.growing
                # A term built around a variable could make the demand grow for ever.
                given = tuple(
                    i
                    for i, arg in enumerate(literal.args)
                    if known(arg, bound.keys() if passes and isinstance(arg, Var) else set())
                )
                asked = self.ask(literal.relation, given)
                joins = not external and not literal.needs_all
                if asked is not None or (joins and computed) or len(piece) >= _MAX_ATOMS:
                    bound = {name: None for name in bound if last_use[name] >= position}
                    kept = Atom(f"{MADE}part {next(_numbers)}", tuple(map(Var, bound)))
                    yield self.step(kept, piece, Role.PARTIAL, rule)
                    piece, computed = [kept], False
                if asked is not None:
                    inputs = tuple(literal.args[i] for i in asked)
                    wanted = Atom(demand(literal.relation, asked), inputs)
                    yield MagicRule(wanted, tuple(piece), Role.DEMAND, rule, call=literal)
                computed |= external or isinstance(literal, Aggregate)
            else:
                computed |= literal.operator == "="
            piece.append(literal)
            bound.update(dict.fromkeys(variables(*literal.args)))
        yield self.step(head, piece, Role.ANSWER, rule)

    def step(self, head: Atom, body: list[Literal], role: Role, origin: Rule) -> MagicRule:
        inner = [
            a for a in atoms(Rule(head, tuple(body))) if a.relation not in self.rules.externals
        ]
        level = max(
            (self.stratum[atom.relation] + 1 for atom in inner if atom.needs_all), default=0
        )
        start = (UNIT,) if all(atom.needs_all for atom in inner) else ()
        return MagicRule(head, (*start, *body), role, origin, level)
