"""Steers random programs towards results, and towards what the rules have not yet done.

Most well-sorted terms are stuck at once: they add a function to a Boolean, or read a name that
nothing binds. So each run is boiled down to features, such as "this rule came right after that one
gave a closure". For each feature the best program that has it is kept: one with a result if
possible, and then the smallest. New programs are changes to those whose features are rare.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from fixpoint.testing.coverage import Event
from fixpoint.testing.programs.signatures import Occurrence, replaced
from fixpoint.testing.programs.subjects import Sample
from fixpoint.testing.programs.terms import Terms
from rules.terms import Term

_FRESH = 6  # Constructors beyond the fewest in a term that is drawn from nothing.
_KEPT_PARTS = 60  # A larger program is run, but not bred from.


@dataclass
class _Parent:
    sample: Sample
    parts: list[Occurrence]
    merit: int


@dataclass
class _Feature:
    """`wear` grows each time that it is bred from."""

    best: _Parent
    wear: int = 0


class _Stock:
    """Features by the part of the rules that they end in, so that no part crowds out another."""

    def __init__(self) -> None:
        self.parts: list[int] = []
        self.features: dict[int, list[_Feature]] = {}
        self.runs = Counter[int]()

    def add(self, part: int, feature: _Feature) -> None:
        if part not in self.features:
            self.parts.append(part)
        self.features.setdefault(part, []).append(feature)

    def parent(self, terms: Terms) -> _Parent:
        part = min((terms.pick(self.parts) for _ in range(3)), key=self.runs.__getitem__)
        rivals = (terms.pick(self.features[part]) for _ in range(2))
        feature = min(rivals, key=lambda f: f.wear + 2 * len(f.best.parts))
        feature.wear += 1
        return feature.best


class Breeder:
    def __init__(self, terms: Terms, sort: str, states: Sequence[str | None]) -> None:
        self.terms, self.sort, self.states = terms, sort, states
        self._features: dict[Hashable, _Feature] = {}
        self._all, self._good = _Stock(), _Stock()  # A good program has every merit.

    def learn(self, sample: Sample, trail: Sequence[Event], merits: Sequence[bool]) -> None:
        """`trail` is the way that a run took through the rules. `merits` say whether it had a
        result, and whether it met each condition.
        """
        parts = self.terms.signature.parts(sample.term, self.sort, _KEPT_PARTS)
        if parts is None:
            return
        parent, times = _Parent(sample, parts, sum(merits)), Counter(trail)
        for stock in (self._all, self._good)[: 1 + all(merits)]:
            stock.runs.update({part for part, _ in times})
        often = ((min(number, 3), event) for event, number in times.items())
        for key in dict.fromkeys([*pairwise(trail), *often]):
            feature, part = self._features.get(key), key[1][0]
            if is_new := feature is None:
                self._all.add(part, self._features.setdefault(key, _Feature(parent)))
            feature = self._features[key]
            if is_new or parent.merit > feature.best.merit:
                feature.best, feature.wear = parent, 0
                if all(merits):
                    self._good.add(part, feature)
            elif parent.merit == feature.best.merit and len(parts) <= len(feature.best.parts):
                feature.best = parent

    def sample(self) -> Sample:
        terms = self.terms
        if not self._all.parts or terms.chance(10):
            terms.start()
            return Sample(terms.pick(self.states), terms.term(self.sort, terms.draw(0, _FRESH)))
        parent = self._parent()
        (state, term), parts = parent.sample, parent.parts
        terms.start(parts)
        while True:
            part = terms.pick(parts)
            term = replaced(term, part.path, self._changed(part, parts))
            more = terms.chance(30) and terms.signature.parts(term, self.sort, _KEPT_PARTS)
            if not more:
                return Sample(terms.pick(self.states) if terms.chance(20) else state, term)
            parts = more

    def _parent(self) -> _Parent:
        is_good = self._good.parts and self.terms.chance(75)
        return (self._good if is_good else self._all).parent(self.terms)

    def _piece(self, sort: str, own: Sequence[Occurrence]) -> Term:
        """A term that has worked, in this program or in another; or else a small new one."""
        terms = self.terms
        if terms.chance(55):
            parts = own if terms.chance(35) else self._parent().parts
            if fitting := [part.value for part in parts if part.sort == sort]:
                piece: Term = terms.pick(fitting)
                return piece
        return terms.term(sort, terms.pick((0, 0, 0, 1, 2, 3)))

    def _changed(self, part: Occurrence, parts: Sequence[Occurrence]) -> Any:
        terms, signature = self.terms, self.terms.signature
        if part.slot in terms.pools:
            return terms.pick(terms.pools[part.slot])
        depth = len(part.path)
        below = [p for p in parts if p.path[:depth] == part.path and p is not part]
        if (alike := [p for p in below if p.sort == part.sort]) and terms.chance(20):
            return terms.pick(alike).value
        if terms.chance(40):
            return self._piece(part.sort, parts)
        # Another constructor, around the part or in place of its own, or two of them.
        inside = [p for p in below if len(p.path) == depth + 1]
        kept = [(p.sort, p.value) for p in ([part] if terms.chance(70) else inside)]
        for _ in range(1 + terms.chance(25)):
            shapes = signature.shapes[part.sort]
            takers = [s for s in shapes if any(sort in s.arguments for sort, _ in kept)]
            shape = terms.pick(takers or shapes)
            args: dict[int, Any] = {}
            for sort, value in kept:
                free = [n for n, a in enumerate(shape.arguments) if a == sort and n not in args]
                if free and sort not in signature.bases:
                    args[terms.pick(free)] = value
            for n, sort in enumerate(shape.arguments):
                if n not in args:
                    is_base = sort in signature.bases
                    args[n] = terms.base((shape, n)) if is_base else self._piece(sort, parts)
            kept = [(part.sort, Term(shape.constructor, tuple(args[n] for n in sorted(args))))]
        return kept[0][1]
