"""Horn clauses over integers: what is left of the rules once they are unfolded for a program."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from fixpoint.symbolic.formulas import Formula, Holds
from fixpoint.symbolic.integers import Integer, Variable
from fixpoint.symbolic.paths import Path
from rules.terms import Term


class Site(NamedTuple):
    """A call of a relation of the rules, and the piece of program that is running."""

    relation: str
    inputs: tuple[Any, ...]
    term: Term | None


@dataclass(eq=False)
class Relation:
    """A set of tuples of integers, for which a proof gives a formula over `parameters`.

    invariant  the states at the head of a loop
    entry      the inputs with which a recursive call is made
    summary    such inputs, with the results of one shape that they may give
    folded     the integers that may stand at one place inside a value that grows
    result     the integers of a whole program's results, which `analyze` describes

    The last parameters are integers that were fixed before the loop or the first call, and
    `fixed` has their values.
    """

    role: Literal["invariant", "entry", "summary", "folded", "result"]
    parameters: Sequence[Variable]
    fixed: Sequence[Integer] = ()
    site: Site | None = None
    result: tuple[Any, ...] = ()
    start: Path | None = None  # The path on which the body of a loop or a call starts.
    entry: Relation | None = None  # Of a summary.
    counters: Sequence[tuple[str, int]] = ()  # The constants that set it apart, with their names.
    order: int = field(default=0, repr=False)

    def __call__(self, args: Sequence[Integer]) -> Holds:
        return Holds(self, (*args, *self.fixed))


class Clause(NamedTuple):
    """Wherever the path holds, the head does.

    `purpose` is "flow" for the clauses that define the relations. The others have no relation in
    their heads: "goal", "assertion", "stuck", "raises" and "unfollowed". `about` says more.
    """

    path: Path
    head: Formula
    purpose: str = "flow"
    about: Any = None
    term: Term | None = None
