"""Makes a counterexample smaller, for as long as it stays one.

A program that was bred from others has no short list of choices for Hypothesis to shrink, so this
works on the term. Each step is taken only if it lowers the weight, so it ends.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice, product
from typing import Any

from fixpoint.testing.programs.pools import Pools
from fixpoint.testing.programs.signatures import Occurrence, Shape, Signature, Slot, replaced
from fixpoint.testing.programs.subjects import Sample
from rules.terms import Term, same

# A test's term with more parts is not tried on the properties: shrinking it would take minutes.
MAX_PARTS = 300
_ATTEMPTS = 5000
_LEAVES = 16


@dataclass
class Shrinker:
    signature: Signature
    sort: str
    pools: Pools
    states: Sequence[str | None]
    simpler_states: Callable[[str | None], Iterator[str]] | None = None

    def parts(self, term: Term) -> list[Occurrence]:
        return self.signature.parts(term, self.sort, MAX_PARTS) or []

    def nodes(self, term: Term) -> int:
        return sum(part.sort not in self.signature.bases for part in self.parts(term))

    def shrink(self, sample: Sample, fails: Callable[[Sample], bool]) -> None:
        """Try ever smaller samples. The last that `fails` is the smallest."""
        tried = {sample}
        while True:
            weight = self._weight(sample)
            for candidate in self._candidates(sample):
                if candidate not in tried and self._weight(candidate) < weight:
                    tried.add(candidate)
                    if len(tried) > _ATTEMPTS:
                        return
                    if fails(candidate):
                        break
            else:
                return
            sample = candidate

    def _weight(self, sample: Sample) -> tuple[Any, ...]:
        parts = self.parts(sample.term)
        bases = [(part.slot, part.value) for part in parts if part.slot in self.pools]
        ranks = sum(_rank(self.pools[slot], value) for slot, value in bases)
        nodes = len(parts) - len(bases) if parts else MAX_PARTS * 2
        state = sample.state or ""
        return nodes, len(state), state, len(bases), ranks

    def _candidates(self, sample: Sample) -> Iterator[Sample]:
        state, term = sample
        simpler = self.simpler_states(state) if self.simpler_states else ()
        yield from (Sample(other, term) for other in chain(self.states, simpler))
        parts = self.parts(term)
        for change in (self._cuts, self._simpler_bases, self._lifts, self._substitutions):
            yield from (Sample(state, smaller) for smaller in change(term, parts))
        if state is not None:
            # A name that the state defines can change only together with the state.
            renamed = islice(self._simpler_bases(term, parts), _LEAVES)
            yield from (Sample(other, t) for t in renamed for other in self.states)

    def _cuts(self, term: Term, parts: Sequence[Occurrence], leaves: bool = True) -> Iterator[Term]:
        """With a subterm replaced by a smallest term, or by one of its own subterms."""
        for outer in parts:
            if outer.sort not in self.signature.bases:
                inner = (p.value for p in _below(outer, parts) if p.sort == outer.sort)
                for part in chain(self._leaves(outer.sort, parts) if leaves else (), inner):
                    yield replaced(term, outer.path, part)

    def _lifts(self, term: Term, parts: Sequence[Occurrence]) -> Iterator[Term]:
        """With a subterm replaced by a new constructor over what is inside it, such as an
        assignment of the test of an `if`.
        """
        terms = [part for part in parts if part.sort not in self.signature.bases]
        for outer in terms:
            below = [*_below(outer, terms)]
            for shape in self.signature.shapes[outer.sort]:
                choices = [
                    [*(p.value for p in below if p.sort == sort), *self._least((shape, n), parts)]
                    for n, sort in enumerate(shape.arguments)
                ]
                for args in islice(product(*choices), 4 * _LEAVES):
                    yield replaced(term, outer.path, Term(shape.constructor, args))

    def _substitutions(self, term: Term, parts: Sequence[Occurrence]) -> Iterator[Term]:
        """With all subterms that are equal, or that have one constructor, replaced at once, as the
        arms of a typed `if` must be. A cut may follow: a binder can go only with its name's uses.
        """
        groups: dict[tuple[str, Any], list[Occurrence]] = defaultdict(list)
        for part in reversed(parts):
            if part.sort not in self.signature.bases:
                groups[part.sort, part.value].append(part)
                groups[part.sort, part.value.constructor].append(part)
        for (sort, key), members in groups.items():
            is_leaf = type(key) is Term and not any(type(arg) is Term for arg in key.args)
            for leaf in self._leaves(sort, parts):
                changed = term
                for part in members:
                    changed = replaced(changed, part.path, leaf)
                yield changed
                if is_leaf:
                    yield from self._cuts(changed, self.parts(changed), leaves=False)

    def _simpler_bases(self, term: Term, parts: Sequence[Occurrence]) -> Iterator[Term]:
        """With an earlier base term of the pool, in one place or in all that have the same."""
        bases = [(part, self.pools[part.slot]) for part in parts if part.slot in self.pools]
        for part, pool in bases:
            alike = [p for p, own in bases if own is pool and same(p.value, part.value)]
            for value in pool[: _rank(pool, part.value)]:
                everywhere = term
                for other in alike:
                    everywhere = replaced(everywhere, other.path, value)
                yield from (everywhere, replaced(term, part.path, value))

    def _leaves(self, sort: str, parts: Sequence[Occurrence]) -> Iterator[Term]:
        shapes = self.signature.shapes[sort]
        least = (s for s in shapes if self.signature.size(s) == self.signature.least[sort])
        return (term for shape in least for term in self._smallest(shape, parts))

    def _smallest(self, shape: Shape, parts: Sequence[Occurrence]) -> Iterator[Term]:
        choices = [self._least((shape, n), parts) for n in range(len(shape.arguments))]
        return (Term(shape.constructor, args) for args in islice(product(*choices), _LEAVES))

    def _least(self, slot: Slot, parts: Sequence[Occurrence]) -> list[Any]:
        """The smallest things that can stand in a slot."""
        if slot not in self.pools:
            return [*islice(self._leaves(slot[0].arguments[slot[1]], parts), _LEAVES)]
        pool = self.pools[slot]
        used = [p.value for p in parts if p.slot and self.pools.get(p.slot) is pool]
        return [v for n, v in enumerate(pool) if n < 3 or any(same(v, u) for u in used)]


def _below(outer: Occurrence, parts: Sequence[Occurrence]) -> Iterator[Occurrence]:
    """The innermost first."""
    depth = len(outer.path)
    return (p for p in reversed(parts) if p.path[:depth] == outer.path and p is not outer)


def _rank(pool: Sequence[Any], value: Any) -> int:
    return next((n for n, other in enumerate(pool) if same(other, value)), len(pool))
