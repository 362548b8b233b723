"""Notices the filters that a symbolic proof would refuse, or follow only in part.

Each is applied to symbolic forms of inputs that it accepts, and its source is read for statements
that have no model, as those inputs may not reach them.
"""

from __future__ import annotations

import ast
import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import suppress
from types import FunctionType
from typing import Any, NamedTuple, TypeVar

from fixpoint.engine.externals import External
from fixpoint.support.limits import LimitReached
from fixpoint.symbolic.calls import MODELS, is_followed
from fixpoint.symbolic.filters import Filters
from fixpoint.symbolic.integers import Variable
from fixpoint.symbolic.interpreter import REMEDIES, Interpreter
from fixpoint.symbolic.paths import Ended, Path, Unfollowed
from fixpoint.symbolic.shapes import Position
from fixpoint.symbolic.sources import definition_of
from fixpoint.symbolic.values import Choice, Text, built, parts_of
from fixpoint.testing.guesses import Subject, TooLong, Values, bounded, silenced, sort_key
from rules.keys import distinct
from rules.skel.types import Type
from rules.skeletons import FlowSort

T = TypeVar("T")

# For each filter: the inputs that are tried on it, those that are then made symbolic, and the
# statements that are followed. `check` stays quick, and may miss what a proof meets.
_TRIES, _SAMPLES, _MOST_STEPS = 24, 2, 1_000


class FilterNote(NamedTuple):
    """A filter is `refused`, or else some of what it computes is unknown."""

    filter: str
    refused: bool
    file: str
    line: int
    message: str

    def __str__(self) -> str:
        effect = "cannot follow" if self.refused else "loses precision in"
        where = f"{self.file}:{self.line}: " if self.file else ""
        return f"{where}a symbolic proof {effect} the filter {self.filter}: {self.message}"


def unfollowed_filters(values: Values) -> list[FilterNote]:
    """`values` has gathered what the filters give."""
    with silenced():
        tried = [_tried(subject, values) for subject in values.subjects()]
        numeric = _numeric_sorts(values, tried)
        notes = [note for one in tried for note in _notes(one, numeric)]
    return [*{note[:4]: note for note in reversed(notes)}.values()][::-1]


class _Run(NamedTuple):
    args: tuple[Any, ...]
    outputs: tuple[Any, ...] | None


class _Tried(NamedTuple):
    """`words` are the strings in its source, such as operators, and `runs` did not raise."""

    subject: Subject
    words: list[str]
    runs: list[_Run]


def _tried(subject: Subject, values: Values) -> _Tried:
    external, sorts = subject.external, subject.inputs
    words, random, runs = _words(external), values.random, []
    for attempt in range(_TRIES):
        with suppress(Exception, TooLong), bounded():
            args = [
                random.randint(1, 3) if attempt % 2 and not values.has_terms(sort) else arg
                for sort, arg in zip(sorts, map(values.draw, sorts), strict=True)
            ]
            if args and words and attempt % 4 < 2:
                args[attempt // 4 % len(args)] = random.choice(words)
            if opener := values.language.module.get("with_inputs"):  # As a proof does.
                states = {sort.input for sort in values.language.semantics.program_sort.values()}
                args = [
                    opener(x, None) if s in states else x for s, x in zip(sorts, args, strict=True)
                ]
            runs.append(_Run(tuple(args), next(external.results(tuple(args)), None)))
    return _Tried(subject, words, runs)


def _numeric_sorts(values: Values, tried: Sequence[_Tried]) -> set[Hashable]:
    """The sorts whose integers may be symbolic. For any other, an integer was a wrong guess.

    Skel does not tell flow sorts from base sorts, so they are those whose values a filter makes.
    """
    if semantics := values.language.skeletal:
        return {sort.name for sort in semantics.sorts if isinstance(sort, FlowSort)}
    made = set()
    for subject, _, runs in tried:
        for args, outputs in runs:
            given = [*zip(map(sort_key, subject.inputs), args, strict=True)]
            for sort, output in zip(map(sort_key, subject.outputs), outputs or (), strict=False):
                if type(output) is not str and (sort, output) not in given:
                    made.add(sort)
    return made


def _notes(tried: _Tried, numeric: set[Hashable]) -> Iterator[FilterNote]:
    external = tried.subject.external
    open_ = [_may_be_symbolic(sort, numeric) for sort in tried.subject.inputs]

    def merit(run: _Run) -> tuple[bool, int]:
        """Integers are likelier to be meant than the other guesses on which it happens to work."""
        integers = sum(type(arg) is int for arg, can in zip(run.args, open_, strict=True) if can)
        return run.outputs is not None, integers

    best = max(map(merit, tried.runs), default=None)
    samples = distinct(run.args for run in tried.runs if merit(run) == best)
    for args in sorted(samples, key=lambda args: -len([*Text().inside(args)]))[:_SAMPLES]:
        with suppress(LimitReached):
            yield from _met(external, args, open_, tried.words)
    if any(open_):
        yield from _written(external)


def _may_be_symbolic(sort: Any, numeric: set[Hashable]) -> bool:
    return sort_key(sort) in numeric or (isinstance(sort, Type) and bool(sort.constructors))


class _Hurried(Filters):
    def __init__(self) -> None:
        super().__init__(Text())
        self._left = _MOST_STEPS

    def explore(self, path: Path, run: Callable[[Interpreter], T]) -> Iterator[tuple[Path, T]]:
        def counted(machine: Interpreter) -> T:
            if self._left < 0:
                raise Ended
            try:
                return run(machine)
            finally:
                self._left -= machine.steps + 1

        return super().explore(path, counted)


def _met(
    external: External, args: Sequence[Any], open_: Sequence[bool], words: Sequence[str]
) -> Iterator[FilterNote]:
    """What is met on the symbolic form of some inputs. A proof keeps keys and indexes concrete."""
    variables: dict[Position, Variable] = defaultdict(Variable)
    filters, doubtful = _Hurried(), list[Any]()

    def symbolic(value: Any, at: Position) -> Any:
        if type(value) is int and variables[at] not in filters.pinned:
            return variables[at].value
        if type(value) is str or (type(value) is tuple and not value):
            doubtful.append(value)
        if (parts := parts_of(value)) is None:
            return value
        return built(parts.kind, {x: symbolic(y, (*at, x)) for x, y in parts.children.items()})

    pinned = None
    while pinned != filters.pinned:
        pinned, filters.lost = set(filters.pinned), {}
        given = [symbolic(arg, (at,)) if open_[at] else arg for at, arg in enumerate(args)]
        for at, arg in enumerate(args):
            if variables and type(arg) is str and arg in words:
                given[at] = Choice(Variable().value, dict(enumerate(words)))
        outcomes, _ = filters.followed(external, given, Path())
        filters.pinned &= set(variables.values())
    for _, fault in outcomes.faults:
        if fault.kind == "unfollowed":
            yield _note(external, True, fault.message.partition("cannot be followed: ")[2])
    for reason in filters.lost:
        # Python multiplies a string by an integer, but the string was probably a wrong guess.
        if not (doubtful and "these operands" in reason):
            yield _note(external, False, reason)


def _note(external: External, refused: bool, reason: str) -> FilterNote:
    if placed := re.match(r"(.+?):(\d+): (.*)", reason, re.DOTALL):
        return FilterNote(external.name, refused, placed[1], int(placed[2]), placed[3])
    code = getattr(_function(external), "__code__", None)
    file, line = (code.co_filename, code.co_firstlineno) if code else ("", 0)
    return FilterNote(external.name, refused, file, line, reason.removeprefix(": "))


def _function(external: External) -> Any:
    converting = getattr(external.function, "converting", None)
    return (converting.plain if converting else external).function


def _sources(external: External) -> Iterator[tuple[FunctionType, ast.AST]]:
    """The syntax of a filter, and of the functions that it names."""
    functions = [_function(external)]
    for function in functions:
        if type(function) is FunctionType and is_followed(function):
            with suppress(Unfollowed):
                yield function, (definition := definition_of(function.__code__))
                named = (function.__globals__.get(name) for name in _names(definition))
                for other in (*named, getattr(function, "__wrapped__", None)):
                    if type(other) is FunctionType and other not in (*functions, *MODELS):
                        functions.append(other)


def _names(definition: ast.AST) -> Iterator[str]:
    return (node.id for node in ast.walk(definition) if isinstance(node, ast.Name))


def _words(external: External) -> list[str]:
    """The strings that a filter compares with, or looks up in a table."""
    found: list[Any] = []
    for function, definition in _sources(external):
        for node in ast.walk(definition):
            if isinstance(node, (ast.Compare, ast.MatchValue, ast.Dict)):
                found += (part.value for part in ast.walk(node) if isinstance(part, ast.Constant))
        for table in map(function.__globals__.get, _names(definition)):
            found += table if isinstance(table, (dict, tuple, list)) else ()
    return sorted({word for word in found if type(word) is str})


def _written(external: External) -> Iterator[FilterNote]:
    for function, definition in _sources(external):
        for node in ast.walk(definition):
            if isinstance(node, ast.stmt) and type(node) in REMEDIES:
                written, file = ast.unparse(node).splitlines()[0], function.__code__.co_filename
                if "suppress(" not in written:
                    message = f"`{written[:40]}` is not followed; {REMEDIES[type(node)]}"
                    yield FilterNote(external.name, True, file, node.lineno, message)
