"""Short texts that use each rule of a grammar with each of its tokens.

Parsing them shows which base terms can stand where, whatever the module does to build them.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from itertools import islice
from string import punctuation
from typing import TYPE_CHECKING

from fixpoint.testing.choices import matching

if TYPE_CHECKING:
    from lark import Lark

Words = tuple[str, ...]

# A token is tried on each row in turn. Rows are short, so that names meet their binders.
_TOKENS = (
    ("x", "y", "z"),
    ("0", "1", "2", "3", "-1", "7"),
    ("X", "Y", "Z"),
    ('"a"', '"b"', '""'),
    ("'a'", "'b'"),
    ("0.0", "1.0", "0.5", "2.5"),
    *(tuple(f"{sign}{name}" for name in "xyz") for sign in "$@%'_#:"),
    ("\n",),
)
_MOST_TOKENS = 24
_MOST_SENTENCES = 3000


def tokens(pattern: str) -> Sequence[str]:
    """Texts that match: a row of the usual ones, or the choices that the pattern spells out."""
    fits = re.compile(pattern).fullmatch
    for row in _TOKENS:
        if len(found := [text for text in row if fits(text)]) > len(row) // 2:
            return found
    spelled = (
        re.sub(r"\\(\W)", r"\1", p) for p in re.split(r"(?<!\\)(?:[|)]|\((?:\?i?:)?)", pattern)
    )
    texts = [*spelled, *re.findall(r"\w+", pattern), *punctuation, *"0123456789"]
    found = [text for text in dict.fromkeys(texts) if text and fits(text)]
    return found[:_MOST_TOKENS] or matching(pattern)


def sentences(lark: Lark, start: str) -> Iterator[str]:
    used = {symbol.name for rule in lark.rules for symbol in rule.expansion}
    choices = {
        t.name: [t.pattern.value] if t.pattern.type == "str" else tokens(t.pattern.to_regexp())
        for t in lark.terminals
        if t.name in used
    }
    rules = [(r.origin.name, [symbol.name for symbol in r.expansion]) for r in lark.rules]
    _add_token_classes(rules, choices)
    shortest = _shortest(rules, {name: (texts[0],) for name, texts in choices.items() if texts})
    rules = [rule for rule in rules if all(symbol in shortest for symbol in rule[1])]

    def spelled(symbols: Sequence[str]) -> Words:
        return tuple(word for symbol in symbols for word in shortest[symbol])

    def every() -> Iterator[Words]:
        # For each symbol, what stands before and after it in some short sentence.
        contexts: dict[str, tuple[Words, Words]] = {start: ((), ())}
        for origin in (reached := [start]):
            before, after = contexts[origin]
            for symbols in (symbols for name, symbols in rules if name == origin):
                yield before + spelled(symbols) + after
                for n, symbol in enumerate(symbols):
                    left, right = before + spelled(symbols[:n]), spelled(symbols[n + 1 :]) + after
                    yield from ((*left, text, *right) for text in choices.get(symbol, ()))
                    if symbol not in contexts:
                        contexts[symbol] = left, right
                        reached.append(symbol)

    return islice(map(" ".join, dict.fromkeys(every())), _MOST_SENTENCES)


def _add_token_classes(
    rules: list[tuple[str, list[str]]], choices: dict[str, Sequence[str]]
) -> None:
    """A rule such as `!op: "+" | "-"` has choices as a token does."""
    by_origin: dict[str, list[list[str]]] = {}
    for origin, symbols in rules:
        by_origin.setdefault(origin, []).append(symbols)
    while classes := {
        origin: [text for (symbol,) in expansions for text in choices[symbol]][:_MOST_TOKENS]
        for origin, expansions in by_origin.items()
        if origin not in choices and all(len(e) == 1 and e[0] in choices for e in expansions)
    }:
        choices |= classes


def _shortest(rules: list[tuple[str, list[str]]], known: dict[str, Words]) -> dict[str, Words]:
    changed = True
    while changed:
        changed = False
        for origin, symbols in rules:
            if all(symbol in known for symbol in symbols):
                words = tuple(word for symbol in symbols for word in known[symbol])
                if origin not in known or len(words) < len(known[origin]):
                    known[origin], changed = words, True
    return known
