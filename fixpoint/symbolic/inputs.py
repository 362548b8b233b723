"""How a filter says "any integer"."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from itertools import count

# The name of the symbolic variables that stand for what `any_integer` gives.
INPUT = "input"
# To try more integers than this one by one is as good as endless.
_MANY = 2**16


@dataclass
class Supply:
    """What a run may draw, and whether it `drew` at all, or from an `endless` range."""

    integers: Sequence[int] | None
    drew: bool = False
    endless: bool = False


_supplied: ContextVar[Supply | None] = ContextVar("supplied", default=None)


@contextmanager
def limited_to(integers: Sequence[int] | None) -> Iterator[Supply]:
    """Have `any_integer` give only these in a run, so that the run can end."""
    token = _supplied.set(supply := Supply(integers))
    try:
        yield supply
    finally:
        _supplied.reset(token)


def any_integer(low: int | None = None, high: int | None = None) -> Iterator[int]:
    """Every integer from `low` to `high`, both included, the nearest to zero first.

    A run tries them one by one, without end if a bound is missing. A symbolic proof takes them
    all at once.
    """
    supply = _supplied.get() or Supply(None)
    supply.drew = True
    if supply.integers is not None:
        for integer in dict.fromkeys(supply.integers):
            if (low is None or low <= integer) and (high is None or integer <= high):
                yield integer
        return
    supply.endless |= low is None or high is None or high - low > _MANY
    if low is not None and high is not None and low > high:
        return
    first = low if low is not None and low > 0 else high if high is not None and high < 0 else 0
    yield first
    for distance in count(1):
        above = high is None or first + distance <= high
        below = low is None or first - distance >= low
        if above:
            yield first + distance
        if below:
            yield first - distance
        if not (above or below):
            return
