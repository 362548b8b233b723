"""Formulas that all the samples of a relation satisfy, shaped by the program's own comparisons."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations, islice
from math import gcd
from typing import Any

from fixpoint.search.symbolic.equalities import equalities
from fixpoint.search.symbolic.kinds import (
    has_product,
    implies_plainly,
    is_linear,
    is_printable,
    is_tag,
)
from fixpoint.search.symbolic.sampling import Sampler
from fixpoint.search.symbolic.simulation import Point, compiled
from fixpoint.symbolic.clauses import Relation
from fixpoint.symbolic.formulas import (
    Comparison,
    Formula,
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
# are tried, and up to which degree; and on how many conditions the samples are split.
MAX_PAIRED, MAX_RELATED, MAX_MONOMIALS, MAX_DEGREE, MAX_CASES = 8, 40, 170, 6, 24
MAX_SUMMED = 6  # How many are related in threes.
_MAX_POINTS, _MAX_CURVED = 1_500, 7


class Guesser:
    """The guesses for one relation."""

    def __init__(self, relation: Relation, sampler: Sampler, names: dict[Variable, str]) -> None:
        self.relation, self.sampler = relation, sampler
        self.parameters = relation.parameters
        count = len(self.parameters) - len(relation.fixed)
        self.changing = {*self.parameters[:count]}
        # What changes comes last, so that equalities give it in terms of what does not.
        self.order = [*range(count, len(self.parameters)), *range(count)][-MAX_RELATED:]
        self.comparisons = [*dict.fromkeys(self._translated(names))]
        self.unmet: set[Formula] = set()  # Guesses that only say that no sample met a condition.
        self._compiled: dict[tuple[Any, ...], Any] = {}

    def _translated(self, names: dict[Variable, str]) -> Iterator[Comparison]:
        """The program's comparisons, with this relation's variables for those of the same name."""
        own: dict[Variable, Integer] = {p: p.value for p in self.parameters}
        formals = self.parameters[len(self.changing) :]
        for formal, value in zip(formals, self.relation.fixed, strict=True):
            if isinstance(value, Polynomial) and value.variable:
                own[value.variable] = formal.value
        by_name = {p.name: p.value for p in reversed(self.parameters)}
        for comparison in self.sampler.comparisons:
            direct = {v: own.get(v) for v in free_variables(comparison)}
            named = {v: by_name.get(names.get(v, ""), value) for v, value in direct.items()}
            for values in direct, named:
                if None not in values.values():
                    found = substitute(comparison, values)  # type: ignore[arg-type]
                    if type(found) is Comparison and is_printable(found):
                        yield from [found] * (len(found.left.terms) < 9)

    def values(self, terms: Sequence[Any], points: Sequence[Point]) -> list[tuple[int, ...]]:
        """For each polynomial or formula, its value at each point."""
        if (key := (*terms,)) not in self._compiled:
            self._compiled[key] = compiled(terms)
        run, names = self._compiled[key], self.parameters
        return [*zip(*(run(dict(zip(names, point, strict=True))) for point in points), strict=True)]

    def equalities(self, points: Sequence[Point], highest: int) -> list[Formula]:
        names = [self.parameters[at] for at in self.order]
        rows = [*dict.fromkeys(tuple(point[at] for at in self.order) for point in points)]
        found = []
        for polynomial in equalities(rows[:_MAX_POINTS], highest, MAX_MONOMIALS) if names else ():
            variables = [[names[at] for at in monomial] for monomial in polynomial]
            monomials = [(*sorted(monomial, key=by_age),) for monomial in variables]
            curved = [v for monomial in monomials if len(monomial) > 1 for v in monomial]
            large = len(polynomial) > 14 or any(abs(f) > 2_000 for m, f in polynomial.items() if m)
            # A polynomial in one variable only lists the few values that were seen.
            lists = len({v for monomial in monomials for v in monomial}) == 1
            if not curved or not (large or lists or any(map(is_tag, curved))):
                found.append(
                    compare(from_terms(zip(monomials, polynomial.values(), strict=True)), "=", 0)
                )
        return self._plausible(found)

    def _plausible(self, equations: list[Formula]) -> list[Formula]:
        """Many equations of a degree that the program does not have come from too few samples."""
        usual = max([3, *(degree(comparison.left) for comparison in self.sampler.comparisons)])
        kept, curved = [], 0
        for equation in equations:
            power = degree(equation.left) if type(equation) is Comparison else 0
            if power < 2 or curved < (_MAX_CURVED if power <= usual else 2):
                kept.append(equation)
                curved += power > 1
        return kept

    def _terms(self, points: Sequence[Point], pairs: bool) -> dict[Polynomial, list[int]]:
        """Those that are worth bounds, each with the numbers that the program compares it to."""
        columns: dict[tuple[int, ...], Variable] = {}
        for at in self.order:  # Of variables that are always equal, one will do.
            columns.setdefault(tuple(point[at] for point in points), self.parameters[at])
        varying = [p for column, p in columns.items() if len({*column}) > 1 and not is_tag(p)]
        fixed = [p for p in self.parameters if len(points) < 9 and not is_tag(p)]
        terms: dict[Polynomial, list[int]] = {p.value: [] for p in (*varying, *fixed)}
        for comparison in self.comparisons:
            if not any(map(is_tag, comparison.left.variables())):
                terms.setdefault(comparison.left, []).append(comparison.bound)
        for a, b in combinations(varying[-MAX_PAIRED:] if pairs else (), 2):
            for sign in (-1, 1) if self.changing & {a, b} else ():
                normal = compare(add(a.value, b.value, sign), "=", 0)
                assert type(normal) is Comparison
                terms.setdefault(normal.left, [])
        return terms

    def linear(self, points: Sequence[Point], pairs: bool = True) -> list[Formula]:
        """Equalities and bounds."""
        if not points:
            return [False]
        points = _thinned(points)
        found = self.equalities(points, 1)
        terms = {t: own for t, own in self._terms(points, pairs).items() if is_linear(t)}  # type: ignore[arg-type]
        box = {
            p: (min(c), max(c))
            for p, c in zip(self.parameters, zip(*points, strict=True), strict=True)
        }
        for term, values in zip(terms, self.values([*terms], points), strict=True):
            bounds = self._bounds(term, values, terms[term])
            if not (term.variable or terms[term]):  # Leave out what bounds on the two would say.
                sides = [sorted(f * n for n in box[m[0]]) for m, f in term.terms.items()]
                low, high = map(sum, zip(*sides, strict=True))
                plain = {">=": min(values) == low, "<=": max(values) == high}
                bounds = [bound for bound in bounds if not plain.get(bound.operator)]
            found += bounds
        for at, parameter in enumerate(self.parameters):
            if is_tag(parameter):
                seen = {point[at] for point in points}
                found += (
                    compare(parameter.value, "!=", code)
                    for code in (-1, 0, 1, 2)
                    if code not in seen
                )
        return [*dict.fromkeys(found)]

    def signs(self, points: Sequence[Point]) -> list[Formula]:
        """The cheapest guesses: that a variable which changes is never negative."""
        return [
            compare(parameter.value, ">=", 0)
            for at, parameter in enumerate(self.parameters)
            if parameter in self.changing and not is_tag(parameter)
            if all(point[at] >= 0 for point in points)
        ]

    def sums(self, points: Sequence[Point]) -> list[Formula]:
        """Bounds near zero on sums of three variables, where several samples touch them."""
        points = _thinned(points)
        singles = [term for term in self._terms(points, False) if term.variable][-MAX_SUMMED:]
        normal = (
            compare(add(add(a, b, first), c, second), "=", 0)
            for a, b, c in combinations(singles, 3)
            for first, second in ((1, -1), (-1, 1), (-1, -1))
        )
        terms = [found.left for found in normal if type(found) is Comparison]
        return [
            Comparison(term, symbol, edge)
            for term, values in zip(terms, self.values(terms, points), strict=False)
            for symbol, edge in ((">=", min(values)), ("<=", max(values)))
            if abs(edge) <= 2 and values.count(edge) > 2
        ]

    def congruences(self, points: Sequence[Point]) -> list[Formula]:
        """And bounds on the quotients and remainders that the program compares."""
        points, found = _thinned(points), list[Formula]()
        terms = {t: own for t, own in self._terms(points, True).items() if degree(t) < 2}
        steps: dict[Variable | None, int] = {}
        for term, values in zip(terms, self.values([*terms], points), strict=bool(points)):
            if not is_linear(term):  # type: ignore[arg-type]
                bounds = (
                    Comparison(term, s, b) for b in terms[term] for s in ("=", "!=", "<=", ">=")
                )
                found += self._holding([*bounds], points)
                continue
            steps[term.variable] = step = gcd(*(value - values[0] for value in values))
            if step > 1 and (
                term.variable or any(steps.get(v, 1) % step for v in term.variables())
            ):
                moduli = {step, *(m for m in (2, 4) if step % m == 0)}
                found += (compare(remainder(term, m), "=", values[0] % m) for m in sorted(moduli))
        return [*self.wrapped(points, 1), *found][:40]

    def wrapped(self, points: Sequence[Point], highest: int) -> list[Formula]:
        """An equality that wrap-around spoils may still hold modulo the size of a word."""
        found: list[Formula] = []
        for size in self.sampler.moduli:
            signed = [tuple(n - size * (n >= size // 2) for n in point) for point in points]
            small = [point for point in signed if max(map(abs, point), default=0) < size >> 8]
            equations = self.equalities(small, highest) if small else []
            related = (f for f in equations if type(f) is Comparison and not f.left.variable)
            modular = [_modulo(equation, size) for equation in related]
            found += self._holding([f for f in modular if highest == 1 or has_product([f])], points)
        return found

    def _holding(self, formulas: Sequence[Formula], points: Sequence[Point]) -> list[Formula]:
        columns = self.values(formulas, points)
        return [formula for formula, truths in zip(formulas, columns, strict=False) if all(truths)]

    def products(self, points: Sequence[Point], highest: int = MAX_DEGREE) -> list[Formula]:
        """Polynomial equalities, and bounds on the products that the program compares."""
        if not points:
            return []
        found = [f for f in self.equalities(points, highest) if not is_linear(f)]
        found += self.wrapped(points, highest)
        curved = [c for c in self.comparisons if degree(c.left) > 1]
        near = (
            Comparison(c.left, symbol, c.bound + shift)
            for c in curved
            for symbol, shift in (("=", 0), ("<=", 0), (">=", 0), ("<=", -1), (">=", 1))
        )
        found += without_implied(self._holding([*near], _thinned(points)))
        return [*dict.fromkeys(found)]

    def _bounds(
        self, term: Polynomial, values: Sequence[int], own: Sequence[int]
    ) -> list[Comparison]:
        low, high = min(values), max(values)
        marks = {0, 1, -1, *(bound + shift for bound in own for shift in (-2, -1, 0, 1, 2))}
        if term.variable:
            marks |= {size - 1 for size in self.sampler.moduli}
            marks |= {
                bound + shift for bound in self.sampler.constants[:40] for shift in (-1, 0, 1)
            }
        found = []
        for symbol, sign, edge in (">=", -1, low), ("<=", 1, high):
            beyond = sorted((m for m in marks if sign * m >= sign * edge), reverse=sign < 0)
            mine = [mark for mark in beyond if any(abs(mark - bound) < 3 for bound in own)]
            # A bound that many samples touch is likely to be one.
            touched = abs(edge) < 17 or values.count(edge) > 2 or self.sampler.is_fixed
            for bound in dict.fromkeys([*[edge] * touched, *beyond[:3], *mine[:10], *beyond[-3:]]):
                found.append(Comparison(term, symbol, bound))
        excluded = [bound for bound in own if low < bound < high and bound not in values]
        return [*found, *(Comparison(term, "!=", bound) for bound in excluded)]

    def conditions(self, points: Sequence[Point]) -> list[Formula]:
        """Those on which the relation's behaviour may turn."""
        found: list[Formula] = []
        for comparison in self.comparisons:
            if degree(comparison.left) < 2:
                found += comparison, negation(comparison)
        few: list[Formula] = []
        for at, parameter in enumerate(self.parameters):
            values = sorted({point[at] for point in points})
            if parameter in self.changing and 1 < len(values) <= min(MAX_CASES, len(points) // 8):
                few += (compare(parameter.value, "=", value) for value in values[: 2 * MAX_CASES])
        starts = {p.name: p.value for p in self.parameters[len(self.changing) :]}
        for at, parameter in enumerate(self.parameters[: len(self.changing)]):
            if self.relation.role == "invariant" and points:
                moved = compare(
                    parameter.value, "=", starts.get(parameter.name + "0", points[0][at])
                )
                found += moved, negation(moved)
        ordered = (*few, *found) if len(few) < MAX_CASES // 2 else (*found, *few)
        return [*islice((f for f in dict.fromkeys(ordered) if type(f) is Comparison), MAX_CASES)]

    def cases(
        self, points: Sequence[Point], conditions: Sequence[Formula], highest: int
    ) -> list[Formula]:
        """For each condition, what holds of the samples that meet it and not of them all."""
        if not points or not conditions:
            return []
        points = _thinned(points)
        general = {
            *self.linear(points),
            *self.equalities(points, highest),
            *self.wrapped(points, 1),
        }
        found: list[Formula] = []
        seen: Counter[tuple[int, ...]] = Counter()
        for condition, truths in zip(conditions, self.values(conditions, points), strict=True):
            some = [point for point, truth in zip(points, truths, strict=True) if truth]
            seen[truths] += bool(some)
            self.unmet.update([] if some else [negation(condition)])
            if len(some) == len(points) or seen[truths] > 2:
                continue
            if highest > 1:
                facts = (
                    [f for f in self.equalities(some, highest) if not is_linear(f)] if some else []
                )
            else:
                facts = self.linear(some, pairs=len(self.parameters) < 6)
                few = len(self.parameters) < 4 and len(some) > 5 and is_linear(condition)
                facts += self.congruences(some) if few else self.wrapped(some, 1)
            new = (f for f in facts if f not in general and not _alike(condition, f))
            found += (implies(condition, fact) for fact in _strongest_few(new))
        return found


def without_implied(formulas: Sequence[Formula]) -> list[Formula]:
    """Without the bounds that an equality among them implies."""
    equations = [f for f in formulas if type(f) is Comparison and f.operator == "="]
    return [
        f for f in formulas if f in equations or not any(implies_plainly(e, f) for e in equations)
    ]


def _alike(condition: Formula, fact: Formula) -> bool:
    return (
        type(fact) is Comparison and type(condition) is Comparison and fact.left == condition.left
    )


def _modulo(equation: Comparison, modulus: int) -> Formula:
    return compare(remainder(add(equation.left, -equation.bound), modulus), "=", 0)


def _strongest_few(facts: Iterable[Formula]) -> Iterator[Formula]:
    counts: Counter[object] = Counter()
    for fact in facts:
        counts[key := (fact.left, fact.operator) if type(fact) is Comparison else fact] += 1
        if counts[key] <= 3:
            yield fact


def _thinned(points: Sequence[Point]) -> Sequence[Point]:
    """At most a few hundred, with the last ones, which counterexamples added."""
    some = points[: -100 : len(points) // 500 + 1]
    return [*some, *points[-100:]] if len(points) > 600 else points
