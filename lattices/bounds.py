"""Arithmetic on pairs of bounds. None is the infinite bound: floats cannot meet huge integers."""

from __future__ import annotations

from lattices.domain import Draw
from lattices.text import Span
from rules.text.scanner import show_integer

Bounds = tuple[int | None, int | None]

EMPTY: Bounds = (1, 0)
ALL: Bounds = (None, None)

_BELOW_ALL = ("-inf", "-∞")
_ABOVE_ALL = ("inf", "+inf", "∞", "+∞")


def between(low: int | None, high: int | None) -> Bounds:
    return EMPTY if low is not None and high is not None and low > high else (low, high)


def hull(a: Bounds, b: Bounds) -> Bounds:
    if a == EMPTY or b == EMPTY:
        return b if a == EMPTY else a
    return (
        None if a[0] is None or b[0] is None else min(a[0], b[0]),
        None if a[1] is None or b[1] is None else max(a[1], b[1]),
    )


def overlap(a: Bounds, b: Bounds) -> Bounds:
    return between(
        b[0] if a[0] is None else a[0] if b[0] is None else max(a[0], b[0]),
        b[1] if a[1] is None else a[1] if b[1] is None else min(a[1], b[1]),
    )


# The arithmetic is for bounds that are not empty.


def add(a: Bounds, b: Bounds) -> Bounds:
    return (
        None if a[0] is None or b[0] is None else a[0] + b[0],
        None if a[1] is None or b[1] is None else a[1] + b[1],
    )


def negate(a: Bounds) -> Bounds:
    return (None if a[1] is None else -a[1], None if a[0] is None else -a[0])


def _magnitudes(a: Bounds) -> list[tuple[int, int, int | None]]:
    """The negative and the positive part, each as its sign and its least and greatest size."""
    halves = ((1, overlap(a, (1, None))), (-1, overlap(negate(a), (1, None))))
    return [(sign, half[0] or 1, half[1]) for sign, half in halves if half != EMPTY]


def multiply(a: Bounds, b: Bounds) -> Bounds:
    result = hull(overlap(a, (0, 0)), overlap(b, (0, 0)))
    for sign, low, high in _magnitudes(a):
        for other, least, most in _magnitudes(b):
            size = (low * least, None if high is None or most is None else high * most)
            result = hull(result, size if sign == other else negate(size))
    return result


def floor_divide(a: Bounds, b: Bounds) -> Bounds:
    result = EMPTY
    for sign, least, most in _magnitudes(b):
        low, high = a if sign > 0 else negate(a)
        if low is not None:
            low = low // least if low < 0 else 0 if most is None else low // most
        if high is not None:
            high = high // least if high >= 0 else -1 if most is None else high // most
        result = hull(result, (low, high))
    return result


def modulo(a: Bounds, b: Bounds) -> Bounds:
    result = EMPTY
    for sign, least, most in _magnitudes(b):
        low, high = a if sign > 0 else negate(a)
        size: Bounds = (0, None if most is None else most - 1)
        if least == most and low is not None and high is not None and low // most == high // most:
            size = (low % most, high % most)
        result = hull(result, size if sign > 0 else negate(size))
    return result


def parse(span: Span) -> Bounds | None:
    if span.text == "int":
        return ALL
    if (number := span.integer()) is not None:
        return number, number
    if (items := span.items("[")) is None:
        return None
    if len(items) != 2:
        raise span.error("an interval has two bounds, as in [0, 9]")
    for item, infinite in zip(items, (_BELOW_ALL, _ABOVE_ALL), strict=True):
        if item.text not in infinite and item.integer() is None:
            raise item.error(f"expected an integer or {infinite[0]}, found `{item.text[:40]}`")
    bounds = between(items[0].integer(), items[1].integer())
    if bounds == EMPTY:
        raise span.error("the lower bound is above the upper one; for no value, write bottom")
    return bounds


def show(a: Bounds) -> str:
    low = "-inf" if a[0] is None else show_integer(a[0])
    high = "inf" if a[1] is None else show_integer(a[1])
    return "int" if a == ALL else low if low == high else f"[{low}, {high}]"


def some_size(draw: Draw) -> int:
    """A natural number: mostly small, so that samples meet, and at times beyond a machine word."""
    return draw(0, (4, 4, 4, 4, 12, 12, 2000, 2**70)[draw(0, 7)])


def some_integer(draw: Draw) -> int:
    size = some_size(draw)
    return -size if draw(0, 1) else size


def some_member(a: Bounds, draw: Draw) -> int:
    """An integer within the bounds, and often one of them."""
    low, high = a
    if low is not None and high is not None:
        return (low, high, draw(low, high))[draw(0, 2)]
    if low is not None:
        return low + some_size(draw)
    return some_integer(draw) if high is None else high - some_size(draw)
