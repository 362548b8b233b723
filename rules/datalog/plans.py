"""What is known of a rule before it runs: its guard, and whether it ends in a tail call."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any

from rules.datalog.syntax import Atom, Literal, Rule, RuleSet
from rules.patterns import Compound, Pattern, Var, variables
from rules.terms import Term


class Role(Enum):
    """What the first hook of a branch is for."""

    RUNS = auto()  # It runs a part of the program, and what fails in it is stuck.
    ASKS = auto()  # It asks whether a small step can be made, and may fail freely.
    HANDS_OVER = auto()  # The branch goes on in another relation, whose guards are its own.


@dataclass(frozen=True)
class Plan:
    """A rule whose first `tests` literals run no hook. They are its guard.

    Where several paths pass those, the guard is the first `guard` literals: also the first hook,
    and the tests of its result. The `role` of that hook says what a failure inside it means.
    """

    rule: Rule
    body: tuple[Literal, ...]
    tests: int
    guard: int
    role: Role
    ends_in_tail_call: bool


def given(index: int) -> str:
    """The variable that holds an input of the head, whole."""
    return f"#{index}"


class Plans:
    """The plans of some rules, each made when it is first needed."""

    def __init__(self, rules: RuleSet) -> None:
        self.rules = rules
        self._fitting: dict[tuple[str, str | None], list[Plan]] = {}

    def fitting(self, relation: str, inputs: Sequence[Any]) -> list[Plan]:
        """Those of a relation, without the ones for other constructors of its program."""
        index = self.rules.modes[relation].program
        term = None if index is None else inputs[index]
        key = relation, term.constructor if type(term) is Term else None
        if key not in self._fitting:
            self._fitting[key] = [
                self._plan(rule)
                for rule in self.rules.by_relation[relation]
                if index is None
                or not isinstance(head := rule.head.args[index], Compound)
                or head.constructor == key[1]
            ]
        return self._fitting[key]

    def _runs_hook(self, literal: Literal) -> bool:
        pending, seen = [literal], set[str]()
        while pending:
            atom = pending.pop()
            if isinstance(atom, Atom) and atom.relation in self.rules.modes.keys() - seen:
                if not self.rules.modes[atom.relation].auxiliary:
                    return True
                seen.add(atom.relation)
                pending += (part for r in self.rules.by_relation[atom.relation] for part in r.body)
        return False

    def _plan(self, rule: Rule) -> Plan:
        modes, size = self.rules.modes, len(rule.body)
        inputs = modes[rule.head.relation].inputs
        # A term that is built as it was matched is the same occurrence, and keeps its place.
        whole: dict[Pattern, Pattern] = {
            pattern: Var(given(index))
            for index, pattern in enumerate(rule.head.args[:inputs])
            if isinstance(pattern, Compound)
        }

        def reusing(literal: Literal) -> Literal:
            if not isinstance(literal, Atom) or literal.relation not in modes:
                return literal
            count = modes[literal.relation].inputs
            reused = (
                whole.get(a, a) if isinstance(a, Compound) else a for a in literal.args[:count]
            )
            return replace(literal, args=(*reused, *literal.args[count:]))

        last, outputs = rule.body[-1] if rule.body else None, rule.head.args[inputs:]
        tail = (
            isinstance(last, Atom)
            and last.relation in modes
            and last.args[modes[last.relation].inputs :] == outputs
            and all(isinstance(output, Var) for output in outputs)
        )
        hooks = [index for index, literal in enumerate(rule.body) if self._runs_hook(literal)]
        first, second = [*hooks, size, size][:2]
        role = self._role(rule, hooks, tail) if hooks else Role.RUNS
        guard = first if tail and first == size - 1 and role is Role.RUNS else second
        return Plan(rule, tuple(map(reusing, rule.body)), first, guard, role, tail)

    def _role(self, rule: Rule, hooks: Sequence[int], tail: bool) -> Role:
        hook = rule.body[hooks[0]]
        assert isinstance(hook, Atom)
        term = self._program(hook)
        if self.rules.modes[hook.relation].auxiliary:
            return Role.HANDS_OVER
        if len(hooks) == 1 and tail:
            own = any(other.name == rule.name for other in self.rules.by_relation[hook.relation])
            whole = term is None or term == self._program(rule.head)
            return Role.HANDS_OVER if whole and not own else Role.RUNS
        asks = len(hooks) == 1 or term is None or self._runs_on(rule.body[hooks[0] : hooks[1] + 1])
        return Role.ASKS if asks else Role.RUNS

    def _program(self, atom: Atom) -> Pattern | None:
        index = self.rules.modes[atom.relation].program
        return None if index is None else atom.args[index]

    def _runs_on(self, literals: Sequence[Literal]) -> bool:
        """Whether the last hook runs a term that comes from the result of the first."""
        first, *between, last = literals
        assert isinstance(first, Atom) and isinstance(last, Atom)
        derived = set(variables(*first.args[self.rules.modes[first.relation].inputs :]))
        for literal in between:
            if not derived.isdisjoint(variables(*literal.args)):
                mode = isinstance(literal, Atom) and self.rules.externals.get(literal.relation)
                derived.update(variables(*literal.args[mode.inputs if mode else 0 :]))
        term = self._program(last)
        return term is not None and not derived.isdisjoint(variables(term))
