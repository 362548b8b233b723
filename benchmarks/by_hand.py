"""The jobs of `host` and `search`, written directly in Python."""

from __future__ import annotations

from frozendict import frozendict

from benchmarks import programs
from benchmarks.measuring import Cost, timed


def summing(n: int) -> Cost:
    with timed() as cost:
        i = s = 0
        while i != n:
            s = s + i
            i = i + 1
    cost.answer = s
    return cost


def interleaving(threads: int) -> Cost:
    """A state is a store and a counter for each thread. The answer counts states and ends."""
    code = programs.racing(threads)
    with timed() as cost:
        stack = [(frozendict(x=0), (0,) * threads)]
        seen, ends = set(stack), 0
        while stack:
            store, counters = stack.pop()
            ends += sum(counters) == 3 * threads
            for thread, counter in enumerate(counters):
                if counter < 3:
                    target, source, constant = code[thread][counter]
                    moved = (*counters[:thread], counter + 1, *counters[thread + 1 :])
                    state = store.set(target, store[source] + constant), moved
                    if state not in seen:
                        seen.add(state)
                        stack.append(state)
    cost.answer = len(seen), ends
    return cost
