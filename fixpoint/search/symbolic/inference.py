"""Finds formulas for the relations, by ever dearer means, until some clauses hold."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial

from fixpoint.checker.induction import Drop, Induction, Meanings, atoms_of, is_equation
from fixpoint.checker.symbolic_triples import Unfolded
from fixpoint.checker.validity import Answer, Solver
from fixpoint.search.symbolic.guesses import Guesser
from fixpoint.search.symbolic.horn import spacer
from fixpoint.search.symbolic.kinds import (
    has_product,
    implies_plainly,
    is_linear,
    is_printable,
    without_weaker,
)
from fixpoint.search.symbolic.sampling import Sampler, Samples
from fixpoint.search.symbolic.simulation import Point
from fixpoint.support.limits import Budget
from fixpoint.symbolic.clauses import Clause, Relation
from fixpoint.symbolic.formulas import Formula, Holds
from fixpoint.symbolic.integers import Polynomial, Variable
from fixpoint.symbolic.paths import Path

# Z3's quota for one question of the search, for Spacer, and for all that one stage asks.
SEARCH_QUOTA, SPACER_QUOTA, STAGE_QUOTA = 150_000, 3_000_000, 4_000_000
# How often the guesses are made again with the states that broke them.
REFINEMENTS = 4
_MANY = 4

Guess = Callable[[Guesser, Sequence[Point]], list[Formula]]
Wanted = Callable[[], Sequence[Clause]]


class Inference:
    """`meanings` only ever holds what the greatest fixpoint has kept."""

    def __init__(self, unfolded: Unfolded, budget: Budget) -> None:
        self.unfolded = unfolded
        self.induction = Induction(Solver(budget, shared=True), SEARCH_QUOTA)
        self.flow, self.relations = unfolded.of("flow"), [*unfolded.relations]
        self.sampler = Sampler(unfolded, self.induction)
        self.meanings: dict[Relation, list[Formula]] = {r: [] for r in self.relations}
        self.history: list[tuple[Meanings, list[Drop]]] = []
        self.answers: dict[Path, Answer] = {}  # By its path, why a clause is still open.
        self.stage_quota = STAGE_QUOTA
        self._names = _names(self.relations, unfolded)
        self._guessers: dict[Relation, Guesser] = {}

    def extend(self, clauses: Sequence[Clause]) -> None:
        """Add the clauses of one more relation, which no others mention."""
        assert type(clauses[0].head) is Holds
        self.flow += clauses
        self.relations.append(clauses[0].head.relation)
        self.meanings[self.relations[-1]] = []
        self.sampler, before = Sampler(self.unfolded, self.induction, clauses), self.sampler
        self.sampler.corpus, self.sampler.samples = before.corpus, before.samples
        self._guessers.clear()

    def glance(self, relation: Relation) -> None:
        """One cheap guess at one relation."""
        self.sampler.sample(30, 5_000)
        points = [*self.sampler.samples.get(relation, ())]
        guesses = self._guesser(relation).equalities(points, 1) if points else []
        self.offer({relation: guesses}, with_all=True)

    def bound(self) -> None:
        """The first guess at each relation that has had none."""
        if not self.sampler.samples:
            self.sample()
        new = [r for r in self.relations if not any(r in offered for offered, _ in self.history)]
        samples = self.sampler.samples
        self.offer({r: self._guesser(r).linear([*samples.get(r, ())]) for r in new})

    def offer(self, candidates: Meanings, with_all: bool = False) -> list[Drop]:
        """Keep those that are inductive, given what is known."""
        new = {
            relation: [f for f in dict.fromkeys(formulas) if not self._is_known(relation, f)]
            for relation, formulas in candidates.items()
        }
        clauses = [c for c in self.flow if type(c.head) is Holds and new.get(c.head.relation)]
        offered = [formula for formulas in new.values() for formula in formulas]
        # Products and remainders slow Z3 down, and seldom help with formulas that have none.
        harmless = is_linear if all(map(is_linear, offered)) else lambda f: not has_product([f])
        known = self.meanings if with_all or has_product(offered) else self._only(harmless)
        self.induction.allow(None if with_all else self.stage_quota)
        kept, drops = self.induction.greatest(clauses, new, known)
        self.induction.allow(None)
        self.history.append((new, drops))
        for relation, formulas in kept.items():
            self.meanings[relation] = without_weaker([*self.meanings[relation], *formulas])
        return drops

    def _only(self, fits: Callable[[Formula], bool]) -> Meanings:
        return {relation: [*filter(fits, known)] for relation, known in self.meanings.items()}

    def _is_known(self, relation: Relation, formula: Formula) -> bool:
        known = self.meanings[relation]
        return formula is True or any(implies_plainly(other, formula) for other in known)

    def unproved(self, clauses: Sequence[Clause]) -> list[Clause]:
        linear = self._only(is_linear)
        for clause in clauses:
            if clause.path in self.sampler.broken and clause.path in self.answers:
                continue  # A run of the clauses breaks it, so no formula will help.
            answer = self.induction.check(clause, self.meanings)
            if answer == Answer() and linear != self.meanings:
                simpler = self.induction.check(clause, linear)
                answer = simpler if simpler.impossible else answer
            self.answers[clause.path] = answer
        return [clause for clause in clauses if not self.answers[clause.path].impossible]

    def sample(self) -> None:
        sampler = self.sampler
        sampler.sample(60, 15_000)
        entries = {c.head.relation: c for c in reversed(self.flow) if type(c.head) is Holds}
        poor = [c for r, c in entries.items() if len(sampler.samples.get(r, ())) < 20]
        if poor and not sampler.is_fixed:
            sampler.seed(poor[-8:], self.meanings)
            sampler.sample(60, 15_000)
        sampler.probe()

    @cached_property
    def is_curved(self) -> bool:
        """Whether the program or the goal multiplies variables."""
        return has_product([*self.sampler.comparisons, *(clause.head for clause in self.flow)])

    def stages(self, wanted: Wanted) -> Iterator[str]:
        """Strengthens the meanings step by step. `wanted` gives the clauses that are still open."""
        curved = self.is_curved
        if len(self.relations) > _MANY:  # The next stage may then use up its quota.
            yield from self._refined("signs", Guesser.signs, wanted, 1)
        yield from self._refined("linear", Guesser.linear, wanted, 1 if curved else 3)
        if not curved:
            yield from self._refined("congruences", Guesser.congruences, wanted, 2)
            yield from self._refined("sums", Guesser.sums, wanted, 1)
            self.sampler.wander()
            yield from self._refined("products", partial(Guesser.products, highest=2), wanted, 1)
            yield from self._cases(wanted, 1, 3)
            yield from self._spacer(wanted, SPACER_QUOTA // 6)
        self.sampler.sample(250, 60_000)
        self.sampler.wander()
        yield from self._refined("products", partial(Guesser.products, highest=2), wanted, 1)
        yield from self._refined("products", Guesser.products, wanted, 1)
        if curved:
            yield from self._refined("congruences", Guesser.congruences, wanted, 1)
        yield from self._cases(wanted, 1, REFINEMENTS)
        if not curved:
            yield from self._spacer(wanted, SPACER_QUOTA)
        yield from self._cases(wanted, 3, 1)

    def _spacer(self, wanted: Wanted, quota: int) -> Iterator[str]:
        if goals := wanted():
            relevant = self.relevant(goals)
            flow = [c for c in self.flow if type(c.head) is Holds and c.head.relation in relevant]
            known = self._only(is_linear)
            if found := spacer(self.induction, relevant, [*flow, *goals], known, quota):
                self.offer({r: [*filter(is_printable, formulas)] for r, formulas in found.items()})
            yield "Spacer"

    def _cases(self, wanted: Wanted, highest: int, rounds: int) -> Iterator[str]:
        def guess(guesser: Guesser, points: Sequence[Point]) -> list[Formula]:
            real = [*self.sampler.samples.get(guesser.relation, ())]
            found = guesser.cases(points, guesser.conditions(real), highest)
            return [*guesser.linear(points), *found]

        yield from self._refined("cases", guess, wanted, rounds)

    def _refined(self, name: str, guess: Guess, wanted: Wanted, rounds: int) -> Iterator[str]:
        """A state that breaks a guess is taken for a sample, and the guesses are made again."""
        samples: Samples = {r: dict(points) for r, points in self.sampler.samples.items()}
        for _ in range(rounds):
            goals = wanted()
            relations = self.relevant(goals) if goals else self.relations
            guesses = {r: guess(self._guesser(r), [*samples.get(r, ())]) for r in relations}
            if name != "linear" and (not any(guesses.values()) or self._is_stale(guesses)):
                return
            drops = self.offer(guesses)
            yield name
            before = sum(map(len, samples.values()))
            telling = [d for d in drops if d.formula in self._guesser(d.relation).unmet]
            telling += (d for d in drops if d.formula is False or is_equation(d.formula))
            # Later rounds assume less, and so their states are less likely to be real.
            first = {d.relation: d.round for d in sorted(telling, key=lambda d: -d.round)}
            early = {id(d.answer): d for d in telling if d.round == first[d.relation]}
            for drop in [*early.values()][:12]:
                if drop.answer.instance is not None:
                    self.sampler.continued(drop.clause, drop.answer.instance, samples)
            if before == sum(map(len, samples.values())):
                return

    def _is_stale(self, guesses: Meanings) -> bool:
        return all(self._is_known(r, formula) for r in guesses for formula in guesses[r])

    def _guesser(self, relation: Relation) -> Guesser:
        if relation not in self._guessers:
            self._guessers[relation] = Guesser(relation, self.sampler, self._names)
        return self._guessers[relation]

    def relevant(self, clauses: Sequence[Clause]) -> list[Relation]:
        """The relations on which some clauses depend."""
        found = {atom.relation for clause in clauses for atom in atoms_of(clause)}
        size = -1
        while size != len(found):
            size = len(found)
            for clause in reversed(self.flow):
                if type(clause.head) is Holds and clause.head.relation in found:
                    found.update(atom.relation for atom in atoms_of(clause))
        return [relation for relation in self.relations if relation in found]


def _names(relations: Sequence[Relation], unfolded: Unfolded) -> dict[Variable, str]:
    """For variables that stand for one of the program's, its name as a parameter."""
    names = {p: p.name for relation in relations for p in relation.parameters}
    atoms = [path.fact for path in unfolded.paths if type(path.fact) is Holds]
    atoms += (clause.head for clause in unfolded.clauses if type(clause.head) is Holds)
    for atom in atoms:
        for parameter, arg in zip(atom.relation.parameters, atom.args, strict=True):
            if isinstance(arg, Polynomial) and arg.variable:
                names.setdefault(arg.variable, parameter.name)
    return names
