"""What can be seen of a formula without a solver: how hard it is, and how well it reads."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from fixpoint.checker.induction import is_equation
from fixpoint.symbolic.formulas import (
    COMPARISONS,
    Comparison,
    Formula,
    Junction,
    bottom_up,
    free_variables,
)
from fixpoint.symbolic.integers import Polynomial, Variable, degree


def has_product(formulas: Iterable[Formula]) -> bool:
    return any(type(node) is Polynomial and degree(node) > 1 for node in bottom_up(formulas))


def is_linear(formula: Formula) -> bool:
    """Whether it has neither a product nor a quotient."""
    return not any(
        (type(node) is Polynomial and degree(node) > 1)
        or (type(node) is Variable and node.definition)
        for node in bottom_up([formula])
    )


def is_printable(formula: Formula) -> bool:
    """Whether it means the same in the notation of formulas."""
    variables = (node for node in bottom_up([formula]) if type(node) is Variable)
    return all(
        d.operation == "+" or (d.operation in "// %" and isinstance(d.right, int) and d.right)
        for variable in variables
        if (d := variable.definition)
    )


def cost(formula: Formula) -> tuple[int, ...]:
    """Equalities read best, then bounds, then congruences, and cases worst."""
    if not reads_well(formula):
        return 4, len([*bottom_up([formula])])
    if type(formula) is not Comparison:
        return (
            (0,)
            if isinstance(formula, bool)
            else (3, not is_equation(formula), len([*bottom_up([formula])]))
        )
    defined = any(variable.definition for variable in formula.left.variables())
    kind = 2 if defined else 0 if formula.operator == "=" else 1
    return kind, degree(formula.left), len(formula.left.terms), abs(formula.bound)


def is_tag(variable: Variable) -> bool:
    """Whether it says which of several forms a value has."""
    return variable.name.rstrip("'0").endswith("_is")


def reads_well(formula: Formula) -> bool:
    """Whether it has no tag, and no product that only joins cases, as in (x - 1) * (x - n) = 0."""
    if any(map(is_tag, free_variables(formula))):
        return False
    formula = formula.parts[-1] if type(formula) is Junction else formula
    if type(formula) is not Comparison or formula.operator != "=":
        return True
    curved = {variable for monomial in formula.left.terms if monomial[1:] for variable in monomial}
    return any(variable not in curved for variable in formula.left.variables())


def is_simple(formula: Formula) -> bool:
    """An equality, or a bound on one variable."""
    return cost(formula)[0] == 0 or cost(formula)[:3] == (1, 1, 1)


def implies_plainly(one: Formula, other: Formula) -> bool:
    if type(other) is Junction and not other.conjunctive:
        parts = one.parts if type(one) is Junction and not one.conjunctive else [one]
        return all(any(implies_plainly(part, rival) for rival in other.parts) for part in parts)
    if type(one) is Comparison and type(other) is Comparison:
        if one.left != other.left or one == other:
            return one == other
        holds = COMPARISONS[other.operator](one.bound, other.bound)
        return holds and (one.operator == "=" or one.operator == other.operator != "!=")
    return one is False or one is other


def without_weaker(formulas: Sequence[Formula]) -> list[Formula]:
    """Those that no other plainly implies. Only formulas that end alike are compared."""
    if False in formulas:
        return [False]
    groups: dict[object, list[Formula]] = {}
    for formula in formulas:
        last = formula.parts[-1] if type(formula) is Junction else formula
        kept = groups.setdefault(last.left if type(last) is Comparison else last, [])
        if not any(implies_plainly(other, formula) for other in kept):
            kept[:] = [*(other for other in kept if not implies_plainly(formula, other)), formula]
    return [formula for kept in groups.values() for formula in kept]
