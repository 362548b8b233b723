"""The base terms that may stand in each slot of a constructor.

A language does not say what its base sorts hold. They are taken from the module's `SAMPLES`, or
else from the grammar's tokens and the tests. Only where all are silent are they guessed.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from frozendict import frozendict

from fixpoint.testing.programs.signatures import Slot
from fixpoint.testing.programs.subjects import Subject
from fixpoint.testing.samples import listed_samples, words_of
from rules.keys import distinct
from rules.terms import Term
from rules.text.errors import InputError

Pool = tuple[Any, ...]
Pools = dict[Slot, Pool]

NAMES, INTEGERS = ("x", "y", "z"), (0, 1, 2, 3, -1, 7)
_BOOLEANS, _MAPS, _LISTS = (False, True), (frozendict[Any, Any](),), ((),)
# What the name of a sort suggests.
_HINTS: dict[str, Pool] = {
    "id|ident|var|name|label|symbol|field|string|str|key|chan|lock": NAMES,
    "int|lit|num|const|digit|index": INTEGERS,
    "nat|loc|addr": tuple(n for n in INTEGERS if n >= 0),
    "bool|truth": _BOOLEANS,
    "store|env|mem|heap|state|map|table|context": _MAPS,
}
_MOST_PARTS = 5000  # Of a test's term that is searched for base terms.
_ADDED = 6  # Names or integers, to a pool which has some.


@dataclass(frozen=True)
class Evidence:
    """Of some random terms that hold a base sort, how many had a result, and how many raised
    as a filter does on a value of the wrong kind: a missing key or a division by zero is no sign.
    """

    terms: int
    results: int
    raised: int


def find_pools(
    subject: Subject,
    sentences: Sequence[Term],
    tests: Sequence[Term],
    try_out: Callable[[Pools, str], Evidence],
) -> tuple[Pools, dict[str, Pool]]:
    """Also gives the pools that were guessed, by sort. Slots with equal pools share one object."""
    signature = subject.signature
    roots = [subject.sort, *filter(None, [subject.state_sort])]
    slots = [*dict.fromkeys(slot for root in roots for slot in signature.slots(root))]
    listed = listed_samples(subject.language)
    tokens, written = _harvest(subject, sentences), _harvest(subject, tests)
    groups: dict[tuple[str, Any], list[Slot]] = defaultdict(list)
    for slot in slots:
        # Slots of one sort may take different tokens, as unary and binary operators do.
        own = tuple(distinct(tokens[slot]))
        is_usual = any(type(value) is not str or value in NAMES for value in own)
        groups[_sort(slot), None if is_usual or not own else frozenset(own)].append(slot)
    pools: Pools = {}
    options: dict[str, list[Pool]] = {}
    for (sort, _), members in groups.items():
        kin = [slot for slot in slots if _sort(slot) == sort]
        known = _merged(tokens, members) or _merged(tokens, kin)
        pool = tuple(listed.get(sort) or _widened(subject, sort, known, _merged(written, members)))
        if not pool:
            options[sort] = _options(subject, sort)
        pools |= dict.fromkeys(members, pool or options[sort][0])
    guessed = {}
    for sort, choices in options.items():
        best = _best(pools, sort, choices, try_out)
        is_integer = all(type(value) is int for value in best)
        guessed[sort] = (*distinct([*best, *(_larger(subject, sort, best) if is_integer else ())]),)
        pools = _with(pools, sort, guessed[sort])
    return pools, guessed


def _sort(slot: Slot) -> str:
    shape, index = slot
    return shape.arguments[index]


def _with(pools: Pools, sort: str, pool: Pool) -> Pools:
    return {slot: pool if _sort(slot) == sort else old for slot, old in pools.items()}


def _harvest(subject: Subject, terms: Iterable[Term]) -> dict[Slot, list[Any]]:
    signature = subject.signature
    found: dict[Slot, list[Any]] = defaultdict(list)
    for term in terms:
        for sort in signature.shapes:
            for part in signature.parts(term, sort, _MOST_PARTS) or ():
                if part.slot and part.sort in signature.bases:
                    found[part.slot].append(part.value)
    return found


def _merged(found: dict[Slot, list[Any]], slots: Iterable[Slot]) -> list[Any]:
    return [*distinct(value for slot in slots for value in found[slot])]


def _widened(subject: Subject, sort: str, tokens: list[Any], written: list[Any]) -> Iterable[Any]:
    """The tokens, then what the tests add. Tests alone also tell which small pool fits."""
    if not tokens:
        if written and all(type(value) is int for value in written):
            tokens = [*_readable(subject, sort, (n for n in INTEGERS if n >= min(0, *written)))]
        elif any(type(value) is str and re.fullmatch("[a-z]", value) for value in written):
            tokens = [*_readable(subject, sort, NAMES)]
        elif written and all(type(value) is bool for value in written):
            tokens = [*_BOOLEANS]
        else:
            return written
    if all(type(token) is int for token in tokens):
        tokens = [*tokens, *_larger(subject, sort, tokens)]
    if not any(type(token) is str and token in NAMES for token in tokens):
        return distinct([*tokens, *written])
    # A filter may give one name a meaning, such as that of a procedure's result.
    filters = subject.language.filters.values()
    special = {word for external in filters for word in words_of(external.function)}
    written.sort(key=lambda name: name not in special)
    return [*distinct([*tokens, *written])][: len(tokens) + _ADDED]


def _larger(subject: Subject, sort: str, small: Sequence[int]) -> Iterable[int]:
    """Integers beyond the small pool, if the sort takes all of that."""
    if 7 not in small:
        return ()
    bounds = [n for n in sorted(subject.numbers) if abs(n) > 3 and (n > 0 or min(small) < 0)]
    return _readable(subject, sort, [*sorted(bounds, key=abs)[-_ADDED:], 100])


def _readable(subject: Subject, sort: str, data: Iterable[Any]) -> Iterator[Any]:
    for datum in data:
        with suppress(InputError):
            yield subject.read(sort, datum)


def _hinted(sort: str) -> list[Pool]:
    word = sort.lower()
    return [pool for hint, pool in _HINTS.items() if re.search(f"^({hint})|({hint})s?$", word)]


def _options(subject: Subject, sort: str) -> list[Pool]:
    """The pools that a sort may stand for, the likeliest first."""
    users, filters = subject.users.get(sort, {}), subject.language.filters
    words = tuple(sorted({word for name in users for word in words_of(filters[name].function)}))
    # A number serves as a name, if oddly, while a name in place of a number makes filters raise.
    is_key = any(_MAPS in _hinted(other) for inputs in users.values() for other in inputs)
    usual = [NAMES, INTEGERS] if is_key or not users else [INTEGERS, NAMES]
    kinds = [*distinct([*_hinted(sort), words, *usual, _BOOLEANS, _MAPS, _LISTS])]
    if options := [pool for kind in kinds if (pool := tuple(_readable(subject, sort, kind)))]:
        return options
    raise InputError(
        f"no base term of sort {sort} is known: use one in a test, or list some in "
        f"SAMPLES[{sort!r}] in {subject.language.module.file}"
    )


def _best(
    pools: Pools, sort: str, options: Sequence[Pool], try_out: Callable[[Pools, str], Evidence]
) -> Pool:
    """The first that mostly works. If it raises now and then, that may be the very mistake."""
    scores = []
    for option in options:
        evidence = try_out(_with(pools, sort, option), sort)
        if not evidence.terms or evidence.results > 2 * evidence.raised:
            return option
        scores.append(evidence.results - evidence.raised)
    return options[scores.index(max(scores))]
