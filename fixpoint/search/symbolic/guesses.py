"""Formulas that all the samples of a relation satisfy, shaped by the program's own comparisons."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations, islice
from math import gcd

from fixpoint.search.symbolic.equalities import equalities
from fixpoint.search.symbolic.sampling import Sampler
from fixpoint.search.symbolic.simulation import Point, compiled
from fixpoint.symbolic.clauses import Relation
from fixpoint.symbolic.formulas import (
    COMPARISONS,
    Comparison,
    Formula,
    bottom_up,
    compare,
    free_variables,
    implies,
    negation,
    substitute,
)
from fixpoint.symbolic.integers import (
    Integer,
    Polynomial,
    Variable,
    add,
    by_age,
    degree,
    from_terms,
    remainder,
)

# How many variables of one relation are related in pairs, and by polynomials; how many monomials
# are tried; and on how many conditions the samples are split.
MAX_PAIRED, MAX_RELATED, MAX_MONOMIALS, MAX_CASES = 10, 40, 170, 12
MAX_DEGREE = 6
_MAX_POINTS = 1_500


class Guesser:
    """The guesses for one relation."""

    def __init__(self, relation: Relation, sampler: Sampler, names: dict[Variable, str]) -> None:
        self.relation, self.sampler = relation, sampler
        count = len(relation.parameters) - len(relation.fixed)
        self.changing = {*relation.parameters[:count]}
        # What changes comes last, so that equalities give it in terms of what does not.
        self.order = [*range(count, len(relation.parameters)), *range(count)][-MAX_RELATED:]
        self.comparisons = [*dict.fromkeys(self._translated(names))]
        self._columns: dict[Polynomial, tuple[list[int], object]] = {}

    def _translated(self, names: dict[Variable, str]) -> Iterator[Comparison]:
        """The program's comparisons, with this relation's variables for those of the same name."""
        relation = self.relation
        formals = relation.parameters[len(relation.parameters) - len(relation.fixed) :]
        own: dict[Variable, Integer] = {p: p.value for p in relation.parameters}
        for formal, value in zip(formals, relation.fixed, strict=True):
            if isinstance(value, Polynomial) and value.variable:
                own[value.variable] = formal.value
        by_name = {p.name: p.value for p in reversed(relation.parameters)}
        for comparison in self.sampler.comparisons:
            free = free_variables(comparison)
            direct = {v: own.get(v) for v in free}
            named = {v: by_name.get(names.get(v, ""), own.get(v)) for v in free}
            for values in direct, named:
                if all(value is not None for value in values.values()):
                    found = substitute(comparison, values)  # type: ignore[arg-type]
                    if (
                        type(found) is Comparison
                        and is_printable(found)
                        and self._matters(found.left)
                    ):
                        yield found

    def _matters(self, term: Polynomial) -> bool:
        return len(term.terms) < 9

    def values(self, terms: Sequence[Polynomial], points: Sequence[Point]) -> list[tuple[int, ...]]:
        run, names = compiled(terms), self.relation.parameters
        return [*zip(*(run(dict(zip(names, point, strict=True))) for point in points), strict=True)]

    def equalities(self, points: Sequence[Point], highest: int) -> list[Formula]:
        names = [self.relation.parameters[at] for at in self.order]
        rows = [*dict.fromkeys(tuple(point[at] for at in self.order) for point in points)]
        found = []
        for polynomial in equalities(rows[:_MAX_POINTS], highest, MAX_MONOMIALS) if names else ():
            terms = (
                ((*sorted((names[i] for i in m), key=by_age),), f) for m, f in polynomial.items()
            )
            factors = [abs(f) for m, f in polynomial.items() if m]
            linear = max(map(len, polynomial)) < 2
            if linear or (len(polynomial) <= 14 and max(factors) < 2_000):
                found.append(compare(from_terms(terms), "=", 0))
        return found

    def linear(self, points: Sequence[Point], pairs: bool = True) -> list[Formula]:
        """Equalities, bounds and congruences."""
        if not points:
            return [False]
        points = _thinned(points)
        found = self.equalities(points, 1)
        singles = [parameter.value for parameter in self.relation.parameters]
        terms: dict[Polynomial, list[int]] = {term: [] for term in singles}
        for comparison in self.comparisons:
            terms.setdefault(comparison.left, []).append(comparison.bound)
        varying = [
            p for at, p in enumerate(self.relation.parameters) if len({x[at] for x in points}) > 1
        ]
        varying = [p for p in varying if not p.name.endswith("_is")]
        for a, b in combinations(varying[:MAX_PAIRED] if pairs else (), 2):
            for sign in (-1, 1) if self.changing & {a, b} else ():
                normal = compare(add(a.value, b.value, sign), "=", 0)
                assert type(normal) is Comparison
                terms.setdefault(normal.left, [])
        for term, values in zip(terms, self.values([*terms], points), strict=True):
            if degree(term) < 2:
                found += self._bounds(term, values, terms[term])
                found += self._congruences(term, values)
        return [*dict.fromkeys(found)]

    def products(self, points: Sequence[Point]) -> list[Formula]:
        """Polynomial equalities, and bounds on the products that the program compares."""
        if not points:
            return []
        found = self.equalities(points, MAX_DEGREE)
        curved = [c for c in self.comparisons if degree(c.left) > 1]
        for comparison, values in zip(
            curved, self.values([c.left for c in curved], points), strict=True
        ):
            for symbol, holds in COMPARISONS.items():
                if symbol != "!=" and all(holds(value, comparison.bound) for value in values):
                    found.append(Comparison(comparison.left, symbol, comparison.bound))
            found += self._bounds(comparison.left, values, [comparison.bound])[:2]
        return found

    def _bounds(self, term: Polynomial, values: Sequence[int], own: Sequence[int]) -> list[Formula]:
        low, high = min(values), max(values)
        marks = {0, 1, -1, *(bound + shift for bound in own for shift in (-2, -1, 0, 1, 2))}
        if term.variable:
            marks |= {
                bound + shift for bound in self.sampler.constants[:40] for shift in (-1, 0, 1)
            }
        found: list[Formula] = []
        for symbol, sign, edge in (">=", -1, low), ("<=", 1, high):
            beyond = sorted(
                (mark for mark in marks if sign * mark >= sign * edge), key=lambda m: sign * m
            )
            mine = [mark for mark in beyond if any(abs(mark - bound) < 3 for bound in own)]
            # A bound that many samples touch is likely to be one.
            touched = abs(edge) < 17 or values.count(edge) > 2 or self.sampler.is_fixed
            for bound in dict.fromkeys([*[edge] * touched, *beyond[:3], *mine[:10], *beyond[-1:]]):
                found.append(Comparison(term, symbol, bound))
        excluded = [bound for bound in own if low < bound < high and bound not in values]
        return [*found, *(Comparison(term, "!=", bound) for bound in excluded)]

    def _congruences(self, term: Polynomial, values: Sequence[int]) -> list[Formula]:
        step = gcd(*(value - values[0] for value in values))
        moduli = {step, *(m for m in (2, 4) if step % m == 0)} if step > 1 else ()
        return [compare(remainder(term, m), "=", values[0] % m) for m in sorted(moduli)]

    def conditions(self, points: Sequence[Point]) -> list[Formula]:
        """Those on which the relation's behaviour may turn."""
        found: list[Formula] = []
        for at, parameter in enumerate(self.relation.parameters):
            values = sorted({point[at] for point in points})
            if parameter in self.changing and 1 < len(values) <= min(8, len(points) // 4):
                found += (compare(parameter.value, "=", value) for value in values)
        for comparison in self.comparisons:
            if degree(comparison.left) < 2:
                found += comparison, negation(comparison)
        first = self.relation.parameters[len(self.changing) :]
        for parameter in self.relation.parameters[: len(self.changing)]:
            before = (p.value for p in first if p.name == parameter.name + "0")
            start = next(
                before, points[0][self.relation.parameters.index(parameter)] if points else 0
            )
            if self.relation.role == "invariant":
                moved = compare(parameter.value, "=", start)
                found += moved, negation(moved)
        return [*islice(dict.fromkeys(f for f in found if type(f) is Comparison), 3 * MAX_CASES)]

    def cases(
        self, points: Sequence[Point], conditions: Sequence[Formula], highest: int
    ) -> list[Formula]:
        """For each condition, what holds of the samples that meet it and not of them all."""
        if not points or not conditions:
            return []
        points = _thinned(points)
        general = {*self.linear(points), *self.equalities(points, highest)}
        found: list[Formula] = []
        seen = set()
        for condition, truths in zip(conditions, self.values(conditions, points), strict=True):  # type: ignore[arg-type]
            some = [point for point, truth in zip(points, truths, strict=True) if truth]
            if len(some) == len(points):
                continue
            facts = self.linear(
                some, pairs=len(self.relation.parameters) < 6 and truths not in seen
            )
            facts += self.equalities(some, highest) if some and highest > 1 else []
            seen.add(truths)
            new = (f for f in facts if f not in general and not _follows(f, condition))
            found += (implies(condition, fact) for fact in _strongest_few(new))
        return found


def _follows(fact: Formula, condition: Formula) -> bool:
    if type(fact) is not Comparison or type(condition) is not Comparison:
        return False
    return fact.left == condition.left and is_stronger(condition, fact)


def is_stronger(one: Comparison, other: Comparison) -> bool:
    """Of two comparisons of one polynomial."""
    holds = COMPARISONS[other.operator](one.bound, other.bound)
    return holds and (one.operator == "=" or one.operator == other.operator != "!=")


def _strongest_few(facts: Iterator[Formula]) -> Iterator[Formula]:
    counts: dict[object, int] = {}
    for fact in facts:
        key = (fact.left, fact.operator) if type(fact) is Comparison else fact
        counts[key] = counts.get(key, 0) + 1
        if counts[key] <= 3:
            yield fact


def _thinned(points: Sequence[Point]) -> Sequence[Point]:
    """At most a few hundred, with the last ones, which counterexamples added."""
    return (
        [*points[: -100 : len(points) // 500 + 1], *points[-100:]] if len(points) > 600 else points
    )


def is_printable(formula: Formula) -> bool:
    """Whether it means the same in the notation of formulas."""
    definitions = (
        n.definition for n in bottom_up([formula]) if type(n) is Variable and n.definition
    )
    return all(
        d.operation == "+" or (d.operation in "// %" and isinstance(d.right, int) and d.right)
        for d in definitions
    )
