"""Start states, with ranges in them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import combinations, product
from math import prod
from typing import Any, NamedTuple

from frozendict import frozendict

from fixpoint.loading.language import Program, frozen
from fixpoint.support.limits import Budget
from rules.text.errors import InputError
from rules.text.files import source_of
from rules.text.notation import show
from rules.text.scanner import STRING

MAX_STATES = 1_000_000
# Up to so many doubtful ranges are told apart one by one; of more, all are ranges or none.
_MAX_DOUBTS = 10
_MAX_DEPTH = 20

# Ranges are found in the text itself, because a language may have its own notation for states.
_NUMBER = r"\s*(-?[0-9]{1,4000})\s*"
_HOLES = re.compile(
    rf"{STRING}|(?<![\w.])(-?[0-9]{{1,4000}})\s*\.\.\s*(-?[0-9]{{1,4000}})(?![0-9])"
    rf"|\[{_NUMBER},{_NUMBER}\]|(\bbool\b(?!\s*:))"
)


class _Hole(NamedTuple):
    """`where` is a span of text, or a path into data. A hole that is not `sure` may be a value."""

    where: tuple[Any, ...]
    values: Sequence[Any]
    sure: bool


def start_states(program: Program, given: Iterable[Any], budget: Budget) -> list[Any]:
    """Each state that the given ones stand for, in the form that `Language.call` takes."""
    states: list[Any] = []
    for one in given:
        template = source_of(one).text if isinstance(one, str) else frozen(one)
        holes = _ranges(program, template)
        # `len` refuses a range beyond the machine's integers.
        size = prod(len(hole.values[: MAX_STATES + 1]) for hole in holes)
        if len(states) + size > MAX_STATES:
            raise InputError(f"a query may have at most {MAX_STATES:,} start states")
        for values in product(*(hole.values for hole in holes)):
            budget.spend()
            states.append(_filled(template, holes, values))
    return states or [None]


def _in_text(text: str) -> Iterator[_Hole]:
    for match in _HOLES.finditer(text):
        if match[5]:
            yield _Hole(match.span(), (False, True), sure=False)
        elif bounds := [int(bound) for bound in match.groups() if bound]:
            yield _Hole(match.span(), range(bounds[0], bounds[1] + 1), sure=bool(match[1]))


def _in_data(data: Any) -> Iterator[_Hole]:
    stack: list[tuple[tuple[Any, ...], Any]] = [((), data)]
    while stack:
        path, part = stack.pop()
        if type(part) is range:
            yield _Hole(path, part, sure=True)
        elif type(part) is tuple and [*map(type, part)] == [int, int]:
            yield _Hole(path, range(part[0], part[1] + 1), sure=False)
        elif (type(part) is tuple or isinstance(part, Mapping)) and len(path) < _MAX_DEPTH:
            items = part.items() if isinstance(part, Mapping) else enumerate(part)
            stack += (((*path, key), item) for key, item in items)


def _filled(template: Any, holes: Sequence[_Hole], values: Sequence[Any]) -> Any:
    # From the right, so that the spans of the holes before stay valid.
    for hole, value in zip(reversed(holes), reversed(values), strict=True):
        if isinstance(template, str):
            template = template[: hole.where[0]] + show(value) + template[hole.where[1] :]
        else:
            template = _put(template, hole.where, value)
    return template


def _put(data: Any, path: tuple[Any, ...], value: Any) -> Any:
    if not path:
        return value
    key, inner = path[0], _put(data[path[0]], path[1:], value)
    if isinstance(data, Mapping):
        return frozendict({**data, key: inner})
    return (*data[:key], inner, *data[key + 1 :])


def _ranges(program: Program, template: Any) -> list[_Hole]:
    """`0..9` is a range. So are `[0, 9]` and `bool`: as few as make the language accept a state."""
    found = [*(_in_text(template) if isinstance(template, str) else _in_data(template))]
    if any(hole.sure and not hole.values for hole in found):
        raise InputError("a range of start states is empty; write its lower bound first")
    doubts = [hole for hole in found if not hole.sure and hole.values]
    sizes = range(len(doubts) + 1) if len(doubts) <= _MAX_DOUBTS else (0, len(doubts))
    refusals: list[InputError] = []
    for chosen in (set(chosen) for size in sizes for chosen in combinations(doubts, size)):
        holes = [hole for hole in found if hole.sure or hole in chosen]
        try:
            first = _filled(template, holes, [hole.values[0] for hole in holes])
            program.language.call(program.term, first)
        except InputError as error:
            refusals.append(error)
        else:
            return holes
    as_written, as_ranges = refusals[0], refusals[-1]
    if as_written.message == as_ranges.message:
        raise as_written
    also = f"; and with pairs read as ranges, {as_ranges.message}"
    raise InputError(as_written.message + also, as_written.place)
