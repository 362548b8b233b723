"""The search for a counterexample to a claim about abstract values, and the suspects they give."""

from __future__ import annotations

import re
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, cycle, islice
from random import Random
from typing import Any

from fixpoint.checker.orders import Order
from fixpoint.checker.system import System
from fixpoint.checker.triples import AbstractBase, Triple
from fixpoint.loading.language import Language
from fixpoint.search.counterexamples.search import WHOLE, Claim, Counterexample, Search, Suspect
from fixpoint.search.covers import mentioned
from fixpoint.search.splitting import MAX_PROPOSALS
from fixpoint.support.limits import Budget
from lattices.domain import Draw, Hints, Unsupported
from rules.keys import Keys
from rules.terms import Term
from rules.text.errors import InputError
from rules.text.scanner import NAME

# So many parts of a state are tried, and then so many random members.
MAX_SAMPLES = 300
# A sample may take so many steps, and a few more for each node of its term. The search for a
# triple has the steps of so many such runs.
SAMPLE_STEPS, LONG_RUNS = 20_000, 35
_NUMBER = re.compile(r"-?\b[0-9]{1,100}\b")


def refute(
    language: Language, system: System, triple: Triple, budget: Budget, regions: Sequence[Any] = ()
) -> Counterexample | None:
    """None says nothing. `regions` are parts of the state that are tried first."""
    results = system.results(triple.term)

    def broken(_: Any, result: Any) -> list[str]:
        return [] if results.call("contains", triple.result, result) else [WHOLE]

    sampler = Sampler(system, triple, regions)
    with suppress(InputError, Unsupported):  # A fault in a domain must not hide the verdict.
        search = sampler.search(language, broken, budget, [WHOLE], LONG_RUNS * sampler.steps, False)
        search.pursue(sampler.suspects(search))
        return search.found.get(WHOLE)
    return None


class _Empty(Exception):
    """There is nothing to sample."""


class Sampler:
    """Members of a triple's state, with instances of its term. They are the same every time."""

    def __init__(self, system: System, triple: Triple, regions: Sequence[Any] = ()) -> None:
        self.system, self.triple, self.regions = system, triple, [*regions, triple.state]
        self.states = system.states(triple.term)
        self.nodes = list(triple.term.bottom_up())
        self.steps = SAMPLE_STEPS + 20 * len(self.nodes)
        self.random = Random(0)
        inside, marks = mentioned(self.nodes), self.states.call("landmarks", triple.state)
        self.names = tuple(dict.fromkeys([*inside.names, *marks.names]))
        claimed = system.results(triple.term).call("landmarks", triple.result).numbers
        self.numbers = list(dict.fromkeys([*claimed, *inside.numbers]))

    def search(
        self,
        language: Language,
        broken: Callable[[Any, Any], Iterable[Hashable]],
        budget: Budget,
        wanted: Iterable[Hashable],
        quota: int | None = None,
        printable: bool = True,
    ) -> Search:
        """A search among the triple's states, for results that are `broken`."""
        state, term = self.triple.state, self.triple.term
        names = frozenset(re.findall(NAME, self.states.show(state)))
        claimed = self.system.results(term).show(self.triple.result)
        numbers = tuple(dict.fromkeys(map(int, _NUMBER.findall(claimed))))[:MAX_PROPOSALS]
        with suppress(_Empty):
            term = self._instance(self._simplest)

        def admits(concrete: Any) -> bool:
            return bool(self.states.call("contains", state, concrete))

        claim = Claim(language, term, admits, broken, names, printable, numbers)
        return Search(claim, budget, wanted, quota, self.members)

    def members(self) -> Iterator[Any]:
        with suppress(_Empty, Unsupported):
            yield self._simplest(self.states, self.triple.state)
            for _ in range(MAX_SAMPLES):
                yield self._member(self.states, self.triple.state, self._draw)

    def suspects(self, search: Search) -> Iterator[Any]:
        """Paths go first, unless the domain can cut a state at the numbers that matter."""
        if self.system.terms.is_abstract(search.term):
            return
        draws = search.claim.language.module.get("with_inputs") is not None
        cuts = not draws and self.states.call("splits", self.triple.state, most=1)
        samples = self._samples(search.term)
        yield from samples if cuts else islice(samples, 0 if draws else len(self.regions))
        # For a triple, whose failure `prove` explains anyway, cuts are enough.
        if not cuts or search.claim.printable:
            from fixpoint.search.counterexamples.paths import path_suspects

            yield from path_suspects(search)
        if not (draws and search.claim.printable):
            yield from samples

    def _samples(self, term: Term) -> Iterator[Suspect]:
        """The simplest members of the state, then of its parts at each number, then random ones."""
        states, state = self.states, self.triple.state
        hints = (Hints((number,), self.names) for number in self.numbers)
        cuts = (
            cut for one in hints for cut in states.call("splits", state, one, most=MAX_PROPOSALS)
        )
        parts = chain(self.regions, islice(chain.from_iterable(cuts), MAX_SAMPLES))
        corners = islice(cycle(self.regions), MAX_SAMPLES)
        keys, tried = Keys(), set()
        with suppress(_Empty, Unsupported):
            for sample in chain(
                ((self._simplest(states, part), term) for part in parts),
                ((self._corner(states, part), self._instance(self._corner)) for part in corners),
            ):
                if (key := keys(sample)) not in tried:
                    tried.add(key)
                    yield Suspect(*sample, self.steps)

    def _draw(self, low: int, high: int) -> int:
        random, near = self.random, min(high, low + 3)
        return random.choice([low, random.randint(low, near), random.randint(low, high)])

    def _member(self, order: Order, element: Any, draw: Draw) -> Any:
        if order.is_bottom(element):
            raise _Empty
        return order.call("member", element, draw)

    def _simplest(self, order: Order, element: Any) -> Any:
        return self._member(order, element, min)

    def _corner(self, order: Order, element: Any) -> Any:
        random = self.random
        for _ in range(random.randint(0, 6)):
            some = random.sample(self.numbers, min(len(self.numbers), random.randint(0, 2)))
            hints = Hints(tuple(random.choice([n, n, -n]) for n in some), self.names)
            cuts = order.call("splits", element, hints, most=MAX_PROPOSALS)
            element = random.choice(random.choice(cuts)) if cuts else element
        return self._member(order, element, self._draw)

    def _instance(self, choose: Callable[[Order, Any], Any]) -> Term:
        """The term, with a member in the place of each abstract base term."""
        if not self.system.terms.is_abstract(self.triple.term):
            return self.triple.term
        built: dict[int, Term] = {}

        def concrete(arg: Any) -> Any:
            if type(arg) is not AbstractBase:
                return built.get(id(arg), arg)
            order = self.system.terms.bases[arg.sort]
            if not order.call("contains", arg.element, base := choose(order, arg.element)):
                raise _Empty
            return base

        for node in self.nodes:
            built[id(node)] = Term(node.constructor, tuple(map(concrete, node.args)), node.place)
        return built[id(self.triple.term)]
