"""Which variables a literal needs and binds, and the orders of a body that respect them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from dataclasses import replace

from frozendict import frozendict

from rules.datalog.strata import atoms
from rules.datalog.syntax import Atom, Comparison, Literal, Mode, Rule
from rules.patterns import WILDCARD, Compound, Const, Pattern, Var, variables
from rules.text.errors import InputError, counted, suggestion

# Starts the name of each relation and variable that a transformation makes. No reader takes it.
MADE = "\0"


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


def _local(rule: Rule) -> set[str]:
    """The variables such as `_P` that one literal keeps to itself. Under `not` they mean "any"."""
    parts = (rule.head, *rule.body)
    uses = Counter(name for part in parts for name in set(variables(*part.args)))
    return {name for name, number in uses.items() if number == 1 and name.startswith("_")}


def _ready(literal: Literal, bound: Set[str], local: Set[str], modes: Mapping[str, Mode]) -> bool:
    closed = all(name in bound or name in local for name in variables(*literal.args))
    if isinstance(literal, Atom):
        mode = modes.get(literal.relation)
        inputs = literal.args[: mode.inputs] if mode else ()
        return all(known(arg, bound) for arg in inputs) and (closed or not literal.negated)
    values = [known(side, bound) for side in literal.args]
    if literal.operator in ("=", "!="):
        return any(values) and (closed or literal.operator == "=")
    return all(values)


def ordered(
    rule: Rule, modes: Mapping[str, Mode], finite: Mapping[str, str] = frozendict()
) -> Rule:
    """The rule with a body that can be read from left to right. An unsafe rule is refused.

    `finite` names a finite part of some moded relations. It stands in where nothing else in the
    rule binds their inputs.
    """
    bound: set[str] = set()
    local = _local(rule) if rule.body else set()
    remaining = list(rule.body)
    body: list[Literal] = []
    while remaining:
        ready = [i for i, literal in enumerate(remaining) if _ready(literal, bound, local, modes)]
        if ready:
            tests = (i for i in ready if isinstance(remaining[i], Comparison))
            body.append(remaining.pop(next(tests, ready[0])))
            bound.update(variables(*body[-1].args))
            continue
        stand_ins = {
            i: replace(literal, relation=finite[literal.relation])
            for i, literal in enumerate(remaining)
            if isinstance(literal, Atom) and literal.relation in finite
        }
        stand_ins = {i: atom for i, atom in stand_ins.items() if _ready(atom, bound, local, modes)}
        if not stand_ins:
            raise _stuck(remaining, bound, modes)
        fed = _fed(remaining, bound, modes)
        first = min(stand_ins, key=lambda i: i in fed)
        remaining[first] = stand_ins[first]
    for name in variables(*rule.head.args):
        if name not in bound:
            raise _unsafe(
                f"{name} is in the head, but nothing in the body binds it", rule.head, name
            )
    if not all(known(arg, bound) for arg in rule.head.args):
        raise _unsafe("_ in the head has no value", rule.head, "_")
    return replace(rule, body=tuple(body))


def _fed(literals: Sequence[Literal], bound: Set[str], modes: Mapping[str, Mode]) -> set[int]:
    """The literals with an unbound input that is the output of another."""
    calls = {
        i: (literal.args, modes[literal.relation].inputs)
        for i, literal in enumerate(literals)
        if isinstance(literal, Atom) and literal.relation in modes
    }
    outputs = {name for args, n in calls.values() for name in variables(*args[n:])} - set(bound)
    return {i for i, (args, n) in calls.items() if outputs.intersection(variables(*args[:n]))}


def _stuck(literals: Sequence[Literal], bound: Set[str], modes: Mapping[str, Mode]) -> InputError:
    literal = literals[0]
    needed, hint = literal.args, ""
    if isinstance(literal, Comparison):
        user = f"`{literal.operator}`"
    elif literal.negated:
        user, hint = f"not {literal.relation}", '; write _ for "any value"'
    else:
        needed, user = needed[: modes[literal.relation].inputs], literal.relation
    unbound = [name for name in variables(*needed) if name not in bound]
    name = min(unbound, key=lambda name: name.startswith("_"), default=WILDCARD.name)
    if name == WILDCARD.name:
        return _unsafe(f"{user} needs a value in place of _", literal, name)
    return _unsafe(f"{user} needs a value for {name}, but nothing binds it{hint}", literal, name)


def _unsafe(cause: str, literal: Literal, name: str) -> InputError:
    return InputError(f"unsafe rule: {cause}", literal.place and literal.place.word(name))


def check_arities(rules: Iterable[Rule], given: Mapping[str, int | None]) -> None:
    """Refuse a relation that is used with two numbers of arguments."""
    arities = {name: arity for name, arity in given.items() if arity is not None}
    first: dict[str, Atom] = {}
    for rule in rules:
        for atom in (rule.head, *atoms(rule)):
            if atom.relation not in arities:
                arities[atom.relation], first[atom.relation] = len(atom.args), atom
            elif len(atom.args) != arities[atom.relation]:
                other = first.get(atom.relation)
                where = f" at {other.place}" if other and other.place else ""
                has = f"{atom.relation} has {counted(arities[atom.relation], 'argument')}{where}"
                raise InputError(f"arity clash: {has}, but {len(atom.args)} here", atom.place)


def check_defined(rules: Sequence[Rule], given: Iterable[str]) -> None:
    """Refuse a relation that is neither given nor the head of a rule."""
    defined = {*given, *(rule.head.relation for rule in rules)}
    for rule in rules:
        for atom in atoms(rule):
            if atom.relation not in defined:
                hint = suggestion(atom.relation, sorted(n for n in defined if MADE not in n))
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
        return not literal.negated and stored(literal)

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
