"""Steers random programs towards results, and towards what the rules have not yet done.

Most well-sorted terms are stuck at once: they add a function to a Boolean, or read a name that
nothing binds. So each run is boiled down to features, such as "this rule came right after that one
gave a closure". For each feature the best program that has it is kept: one with a result if
possible, and then the smallest. New programs are changes to those whose features are rare.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

from fixpoint.testing.coverage import Event
from fixpoint.testing.programs.signatures import Occurrence, replaced
from fixpoint.testing.programs.subjects import Sample
from fixpoint.testing.programs.terms import Terms
from rules.terms import Term

_FRESH = 7  # Constructors beyond the fewest in a term that is drawn from nothing.
_PUSHES = 300  # After so many tries, the branch may well be one that no program takes.
_KEPT_PARTS = 60  # A larger program is run, but not bred from.


@dataclass
class _Parent:
    sample: Sample
    parts: list[Occurrence]
    merit: int  # Zero if it has every merit, and one less for each that it lacks.


@dataclass
class _Feature:
    """`wear` grows each time that it is bred from."""

    best: _Parent
    wear: int = 0


@dataclass
class _Stock:
    """The features that end in one part of the rules. A `good` one has had every merit.

    `wear` grows with each good run through the part, and each time that it is bred from.
    """

    features: list[_Feature] = field(default_factory=list)
    good: list[_Feature] = field(default_factory=list)
    wear: int = 0
    pushes: int = 0  # The times that it was bred from to reach a branch beside it.


class Breeder:
    def __init__(self, terms: Terms, sort: str, states: Sequence[str | None]) -> None:
        self.terms, self.sort, self.states = terms, sort, states
        self._features: dict[Hashable, _Feature] = {}
        self._stocks: dict[int, _Stock] = defaultdict(_Stock)
        self._frontier: list[_Stock] = []
        self._drawn = 0

    def learn(self, sample: Sample, trail: Sequence[Event], merits: Sequence[bool]) -> None:
        """`trail` is the way that a run took through the rules. `merits` say whether it had a
        result, and whether it met each condition.
        """
        parts = self.terms.signature.parts(sample.term, self.sort, _KEPT_PARTS)
        if parts is None:
            return
        parent, times = _Parent(sample, parts, -merits.count(False)), Counter(trail)
        for part in {part for part, _ in times if all(merits)}:
            self._stocks[part].wear += 4
        often = ((min(number, 3), event) for event, number in times.items())
        for key in dict.fromkeys([*pairwise(trail), *often]):
            stock = self._stocks[key[1][0]]
            if is_new := key not in self._features:
                stock.features.append(self._features.setdefault(key, _Feature(parent)))
            feature = self._features[key]
            if is_new or parent.merit > feature.best.merit:
                feature.best, feature.wear = parent, 0
                if all(merits):
                    stock.good.append(feature)
            elif parent.merit == feature.best.merit and len(parts) <= len(feature.best.parts):
                feature.best = parent

    def aim(self, frontier: Iterable[int]) -> None:
        """Breed more from the programs that ran these parts, as new branches are near them."""
        self._frontier = [self._stocks[part] for part in frontier if part in self._stocks]

    def sample(self, larger: int = 0) -> Sample:
        """One that is drawn from nothing may have so many more constructors than usual."""
        terms = self.terms
        self._drawn += 1
        # At first most are new, as most mistakes show in a small program.
        if not self._stocks or terms.chance(max(10, 70 - self._drawn // 4) + larger):
            terms.start()
            spare = min(terms.draw(0, _FRESH + larger) for _ in range(2))
            return Sample(terms.pick(self.states), terms.term(self.sort, spare))
        near = [stock for stock in self._frontier if stock.pushes < _PUSHES]
        if near and terms.chance(60):
            (stock := terms.pick(near)).pushes += 1
            parent = self._parent(stock)
        else:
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

    def _parent(self, stock: _Stock | None = None) -> _Parent:
        """First a part is chosen, so that one with many features does not crowd out the rest."""
        terms, stocks = self.terms, [*self._stocks.values()]
        stock = stock or min((terms.pick(stocks) for _ in range(4)), key=lambda stock: stock.wear)
        features = stock.good if stock.good and terms.chance(80) else stock.features
        rivals = (terms.pick(features) for _ in range(2))
        feature = min(rivals, key=lambda feature: feature.wear + 2 * len(feature.best.parts))
        stock.wear += 1
        feature.wear += 1
        return feature.best

    def _piece(self, sort: str, own: Sequence[Occurrence]) -> Term:
        """A term that has worked, in this program or in another; or else a small new one."""
        terms = self.terms
        if terms.chance(55):
            parts = own if terms.chance(35) else self._parent().parts
            if fitting := [part.value for part in parts if part.sort == sort]:
                piece: Term = fitting[min(terms.draw(0, len(fitting) - 1) for _ in range(2))]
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
