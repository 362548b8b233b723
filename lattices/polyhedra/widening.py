"""Widening: cell by cell at first, then as one polyhedron, and at last by dropping rows."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import combinations, islice
from typing import NamedTuple

from lattices.domain import Hints
from lattices.polyhedra.grids import dimension, grid_of, grid_rows
from lattices.polyhedra.hulls import directions_of, enclosure, hull, maximal, moduli_of
from lattices.polyhedra.linear import (
    Linear,
    Piece,
    floors_of,
    names_in,
    names_of,
    tightened,
    variable,
    zero,
)
from lattices.polyhedra.pieces import entailed, included, least, restricted, shared, unskewed

# Only the dropping of rows is sure to end. So the cells are given up after so many widenings,
# and the thresholds after so many.
CELL_ROUNDS = 20
CONVEX_ROUNDS = 30
# Each comparison of the program costs isl a question for each piece. So many serve as thresholds,
# and the first so many of those as borders between cells.
MAX_TESTS = 64
MAX_BORDERS = 24
# Bounds on `x - y` and `x + y` are quadratically many, so are sought among so few variables only.
MAX_PAIRED = 6


@dataclass(frozen=True)
class Test:
    """A hint: the program asks whether `row >= 0`."""

    row: Linear


Pieces = tuple[Piece, ...]
# For each slope, the lower bounds that are worth trying.
Thresholds = Mapping[Linear, set[int]]


def widened(old: Pieces, new: Pieces, hints: Hints, age: int, width: int) -> Pieces:
    """An upper bound of both, in `width` cells at most. `age` counts the widenings behind `old`."""
    if age >= CONVEX_ROUNDS:
        return (entailed(new, hull(old)),)
    known = names_in(row for piece in old + new for row in piece)
    rows = (tightened(hint.row) for hint in hints.extra if isinstance(hint, Test))
    tests = list(islice((row for row in rows if row.terms and names_of(row) <= known), MAX_TESTS))
    moduli = tuple(moduli_of(tests))
    whole = _extrapolated(old, new, tests, moduli)
    # A border and its opposite are one border.
    borders = list(dict.fromkeys(max(test, test.opposite()) for test in tests))[:MAX_BORDERS]
    if age >= CELL_ROUNDS or len(cells := _cells(old, new, borders, width)) == 1:
        return (whole,)
    pieces = []
    for walls, before, after in cells:
        grown = _extrapolated(before, after, tests, moduli) if before else hull(after, moduli)
        pieces.append(restricted(grown, (*walls, *sorted(whole))) or grown)
    return tuple(maximal(pieces))


class _Cell(NamedTuple):
    walls: tuple[Linear, ...]
    old: Pieces
    new: Pieces


def _cells(old: Pieces, new: Pieces, borders: Sequence[Linear], most: int) -> list[_Cell]:
    """Both sets, cut along as many borders as leave `most` cells."""
    sides = [side for border in borders for side in (border, border.opposite())]

    @cache
    def satisfied(piece: Piece) -> Piece:
        return entailed([piece], sides)

    def cut(pieces: Pieces, wall: Linear) -> Pieces:
        near = (piece for piece in pieces if wall.opposite() not in satisfied(piece))
        parts = (p if wall in satisfied(p) else restricted(p, (wall,)) for p in near)
        return tuple(dict.fromkeys(part for part in parts if part is not None))

    cells = [_Cell((), old, tuple(piece for piece in new if piece not in old))]
    for border in borders:
        finer = [
            (cell, wall)
            for cell in cells
            for wall in (border, border.opposite())
            if any(wall.opposite() not in satisfied(piece) for piece in cell.old + cell.new)
        ]
        if len(finer) <= most:
            cells = [_Cell((*c.walls, w), cut(c.old, w), cut(c.new, w)) for c, w in finer]
    return [cell for cell in cells if cell.old or cell.new]


def _extrapolated(
    old: Pieces, new: Pieces, tests: Sequence[Linear], moduli: tuple[int, ...]
) -> Piece:
    """The standard widening, with the grid, and the bounds that are stable or at a threshold."""
    before = hull(old, moduli)
    new = tuple(piece for piece in new if not included(piece, before))
    if not new:
        return before
    common = shared([before, *new])
    parts = [piece - common for piece in (before, *new)]
    names = tuple(sorted(names_in(frozenset[Linear]().union(*parts))))
    grid = grid_of(parts, names)
    if dimension(grid) > dimension(grid_of(parts[:1], names)):
        # No facet can be called unstable before the set has its full dimension.
        return hull((before, *new), moduli)
    tests = [test for test in tests if not names_of(test).isdisjoint(names)]
    rows = [*parts[0], *grid_rows(grid, sorted({*moduli, *moduli_of(parts[0])}))]
    rows += [row for test in tests if any(floors_of(test)) for row in (test, test.opposite())]
    thresholds = _thresholds(tests, names)
    slopes = tuple(sorted(thresholds))
    lows = zip(
        slopes, least([unskewed(before)], slopes), least([*map(unskewed, new)], slopes), strict=True
    )
    for slope, was, now in lows:
        if was is not None and now is not None:
            reached = [was] if was <= now else [low for low in thresholds[slope] if low <= now]
            if reached:
                rows.append(slope.shifted(-max(reached)))
    return enclosure((before, *new), rows, common)


def _thresholds(tests: Sequence[Linear], names: Sequence[str]) -> Thresholds:
    axes = [variable(name) for name in names]
    thresholds = {slope: {-1, 0, 1} for axis in axes for slope in zero(axis)}
    if len(axes) <= MAX_PAIRED:
        for a, b in combinations(axes, 2):
            thresholds |= {slope: {0} for slope in zero(a.minus(b))}
            thresholds |= {slope: set() for slope in zero(a.plus(b))}
    for test in tests:
        for row in (test, test.opposite()):
            for slope in directions_of([row]):
                thresholds.setdefault(slope, set()).update([-row.constant, -row.constant - 1])
    return thresholds
