"""The equalities and congruences that several pieces share (Granger's linear congruences).

A grid is a point plus all the integer combinations of some steps. Nothing here is trusted: each
row that it proposes is tested against the pieces.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from math import gcd
from typing import NamedTuple

from lattices.polyhedra.linear import (
    CACHE,
    Atom,
    Linear,
    Piece,
    equalities,
    linear,
    modulo,
    variable,
    zero,
)
from lattices.polyhedra.solver import MAX_FLOORS

Vector = list[int]


class Grid(NamedTuple):
    names: tuple[str, ...]
    origin: Vector
    steps: list[Vector]


def _moved(vector: Vector, step: Vector, factor: int) -> Vector:
    return [a + factor * b for a, b in zip(vector, step, strict=True)]


@lru_cache(CACHE // 8)
def _solutions(piece: Piece, names: tuple[str, ...]) -> Grid:
    """The integer solutions of the equalities of a piece."""
    forms = equalities(piece)
    atoms: list[Atom] = list(dict.fromkeys([*names, *(a for f in forms for a, _ in f.terms)]))
    index = {atom: at for at, atom in enumerate(atoms)}
    origin = [0] * len(atoms)
    steps = [[int(i == j) for i in range(len(atoms))] for j in range(len(atoms))]
    for form in forms:
        terms = [(index[atom], k) for atom, k in form.terms]
        level: list[Vector] = []
        climb, rise = origin, 0
        for step in steps:
            slope = sum(k * step[at] for at, k in terms)
            # Euclid's algorithm, on steps: one of them ends up with all of the slope.
            while slope and rise:
                step, slope = _moved(step, climb, -(slope // rise)), slope % rise
                if slope:
                    step, slope, climb, rise = climb, rise, step, slope
            if slope:
                climb, rise = step, slope
            else:
                level.append(step)
        if rise:
            height = form.constant + sum(k * origin[at] for at, k in terms)
            origin = _moved(origin, climb, -(height // rise))
        steps = level
    return Grid(names, origin[: len(names)], [step[: len(names)] for step in steps])


def grid_of(pieces: Sequence[Piece], names: tuple[str, ...]) -> Grid:
    """The least grid that holds the solutions of each piece's equalities."""
    first, *others = (_solutions(piece, names) for piece in pieces)
    steps = list(first.steps)
    for other in others:
        steps += [_moved(other.origin, first.origin, -1), *other.steps]
    return Grid(names, first.origin, steps)


def invariants(grid: Grid) -> list[tuple[Linear, int]]:
    """Forms that are multiples of their moduli all over the grid; a modulus of 0 is an equality."""
    size = len(grid.names)
    # A row is a form: what it gains at each step, then its coefficients.
    rows = [
        [*(step[i] for step in grid.steps), *(int(i == j) for j in range(size))]
        for i in range(size)
    ]
    width = len(grid.steps)
    found = []
    while rows:
        cells = [
            (abs(k), i, j) for i, row in enumerate(rows) for j, k in enumerate(row[:width]) if k
        ]
        if not cells:
            break
        modulus, i, j = min(cells)
        pivot = rows[i]
        rows = [
            r if r is pivot or not r[j] else _moved(r, pivot, -(r[j] // pivot[j])) for r in rows
        ]
        if any(row[j] for row in rows if row is not pivot):
            continue
        pivot[:width] = [k if at == j else k % modulus for at, k in enumerate(pivot[:width])]
        if sum(map(bool, pivot[:width])) == 1:
            del rows[i]
            if modulus > 1:
                found.append((_through(grid, pivot[width:]), modulus))
    return [*((_through(grid, row[width:]), 0) for row in rows), *found]


def _through(grid: Grid, coefficients: Vector) -> Linear:
    """The form with these coefficients that is 0 at the origin."""
    level = sum(k * value for k, value in zip(coefficients, grid.origin, strict=True))
    return linear(zip(grid.names, coefficients, strict=True), -level)


def dimension(grid: Grid) -> int:
    return len(grid.names) - sum(modulus == 0 for _, modulus in invariants(grid))


def grid_rows(grid: Grid, moduli: Sequence[int]) -> list[Linear]:
    """The equalities, the stride of each variable, and relations modulo what `moduli` divide.

    Any few points share some congruence by chance, and each one costs isl a dimension.
    """
    found = invariants(grid)
    rows = [row for form, modulus in found if not modulus for row in zero(form)]
    congruences = [(gcd(modulus, m), form) for form, modulus in found if modulus for m in moduli]
    if any(modulus for _, modulus in found):
        congruences += sorted(
            (gcd(*(step[at] for step in grid.steps)), variable(name).shifted(-grid.origin[at]))
            for at, name in enumerate(grid.names)
        )
    remainders = dict.fromkeys(modulo(form, m) for m, form in congruences if m > 1)
    return rows + [row for rest in list(remainders)[:MAX_FLOORS] for row in zero(rest)]
