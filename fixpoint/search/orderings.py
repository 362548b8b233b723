"""Cheap ways to thin out and arrange elements of a partial order."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import TypeVar

from fixpoint.checker.orders import minimal

T = TypeVar("T")


def peaks(items: Iterable[T], leq: Callable[[T, T], bool]) -> list[T]:
    """The items, less some that are below a neighbour. Of a chain in order, one is left."""
    return minimal(items, lambda a, b: leq(b, a), most=2)


def chains(items: Iterable[T], leq: Callable[[T, T], bool]) -> list[list[T]]:
    """The items, in runs that ascend. A monotone test can be bisected along each."""
    runs: list[list[T]] = []
    for item in items:
        if runs and leq(runs[-1][-1], item):
            runs[-1].append(item)
        else:
            runs.append([item])
    return runs
