"""clingo as a Datalog engine: without negation, grounding is evaluation."""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Callable
from functools import cache
from importlib.util import find_spec
from itertools import count
from typing import Any

from benchmarks.measuring import Absent, Cost, Measured, canonical, timed
from fixpoint.engine.externals import FilterError
from fixpoint.loading.language import Language
from fixpoint.loading.loading import parse
from rules.datalog.magic import UNIT, demand, magic_sets
from rules.datalog.syntax import TRIPLE, Atom, Literal
from rules.keys import Keys
from rules.patterns import WILDCARD, Const, Pattern, Var
from rules.terms import Term

MISSING = Absent("clingo is not installed")


def ground(text: str, relation: str, arity: int, context: Any = None) -> tuple[Cost, list[Any]]:
    """The cost of grounding alone, and the rows of one relation."""
    import clingo

    control = clingo.Control(["--warn=none"])
    control.add(text)
    with timed() as cost:
        control.ground(context=context)
    atoms = control.symbolic_atoms.by_signature(relation, arity)
    return cost, [atom.symbol.arguments for atom in atoms]


class _Bridge:
    """A language for clingo. Terms are its terms, and any other value is a number in a table."""

    def __init__(self, language: Language) -> None:
        import clingo

        self._clingo, self._language, self._keys = clingo, language, Keys()
        self._symbols: dict[Any, Any] = {}
        self.values: dict[Any, Any] = {}
        self._numbers: dict[str, int] = defaultdict(count().__next__)
        for name in language.filters:
            setattr(self, self._name(name), self._function(name))

    def _name(self, name: str) -> str:
        return f"n{self._numbers[name]}"

    def symbol(self, value: Any) -> Any:
        key = self._keys(value)
        if (symbol := self._symbols.get(key)) is None:
            if type(value) is Term:
                parts = [*map(self.symbol, value.args)]
                symbol = self._clingo.Function(self._name(value.constructor), parts)
            else:
                symbol = self._clingo.Number(len(self._symbols))
            self._symbols[key], self.values[symbol] = symbol, value
        return symbol

    def _function(self, name: str) -> Callable[..., list[Any]]:
        external = self._language.filters[name]

        @cache
        def call(*symbols: Any) -> list[Any]:
            rows = external.results(tuple(self.values[symbol] for symbol in symbols), self._keys)
            try:
                return [self._clingo.Tuple_([*map(self.symbol, row)]) for row in rows]
            except FilterError:
                # clingo may try a filter before the atom that would rule out its arguments.
                return []

        return call

    def pattern(self, pattern: Pattern) -> str:
        if isinstance(pattern, Const):
            return str(self.symbol(pattern.value))
        if isinstance(pattern, Var):
            return "_" if pattern == WILDCARD else self._name(pattern.name).upper()
        return f"{self._name(pattern.constructor)}({','.join(map(self.pattern, pattern.args))})"

    def literal(self, literal: Literal) -> str:
        assert isinstance(literal, Atom) and not literal.negated, "skeletons give only atoms"
        name, args = self._name(literal.relation), [*map(self.pattern, literal.args)]
        if mode := self._language.rules.externals.get(literal.relation):
            outputs = "".join(f"{arg}," for arg in args[mode.inputs :])
            return f"({outputs}) = @{name}({','.join(args[: mode.inputs])})"
        return f"{name}({','.join(args)})"


def running(name: str, text: str) -> Measured:
    if not find_spec("clingo"):
        return MISSING
    program = parse(text, name)
    language, bridge = program.language, _Bridge(program.language)
    start = tuple(map(Const, language.call(program.term).inputs))
    clauses = [f"{bridge.literal(fact)}." for fact in (UNIT, Atom(demand(TRIPLE, (0, 1)), start))]
    for step in magic_sets(language.rules, [TRIPLE]):
        clauses.append(
            f"{bridge.literal(step.head)} :- {', '.join(map(bridge.literal, step.body))}."
        )
    result = Var("result")
    goal = bridge.literal(Atom(TRIPLE, (*start, result)))
    clauses.append(f"result({bridge.pattern(result)}) :- {goal}.")
    cost, rows = ground("\n".join(clauses), "result", 1, bridge)
    cost.answer = canonical(json.loads(language.json(bridge.values[row[0]])) for row in rows)
    return cost
