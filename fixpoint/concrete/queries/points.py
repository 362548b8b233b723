"""At which program point each call of a run is made, which equality of terms does not tell."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

from fixpoint.support.limits import Budget
from rules.datalog.syntax import Atom, Comparison, Mode, Rule
from rules.patterns import WILDCARD, Compound, Pattern
from rules.program_points import ProgramPoint, program_points
from rules.terms import Term

Path = tuple[int, ...]


class Points:
    """The points of one program."""

    def __init__(self, term: Term, budget: Budget) -> None:
        self._term = term
        self._budget = budget

    @cached_property
    def all(self) -> list[ProgramPoint]:
        points = []
        for point in program_points(self._term):
            self._budget.spend()
            points.append(point)
        return points

    @cached_property
    def _occurrences(self) -> Mapping[Term, list[ProgramPoint]]:
        occurrences = defaultdict(list)
        for point in reversed(self.all):  # Children first, so that each comparison is shallow.
            occurrences[point.term].append(point)
        return occurrences

    @cached_property
    def _copies(self) -> Mapping[tuple[Any, Term], list[ProgramPoint]]:
        """Sugar may put one piece of text at several points. It ran if any of them did."""
        copies = defaultdict(list)
        for point in reversed(self.all):
            copies[point.term.place, point.term].append(point)
        return copies

    def locate(self, caller: Any, path: Path | bool, term: Any) -> Iterator[ProgramPoint | bool]:
        """Where a called term is: down a path from the caller's point, if both are known.

        Else it came out of a value, and may be at any point with an equal term. False is no point.
        """
        point = (
            caller.at(path) if isinstance(path, tuple) and type(caller) is ProgramPoint else None
        )
        if point:
            yield from self._copies[point.term.place, point.term] if point.term.place else [point]
        elif type(term) is Term and term in self._occurrences:
            yield from reversed(self._occurrences[term])
        else:
            yield False


def program_of(atom: Atom, modes: Mapping[str, Mode]) -> Pattern | None:
    index = modes[atom.relation].program
    return None if index is None else atom.args[index]


def paths(rule: Rule, modes: Mapping[str, Mode]) -> dict[Pattern | None, Path]:
    """The patterns of a rule that stand for parts of its head's program, and the way to each."""
    found: dict[Pattern | None, Path] = {}

    def note(pattern: Pattern, path: Path) -> None:
        if pattern != WILDCARD:
            found.setdefault(pattern, path)
        for position, arg in enumerate(pattern.args if isinstance(pattern, Compound) else (), 1):
            note(arg, (*path, position))

    if program := program_of(rule.head, modes):
        note(program, ())
    for literal in rule.body:
        if isinstance(literal, Comparison) and literal.operator == "=":
            for side, other in (literal.args, literal.args[::-1]):
                if side in found:
                    note(other, found[side])
    return found
