"""Writes the set that the checker accepted as a proof file, whose size is linear in its triples."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from fixpoint.checker.evidence import GreatestFixpoint
from fixpoint.checker.orders import Order
from fixpoint.checker.triples import Triple, equal
from fixpoint.proofs.notation import Notation
from rules.keys import Key
from rules.terms import Term
from rules.text.notation import quoted, show

FORMAT = 1
# A value with a longer text than this is written once, under a name, if it is used twice.
_SHORT = 40
_LARGE = 200  # After a longer one than this, the next is written as its changes.
_needs_quotes = re.compile(
    r'\|-|=>|[⊢⇓#$"\n]|^\s|\s$|^$|^(?:format|language|domain|term|value|goal)\b'
)
_is_word = re.compile(r"[\w.-]+").fullmatch


class TermNames:
    """Names for terms. Equal subterms share one, and each is defined once, from those before."""

    def __init__(self, notation: Notation) -> None:
        self.notation = notation
        self.definitions: dict[str, str] = {}
        self._names: dict[Term, str] = {}

    def __call__(self, term: Term) -> str:
        semantics, names = self.notation.system.semantics, self._names
        stack = [term]
        while stack:
            top = stack[-1]
            if top in names:
                stack.pop()
                continue
            sorts = semantics.constructor[top.constructor].arguments
            inner = [a for a, s in zip(top.args, sorts, strict=True) if s in semantics.program_sort]
            if new := [arg for arg in inner if arg not in names]:
                stack += reversed(new)
                continue
            name = f"t{len(names) + 1}"
            self.definitions[name] = self.notation.term(top, names=names.get, plain=True)
            names[top] = f"${name}"
        return names[term]


@dataclass(eq=False)
class _Value:
    """Its `text`, or with a `base` the text of the changes to that. `size` is about its length."""

    element: Any
    text: str
    size: int
    base: _Value | None = None
    uses: int = 0
    name: str = ""


class ValueNames:
    """A long value is written once, and a large one as the changes to the one before it."""

    def __init__(self) -> None:
        self._values: dict[tuple[str, bool, Key], _Value] = {}
        self._last: dict[str, _Value] = {}

    def add(self, order: Order, element: Any, whole: bool) -> _Value:
        """A goal's values are `whole`, so that a reader sees what is claimed."""
        key = order.sort, whole, Key(element, hash(element))
        if key not in self._values:
            value = None if whole else self._changed(order, element)
            if value is None:
                text = order.show(element)
                value = _Value(element, text, len(text))
            self._values[key] = self._last[order.sort] = value
        self._values[key].uses += 1
        return self._values[key]

    def _changed(self, order: Order, element: Any) -> _Value | None:
        last = self._last.get(order.sort)
        if last is None or last.size <= _LARGE:
            return None
        changes = order.call("changes", last.element, element)
        if isinstance(changes, str) or 2 * len(text := show(changes)) > last.size:
            return None
        last.uses += 2
        return _Value(element, text, last.size + len(text) // 2, last)

    def definitions(self) -> Iterator[str]:
        """Gives a name to each value that needs one."""
        number = 0
        for value in self._values.values():
            text, quote = value.text, _needs_quotes.search(value.text)
            if value.base or quote or (value.uses > 1 and len(text) > _SHORT):
                value.name = f"$v{(number := number + 1)}"
                if value.base:
                    text = f"{value.base.name} with {text}"
                elif quote:
                    text = f"~{quoted(text)}"
                yield f"value {value.name[1:]} = {text}"


def certificate(notation: Notation, fixpoint: GreatestFixpoint, goals: Iterable[Triple]) -> str:
    """The kept triples, which hold the goals, and the parts of their covers."""
    wanted = dict.fromkeys(goals)
    if not all(goal in fixpoint.kept for goal in wanted):
        raise ValueError("only goals that were proved have a certificate")
    triples = [t for t in dict.fromkeys(_with_parts(fixpoint)) if t not in wanted] + list(wanted)
    terms = TermNames(notation)
    system, values = notation.system, ValueNames()
    rows = [
        (
            values.add(system.states(t.term), t.state, whole=t in wanted),
            terms(t.term),
            values.add(system.results(t.term), t.result, whole=t in wanted),
        )
        for t in triples
    ]
    definitions = [*values.definitions()]
    lines = [
        f"format {FORMAT}",
        f"language {_word(notation.language.name)}",
        f"domain {_word(notation.system.abstraction.name)}",
        "",
        *(f"term {name} = {text}" for name, text in terms.definitions.items()),
        *definitions,
        "",
        *(
            f"{'goal ' if triple in wanted else ''}"
            f"{state.name or state.text} |- {term} => {result.name or result.text}"
            for triple, (state, term, result) in zip(triples, rows, strict=True)
        ),
    ]
    return "\n".join(lines) + "\n"


def _word(name: str) -> str:
    return name if _is_word(name) else quoted(name)


def _with_parts(fixpoint: GreatestFixpoint) -> Iterator[Triple]:
    """With the parts written down, the checker finds each cover again without a search."""
    states: dict[tuple[Term, int], list[Triple]] = {}
    for triple in fixpoint.kept:
        states.setdefault((triple.term, hash(triple.state)), []).append(triple)
    for triple, justification in fixpoint.kept.items():
        for part in justification.parts if justification.split else ():
            others = states.get((triple.term, hash(part.state)), ())
            if not any(equal(other.state, part.state) for other in others):
                yield Triple(part.state, triple.term, triple.result)
        yield triple
