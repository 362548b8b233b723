"""A step as a Python function of the new rows of one of its atoms: nested loops over indexes.

The generated text holds only numbers and names made here. All else is passed in by reference.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import lru_cache, partial
from itertools import count
from types import CodeType
from typing import Any

from fixpoint.engine.comparisons import compare
from fixpoint.engine.seminaive.relation import Join
from fixpoint.engine.seminaive.store import Store
from rules.datalog.magic import MagicRule
from rules.datalog.safety import Accepts, connected, known, sides
from rules.datalog.syntax import Aggregate, Atom, Comparison
from rules.patterns import WILDCARD, Compound, Const, Pattern, Var, variables

_ROWS_BETWEEN_LOOKS = 4096


def compile_join(store: Store, step: MagicRule, new: int) -> Join:
    """The join in which the atom at position `new` of the body ranges over new rows only."""
    if store.log is None and _copies(step):
        return partial(store.extend, store.relations[step.head.relation])
    writer = _Writer(store)
    first = step.body[new]
    rest = [i for i in range(len(step.body)) if i != new]
    order = connected([step.body[i] for i in rest], variables(*first.args), writer.stored)
    rows = {new: writer.loop("delta", first.args)}
    for position in (rest[i] for i in order):
        literal = step.body[position]
        if isinstance(literal, Comparison):
            writer.comparison(literal)
        else:
            rows[position] = writer.atom(literal)
    writer.conclude(step, [rows.get(i, "None") for i in range(len(step.body))])
    exec(_code("\n".join(writer.lines)), writer.names)
    join: Join = writer.names.pop("join")  # Left among its own globals, it would be a cycle.
    return join


def _copies(step: MagicRule) -> bool:
    """Whether the head has the very rows of the one atom in the body, as a goal often has."""
    args = step.head.args
    alone = len(step.body) == 1 and step.body[0].args == args
    return alone and all(type(arg) is Var for arg in args) and len({*variables(*args)}) == len(args)


@lru_cache(maxsize=4096)
def _code(text: str) -> CodeType:
    return compile(text, "<join>", "exec")


def _tuple(items: Iterable[str]) -> str:
    return f"({''.join(f'{item}, ' for item in items)})"


class _Writer:
    def __init__(self, store: Store) -> None:
        self.store = store
        values = store.values
        self.names: dict[str, Any] = {
            "value": values.value,
            "shape": values.shape,
            "build": values.build,
            "spend": store.budget.spend,
            "compare": compare,
        }
        self.lines = ["def join(delta):", " work = 0"]
        self.depth = 1
        self.bound: dict[str, str] = {}
        self.numbers = count()

    def write(self, line: str) -> None:
        self.lines.append(" " * self.depth + line)

    def local(self) -> str:
        return f"v{next(self.numbers)}"

    def refer(self, thing: Any) -> str:
        name = f"g{next(self.numbers)}"
        self.names[name] = thing
        return name

    def stored(self, atom: Atom) -> bool:
        return atom.relation not in self.store.filters

    def known(self, pattern: Pattern) -> bool:
        return known(pattern, self.bound.keys())

    def value(self, pattern: Pattern) -> str:
        match pattern:
            case Var(name):
                return self.bound[name]
            case Const(value):
                return self.refer(self.store.values.number(value))
        return f"build({_tuple([self.refer(pattern.constructor), *map(self.value, pattern.args)])})"

    def tests(self, pattern: Pattern, subject: str) -> list[str]:
        """The conditions under which a value matches. They bind the pattern's variables."""
        if isinstance(pattern, Compound):
            shape = self.local()
            tests = [
                f"({shape} := shape[{subject}])[0] == {self.refer(pattern.constructor)}",
                f"len({shape}) == {len(pattern.args) + 1}",
            ]
            for i, arg in enumerate(pattern.args, 1):
                tests += self.tests(arg, f"{shape}[{i}]")
            return tests
        if isinstance(pattern, Accepts):
            return [f"{self.refer(pattern.value)}(value[{subject}])"]
        if self.known(pattern):
            return [f"{subject} == {self.value(pattern)}"]
        if isinstance(pattern, Var) and pattern != WILDCARD:
            self.bound[pattern.name] = subject
        return []

    def require(self, tests: Sequence[str]) -> None:
        if tests:
            self.write(f"if not ({' and '.join(tests)}): continue")

    def unpack(self, args: Sequence[Pattern]) -> tuple[str, list[str]]:
        """The target that takes a row apart, and the conditions under which the row matches."""
        cells = [self.local() for _ in args]
        pairs = zip(args, cells, strict=True)
        return _tuple(cells), [test for arg, cell in pairs for test in self.tests(arg, cell)]

    def loop(self, rows: str, args: Sequence[Pattern]) -> str:
        row, tests = self.unpack(args)
        self.write(f"for {row} in {rows}:")
        self.depth += 1
        self.require(tests)
        return row

    def comparison(self, comparison: Comparison) -> None:
        if comparison.operator in ("=", "!="):
            given, pattern = sides(comparison, self.bound.keys())
            subject = self.local()
            self.write(f"{subject} = {self.value(given)}")
            tests = self.tests(pattern, subject)
            differs = f"not ({' and '.join(tests) or True})"
            self.require(tests if comparison.operator == "=" else [differs])
        else:
            left, right = map(self.value, comparison.args)
            symbol, misfit = self.refer(comparison.operator), self.refer(comparison.misfit)
            self.require([f"compare({symbol}, value[{left}], value[{right}], {misfit})"])

    def atom(self, atom: Atom) -> str:
        """Write the loop or the test of an atom. The result is its row, for provenance."""
        given = {i: self.value(arg) for i, arg in enumerate(atom.args) if self.known(arg)}
        pattern = _tuple(given.get(i, "None") for i in range(len(atom.args)))
        args, rows = list(atom.args), self.local()
        if isinstance(atom, Aggregate):
            group = _tuple(given[i] for i in range(len(args) - 1))
            self.write(f"{rows} = {self.refer(self.store.aggregator(atom))}({group})")
        elif not self.stored(atom):
            inputs = _tuple(given[i] for i in range(self.store.filters[atom.relation].inputs))
            self.write(f"{rows} = {self.refer(self.store.caller(atom.relation))}({inputs})")
        elif len(given) == len(args):
            seen = self.refer(self.store.relations[atom.relation].seen)
            self.require([f"{pattern} {'not in' if atom.negated else 'in'} {seen}"])
            return pattern
        else:
            index = self.store.relations[atom.relation].index(tuple(given))
            key = next(iter(given.values())) if len(given) == 1 else _tuple(given.values())
            self.write(f"{rows} = {self.refer(index.get)}({key}, ())")
            self.write(f"work += len({rows})")
            self.write(f"if work > {_ROWS_BETWEEN_LOOKS}: spend(work); work = 0")
            args = [WILDCARD if i in given else arg for i, arg in enumerate(args)]
        if not atom.negated:
            return self.loop(rows, args)
        row, tests = self.unpack(args)
        self.write(f"for {row} in {rows}:")
        self.write(f" if {' and '.join(tests) or True}: break")
        self.write(f"else: {rows} = None")
        self.require([f"{rows} is None"])
        return pattern

    def conclude(self, step: MagicRule, premises: Sequence[str]) -> None:
        store = self.store
        head = store.relations[step.head.relation]
        relation, seen, rows = self.refer(head), self.refer(head.seen), self.refer(head.rows)
        self.write(f"row = {_tuple(map(self.value, step.head.args))}")
        if store.log is not None:
            firing = _tuple([self.refer(step), "row", *premises])
            when = "" if store.every_firing else f"if row not in {seen}: "
            self.write(f"{when}{self.refer(store.log.append)}({firing})")
        self.write(f"if row not in {seen}: {seen}.add(row); {rows}.append(row)")
        self.depth = 1
        self.write("if work: spend(work)")
        self.write(f"if len({rows}) > {relation}.visible and not {relation}.queued:")
        self.write(f" {relation}.queued = True; {self.refer(store.queue.append)}({relation})")
