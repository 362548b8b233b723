"""The candidates of one term: by state, and when they are many, in a tree of their bounds."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from functools import reduce
from typing import Any, NamedTuple

from fixpoint.checker.orders import Order
from fixpoint.checker.triples import Triple, equal
from lattices.domain import Unsupported
from rules.text.scanner import read_integer

_FAN = 8  # The branches of a node of the tree.
_INTEGER = re.compile("(-?[0-9]+)")


class _Box(NamedTuple):
    """`state` is above every state inside, and `result` below every result. None is no bound."""

    state: Any
    result: Any
    inside: Sequence[Triple | _Box]


class Bucket:
    __slots__ = ("_by_hash", "_tree", "results", "states", "triples")

    def __init__(self, states: Order, results: Order, triples: list[Triple]) -> None:
        self.states = states
        self.results = results
        self.triples = triples
        self._by_hash: dict[int, list[Triple]] = {}
        for triple in triples:
            self._by_hash.setdefault(hash(triple.state), []).append(triple)
        self._tree: Sequence[Triple | _Box] | None = None

    def exactly(self, state: Any) -> list[Triple]:
        return [t for t in self._by_hash.get(hash(state), ()) if equal(t.state, state)]

    def search(
        self, test: Callable[[Any], bool], known: Sequence[Any] = (), backwards: bool = False
    ) -> Iterator[Triple]:
        """Those whose state passes an upward closed test, and whose result is above none known.

        Smaller results tend to come first. `known` may grow meanwhile.
        """
        if self._tree is None:
            self._tree = self._grow()
        step = 1 if backwards else -1
        stack = list(self._tree[::step])
        while stack:
            top = stack.pop()
            leaf = type(top) is Triple
            if (leaf or top.state is not None) and not test(top.state):
                continue
            if top.result is not None and any(self.results.leq(r, top.result) for r in known):
                continue
            if isinstance(top, Triple):
                yield top
            else:
                stack += top.inside[::step]

    def _grow(self) -> Sequence[Triple | _Box]:
        if len(self.triples) <= 2 * _FAN:
            return self.triples
        level: Sequence[Triple | _Box] = sorted(self.triples, key=self._position)
        while len(level) > 1:
            level = [self._box(level[at : at + _FAN]) for at in range(0, len(level), _FAN)]
        return level

    def _position(self, triple: Triple) -> tuple[list[str], list[int]]:
        # Domains share no notion of nearness, but near states print alike.
        pieces = _INTEGER.split(self.states.show(triple.state))
        return pieces[::2], [read_integer(piece) for piece in pieces[1::2]]

    def _box(self, inside: Sequence[Triple | _Box]) -> _Box:
        state = _fold(self.states, "join", [item.state for item in inside])
        results = [item.result for item in inside]
        result = _fold(self.results, "meet", results)
        if result is None or not all(self.results.leq(result, other) for other in results):
            return _Box(state, None, inside)
        descending = not self.results.leq(results[0], results[-1])
        return _Box(state, result, inside[::-1] if descending else inside)


def _fold(order: Order, operation: str, elements: Sequence[Any]) -> Any:
    if any(element is None for element in elements):
        return None
    try:
        return reduce(lambda a, b: order.call(operation, a, b), elements)
    except Unsupported:
        return None
