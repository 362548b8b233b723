"""The terms that hooks build, as occurrences in the program."""

from __future__ import annotations

from typing import Any

from rules.patterns import Compound, Pattern
from rules.terms import Term


class Occurrences:
    """A built term has the place of the term that built it, and is one object each time.

    So `while(t1, t2)` in the skeleton of a loop is that very loop, and not an equal one elsewhere.
    """

    def __init__(self) -> None:
        self._by_parts: dict[tuple[Any, ...], Term] = {}
        self._built: set[int] = set()

    def of(self, pattern: Pattern, term: Any, running: Term) -> Any:
        """The occurrence of a term that was just made from a hook's pattern."""
        if not isinstance(pattern, Compound):
            return term
        args = tuple(self.of(p, a, running) for p, a in zip(pattern.args, term.args, strict=True))
        key = running.place, term.constructor, *map(_identity, args)
        if key[1:] == (running.constructor, *map(_identity, running.args)):
            return running
        if key not in self._by_parts:
            self._by_parts[key] = Term(term.constructor, args, running.place)
            self._built.add(id(self._by_parts[key]))
        return self._by_parts[key]

    def is_built(self, term: Term) -> bool:
        return id(term) in self._built


def _identity(arg: Any) -> Any:
    return id(arg) if type(arg) is Term else (type(arg), arg)
