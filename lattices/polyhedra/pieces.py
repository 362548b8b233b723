"""Operations on one polyhedron. Each looks only at the rows that can matter to it."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence, Sized
from functools import lru_cache

from lattices.polyhedra import solver
from lattices.polyhedra.linear import (
    CACHE,
    EVERYTHING,
    MAX_BITS,
    Linear,
    Piece,
    conjunction,
    floors_of,
    names_in,
    names_of,
    variable,
    zero,
)

# Stands for the value that a variable had before an assignment. No text reads as this name.
_BEFORE = ""


@lru_cache(CACHE // 8)
def blocks(piece: Piece) -> Mapping[str, Piece]:
    """For each name, the rows that it is tied to. A piece is the product of its blocks."""
    groups: dict[str, tuple[list[str], list[Linear]]] = {}
    for row in piece:
        first, *others = names_of(row)
        group = groups.setdefault(first, ([first], []))
        for name in others:
            other = groups.get(name, ([name], []))
            if other is not group:
                group[0].extend(other[0])
                group[1].extend(other[1])
                groups.update(dict.fromkeys(other[0], group))
        group[1].append(row)
    frozen = {
        id(rows): frozenset(rows) for name, (names, rows) in groups.items() if name == names[0]
    }
    return {name: frozen[id(rows)] for name, (_, rows) in groups.items()}


def about(piece: Piece, names: Iterable[str]) -> Piece:
    """The blocks that speak of some names."""
    table = blocks(piece)
    found = {table[name] for name in names if name in table}
    return found.pop() if len(found) == 1 else EVERYTHING.union(*found)


def shared(pieces: Sequence[Piece]) -> Piece:
    """The blocks that all the pieces have."""
    return EVERYTHING.union(*set.intersection(*(set(blocks(p).values()) for p in pieces)))


@lru_cache(CACHE // 8)
def witness(piece: Piece) -> Mapping[str, int] | None:
    """Some point of a piece, if one is found."""
    whole: dict[str, int] = {}
    for block in set(blocks(piece).values()):
        if (found := solver.point(block)) is None:
            return None
        whole.update(found)
    return whole


def inhabited(cases: Iterable[Iterable[Linear]]) -> tuple[Piece, ...]:
    """The pieces with these very rows, less those that are known to be empty. Nothing is let go."""
    pieces = dict.fromkeys(piece for piece in map(conjunction, cases) if piece is not None)
    return tuple(p for p in pieces if not any(map(_is_empty, set(blocks(p).values()))))


def _is_empty(block: Piece) -> bool:
    # One row without floors always has points, and isl need not be asked.
    return (len(block) > 1 or any(floors_of(*block))) and solver.empty(block)


@lru_cache(CACHE)
def restricted(piece: Piece, rows: tuple[Linear, ...]) -> Piece | None:
    """The points that satisfy more rows, or None if there are none. Huge rows are left out."""
    added = conjunction(row for row in rows if row.bits <= MAX_BITS or not row.terms)
    if added is None:
        return None
    if added <= piece:
        return piece
    touched = about(piece, names_in(added))
    simple = solver.simplified(touched | added)
    return None if simple is None else (piece - touched) | _tame(simple)


def facet_room(names: Sized) -> int:
    """How many inequalities a block keeps. Hulls breed facets, and isl slows with each."""
    return 16 + 2 * len(names)


def simplest(rows: Iterable[Linear], count: int) -> list[Linear]:
    return sorted(set(rows), key=lambda r: (sum(abs(k) for _, k in r.terms), r))[:count]


def _tame(piece: Piece) -> Piece:
    """A piece that holds this one, and is small enough for isl to answer quickly."""
    for block in set(blocks(piece).values()):
        small = block
        if len({atom for row in block for atom in floors_of(row)}) > solver.MAX_FLOORS:
            small = solver.floorless(block)
        if len(small) > (room := facet_room(names_in(small))):
            level = frozenset(row for row in small if row.times(-1) in small)
            small = level.union(simplest(small - level, room))
        piece = piece if small is block else (piece - block) | small
    return piece


def forgotten(piece: Piece, names: frozenset[str]) -> tuple[Piece, ...]:
    """The piece with some names let free."""
    touched = about(piece, names)
    if names_in(touched) <= names:
        return (piece - touched if touched else piece,)
    parts = map(solver.simplified, solver.projected(touched, names))
    return tuple((piece - touched) | _tame(part) for part in parts if part is not None)


def shadow(piece: Piece, names: frozenset[str]) -> tuple[Piece, ...]:
    """`forgotten` may hold more than the piece with some names let free. This never does."""
    touched = about(piece, names)
    parts = (EVERYTHING,) if not touched else solver.shadow(touched, names)
    return (piece,) if parts is None else tuple((piece - touched) | part for part in parts)


@lru_cache(CACHE)
def assigned(piece: Piece, name: str, form: Linear) -> tuple[Piece, ...]:
    """The piece after `name := form`."""
    new, k = variable(name), form.coefficient(name)
    if name not in names_of(form):
        after = [
            restricted(part, zero(new.minus(form))) for part in forgotten(piece, frozenset([name]))
        ]
        return tuple(part for part in after if part is not None)
    touched = about(piece, [name])
    if abs(k) == 1 and not any(floors_of(form)):
        before = {name: new.minus(form.plus(new, -k)).times(k)}
        moved = restricted(piece - touched, tuple(sorted(r.substitute(before) for r in touched)))
        return () if moved is None else (moved,)
    before = {name: variable(_BEFORE)}
    rows = [row.substitute(before) for row in sorted(touched)]
    both = restricted(piece - touched, (*rows, *zero(new.minus(form.substitute(before)))))
    return () if both is None else forgotten(both, frozenset([_BEFORE]))


def _plausible(piece: Piece, rows: Piece) -> Piece:
    """The rows that one point of the piece does not already refute."""
    inside = witness(piece)
    return rows if inside is None else frozenset(row for row in rows if row.value(inside) >= 0)


def _implied(piece: Piece, rows: Piece) -> Piece:
    return rows and solver.implied(about(piece, names_in(rows)), tuple(sorted(rows)))


def entailed(pieces: Sequence[Piece], rows: Iterable[Linear]) -> Piece:
    """Those of the rows that every point of every piece is known to satisfy."""
    left = frozenset(rows)
    for piece in pieces:
        left = _plausible(piece, left)
    for piece in pieces:
        left = (left & piece) | _implied(piece, left - piece)
    return left


@lru_cache(CACHE)
def included(piece: Piece, other: Piece) -> bool:
    """True only if every point of the first piece is in the second."""
    # A row follows from a parallel one that is tighter.
    tightest = {row.terms: row.constant for row in piece - other}
    rows = frozenset(r for r in other - piece if tightest.get(r.terms, r.constant + 1) > r.constant)
    return not rows or (_plausible(piece, rows) == rows and _implied(piece, rows) == rows)


@lru_cache(CACHE)
def meets(piece: Piece, other: Piece) -> bool:
    """False only if no point is in both."""
    constants = {row.terms: row.constant for row in piece - other}
    for row in map(Linear.opposite, other - piece):
        if constants.get(row.terms, row.constant + 1) <= row.constant:
            return False  # A row of one implies the opposite of a row of the other.
    if (point := witness(other)) is not None and all(row.value(point) >= 0 for row in piece):
        return True
    return bool(inhabited([piece | other]))


def edge(piece: Piece, other: Piece) -> Linear | None:
    """A row of the second piece that is not known to hold all over the first."""
    rows = other - piece
    failing = rows - _plausible(piece, rows) or rows - _implied(piece, rows)
    return min(failing, default=None)


def unskewed(piece: Piece) -> Piece:
    """Without the inequalities that join far corners of a hull, and make `least` very slow.

    They are told by having several large coefficients, which programs seldom write.
    """

    def skew(row: Linear) -> bool:
        large = {abs(k) for _, k in row.terms if abs(k) > 64}
        return len(row.terms) > 2 and len(large) > 1 and row.times(-1) not in piece

    return frozenset(row for row in piece if not skew(row))


def least(pieces: Sequence[Piece], forms: tuple[Linear, ...]) -> list[int | None]:
    """A lower bound of each form over some pieces, the best unless isl gives up."""
    names = names_in(forms)
    columns = zip(*(solver.minima(about(piece, names), forms) for piece in pieces), strict=True)
    return [None if None in column else min(column) for column in columns]
