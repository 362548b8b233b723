"""Constraints as text."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from rules.interpretations.constraints import Constraint, Equals, HasSort, Variable


def _listed(variables: Sequence[Variable]) -> str:
    return str(variables[0]) if len(variables) == 1 else f"({', '.join(map(str, variables))})"


def show_constraint(constraint: Constraint, show_term: Callable[[Any], str]) -> str:
    if isinstance(constraint, HasSort):
        return f"{constraint.variable} : {constraint.variable.sort}"
    if isinstance(constraint, Equals):
        return f"{constraint.variable} = {show_term(constraint.term)}"
    name, inputs, outputs, flag, sets, _ = constraint
    left = f"{name}#({', '.join(map(str, inputs))})" if name else _listed(inputs)
    parts = [f"{left} ⊑ {_listed(outputs)}"] if outputs or (name and not sets) else []
    if sets:
        parts.append(f"{left} ≠ ⊥ ⟹ {sets}" if name or inputs else str(sets))
    text = parts[0] if len(parts) == 1 else f"{parts[0]} ∧ ({parts[1]})"
    return f"{flag} ⟹ {text}" if flag else text
