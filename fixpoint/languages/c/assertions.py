"""C's assertions, as `fixpoint.proofs.attempts` asks for them."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from rules.terms import Term
from rules.text.places import Place

from .states import FAILED, State

if TYPE_CHECKING:
    from lattices.polyhedra.cases import Cases

CAVEAT = (
    "Integers are mathematical: nothing overflows. A run that divides by zero stops there, "
    "and proved means that no run reaches the assertion and fails it."
)


def _labels(marks: Iterable[str]) -> list[str]:
    return [mark.removeprefix(FAILED) for mark in marks if mark.startswith(FAILED)]


def assertions(term: Term) -> dict[str, Place | None]:
    return {part.args[0]: part.place for part in term.bottom_up() if part.constructor == "assert"}


def violated(result: State) -> list[str]:
    return _labels([result.mark])


def may_violate(result: Cases) -> list[str]:
    return _labels(mark for mark, _ in result.frames)
