"""The search for inputs that violate an assertion. It only proposes: each one is replayed.

It starts from small, constant and random inputs. Each run tells the comparisons on its path, and
isl finds inputs that follow the path up to one of them and then go the other way.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from heapq import heappop, heappush
from itertools import chain, count, cycle, islice
from random import Random
from typing import TYPE_CHECKING, NamedTuple

from frozendict import frozendict

from lattices.polyhedra import solver
from lattices.polyhedra.linear import Linear, between, conjunction, names_in, names_of, variable
from lattices.polyhedra.pieces import about

from .assertions import violated
from .frames import Cases
from .states import FAILED, NORMAL, State, Supply
from .tracing import Probe

if TYPE_CHECKING:
    from fixpoint.concrete.running import Outcome
    from fixpoint.proofs.assertions import Search

SHORT_STEPS = 10_000
MAX_RUNS = 2000
FEW_INPUTS = 8
# The share of the time after which runs that were cut short get the rest: soon if one drew few
# inputs, and later if each may only have been kept going by its guesses.
SHORT_SHARES = (0.25, 0.7)
TURNS_PER_GUESS = 3
_SIZES = ((-1, 1), (-10, 10), (-1000, 1000), (-(2**31), 2**31 - 1), (None, None))

Inputs = Mapping[str, int]
Guess = Callable[[str], int]


class Turn(NamedTuple):
    """A run to try: that of `inputs`, with the comparison `at` on its path turned round."""

    rank: int
    order: int
    path: list[Linear]
    at: int
    inputs: Inputs


class Explorer:
    def __init__(self, search: Search) -> None:
        self.search = search
        parts = list(search.term.bottom_up())
        inner = {part.args[0] for part in parts if part.constructor == "local"}
        self.named = {p.args[0] for p in parts if p.constructor in ("var", "postfix")} - inner
        numbers = {part.args[0] for part in parts if part.constructor == "const"}
        self.constants = sorted({n + step for n in numbers | {0} for step in (-1, 0, 1)}, key=abs)
        self.random = Random(0)
        # Where the start was constrained, values for the variables that it speaks of.
        free = search.admits(State(NORMAL, frozendict(), (), Supply((), None)))
        self.bases: list[Inputs] = [{}] if free else [s.store for s in islice(search.samples(), 50)]
        # The run that draws only 1 has a queue of its own: its turns leave loops at every depth.
        self.turns: tuple[list[Turn], list[Turn]] = [], []
        self.share = 1.0
        self.order = count()
        self.asked: set[int] = set()
        self.long: dict[frozenset[tuple[str, int]], Probe] = {}

    def suspects(self) -> Iterator[State]:
        for probe in islice(self._probes(), MAX_RUNS):
            outcome = self.search.run(_start(probe), steps=SHORT_STEPS)
            yield from self._suspect(probe, outcome)
            self._branch(probe)
            if outcome.limit:
                self.long.setdefault(frozenset(probe.drawn.items()), probe)
                self.share = min(self.share, SHORT_SHARES[len(probe.drawn) > FEW_INPUTS])
            if not probe.drawn or self.search.spent > self.share:
                break
        for probe in sorted(self.long.values(), key=lambda probe: len(probe.drawn)):
            if not any(key.isdigit() and int(key) > FEW_INPUTS for key in probe.drawn):
                # It seems to draw no more, so its replay may as well be its only long run.
                yield self._state(probe)
            again = Probe({**probe.given, **probe.drawn}, probe.guess, self.named)
            yield from self._suspect(again, self.search.run(_start(again)))

    def _probes(self) -> Iterator[Probe]:
        """Fresh guesses, each followed by turns of earlier runs."""
        seeds = chain((({}, guess) for guess in _STEADY), self._failing(), self._random())
        for base, (given, guess) in zip(cycle(self.bases), seeds):
            yield Probe({**base, **given}, guess, self.named)
            for turns in self.turns * TURNS_PER_GUESS:
                if turns and (inputs := _turned(heappop(turns))) is not None:
                    yield Probe(inputs, _STEADY[0], self.named)

    def _failing(self) -> Iterator[tuple[Inputs, Guess]]:
        """The values with which the analysis says that a run may fail: inputs are often kept."""
        frames = self.search.result.frames if self.search.result else {}
        for key in sorted(key for key in frames if key[0].startswith(FAILED)):
            for draw in (min, self.random.randint):
                if key[0].removeprefix(FAILED) in self.search.wanted:
                    store = self.search.results.member(Cases({key: frames[key]}), draw).store
                    yield store, self._random_guess()
                    for value in sorted({*store.values()} - {0, 1, -1}, key=abs)[:FEW_INPUTS]:
                        self.constants.append(value)
                        yield store, partial(_steady, value)

    def _random(self) -> Iterator[tuple[Inputs, Guess]]:
        while True:
            yield {}, self._random_guess()

    def _branch(self, probe: Probe) -> None:
        """Queue each turn that no run has taken. Early ones, and the very last ones, come first."""
        path, inputs, prefix = list(probe.path), {**probe.given, **probe.drawn}, 0
        eager = probe.guess is _STEADY[1]
        for at, row in enumerate(path):
            other, prefix = hash((prefix, row.opposite())), hash((prefix, row))
            self.asked.add(prefix)
            if other not in self.asked:
                self.asked.add(other)
                rank = at if eager else min(at, 4 * (len(path) - at))
                heappush(self.turns[eager], Turn(rank, next(self.order), path, at, inputs))

    def _random_guess(self) -> Guess:
        random = Random(self.random.random())
        zeros, small = random.choice((0.02, 0.1, 0.3, 0.5)), random.choice((0.2, 0.9, 1))
        reach, low = random.choice((2, 5, 30)), random.choice((0, -1))

        def guess(key: str) -> int:
            if random.random() < zeros:
                return 0
            if random.random() < small:
                return random.randint(low * reach, reach)
            return random.choice(self.constants)

        return guess

    def _suspect(self, probe: Probe, outcome: Outcome) -> Iterator[State]:
        if any(self.search.wanted.intersection(violated(end)) for end in outcome.results):
            yield self._state(probe)

    def _state(self, probe: Probe) -> State:
        """The inputs of a run as a user would give them."""
        known = probe.drawn if self.bases == [{}] else {**probe.given, **probe.drawn}
        store = frozendict({key: n for key, n in known.items() if not key.isdigit()})
        listed = tuple(n for key, n in probe.drawn.items() if key.isdigit())
        return State(NORMAL, store, (), Supply(listed, None))


def _start(probe: Probe) -> State:
    return State(NORMAL, frozendict(), (), probe)


def _steady(value: int, key: str) -> int:
    return value


_STEADY: list[Guess] = [partial(_steady, value) for value in (0, 1, -1)]


def _turned(turn: Turn) -> Inputs | None:
    """Inputs that take a turn: small ones if there are any, and else within a real `int`."""
    row = turn.path[turn.at].opposite()
    piece = conjunction([*turn.path[: turn.at], row])
    block = piece and about(piece, names_of(row))
    if not block or solver.empty(block):
        return None
    for limits in _SIZES:
        walls = [wall for name in names_in(block) for wall in between(variable(name), *limits)]
        if (found := solver.point(block.union(walls))) is not None:
            # Much later draws answered other questions. Left out, they are 0, and loops end.
            last = max((int(key) for key in names_in(piece or ()) if key.isdigit()), default=-1)
            kept = {
                k: n
                for k, n in turn.inputs.items()
                if not k.isdigit() or int(k) <= last + FEW_INPUTS
            }
            return {**kept, **found}
    return None
