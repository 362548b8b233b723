"""All that is asked of isl. Each question has a quota of operations, and may go unanswered.

A question has an isl context of its own and is put in one canonical order, so whether it fits its
quota depends on nothing else: not on the clock, nor on what was asked before.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import lru_cache
from itertools import compress

import islpy as isl

from lattices.polyhedra.linear import (
    CACHE,
    MAX_BITS,
    Atom,
    Floor,
    Linear,
    Piece,
    conjunction,
    floor,
    floors_of,
    linear,
    names_in,
)

# Integer programming may take exponential time. A question gets so many of isl's operations, and
# more for each row that it asks about.
QUOTA = 20_000
QUOTA_PER_ROW = 500
# Each floor is one more dimension for isl, so an answer with more is not kept.
MAX_FLOORS = 3
# An exact projection may fall into many pieces, which all later operations would carry.
MAX_PARTS = 4

_SET, _IN, _DIV = isl.dim_type.set, isl.dim_type.in_, isl.dim_type.div


class Unanswered(Exception):
    """isl ran out of its quota, or its answer is too large to keep."""


class _Space:
    """Columns for the atoms of some rows. Names never reach isl: it is given matrices.

    With `local`, floors are isl's existential variables. Otherwise they are dimensions, which
    their definitions tie to the rest.
    """

    def __init__(self, rows: Iterable[Linear], local: bool) -> None:
        rows = sorted(rows)
        self.context = isl.Context()
        self.local = local
        self.atoms: list[Atom] = [*sorted(names_in(rows))]
        self.floors = [] if local else _floors(rows)
        self.atoms += self.floors

    @contextmanager
    def converting(self) -> Iterator[None]:
        """isl's printers and parsers give null, or crash, if the quota ends inside them.

        So it is lifted while they run. Their operations still count.
        """
        if _spent(self.context):
            raise Unanswered
        quota = self.context.get_max_operations()
        self.context.set_max_operations(0)
        try:
            yield
        finally:
            self.context.set_max_operations(quota)

    def integers(self, values: Iterable[isl.Val]) -> list[int]:
        with self.converting():
            return [_integer(value.to_str()) for value in values]

    def polyhedron(self, piece: Piece, defined: bool = True) -> isl.BasicSet:
        own = _floors(sorted(piece)) if self.local else []
        column = {atom: at for at, atom in enumerate([*self.atoms, *own], 1)}
        rows = piece.union(*(atom.definition for atom in own or self.floors if defined))
        lines = []
        for row in sorted(rows):
            if line := _line(row, row.times(-1) in rows, column):
                lines.append(line)
        header = f"{len(lines)} {len(column) + 2} {len(self.atoms)} 0 {len(own)} 0"
        with self.converting():
            return isl.BasicSet.read_from_str(self.context, "\n".join([header, *lines, ""]))

    def union(self, pieces: Sequence[Piece]) -> isl.Set:
        total = self.polyhedron(pieces[0]).to_set()
        for piece in pieces[1:]:
            total = total.union(self.polyhedron(piece).to_set())
        return total

    def pieces(self, found: isl.Set) -> tuple[Piece, ...]:
        read = map(self.piece, found.compute_divs().get_basic_sets())
        return tuple(piece for piece in read if piece is not None)

    def piece(self, found: isl.BasicSet) -> Piece | None:
        if found.dim(_DIV) > MAX_FLOORS:
            raise Unanswered
        with self.converting():
            return conjunction(self._rows(found))

    def _rows(self, found: isl.BasicSet) -> list[Linear]:
        quotients: list[Linear] = []
        for at in range(found.dim(_DIV)):
            quotient = found.get_div(at)
            divisor = quotient.get_denominator_val()
            scaled = quotient.scale_val(divisor)
            cells = [scaled.get_coefficient_val(_IN, i) for i in range(len(self.atoms))]
            cells += [scaled.get_coefficient_val(_DIV, i) for i in range(at)]
            form = self._form([v.to_str() for v in [*cells, scaled.get_constant_val()]], quotients)
            quotients.append(floor(form, _integer(divisor.to_str())))
        printer = isl.Printer.to_str(self.context).set_output_format(isl.format.EXT_POLYLIB)
        rows = []
        for line in printer.print_basic_set(found).get_str().splitlines()[1:]:
            kind, *numbers = line.split()
            row = self._form(numbers, quotients)
            rows += [row] if kind == "1" else [row, row.times(-1)]
        return rows

    def _form(self, cells: Sequence[str], quotients: Sequence[Linear]) -> Linear:
        terms = [(a, _integer(k)) for a, k in zip(self.atoms, cells, strict=False) if k != "0"]
        form = linear(terms, _integer(cells[-1]))
        for quotient, k in zip(quotients, cells[len(self.atoms) : -1], strict=True):
            form = form.plus(quotient, _integer(k))
        return form

    def objective(self, form: Linear) -> isl.Aff:
        space = isl.Space.set_alloc(self.context, 0, len(self.atoms))
        objective = isl.Aff.zero_on_domain(isl.LocalSpace.from_space(space))
        for atom, k in form.terms:
            with self.converting():
                value = isl.Val.read_from_str(self.context, _digits(k))
            objective = objective.set_coefficient_val(_IN, self.atoms.index(atom), value)
        return objective


def _line(row: Linear, equality: bool, column: Mapping[Atom, int]) -> str | None:
    """A row of the matrix. Of the two rows of an equality, one is enough."""
    if equality and row.terms and row.terms[0][1] < 0:
        return None
    cells = ["0" if equality else "1", *["0"] * len(column), _digits(row.constant)]
    for atom, k in row.terms:
        cells[column[atom]] = _digits(k)
    return " ".join(cells)


def _digits(number: int) -> str:
    if number.bit_length() > 2 * MAX_BITS:
        raise Unanswered
    return str(number)


def _floors(rows: Iterable[Linear]) -> list[Floor]:
    return list(dict.fromkeys(atom for row in rows for atom in floors_of(row)))


def _integer(text: str) -> int:
    if len(text) > MAX_BITS * 0.3 or not text.lstrip("-").isdigit():
        raise Unanswered
    return int(text)


@contextmanager
def _asking(rows: Iterable[Linear], *, local: bool = False, quota: int = 0) -> Iterator[_Space]:
    space = _Space(rows, local)
    space.context.set_max_operations(quota or QUOTA)
    try:
        yield space
    except isl.Error as error:
        raise Unanswered from error
    if _spent(space.context):
        # An answer that isl reached past an error is not used.
        raise Unanswered


def _spent(context: isl.Context) -> bool:
    try:
        isl.Val.zero(context)
    except isl.Error:
        return True
    return False


@lru_cache(CACHE)
def empty(piece: Piece) -> bool:
    """True only if no integer point satisfies the rows."""
    try:
        with _asking(piece) as space:
            return space.polyhedron(piece).is_empty()
    except Unanswered:
        return False


@lru_cache(CACHE)
def implied(piece: Piece, rows: tuple[Linear, ...]) -> frozenset[Linear]:
    """Those of the rows that are known to hold all over a piece."""
    try:
        with _asking([*piece, *rows], quota=QUOTA + QUOTA_PER_ROW * len(rows)) as space:
            polyhedron = space.polyhedron(piece)
            outside = (space.polyhedron(frozenset([row.opposite()]), False) for row in rows)
            return frozenset(compress(rows, (polyhedron.intersect(o).is_empty() for o in outside)))
    except Unanswered:
        # One hard row must not cost the others their answers.
        return frozenset(row for row in rows if len(rows) > 1 and empty(piece | {row.opposite()}))


@lru_cache(CACHE)
def point(piece: Piece) -> Mapping[str, int] | None:
    """Some point of a piece, if one is found."""
    try:
        with _asking(piece) as space:
            found = space.polyhedron(piece).sample_point()
            if found.is_void():
                return None
            # Names come before floors.
            names = [atom for atom in space.atoms if isinstance(atom, str)]
            values = (found.get_coordinate_val(_SET, at) for at in range(len(names)))
            return dict(zip(names, space.integers(values), strict=True))
    except Unanswered:
        return None


@lru_cache(CACHE)
def minima(piece: Piece, forms: tuple[Linear, ...]) -> tuple[int | None, ...]:
    """The least value of each form in a piece that is not empty; None if none is known."""
    try:
        with _asking([*piece, *forms], quota=QUOTA + QUOTA_PER_ROW * len(forms)) as space:
            polyhedron = space.polyhedron(piece).to_set()
            values = [polyhedron.min_val(space.objective(form)) for form in forms]
            return tuple(
                space.integers([value])[0] + form.constant if value.is_int() else None
                for value, form in zip(values, forms, strict=True)
            )
    except Unanswered:
        return (None,) * len(forms)


@lru_cache(CACHE)
def simplified(piece: Piece) -> Piece | None:
    """The same points with equalities made plain and no idle row, or None if there are none."""
    with suppress(Unanswered), _asking(piece, local=True) as space:
        polyhedron = space.polyhedron(piece)
        if polyhedron.is_empty():
            return None
        parts = space.pieces(polyhedron.detect_equalities().remove_redundancies().to_set())
        if len(parts) == 1:
            return parts[0]
    return None if empty(piece) else conjunction(piece)


def _projection(piece: Piece, names: frozenset[str], exact: bool) -> tuple[Piece, ...] | None:
    with suppress(Unanswered), _asking(piece, local=True) as space:
        found = space.polyhedron(piece)
        for at in reversed(range(len(space.atoms))):
            if space.atoms[at] in names:
                found = found.project_out(_SET, at, 1)
                del space.atoms[at]
        found = found if exact else found.remove_divs()
        parts = space.pieces(found.remove_redundancies().to_set())
        if len(parts) <= MAX_PARTS:
            return parts
    return None


@lru_cache(CACHE)
def shadow(piece: Piece, names: frozenset[str]) -> tuple[Piece, ...] | None:
    """Exactly the piece with some names let free, if that is found."""
    return _projection(piece, names, exact=True)


@lru_cache(CACHE)
def projected(piece: Piece, names: frozenset[str]) -> tuple[Piece, ...]:
    """The piece with some names let free: exactly, or else as over the rationals, or else less."""
    if (parts := shadow(piece, names)) is None:
        parts = _projection(piece, names, exact=False)
    if parts is None:
        parts = (frozenset(row for row in piece if names.isdisjoint(names_in([row]))),)
    return parts


@lru_cache(CACHE)
def floorless(piece: Piece) -> Piece:
    """What a piece says over the rationals."""
    if not _floors(piece):
        return piece
    with suppress(Unanswered), _asking(piece, local=True) as space:
        rational = space.piece(space.polyhedron(piece).remove_divs().remove_redundancies())
        if rational is not None:
            return rational
    return frozenset(row for row in piece if not any(floors_of(row)))


@lru_cache(CACHE // 8)
def remainder(piece: Piece, parts: tuple[Piece, ...]) -> Piece | None:
    """None only if the parts cover the piece; otherwise some of what they miss."""
    try:
        # A proof fails if this goes unanswered, where other questions only lose precision.
        with _asking(piece.union(*parts), quota=10 * QUOTA) as space:
            missed = space.polyhedron(piece).to_set().subtract(space.union(parts))
            for part in missed.get_basic_sets():
                if not part.is_empty():
                    return simplified(space.piece(part) or piece) or piece
            return None
    except Unanswered:
        return piece


@lru_cache(CACHE)
def coalesced(pieces: tuple[Piece, ...]) -> tuple[Piece, ...]:
    """Pieces fused where their union is one polyhedron."""
    try:
        with _asking(frozenset[Linear]().union(*pieces), local=True) as space:
            fused = space.union(pieces).coalesce()
            return space.pieces(fused) if fused.n_basic_set() < len(pieces) else pieces
    except Unanswered:
        return pieces
