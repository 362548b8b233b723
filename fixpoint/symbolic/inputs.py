"""How a filter says "any integer"."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import count


def any_integer(low: int | None = None, high: int | None = None) -> Iterator[int]:
    """Every integer from `low` to `high`, both included, the nearest to zero first.

    A run tries them one by one, without end if a bound is missing. A symbolic proof takes them
    all at once.
    """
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
