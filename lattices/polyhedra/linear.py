"""Linear forms over the integers, and their conjunctions.

A form that stands as a constraint, a *row*, says `form >= 0`; an equality is two rows. Forms are
plain data in one normal form, so that what is printed reads back as the very same data.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from math import gcd
from typing import NamedTuple

# isl counts operations, not their cost, so the size of numbers is bounded here.
MAX_BITS = 4096
CACHE = 1 << 16  # Answers that a function remembers. It changes none of them.


@dataclass(frozen=True)
class Floor:
    """⌊form / divisor⌋, with which remainders are linear. Floors sort after names."""

    form: Linear
    divisor: int

    def __lt__(self, other: Atom) -> bool:
        return isinstance(other, Floor) and (self.divisor, self.form) < (other.divisor, other.form)

    def __gt__(self, other: Atom) -> bool:
        return self != other and not self < other

    @cached_property
    def remainder(self) -> Linear:
        return self.form.plus(variable(self), -self.divisor)

    @cached_property
    def definition(self) -> tuple[Linear, Linear]:
        """The two rows that only this quotient satisfies."""
        return self.remainder, self.remainder.times(-1).shifted(self.divisor - 1)


Atom = str | Floor


class Linear(NamedTuple):
    """`constant + Σ coefficient · atom`, with the atoms in order and no coefficient 0."""

    terms: tuple[tuple[Atom, int], ...] = ()
    constant: int = 0

    def plus(self, other: Linear, factor: int = 1) -> Linear:
        """`self + factor · other`."""
        terms = dict(self.terms)
        for atom, coefficient in other.terms:
            terms[atom] = terms.get(atom, 0) + factor * coefficient
        return linear(terms.items(), self.constant + factor * other.constant)

    def minus(self, other: Linear) -> Linear:
        return self.plus(other, -1)

    def times(self, factor: int) -> Linear:
        terms = tuple([(atom, factor * k) for atom, k in self.terms]) if factor else ()
        return Linear(terms, factor * self.constant)

    def shifted(self, amount: int) -> Linear:
        return Linear(self.terms, self.constant + amount)

    def opposite(self) -> Linear:
        """The row that holds exactly where this one fails."""
        return self.times(-1).shifted(-1)

    def coefficient(self, atom: Atom) -> int:
        return next((k for other, k in self.terms if other == atom), 0)

    def substitute(self, forms: Mapping[str, Linear]) -> Linear:
        if names_of(self).isdisjoint(forms):
            return self
        total = number(self.constant)
        for atom, k in self.terms:
            if isinstance(atom, Floor):
                total = total.plus(floor(atom.form.substitute(forms), atom.divisor), k)
            else:
                total = total.plus(forms.get(atom) or variable(atom), k)
        return total

    def value(self, point: Mapping[str, int]) -> int:
        """At a point, where a name that is not given is 0."""
        total = self.constant
        for atom, k in self.terms:
            if isinstance(atom, str):
                total += k * point.get(atom, 0)
            else:
                total += k * (atom.form.value(point) // atom.divisor)
        return total

    @property
    def bits(self) -> int:
        largest = abs(self.constant)
        for _, k in self.terms:
            largest |= abs(k)
        return largest.bit_length()


# A conjunction of rows: one integer polyhedron. A name that no row mentions is unconstrained.
Piece = frozenset[Linear]
EVERYTHING: Piece = frozenset()


def linear(terms: Iterable[tuple[Atom, int]], constant: int = 0) -> Linear:
    return Linear(tuple(sorted([term for term in terms if term[1]])), constant)


def number(value: int) -> Linear:
    return Linear((), value)


def variable(atom: Atom) -> Linear:
    return Linear(((atom, 1),))


def floor(form: Linear, divisor: int) -> Linear:
    """⌊form / divisor⌋ for a positive divisor, with all that can be moved out of the floor."""
    outside, inside = [], []
    for atom, k in form.terms:
        whole = (k + (divisor - 1) // 2) // divisor
        outside.append((atom, whole))
        inside.append((atom, k - whole * divisor))
    whole, rest = divmod(form.constant, divisor)
    common = gcd(divisor, *(k for _, k in inside))
    if common == divisor:
        return linear(outside, whole)
    reduced = linear(((atom, k // common) for atom, k in inside), rest // common)
    return linear(outside, whole).plus(variable(Floor(reduced, divisor // common)))


def modulo(form: Linear, divisor: int) -> Linear:
    """The remainder from 0 to `divisor - 1`."""
    return form.plus(floor(form, divisor), -divisor)


def zero(form: Linear) -> tuple[Linear, Linear]:
    """The rows that say `form = 0`."""
    return form, form.times(-1)


def between(form: Linear, low: int | None, high: int | None) -> list[Linear]:
    """The rows that bound a form; None is no bound."""
    rows = [] if low is None else [form.shifted(-low)]
    return rows if high is None else [*rows, form.times(-1).shifted(high)]


def floors_of(form: Linear) -> Iterator[Floor]:
    """Inner floors first."""
    for atom, _ in form.terms:
        if isinstance(atom, Floor):
            yield from floors_of(atom.form)
            yield atom


@lru_cache(CACHE)
def names_of(form: Linear) -> frozenset[str]:
    inner = [names_of(atom.form) for atom, _ in form.terms if isinstance(atom, Floor)]
    return frozenset(atom for atom, _ in form.terms if isinstance(atom, str)).union(*inner)


def names_in(rows: Iterable[Linear]) -> frozenset[str]:
    return frozenset[str]().union(*map(names_of, rows))


def tightened(row: Linear) -> Linear:
    """The same row over the integers, with coprime coefficients."""
    common = gcd(*[k for _, k in row.terms])
    if common <= 1:
        return row
    return Linear(tuple((atom, k // common) for atom, k in row.terms), row.constant // common)


def conjunction(rows: Iterable[Linear]) -> Piece | None:
    """Rows without those that plainly hold, or None if one plainly fails."""
    least: dict[tuple[tuple[Atom, int], ...], int] = {}
    for row in map(tightened, rows):
        if not row.terms:
            if row.constant < 0:
                return None
        elif isinstance(row.terms[-1][0], str) or row not in definitions([row]):
            least[row.terms] = min(row.constant, least.get(row.terms, row.constant))
    return frozenset(map(Linear._make, least.items()))


def definitions(rows: Iterable[Linear]) -> set[Linear]:
    """What defines the floors of some rows."""
    return {bound for row in rows for atom in floors_of(row) for bound in atom.definition}


def equalities(piece: Piece) -> list[Linear]:
    """The forms that a piece plainly sets to 0, each with its first coefficient positive."""
    rows = piece | definitions(piece)
    return sorted(row for row in rows if row.terms[0][1] > 0 and row.times(-1) in rows)
