"""Evidence against a cover that a domain's own `uncovered` claims. It can only say no."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from random import Random
from typing import Any, TypeVar

from lattices.cover import cut_tree
from lattices.domain import Domain, Hints, Unsupported

A = TypeVar("A")

# So many smaller elements are asked about, and so many concrete values are drawn from each.
_PIECES = 32
_MEMBERS = 8

_NUMERAL = re.compile(r"-?[0-9]{1,500}")
_BOUND = re.compile(r"[-+]?(?:[0-9]+|inf|oo|∞)")
_RANGE = re.compile(rf"\[?\s*{_BOUND.pattern}\s*(?:,|\.\.\.?|to)\s*{_BOUND.pattern}\s*\]?")
# An integer may be no value of a sort at all, and its domain may then raise anything.
_FOREIGN = (Unsupported, TypeError, ValueError, AttributeError, LookupError, AssertionError)


def is_doubtful(domain: Domain[A], a: A, parts: Sequence[A]) -> bool:
    """Whether cuts, or else tests, speak against γ(a) ⊆ ⋃ γ(parts)."""
    return any(
        fate == "missed" or (fate == "uncut" and is_contradicted(domain, piece, parts))
        for fate, piece, _ in cut_tree(domain, a, parts)
    )


def edges(domain: Domain[A], elements: Sequence[A]) -> Hints:
    """The numbers in the text of some elements."""
    numerals = _NUMERAL.findall(" ".join(str(domain.show(each)) for each in elements))
    return Hints(tuple(sorted({int(numeral) for numeral in numerals})))


def is_contradicted(domain: Domain[A], a: A, parts: Sequence[A]) -> bool:
    """Whether a value of `a` is in no part, or `uncovered` is at odds with itself on `a`."""
    marks = edges(domain, [a, *parts]).numbers
    # A gap between two parts lies beside a number that they mention.
    numbers = tuple(dict.fromkeys(n + step for n in marks for step in (-1, 0, 1)))
    for point in _points(domain, [a, *parts], numbers):
        if domain.leq(point, a) and not any(domain.leq(point, part) for part in parts):
            return True
    pieces = list(islice(_pieces(domain, a, parts, Hints(numbers)), _PIECES))
    values = list(_values(domain, a, pieces, numbers))
    with suppress(Unsupported):
        if any(not any(domain.contains(part, value) for part in parts) for value in values):
            return True
    for piece in pieces:
        near = [part for part in parts if not domain.is_bottom(domain.meet(piece, part))]
        if domain.uncovered(piece, near) is not None or domain.uncovered(piece, []) is None:
            return True
        # With no values to test, a cover by one part is taken from `leq` alone.
        if not values and any(
            domain.uncovered(piece, [part]) is None and not domain.leq(piece, part) for part in near
        ):
            return True
    return False


def _points(domain: Domain[A], elements: Sequence[A], numbers: Sequence[int]) -> Iterator[A]:
    """Elements for one number each. No cover of one needs two parts, so `leq` can tell."""
    ranges = (text for each in elements if _RANGE.fullmatch(text := str(domain.show(each))))
    # A domain may know a number only as a range, such as [5, 5].
    template = next(ranges, "0")
    for number in numbers:
        for text in dict.fromkeys([str(number), _BOUND.sub(str(number), template)]):
            with suppress(*_FOREIGN):
                point = domain.read(text)
                # A domain of signs might read any number as its sign.
                if not domain.is_bottom(point) and number in edges(domain, [point]).numbers:
                    yield point


def _pieces(domain: Domain[A], a: A, parts: Sequence[A], hints: Hints) -> Iterator[A]:
    """`a`, then what single parts leave of it and its splits, then theirs, and so on."""
    queue = [a]
    for piece in queue:
        yield piece
        smaller = [domain.uncovered(piece, [part]) for part in parts[:_PIECES]]
        smaller += next(iter(domain.splits(piece, hints)), ())
        for each in smaller:
            if each is None or each in queue or domain.is_bottom(each):
                continue
            if domain.leq(each, piece):
                queue.append(each)


def _values(domain: Domain[A], a: A, pieces: Sequence[A], numbers: Sequence[int]) -> Iterator[Any]:
    """Concrete values of `a`, as far as the domain can tell any."""
    draw, guesses = Random(0).randint, [*numbers]
    with suppress(Unsupported):
        guesses += [domain.member(piece, draw) for piece in pieces for _ in range(_MEMBERS)]
    for value in guesses:
        with suppress(*_FOREIGN):
            if domain.contains(a, value):
                yield value
