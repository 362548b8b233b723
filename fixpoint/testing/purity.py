"""Notices a filter that is not pure, by calling it again on the same inputs.

An engine may call a filter early, once for many uses, or several times. With one that is not
pure, the answer would depend on the engine.
"""

from __future__ import annotations

import io
import re
import sys
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from itertools import islice
from random import Random
from typing import Any, NamedTuple

from frozendict import frozendict

from fixpoint.engine.externals import External
from fixpoint.loading.language import Language
from rules.interpretations.wellformed import at_word
from rules.keys import Keys
from rules.skel.types import Type
from rules.terms import Term, same
from rules.text.errors import InputError
from rules.text.notation import show
from rules.text.places import Place

# A fair coin gives the same side so many more times once in 32, and it is tossed on many inputs.
_REPEATS = 5
_RESULTS_COMPARED = 8
# The inputs are guesses, on which a filter may never return.
_MOST_LINES = 20_000
_ROUNDS, _TRIES, _POOL, _LONGEST = 3, 20, 12, 200
_GUESSES: Sequence[Any] = (0, 1, 2, "x", "y", True, (), frozendict(), frozendict(x=1))
_is_address = re.compile(r" at 0x[0-9a-fA-F]+").search


def difference(
    external: External, args: tuple[Any, ...], shown: Callable[[Any, int], str] = show
) -> str | None:
    """How some calls of a filter on the same inputs differ, if they do. It may raise."""

    def results() -> tuple[Any, ...]:
        return tuple(islice(external.results(args), _RESULTS_COMPARED))

    def said(found: tuple[Any, ...]) -> str:
        values = (", ".join(shown(value, 60) for value in row) or "true" for row in found)
        return " and ".join(values) or "no result"

    first = results()
    for _ in range(_REPEATS):
        # What compares by identity, as a function does, is new each time and may mean the same.
        if not same(again := results(), first) and not _is_address(show(first, 10_000)):
            inputs = ", ".join(shown(arg, 60) for arg in args)
            return (
                f"the filter {external.name} is not pure: {external.name}({inputs}) gave "
                f"{said(first)}, then {said(again)}. Keep what changes in the state, and use "
                "`yield` for a choice"
            )
    return None


class _Subject(NamedTuple):
    external: External
    inputs: Sequence[Any]
    outputs: Sequence[Any]
    place: Place | None


def impure_filters(language: Language) -> list[InputError]:
    """Those that show it on inputs made of the start state, small guesses and other outputs."""
    values, errors = _Values(language), {}
    token, tried = Keys().token, set()
    subjects = [*values.subjects()]
    with _silenced():
        for external, inputs, outputs, place in subjects * _ROUNDS:
            for _ in range(_TRIES if external.name not in errors else 0):
                with suppress(Exception, _TooLong), _bounded():
                    args = tuple(map(values.draw, inputs))
                    if (key := token((external.name, args))) in tried:
                        continue
                    tried.add(key)
                    if found := difference(external, args, language.show):
                        errors[external.name] = InputError(found, place)
                        break
                    for row in islice(external.results(args), 2):
                        values.keep(outputs, row)
    return [*errors.values()]


class _Values:
    """Values by their sort, which for a Skel file is a `Type`."""

    def __init__(self, language: Language) -> None:
        self.language, self.random = language, Random(0)
        self.pools: dict[Hashable, list[Any]] = defaultdict(list)
        if semantics := language.skeletal:
            with suppress(InputError):
                for sort in semantics.program_sort.values():
                    self.keep([sort.input], [language.state()])

    def subjects(self) -> Iterator[_Subject]:
        language = self.language
        for f in language.skeletal.filters if language.skeletal else ():
            yield _Subject(language.filters[f.name], f.inputs, f.outputs, at_word(f.place, f.name))
        checked = getattr(language, "checked", None)
        for val in checked.signatures.vals.values() if checked else ():
            if not val.specified:
                external = language.filters[val.relation]
                yield _Subject(external, val.inputs, val.result.items, val.place)

    def keep(self, sorts: Sequence[Any], values: Sequence[Any]) -> None:
        for sort, value in zip(sorts, values, strict=True):
            pool = self.pools[_key(sort)]
            fits = len(pool) < _POOL and len(show(value, _LONGEST + 1)) <= _LONGEST
            if fits and not any(same(value, known) for known in pool):
                pool.append(value)

    def draw(self, sort: Any, depth: int = 0) -> Any:
        """Raises `RecursionError` for a sort that has no finite value."""
        if shapes := sorted(self._shapes(sort), key=lambda shape: len(shape[1])):
            name, parts = self.random.choice(shapes[: max(1, len(shapes) >> depth)])
            return Term(name, tuple(self.draw(part, depth + 1) for part in parts))
        pool = self.pools[_key(sort)]
        return self.random.choice(pool if pool and self.random.random() < 0.8 else _GUESSES)

    def _shapes(self, sort: Any) -> list[tuple[str, Sequence[Any]]]:
        if isinstance(sort, Type):
            return [(name, sort.shape(name)) for name in sort.constructors]
        constructors = self.language.semantics.constructors
        return [(c.name, c.arguments) for c in constructors if c.sort == sort]


def _key(sort: Any) -> Hashable:
    return sort.key if isinstance(sort, Type) else str(sort)


class _TooLong(BaseException):
    """Not an `Exception`, so that no filter catches it."""


@contextmanager
def _bounded() -> Iterator[None]:
    left, before = _MOST_LINES, sys.gettrace()

    def count(*_: Any) -> Any:
        nonlocal left
        if (left := left - 1) < 0:
            raise _TooLong
        return count

    sys.settrace(count)
    try:
        yield
    finally:
        sys.settrace(before)


@contextmanager
def _silenced() -> Iterator[None]:
    """A filter that prints or asks for input must not disturb the report."""
    given, sys.stdin = sys.stdin, io.StringIO()
    try:
        with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
            yield
    finally:
        sys.stdin = given
