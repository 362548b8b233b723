"""Long runs of simple facts, read as rows. As clauses they would take ten times as long."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

from rules.terms import Term
from rules.text.places import Place

_WORD = r"[a-z][A-Za-z0-9_]*+"
_CONSTANT = rf'0|-?[1-9][0-9]{{0,17}}+|"[^"\\\n\ufffd]*+"|{_WORD}'
_FACT = re.compile(rf"\s*+({_WORD})\(((?: *+(?:{_CONSTANT}) *+(?:,|(?=\))))++)\)\.(?!\.)")
_constants = re.compile(_CONSTANT).findall


class Table(NamedTuple):
    """The facts of one relation, and where they start."""

    relation: str
    rows: list[tuple[Any, ...]]
    place: Place | None


class _Constants(dict[str, Any]):
    def __missing__(self, text: str) -> Any:
        value = text[1:-1] if text[0] == '"' else Term(text) if text[0].isalpha() else int(text)
        return self.setdefault(text, value)


class Tables(dict[tuple[str, int], Table]):
    """By relation and arity. The reader starts each when it has read a fact of it as a clause."""

    def __init__(self) -> None:
        self._constant = _Constants(true=True, false=False).__getitem__

    def skim(self, text: str, start: int, end: int) -> int:
        """Take the facts that belong to a table, and give the position after the last."""
        while fact := _FACT.match(text, start, end):
            row = tuple(map(self._constant, _constants(fact[2])))
            if (table := self.get((fact[1], len(row)))) is None:
                break
            table.rows.append(row)
            start = fact.end()
        return start
