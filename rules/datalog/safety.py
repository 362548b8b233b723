"""Which patterns have a value, which relations a rule may use, and the order of a join."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence, Set

from rules.datalog.pitfalls import aggregate_example
from rules.datalog.strata import atoms
from rules.datalog.syntax import MADE as MADE
from rules.datalog.syntax import Atom, Comparison, Literal, Rule
from rules.patterns import Compound, Const, Pattern, Var, variables
from rules.text.errors import InputError, counted, suggestion
from rules.text.places import Place

# What other Datalogs and Prolog call it.
_ELSEWHERE = {
    **dict.fromkeys(("findall", "aggregate_all", "setof", "bagof", "count"), "count"),
    **{name: name for name in ("sum", "min", "max")},
}


class Accepts(Const):
    """Matches the values of which its `value`, a function, holds. Like `_`, it has none itself."""


def known(pattern: Pattern, bound: Set[str]) -> bool:
    """Whether the pattern has a value once these variables have."""
    if isinstance(pattern, Compound):
        return all(known(arg, bound) for arg in pattern.args)
    return pattern.name in bound if isinstance(pattern, Var) else type(pattern) is Const


def sides(comparison: Comparison, bound: Set[str]) -> tuple[Pattern, Pattern]:
    """The side of `=` or `!=` that has a value, and the side that is matched against it."""
    left, right = comparison.args
    return (left, right) if known(left, bound) else (right, left)


def check_arities(
    rules: Iterable[Rule], given: Mapping[str, int | None], places: Mapping[str, Place | None]
) -> None:
    """Refuse a relation that is used with two numbers of arguments. Facts may have `places`."""
    arities = {name: arity for name, arity in given.items() if arity is not None}
    first = dict(places)
    for rule in rules:
        for atom in (rule.head, *atoms(rule)):
            if MADE in atom.relation:
                continue
            if atom.relation not in arities:
                arities[atom.relation], first[atom.relation] = len(atom.args), atom.place
            elif len(atom.args) != arities[atom.relation]:
                other = first.get(atom.relation)
                where = f" at {other}" if other else ""
                has = f"{atom.relation} has {counted(arities[atom.relation], 'argument')}{where}"
                raise InputError(f"arity clash: {has}, but {len(atom.args)} here", atom.place)


def check_defined(rules: Sequence[Rule], given: Iterable[str]) -> None:
    """Refuse a relation that is neither given nor the head of a rule."""
    defined = {*given, *(rule.head.relation for rule in rules)}
    for rule in rules:
        for atom in atoms(rule):
            if atom.relation not in defined and MADE not in atom.relation:
                hint = suggestion(atom.relation, sorted(n for n in defined if MADE not in n))
                if function := _ELSEWHERE.get(atom.relation):
                    hint = f"; an aggregate is written {aggregate_example(function)}"
                raise InputError(f"unknown predicate {atom.relation}{hint}", atom.place)


def connected(
    body: Sequence[Literal], given: Iterable[str], stored: Callable[[Atom], bool]
) -> list[int]:
    """A join order for a safe body, given some variables, that avoids cross products.

    Only tests and `stored` atoms move ahead, so nothing is called before what guards it.
    """
    bound = set(given)

    def merit(index: int) -> tuple[bool, bool, bool]:
        literal = body[index]
        keys = [arg for arg in literal.args if known(arg, bound)]
        closed = all(name in bound for name in variables(*literal.args))
        return closed, any(variables(*keys)), bool(keys)

    def movable(literal: Literal) -> bool:
        if isinstance(literal, Comparison):
            return all(known(side, bound) for side in literal.args)
        return not literal.needs_all and stored(literal)

    remaining = list(range(len(body)))
    order: list[int] = []
    while remaining:
        best = remaining[0]
        if movable(body[best]):
            best = max((i for i in remaining if movable(body[i])), key=merit)
        remaining.remove(best)
        order.append(best)
        bound.update(variables(*body[best].args))
    return order
