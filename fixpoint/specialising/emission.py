"""A flow as Python. The text holds only integers and names that are made here."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from operator import length_hint
from typing import Any

from fixpoint.specialising.flow import Flow
from fixpoint.symbolic.clauses import Relation
from fixpoint.symbolic.formulas import (
    Comparison,
    Formula,
    Holds,
    Junction,
    bottom_up,
    children,
)
from fixpoint.symbolic.integers import Integer, Monomial, Variable, terms_of
from fixpoint.symbolic.paths import Path

# Calls nest on Python's stack, so a deeper recursion is left to the machine.
MOST_NESTED = 400
_MOST_BITS = 100_000  # Of a power: it may be computed on a path that the run does not take.


class GiveUp(Exception):
    """The code cannot tell what the run does next."""


def _power(base: int, exponent: int) -> int:
    if (abs(base).bit_length() - 1) * exponent > _MOST_BITS:
        raise GiveUp
    return int(base ** max(exponent, 0))


@dataclass
class _Loop:
    """The paths that leave a loop are only marked inside it, and are written after it."""

    inside: set[Path]
    exits: list[Path] = field(default_factory=list)


class Writer:
    """Writes one function. Inner loops and calls take an item of `steps` each time round."""

    def __init__(self, flow: Flow, variables: Sequence[Variable]) -> None:
        self.flow = flow
        self.namespace: dict[str, Any] = {"GiveUp": GiveUp, "power": _power, "left": length_hint}
        self.lines: list[str] = []
        self._depth = 0
        self._names: dict[Any, str] = {}
        self._computed: set[Variable] = set()  # The quotients and such that are known here.
        self._assigned: dict[str, None] = {}
        self._loop: _Loop | None = None
        self._nested = "0"
        self._results: Mapping[Path, Sequence[Integer]] = {}
        self._variables = self._tuple(map(self._name, variables))

    def laps(self, start: Path) -> Callable[..., Any]:
        """`function(integers, steps, fuel, stop)` goes round a loop while there is fuel, and more
        than `stop` steps. It gives the integers at the head of the loop, the steps that were left
        there, and whether it gave up on the next lap.
        """
        inside = self.flow.inside(start)
        nests = any(path is not start and path in self.flow.starts for path in self.flow.order)
        with self._function("function(integers, steps, fuel, stop)"):
            self._write(f"{self._variables} = integers")
            self._write("kept = left(steps)")
            with self._block("try:"):
                with self._block("for _ in fuel:"):
                    if nests:
                        self._write("kept = left(steps)")
                        self._write(f"if kept < stop: return {self._variables}, kept, False")
                    self._loop = _Loop(inside)
                    self._from(start, "break")
                    self._write("break")
                self._write(f"else: return {self._variables}, left(steps), False")
            self._write("except (GiveUp, RecursionError): pass")
            self._write(f"return {self._variables}, kept, True")
        return self._compiled()

    def call(self, first: Path, results: Mapping[Path, Sequence[Integer]]) -> Callable[..., Any]:
        """`function(integers, steps)` gives the number of a result, and its integers."""
        self._results = results
        with self._function("function(integers, steps)"):
            self._write(f"{self._variables} = integers")
            self._from(first, "raise GiveUp")
            self._write("raise GiveUp")
        return self._compiled()

    def _compiled(self) -> Callable[..., Any]:
        exec(compile("\n".join(self.lines), "<specialised>", "exec"), self.namespace)
        function: Callable[..., Any] = self.namespace["function"]
        return function

    # Text

    def _write(self, line: str) -> None:
        self.lines.append(" " * self._depth + line)

    @contextmanager
    def _block(self, header: str) -> Iterator[None]:
        depth, computed = self._depth, {*self._computed}
        self._open(header)
        yield
        self._depth, self._computed = depth, computed

    def _open(self, header: str) -> None:
        self._write(header)
        self._depth += 1
        self._write("pass")

    @contextmanager
    def _function(self, header: str) -> Iterator[None]:
        """An integer of one option of a choice is copied even when another is taken, so all that
        the function assigns start at 0.
        """
        outer, self._assigned = self._assigned, {}
        with self._block(f"def {header}:"):
            at = len(self.lines) - 1
            yield
            if self._assigned:
                self.lines[at] = self.lines[at].replace("pass", " = ".join([*self._assigned, "0"]))
        self._assigned = outer

    def _name(self, thing: Any) -> str:
        return self._names.setdefault(thing, f"v{len(self._names)}")

    def _tuple(self, texts: Iterable[str]) -> str:
        return f"({''.join(f'{text}, ' for text in texts)})"

    # Integers and formulas

    def _number(self, number: int) -> str:
        return f"{number:#x}"  # Python limits the length of a decimal.

    def _sum(self, terms: Iterable[tuple[Monomial, int]]) -> str:
        text = ""
        for monomial, factor in sorted(terms, key=lambda term: term[1] < 0):
            scale = [] if monomial and abs(factor) == 1 else [self._number(abs(factor))]
            text += (
                f" {'-' if factor < 0 else '+'} {' * '.join([*scale, *map(self._name, monomial)])}"
            )
        return text.removeprefix(" +").strip() or "0"

    def _integer(self, integer: Integer) -> str:
        self._compute(integer)
        return self._sum(terms_of(integer).items())

    def _compute(self, root: Any) -> None:
        """Assign the defined variables of an integer or a formula, where they are first needed."""
        for node in bottom_up([root], lambda n: () if n in self._computed else children(n)):
            if type(node) is Variable and node.definition and node not in self._computed:
                operation, left, right = node.definition
                a, b = (f"({self._sum(terms_of(side).items())})" for side in (left, right))
                text = f"power({a}, {b})" if operation == "**" else f"{a} {operation} {b}"
                if operation in ("//", "%") and not (isinstance(right, int) and right):
                    text += f" if {b} else {a if operation == '%' else 0}"
                self._write(f"{self._name(node)} = {text}")
                self._computed.add(node)

    def _formula(self, formula: Formula) -> str:
        if isinstance(formula, Junction):
            word = " and " if formula.conjunctive else " or "
            return f"({word.join(map(self._formula, formula.parts))})"
        if not isinstance(formula, Comparison):
            return str(formula is True)
        terms = [*formula.left.terms.items()]
        right = [(m, -f) for m, f in terms if f < 0] + [((), formula.bound)] * bool(formula.bound)
        symbol = "==" if formula.operator == "=" else formula.operator
        return f"{self._sum((m, f) for m, f in terms if f > 0)} {symbol} {self._sum(right)}"

    def _test(self, formula: Formula) -> str:
        self._compute(formula)
        return self._formula(formula)

    def _assign(self, pairs: Iterable[tuple[Variable, Integer]]) -> None:
        changed = [(self._name(v), self._integer(new)) for v, new in pairs if new != v.value]
        if changed:
            names, values = zip(*changed, strict=True)
            self._assigned |= dict.fromkeys(names)
            self._write(f"{', '.join(names)} = {', '.join(values)}")

    # Control

    def _from(self, path: Path, otherwise: str | None) -> None:
        """Write all that follows a path. To reach one is not yet to be on it: the guard of a rule
        may fail halfway. So a test that fails goes on to the next child, or further out. Where
        nothing is left to try, the statement `otherwise` does the same without nesting.
        """
        depth, computed = self._depth, {*self._computed}
        while following := self._arrive(path):
            *others, path = following
            for other in others:
                with self._block(f"if {self._condition(other)}:"):
                    self._enter(other, None)
            if (condition := self._condition(path)) != "True":
                if otherwise:
                    self._write(f"if not ({condition}): {otherwise}")
                else:
                    self._open(f"if {condition}:")
            if self._leaves_loop(path) or path in self.flow.starts:
                self._enter(path, otherwise)
                break
        self._depth, self._computed = depth, computed

    def _condition(self, path: Path) -> str:
        if path.ends:
            return self._name(path)
        if path.lets or path in self.flow.starts:
            return "True"
        if isinstance(path.fact, Holds):
            return f"{self._name(path.parent)}[0] == {self._kind(path.fact.relation)}"
        return self._test(path.fact)

    def _kind(self, summary: Relation) -> str:
        """The number by which a function says of which shape its result is."""
        return self._name(summary).removeprefix("v")

    def _leaves_loop(self, path: Path) -> bool:
        return self._loop is not None and path not in self._loop.inside

    def _enter(self, path: Path, otherwise: str | None) -> None:
        if self._loop and self._leaves_loop(path):
            self._loop.exits.append(path)
            self._write(f"{self._name(path)} = True")
        elif path in self.flow.starts:
            self._inner_loop(path, otherwise)
        else:
            self._from(path, otherwise)

    def _arrive(self, path: Path) -> list[Path]:
        """Write what happens at a path itself, and give its children."""
        flow = self.flow
        self._assign(path.lets)
        if holes := [self._name(hole) for hole in _result_holes(path.fact)]:
            self._assigned |= dict.fromkeys(holes)
            self._write(f"_, {', '.join(holes)} = {self._name(path.parent)}")
        for fork in flow.forks.get(path, ()):
            self._write(f"if {self._test(fork.fact)}: raise GiveUp")
        for meeting in flow.meetings.get(path, ()):
            self._write(f"{self._name(meeting)} = True")
        if head := flow.heads.get(path):
            self._go(path, head)
        if path in self._results:
            integers = self._tuple(map(self._integer, self._results[path]))
            self._write(f"return {[*self._results].index(path)}, {integers}")
        following = flow.children.get(path, [])
        for meeting in (child for child in following if child.ends):
            self._write(f"{self._name(meeting)} = False")
        return following

    def _go(self, path: Path, head: Holds) -> None:
        """A jump to the head of a loop, a call, or a return."""
        relation = head.relation
        if relation.role == "invariant":
            self._assign(zip(_holes(relation), head.args, strict=False))
            self._write("continue")
        elif relation.role == "summary":
            integers = map(self._integer, head.args[_result_slice(relation)])
            self._write(f"return {self._tuple([self._kind(relation), *integers])}")
        else:
            if path is self.flow.into[relation][0]:
                self._procedure(relation)
            args = [*map(self._integer, head.args[: len(_holes(relation))]), f"{self._nested} + 1"]
            self._write(f"{self._name(path)} = {self._name(relation)}{self._tuple(args)}")

    def _procedure(self, entry: Relation) -> None:
        outer = self._loop, self._nested
        self._loop, self._nested = None, "nested"
        parameters = [*map(self._name, _holes(entry)), "nested"]
        with self._function(self._name(entry) + self._tuple(parameters)):
            self._write(f"if nested > {MOST_NESTED} or not next(steps, False): raise GiveUp")
            assert entry.start is not None
            self._from(entry.start, "raise GiveUp")
            self._write("raise GiveUp")
        self._loop, self._nested = outer

    def _inner_loop(self, start: Path, otherwise: str | None) -> None:
        flow, outer = self.flow, self._loop
        relation = flow.starts[start]
        self._assign(zip(_holes(relation), flow.heads[flow.into[relation][0]].args, strict=False))
        self._loop = loop = _Loop(flow.inside(start))
        with self._block("for _ in steps:"):
            at = len(self.lines) - 1
            self._from(start, "break")
            self._write("break")
            if marks := [self._name(path) for path in loop.exits]:
                self.lines[at] = self.lines[at].replace("pass", " = ".join([*marks, "False"]))
        self._write("else: raise GiveUp")
        self._loop = outer
        exits = sorted(loop.exits, key=flow.order.__getitem__)
        for path in exits:
            if otherwise and path is exits[-1]:
                self._write(f"if not {self._name(path)}: {otherwise}")
                self._enter(path, otherwise)
            else:
                with self._block(f"if {self._name(path)}:"):
                    self._enter(path, None)


def _holes(relation: Relation) -> Sequence[Variable]:
    """The parameters that vary. The others are variables of the enclosing code."""
    return relation.parameters[: len(relation.parameters) - len(relation.fixed)]


def _result_slice(summary: Relation) -> slice:
    assert summary.entry is not None
    return slice(len(_holes(summary.entry)), len(_holes(summary)))


def _result_holes(fact: Formula) -> list[Any]:
    """The variables that take the result, if the fact is that a call has returned."""
    if not isinstance(fact, Holds) or fact.relation.role != "summary":
        return []
    results: Sequence[Any] = fact.args[_result_slice(fact.relation)]
    return [result.variable for result in results]
