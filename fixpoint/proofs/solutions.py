"""Solutions of Gen(t₀) as text: a line `1·2_x_s = {x: 0}` for each variable."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

from fixpoint.proofs.notation import Notation, read_element
from fixpoint.search.worklist import Worklist
from rules.interpretations.constraints import Constraints, Flow, ProgramPoint, Variable
from rules.skeletons import FlowSort
from rules.text.errors import InputError, suggestion
from rules.text.places import Place, Source

_LINE = re.compile(r"^[ \t]*(?!#|$)(?=\S)(?:(\S+?)_(\S+?)[ \t]*=[ \t]*([^#\n]*))?.*", re.MULTILINE)
_STEP = re.compile(r"([0-9]{1,9})(?:\^([0-9]{1,9}))?")


def flow_variables(constraints: Constraints, point: ProgramPoint) -> dict[str, Variable]:
    """Those that a solution gives values to, by name."""
    flows = (c for c in constraints.at[point] if type(c) is Flow)
    found = [constraints.state(point), *(v for f in flows for v in f.outputs if v.point is point)]
    sorts = constraints.semantics.sort
    return {v.name: v for v in found if isinstance(sorts[v.sort], FlowSort)}


def show_solution(worklist: Worklist) -> Iterator[tuple[str, str]]:
    for point in worklist.constraints.points:
        for variable in flow_variables(worklist.constraints, point).values():
            yield str(variable), worklist.system.flows[variable.sort].show(worklist.value(variable))


def read_solution(
    source: Source, constraints: Constraints, notation: Notation
) -> dict[Variable, tuple[Any, Place]]:
    given: dict[Variable, tuple[Any, Place]] = {}
    for line in _LINE.finditer(source.text):
        whole = source.at(*line.span())
        if line[1] is None:
            raise InputError("expected a variable and its value, such as ε_x_s = {x: 0}", whole)
        point = _point(constraints.points[0], source.at(*line.span(1)))
        known = flow_variables(constraints, point)
        if line[2] not in known:
            raise InputError(
                f"the point {point} has no flow variable {line[2]}; it has {', '.join(known)}"
                + suggestion(line[2], known),
                source.at(*line.span(2)),
            )
        variable = known[line[2]]
        if variable in given:
            raise InputError(f"{variable} is given twice", whole)
        order = notation.system.flows[variable.sort]
        given[variable] = read_element(order, source.at(*line.span(3))), whole
    return given


def _point(root: ProgramPoint, place: Place) -> ProgramPoint:
    """`e` may stand for `ε`, and `.` for `·`."""
    point: ProgramPoint | None = root
    for step in () if place.text in ("ε", "e") else re.split("[·.]", place.text):
        match = _STEP.fullmatch(step)
        for _ in range(int(match[2] or 1) if match else 1):
            point = point.children.get(int(match[1])) if point and match else None
            if point is None:
                raise InputError(f"{place.text} is not an executable point of the program", place)
    assert point
    return point
