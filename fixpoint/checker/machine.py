"""Evaluation of one rule, from left to right, with backtracking.

A rule's variables are slots of a row. Each is bound once, so backtracking undoes nothing. The
machine calls functions itself. For every other relation it asks a strategy: the checker's answers
from the candidates, and the searches pass their own.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from operator import itemgetter
from typing import Any, NamedTuple

from rules.datalog.syntax import Atom, Mode, Rule
from rules.keys import Key
from rules.patterns import WILDCARD, Compound, Const, Pattern, Var
from rules.terms import Term

Row = list[Any]
Values = tuple[Any, ...]
# A predicate with one answer at most: it gives the tuple of its outputs, or None.
Function = Callable[..., Values | None]


class Instruction(NamedTuple):
    """A literal, or the building of a term for one. With no `function`, the strategy answers."""

    atom: Atom
    slots: tuple[int, ...]
    inputs: Callable[[Row], Values]
    outputs: slice
    function: Function | None


@dataclass(slots=True)
class Pending:
    """A strategy's promise. The run yields it, and goes on when its `answers` are filled in.

    So a search can follow a term of any depth without the Python stack.
    """

    literal: Instruction
    inputs: Values
    answers: Iterable[Values] = ()


Strategy = Callable[[Instruction, Values], Iterable[Values] | Pending]


def _getter(slots: Sequence[int]) -> Callable[[Row], Values]:
    return itemgetter(*slots) if len(slots) > 1 else lambda row: tuple(row[s] for s in slots)


def _build(constructor: str, *args: Any) -> Values:
    return (Term(constructor, args),)


class Plan:
    """A rule with a slot for each pattern. The inputs of `watched` literals count as results."""

    def __init__(
        self,
        rule: Rule,
        modes: Mapping[str, Mode],
        functions: Mapping[str, Function],
        watched: str | None = None,
    ) -> None:
        self.rule = rule
        self.steps: list[Instruction] = []
        self._slots: dict[Pattern, int] = {}
        self._blank: Row = []
        count = modes[rule.head.relation].inputs
        given = rule.head.args[:count]
        self._bind(given)
        self._constants = [(i, p.value) for i, p in enumerate(given) if isinstance(p, Const)]
        self._opened = [i for i, p in enumerate(given) if isinstance(p, Compound)]
        for pattern in given:
            self._bind(pattern.args if isinstance(pattern, Compound) else ())
        self._blank_from = len(self._blank)
        for atom in rule.body:
            assert isinstance(atom, Atom)
            count = modes[atom.relation].inputs
            self._step(atom, atom.args[:count], atom.args[count:], functions.get(atom.relation))
        results = [self._slot(pattern) for pattern in rule.head.args[len(given) :]]
        self.results = _getter(results)
        # The flag with which each path comes to hold its result to the claim.
        self.last_flags = _getter([s.slots[0] for s in self.steps if s.atom.relation == "leq"])
        # After each step, the slots that it or an earlier one filled and that still matter.
        live = {*results, *(s for t in self.steps if t.atom.relation == watched for s in t.slots)}
        self.live: list[Callable[[Row], Values]] = []
        for step in reversed(self.steps):
            filled = range(self._blank_from, step.outputs.stop)
            self.live.append(_getter(sorted(slot for slot in live if slot in filled)))
            live.update(step.slots)
        self.live.reverse()
        del self._blank[: self._blank_from]

    def _bind(self, patterns: Sequence[Pattern]) -> slice:
        start = len(self._blank)
        for pattern in patterns:
            assert pattern == WILDCARD or pattern not in self._slots
            self._slots[pattern] = len(self._blank)
            self._blank.append(pattern.value if isinstance(pattern, Const) else None)
        return slice(start, len(self._blank))

    def _slot(self, pattern: Pattern) -> int:
        if pattern not in self._slots:
            assert not isinstance(pattern, Var)
            if isinstance(pattern, Compound):
                build = partial(_build, pattern.constructor)
                self._step(Atom("=", (pattern,)), pattern.args, (pattern,), build)
            else:
                self._bind((pattern,))
        return self._slots[pattern]

    def _step(
        self,
        atom: Atom,
        inputs: Sequence[Pattern],
        outputs: Sequence[Pattern],
        function: Function | None,
    ) -> None:
        slots = tuple(map(self._slot, inputs))
        self.steps.append(Instruction(atom, slots, _getter(slots), self._bind(outputs), function))

    def start(self, inputs: Values) -> Run | None:
        """A run from the head's inputs, if they match. The caller has matched constructors."""
        for position, constant in self._constants:
            if inputs[position] is not constant:
                return None
        row = list(inputs)
        for position in self._opened:
            row += inputs[position].args
        assert len(row) == self._blank_from
        return Run(self, row + self._blank)


@dataclass(slots=True)
class Run:
    """One evaluation of a rule. `blocked` is the last step that had no answer, with its inputs."""

    plan: Plan
    row: Row
    blocked: tuple[Instruction, Values] | None = None

    def solutions(self, ask: Strategy) -> Iterator[Pending | None]:
        """Yields None whenever `row` holds a solution."""
        steps, row = self.plan.steps, self.row
        choices: list[tuple[int, Iterator[Values]]] = []
        explored: set[Key] = set()
        at, furthest = 0, -1
        while True:
            while at < len(steps):
                step = steps[at]
                inputs = step.inputs(row)
                if step.function:
                    answer = step.function(*inputs)
                else:
                    answers = ask(step, inputs)
                    if isinstance(answers, Pending):
                        yield answers
                        answers = answers.answers
                    rest = iter(answers)
                    answer = next(rest, None)
                    if answer is not None and not step.atom.negated and not _single(answers):
                        choices.append((at, rest))
                if step.atom.negated:
                    answer = () if answer is None else None
                if answer is None:
                    if at > furthest:
                        furthest, self.blocked = at, (step, inputs)
                    break
                row[step.outputs] = answer
                if explored and not step.function and self._future(at) in explored:
                    break
                at += 1
            else:
                yield None
            at = self._backtrack(choices, explored)
            if not at:
                return

    def _backtrack(self, choices: list[tuple[int, Iterator[Values]]], explored: set[Key]) -> int:
        """Take the latest choice that leads somewhere new. Gives the next step, or 0."""
        while choices:
            at, rest = choices[-1]
            explored.add(self._future(at))
            for answer in rest:
                self.row[self.plan.steps[at].outputs] = answer
                if self._future(at) not in explored:
                    return at + 1
            choices.pop()
        return 0

    def _future(self, at: int) -> Key:
        """All that the steps after `at` depend on."""
        future = (at, *self.plan.live[at](self.row))
        return Key(future, hash(future))


def _single(answers: Iterable[Values]) -> bool:
    return type(answers) is list and len(answers) == 1
