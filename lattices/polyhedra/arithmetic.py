"""Abstract `*`, `/` and `%`: exact where an operand has few values, and bounded elsewhere.

Each operation takes valuations and two operands, and constrains the free name `result`.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product
from typing import Any

from lattices import bounds
from lattices.bounds import Bounds
from lattices.polyhedra.linear import Linear, between, floor, number, variable, zero
from lattices.polyhedra.numeric import Numeric

# An operand with at most so many values is tried with each, which makes as many pieces.
_FEW = 4


def _few(limits: Bounds) -> range | None:
    low, high = limits
    return None if low is None or high is None or high - low >= _FEW else range(low, high + 1)


def _signs(
    numbers: Numeric[Any], values: Any, form: Linear, least: int
) -> Iterator[tuple[int, Any]]:
    """Where the form is at least `least`, and where it is negative."""
    for sign, row in ((1, form.shifted(-least)), (-1, form.opposite())):
        if not numbers.is_bottom(part := numbers.assume(values, [row])):
            yield sign, part


def linear_product(numbers: Numeric[Any], values: Any, a: Linear, b: Linear) -> Linear | None:
    """`a * b` as a form, if one of them has a single value."""
    for factor, other in ((b, a), (a, b))[:: 1 if a.terms else -1]:
        low, high = numbers.bounds(values, factor)
        if low is not None and low == high:
            return other.times(low)
    return None


def multiplied(numbers: Numeric[Any], values: Any, a: Linear, b: Linear, result: str) -> Any:
    of_a, of_b, r = numbers.bounds(values, a), numbers.bounds(values, b), variable(result)
    for factor, other, few in ((a, b, _few(of_a)), (b, a, _few(of_b))):
        if few is not None:
            cases = ((n, numbers.assume(values, zero(factor.shifted(-n)))) for n in few)
            return numbers.either(numbers.assign(part, result, other.times(n)) for n, part in cases)
    rows = between(r, *bounds.multiply(of_a, of_b))
    # McCormick's envelope: the product of two distances from bounds has a known sign.
    for (i, m), (j, n) in product(enumerate(of_a), enumerate(of_b)):
        if m is not None and n is not None:
            rows.append(r.plus(a, -n).plus(b, -m).shifted(m * n).times(1 if i == j else -1))
    if numbers.bounds(values, a.minus(b)) == (0, 0):
        rows += [r, r.minus(a), r.plus(a)]
    return numbers.assume(values, rows)


def divided(
    numbers: Numeric[Any], values: Any, a: Linear, b: Linear, result: str, rest: bool
) -> Any:
    """The quotient rounded towards zero, or with `rest` its remainder, where `b` is not 0."""
    few, r, cases = _few(numbers.bounds(values, b)), variable(result), []
    for sign, part in _signs(numbers, values, a, 0):
        size = a.times(sign)
        for n in filter(None, few or ()):
            fixed, whole = numbers.assume(part, zero(b.shifted(-n))), floor(size, abs(n))
            if rest:
                exact = numbers.assign(fixed, result, size.plus(whole, -abs(n)).times(sign))
                # Polyhedra know these already; intervals do not.
                rows = [*between(r.times(sign), 0, abs(n) - 1), size.plus(r, -sign)]
                cases.append(numbers.assume(exact, rows))
            else:
                cases.append(numbers.assign(fixed, result, whole.times(sign if n > 0 else -sign)))
        for other, both in _signs(numbers, part, b, 1) if few is None else ():
            by, got = b.times(other), r.times(sign if rest else sign * other)
            fits, spare = size.minus(by), size.minus(by).minus(got)
            smaller = [fits.opposite(), *zero(got.minus(size if rest else number(0)))]
            if rest:
                larger = [fits, got, by.minus(got).shifted(-1), spare]
            else:
                least = max(numbers.bounds(both, by)[0] or 1, 1)
                larger = [fits, got.shifted(-1), spare.shifted(1), size.plus(got, -least)]
            cases += [numbers.assume(both, smaller), numbers.assume(both, larger)]
    return numbers.either(cases)
