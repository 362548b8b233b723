"""What the printer must be told of a language, beyond its rules."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence, Set
from dataclasses import dataclass, field
from typing import Any

from rules.datalog.syntax import TRIPLE
from rules.printers.latex.templates import Templates
from rules.terms import Term

UNIT = "unit"  # The sort of Skel's `()`.

# A term in the language's syntax: texts, and its parts. Those that are holes are left whole.
Syntax = Callable[[Term, Callable[[Any], bool]], Sequence[Any] | None]


@dataclass(frozen=True)
class Notation:
    """Sorts choose the letters of variables; an unknown one is empty.

    `relations` has the sorts of the arguments of each, and `constructors` those of the arguments
    and then the term's own. `hooks` has the sorts of the state and the result for a sort of terms.
    `judgements` has the index of the term, for each relation that runs one. `many` are the filters
    that may have several results.
    """

    templates: Templates = field(default_factory=Templates)
    syntax: Syntax = lambda term, is_hole: None
    relations: Mapping[str, Sequence[str]] = field(default_factory=dict)
    constructors: Mapping[str, Sequence[str]] = field(default_factory=dict)
    hooks: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    judgements: Mapping[str, int] = field(default_factory=lambda: {TRIPLE: 1})
    states: Set[str] = frozenset()
    many: Set[str] = frozenset()
