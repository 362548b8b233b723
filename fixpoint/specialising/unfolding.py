"""The symbolic stage, held to what a run would do on exactly one path.

A proof may cover more runs than there are. Here a path that would need a guess simply ends.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import partial
from itertools import combinations
from typing import Any, NoReturn, TypeVar

from fixpoint.engine.compiled.compiler import CompiledRules
from fixpoint.engine.externals import External
from fixpoint.support.limits import Budget
from fixpoint.symbolic.clauses import Clause, Relation, Site
from fixpoint.symbolic.filters import Filters, Outcomes
from fixpoint.symbolic.formulas import Formula, all_of, any_of, negation
from fixpoint.symbolic.interpreter import Interpreter
from fixpoint.symbolic.paths import Path, Unfollowed, explore
from fixpoint.symbolic.recursion import Frame, Recursion
from fixpoint.symbolic.shapes import Shape
from fixpoint.symbolic.unfolding import Pending, Way
from rules.datalog.syntax import Rule
from rules.terms import Term
from rules.trampoline import Deep

T = TypeVar("T")

FORK = "fork"  # The purpose of a clause whose path is where two rules may both apply.


class Declined(Exception):
    """The call stays with the ordinary rules."""


class _ExactInterpreter(Interpreter):
    def unknown(self, what: str, *operands: Any) -> NoReturn:
        raise Unfollowed(what)

    def draw(self, name: str = "") -> NoReturn:
        raise Unfollowed("a guess")


class _ExactFilters(Filters):
    def explore(self, path: Path, run: Callable[[Interpreter], T]) -> Iterator[tuple[Path, T]]:
        return explore(partial(_ExactInterpreter, self.text, self.pinned, path), run)

    def apply(self, external: External, args: Sequence[Any], path: Path) -> Outcomes:
        return Outcomes([], [], []) if external.many else super().apply(external, args, path)


class ExactUnfolding(Recursion):
    """Unfolds one call of a relation. `root` is its loop or its entry, if it is met again."""

    def __init__(
        self, compiled: CompiledRules, relation: str, text: Sequence[Any], budget: Budget
    ) -> None:
        super().__init__(compiled.rules, compiled.filters, Term("", tuple(text)), budget)
        self.filters = _ExactFilters(self.text)
        self.root: Relation | None = None
        self._first_relation = relation
        # For each call that is being unfolded, when each of its rules gets past its guard.
        self._passing: list[list[Formula]] = []

    def is_plain(self, call: Pending) -> bool:
        """The first call must be seen to come back, even if it is to a part of a rule."""
        is_part = self.rules.modes[call.site.relation].auxiliary
        return not (is_part and call.site.relation == self._first_relation) and super().is_plain(
            call
        )

    def _relation(self, frame: Frame, shape: Shape) -> Relation:
        relation = super()._relation(frame, shape)
        if frame.depth == 0:
            self.root = relation
        return relation

    def _fold_where_growing(self, family: Hashable, values: Sequence[Any], what: str) -> NoReturn:
        raise Declined(f"the {what} grows")

    def _rules(self, site: Site, path: Path, later: list[tuple[Path, Pending]]) -> Deep[list[Way]]:
        passing: list[Formula] = []
        self._passing.append(passing)
        try:
            ways: list[Way] = yield super()._rules(site, path, later)
        finally:
            self._passing.pop()
        possible = [condition for condition in passing if condition is not False]
        both = any_of(
            all_of(pair) for pair in combinations(possible, 2) if path.assume(all_of(pair))
        )
        if both is not False:
            self.clauses.append(Clause(Path(path, both), False, FORK))
        return ways

    def _rule(
        self,
        rule: Rule,
        site: Site,
        program: Any,
        path: Path,
        guards: list[tuple[Path, Any]],
        later: list[tuple[Path, Pending]],
    ) -> Deep[list[Way]]:
        ways: list[Way] = yield super()._rule(rule, site, program, path, guards, later)
        refused = (all_of(end.facts(path)) for end, _ in guards if _only_tests(end, path))
        self._passing[-1].append(negation(any_of(refused)))
        return ways


def _only_tests(end: Path, start: Path) -> bool:
    """Whether the facts between two paths can be tested at the first."""
    while end is not start and end.parent is not None and not (end.lets or end.ends):
        end = end.parent
    return end is start
