"""Random choices, from the bytes that Hypothesis draws."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import count
from tempfile import TemporaryDirectory
from typing import TypeVar

import hypothesis
from hypothesis import HealthCheck, Phase, Verbosity, configuration, strategies
from hypothesis.errors import HypothesisException

from lattices.domain import Draw

T = TypeVar("T")


def reader(tape: bytearray, more: Callable[[], bytes]) -> Draw:
    """Choices from the start of a tape, made so that they shrink.

    A smaller byte gives a smaller choice. Each choice moves on by one byte, even if it reads more,
    so that making one smaller leaves the later ones as they were.
    """
    positions = count()

    def draw(low: int, high: int) -> int:
        if low > high:
            raise ValueError(f"draw({low}, {high}) has nothing to choose from")
        start = next(positions)
        if high - low < 128 and start < len(tape):  # Nearly every choice needs just one byte.
            return low + (tape[start] * (high - low + 1) >> 8)
        size = (high - low).bit_length() // 8 + 1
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


def settings(examples: int, *phases: Phase) -> hypothesis.settings:
    """Settings that no profile of a user's test suite changes."""
    return hypothesis.settings(
        hypothesis.settings.get_profile("default"),
        max_examples=examples,
        database=None,
        deadline=None,
        phases=phases,
        report_multiple_bugs=False,
        suppress_health_check=list(HealthCheck),
        verbosity=Verbosity.quiet,
    )


def _examples(strategy: strategies.SearchStrategy[T], number: int, seed: object) -> list[T]:
    found: list[T] = []

    @hypothesis.seed(seed)
    @settings(number, Phase.generate)
    @hypothesis.given(strategy)
    def collect(example: T) -> None:
        found.append(example)

    with leaving_no_files():
        collect()
    return found


def endless(seed: int) -> Draw:
    """Choices without end, which the seed decides."""
    batches, chunks = count(), strategies.binary(min_size=512, max_size=512)

    def more() -> bytes:
        # Hypothesis starts each batch with the same example, all zeros.
        return b"".join(_examples(chunks, 12, f"{seed}/{next(batches)}")[1:])

    return reader(bytearray(), more)


def matching(pattern: str) -> list[str]:
    """A few short, printable texts that match a regular expression."""
    letters = strategies.characters(min_codepoint=32, max_codepoint=126)
    try:
        found = _examples(strategies.from_regex(pattern, fullmatch=True, alphabet=letters), 5, 0)
    except HypothesisException:
        return []
    return sorted(found, key=len)[:3]
