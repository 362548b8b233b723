"""Upper bounds: one piece for several, and unions of a bounded width."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import combinations

from lattices.polyhedra import solver
from lattices.polyhedra.convex import convex_hull
from lattices.polyhedra.grids import grid_of, grid_rows
from lattices.polyhedra.linear import (
    CACHE,
    Linear,
    Piece,
    floors_of,
    names_in,
    tightened,
    variable,
    zero,
)
from lattices.polyhedra.pieces import (
    entailed,
    facet_room,
    included,
    least,
    restricted,
    shared,
    simplest,
)

# Pushing a facet out takes an integer program for each piece, so only the simplest are pushed.
MAX_DIRECTIONS = 32
# Every filter works on each piece, so a union of large pieces is kept narrower: they may have so
# many rows between them that they do not share.
MAX_ROWS = 240


def directions_of(rows: Iterable[Linear]) -> set[Linear]:
    """The slopes of the rows without floors."""
    return {Linear(row.terms) for row in rows if not any(floors_of(row))}


def moduli_of(rows: Iterable[Linear]) -> list[int]:
    return sorted({atom.divisor for row in rows for atom in floors_of(row)})


def enclosure(pieces: Sequence[Piece], rows: Iterable[Linear], given: Piece) -> Piece:
    """`given`, which all the pieces satisfy, with those of the rows that they all entail."""
    valid = entailed(pieces, (row for row in map(tightened, rows) if row.terms))
    return restricted(given, tuple(sorted(valid))) or given


@lru_cache(CACHE // 8)
def hull(pieces: tuple[Piece, ...], moduli: tuple[int, ...] = (), convex: bool = True) -> Piece:
    """One piece that holds them all: their grid, cut by their convex hull.

    Where that is not wanted, costs too much or has too many facets, each facet of a piece is
    pushed out until it holds the others.
    """
    if len(pieces) == 1:
        return pieces[0]
    common = shared(pieces)
    parts = [piece - common for piece in pieces]
    known = frozenset[Linear]().union(*parts)
    names = tuple(sorted(names_in(known)))
    rows = grid_rows(grid_of(parts, names), sorted({*moduli, *moduli_of(known)}))
    rows += [row for row in known if any(floors_of(row))]
    facets = convex_hull([*map(solver.floorless, parts)]) if convex else None
    room = facet_room(names)
    rows += simplest(facets or (), room)
    if facets is None or len(facets) > room:
        axes = [row for name in names for row in zero(variable(name))]
        slopes = tuple(dict.fromkeys([*axes, *simplest(directions_of(known), MAX_DIRECTIONS)]))
        bounds = zip(slopes, least(parts, slopes), strict=True)
        rows += [slope.shifted(-low) for slope, low in bounds if low is not None]
    return enclosure(parts, rows, common)


def maximal(pieces: Iterable[Piece]) -> list[Piece]:
    """Without the pieces that lie inside another."""
    kept: list[Piece] = []
    for piece in dict.fromkeys(pieces):
        if not any(included(piece, other) for other in kept):
            kept = [*(other for other in kept if not included(other, piece)), piece]
    return kept


def fused(pieces: Sequence[Piece]) -> Sequence[Piece]:
    """The same points in fewer pieces, each old piece inside a new one."""
    if len(pieces) < 2:
        return pieces
    common = shared(pieces)
    parts = tuple(piece - common for piece in pieces)
    fewer = solver.coalesced(parts)
    if len(fewer) >= len(parts):
        return pieces
    whole = [piece | common for piece in fewer]
    return whole if all(any(included(p, q) for q in whole) for p in pieces) else pieces


@lru_cache(CACHE // 8)
def bounded(pieces: tuple[Piece, ...], width: int, convex: bool = True) -> tuple[Piece, ...]:
    """At most `width` pieces that hold all of these. The most alike are merged first."""
    kept = fused(maximal(pieces))
    common = shared(kept)
    width = min(width, max(1, MAX_ROWS // max(1, *(len(piece - common) for piece in kept))))
    if len(kept) <= width:
        return tuple(kept)
    # A group is known by the rows that all its pieces have.
    groups: list[tuple[Piece, tuple[Piece, ...]]] = [(piece, (piece,)) for piece in kept]
    while len(groups) > width:
        a, b = max(combinations(groups, 2), key=lambda pair: _likeness(pair[0][0], pair[1][0]))
        groups = [g for g in groups if g is not a and g is not b] + [(a[0] & b[0], a[1] + b[1])]
    return tuple(maximal(hull(members, (), convex) for _, members in groups))


def _likeness(a: Piece, b: Piece) -> float:
    return len(a & b) / (len(a | b) or 1)
