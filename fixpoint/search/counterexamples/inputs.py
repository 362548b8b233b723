"""A start state with a hole for each integer that a search may choose.

The holes are the integers of the printed state; the variables of the term that the claim leaves
open; and, if the module has `with_inputs(state, integers)`, the list that a run draws from.
"""

from __future__ import annotations

import re
from collections.abc import Container, Mapping, Sequence
from copy import copy
from typing import Any

from frozendict import frozendict

from fixpoint.search.counterexamples.search import Search
from fixpoint.search.counterexamples.shrinking import Path, part_at, parts, replaced
from rules.terms import Term, field_names
from rules.text.errors import InputError
from rules.text.notation import show
from rules.text.scanner import NAME

# A hole is an integer that no state would hold, put through `read_state` to see where it lands.
_MARK = 1_234_567_001
# Integers beyond so many, or deeper in a state, keep the values of the sample.
_HOLES, _DEPTH = 200, 12


def variables(data: Any) -> dict[str, int]:
    """The integers that are under a name."""
    found = parts(data)
    return {path[-1]: n for path, n in found if type(n) is int and path and type(path[-1]) is str}


class Template:
    """`holes` has the key of each hole, and `given` the values of those that the claim restricts.

    A key is a variable's name, or else its path. Those of the list are "0", "1" and so on.
    """

    def __init__(self, search: Search, state: Any) -> None:
        self._search, self._state = search, state
        self.draws = search.claim.language.module.get("with_inputs") is not None
        self.holes: list[str] = []
        self.given: dict[str, int] = {}
        self._data: Any = None
        self._paths: list[Path] = []
        if (data := search.printed(state)) is None:
            return
        opened, where, free = self._opened(data)
        holes, given, marked = list[str](), dict[str, int](), opened
        for path, n in parts(opened):
            if type(n) is int and len(holes) < _HOLES:
                named = path and type(path[-1]) is str and path[-1] not in holes
                self._paths.append(path)
                holes.append(path[-1] if named else f"at {show(path)}")
                given |= {} if holes[-1] in free and path[:-1] == where else {holes[-1]: n}
                marked = replaced(marked, path, _MARK + len(holes) - 1)
        if read := self._read(marked):
            self._state, self.holes, self.given, self._data = read[0], holes, given, opened

    def _read(self, data: Any) -> list[Any]:
        try:
            return [self._search.claim.language.state(show(data))]
        except InputError:
            return []

    def _opened(self, data: Any) -> tuple[Any, Path, Sequence[str]]:
        """With just the variables that the claim or its term mentions, if the claim allows that."""
        claim = self._search.claim
        atoms = (arg for term in claim.term.bottom_up() for arg in term.args)
        words = dict.fromkeys(a for a in atoms if type(a) is str and re.fullmatch(NAME, a))
        free = [word for word in words if word not in claim.names][:_HOLES]
        for path, store in reversed([*parts(data)]):
            if isinstance(store, Mapping):
                kept = {k: v for k, v in store.items() if type(v) is not int or k in claim.names}
                changed = replaced(data, path, frozendict(kept | dict.fromkeys(free, 0)))
                if any(map(self._search.admits, self._read(changed))):
                    return changed, path, free
        return data, (), ()

    def filled(self, values: Sequence[int], listed: Sequence[int]) -> Any:
        """The state with a value in each hole, which draws from a list."""
        return self._drawing(_filled(self._state, values, 0) if values else self._state, listed)

    def trimmed(self, values: Sequence[int], listed: Sequence[int], used: Container[str]) -> Any:
        """The same without the open variables that are not `used`."""
        data = self._data
        for key, path, value in zip(self.holes, self._paths, values, strict=False):
            if key in used or key in self.given:
                data = replaced(data, path, value)
            else:
                data = replaced(data, path[:-1], part_at(data, path[:-1]).delete(key))
        read = self._read(data) if values else []
        return self._drawing(read[0], listed) if read else self.filled(values, listed)

    def _drawing(self, state: Any, listed: Sequence[int]) -> Any:
        module = self._search.claim.language.module
        return module.call("with_inputs", state, tuple(listed), default=state)


def _filled(value: Any, values: Sequence[int], depth: int) -> Any:
    kind = type(value)
    if kind is int:
        return values[value - _MARK] if 0 <= value - _MARK < len(values) else value
    if depth == _DEPTH:
        return value
    if kind is Term:
        return Term(value.constructor, _filled(value.args, values, depth + 1), value.place)
    if kind is frozendict:
        return frozendict({key: _filled(v, values, depth + 1) for key, v in value.items()})
    if isinstance(value, tuple):
        return tuple.__new__(kind, [_filled(item, values, depth + 1) for item in value])
    if names := field_names(kind):
        value = copy(value)
        for name in names:
            object.__setattr__(value, name, _filled(getattr(value, name), values, depth + 1))
    return value
