"""Weakens the invariants of an analysis for as long as they still carry its proof."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

from fixpoint.checker.triples import Triple
from fixpoint.search.facts import Fact, support
from fixpoint.search.inference import Inference
from fixpoint.search.widening import join
from rules.program_points import ProgramPoint, program_points
from rules.trampoline import finish

# An invariant whose text is no longer than this is left as it is: it can be read, and it says more.
SHORT = 50
# The weakenings that are tried for one loop, so that it leaves some of the quota to the others.
MAX_WEAKENINGS = 60


def shorten(
    inference: Inference, goal: Triple, suffices: Callable[[Any], bool], best: dict[int, Any]
) -> None:
    """`suffices` tests the program's result.

    `best` gets invariants that work together, by the identity of their loops, as they are found.
    So it is of use at a limit too.
    """
    system = inference.system
    points = [*program_points(goal.term, system.semantics)]
    # What was derived for these stays good, as no invariant inside them is imposed.
    settled = {id(point.term) for point in points}

    def derived(imposed: dict[int, Any]) -> Fact:
        inference.impose(imposed, settled)
        answer = finish(inference.hook(goal.state, goal.term))
        assert isinstance(answer, list)
        return answer[0]

    for point in _backwards(points[0]):
        if (loop := point.term).constructor not in inference.recursive:
            continue
        order, hints = system.states(loop), inference.mentions.for_widening(loop)
        facts = (f for f in support([derived(best)]) if f.trace and f.triple.term is loop)
        invariant = join(order, (fact.triple.state for fact in facts))
        if (length := len(order.show(invariant))) <= SHORT:
            continue
        above: ProgramPoint | None = point
        while above:
            settled.discard(id(above.term))
            above = above.parent
        pending, tried, too_weak = order.call("weaker", invariant, hints), set[Any](), list[Any]()
        while len(tried) < MAX_WEAKENINGS and (weaker := next(pending, None)) is not None:
            if weaker in tried or order.leq(weaker, invariant):
                continue
            if any(order.leq(other, weaker) for other in too_weak):
                continue
            tried.add(weaker)
            if not suffices(derived(best | {id(loop): weaker}).triple.result):
                too_weak.append(weaker)
            elif not inference.escaped:
                invariant, pending = weaker, order.call("weaker", weaker, hints)
                if (shorter := len(order.show(weaker))) < length:
                    length, best[id(loop)] = shorter, weaker


def _backwards(root: ProgramPoint) -> Iterator[ProgramPoint]:
    """Outer before inner, and later before earlier: the less one needs, the less the next says."""
    stack = [root]
    while stack:
        yield (point := stack.pop())
        stack += point.children.values()
