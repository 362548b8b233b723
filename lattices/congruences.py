"""Congruence classes of integers."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from math import gcd
from typing import Any

from lattices import bounds
from lattices.bounds import Bounds
from lattices.domain import NO_HINTS, Draw, Hints
from lattices.integers import Integers
from lattices.text import Span
from rules.text.scanner import show_integer

# A modulus and the least natural remainder; or 0 and a constant.
Congruence = tuple[int, int]

# A cut makes a piece for each remainder modulo a prime, so it uses no prime above this.
MAX_PRIME = 1000
_MAX_PROPOSED = 16  # Each class of a proposed split goes through a skeleton.
_NONE: Congruence = (-1, 0)


def congruence(modulus: int, remainder: int) -> Congruence:
    return modulus, remainder % modulus if modulus else remainder


class Congruences(Integers[Congruence]):
    """`5`, `1 mod 4`, `int`; `even` and `odd` are read too."""

    bottom = _NONE
    top = (1, 0)
    expected = "an integer, a class such as 1 mod 4, or int"

    def leq(self, a: Congruence, b: Congruence) -> bool:
        if _NONE in (a, b):
            return a == _NONE
        return a == b if b[0] == 0 else a[0] % b[0] == 0 and a[1] % b[0] == b[1]

    def cut(self, a: Congruence, b: Congruence) -> Sequence[Congruence]:
        # What classes leave of a class is infinite, so constants never complete a cover.
        if b[0] == 0 or (common := self.meet(a, b)) == _NONE:
            return ()
        ratio = common[0] // a[0]
        prime = next((p for p in range(2, MAX_PRIME + 1) if ratio % p == 0), 1)
        return sorted(self._classes(a, prime), key=lambda piece: self.leq(common, piece))

    def _classes(self, a: Congruence, count: int) -> list[Congruence]:
        return [(a[0] * count, a[1] + a[0] * index) for index in range(count)]

    def contains(self, a: Congruence, value: Any) -> bool:
        return type(value) is int and self.leq((0, value), a)

    def between(self, low: int | None, high: int | None) -> Congruence:
        if low is None or high is None or low < high:
            return self.top
        return (0, low) if low == high else _NONE

    def ranges(self, a: Congruence) -> Iterable[Bounds]:
        return () if a == _NONE else (bounds.ALL if a[0] else (a[1], a[1]),)

    def join(self, a: Congruence, b: Congruence) -> Congruence:
        if _NONE in (a, b):
            return b if a == _NONE else a
        return congruence(gcd(a[0], b[0], a[1] - b[1]), a[1])

    def meet(self, a: Congruence, b: Congruence) -> Congruence:
        if self.leq(a, b):
            return a
        if self.leq(b, a):
            return b
        (m, r), (n, s), shared = a, b, gcd(a[0], b[0])
        if m == 0 or n == 0 or (s - r) % shared:
            return _NONE
        steps = (s - r) // shared * pow(m // shared, -1, n // shared)
        return congruence(m // shared * n, r + m * steps)

    def widen(self, a: Congruence, b: Congruence, hints: Hints = NO_HINTS) -> Congruence:
        return self.join(a, b)

    def narrow(self, a: Congruence, b: Congruence) -> Congruence:
        return b if a == self.top or b[0] <= 0 else a

    def add(self, a: Congruence, b: Congruence) -> Congruence:
        return _NONE if _NONE in (a, b) else congruence(gcd(a[0], b[0]), a[1] + b[1])

    def multiply(self, a: Congruence, b: Congruence) -> Congruence:
        (m, r), (n, s) = a, b
        return _NONE if _NONE in (a, b) else congruence(gcd(m * n, m * s, n * r), r * s)

    def modulo(self, a: Congruence, b: Congruence) -> Congruence:
        if _NONE in (a, b) or b == (0, 0):
            return _NONE
        if b[0] == 0 and a[0] % b[1] == 0:
            return 0, a[1] % b[1]
        return congruence(gcd(a[0], *b), a[1])

    def splits(self, a: Congruence, hints: Hints = NO_HINTS) -> Iterator[Sequence[Congruence]]:
        if a[0] > 0:
            counts = [abs(n) // gcd(n, a[0]) for n in hints.numbers]
            for count in dict.fromkeys([*counts, 2]):
                if 1 < count <= _MAX_PROPOSED:
                    yield self._classes(a, count)

    def landmarks(self, a: Congruence) -> Hints:
        return Hints((a[1],)) if a[0] == 0 else NO_HINTS

    def sample(self, draw: Draw) -> Congruence:
        modulus = (0, 0, 0, 1, 1, 2, 2, 3, 4, 6, 12, -1)[draw(0, 11)]
        return _NONE if modulus < 0 else congruence(modulus, bounds.some_integer(draw))

    def member(self, a: Congruence, draw: Draw) -> int:
        return a[1] + a[0] * bounds.some_integer(draw)

    def parse(self, span: Span) -> Congruence | None:
        if span.text in ("even", "odd"):
            return 2, int(span.text == "odd")
        parts = span.split("mod")
        if len(parts) != 2:
            return self.exactly(span)
        remainder, modulus = (part.integer() for part in parts)
        if remainder is None:
            raise parts[0].error("expected an integer before `mod`")
        if modulus is None or modulus < 1:
            raise parts[1].error("expected a positive integer after `mod`")
        return congruence(modulus, remainder)

    def format(self, a: Congruence) -> str:
        if a == self.top:
            return "int"
        return show_integer(a[1]) + (f" mod {show_integer(a[0])}" if a[0] else "")
