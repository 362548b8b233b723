"""Many runs of the clauses, steered towards what no run has reached."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from random import Random

from fixpoint.checker.induction import Induction, Meanings
from fixpoint.checker.symbolic_triples import Unfolded
from fixpoint.search.symbolic.simulation import Point, Run, Simulator, Values
from fixpoint.symbolic.clauses import Clause, Relation
from fixpoint.symbolic.formulas import (
    Comparison,
    Formula,
    Holds,
    all_of,
    bottom_up,
    compare,
    free_variables,
)
from fixpoint.symbolic.integers import Polynomial, Variable
from fixpoint.symbolic.paths import Path

Samples = dict[Relation, dict[Point, None]]

# The steps of one run, and how many of its visits to a relation are kept.
RUN_STEPS, _KEPT = 1_500, 24
_SEED_QUOTA, _FEW = 100_000, 25


class Sampler:
    def __init__(
        self, unfolded: Unfolded, induction: Induction, more: Sequence[Clause] = ()
    ) -> None:
        self.unfolded, self.induction = unfolded, induction
        self.clauses = [*unfolded.clauses, *more]
        ends = [clause.path for clause in more]
        extra = bottom_up(ends, lambda p: filter(None, (p.parent, *p.ends)), {*unfolded.paths})
        self.simulator = Simulator([*unfolded.paths, *extra], self.clauses)
        self.variables = [*unfolded.triple.variables.values()]
        facts = [path.fact for path in unfolded.paths if not path.lets and not path.ends]
        heads = [clause.head for clause in unfolded.clauses if type(clause.head) is not Holds]
        nodes = [*bottom_up([*facts, *heads])]
        flow = bottom_up(
            [
                *(clause.head for clause in unfolded.clauses if type(clause.head) is Holds),
                *(value for path in unfolded.paths for _, value in path.lets),
            ]
        )
        definitions = [
            n.definition for n in (*nodes, *flow) if type(n) is Variable and n.definition
        ]
        divisors = {d.right for d in definitions if d.operation == "%" and isinstance(d.right, int)}
        self.moduli = sorted(divisor for divisor in divisors if divisor >= 2**16)[:2]
        self.comparisons = [node for node in nodes if type(node) is Comparison]
        self.constants = sorted({c.bound for c in self.comparisons}, key=lambda n: (abs(n), n))
        self.samples: Samples = {}
        self.broken: dict[Path, list[tuple[Clause, Values, tuple[int, ...]]]] = {}
        self.longest = 0  # The most visits that a run paid to one relation.
        self.unfinished = 0
        self.is_fixed = not self.variables and not any(path.drawn for path in unfolded.paths)
        self.has_loop = any(relation.role == "invariant" for relation in unfolded.relations)
        self._random = Random(0)
        self.corpus: list[Values] = []

    def sample(self, runs: int, steps: int) -> None:
        random = self._random
        for turn in range(min(runs, 2) if self.is_fixed else runs):
            if steps <= 0:
                break
            draw = partial(self._drawn, random.choice((3, 8, 20, 60)), random.choice((0.1, 0.5)))
            given = {variable: draw() for variable in self.variables}
            if self.corpus and turn % 3:
                given = dict(random.choice(self.corpus))
                for variable in random.sample(
                    [*given], min(len(given), random.choice((1, 1, 2, 3)))
                ):
                    near = given[variable] + random.randint(-3, 3)
                    given[variable] = near if random.random() < 0.3 else draw()
            steps -= self.run(given, draw, RUN_STEPS * (8 if self.is_fixed else 1)).steps

    def probe(self) -> None:
        """A few runs on large inputs, and on those next to the program's largest constants."""
        far = [*self.constants[-6:], 1_000, 100]
        for turn in range(0 if self.is_fixed else 8):
            given = dict(self._random.choice(self.corpus)) if self.corpus else {}
            for variable in self._random.sample([*given], min(len(given), 1 + turn % 3)):
                given[variable] = far[-1 - turn % len(far)] - turn % 2
            self.run(given, partial(self._drawn, 500, 0.0), keep=False)
        for size in [] if self.is_fixed else self.moduli[-1:] * 20:
            self.run({}, partial(self._near_a_wrap, size), keep=False)

    def _near_a_wrap(self, size: int) -> int:
        return self._random.randrange(size >> self._random.choice((0, 0, 0, 1, 1, 2, 8)))

    def wander(self) -> None:
        """Call each procedure that was seen on few inputs on some others, for its summaries."""
        for relation, points in [*self.samples.items()]:
            if relation.role != "entry" or not relation.start or len(points) >= _FEW:
                continue
            for _ in range(_FEW):
                size = len(relation.parameters) - len(relation.fixed)
                point = self._random.choice([*points])
                moved = (n + self._random.randint(0, 12) for n in point[:size])
                values = dict(zip(relation.parameters, (*moved, *point[size:]), strict=True))
                values |= {
                    v.variable: values[p]
                    for p, v in zip(relation.parameters[size:], relation.fixed, strict=True)
                    if isinstance(v, Polynomial) and v.variable
                }
                draw = partial(self._drawn, 8, 0.3)
                run = self.simulator.run(relation.start, values, self._random, draw, RUN_STEPS)
                run.visits = {r: found for r, found in run.visits.items() if r.entry is relation}
                self.record(run, self.samples)

    def reached(self, paths: Iterable[Path]) -> bool:
        return not self.simulator.reached.isdisjoint(paths)

    def _drawn(self, size: int, zeros: float) -> int:
        random = self._random
        kind = random.random()
        if kind < 0.08 and self.constants:
            return random.choice(self.constants[:30]) + random.randint(-2, 2)
        if kind < 0.08 + zeros / 4:
            return 0
        return random.randint(-size, size) if kind > 0.8 else random.randint(1, size)

    def run(
        self,
        given: Mapping[Variable, int],
        draw: object = None,
        steps: int = RUN_STEPS,
        keep: bool = True,
    ) -> Run:
        start = dict.fromkeys(self.variables, 0) | dict(given)
        chosen = draw if callable(draw) else partial(self._drawn, 8, 0.3)
        run = self.simulator.run(self.unfolded.root, start, self._random, chosen, steps)
        self.induction.solver.budget.spend(run.steps // 100)
        fresh = self.record(run, self.samples) if keep else 0
        self.unfinished += not run.finished
        self.longest = max([self.longest, *map(len, run.visits.values())])
        if (run.news and keep) or (fresh > 3 and self._random.random() < 0.2):
            self.corpus.append(run.first)
        for clause, inputs in run.broken:
            found = self.broken.setdefault(clause.path, [])
            found.append((clause, run.first, inputs))
            found.sort(key=lambda w: (len(w[2]), sum(map(abs, (*w[1].values(), *w[2])))))
            del found[3:]
        return run

    def record(self, run: Run, samples: Samples) -> int:
        before = sum(map(len, samples.values()))
        for relation, points in run.visits.items():
            if len(points) > _KEPT:
                some = self._random.sample(points, _KEPT // 2)
                points = [*points[: _KEPT // 3], *some, *points[-_KEPT // 6 :]]
            samples.setdefault(relation, {}).update(dict.fromkeys(points))
        return sum(map(len, samples.values())) - before

    def seed(self, clauses: Iterable[Clause], meanings: Meanings, tries: int = 3) -> None:
        """Runs from the values that Z3 finds on the way to some clauses, small ones if it can."""
        for clause in clauses:
            premises = self.induction.premises(clause, meanings)
            free = [
                v for v in free_variables(*premises) if v in self.variables or v.name == "input"
            ]
            for turn in range(tries if free else 0):
                wishes = self._wishes(free, turn)
                answer = self.induction.solver.solve([*premises, wishes], _SEED_QUOTA)
                if answer.instance is not None:
                    self.corpus.append(self.run(answer.instance).first)
                elif turn == 0:
                    break

    def _wishes(self, free: Sequence[Variable], turn: int) -> Formula:
        chosen = self._random.sample(free, min(len(free), 2)) if turn else []
        return all_of(compare(v.value, ">", self._random.randint(1, 5 * turn)) for v in chosen)

    def continued(self, clause: Clause, instance: Mapping[Variable, int], samples: Samples) -> None:
        """Add what a run sees from an instance of a clause, which may be no real state."""
        values = dict.fromkeys(free_variables(clause.head), 0) | dict(instance)
        draw = partial(self._drawn, 8, 0.3)
        self.record(self.simulator.run(clause.path, values, self._random, draw, 150), samples)
