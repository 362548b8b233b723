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


def is_doubtful(domain: Domain[A], a: A, parts: Sequence[A]) -> bool:
    """Whether cuts, or else tests, speak against γ(a) ⊆ ⋃ γ(parts)."""
    return any(
        fate == "missed" or (fate == "uncut" and is_contradicted(domain, piece, parts))
        for fate, piece, _ in cut_tree(domain, a, parts)
    )


def is_contradicted(domain: Domain[A], a: A, parts: Sequence[A]) -> bool:
    """Whether a value of `a` is in no part, or `uncovered` is at odds with itself on `a`."""
    # A gap between two parts lies beside a number that they mention.
    numerals = re.findall(r"-?[0-9]{1,500}", " ".join(map(str, map(domain.show, [a, *parts]))))
    marks = sorted({int(numeral) for numeral in numerals})
    numbers = tuple(n + step for n in marks for step in (-1, 0, 1))[1:-1]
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
        # An integer may be no value of this sort at all, and the domain may then raise anything.
        with suppress(Unsupported, TypeError, ValueError, AttributeError, LookupError):
            if domain.contains(a, value):
                yield value
