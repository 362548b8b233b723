"""A bounded search for a concrete run that refutes a triple. Only this says "false"."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, cycle, islice
from random import Random
from typing import Any

from fixpoint.checker.orders import Order
from fixpoint.checker.system import System
from fixpoint.checker.triples import AbstractBase, Triple
from fixpoint.concrete.running import evaluate
from fixpoint.loading.language import Language
from fixpoint.search.covers import mentioned
from fixpoint.support.limits import Budget, LimitReached
from lattices.domain import Draw, Hints, Unsupported
from rules.keys import Keys
from rules.terms import Term
from rules.text.errors import InputError

MAX_SAMPLES = 300
# A run may take so many steps, and a few more for each node of its term.
RUN_STEPS = 20_000
# The search ends after as many steps as so many runs may take.
LONG_RUNS = 25
_CUTS = 16


@dataclass(frozen=True)
class Counterexample:
    """A concrete triple whose state and term are in γ of a claim's, and whose result is not."""

    state: Any
    term: Term
    result: Any


def refute(
    language: Language, system: System, triple: Triple, budget: Budget, suspects: Sequence[Any] = ()
) -> Counterexample | None:
    """None says nothing. `suspects` are parts of the state that are tried first."""
    states, results = system.states(triple.term), system.results(triple.term)
    nodes = list(triple.term.bottom_up())
    steps = RUN_STEPS + 20 * len(nodes)
    allowance = LONG_RUNS * steps
    keys, tried = Keys(), set()
    try:
        for state, term in _samples(system, triple, nodes, suspects):
            budget.look()
            if keys((state, term)) in tried or not states.call("contains", triple.state, state):
                continue
            tried.add(keys((state, term)))
            left = max(budget.limits.timeout - budget.seconds, 0.01)
            run = Budget(replace(budget.limits, max_steps=steps, timeout=left))
            # Results that were found before a limit are results all the same.
            for result in evaluate(language, language.hook(state, term), run).results:
                if not results.call("contains", triple.result, result):
                    return Counterexample(state, term, result)
            allowance -= run.steps
            if allowance < 0:
                return None
    except (Unsupported, LimitReached, InputError, _Empty):
        pass  # Not even a fault in a concrete filter may hide the verdict.
    return None


class _Empty(Exception):
    """There is nothing to sample."""


Chooser = Callable[[Order, Any], Any]


def _samples(
    system: System, triple: Triple, nodes: Sequence[Term], suspects: Sequence[Any]
) -> Iterator[tuple[Any, Term]]:
    """The simplest members of the state, then of its parts at each number, then random ones."""
    states = system.states(triple.term)
    random = Random(0)
    inside = mentioned(nodes)
    names = tuple(dict.fromkeys([*inside.names, *states.call("landmarks", triple.state).names]))
    claimed = system.results(triple.term).call("landmarks", triple.result).numbers
    numbers = list(dict.fromkeys([*claimed, *inside.numbers]))

    def draw(low: int, high: int) -> int:
        near = min(high, low + 3)
        return random.choice([low, random.randint(low, near), random.randint(low, high)])

    def member(order: Order, element: Any, draw: Draw) -> Any:
        if order.is_bottom(element):
            raise _Empty
        return order.call("member", element, draw)

    def corner(order: Order, element: Any) -> Any:
        for _ in range(random.randint(0, 6)):
            some = random.sample(numbers, min(len(numbers), random.randint(0, 2)))
            hints = Hints(tuple(random.choice([n, n, -n]) for n in some), names)
            cuts = order.call("splits", element, hints, most=_CUTS)
            element = random.choice(random.choice(cuts)) if cuts else element
        return member(order, element, draw)

    def simplest(order: Order, element: Any) -> Any:
        return member(order, element, min)

    regions = [*suspects, triple.state]
    cuts = (states.call("splits", triple.state, Hints((n,), names), most=_CUTS) for n in numbers)
    parts = islice((part for some in cuts for cut in some for part in cut), MAX_SAMPLES)
    term = _instance(system, nodes, simplest)
    for region in chain(regions, parts):
        yield simplest(states, region), term
    for region in islice(cycle(regions), MAX_SAMPLES):
        yield corner(states, region), _instance(system, nodes, corner)


def _instance(system: System, nodes: Sequence[Term], choose: Chooser) -> Term:
    """The last of the nodes, with a member in the place of each abstract base term."""
    if not system.terms.is_abstract(nodes[-1]):
        return nodes[-1]
    built: dict[int, Term] = {}

    def concrete(arg: Any) -> Any:
        if type(arg) is not AbstractBase:
            return built.get(id(arg), arg)
        order = system.terms.bases[arg.sort]
        if not order.call("contains", arg.element, base := choose(order, arg.element)):
            raise _Empty
        return base

    for node in nodes:
        built[id(node)] = Term(node.constructor, tuple(map(concrete, node.args)), node.place)
    return built[id(nodes[-1])]
