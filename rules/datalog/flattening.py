"""Clauses as users write them become rules whose bodies are flat lists of literals.

Each `;`, negated conjunction and aggregate becomes an auxiliary relation over the variables that
it shares with the rest of its clause, so the rules grow linearly with the text.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence, Set
from dataclasses import dataclass, replace
from itertools import count
from typing import NamedTuple

from rules.datalog.syntax import MADE, Aggregate, Atom, Comparison, Literal, Rule
from rules.datalog.templates import Container, Fits
from rules.patterns import WILDCARD, Compound, Const, Pattern, Var, variables
from rules.terms import Term
from rules.text.places import Place

GOAL = f"{MADE}goal"

_numbers = count()
# In an aggregate, the value of a variable that only the other side of a `;` has.
_ABSENT = Const(Term(f"{MADE}absent"))


@dataclass(frozen=True)
class Either:
    branches: Sequence[Body]
    place: Place


@dataclass(frozen=True)
class Negation:
    """`not(p(X), q(X))` is read `as_atom` instead, if there is a relation named `not`."""

    body: Body
    place: Place
    as_atom: Body = ()


@dataclass(frozen=True)
class Aggregation:
    function: str
    value: Pattern
    body: Body
    result: Var
    place: Place


Condition = Literal | Either | Negation | Aggregation
Body = Sequence[Condition]


class Clause(NamedTuple):
    head: Atom
    body: Body
    place: Place | None


def flattened(clauses: Sequence[Clause], given: Iterable[str] = ()) -> list[Rule]:
    """Each clause after its auxiliary rules, which have its place. `given` relations exist too."""
    has_not = "not" in given or any(clause.head.relation == "not" for clause in clauses)
    rules: list[Rule] = []
    for head, body, place in clauses:
        is_goal = head.relation == GOAL
        flattener = _Flattener("the goal" if is_goal else head.relation, place, has_not, rules)
        if is_goal:  # What only an aggregate or a negation has is no part of an answer.
            shown = set(_exposed([*flattener.simplified(body)]))
            head = replace(head, args=tuple(Var(n) for n in variables(*head.args) if n in shown))
        flattener.rule(head, body)
    return rules


def is_fact(rule: Rule) -> bool:
    return not rule.body and all(map(_is_closed, rule.head.args)) and MADE not in rule.head.relation


def _is_closed(pattern: Pattern) -> bool:
    if isinstance(pattern, Compound):
        return all(map(_is_closed, pattern.args))
    return isinstance(pattern, Const)


def is_either(relation: str) -> bool:
    return f"{MADE}either" in relation


def _exposed(body: Body) -> Iterator[str]:
    """The variables of a body, without those that only a negation or an aggregate has."""
    for condition in body:
        match condition:
            case Either(branches):
                for branch in branches:
                    yield from _exposed(branch)
            case Aggregation(result=result):
                yield result.name
            case Atom() | Comparison():
                yield from variables(*condition.args)


def _mentioned(body: Body) -> Iterator[str]:
    for condition in body:
        match condition:
            case Either(branches):
                for branch in branches:
                    yield from _mentioned(branch)
            case Aggregation(value=value, body=inner, result=result):
                yield from (*variables(value, result), *_mentioned(inner))
            case Negation(inner):
                yield from _mentioned(inner)
            case _:
                yield from variables(*condition.args)


def _fresh() -> Var:
    return Var(f"_{MADE}{next(_numbers)}")


def _has_container(pattern: Pattern) -> bool:
    if isinstance(pattern, Container):
        return True
    return isinstance(pattern, Compound) and any(map(_has_container, pattern.args))


def _unpacked(pattern: Pattern, fits: list[Literal], subject: Pattern | None = None) -> Pattern:
    """The pattern with a variable for each container, which a new literal in `fits` defines."""
    if not isinstance(pattern, Compound):
        return pattern
    args = tuple(_unpacked(arg, fits) for arg in pattern.args)
    if not isinstance(pattern, Container):
        return Compound(pattern.constructor, args)
    subject, template = subject or _fresh(), pattern.template
    fits.append(Fits(f"{MADE}fits", (subject, *args), place=template.place, template=template))
    return subject


def _without_containers(literal: Literal) -> Body:
    fits: list[Literal] = []
    if not any(map(_has_container, literal.args)):
        return [literal]
    assert literal.place is not None
    if isinstance(literal, Atom):
        if not literal.negated:
            return [replace(literal, args=tuple(_unpacked(a, fits) for a in literal.args)), *fits]
        return [_Denial([replace(literal, negated=False)], literal.place)]
    if literal.operator == "!=":
        return [_Denial([replace(literal, operator="=")], literal.place)]
    for one, other in (literal.args, literal.args[::-1]):
        if literal.operator == "=" and isinstance(one, Container) and isinstance(other, Var):
            _unpacked(one, fits, other)
            return fits
    left, right = (_unpacked(arg, fits) for arg in literal.args)
    return [replace(literal, left=left, right=right), *fits]


class _Denial(Negation):
    """A negated literal that had to be taken apart. Its variables must still be bound outside."""


def _counted(body: Body) -> Body:
    """The body with a variable for each `_` of an atom, so that an aggregate counts each match."""

    def named(pattern: Pattern) -> Pattern:
        if isinstance(pattern, Compound) and not isinstance(pattern, Container):
            return Compound(pattern.constructor, tuple(map(named, pattern.args)))
        return _fresh() if pattern == WILDCARD else pattern

    def counted(condition: Condition) -> Condition:
        if isinstance(condition, Either):
            return replace(condition, branches=[*map(_counted, condition.branches)])
        if type(condition) is Atom and not condition.negated:
            return replace(condition, args=tuple(map(named, condition.args)))
        return condition

    return [*map(counted, body)]


def _found(body: Body) -> Iterator[str]:
    """The variables that a body can bind, with repeats."""
    for condition in body:
        if isinstance(condition, Either):
            for branch in condition.branches:
                yield from _found(branch)
        elif not isinstance(condition, (Atom, Comparison)):
            yield from _exposed([condition])
        elif isinstance(condition, Comparison):
            yield from variables(*condition.args) if condition.operator == "=" else ()
        elif not condition.negated:
            yield from variables(*condition.args)


@dataclass
class _Flattener:
    owner: str
    place: Place | None
    has_not: bool
    rules: list[Rule]

    def rule(self, head: Atom, body: Body, outer: Set[str] | None = None) -> None:
        """With `outer`, the head is an aggregate's, and a `;` need bind only those variables."""
        fits: list[Literal] = []
        head = replace(head, args=tuple(_unpacked(arg, fits) for arg in head.args))
        body = [*self.simplified(body), *fits]
        if len(body) == 1 and isinstance(body[0], Either) and outer is None:
            for branch in body[0].branches:
                self.rule(head, branch)
            return
        in_head = set(variables(*head.args))
        scope = in_head | set(_exposed(body))
        mentions = Counter(name for condition in body for name in set(_mentioned([condition])))
        literals: list[Literal] = []
        for condition in body:
            if isinstance(condition, (Atom, Comparison)):
                literals.append(condition)
                continue
            names = [name for name in dict.fromkeys(_mentioned([condition])) if name in scope]
            if isinstance(condition, Either):
                shared = {name for name in names if mentions[name] > 1}
                wanted = shared | (in_head if outer is None else outer)
                kept = [name for name in names if name in wanted or name in in_head]
                literals.append(self.either(condition, kept, None if outer is None else wanted))
            elif isinstance(condition, Aggregation):
                literals.append(self.aggregate(condition, names))
            else:
                if isinstance(condition, _Denial):
                    mentioned = dict.fromkeys(_mentioned([condition]))
                    names = [name for name in mentioned if name in scope or name[0] != "_"]
                atom = self.auxiliary("not", names, condition.place)
                self.rule(atom, condition.body)
                literals.append(replace(atom, negated=True))
        self.rules.append(Rule(head, tuple(literals), place=self.place))

    def simplified(self, body: Body) -> Iterator[Condition]:
        for condition in body:
            if isinstance(condition, Negation) and condition.as_atom and self.has_not:
                yield from self.simplified(condition.as_atom)
            elif isinstance(condition, Either):
                branches = [[*self.simplified(branch)] for branch in condition.branches]
                yield replace(condition, branches=branches)
            elif isinstance(condition, (Atom, Comparison)):
                yield from _without_containers(condition)
            else:
                yield condition

    def auxiliary(self, kind: str, names: Iterable[str], place: Place) -> Atom:
        relation = f"{self.owner}{MADE}{kind} {next(_numbers)}"
        return Atom(relation, tuple(map(Var, names)), place=place)

    def either(self, either: Either, names: Sequence[str], wanted: Set[str] | None) -> Atom:
        """In an aggregate, a branch need bind only the `wanted` variables and its own."""
        atom = self.auxiliary("either", names, either.place)
        for branch in either.branches:
            has = set(names) if wanted is None else {*wanted, *_found(branch)}
            args = tuple(Var(name) if name in has else _ABSENT for name in names)
            self.rule(replace(atom, args=args), branch, wanted)
        return atom

    def aggregate(self, aggregation: Aggregation, names: Sequence[str]) -> Aggregate:
        function, value, result = aggregation.function, aggregation.value, aggregation.result
        groups = [name for name in names if name != result.name]
        body = _counted([*self.simplified(aggregation.body)])
        outer = {*groups, *variables(value)}
        others = [Var(name) for name in dict.fromkeys(_found(body)) if name not in outer]
        atom = self.auxiliary("aggregate", groups, aggregation.place)
        self.rule(replace(atom, args=(*atom.args, value, *others)), body, outer)
        return Aggregate(atom.relation, (*atom.args, result), place=atom.place, function=function)
