"""Formulas over symbolic integers. They share their parts, and nothing here uses the stack."""

from __future__ import annotations

import operator
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from math import gcd
from typing import Any, TypeAlias

from fixpoint.symbolic.integers import (
    SYMBOLIC,
    Integer,
    Monomial,
    Polynomial,
    Variable,
    add,
    multiply,
    subtract,
)

COMPARISONS: Mapping[str, Callable[[int, int], bool]] = {
    "<=": operator.le,
    ">=": operator.ge,
    "=": operator.eq,
    "!=": operator.ne,
}


@dataclass(frozen=True, slots=True)
class Comparison:
    """`left` has no constant term and no common factor, and its leading factor is positive."""

    left: Polynomial
    operator: str
    bound: int


@dataclass(frozen=True, slots=True, eq=False)
class Junction:
    """A conjunction, or else a disjunction."""

    conjunctive: bool
    parts: tuple[Formula, ...]


@dataclass(frozen=True, slots=True, eq=False)
class Holds:
    """A relation of the Horn clauses, applied. It is never negated."""

    relation: Any
    args: tuple[Integer, ...]


Formula: TypeAlias = bool | Comparison | Junction | Holds


def rank(monomial: Monomial) -> tuple[int, list[int]]:
    """The order of monomials: by degree, then the newest variables first."""
    return len(monomial), [variable.serial for variable in reversed(monomial)]


def compare(left: Integer, symbol: str, right: Integer) -> Formula:
    """`symbol` is one of COMPARISONS, `<` or `>`."""
    if symbol in ("<", ">"):
        right, symbol = add(right, -1 if symbol == "<" else 1), symbol + "="
    difference = subtract(left, right)
    if isinstance(difference, int):
        return COMPARISONS[symbol](difference, 0)
    terms = dict(difference.terms)
    bound, scale = -terms.pop((), 0), gcd(*terms.values())
    if terms[max(terms, key=rank)] < 0:
        scale, symbol = -scale, {"<=": ">=", ">=": "<="}.get(symbol, symbol)
    if bound % scale and symbol in ("=", "!="):
        return symbol == "!="
    bound = -(-bound // scale) if symbol == ">=" else bound // scale
    return Comparison(Polynomial({m: f // scale for m, f in terms.items()}), symbol, bound)


def junction(conjunctive: bool, parts: Iterable[Formula]) -> Formula:
    kept: dict[Formula, None] = {}
    for part in parts:
        if part is (not conjunctive):
            return part
        if part is not conjunctive:
            kept[part] = None
    return Junction(conjunctive, tuple(kept)) if len(kept) > 1 else next(iter(kept), conjunctive)


def all_of(parts: Iterable[Formula]) -> Formula:
    return junction(True, parts)


def any_of(parts: Iterable[Formula]) -> Formula:
    return junction(False, parts)


def implies(premise: Formula, conclusion: Formula) -> Formula:
    return any_of([negation(premise), conclusion])


def conjuncts(formula: Formula) -> Iterator[Formula]:
    stack = [formula]
    while stack:
        top = stack.pop()
        if isinstance(top, Junction) and top.conjunctive:
            stack += reversed(top.parts)
        elif top is not True:
            yield top


def negation(formula: Formula) -> Formula:
    if isinstance(formula, bool):
        return not formula
    if isinstance(formula, Comparison):
        opposite = {"<=": (">=", 1), ">=": ("<=", -1), "=": ("!=", 0), "!=": ("=", 0)}
        symbol, shift = opposite[formula.operator]
        return Comparison(formula.left, symbol, formula.bound + shift)
    if isinstance(formula, Holds):
        raise ValueError("a relation cannot be negated")
    done: dict[Any, Formula] = {}
    for node in bottom_up([formula], lambda n: n.parts if isinstance(n, Junction) else ()):
        if isinstance(node, Junction):
            done[node] = junction(not node.conjunctive, (done[part] for part in node.parts))
        else:
            done[node] = negation(node)
    return done[formula]


def children(node: Any) -> Iterable[Any]:
    """What a formula, a polynomial or a defined variable is made of."""
    kind = type(node)
    if kind is Polynomial:
        return node.variables()  # type: ignore[no-any-return]
    if kind is Variable:
        return node.definition[1:] if node.definition else ()
    return (node.left,) if kind is Comparison else node.parts if kind is Junction else node.args


def bottom_up(
    roots: Iterable[Any],
    below: Callable[[Any], Iterable[Any]] = children,
    seen: set[Hashable] | None = None,
) -> Iterator[Any]:
    """Each node that is no constant once, after its parts. `seen` nodes are passed over."""
    seen = set() if seen is None else seen
    stack: list[tuple[Any, Iterator[Any]]] = [(None, iter(roots))]
    while stack:
        for part in stack[-1][1]:
            if not isinstance(part, int) and part not in seen:
                seen.add(part)
                stack.append((part, iter(below(part))))
                break
        else:
            node = stack.pop()[0]
            if stack:
                yield node


def free_variables(*roots: Any) -> list[Variable]:
    """Those without a definition, on which the others depend."""
    return [n for n in bottom_up(roots) if type(n) is Variable and n.definition is None]


def substitute(root: Any, values: Mapping[Variable, Integer]) -> Any:
    """A formula or an integer with values for some variables. With all, it is a constant."""
    done: dict[Any, Any] = {}

    def new(part: Any) -> Any:
        return part if isinstance(part, int) else done[part]

    for node in bottom_up([root], lambda n: () if n in values else children(n)):
        match node:
            case Variable() if node in values:
                done[node] = values[node]
            case Variable(definition=(operation, left, right)):
                done[node] = SYMBOLIC[operation](new(left), new(right))
            case Variable():
                done[node] = node.value
            case Polynomial():
                total: Integer = 0
                for monomial, factor in node.terms.items():
                    product: Integer = done[monomial[0]] if monomial else 1
                    for variable in monomial[1:]:
                        product = multiply(product, done[variable])
                    total = add(total, product, factor)
                done[node] = total
            case Comparison():
                done[node] = compare(done[node.left], node.operator, node.bound)
            case Junction():
                done[node] = junction(node.conjunctive, map(new, node.parts))
            case Holds():
                done[node] = Holds(node.relation, tuple(map(new, node.args)))
    return new(root)
