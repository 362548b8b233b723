"""Whether a grammar's rules fit the constructors that they name."""

from __future__ import annotations

import logging
import re
from collections.abc import Iterator

from lark import Lark, logger
from lark.grammar import Rule, Symbol

from fixpoint.loading.grammar import Grammar
from rules.text.errors import InputError, counted, suggestion

# What a symbol may give, besides the program sorts: a token, or what only Python knows.
_TOKEN, _UNKNOWN = "a token", "?"


def grammar_errors(grammar: Grammar) -> Iterator[InputError]:
    constructors, source = grammar.semantics.constructor, grammar.source
    gives = _what_rules_give(grammar)
    for rule in grammar.lark.rules:
        name, children = _name(rule), _children(rule)
        if children is None or grammar.module.get(f"build_{name}") or _is_passed_on(rule):
            continue
        at = re.search(rf"->\s*({name})\b" if rule.alias else rf"(?m)^\W*({name})\b", source.text)
        place = source.at(*at.span(1)) if at else source.at(0)
        if name not in constructors:
            if rule.alias or len(children) != 1:
                what = f"{name} is not a constructor" + suggestion(name, constructors)
                if not rule.alias:
                    what = f"a form of {name} has {len(children)} parts, but names no constructor"
                mend = f"write `-> constructor`, or define build_{name} in {grammar.module.file}"
                yield InputError(f"{what} ({mend})", place)
            continue
        sorts = constructors[name].arguments
        if len(sorts) != len(children):
            yield InputError(
                f"{name} has {counted(len(sorts), 'argument')}, but a form of this rule gives "
                f"{len(children)}. Quoted text gives none, a named token one, and an optional part "
                f"one or none; define build_{name} to fill in the rest",
                place,
            )
            continue
        for position, (sort, child) in enumerate(zip(sorts, children, strict=True), 1):
            wanted = sort if sort in grammar.semantics.program_sort else _TOKEN
            found = {_TOKEN} if child.is_term else gives[child.name]
            if found and not found & {wanted, _UNKNOWN}:
                yield InputError(
                    f"argument {position} of {name} has the sort {sort}, but part {position} of "
                    f"this rule, {child.name}, gives {' or '.join(sorted(found))}",
                    place,
                )


def _name(rule: Rule) -> str:
    return str(rule.alias or rule.origin.name)


def _children(rule: Rule) -> list[Symbol] | None:
    """None where their number is not fixed, or where they go to the rule above."""
    kept = [s for s in rule.expansion if not getattr(s, "filter_out", False)]
    inlined = (s.name.startswith("_") and not s.is_term for s in (*kept, rule.origin))
    return None if any(inlined) else list(rule.expansion if rule.options.keep_all_tokens else kept)


def _is_passed_on(rule: Rule) -> bool:
    return rule.options.expand1 and not rule.alias and len(_children(rule) or ()) == 1


def _what_rules_give(grammar: Grammar) -> dict[str, set[str]]:
    gives: dict[str, set[str]] = {rule.origin.name: set() for rule in grammar.lark.rules}
    size = -1
    while size < (size := sum(map(len, gives.values()))):
        for rule in grammar.lark.rules:
            name, children = _name(rule), _children(rule)
            constructor = grammar.semantics.constructor.get(name)
            own = not grammar.module.get(f"build_{name}")
            if (
                children
                and len(children) == 1
                and (_is_passed_on(rule) or (own and not constructor))
            ):
                found = {_TOKEN} if children[0].is_term else gives[children[0].name]
            else:
                found = {
                    constructor.sort if constructor and own and children is not None else _UNKNOWN
                }
            gives[rule.origin.name] |= found
    return gives


def ambiguities(grammar: Grammar) -> list[str]:
    """Lark settles a shift/reduce conflict silently, and tells only its logger."""
    heard: list[logging.LogRecord] = []

    def listen(record: logging.LogRecord) -> bool:
        heard.append(record)
        return False

    level = logger.level
    logger.setLevel(logging.DEBUG)
    logger.addFilter(listen)
    try:
        Lark(
            grammar.source.text,
            parser="lalr",
            start=grammar.starts,
            source_path=grammar.source.name,
        )
    finally:
        logger.removeFilter(listen)
        logger.setLevel(level)
    found = (re.match(r"Shift/Reduce conflict for terminal (\w+)", r.getMessage()) for r in heard)
    tokens = sorted({grammar.describe(match[1]) for match in found if match})
    if not tokens:
        return []
    return [
        f"note: {grammar.source.name} is ambiguous before {', '.join(tokens)}. The longest match "
        "is taken, so operators there nest to the right"
    ]
