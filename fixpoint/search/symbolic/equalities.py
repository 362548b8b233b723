"""The polynomial equalities that some points satisfy, by the algorithm of Buchberger and Möller."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from math import lcm, prod
from random import Random

_PRIME = 2**61 - 1
# A row is one integer with so many bytes for each entry, so that one product scales it all.
_LANE = 17
_MASK = 2 ** (8 * _LANE) - 1
# An equality needs this many more points than it has monomials to choose from, or is chance.
_SPARE = 3

Powers = tuple[int, ...]  # The indexes of a monomial's variables, in order.


def equalities(
    points: Sequence[Sequence[int]], degree: int, monomials: int
) -> Iterator[dict[Powers, int]]:
    """Polynomials that vanish at all points. None is a multiple of an earlier one.

    Each gives its last monomial in terms of earlier ones, so later variables are solved for.
    """
    if len(points) > monomials + 30:
        some = Random(0).sample(range(len(points)), monomials + 30)
        rows = [points[at] for at in some]
    else:
        rows = [*points]
    while True:
        found = [*_vanishing(rows, degree, monomials, len(rows) == len(points))]
        wrong = [_exception(polynomial, points) for polynomial in found]
        if not any(wrong) or len(rows) > monomials + 60:
            yield from (p for p, point in zip(found, wrong, strict=True) if point is None)
            return
        rows += filter(None, wrong)


def _exception(
    polynomial: dict[Powers, int], points: Sequence[Sequence[int]]
) -> Sequence[int] | None:
    terms = polynomial.items()
    return next((p for p in points if sum(f * prod(p[i] for i in m) for m, f in terms)), None)


def _vanishing(
    points: Sequence[Sequence[int]], degree: int, limit: int, whole: bool
) -> Iterator[dict[Powers, int]]:
    count, size = len(points), len(points[0])
    columns: dict[Powers, list[int]] = {(): [1] * count}
    # A row is a column reduced by those before it, and then the combination that it is of them.
    basis: list[tuple[int, int]] = []
    standard: list[Powers] = []
    level: list[Powers] = [()]
    for power in range(degree + 1):
        for monomial in level:
            if power > 1 and len(standard) >= min(limit, count - _SPARE):
                return
            if monomial:
                pairs = zip(columns[monomial[:-1]], points, strict=True)
                columns[monomial] = [a * point[monomial[-1]] % _PRIME for a, point in pairs]
            packed = _packed([*columns[monomial], *[0] * len(standard), 1])
            for pivot, other in basis:
                packed += -(packed >> 8 * _LANE * pivot & _MASK) % _PRIME * other
            row = _unpacked(packed, count + len(standard) + 1)
            if (pivot := next((at for at in range(count) if row[at]), -1)) >= 0:
                inverse = pow(row[pivot], -1, _PRIME)
                basis.append((pivot, _packed([a * inverse % _PRIME for a in row])))
                standard.append(monomial)
            elif found := _integral(dict(zip([*standard, monomial], row[count:], strict=True))):
                yield found
        known = {*standard}
        level = [
            (*monomial, at)
            for monomial in level
            for at in range(monomial[-1] if monomial else 0, size)
        ]
        level = [m for m in level if all(m[:i] + m[i + 1 :] in known for i in range(len(m)))]
        level.sort(key=lambda monomial: monomial[::-1])


def _packed(row: Sequence[int]) -> int:
    return int.from_bytes(b"".join(a.to_bytes(_LANE, "little") for a in row), "little")


def _unpacked(packed: int, size: int) -> list[int]:
    data = packed.to_bytes(size * _LANE, "little")
    return [
        int.from_bytes(data[at : at + _LANE], "little") % _PRIME
        for at in range(0, len(data), _LANE)
    ]


def _integral(residues: dict[Powers, int]) -> dict[Powers, int] | None:
    fractions = {monomial: _fraction(residue) for monomial, residue in residues.items() if residue}
    scale = lcm(*(fraction.denominator for fraction in fractions.values()))
    found = {monomial: int(fraction * scale) for monomial, fraction in fractions.items()}
    return found if scale < 2**16 else None


def _fraction(residue: int) -> Fraction:
    """The fraction with a small denominator that a residue stands for."""
    a, b, x, y = _PRIME, residue, 0, 1
    while b >= 2**42:
        a, b, x, y = b, a % b, y, x - a // b * y
    return Fraction(b, y)
