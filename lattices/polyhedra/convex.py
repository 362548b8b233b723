"""The closed convex hull, by Motzkin's double description.

isl's own hull wraps facets with linear programs, and runs out of any useful quota on the hulls that
loops make. Nothing here is trusted: isl tests each facet against the pieces.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from math import gcd
from operator import mul

from lattices.polyhedra.linear import Linear, Piece, linear, names_in

# A polyhedron may have exponentially many vertices. With more, its hull is bounded another way.
MAX_RAYS = 96

Vector = tuple[int, ...]


def _combined(a: int, u: Vector, b: int, v: Vector) -> Vector:
    """The direction of `a·u - b·v`."""
    if not b:
        return u
    w = [a * x - b * y for x, y in zip(u, v, strict=True)]
    common = gcd(*w) or 1
    return tuple([x // common for x in w])


def _negated(v: Vector) -> Vector:
    return tuple([-x for x in v])


def _dual(walls: Iterable[Vector], size: int) -> list[Vector] | None:
    """What generates the cone of all `v` with `wall · v >= 0`; None if that is too much."""
    given = set(walls)
    lines: list[Vector] = [tuple(int(i == j) for j in range(size)) for i in range(size)]
    rays: dict[Vector, int] = {}  # For each, a bit for each wall that it lies on.
    # Equalities come first, each beside its other half: they only make the cone smaller.
    ordered = sorted(given, key=lambda w: (_negated(w) not in given, max(w, _negated(w)), w))
    for at, wall in enumerate(ordered):
        bit = 1 << at
        height = {v: sum(map(mul, wall, v)) for v in (*lines, *rays)}
        if pivot := next((line for line in lines if height[line]), None):
            lines.remove(pivot)
            up, rise = pivot if height[pivot] > 0 else _negated(pivot), abs(height[pivot])
            lines = [_combined(rise, line, height[line], up) for line in lines]
            rays = {_combined(rise, r, height[r], up): on | bit for r, on in rays.items()}
            rays[up] = bit - 1
            continue
        kept = {r: on if height[r] else on | bit for r, on in rays.items() if height[r] >= 0}
        below = [(r, on) for r, on in rays.items() if height[r] < 0]
        needed = size - len(lines) - 2
        for u, on_u in rays.items():
            for v, on_v in below if height[u] > 0 else ():
                both = on_u & on_v
                # Two rays span an edge if no third lies on all the walls that they share.
                if (
                    both.bit_count() >= needed
                    and sum(on & both == both for on in rays.values()) == 2
                ):
                    kept[_combined(height[u], v, height[v], u)] = both | bit
        if len(rays := kept) > MAX_RAYS:
            return None
    return [*rays, *lines, *map(_negated, lines)]


def convex_hull(pieces: Sequence[Piece]) -> list[Linear] | None:
    """Its facets, for pieces without floors; None if they are too many to find."""
    names = sorted(names_in(row for piece in pieces for row in piece))
    generators: list[Vector] = []
    for piece in pieces:
        walls = [(row.constant, *map(row.coefficient, names)) for row in piece]
        if (found := _dual([(1, *[0] * len(names)), *walls], len(names) + 1)) is None:
            return None
        generators += found
    if (facets := _dual(generators, len(names) + 1)) is None:
        return None
    return [linear(zip(names, slope, strict=True), constant) for constant, *slope in facets]
