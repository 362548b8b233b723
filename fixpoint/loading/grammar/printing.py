"""Terms to text, by reading a grammar backwards.

A term is written with the form of its constructor that needs the fewest quoted tokens, so brackets
appear only where the grammar needs them. A text that is whole is given only if it reads back.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from heapq import heappop, heappush
from itertools import count
from typing import Any, NamedTuple

from lark.lexer import PatternStr

from fixpoint.loading.grammar.forms import Form, Grammar
from rules.terms import Term
from rules.text.errors import InputError
from rules.text.notation import Text, quoted
from rules.text.scanner import show_integer

_SPACE = Text(" ")
# At the start of a form these are written without a space after them.
_PREFIXES = ("\\", "λ", "!", "¬", "~", "-", "&", "*", "@", "'")


class _Part(NamedTuple):
    """A symbol of a form. Its kind is `quoted`, `token`, `rule`, or `more` for a repetition."""

    kind: str
    name: str


# What a form must account for: a term, by its constructor, or a token, by the terminals it fits.
# None is a hole, which fits anywhere.
_Item = str | frozenset[str] | None
# Quoted text, or the number of an item with the symbol that stands for it.
_Piece = str | tuple[int, str]


class _Way(NamedTuple):
    """The quoted tokens around a rule that let it stand where another is wanted."""

    before: tuple[str, ...] = ()
    after: tuple[str, ...] = ()

    @property
    def cost(self) -> int:
        return len(self.before) + len(self.after)


class _Unwritable(Exception):
    """The grammar has no way to write a term."""


class Printer:
    """`spread` gives the parts of a list or a tuple, for one that no form builds; else None."""

    def __init__(
        self,
        grammar: Grammar,
        read: Callable[[str], Term],
        spread: Callable[[Term], Sequence[Any] | None],
    ) -> None:
        self.grammar, self._read, self._spread = grammar, read, spread
        self._patterns = {terminal.name: terminal.pattern for terminal in grammar.lark.terminals}
        self._building: dict[str, list[tuple[Form, tuple[_Part, ...]]]] = defaultdict(list)
        self._passing: dict[_Part, list[tuple[_Part, ...]]] = defaultdict(list)
        for form in grammar.forms:
            self._add(form)
        self._ways = {form.origin: self._ways_from(form.origin) for form in grammar.forms}
        self._terminals = lru_cache(maxsize=1024)(self._fitting)
        self._plans: dict[Any, Sequence[_Piece] | None] = {}

    def _add(self, form: Form) -> None:
        parts = []
        for symbol in form.rule.expansion:
            if form.keeps(symbol):
                parts.append(_Part("token" if symbol.is_term else "rule", symbol.name))
            elif isinstance(pattern := self._patterns.get(symbol.name), PatternStr):
                parts.append(_Part("quoted", pattern.value))
            else:
                return
        own, more = _Part("rule", form.origin), _Part("more", form.origin)
        if form.constructor and not form.is_passed_on:
            self._building[form.constructor].append((form, tuple(parts)))
        elif form.is_passed_on or not form.is_sugar:
            # `a: b | a c` is taken as `a: b more` and `more: | c more`, which can be searched.
            again = parts[:1] == [own]
            self._passing[more if again else own].append((*parts[again:], more))

    def _ways_from(self, start: str) -> dict[tuple[str, bool], _Way]:
        """The cheapest to each rule, and the cheapest that brackets it."""
        ways: dict[tuple[str, bool], _Way] = {}
        queue = [(0, start, _Way())]
        while queue:
            _, name, way = heappop(queue)
            if ways.setdefault((name, bool(way.before and way.after)), way) is not way:
                continue
            for *parts, _ in self._passing[_Part("rule", name)]:
                kept = [n for n, part in enumerate(parts) if part.kind != "quoted"]
                if len(kept) == 1 and parts[at := kept[0]].kind == "rule":
                    texts = tuple(part.name for part in parts)
                    longer = _Way(way.before + texts[:at], texts[at + 1 :] + way.after)
                    heappush(queue, (longer.cost, texts[at], longer))
        return ways

    def _ways_to(self, symbol: str, form: Form) -> list[_Way]:
        """The one that brackets comes last."""
        ways = self._ways.get(symbol, {})
        return [ways[form.origin, b] for b in (False, True) if (form.origin, b) in ways]

    def _cost(self, symbol: str, constructor: str) -> int | None:
        forms = self._building.get(constructor, ())
        return min((w.cost for form, _ in forms for w in self._ways_to(symbol, form)), default=None)

    def start_of(self, constructor: str) -> str | None:
        """The start symbol from which its terms are written, if there is one."""
        costs = ((self._cost(start, constructor), start) for start in self.grammar.starts)
        return min(((c, start) for c, start in costs if c is not None), default=(0, None))[1]

    def text(self, term: Term, width: int | None) -> str | None:
        """None if the grammar cannot say it. Past `width` the text may stop."""
        start = self.start_of(term.constructor)
        # An ambiguous grammar needs more brackets than its rules show.
        for care in range(3) if start else ():
            try:
                text = _cut(_spaced(self._tokens(term, start or "", care), care < 2), width)
                if width is not None and len(text) > width:
                    if care or not self.grammar.conflicts:
                        return text
                elif self._read(text) == term:
                    return text
            except _Unwritable:
                return None
            except InputError:
                continue
        return None

    def with_holes(self, term: Term, is_hole: Callable[[Any], bool]) -> list[Any] | None:
        """Its `Text` pieces, with the parts that are holes left between them as they are."""
        care = int(bool(self.grammar.conflicts))
        try:
            start = self.start_of(term.constructor)
            return [*_spaced(self._tokens(term, start, care, is_hole), True)] if start else None
        except _Unwritable:
            return None

    def _tokens(
        self, term: Term, start: str, care: int, is_hole: Callable[[Any], bool] = lambda _: False
    ) -> Iterator[tuple[Any, bool]]:
        """Each token, and whether it clings to the next.

        With `care` 1 an operand is bracketed, and with 2 any subterm, unless it is closed itself.
        """
        stack: list[Any] = [(term, start, False)]
        while stack:
            if len(top := stack.pop()) == 2:
                yield top
                continue
            term, symbol, bracket = top
            values = self._values(term, is_hole)
            items = tuple(None if is_hole(value) else self._item(value) for value in values)
            key = term.constructor, symbol, bracket, items
            if key not in self._plans:
                self._plans[key] = self._plan(*key)
            if (plan := self._plans[key]) is None:
                raise _Unwritable
            made: list[Any] = []
            for n, piece in enumerate(plan):
                before, after = plan[max(n - 1, 0) : n], plan[n + 1 : n + 2]
                if isinstance(piece, str):
                    made.append((Text(piece), piece in _PREFIXES and before in ([], ["("])))
                elif items[piece[0]] is None:
                    made.append((values[piece[0]], False))
                elif isinstance(items[piece[0]], str):
                    at_edge = before in ([], ["("]) or after in ([], [")"])
                    made.append((values[piece[0]], piece[1], care > 1 or (care > 0 and at_edge)))
                else:
                    texts = _spellings(values[piece[0]])
                    text = next(text for text in texts if piece[1] in self._terminals(text))
                    made.append((Text(text), after == ["("]))
            stack += reversed(made)

    def _values(self, term: Term, is_hole: Callable[[Any], bool]) -> list[Any]:
        values, stack = [], [*reversed(term.args)]
        while stack:
            value = stack.pop()
            unbuilt = type(value) is Term and value.constructor not in self._building
            if unbuilt and not is_hole(value) and (parts := self._spread(value)) is not None:
                stack += reversed(parts)
            else:
                values.append(value)
        return values

    def _item(self, value: Any) -> _Item:
        if type(value) is Term and value.constructor in self._building:
            return value.constructor
        return frozenset[str]().union(*map(self._terminals, _spellings(value)))

    def _fitting(self, text: str) -> frozenset[str]:
        patterns = self._patterns
        return frozenset(n for n in patterns if re.fullmatch(patterns[n].to_regexp(), text))

    def _plan(
        self, constructor: str, symbol: str, bracket: bool, items: Sequence[_Item]
    ) -> list[_Piece] | None:
        found = []
        for form, parts in self._building[constructor]:
            if (ways := self._ways_to(symbol, form)) and (match := self._match(parts, items)):
                is_open = len(parts) > 1 and "rule" in (parts[0].kind, parts[-1].kind)
                way = ways[-1] if bracket and is_open else min(ways, key=lambda way: way.cost)
                found.append((way.cost + match[0], [*way.before, *match[1], *way.after]))
        return min(found, key=lambda plan: plan[0])[1] if found else None

    def _match(
        self, form: tuple[_Part, ...], items: Sequence[_Item]
    ) -> tuple[int, list[_Piece]] | None:
        """The cheapest way for the parts of a form to give just these items."""
        order, seen = count(), set()
        # `opened` are the rules that were entered since the last item: none is entered twice.
        queue: list[Any] = [(0, 0, 0, form, frozenset(), None)]
        while queue:
            cost, _, done, parts, opened, written = heappop(queue)
            if (done, parts) in seen:
                continue
            seen.add((done, parts))
            if not parts:
                if done == len(items):
                    return cost, _unlinked(written)
                continue
            part, rest, item = parts[0], parts[1:], items[done] if done < len(items) else ""
            steps: list[Any] = []
            if part.kind == "quoted":
                steps.append((1, done, rest, opened, (part.name, written)))
            elif part.kind == "more":
                steps.append((0, done, rest, opened, written))
            elif (price := self._price(part, item)) is not None:
                steps.append((price, done + 1, rest, frozenset(), ((done, part.name), written)))
            if part not in opened:
                for inner in self._passing.get(part, ()):
                    inner = inner if inner[-1] in self._passing else inner[:-1]
                    steps.append((0, done, inner + rest, opened | {part}, written))
            for price, *state in steps:
                heappush(queue, (cost + price, next(order), *state))
        return None

    def _price(self, part: _Part, item: _Item) -> int | None:
        if isinstance(item, str):
            return self._cost(part.name, item)
        return 0 if item is None or part.name in item else None


def _unlinked(written: Any) -> list[_Piece]:
    pieces: list[_Piece] = []
    while written:
        piece, written = written
        pieces.append(piece)
    return pieces[::-1]


def _spellings(value: Any) -> list[str]:
    """The texts that may be read as a base term."""
    if type(value) is Term:
        return [] if value.args else [value.constructor, value.constructor.lower()]
    if type(value) is str:
        return [quoted(value), value] if value.isprintable() else [quoted(value)]
    if type(value) is int:
        return [show_integer(value)]
    return [str(value).lower(), str(value)] if type(value) is bool else [str(value)]


def _spaced(tokens: Iterator[tuple[Any, bool]], tight: bool) -> Iterator[Any]:
    clings = None
    for token, prefix in tokens:
        text = token if type(token) is Text else ""
        if clings is not None and not (tight and (clings or text in (")", "]", ",", ";", "."))):
            yield _SPACE
        yield token
        clings = prefix or text in ("(", "[")


def _cut(pieces: Iterator[str], width: int | None) -> str:
    taken, size = [], 0
    for piece in pieces:
        taken.append(piece)
        if width is not None and (size := size + len(piece)) > width:
            break
    return "".join(taken)
