"""A second opinion on the interpreter: each of its paths is tried on the real function."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from itertools import islice
from random import Random
from typing import Any, NamedTuple

from fixpoint.engine.externals import External, FilterError
from fixpoint.support.limits import LimitReached
from fixpoint.symbolic.formulas import (
    Comparison,
    Formula,
    all_of,
    conjuncts,
    free_variables,
    substitute,
)
from fixpoint.symbolic.integers import Polynomial, Variable
from fixpoint.symbolic.paths import Path
from fixpoint.symbolic.values import Choice, Deferred, Text, Unknown, has_identity, instance
from rules.keys import Keys
from rules.text.notation import show

_TRIES, _POINTS, _CASES = 30, 2, 40
_SMALL = (0, 1, -1, 2, -3, 7, -8, 300, -1000)


class Case(NamedTuple):
    """`outcome` is a tuple of outputs, None for a refusal, or the kind of a fault."""

    path: Path
    outcome: Any


def disagreement(
    external: External, args: Sequence[Any], cases: Sequence[Case], text: Text
) -> str | None:
    """How the real function differs from the cases, if it does at the points that are tried."""
    given = [*text.inside((*args,))]
    parts = [*given, *text.inside(tuple(case.outcome for case in cases))]
    conditions = [all_of(case.path.facts()) for case in cases]
    variables = free_variables(*(part for part in given if type(part) is Polynomial))
    drawn = set(free_variables(*conditions, *(p for p in parts if type(p) is Polynomial)))
    if any(isinstance(part, (Unknown, Deferred)) or has_identity(part) for part in parts):
        return None  # Two runs would give different objects.
    if drawn - set(variables):
        return None  # The cases claim no single outcome at a point.
    if any(case.outcome == "unfollowed" or _guesses(case.path) for case in cases):
        return None
    tags = {c.tag.variable: [*c.options] for c in given if type(c) is Choice}
    random, token = Random(0), Keys().token
    for condition in conditions[:_CASES]:
        found = (_point(condition, variables, tags, random) for _ in range(_TRIES))
        with suppress(LimitReached, KeyError):  # A number is too large, or a tag names no option.
            for point in islice((point for point in found if point is not None), _POINTS):
                met = [
                    c.outcome
                    for c, f in zip(cases, conditions, strict=True)
                    if substitute(f, point)
                ]
                expected = {token(instance(o, point, text)) for o in met if o is not None}
                real = instance((*args,), point, text)
                results: set[Any] = set()
                try:
                    results.update(map(token, islice(external.results(real), len(cases) + 99)))
                except FilterError:
                    results.add("raises")
                if results != expected:
                    call = f"{external.name}({', '.join(show(arg, 60) for arg in real)})"
                    return f"the filter {call} does not do what its source says; is it pure?"
    return None


def _guesses(path: Path | None) -> bool:
    while path is not None and path.drawn is None:
        path = path.parent
    return path is not None


def _point(
    condition: Formula, variables: Sequence[Variable], tags: dict[Any, list[int]], random: Random
) -> dict[Variable, int] | None:
    """Small values, then for each comparison that fails a change of one variable."""
    point = {variable: random.choice(tags.get(variable, _SMALL)) for variable in variables}
    for part in conjuncts(condition):
        if isinstance(part, Comparison) and not substitute(part, point):
            linear = [
                (m[0], f) for m, f in part.left.terms.items() if m[1:] == () and m[0] in point
            ]
            if linear:
                variable, factor = random.choice(linear)
                gap = part.bound + (part.operator == "!=") - substitute(part.left, point)
                point[variable] += gap // factor
    return point if substitute(condition, point) else None
