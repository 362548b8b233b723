"""How a filter says "any integer"."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import count

# The name of the symbolic variables that stand for what `any_integer` gives.
INPUT = "input"

_supplied: ContextVar[Sequence[int] | None] = ContextVar("supplied", default=None)


@contextmanager
def limited_to(integers: Sequence[int] | None) -> Iterator[None]:
    """Have `any_integer` give only these in a run, so that the run can end."""
    token = _supplied.set(integers)
    try:
        yield
    finally:
        _supplied.reset(token)


def any_integer(low: int | None = None, high: int | None = None) -> Iterator[int]:
    """Every integer from `low` to `high`, both included, the nearest to zero first.

    A run tries them one by one, without end if a bound is missing. A symbolic proof takes them
    all at once.
    """
    if (supplied := _supplied.get()) is not None:
        for integer in dict.fromkeys(supplied):
            if (low is None or low <= integer) and (high is None or integer <= high):
                yield integer
        return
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
