"""The patterns of rules, matched with symbolic values and filled with them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from fixpoint.symbolic.interpreter import Interpreter
from fixpoint.symbolic.values import Unknown
from rules.patterns import WILDCARD, Compound, Const, Pattern, Var, variables
from rules.terms import Term

# The value of each variable of a rule, and, by the `id` of a pattern, the term that it matched.
Environment = dict[Any, Any]


def match(machine: Interpreter | None, pattern: Pattern, value: Any, known: Environment) -> bool:
    """Without a machine, it says no wherever it would have to look further."""
    if isinstance(pattern, Var):
        if pattern.name not in known:
            if pattern != WILDCARD:
                known[pattern.name] = value
            return True
        return machine is not None and machine.same(known[pattern.name], value)
    if isinstance(pattern, Const):
        return machine is not None and machine.same(pattern.value, value)
    if machine is not None:
        value = machine.force(value)
    known[id(pattern)] = value
    if machine is not None and type(value) is Unknown:
        return machine.either() and all(match(machine, p, value, known) for p in pattern.args)
    if type(value) is not Term or value.constructor != pattern.constructor:
        return False
    return len(value.args) == len(pattern.args) and all(
        match(machine, part, arg, known) for part, arg in zip(pattern.args, value.args, strict=True)
    )


def filled(pattern: Pattern, known: Environment) -> Any:
    """The value of a pattern whose variables are all known."""
    if isinstance(pattern, Var):
        return known[pattern.name]
    if isinstance(pattern, Const):
        return pattern.value
    term = Term(pattern.constructor, tuple(filled(arg, known) for arg in pattern.args))
    # A loop builds its own term again. The original has a place in the program.
    originals = (v for k, v in known.items() if type(k) is int and type(v) is Term and v.place)
    return next((original for original in originals if _is_copy(term, original)), term)


def _is_copy(term: Term, original: Term) -> bool:
    same = term.constructor == original.constructor and len(term.args) == len(original.args)
    return same and all(a is b for a, b in zip(term.args, original.args, strict=True))


def is_bound(pattern: Pattern, known: Environment) -> bool:
    if isinstance(pattern, Compound):
        return all(is_bound(arg, known) for arg in pattern.args)
    return isinstance(pattern, Const) or pattern.name in known


def passes_on(wanted: Sequence[Pattern], outputs: Sequence[Pattern], known: Environment) -> bool:
    """Whether the results of a rule's last call are, unexamined, those of the rule."""
    names = [*variables(*wanted)]
    plain = all(isinstance(pattern, Var) for pattern in wanted) and len({*names}) == len(wanted)
    return plain and wanted == outputs and not any(name in known for name in names)
