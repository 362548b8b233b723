"""One analysis, from its options to its certified facts."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from fixpoint.checker.triples import Triple
from fixpoint.loading.language import Program
from fixpoint.proofs.certification import (
    Certified,
    notation_for,
    plain,
    start_state,
    with_splitting,
)
from fixpoint.proofs.files import ProofLike, read_proof
from fixpoint.proofs.notation import Notation
from fixpoint.proofs.proving import prepare
from fixpoint.search.inference import DEFAULT_PARTS
from fixpoint.search.widening import Update
from fixpoint.support.limits import Budget, LimitReached
from rules.text.errors import InputError

# The share of the time left that a domain gets, if there is a cheaper one to turn to.
_SHARE = 1 / 3
# What a long program takes in any domain is no reason to start again.
_SECONDS_PER_NODE = 0.0005


@dataclass(frozen=True)
class Method:
    """With `split`, the analysis always follows paths; without, only if `path_sensitive`."""

    split: bool = True
    max_parts: int = DEFAULT_PARTS
    path_sensitive: bool = False
    hints: ProofLike | None = None

    def __post_init__(self) -> None:
        if self.max_parts < 1:
            raise InputError(f"--max-parts must be 1 or more, not {self.max_parts}")
        if self.hints is not None and not self.split:
            raise InputError("--hints needs splitting: the plain analysis has one triple a point")


def certified_hints(
    hints: ProofLike | None, notation: Notation, budget: Budget
) -> tuple[list[Triple], list[Triple]]:
    """The triples that the checker keeps of a proof file, and those of its own that it drops."""
    if hints is None:
        return [], []
    file = read_proof(hints, budget, notation.language, notation.system.abstraction.name)
    verdict = prepare(file, budget, exact=False, split=True)[0].check()
    return [*verdict.kept], [triple for triple in file.candidates if triple in verdict.dropped]


def infer(
    program: Program,
    notation: Notation,
    start: Any,
    method: Method,
    budget: Budget,
    steps: list[Update] | None = None,
) -> tuple[Certified, list[Triple]]:
    """The certified facts, and the hints that were of no use. The solver's `steps` are appended."""
    if not method.split:
        return plain(program, notation, start, budget, method.path_sensitive, steps), []
    known, dropped = certified_hints(method.hints, notation, budget)
    return with_splitting(program, notation, start, budget, method.max_parts, known, steps), dropped


def infer_in_time(
    program: Program, notation: Notation, state: Any, method: Method, budget: Budget
) -> tuple[Certified, list[Triple]]:
    """`infer`, in the first of a domain and its fallbacks that ends within its share of time."""
    limits, tried = budget.limits, set()
    while True:
        start = start_state(program, notation, state)
        tried.add(notation.system.abstraction.name)
        cheaper = _fallback(program, notation, state) if method.hints is None else None
        if cheaper is None or cheaper.system.abstraction.name in tried:
            return infer(program, notation, start, method, budget)
        deadline = budget.seconds + _SHARE * max(0, limits.timeout - budget.seconds)
        deadline += _SECONDS_PER_NODE * notation.system.terms.size(program.term)
        if deadline >= limits.timeout:
            return infer(program, notation, start, method, budget)
        budget.limits = replace(limits, timeout=deadline)
        try:
            return infer(program, notation, start, method, budget)
        except LimitReached as limit:
            if limit.flag != "--timeout":
                raise
        finally:
            budget.limits = limits
        notation = cheaper


def _fallback(program: Program, notation: Notation, state: Any) -> Notation | None:
    """None also where the cheaper domain cannot say the start state."""
    if (name := notation.system.abstraction.fallback) is None:
        return None
    cheaper = notation_for(program, name)
    try:
        start_state(program, cheaper, state)
    except InputError:
        return None
    return cheaper
