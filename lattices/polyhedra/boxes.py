"""An interval for each variable, behind the operations of `Numeric`."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from frozendict import frozendict

from lattices import bounds
from lattices.bounds import ALL, EMPTY, Bounds
from lattices.cover import cut_box
from lattices.domain import NO_HINTS, Draw, Hints
from lattices.entries import Entries
from lattices.intervals import Intervals
from lattices.polyhedra.linear import MAX_BITS, Floor, Linear, variable
from lattices.polyhedra.numeric import Numeric
from lattices.polyhedra.printing import show_name
from lattices.polyhedra.reading import read_pieces
from lattices.text import Span

_INTERVALS = Intervals()
# No box has the key None.
_NO_BOX = Entries([(None, None)])


def _set(a: Entries, name: str, side: Bounds) -> Entries:
    if side == EMPTY:
        return _NO_BOX
    # A bound that keeps being squared would fill the memory.
    low, high = (None if n is None or n.bit_length() > MAX_BITS else n for n in side)
    return a.without(name) if (low, high) == ALL else a.set(name, (low, high))


class Boxes(Numeric[Entries]):
    """`{x: [0, 9], y: 5}`. Unlike in a `Map`, a name that is not listed is any integer."""

    bottom = _NO_BOX
    top = Entries()
    expected = "bounds such as {x: [0, 9]}"

    def leq(self, a: Entries, b: Entries) -> bool:
        if a is b or a == _NO_BOX:
            return True
        return b != _NO_BOX and all(_INTERVALS.leq(x, y) for _, x, y in a.differences(b, ALL, ALL))

    def cut(self, a: Entries, b: Entries) -> Sequence[Entries]:
        sides = ((name, _INTERVALS, x, y) for name, x, y in a.differences(b, ALL, ALL))
        return cut_box(a, sides, Entries.set)

    def _sidewise(
        self, change: Callable[[Bounds, Bounds], Bounds], a: Entries, b: Entries
    ) -> Entries:
        for name, x, y in a.differences(b, ALL, ALL):
            if (a := _set(a, name, change(x, y))) is _NO_BOX:
                break
        return a

    def join(self, a: Entries, b: Entries) -> Entries:
        if _NO_BOX in (a, b):
            return b if a == _NO_BOX else a
        return self._sidewise(bounds.hull, a, b)

    def meet(self, a: Entries, b: Entries) -> Entries:
        return _NO_BOX if _NO_BOX in (a, b) else self._sidewise(bounds.overlap, a, b)

    def narrow(self, a: Entries, b: Entries) -> Entries:
        return _NO_BOX if _NO_BOX in (a, b) else self._sidewise(_INTERVALS.narrow, a, b)

    def widen(self, a: Entries, b: Entries, hints: Hints = NO_HINTS) -> Entries:
        if _NO_BOX in (a, b):
            return self.join(a, b)
        return self._sidewise(lambda x, y: _INTERVALS.widen(x, y, hints), a, b)

    def names(self, a: Entries) -> frozenset[str]:
        return frozenset(name for name, _ in a.items() if name is not None)

    def bounds(self, a: Entries, form: Linear) -> Bounds:
        total: Bounds = (form.constant, form.constant)
        for atom, k in form.terms:
            if isinstance(atom, Floor):
                side = bounds.floor_divide(self.bounds(a, atom.form), (atom.divisor, atom.divisor))
            else:
                side = a.get(atom, ALL)
            total = bounds.add(total, side if k == 1 else bounds.multiply(side, (k, k)))
        return total

    def assume(self, a: Entries, rows: Iterable[Linear]) -> Entries:
        for row in rows:
            if a == _NO_BOX or bounds.overlap(self.bounds(a, row), (0, None)) == EMPTY:
                return _NO_BOX
            for name, k in row.terms:
                rest = self.bounds(a, row.plus(variable(name), -k))[1]
                if isinstance(name, str) and rest is not None:
                    side = (-(rest // k), None) if k > 0 else (None, rest // -k)
                    if (a := _set(a, name, bounds.overlap(a.get(name, ALL), side))) is _NO_BOX:
                        return a
        return a

    def assign(self, a: Entries, name: str, form: Linear) -> Entries:
        return a if a == _NO_BOX else _set(a, name, self.bounds(a, form))

    def forget(self, a: Entries, names: Iterable[str]) -> Entries:
        for name in names:
            a = a.without(name)
        return a

    def contains(self, a: Entries, value: Any) -> bool:
        if a == _NO_BOX or not isinstance(value, Mapping):
            return False
        return all(_INTERVALS.contains(side, value.get(name)) for name, side in a.items())

    def parse(self, span: Span) -> Entries | None:
        if (pieces := read_pieces(span, self.numerals)) is None:
            return None
        rows = [row for piece in pieces for row in piece]
        if len(pieces) > 1 or any(
            len(r.terms) > 1 or isinstance(r.terms[0][0], Floor) for r in rows
        ):
            raise span.error("intervals cannot say a relation or a union; polyhedra can")
        return self.assume(self.top, rows) if pieces else _NO_BOX

    def format(self, a: Entries) -> str:
        return "{" + ", ".join(f"{show_name(n)}: {bounds.show(x)}" for n, x in a.items()) + "}"

    def sample(self, draw: Draw) -> Entries:
        a = self.top
        for name in self.keys:
            if draw(0, 2) and (a := _set(a, name, _INTERVALS.sample(draw))) is _NO_BOX:
                break
        return a

    def member(self, a: Entries, draw: Draw) -> Any:
        names = self.member_names(a)
        return frozendict({name: bounds.some_member(a.get(name, ALL), draw) for name in names})
