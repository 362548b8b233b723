"""The symbolic stage, held to what a run would do on exactly one path.

A proof may cover more runs than there are. Here a path that would need a guess simply ends.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import combinations, count
from typing import Any, NoReturn, TypeVar

from fixpoint.engine.compiled.compiler import CompiledRules
from fixpoint.engine.externals import External
from fixpoint.support.limits import Budget
from fixpoint.symbolic.clauses import Clause, Relation, Site
from fixpoint.symbolic.filters import Filters, Outcomes
from fixpoint.symbolic.formulas import Formula, Holds, all_of, any_of, negation
from fixpoint.symbolic.integers import Variable
from fixpoint.symbolic.interpreter import Interpreter
from fixpoint.symbolic.outlines import Outlines
from fixpoint.symbolic.paths import Path, Unfollowed, explore
from fixpoint.symbolic.recursion import Recursion
from fixpoint.symbolic.shapes import Shape
from fixpoint.symbolic.steering import Frame
from fixpoint.symbolic.unfolding import Failures, Pending, TailCalls, Way
from fixpoint.symbolic.values import Text
from rules.datalog.strata import atoms
from rules.datalog.syntax import Rule
from rules.terms import Term
from rules.trampoline import Deep

T = TypeVar("T")

_INTERPRETED_PER_STEP = 10
FORK = "fork"  # The purpose of a clause whose path is where two rules may both apply.


class Declined(Exception):
    """The call stays with the ordinary rules."""


class Indexes(Exception):
    """These integers of the first call serve as indexes, as a program counter does."""

    def __init__(self, variables: set[Variable]) -> None:
        self.variables = variables


class _ExactInterpreter(Interpreter):
    def unknown(self, what: str, *operands: Any) -> NoReturn:
        raise Unfollowed(what)

    def draw(self, name: str = "") -> NoReturn:
        raise Unfollowed("a guess")


class _ExactFilters(Filters):
    """It charges for the work inside a filter, so that a budget of steps bounds the time."""

    def __init__(self, text: Text, budget: Budget, first: Collection[Variable]) -> None:
        super().__init__(text)
        self.budget, self.first = budget, first

    def explore(self, path: Path, run: Callable[[Interpreter], T]) -> Iterator[tuple[Path, T]]:
        paths = count()

        def charged(machine: Interpreter) -> T:
            try:
                return run(machine)
            finally:
                # Each path is checked against the others.
                self.budget.spend(next(paths) // 4 + machine.steps // _INTERPRETED_PER_STEP)

        return explore(partial(_ExactInterpreter, self.text, self.pinned, path), charged)

    def apply(self, external: External, args: Sequence[Any], path: Path) -> Outcomes:
        outcomes = Outcomes([], [], []) if external.many else super().apply(external, args, path)
        if indexes := self.pinned.intersection(self.first):
            raise Indexes(indexes)
        return outcomes


class _Outlines(Outlines):
    """Once an integer has served as an index, paths that differ in a constant stay apart. Merged,
    the two targets of a jump would be one unknown.
    """

    def __init__(self, text: Text, pinned: Collection[Variable]) -> None:
        super().__init__(text)
        self._pinned = pinned

    def for_merging(self, value: Any, constants: bool, depth: int = 0) -> Any:
        return super().for_merging(value, constants or bool(self._pinned), depth)


class ExactUnfolding(Recursion):
    """Unfolds one call. `root` is its loop or its entry, if it is met again."""

    def __init__(self, compiled: CompiledRules, text: Sequence[Any], budget: Budget) -> None:
        super().__init__(compiled.rules, compiled.filters, Term("", tuple(text)), budget)
        self.first: set[Variable] = set()  # The variables in the inputs of the first call.
        self.filters = _ExactFilters(self.text, budget, self.first)
        self.outlines = _Outlines(self.text, self.filters.pinned)
        self.root: Relation | None = None
        self._guards: list[list[_Guard]] = []  # Of the rules of each call that is under way.

    def is_plain(self, call: Pending) -> bool:
        """The first call must be seen to come back, even as a part of a rule or of a term."""
        if not self._stack:
            return False
        relation, inputs, _ = call.site
        first, at = self._stack[0].site, self.rules.modes[relation].program
        again = relation == first.relation and (at is None or inputs[at] == first.inputs[at])
        return not again and super().is_plain(call)

    def _relation(self, frame: Frame, shape: Shape) -> Relation:
        relation = super()._relation(frame, shape)
        if frame.depth == 0:
            self.root = relation
        return relation

    def _fold_where_growing(self, family: Hashable, values: Sequence[Any], what: str) -> NoReturn:
        raise Declined(f"the {what} grows")

    def _rules(
        self, site: Site, path: Path, later: TailCalls, blocked: Failures | None = None
    ) -> Deep[list[Way]]:
        outer = self._guards[-1][-1] if self._guards and self._guards[-1] else None
        if outer and outer.leading != site.relation:
            outer.leading = None
        guards: list[_Guard] = []
        self._guards.append(guards)
        try:
            ways: list[Way] = yield super()._rules(site, path, later, blocked)
        finally:
            self._guards.pop()
        passing = [test for guard in guards if (test := guard.passes(path)) is not False]
        pairs = map(all_of, combinations(passing, 2))
        if (both := any_of(pair for pair in pairs if path.assume(pair))) is not False:
            self.clauses.append(Clause(Path(path, both), False, FORK))
        if guards and outer and outer.leading and (none := path.assume(negation(any_of(passing)))):
            outer.refusals.append(none)
        return ways

    def _rule(
        self, rule: Rule, site: Site, rivalled: bool, path: Path, guards: Failures, later: TailCalls
    ) -> Deep[list[Way]]:
        modes = self.rules.modes
        first = next((atom.relation for atom in atoms(rule) if atom.relation in modes), None)
        self._guards[-1].append(
            guard := _Guard(first if first and modes[first].auxiliary else None)
        )
        # Only what comes before the first hook can be tested to choose a rule.
        ways: list[Way] = yield super()._rule(rule, site, False, path, guards, later)
        guard.refusals += (end for end, _ in guards)
        return ways


@dataclass
class _Guard:
    """Where a rule does not apply. If its first call is to branches, that is `leading` while it
    is unfolded, and the rule does not apply where none of them does.
    """

    leading: str | None
    refusals: list[Path] = field(default_factory=list)

    def passes(self, start: Path) -> Formula:
        tests = (all_of(end.facts(start)) for end in self.refusals if _only_tests(end, start))
        return negation(any_of(tests))


def _only_tests(end: Path, start: Path) -> bool:
    """Whether the facts between two paths can be tested at the first."""
    while end is not start and end.parent and not (end.lets or end.ends or type(end.fact) is Holds):
        end = end.parent
    return end is start
