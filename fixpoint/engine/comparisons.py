"""The order of values, and the aggregates: numbers with numbers, strings with strings."""

from __future__ import annotations

import operator
from collections.abc import Sequence
from typing import Any

from rules.datalog.syntax import Aggregate, Misfit

_OPERATORS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_FAMILIES = {int: "number", float: "number", str: "string"}


def comparable(left: Any, right: Any) -> bool:
    family = _FAMILIES.get(type(left))
    return family is not None and family == _FAMILIES.get(type(right))


def compare(symbol: str, left: Any, right: Any, misfit: Misfit | None = None) -> bool:
    if comparable(left, right):
        return bool(_OPERATORS[symbol](left, right))
    if misfit:
        misfit(left, right)
    return False


def extreme(function: str, values: Sequence[Any]) -> Any:
    """`min` or `max`, whatever the order of the values: of 1 and 1.0 it is 1, and NaN wins."""
    if float in set(map(type, values)):
        values = sorted(values, key=lambda value: (value == value, type(value) is float))
    return min(values) if function == "min" else max(values)


def aggregated(aggregate: Aggregate, values: Sequence[Any]) -> Sequence[Any]:
    """The one result of an aggregate, or none."""
    function = aggregate.function
    if function == "count":
        return [len(values)]
    samples = {type(value): value for value in reversed(values)}.values()
    misfits: list[tuple[Any, ...]]
    if function == "sum":
        misfits = [(value,) for value in samples if type(value) is not int]
    else:
        misfits = [(values[0], value) for value in samples if not comparable(values[0], value)]
    if misfits and aggregate.misfit:
        aggregate.misfit(*misfits[0])
    if misfits:
        return []
    return [sum(values)] if function == "sum" else [extreme(function, values)] if values else []
