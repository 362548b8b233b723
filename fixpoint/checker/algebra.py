"""Rewrites polynomials by equations, which Z3 does poorly by itself.

Every step subtracts a multiple of an equation. So a polynomial equals what it is rewritten to
wherever the equations that were used hold, whichever steps are chosen.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction
from math import lcm
from typing import NamedTuple

from fixpoint.symbolic.formulas import Comparison, rank
from fixpoint.symbolic.integers import Integer, Monomial, Polynomial, by_age, from_terms

# The terms that one rewriting may touch, and the pairs of equations that it may combine.
MAX_WORK, MAX_PAIRS = 20_000, 12

Terms = dict[Monomial, Fraction]


class Row(NamedTuple):
    """A polynomial, and the equations from which it was obtained."""

    terms: Terms
    used: frozenset[Comparison]


def _without(monomial: Monomial, divisor: Monomial) -> Monomial | None:
    rest = [*monomial]
    for variable in divisor:
        if variable not in rest:
            return None
        rest.remove(variable)
    return (*rest,)


def _order(monomial: Monomial) -> tuple[object, ...]:
    """By degree, in which a quotient does not count: one seldom wants to solve for it."""
    return sum(not variable.definition for variable in monomial), *rank(monomial)


class Rewriter:
    def __init__(self, equations: Sequence[Comparison]) -> None:
        self.work = 0
        # Each replaces a monomial. Those for a variable come first, and are always applied first.
        self._rules: list[tuple[Monomial, Row]] = []
        rows = [
            Row(_terms([*e.left.terms.items(), ((), -e.bound)]), frozenset([e])) for e in equations
        ]
        # The newest variables are given by older ones, so the newest equations go first.
        rows.sort(key=lambda row: -max(v.serial for monomial in row.terms for v in monomial))
        others = [row for row in rows if not self._solves(self._reduced(row))]
        solved, pairs = len(self._rules), 0
        for row in others:
            if (row := self._reduced(row)).terms:
                lead = max(row.terms, key=_order)
                for other_lead, other in self._rules[solved:]:
                    if {*lead} & {*other_lead} and (pairs := pairs + 1) <= MAX_PAIRS:
                        others.append(self._overlap(lead, row, other_lead, other))
                self._rules.append((lead, row))

    def _solves(self, row: Row) -> bool:
        """Make it a rule for a variable, if it gives one in terms of others."""
        curved = {variable for monomial in row.terms if monomial[1:] for variable in monomial}
        lone = [m for m in row.terms if len(m) == 1 and m[0] not in curved]
        # Solving for any other would bring in fractions, which hide what divides what.
        lone = [
            m for m in lone if all((f / row.terms[m]).denominator == 1 for f in row.terms.values())
        ]
        if lone:
            self._rules.append((max(lone, key=rank), row))
        return bool(lone)

    def _overlap(self, lead: Monomial, row: Row, other_lead: Monomial, other: Row) -> Row:
        """A multiple of one equation whose leading monomial the other rewrites."""
        missing = [*other_lead]
        for variable in lead:
            if variable in missing:
                missing.remove(variable)
        terms = _terms((_times(m, (*missing,)), f) for m, f in row.terms.items())
        self._subtract(terms, _times(lead, (*missing,)), other_lead, other)
        return Row(terms, row.used | other.used)

    def _subtract(self, terms: Terms, monomial: Monomial, lead: Monomial, rule: Row) -> None:
        factor, rest = terms[monomial] / rule.terms[lead], _without(monomial, lead) or ()
        self.work += len(rule.terms)
        for own, coefficient in rule.terms.items():
            product = _times(own, rest)
            terms[product] = terms.get(product, 0) - factor * coefficient
            if not terms[product]:
                del terms[product]

    def _reduced(self, row: Row) -> Row:
        terms, used, changed = dict(row.terms), row.used, True
        while changed and self.work < MAX_WORK:
            changed = False
            for lead, rule in self._rules:
                self.work += len(terms) // 8
                while self.work < MAX_WORK and (
                    fitting := [m for m in terms if _without(m, lead) is not None]
                ):
                    for monomial in sorted(fitting, key=_order, reverse=True):
                        if monomial in terms:
                            self._subtract(terms, monomial, lead, rule)
                    used, changed = used | rule.used, True
        return Row(terms, used)

    def rewritten(self, polynomial: Polynomial) -> tuple[int, Integer, frozenset[Comparison]]:
        """`d`, `q` and some equations, under which `d * polynomial = q`."""
        terms, used = self._reduced(Row(_terms(polynomial.terms.items()), frozenset()))
        scale = lcm(*(factor.denominator for factor in terms.values()))
        return scale, from_terms((m, int(f * scale)) for m, f in terms.items()), used


def _terms(terms: Iterable[tuple[Monomial, int | Fraction]]) -> Terms:
    return {monomial: Fraction(factor) for monomial, factor in terms if factor}


def _times(left: Monomial, right: Monomial) -> Monomial:
    return (*sorted(left + right, key=by_age),) if right else left
