"""The domain `polyhedra`: bounded unions of integer polyhedra."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from frozendict import frozendict

from lattices.bounds import Bounds, some_integer
from lattices.domain import NO_HINTS, Draw, Hints, Unsupported
from lattices.polyhedra import solver
from lattices.polyhedra.grids import grid_of
from lattices.polyhedra.hulls import bounded
from lattices.polyhedra.linear import (
    EVERYTHING,
    Linear,
    Piece,
    conjunction,
    linear,
    modulo,
    number,
    zero,
)
from lattices.polyhedra.numeric import Numeric
from lattices.polyhedra.pieces import (
    assigned,
    blocks,
    edge,
    forgotten,
    included,
    inhabited,
    least,
    meets,
    restricted,
    shadow,
    shared,
    witness,
)
from lattices.polyhedra.printing import show_pieces
from lattices.polyhedra.reading import read_pieces
from lattices.polyhedra.weakening import weaker
from lattices.polyhedra.widening import widened
from lattices.text import Span
from rules.text.formulas import Numerals

# A join keeps so many pieces apart. Each branch of a program could otherwise double them.
WIDTH = 12
_NO_ANSWER = "answer on this value within isl's quota"


@dataclass(frozen=True)
class Union:
    """Pieces, none of which is known to be empty. `age` counts the widenings that made it."""

    pieces: tuple[Piece, ...]
    age: int = field(default=0, compare=False)


def _inside_one(piece: Piece, others: Sequence[Piece]) -> bool:
    return piece in others or any(included(piece, other) for other in others)


def _holds(pieces: Iterable[Piece], point: Mapping[str, int]) -> bool:
    return any(all(row.value(point) >= 0 for row in piece) for piece in pieces)


def _missed(a: Union, others: Sequence[Piece]) -> Union | None:
    """None only if the other pieces hold all of `a` between them."""
    for piece in a.pieces:
        if _inside_one(piece, others):
            continue
        if not others:
            return a
        common = shared([piece, *others])
        missed = solver.remainder(piece - common, tuple(other - common for other in others))
        if missed is not None:
            return Union((missed | common,))
    return None


def _given(a: Union, values: Mapping[str, int]) -> list[Piece]:
    """What the pieces say of the other names, once some have these values."""
    known = {name: number(n) for name, n in values.items()}
    rests = (conjunction(row.substitute(known) for row in piece) for piece in a.pieces)
    return [rest for rest in rests if rest is not None]


class Polyhedra(Numeric[Union]):
    """`{x + y = n, 0 <= x}`, `{x = 0 or x mod 2 = 1}`.

    Every operation is a function of the rows alone, and is exact while the result has at most
    `width` pieces and isl keeps within its quota. Past either, results grow and tests say no.
    Pieces are merged into their convex hull, or without `convex` into a cheaper bound.
    """

    bottom = Union(())
    top = Union((EVERYTHING,))
    expected = "constraints such as {x + y = n, 0 <= x}"

    def __init__(
        self,
        keys: Sequence[str] = ("x", "y", "z"),
        width: int = WIDTH,
        convex: bool = True,
        numerals: Numerals | None = None,
    ) -> None:
        super().__init__(keys, numerals)
        self.width = width
        self.convex = convex

    def _union(self, pieces: Iterable[Piece | None]) -> Union:
        kept = tuple(dict.fromkeys(piece for piece in pieces if piece is not None))
        # The slack keeps filters exact on what joins and widenings made.
        if len(kept) > 4 * self.width:
            kept = bounded(kept, self.width, self.convex)
        return Union(kept)

    def is_bottom(self, a: Union) -> bool:
        return not a.pieces

    def leq(self, a: Union, b: Union) -> bool:
        if a is b:
            return True
        # One point outside `b` is much cheaper than a subtraction.
        points = (witness(piece) for piece in a.pieces if piece not in b.pieces)
        if any(point is not None and not _holds(b.pieces, point) for point in points):
            return False
        return _missed(a, b.pieces) is None

    def uncovered(self, a: Union, parts: Sequence[Union]) -> Union | None:
        return _missed(a, [piece for part in parts for piece in part.pieces])

    def cut(self, a: Union, b: Union) -> Sequence[Union]:
        """Into its pieces; and one piece into where a row of `b` fails, and where it holds."""
        touching = ((p, q) for p in a.pieces for q in b.pieces if meets(p, q))
        pieces: Sequence[Union] = ()
        for piece, other in touching:
            if len(a.pieces) > 1:
                return [Union((each,)) for each in a.pieces]
            if witness(piece) is None:
                # isl cannot tell whether it is empty, and could not of ever more pieces of it.
                return ()
            if (row := edge(piece, other)) is not None:
                sides = [conjunction([*piece, side]) for side in (row.opposite(), row)]
                if piece not in sides:
                    return [self._union([side]) for side in sides]
            pieces = (a,)
        return pieces

    def join(self, a: Union, b: Union) -> Union:
        for small, large in ((b, a), (a, b)):
            if all(_inside_one(piece, large.pieces) for piece in small.pieces):
                return large
        return Union(bounded(a.pieces + b.pieces, self.width, self.convex), max(a.age, b.age))

    def either(self, cases: Iterable[Union]) -> Union:
        return self._union(piece for case in cases for piece in case.pieces)

    def meet(self, a: Union, b: Union) -> Union:
        return self._union(restricted(p, tuple(sorted(q))) for p in a.pieces for q in b.pieces)

    def widen(self, a: Union, b: Union, hints: Hints = NO_HINTS) -> Union:
        if not a.pieces or self.leq(b, a):
            return a if a.pieces else b
        # Room is left for what an iteration adds to the cells.
        cells = max(1, 2 * self.width // 3)
        return Union(widened(a.pieces, b.pieces, hints, a.age, cells), a.age + 1)

    def weaker(self, a: Union, hints: Hints = NO_HINTS) -> Iterator[Union]:
        yield self.top
        yield from map(self._union, weaker(a.pieces, hints) if a.pieces else ())

    def names(self, a: Union) -> frozenset[str]:
        return frozenset[str]().union(*map(blocks, a.pieces))

    def assume(self, a: Union, rows: Iterable[Linear]) -> Union:
        rows = tuple(rows)
        return self._union(restricted(piece, rows) for piece in a.pieces)

    def assign(self, a: Union, name: str, form: Linear) -> Union:
        return self._union(part for piece in a.pieces for part in assigned(piece, name, form))

    def forget(self, a: Union, names: Iterable[str]) -> Union:
        names = frozenset(names)
        return self._union(part for piece in a.pieces for part in forgotten(piece, names))

    def bounds(self, a: Union, form: Linear) -> Bounds:
        if not form.terms:
            return form.constant, form.constant
        low, high = least(a.pieces, zero(form))
        return low, None if high is None else -high

    def shadow(self, a: Union, names: Iterable[str]) -> Union:
        """`a` with some names let free. Past a limit it errs low, where `forget` errs high."""
        names = frozenset(names)
        return Union(tuple(dict.fromkeys(part for p in a.pieces for part in shadow(p, names))))

    def contains(self, a: Union, value: Any) -> bool:
        """Both answers are sure, because a counterexample rests on them."""
        if not isinstance(value, Mapping) or any(type(n) is not int for n in value.values()):
            return False
        rests = _given(a, value)
        if (missed := _missed(self.top, rests)) is None:
            return True
        point = witness(missed.pieces[0]) or {}
        if _holds(rests, point):
            raise Unsupported(self, _NO_ANSWER)
        return False

    def extends(self, a: Union, values: Mapping[str, int]) -> bool:
        """Whether some point of `a` has these values. Both answers are sure."""
        rests = inhabited(_given(a, values))
        if rests and all(witness(rest) is None for rest in rests):
            raise Unsupported(self, _NO_ANSWER)
        return bool(rests)

    def parse(self, span: Span) -> Union | None:
        pieces = read_pieces(span, self.numerals)
        return None if pieces is None else Union(pieces)

    def format(self, a: Union) -> str:
        return show_pieces(a.pieces)

    def sample(self, draw: Draw) -> Union:
        pieces = []
        for _ in range((1, 1, 1, 2, 2, 3)[draw(0, 5)]):
            rows = [row for _ in range(draw(0, 3)) for row in self._some_rows(draw)]
            pieces.append(restricted(EVERYTHING, tuple(rows)))
        return self._union(pieces)

    def _some_rows(self, draw: Draw) -> Sequence[Linear]:
        terms = {
            self.keys[draw(0, len(self.keys) - 1)]: (1, -1, 1, -1, 2)[draw(0, 4)]
            for _ in range(draw(1, 2))
        }
        form, shape = linear(terms.items(), some_integer(draw)), draw(0, 7)
        if shape < 4:
            return [form] if shape < 3 else [form, form.times(-1).shifted(draw(1, 6))]
        return zero(form if shape < 7 else modulo(form, draw(2, 3)))

    def member(self, a: Union, draw: Draw) -> Any:
        """A point that isl finds, moved at random along the equalities while it stays inside."""
        piece = a.pieces[draw(0, len(a.pieces) - 1)]
        if (found := witness(piece)) is None:
            raise Unsupported(self, "point of this element within isl's quota")
        names = tuple(self.member_names(a))
        point = {name: found.get(name, 0) for name in names}
        for step in grid_of([piece], names).steps * 2:
            far = some_integer(draw)
            for length in (far, -far, far // 8):
                moved = {n: point[n] + length * k for n, k in zip(names, step, strict=True)}
                if all(row.value(moved) >= 0 for row in piece):
                    point = moved
                    break
        return frozendict(point)
