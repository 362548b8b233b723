"""C's assertions, as `fixpoint.proofs.attempts` asks for them."""

from __future__ import annotations

from collections.abc import Iterable, Set
from typing import TYPE_CHECKING

from rules.terms import Term
from rules.text.places import Place

from .states import FAILED, State
from .syntax import OVERFLOW

if TYPE_CHECKING:
    from lattices.polyhedra.cases import Cases

CHECKS = {
    OVERFLOW: (
        "nothing can overflow",
        "may overflow",
        "runs that overflow, or have inputs beyond their types,",
    )
}


def caveat(variants: Set[str]) -> str:
    model = "LP64" if "LP64" in variants else "ILP32"
    arithmetic = "ends a run where it overflows" if OVERFLOW in variants else "is mathematical"
    return (
        f"The data model is {model}, and signed arithmetic {arithmetic}. A run that divides by "
        "zero stops there, and proved means that no run reaches the assertion and fails it."
    )


def check_of(label: str) -> str | None:
    return OVERFLOW if OVERFLOW in label else None


def _labels(marks: Iterable[str]) -> list[str]:
    return [mark.removeprefix(FAILED) for mark in marks if mark.startswith(FAILED)]


def assertions(term: Term) -> dict[str, Place | None]:
    """A check that the reader added is placed where its condition is: at the operation."""
    found = (part for part in term.bottom_up() if part.constructor == "assert")
    return {a.args[0]: (a.args[1] if check_of(a.args[0]) else a).place for a in found}


def is_nonlinear(term: Term) -> bool:
    """Whether it multiplies or divides by more than a constant, which polyhedra do badly."""
    return any(
        part.constructor in ("mul", "div", "rem")
        and all(
            operand.constructor != "const" for operand in part.args[part.constructor != "mul" :]
        )
        for part in term.bottom_up()
    )


def violated(result: State) -> list[str]:
    return _labels([result.mark])


def may_violate(result: Cases) -> list[str]:
    return _labels(mark for mark, _ in result.frames)
