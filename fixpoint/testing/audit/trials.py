"""One test of one law, and what many of them found."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal, NoReturn

from lattices.domain import Domain, Draw

_TRIES = 6


@dataclass(frozen=True)
class Check:
    """What became of a law. `cases` counts the samples that met its premises.

    `reason` says what went wrong, or why nothing was tested; `counterexample` has labelled values.
    """

    domain: str
    kind: Literal["filter", "sort"]
    subject: str
    law: str
    status: Literal["tested", "failed", "untested"]
    cases: int
    reason: str = ""
    counterexample: tuple[tuple[str, str], ...] = ()


class Violation(Exception):
    """A sample breaks a law."""


class Vacuous(Exception):
    """A sample misses the premises of a law, for the reason given."""


@dataclass
class Trial:
    """The source of one sample. It remembers the values that a counterexample would show."""

    draw: Draw
    notes: dict[str, Callable[[], str]] = field(default_factory=dict)

    def note(self, label: str, domain: Domain[Any], *elements: Any) -> None:
        self.notes[label] = lambda: "; ".join(map(domain.show, elements))

    def pick(self, options: Any) -> Any:
        return options[self.draw(0, len(options) - 1)]

    def inhabited(self, domain: Domain[Any]) -> Any:
        """An element that is not ⊥."""
        for _ in range(_TRIES):
            if not domain.is_bottom(element := domain.sample(self.draw)):
                return element
        raise Vacuous(f"`sample` of {type(domain).__name__} gave only bottom")

    def fail(self, reason: str) -> NoReturn:
        raise Violation(reason)

    def require(self, holds: bool, reason: str) -> None:
        if not holds:
            self.fail(reason)


Law = Callable[[Trial], None]
