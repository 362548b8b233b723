"""Unions that say a little less than a given one, for invariants that people can read."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import permutations

from lattices.domain import Hints
from lattices.polyhedra.hulls import enclosure, maximal
from lattices.polyhedra.linear import EVERYTHING, Linear, Piece, names_in, variable
from lattices.polyhedra.pieces import entailed
from lattices.polyhedra.widening import Test

# With more names than this, no two are compared unless the program compares them.
_COMPARED = 8


def weaker(pieces: Sequence[Piece], hints: Hints) -> Iterator[Sequence[Piece]]:
    """First without the cases, then without one constraint, the most involved first."""
    rows = EVERYTHING.union(*pieces)
    plain = entailed(pieces, _plain_rows(rows, hints))
    yield [enclosure(pieces, plain, EVERYTHING)]
    if len(pieces) > 1:
        yield [enclosure(pieces, plain | rows, EVERYTHING)]
    slopes = sorted({_slope(row) for row in rows}, key=_involved, reverse=True)
    for slope in slopes:
        # A constraint may imply a simpler one that is needed, and that is not written for that.
        simpler = [row for row in plain if _involved(_slope(row)) < _involved(slope)]
        rests = (frozenset(row for row in piece if _slope(row) != slope) for piece in pieces)
        yield maximal(enclosure([p], simpler, rest) for p, rest in zip(pieces, rests, strict=True))
    for at, piece in enumerate(pieces):
        for row in sorted(piece):
            # Half an equality is no shorter than the whole.
            rest = piece - {row, row.times(-1)}
            yield maximal([*pieces[:at], rest, *pieces[at + 1 :]])


def _plain_rows(rows: Iterable[Linear], hints: Hints) -> Iterator[Linear]:
    """The program's own comparisons, the signs of the variables, and how any two compare."""
    names = sorted(names_in(rows))
    forms = [variable(name).times(sign) for name in names for sign in (1, -1)]
    forms += [variable(a).minus(variable(b)) for a, b in permutations(names[:_COMPARED], 2)]
    yield from (form.shifted(by) for form in forms for by in (0, -1))
    for test in hints.extra:
        if isinstance(test, Test):
            yield from (test.row, test.row.opposite())


def _slope(row: Linear) -> Linear:
    return Linear(row.terms if row.terms[0][1] > 0 else row.times(-1).terms)


def _involved(slope: Linear) -> tuple[int, Linear]:
    return sum(abs(k) for _, k in slope.terms), slope
