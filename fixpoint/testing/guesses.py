"""Inputs on which to try the filters of a language, when there is no program to run."""

from __future__ import annotations

import io
import sys
from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from random import Random
from typing import Any, NamedTuple

from frozendict import frozendict

from fixpoint.engine.externals import External
from fixpoint.loading.language import Language
from rules.interpretations.wellformed import at_word
from rules.skel.types import Type
from rules.terms import Term, same
from rules.text.errors import InputError
from rules.text.notation import show
from rules.text.places import Place

# The inputs are guesses, on which a filter may never return.
_MOST_LINES = 20_000
# So many values are kept of each sort, if their text is no longer than so many characters.
_POOL, _LONGEST = 12, 200
_GUESSES: Sequence[Any] = (0, 1, 2, "x", "y", True, (), frozendict(), frozendict(x=1))


class Subject(NamedTuple):
    external: External
    inputs: Sequence[Any]
    outputs: Sequence[Any]
    place: Place | None


class Values:
    """Values by their sort, which for a Skel file is a `Type`."""

    def __init__(self, language: Language) -> None:
        self.language, self.random = language, Random(0)
        self.pools: dict[Hashable, list[Any]] = defaultdict(list)
        if semantics := language.skeletal:
            with suppress(InputError):
                for sort in semantics.program_sort.values():
                    self.keep([sort.input], [language.state()])

    def subjects(self) -> Iterator[Subject]:
        language = self.language
        for f in language.skeletal.filters if language.skeletal else ():
            yield Subject(language.filters[f.name], f.inputs, f.outputs, at_word(f.place, f.name))
        checked = getattr(language, "checked", None)
        for val in checked.signatures.vals.values() if checked else ():
            if not val.specified:
                external = language.filters[val.relation]
                yield Subject(external, val.inputs, val.result.items, val.place)

    def keep(self, sorts: Sequence[Any], values: Sequence[Any]) -> None:
        for sort, value in zip(sorts, values, strict=True):
            pool = self.pools[sort_key(sort)]
            fits = len(pool) < _POOL and len(show(value, _LONGEST + 1)) <= _LONGEST
            if fits and not any(same(value, known) for known in pool):
                pool.append(value)

    def draw(self, sort: Any, depth: int = 0) -> Any:
        """Raises `RecursionError` for a sort that has no finite value."""
        if shapes := sorted(self._shapes(sort), key=lambda shape: len(shape[1])):
            name, parts = self.random.choice(shapes[: max(1, len(shapes) >> depth)])
            return Term(name, tuple(self.draw(part, depth + 1) for part in parts))
        pool = self.pools[sort_key(sort)]
        return self.random.choice(pool if pool and self.random.random() < 0.8 else _GUESSES)

    def has_terms(self, sort: Any) -> bool:
        return bool(self._shapes(sort))

    def _shapes(self, sort: Any) -> list[tuple[str, Sequence[Any]]]:
        if isinstance(sort, Type):
            return [(name, sort.shape(name)) for name in sort.constructors]
        constructors = self.language.semantics.constructors
        return [(c.name, c.arguments) for c in constructors if c.sort == sort]


def sort_key(sort: Any) -> Hashable:
    return sort.key if isinstance(sort, Type) else str(sort)


class TooLong(BaseException):
    """Not an `Exception`, so that no filter catches it."""


@contextmanager
def bounded() -> Iterator[None]:
    left, before = _MOST_LINES, sys.gettrace()

    def count(*_: Any) -> Any:
        nonlocal left
        if (left := left - 1) < 0:
            raise TooLong
        return count

    sys.settrace(count)
    try:
        yield
    finally:
        sys.settrace(before)


@contextmanager
def silenced() -> Iterator[None]:
    """A filter that prints or asks for input must not disturb the report."""
    given, sys.stdin = sys.stdin, io.StringIO()
    try:
        with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
            yield
    finally:
        sys.stdin = given
