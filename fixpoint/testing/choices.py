"""Random choices, from the bytes that Hypothesis draws."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count
from tempfile import TemporaryDirectory

from hypothesis import configuration

from lattices.domain import Draw


def reader(tape: bytearray, more: Callable[[], bytes]) -> Draw:
    """Choices from the start of a tape, made so that they shrink.

    A smaller byte gives a smaller choice. Each choice moves on by one byte, even if it reads more,
    so that making one smaller leaves the later ones as they were.
    """
    positions = count()

    def draw(low: int, high: int) -> int:
        if low > high:
            raise ValueError(f"draw({low}, {high}) has nothing to choose from")
        start, size = next(positions), (high - low).bit_length() // 8 + 1
        while len(tape) < start + size:
            tape.extend(more())
        return low + (int.from_bytes(tape[start : start + size]) * (high - low + 1) >> 8 * size)

    return draw


@contextmanager
def leaving_no_files() -> Iterator[None]:
    """Hypothesis keeps caches in the current folder, unless it is given another."""
    with TemporaryDirectory() as folder:
        configuration.set_hypothesis_home_dir(folder)
        try:
            yield
        finally:
            configuration.set_hypothesis_home_dir(None)
