"""A flow as one function of Python."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from fixpoint.specialising.flow import Flow
from fixpoint.specialising.source import Source
from fixpoint.symbolic.clauses import Relation
from fixpoint.symbolic.formulas import (
    Formula,
    Holds,
)
from fixpoint.symbolic.integers import Integer, Variable
from fixpoint.symbolic.paths import Path

# Calls nest on Python's stack, so a deeper recursion is left to the machine.
MOST_NESTED = 400


@dataclass
class _Loop:
    """The paths that leave a loop are only marked inside it, and are written after it."""

    inside: set[Path]
    exits: list[Path] = field(default_factory=list)


class Writer(Source):
    """Writes one function. Inner loops and calls take an item of `steps` each time round."""

    def __init__(self, flow: Flow, variables: Sequence[Variable]) -> None:
        super().__init__()
        self.flow = flow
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
