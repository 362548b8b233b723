"""Constraint generation, an instance of the generic interpretation: section 7 of the paper.

The path-sensitive variant gives each bone a flag, and holds a constraint only where its flag is
set. That says the same as the paper's disjunction over paths, and stays linear.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from rules.interpretation import interpret
from rules.patterns import Var, instantiate, variables
from rules.program_points import ProgramPoint, program_points
from rules.skeletons import RESULT, STATE, Branches, Filter, Hook, SkeletalSemantics, Skeleton
from rules.terms import Term
from rules.text.errors import InputError

FLAG = "⊤"  # The sort of flags; no language can declare it.


class Variable(NamedTuple):
    """A skeletal variable at a program point."""

    point: ProgramPoint
    name: str
    sort: str

    def __str__(self) -> str:
        return f"{self.point.name}_{self.name}"


class HasSort(NamedTuple):
    variable: Variable


class Equals(NamedTuple):
    variable: Variable
    term: Any


class Flow(NamedTuple):
    """`F#(inputs) ⊑ outputs`, or without a filter `inputs ⊑ outputs`, where `flag` is set.

    If the left side is not ⊥, the flag `sets` is set too. A flow into a hook `enters` its point.
    """

    filter: str | None
    inputs: tuple[Variable, ...]
    outputs: tuple[Variable, ...]
    flag: Variable | None = None
    sets: Variable | None = None
    enters: ProgramPoint | None = None


Constraint = HasSort | Equals | Flow


class NoPoint(InputError):
    """A hook runs a term that is nowhere in the program."""

    @staticmethod
    def at(hook: Hook, skeleton: Skeleton, why: str) -> NoPoint:
        return NoPoint(
            f"the hook {hook} of {skeleton.name} matches no program point: {why}",
            hook.place,
        )


def refuse_computed_hook(hook: Hook, skeleton: Skeleton) -> None:
    if computed := [name for name in variables(hook.term) if name not in skeleton.variables]:
        why = f"a filter gives {computed[0]} while the program runs; `run` and `prove` allow that"
        raise NoPoint.at(hook, skeleton, why)


class _State(NamedTuple):
    flag: Variable | None
    flows: tuple[Flow, ...]


class _Generation:
    """⟦ ⟧ᶜ for one program point."""

    def __init__(self, system: Constraints, point: ProgramPoint) -> None:
        self.system, self.point = system, point
        self.skeleton = system.semantics.skeleton[point.term.constructor]
        sorts = system.semantics.constructor[point.term.constructor].arguments
        self.sorts = dict(zip(self.skeleton.variables, sorts, strict=True))
        self.sorts[STATE] = system.state(point).sort
        self.flags = 0

    def variable(self, name: str) -> Variable:
        return Variable(self.point, name, self.sorts[name])

    def flag(self) -> Variable | None:
        self.flags += 1
        return Variable(self.point, f"⊤{self.flags}", FLAG) if self.system.path_sensitive else None

    def constraints(self) -> list[Constraint]:
        start, flag = self.variable(STATE), self.flag()
        entry = (Flow(None, (start,), (), None, flag),) if flag else ()
        terms = zip(self.skeleton.variables, self.point.term.args, strict=True)
        return [
            HasSort(start),
            HasSort(self.system.result(self.point)),
            *(Equals(self.variable(name), term) for name, term in terms),
            *interpret(self, self.skeleton.body, _State(flag, entry)).flows,
        ]

    def empty(self, state: _State) -> _State:
        return state

    def hook(self, hook: Hook, state: _State) -> _State:
        point, flag = self.system.hook_point(self.point, self.skeleton, hook), self.flag()
        start, result = self.system.state(point), self.system.result(point)
        self.sorts[hook.result] = result.sort
        into = Flow(None, (self.variable(hook.state),), (start,), state.flag, enters=point)
        back = Flow(None, (result,), (self.variable(hook.result),), state.flag, flag)
        return _State(flag, (*state.flows, into, back))

    def filter(self, filter: Filter, state: _State) -> _State:
        signature, flag = self.system.semantics.filter[filter.name], self.flag()
        self.sorts.update(zip(filter.outputs, signature.outputs, strict=True))
        inputs, outputs = (tuple(map(self.variable, s)) for s in (filter.inputs, filter.outputs))
        return _State(flag, (*state.flows, Flow(filter.name, inputs, outputs, state.flag, flag)))

    def merge(self, branches: Branches, results: Sequence[_State], state: _State) -> _State:
        flag, flows = self.flag(), [*state.flows]
        for result in results:
            flows += result.flows[len(state.flows) :]
            flows += [Flow(None, (), (), result.flag, flag)] if flag else []
        return _State(flag, tuple(flows))


class Constraints:
    """Gen(t₀). Raises `NoPoint` if a hook cannot be matched."""

    def __init__(
        self, semantics: SkeletalSemantics, program: Term, path_sensitive: bool = False
    ) -> None:
        self.semantics, self.path_sensitive = semantics, path_sensitive
        self.points = list(program_points(program, semantics))
        self.at = {point: _Generation(self, point).constraints() for point in self.points}

    def state(self, point: ProgramPoint) -> Variable:
        return Variable(point, STATE, self.semantics.sort_of(point.term.constructor).input)

    def result(self, point: ProgramPoint) -> Variable:
        return Variable(point, RESULT, self.semantics.sort_of(point.term.constructor).output)

    def hook_point(self, point: ProgramPoint, skeleton: Skeleton, hook: Hook) -> ProgramPoint:
        """The paper's HPP: a child, the point itself, or any point with an equal term."""
        refuse_computed_hook(hook, skeleton)
        if isinstance(hook.term, Var):
            return point.children[skeleton.variables.index(hook.term.name) + 1]
        term = instantiate(hook.term, dict(zip(skeleton.variables, point.term.args, strict=True)))
        if found := point if term == point.term else self._by_term.get(term):
            return found
        why = "it builds a term that the program does not hold; only `analyze` with splitting, "
        raise NoPoint.at(hook, skeleton, why + "`run` and `prove` allow that")

    @cached_property
    def _by_term(self) -> dict[Term, ProgramPoint]:
        return {point.term: point for point in reversed(self.points)}

    def __iter__(self) -> Iterator[Constraint]:
        return (constraint for group in self.at.values() for constraint in group)
