"""Suspects that are found by following the paths of runs.

It starts from small, constant and random inputs. Each run tells the comparisons on its path, and
isl finds inputs that follow the path up to one of them and then go the other way. Where filters
refuse traced integers, only the guesses are left.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Set
from contextlib import suppress
from functools import partial
from heapq import heappop, heappush
from itertools import chain, count, cycle, islice, product
from operator import eq
from random import Random
from typing import Any, NamedTuple

from fixpoint.concrete.running import Outcome
from fixpoint.search.counterexamples.inputs import Template, variables
from fixpoint.search.counterexamples.search import RUN_COST, Search
from fixpoint.search.counterexamples.shrinking import parts
from fixpoint.search.counterexamples.tracing import Path, Traced
from lattices.domain import Unsupported
from lattices.polyhedra import solver
from lattices.polyhedra.linear import Linear, between, conjunction, names_in, names_of, variable
from lattices.polyhedra.pieces import about

# A probe is short. One that is cut off is run again at length, once that share of the quota is
# gone or so many in a row have shown nothing new.
PROBE_STEPS, PROBING_SHARE, STALE_PROBES = 10_000, 0.5, 150
# The values that a run may draw: at first; if that was too few; and in a long run.
FEW_DRAWS, MANY_DRAWS, LONG_DRAWS = 24, 1000, 20_000
# The mix of the search: turns for each fresh guess, samples to start from, and numbers to aim at.
_TURNS_PER_GUESS, _TEMPLATES, _AIMS = 3, 8, 32
_TURN_COST, _COMPARISON_COST = 500, 8  # In steps.
# Inputs are small if they can be, and else within a machine's `int`.
_SIZES = ((-1, 1), (-10, 10), (-1000, 1000), (-(2**31), 2**31 - 1), (None, None))

Inputs = Mapping[str, int]
Guess = Callable[[], int]


class Probe(NamedTuple):
    """An input that is not `given` gets a value from `guess`. A run tells which are `used`."""

    template: Template
    given: Inputs
    guess: Guess
    used: Set[str] = frozenset()

    def extended(self, draws: int) -> Probe:
        """With a value for each hole, and for so many more draws."""
        listed = draws + len(self.listed) if self.template.draws else 0
        keys, given = chain(self.template.holes, map(str, range(listed))), self.given
        return self._replace(given={k: given[k] if k in given else self.guess() for k in keys})

    @property
    def listed(self) -> list[int]:
        return [n for key, n in self.given.items() if key.isdigit()]

    @property
    def drawn(self) -> int:
        return 1 + max((int(key) for key in self.used if key.isdigit()), default=-1)

    def state(self, values: Iterable[int] | None = None) -> Any:
        values, holes = [*(values or self.given.values())], len(self.template.holes)
        return self.template.filled(values[:holes], values[holes:])

    def trimmed(self) -> Any:
        """The state with no more inputs than its run was seen to use."""
        values = [self.given[key] for key in self.template.holes]
        return self.template.trimmed(values, self.listed[: self.drawn], self.used)


class Turn(NamedTuple):
    """A run to try: that of a probe, with the comparison `at` on its path turned round."""

    rank: int
    order: int
    path: list[Linear]
    at: int
    probe: Probe


def path_suspects(search: Search) -> Iterator[Any]:
    yield from _Explorer(search).suspects()


class _Explorer:
    def __init__(self, search: Search) -> None:
        self.search, self.random = search, Random(0)
        numbers = {n for term in search.term.bottom_up() for n in term.args if type(n) is int}
        numbers.update(search.claim.numbers)
        self.constants = sorted({n + step for n in numbers | {0} for step in (-1, 0, 1)}, key=abs)
        self.tracing = True
        # The run that draws only 1 has a queue of its own: its turns leave loops at every depth.
        self.turns: tuple[list[Turn], list[Turn]] = [], []
        self.order = count()
        self.asked: set[int] = set()

    def suspects(self) -> Iterator[Any]:
        search, seen, stale = self.search, set(), 0
        unfinished: list[Probe] = []
        for probe in self._probes():
            probe, stale = probe.extended(FEW_DRAWS), stale + 1
            if not search.admits(start := probe.state()):
                search.steps += RUN_COST
            else:
                probe, path, outcome = self._run(probe)
                if outcome.status == "stuck" and probe.drawn == len(probe.listed) > 0:
                    probe, path, outcome = self._run(probe.extended(MANY_DRAWS))
                for suspect in (probe.trimmed, probe.state):
                    yield suspect() if search.broken(start, outcome.results) else None
                self._branch(probe, path)
                if (trace := hash((*path, outcome.status))) not in seen:
                    seen.add(trace)
                    stale, unfinished = 0, unfinished + [probe] * (outcome.status == "limit")
                if self.tracing and not probe.used and outcome.status != "stuck":
                    break
            if not probe.given or stale > STALE_PROBES or search.spent > PROBING_SHARE:
                break
        for probe in sorted(unfinished, key=lambda probe: len(probe.used)):
            if probe.drawn < FEW_DRAWS:  # It seems to be just long, and to draw no more.
                yield probe.trimmed()
                if search.latest.results:
                    continue
            search.steps += LONG_DRAWS * probe.template.draws
            yield probe.extended(LONG_DRAWS).state()

    def _run(self, probe: Probe) -> tuple[Probe, list[Linear], Outcome]:
        search, path = self.search, Path()
        if self.tracing:
            traced = {key: Traced(n, variable(key), path) for key, n in probe.given.items()}
            outcome = search.run(probe.state(traced.values()), steps=PROBE_STEPS)
            # To compare a result with the claim's numbers puts them on the path, to be turned at.
            ends = (n for _, n in parts(outcome.results) if type(n) is Traced)
            for end, number in islice(product(ends, search.claim.numbers), _AIMS):
                eq(end, number)
            search.steps += len(traced) + _COMPARISON_COST * len(path)
            used = {key for key, n in traced.items() if n.used}
            if used or outcome.status != "stuck":
                return probe._replace(used=used), [*path], outcome
        outcome = search.run(probe.state(), steps=PROBE_STEPS)
        self.tracing &= outcome.status == "stuck"
        return probe._replace(used=probe.given.keys()), [], outcome

    def _probes(self) -> Iterator[Probe]:
        """Fresh guesses, each followed by turns of earlier runs."""
        samples = islice(self.search.samples(), _TEMPLATES)
        templates = cycle(Template(self.search, state) for state in samples)
        seeds = chain((({}, guess) for guess in _STEADY), self._failing(), self._random())
        for template, (given, guess) in zip(templates, seeds, strict=False):
            # A value that the claim restricts is often the sample's, which it is known to admit.
            kept = {k: n for k, n in template.given.items() if self._keeps(guess)}
            yield Probe(template, {**kept, **given}, guess)
            for turns in self.turns * _TURNS_PER_GUESS:
                if turns:
                    turn = heappop(turns)
                    self.search.steps += _TURN_COST + 10 * turn.at
                    if (inputs := _turned(turn)) is not None:
                        yield Probe(turn.probe.template, inputs, _STEADY[0])

    def _keeps(self, guess: Guess) -> bool:
        return guess in _STEADY or self.random.random() < 0.5

    def _failing(self) -> Iterator[tuple[Inputs, Guess]]:
        """The values with which the analysis says that a run may fail: inputs are often kept."""
        search, seen = self.search, []
        for attempt in range(0 if search.result is None else 24):
            # The first draw picks a case of the result. The rest are the simplest, or random.
            draws = chain(
                [self.random.randint], cycle([self.random.randint if attempt % 2 else min])
            )
            with suppress(Unsupported):
                end = search.results.member(search.result, partial(_drawn, draws))
                values = variables(search.printed(end)) if search.broken(None, [end]) else {}
                if values and values not in seen:
                    seen.append(values)
                    yield values, self._random_guess()
                    for value in sorted({*values.values()} - {0, 1, -1}, key=abs)[:8]:
                        self.constants.append(value)
                        yield values, partial(int, value)

    def _random(self) -> Iterator[tuple[Inputs, Guess]]:
        while True:
            yield {}, self._random_guess()

    def _branch(self, probe: Probe, path: list[Linear]) -> None:
        """Queue each turn that no run has taken. Early ones, and the very last ones, come first."""
        eager, prefix = probe.guess is _STEADY[1], 0
        for at, row in enumerate(path):
            other, prefix = hash((prefix, row.opposite())), hash((prefix, row))
            self.asked.add(prefix)
            if other not in self.asked:
                self.asked.add(other)
                rank = at if eager else min(at, 4 * (len(path) - at))
                heappush(self.turns[eager], Turn(rank, next(self.order), path, at, probe))

    def _random_guess(self) -> Guess:
        random = Random(self.random.random())
        zeros, small = random.choice((0.02, 0.1, 0.3, 0.5)), random.choice((0.2, 0.9, 1))
        reach, low = random.choice((2, 5, 30)), random.choice((0, -1))

        def guess() -> int:
            if random.random() < zeros:
                return 0
            if random.random() < small:
                return random.randint(low * reach, reach)
            return random.choice(self.constants)

        return guess


_STEADY: list[Guess] = [partial(int, value) for value in (0, 1, -1)]


def _drawn(draws: Iterator[Callable[..., int]], low: int, high: int) -> int:
    return next(draws)(low, high)


def _turned(turn: Turn) -> Inputs | None:
    row = turn.path[turn.at].opposite()
    piece = conjunction([*turn.path[: turn.at], row])
    block = piece and about(piece, names_of(row))
    if not block or solver.empty(block):
        return None
    for limits in _SIZES:
        walls = [wall for name in names_in(block) for wall in between(variable(name), *limits)]
        if (found := solver.point(block.union(walls))) is not None:
            # Much later draws answered other questions. Left out, they are 0, and loops end.
            last = 8 + max((int(k) for k in names_in(piece or ()) if k.isdigit()), default=-1)
            kept = {k: n for k, n in turn.probe.given.items() if not k.isdigit() or int(k) <= last}
            return {**kept, **found}
    return None
