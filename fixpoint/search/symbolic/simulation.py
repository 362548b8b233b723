"""Runs the clauses as a program over integers, to see what their relations hold."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from random import Random
from typing import Any

from fixpoint.support.limits import LimitReached
from fixpoint.symbolic.clauses import Clause, Relation
from fixpoint.symbolic.formulas import (
    Comparison,
    Holds,
    Junction,
    bottom_up,
    conjuncts,
    free_variables,
)
from fixpoint.symbolic.inputs import INPUT
from fixpoint.symbolic.integers import OPERATIONS, Polynomial, Variable
from fixpoint.symbolic.paths import Path

Point = tuple[int, ...]
Values = dict[Variable, int]

_MAX_CALLS_DEEP = 400
_TOO_LARGE = 2**512


def compiled(roots: Sequence[Any]) -> Callable[[Values], tuple[Any, ...]]:
    """A function from the values of the variables to those of some formulas or integers."""
    scope: dict[str, Any] = {}
    lines, names = ["def run(v):"], dict[Any, str]()

    def text(node: Any) -> str:
        return names[node] if not isinstance(node, int) else hex(node)

    def given(value: Any) -> str:
        scope[name := f"k{len(scope)}"] = value
        return name

    for node in bottom_up(roots):
        if type(node) is Variable and node.definition:
            operation, left, right = node.definition
            code = f"{given(OPERATIONS[operation])}({text(left)}, {text(right)})"
        elif type(node) is Variable:
            code = f"v[{given(node)}]"
        elif type(node) is Polynomial:
            code = " + ".join("*".join([hex(f), *map(text, m)]) for m, f in node.terms.items())
        elif type(node) is Comparison:
            code = (
                f"{text(node.left)} {node.operator}{'=' * (node.operator == '=')} {node.bound:#x}"
            )
        else:
            assert type(node) is Junction
            code = f"{'all' if node.conjunctive else 'any'}(({', '.join(map(text, node.parts))},))"
        names[node] = f"t{len(names)}"
        lines.append(f"    {names[node]} = {code}")
    lines.append(f"    return ({''.join(f'{text(root)}, ' for root in roots)})")
    exec("\n".join(lines), scope)  # The text holds only numbers and names of our own.
    return scope["run"]  # type: ignore[no-any-return]


@dataclass
class Run:
    """`first` has the value that each variable took first; `inputs` are those of `any_integer`."""

    first: Values
    inputs: list[int] = field(default_factory=list)
    steps: int = 0
    finished: bool = False
    news: bool = False  # Whether it went where no run had been.
    visits: dict[Relation, list[Point]] = field(default_factory=dict)
    broken: list[tuple[Clause, tuple[int, ...]]] = field(default_factory=list)


class _Stop(Exception):
    pass


class Simulator:
    def __init__(self, paths: Sequence[Path], clauses: Sequence[Clause]) -> None:
        self._clauses: dict[Path, list[Clause]] = {}
        for clause in clauses:
            self._clauses.setdefault(clause.path, []).append(clause)
        self._next: dict[Path, list[Path]] = {path: [] for path in paths}
        for clause in clauses:
            self._next.setdefault(clause.path, [])
        self._returns: dict[tuple[Path, Relation], Path] = {}
        for path in self._next:
            role = path.fact.relation.role if type(path.fact) is Holds else None
            if path.ends:
                for end in path.ends:
                    self._next[end].append(path)
            elif path.parent and role == "summary":
                self._returns[path.parent, path.fact.relation] = path  # type: ignore[union-attr]
            elif path.parent and role in (None, "folded"):
                self._next[path.parent].append(path)
        self._code: dict[Any, Callable[[Values], tuple[Any, ...]]] = {}
        self.reached: set[Path] = set()
        self._folded: dict[Relation, list[int]] = {}
        self._assigned = {path.drawn for path in paths} | {v for p in paths for v, _ in p.lets}
        for path in paths:
            if type(path.fact) is Holds and path.fact.relation.role != "folded":
                self._assigned.update(path.fact.relation.parameters)
                if path.fact.relation.role == "summary":
                    self._assigned.update(v for _, v in self._results(path))
        self._open: dict[Path, list[Variable]] = {}

    def _results(self, path: Path) -> list[tuple[int, Variable]]:
        atom: Any = path.fact
        start = len(atom.relation.entry.parameters) - len(atom.relation.fixed)
        end = len(atom.args) - len(atom.relation.fixed)
        return [(at, atom.args[at].variable) for at in range(start, end)]

    def run(
        self,
        start: Path,
        given: Mapping[Variable, int],
        random: Random,
        draw: Callable[[], int],
        steps: int,
    ) -> Run:
        """Variables start as `given`; later draws, and those not given, come from `draw`."""
        run = Run(dict(given))
        self._assigned.update(given)
        self._run, self._random, self._draw, self._left = run, random, draw, steps
        self._drawn: set[Variable] = set()
        self._favourites: dict[Path, tuple[int, float]] = {}
        with suppress(_Stop, LimitReached, RecursionError):
            self._walk(start, defaultdict(int, given), 0)
            run.finished = True
        run.steps = steps - self._left
        return run

    def _value(self, key: Any, roots: Sequence[Any], values: Values) -> tuple[Any, ...]:
        if key not in self._code:
            self._code[key] = compiled(roots)
        return self._code[key](values)

    def _walk(self, start: Path, values: Values, depth: int) -> tuple[Relation, Point] | None:
        """Depth first, until a procedure returns. A jump or a merge gives up the other branches."""
        run, stack = self._run, [(start, len(self._run.inputs), True)]
        while stack:
            path, inputs, entered = stack.pop()
            del run.inputs[inputs:]
            self._left -= 1
            if self._left < 0:
                raise _Stop
            if not entered and not self._enter(path, values):
                continue
            if path not in self.reached:
                self.reached.add(path)
                run.news = True
            if path.ends:
                stack.clear()
            for clause in self._clauses.get(path, ()):
                head = clause.head
                if type(head) is not Holds:
                    if head is False or not self._value(head, [head], values)[0]:
                        run.broken.append((clause, (*run.inputs,)))
                    continue
                relation, point = head.relation, self._value(head, head.args, values)
                if point and max(map(abs, point)) > _TOO_LARGE:
                    raise _Stop
                run.visits.setdefault(relation, []).append(point)
                if relation.role == "summary":
                    return relation, point
                if relation.role == "folded":
                    self._folded.setdefault(relation, []).append(point[0])
                elif relation.role == "invariant":
                    values.update(zip(relation.parameters, point, strict=True))
                    stack[:] = [(relation.start, len(run.inputs), True)] if relation.start else []
                elif relation.role == "entry":
                    if depth > _MAX_CALLS_DEEP:
                        raise _Stop
                    inner = values | dict(zip(relation.parameters, point, strict=True))
                    if found := self._walk(relation.start, inner, depth + 1):
                        after = self._returns[path, found[0]]
                        values.update((v, found[1][at]) for at, v in self._results(after))
                        stack[:] = [(after, len(run.inputs), True)]
            following = self._next.get(path, ())
            if len(following) > 1:
                # What only checks a clause goes last on the stack, and so is not given up.
                following = sorted(
                    following, key=lambda p: (self._is_leaf(p), self._random.random())
                )
            stack += [(after, len(run.inputs), False) for after in following]
        return None

    def _is_leaf(self, path: Path) -> bool:
        while len(following := self._next[path]) == 1 and not following[0].ends:
            path = following[0]
        heads = [clause.head for clause in self._clauses.get(path, ())]
        return not following and all(
            type(head) is not Holds or head.relation.role in ("folded", "result") for head in heads
        )

    def _enter(self, path: Path, values: Values) -> bool:
        if variable := path.drawn:
            again = variable in self._drawn or variable not in self._run.first
            values[variable] = self._drawn_for(path) if again else self._run.first[variable]
            self._drawn.add(variable)
            self._run.first.setdefault(variable, values[variable])
            if variable.name == INPUT:
                self._run.inputs.append(values[variable])
        elif path.lets:
            new = self._value(path, [value for _, value in path.lets], values)
            values.update(zip((name for name, _ in path.lets), new, strict=True))
        elif type(fact := path.fact) is Holds:
            held = self._folded.get(fact.relation, [0])
            values[fact.args[0].variable] = self._random.choice(held)  # type: ignore[union-attr,index]
        elif fact is not True and not path.ends:
            if path not in self._open:
                self._open[path] = [v for v in free_variables(fact) if v not in self._assigned]
            if (
                type(fact) is Comparison
                and fact.operator == "="
                and fact.left.variable in self._open[path]
            ):
                values[fact.left.variable] = fact.bound  # The tag of a folded value.
            return bool(self._value(fact, [fact], values)[0])
        return True

    def _drawn_for(self, path: Path) -> int:
        """A value within the constant bounds that are assumed next, if there are any."""
        value = self._draw()
        bounds = {
            part.operator: part.bound
            for after in self._next[path][:1]
            for part in conjuncts(after.fact)
            if type(part) is Comparison and part.left.variable is path.drawn
            if len(self._next[path]) == 1
        }
        low, high = bounds.get(">=", value), bounds.get("<=", value)
        if len(bounds) == 2 and 0 <= high - low < 8:
            # Each run has a favourite for each coin, or loops on a coin would all be short.
            if path not in self._favourites:
                chance = self._random.choice((0, 0.5, 0.8, 0.93, 1))
                self._favourites[path] = self._random.randint(low, high), chance
            favourite, chance = self._favourites[path]
            return favourite if self._random.random() < chance else self._random.randint(low, high)
        if low <= value <= high:
            return value
        return (
            min(low + abs(value), bounds.get("<=", low + abs(value)))
            if value < low
            else max(high - abs(value), bounds.get(">=", high - abs(value)))
        )
