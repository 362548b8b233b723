"""Finds formulas for the relations, by ever dearer means, until some clauses hold."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial

from fixpoint.checker.induction import Drop, Induction, Meanings, atoms_of
from fixpoint.checker.symbolic_triples import Unfolded
from fixpoint.checker.validity import Answer, Solver
from fixpoint.search.symbolic.guesses import Guesser, is_printable, is_stronger
from fixpoint.search.symbolic.horn import spacer
from fixpoint.search.symbolic.sampling import Sampler, Samples
from fixpoint.search.symbolic.simulation import Point
from fixpoint.support.limits import Budget
from fixpoint.symbolic.clauses import Clause, Relation
from fixpoint.symbolic.formulas import Comparison, Formula, Holds, Junction, bottom_up
from fixpoint.symbolic.integers import Polynomial, Variable, degree

# Z3's quota for one question of the search, and for Spacer.
SEARCH_QUOTA, SPACER_QUOTA = 300_000, 4_000_000
# How often the guesses are made again with the states that broke them.
REFINEMENTS = 4


class Inference:
    """`meanings` only ever holds what the greatest fixpoint has kept."""

    def __init__(self, unfolded: Unfolded, budget: Budget) -> None:
        self.unfolded = unfolded
        self.induction = Induction(Solver(budget, shared=True), SEARCH_QUOTA)
        self.flow, self.relations = unfolded.of("flow"), [*unfolded.relations]
        self.sampler = Sampler(unfolded, self.induction)
        self.meanings: dict[Relation, list[Formula]] = {r: [] for r in self.relations}
        self.history: list[tuple[Meanings, list[Drop]]] = []
        self.answers: dict[int, Answer] = {}  # Why the clauses that are still open are.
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
        self.offer({relation: self._guesser(relation).equalities(points, 1) if points else []})

    def bound(self) -> None:
        """The first guess at every relation."""
        if not self.sampler.samples:
            self.sample()
        next(self.stages(lambda: ()))

    def irredundant(self, formulas: Sequence[Formula], known: Formula) -> list[Formula]:
        """Simple ones first, and none that follows from the others and what is known."""
        kept: list[Formula] = []
        for formula in sorted(dict.fromkeys(formulas), key=_cost)[:60]:
            if not self.induction.refute([known, *kept], formula).impossible:
                kept.append(formula)
        for formula in kept[::-1]:
            others = [other for other in kept if other is not formula]
            kept = others if self.induction.refute([known, *others], formula).impossible else kept
        return kept

    @staticmethod
    def is_simple(formula: Formula) -> bool:
        """An equality, or a bound on one variable."""
        return _cost(formula)[0] == 0 or _cost(formula)[:3] == (1, 1, 1)

    def offer(self, candidates: Meanings) -> list[Drop]:
        """Keep those that are inductive, given what is known."""
        new = {
            relation: [f for f in dict.fromkeys(formulas) if not self._is_known(relation, f)]
            for relation, formulas in candidates.items()
        }
        clauses = [c for c in self.flow if type(c.head) is Holds and new.get(c.head.relation)]
        kept, drops = self.induction.greatest(clauses, new, self.meanings)
        self.history.append((new, drops))
        for relation, formulas in kept.items():
            self.meanings[relation] = _without_weaker([*self.meanings[relation], *formulas])
        return drops

    def _is_known(self, relation: Relation, formula: Formula) -> bool:
        known = self.meanings[relation]
        return formula is True or any(_implies(other, formula) for other in known)

    def unproved(self, clauses: Sequence[Clause]) -> list[Clause]:
        answers = [self.induction.check(clause, self.meanings) for clause in clauses]
        self.answers |= {id(c): answer for c, answer in zip(clauses, answers, strict=True)}
        return [c for c, answer in zip(clauses, answers, strict=True) if not answer.impossible]

    def sample(self) -> None:
        sampler = self.sampler
        sampler.sample(60, 15_000)
        entries = {c.head.relation: c for c in reversed(self.flow) if type(c.head) is Holds}
        poor = [c for r, c in entries.items() if len(sampler.samples.get(r, ())) < 20]
        if poor and not sampler.is_fixed:
            sampler.seed(poor[-8:], self.meanings)
            sampler.sample(60, 15_000)

    def stages(self, wanted: Callable[[], Sequence[Clause]]) -> Iterator[str]:
        """Strengthens the meanings step by step. `wanted` gives the clauses that are still open."""
        yield from self._refined("linear", lambda guesser, points: guesser.linear(points), wanted)
        curved = self._is_curved()
        if not curved:
            yield from self._cases(wanted, 1)
        self.sampler.sample(250, 60_000)
        yield from self._refined("products", Guesser.products, wanted, 1)
        if curved:
            yield from self._cases(wanted, 1)
        if goals := wanted():
            relevant = self.relevant(goals)
            flow = [c for c in self.flow if type(c.head) is Holds and c.head.relation in relevant]
            linear = {r: [f for f in self.meanings[r] if not _has_product([f])] for r in relevant}
            if found := spacer(self.induction, relevant, [*flow, *goals], linear, SPACER_QUOTA):
                self.offer({r: [*filter(is_printable, fs)] for r, fs in found.items()})
            yield "Spacer"
            yield from self._cases(wanted, 3)

    def _is_curved(self) -> bool:
        return _has_product([*self.sampler.comparisons, *(c.head for c in self.flow)])

    def _cases(self, wanted: Callable[[], Sequence[Clause]], highest: int) -> Iterator[str]:
        def guess(guesser: Guesser, points: Sequence[Point]) -> list[Formula]:
            real = [*self.sampler.samples.get(guesser.relation, ())]
            found = guesser.cases(points, guesser.conditions(real), highest)
            return [*guesser.linear(points), *found]

        yield from self._refined("cases", guess, wanted, REFINEMENTS if highest == 1 else 1)

    def _refined(
        self,
        name: str,
        guess: Callable[[Guesser, Sequence[Point]], list[Formula]],
        wanted: Callable[[], Sequence[Clause]],
        rounds: int = REFINEMENTS,
    ) -> Iterator[str]:
        samples: Samples = {r: dict(points) for r, points in self.sampler.samples.items()}
        for _ in range(rounds):
            goals = wanted()
            relations = self.relevant(goals) if goals else self.relations
            drops = self.offer(
                {r: guess(self._guesser(r), [*samples.get(r, ())]) for r in relations}
            )
            yield name
            before = sum(map(len, samples.values()))
            telling = {
                id(d.answer): d for d in drops if d.answer.instance and is_equation(d.formula)
            }
            telling |= {id(d.answer): d for d in drops if d.formula is False}
            for drop in [*telling.values()][:12]:
                self.sampler.continued(drop.clause, drop.answer.instance or {}, samples)
            if before == sum(map(len, samples.values())):
                return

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

    def shortest(
        self, clauses: Sequence[Clause], wanted: Meanings
    ) -> dict[Relation, list[Formula]]:
        """Only the formulas that are `wanted`, or that some clauses need. The clauses hold."""
        needed: dict[Relation, list[Formula]] = {relation: [] for relation in self.relations}
        todo = [*clauses]

        def need(relation: Relation, formula: Formula) -> None:
            needed[relation].append(formula)
            todo.extend(
                flow._replace(head=self.induction.at(flow.head, formula))
                for flow in self.flow
                if type(flow.head) is Holds and flow.head.relation is relation
            )

        for relation, formulas in wanted.items():
            for formula in formulas:
                need(relation, formula)
        while todo:
            clause = todo.pop(0)
            used = dict.fromkeys(atom.relation for atom in atoms_of(clause))
            spare = [(r, f) for r in used for f in self.meanings[r] if f not in needed[r]]
            spare.sort(key=lambda pair: _cost(pair[1]))
            for relation, formula in _minimal(partial(self._suffices, clause, needed), spare):
                need(relation, formula)
        return {r: [f for f in self.meanings[r] if f in formulas] for r, formulas in needed.items()}

    def _suffices(
        self, clause: Clause, base: Meanings, more: Sequence[tuple[Relation, Formula]]
    ) -> bool:
        meanings = {relation: [*formulas] for relation, formulas in base.items()}
        for relation, formula in more:
            meanings[relation].append(formula)
        return self.induction.check(clause, meanings).impossible


def _minimal(suffices: Callable[[list], bool], items: list) -> list:  # type: ignore[type-arg]
    """A least set of items that suffices, of early ones if possible. All of them do."""
    chosen: list = []  # type: ignore[type-arg]
    while items and not suffices(chosen):
        low, high = 1, len(items)
        while low < high:
            middle = min((low + high) // 2, 2 * low + 2)
            low, high = (low, middle) if suffices(chosen + items[:middle]) else (middle + 1, high)
        chosen, items = [*chosen, items[low - 1]], items[: low - 1]
    return chosen


def _cost(formula: Formula) -> tuple[int, ...]:
    """Equalities read best, then bounds on one variable, and cases worst."""
    if type(formula) is not Comparison:
        return (0,) if isinstance(formula, bool) else (3, len([*bottom_up([formula])]))
    defined = any(variable.definition for variable in formula.left.variables())
    kind = 2 if defined else 0 if formula.operator == "=" else 1
    return kind, degree(formula.left), len(formula.left.terms), abs(formula.bound)


def _implies(one: Formula, other: Formula) -> bool:
    if (
        type(one) is Junction
        and type(other) is Junction
        and not (one.conjunctive or other.conjunctive)
    ):
        return all(any(_implies(part, rival) for rival in other.parts) for part in one.parts)
    if type(other) is Junction and not other.conjunctive:
        return any(_implies(one, part) for part in other.parts)
    if type(one) is Comparison and type(other) is Comparison:
        return one.left == other.left and (one == other or is_stronger(one, other))
    return one is False or one is other


def _without_weaker(formulas: Sequence[Formula]) -> list[Formula]:
    kept: list[Formula] = []
    for formula in formulas:
        if not any(_implies(other, formula) for other in kept):
            kept = [*(other for other in kept if not _implies(formula, other)), formula]
    return kept


def is_equation(formula: Formula) -> bool:
    """Whether it is an equality, perhaps in one case: a bound that breaks teaches little."""
    last = formula.parts[-1] if type(formula) is Junction else formula
    return type(last) is Comparison and last.operator == "="


def _has_product(formulas: Sequence[Formula]) -> bool:
    return any(type(node) is Polynomial and degree(node) > 1 for node in bottom_up(formulas))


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
