"""Solutions of Gen(t₀) as text: a line `1·2_x_s = {x: 0}` for each variable."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

from fixpoint.proofs.notation import Notation, read_element
from fixpoint.search.worklist import Worklist
from rules.interpretations.constraints import Constraints, Flow, Variable
from rules.program_points import ProgramPoint, read_path
from rules.skeletons import FlowSort
from rules.text.errors import InputError, suggestion
from rules.text.places import Place, Source

_LINE = re.compile(r"^[ \t]*(?!#|$)(?=\S)(?:(\S+?)_(\S+?)[ \t]*=[ \t]*([^#\n]*))?.*", re.MULTILINE)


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
        if (point := constraints.points[0].at(read_path(line[1]))) is None:
            cause = f"{line[1]} is not an executable point of the program"
            raise InputError(cause, source.at(*line.span(1)))
        known = flow_variables(constraints, point)
        if line[2] not in known:
            raise InputError(
                f"the point {point.name} has no flow variable {line[2]}; it has {', '.join(known)}"
                + suggestion(line[2], known),
                source.at(*line.span(2)),
            )
        variable = known[line[2]]
        if variable in given:
            raise InputError(f"{variable} is given twice", whole)
        order = notation.system.flows[variable.sort]
        given[variable] = read_element(order, source.at(*line.span(3))), whole
    return given
