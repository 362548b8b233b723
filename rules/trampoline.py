"""Recursion that does not use Python's stack."""

from __future__ import annotations

from collections.abc import Generator
from typing import Any, TypeVar

T = TypeVar("T")

# A function that yields its recursive calls, and is sent their results.
Deep = Generator[Any, Any, T]


def finish(task: Deep[T]) -> T:
    """Run a task to its result. An exception ends all of it: no caller inside can catch one."""
    stack: list[Deep[Any]] = [task]
    result: Any = None
    while stack:
        try:
            stack.append(stack[-1].send(result))
            result = None
        except StopIteration as stop:
            stack.pop()
            result = stop.value
    return result  # type: ignore[no-any-return]
