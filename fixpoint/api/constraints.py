"""`constraints`: Gen(t₀), a solution of it, or the check of a user's."""

from __future__ import annotations

import os
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from fixpoint.loading.language import Language, Program
from fixpoint.loading.loading import LanguageLike, ProgramLike, parse
from fixpoint.proofs.certification import certify_solution, notation_for, start_state
from fixpoint.proofs.solutions import read_solution, show_solution
from fixpoint.search.worklist import Worklist
from fixpoint.support.limits import Budget, Limits, rare_collections
from rules.interpretations.constraints import Constraint, Constraints
from rules.printers.constraints import show_constraint
from rules.printers.html import preformatted
from rules.text.errors import counted, located
from rules.text.files import read_source, source_of
from rules.text.notation import show_json
from rules.text.places import Source

_WIDTH = 80


@dataclass(frozen=True, repr=False)
class ConstraintsResult:
    """With a solution asked for or given: `violations` if it is none, else `triple`, certified."""

    _language: Language
    _system: Constraints
    solution: dict[str, str] = field(default_factory=dict)
    violations: tuple[str, ...] = ()
    triple: str | None = None

    @cached_property
    def points(self) -> tuple[str, ...]:
        return tuple(point.name for point in self._system.points)

    @cached_property
    def constraints(self) -> tuple[str, ...]:
        return tuple(map(self._show, self._system))

    def _show(self, constraint: Constraint) -> str:
        return show_constraint(constraint, lambda term: self._language.show(term, _WIDTH))

    def to_json(self) -> str:
        document: dict[str, Any] = {"points": self.points, "constraints": self.constraints}
        if self.triple or self.violations:
            document |= {"certified": not self.violations, "triple": self.triple}
            document |= {"solution": self.solution, "violations": self.violations}
        return show_json(document)

    def __str__(self) -> str:
        if self.violations:
            broken = counted(len(self.violations), "constraint")
            return "\n".join([*self.violations, f"not a solution: it breaks {broken}"])
        if self.triple:
            lines = [f"{variable} = {value}" for variable, value in self.solution.items()]
            return "\n".join([*lines, f"# a solution, and certified: {self.triple}"])
        return "\n\n".join(
            "\n".join(
                [
                    f"# {point.name}: {self._language.show(point.term, _WIDTH)}",
                    *map(self._show, group),
                ]
            )
            for point, group in self._system.at.items()
        )

    def __repr__(self) -> str:
        return f"<ConstraintsResult at {counted(len(self._system.points), 'point')}>"

    def _repr_html_(self) -> str:
        return preformatted(str(self))


def constraints(
    program: ProgramLike,
    *,
    language: LanguageLike | None = None,
    path_sensitive: bool = False,
    solve: bool = False,
    solution: str | os.PathLike[str] | None = None,
    state: Any = None,
    domain: str | None = None,
    limits: Limits | None = None,
) -> ConstraintsResult:
    """The constraints of a program; with `solve` their solution; or the check of a `solution`.

    A solution, as text or as a `Path`, may leave variables out: the solver fills them in.
    """
    parsed = parse(program, language).apart(state)
    with Budget(limits) as budget, rare_collections():
        system = Constraints(parsed.semantics, parsed.term, path_sensitive)
        result = ConstraintsResult(parsed.language, system)
        if solution is None and not solve:
            return result
        text = (
            read_source(solution)
            if isinstance(solution, os.PathLike)
            else source_of(solution or "")
        )
        solved = _solved(result, parsed, text, state, domain, budget)
        return solved if solve else replace(solved, solution={})


def _solved(
    result: ConstraintsResult,
    program: Program,
    text: Source,
    state: Any,
    domain: str | None,
    budget: Budget,
) -> ConstraintsResult:
    system, notation = result._system, notation_for(program, domain)
    given = read_solution(text, system, notation)
    root = system.state(system.points[0])
    own = state is None and root in given
    start = given[root][0] if own else start_state(program, notation, state)
    worklist = Worklist(notation.system, system, budget, None)
    worklist.solve(start, {variable: value for variable, (value, _) in given.items()})
    broken = [(result._show(flow), v, value) for flow, v, value in worklist.violations()]
    if not notation.system.states(program.term).leq(start, worklist.value(root)):
        broken.insert(0, (f"the start state ⊑ {root}", root, start))
    if broken:
        violations = (
            located(
                f"{constraint} fails: {notation.system.flows[variable.sort].show(value)} "
                f"is not below {variable}",
                given[variable][1],
            )
            for constraint, variable, value in broken
        )
        return replace(result, violations=tuple(violations))
    goal = certify_solution(program, notation, worklist, start, budget).goal
    values = dict(show_solution(worklist))
    return replace(result, solution=values, triple=notation.triple(goal, _WIDTH))
