"""Which facts about the runs a query can match, as far as its text and the program tell."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from fixpoint.concrete.queries.database import own
from rules.datalog.strata import atoms
from rules.datalog.syntax import Atom, Comparison, Literal, Rule, RuleSet
from rules.patterns import WILDCARD, Compound, Const, Pattern, Var, variables
from rules.terms import Term, same

# The patterns of an atom's arguments. None stands for an atom that may match any fact.
Use = tuple[Pattern, ...] | None
# The values of a variable under some literals, which mention only the program's text.
Lister = Callable[[Var, Sequence[Literal]], Iterable[Any]]

_OF_TEXT = {own("program"), own("subterm"), own("child")}
_OF_POINTS = {own("line"), own("point")}
_MOST_USES = 50  # A relation that is used in more ways is taken to be needed whole.


@dataclass(frozen=True, eq=False)
class OneOf(Const):
    """Matches each of the terms in its `value`."""


def uses(rules: RuleSet, goal: str, leaves: Collection[str], lister: Lister) -> dict[str, set[Use]]:
    """Each relation that the goal reaches without passing a leaf, and the ways it is used."""
    found: dict[str, set[Use]] = defaultdict(set)
    pending: list[tuple[str, Use]] = [(goal, None)]
    while pending:
        relation, use = pending.pop()
        known = found[relation]
        use = use if len(known) < _MOST_USES else None
        if use in known or None in known:
            continue
        known.add(use)
        for rule in () if relation in leaves else rules.by_relation.get(relation, ()):
            shapes: dict[Pattern, Pattern] = {}
            if rule.body and _narrow(rule.head.args, use or (), shapes):
                pending += _body_uses(rule, shapes, lister)
    return found


def _narrow(
    patterns: Sequence[Pattern], by: Sequence[Pattern], shapes: dict[Pattern, Pattern]
) -> bool:
    """Note what the variables of some patterns must look like. False if they cannot match."""
    for pattern, other in zip(patterns, by, strict=False):
        if isinstance(pattern, Compound) and isinstance(other, Compound):
            if pattern.constructor != other.constructor:
                return False
            if not _narrow(pattern.args, other.args, shapes):
                return False
        elif isinstance(pattern, Var) and pattern != WILDCARD and not isinstance(other, Var):
            shapes[pattern] = other
    return True


def _body_uses(
    rule: Rule, shapes: dict[Pattern, Pattern], lister: Lister
) -> Iterator[tuple[str, Use]]:
    for literal in rule.body:
        if isinstance(literal, Comparison) and literal.operator == "=":
            _narrow(literal.args, literal.args[::-1], shapes)
    about_text = [*_about_text(rule)]
    elsewhere = {name for a in atoms(rule) if a not in about_text for name in variables(*a.args)}
    for atom in about_text:
        term = atom.args[-1]
        if atom.relation in _OF_TEXT and isinstance(term, Var) and term.name in elsewhere:
            terms = lister(term, _linked(atom, about_text))
            if listed := frozenset(t for t in terms if type(t) is Term):
                shapes[term] = OneOf(listed)

    def narrowed(pattern: Pattern) -> Pattern:
        if isinstance(pattern, Compound):
            return Compound(pattern.constructor, tuple(map(narrowed, pattern.args)))
        return shapes.get(pattern, WILDCARD) if isinstance(pattern, Var) else pattern

    for atom in atoms(rule):
        # A recursive rule could nest patterns without end, but the limit on uses stops it.
        yield atom.relation, tuple(map(narrowed, atom.args)) if type(atom) is Atom else None


def _about_text(rule: Rule) -> Iterator[Atom]:
    """The atoms of a body that can be answered without a run."""
    bound: set[str] = set()
    for atom in atoms(rule):
        of_point = atom.relation in _OF_POINTS and bound >= {*variables(atom.args[0])}
        if type(atom) is Atom and not atom.negated and (atom.relation in _OF_TEXT or of_point):
            bound.update(variables(*atom.args))
            yield atom


def _linked(first: Atom, among: Sequence[Atom]) -> list[Atom]:
    """The atoms that share variables with the first, directly or through each other."""
    names, size = {*variables(*first.args)}, 0
    while size != (size := len(names)):
        linked = [atom for atom in among if not names.isdisjoint(variables(*atom.args))]
        names.update(name for atom in linked for name in variables(*atom.args))
    return linked


def may_match(pattern: Pattern, value: Any) -> bool:
    if isinstance(pattern, Compound):
        return (
            type(value) is Term
            and (value.constructor, len(value.args)) == (pattern.constructor, len(pattern.args))
            and all(map(may_match, pattern.args, value.args))
        )
    if isinstance(pattern, OneOf):
        return type(value) is Term and value in pattern.value
    return type(pattern) is not Const or same(pattern.value, value)


def constructors(patterns: Iterable[Pattern]) -> list[tuple[str, int]] | None:
    """The constructors, with their arities, of all that may match. None if anything may."""
    found: set[tuple[str, int]] = set()
    for pattern in patterns:
        if isinstance(pattern, OneOf):
            found.update((term.constructor, len(term.args)) for term in pattern.value)
        elif isinstance(pattern, Compound):
            found.add((pattern.constructor, len(pattern.args)))
        elif type(pattern) is Const and type(pattern.value) is Term:
            found.add((pattern.value.constructor, len(pattern.value.args)))
        else:
            return None
    return sorted(found)
