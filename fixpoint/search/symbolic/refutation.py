"""Start states that break a clause. Only a real run that is tested against the triple counts."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

from fixpoint.checker.induction import Induction
from fixpoint.checker.result_patterns import claim
from fixpoint.checker.symbolic_triples import Plan, SymbolicTriple, Unfolded, unfold
from fixpoint.concrete.running import Outcome, evaluate
from fixpoint.loading.language import Call
from fixpoint.search.symbolic.inference import SEARCH_QUOTA, Inference
from fixpoint.search.symbolic.sampling import Sampler
from fixpoint.support.limits import Budget, LimitReached
from fixpoint.symbolic.clauses import Clause
from fixpoint.symbolic.filters import Filters
from fixpoint.symbolic.formulas import all_of, compare, free_variables, negation, substitute
from fixpoint.symbolic.inputs import limited_to
from fixpoint.symbolic.integers import Variable
from fixpoint.symbolic.paths import Path
from fixpoint.symbolic.values import Text, instance
from rules.terms import Term
from rules.text.notation import show

# The steps of one replay; how deep recursions are unrolled for Z3, and in how many steps.
REPLAY_STEPS, SHORT_STEPS = 3_000_000, 4_000
DEPTHS, UNROLL_STEPS = (2, 5, 12, 40), 12_000
DEEPER_QUOTA = 1_500_000  # For Z3, at each depth.

Suspect = tuple[Mapping[Variable, int], tuple[int, ...]]


@dataclass(frozen=True)
class Witness:
    """A run. `state` is its text for `--state`, and `integers` are those of `any_integer`."""

    point: Mapping[Variable, int]
    state: str | None
    start: Any
    term: Term
    integers: tuple[int, ...]
    call: Call
    outcome: Outcome
    result: Any = None


Judge = Callable[[Witness], Witness | None]


def replay(triple: SymbolicTriple, suspect: Suspect, budget: Budget, steps: int) -> Witness | None:
    """The run of an instance of a triple, from the text of its state."""
    given, inputs = suspect
    point = {variable: given.get(variable, 0) for variable in triple.variables.values()}
    if substitute(triple.condition, point) is not True:
        return None
    language, text = triple.language, Text([triple.term])
    term, data = instance(triple.term, point, text), instance(triple.state, point, text)
    written: Any = None
    if language.skeletal is None:
        stateless = data in (None, ()) and term.constructor not in language.entries  # type: ignore[attr-defined]
        call = language.call(term, None if stateless else data)
        split = None if stateless else language.split(*call)
        written, start = split and language.show(split[0]), split and split[0]
    else:
        written = None if data is None else show(data)
        if language.module.get("with_inputs"):
            start = language.module.call("with_inputs", language.state(written), inputs)
            written, inputs = language.show(start), ()
        start = language.state(written)
        call = language.hook(start, term)
    with limited_to(inputs or (0,)):
        outcome = evaluate(language, call, budget.part(steps))
    budget.look()
    return Witness(point, written, start, term, (*dict.fromkeys(inputs),), call, outcome)


def breaks_goal(triple: SymbolicTriple, witness: Witness) -> Witness | None:
    known = {name: witness.point[variable] for name, variable in triple.variables.items()}
    filters = Filters(Text([witness.term]))
    for result in witness.outcome.results:
        args = triple.language, triple.result, triple.postcondition, result, known
        verdicts = filters.attempt(Path(), lambda machine, args=args: claim(machine, *args))  # type: ignore[misc]
        if verdicts and all(verdict is False for _, verdict in verdicts):
            return replace(witness, result=result)
    return None


class Refuter:
    def __init__(self, inference: Inference, budget: Budget) -> None:
        self.inference, self.budget = inference, budget
        self.triple = inference.unfolded.triple
        self._tried: set[Any] = set()
        self._inputs: dict[Any, tuple[int, ...]] = {}
        self._runs: dict[Any, Witness | None] = {}
        self._unrolled: dict[int, tuple[Unfolded, Sampler] | None] = {}

    def nearby(self, clauses: Sequence[Clause], judge: Judge) -> Witness | None:
        """From the runs so far, and from where Z3 saw the clauses break."""
        sampler = self.inference.sampler
        suspects: list[Suspect] = []
        for clause in clauses[:20]:
            answer = self.inference.answers.get(clause.path)
            if clause.path not in sampler.broken and answer and answer.instance is not None:
                meanings = self.inference.meanings
                for found in self._small(self.inference.induction, clause, meanings):
                    suspects.append(self._suspect(found))
        seen = [w[1:] for clause in clauses for w in sampler.broken.get(clause.path, ())]
        if sampler.is_fixed and clauses and not sampler.has_loop:
            seen = [({}, ())]
        return self._first([*seen[:6], *suspects[:3]], judge, len(seen[:6]))

    def _suspect(self, values: Mapping[Variable, int]) -> Suspect:
        """With the inputs that a run of the clauses draws from them, as far as it gets."""
        key = (*values.items(),)
        if key not in self._inputs:
            self._inputs[key] = (*self.inference.sampler.run(values, steps=20_000).inputs,)
        return values, self._inputs[key]

    def at_length(self, clauses: Sequence[Clause], judge: Judge) -> Witness | None:
        """Long runs, from the values at which Z3 saw the clauses break."""
        answers = (self.inference.answers.get(clause.path) for clause in clauses[:1])
        suspects = [
            self._suspect(answer.instance)
            for answer in answers
            if answer and answer.instance is not None
        ]
        return self._first([({}, ())] if self.inference.sampler.is_fixed else suspects, judge, 1)

    def deeper(
        self, wanted: Callable[[Clause], bool], judge: Judge, depths: Sequence[int] = DEPTHS
    ) -> Witness | None:
        """From Z3, with each recursion unrolled a few times and cut off there."""
        for depth in depths:
            if depth not in self._unrolled:
                self._unrolled[depth] = self._unroll(depth)
            if (found := self._unrolled[depth]) is None:
                return None
            if (judge, depth) in self._tried:
                continue
            self._tried.add((judge, depth))
            unfolded, sampler = found
            cut = {r: [False] for r in unfolded.relations if r.role != "folded"}
            until = sampler.induction.solver.spent + DEEPER_QUOTA
            for clause in filter(wanted, unfolded.clauses):
                if sampler.induction.solver.spent > until:
                    return None
                for values in self._small(sampler.induction, clause, cut):
                    for _ in range(4):
                        sampler.run(values, steps=20_000)
                    seen = [w[1:] for w in sampler.broken.get(clause.path, ())]
                    if witness := self._first([*seen, (values, ())], judge, len(seen)):
                        return witness
        return None

    def _unroll(self, depth: int) -> tuple[Unfolded, Sampler] | None:
        with suppress(LimitReached):
            unfolded = unfold(self.triple, Plan(unrolled=depth), self.budget.part(UNROLL_STEPS))
            return unfolded, Sampler(
                unfolded, Induction(self.inference.induction.solver, SEARCH_QUOTA)
            )
        self.budget.look()
        return None

    def _small(
        self, induction: Induction, clause: Clause, meanings: Any
    ) -> Iterator[Mapping[Variable, int]]:
        """An instance that breaks a clause, with values as small as Z3 readily finds."""
        facts = [*induction.premises(clause, meanings), negation(clause.head)]
        best = induction.solver.solve(facts, 2 * SEARCH_QUOTA).instance
        own = {*self.triple.variables.values()}
        free = [v for v in free_variables(*facts) if v in own or v.name == "input"]
        for size in (10, 1_000, 2**31 - 1):
            if best is None or all(abs(best.get(v, 0)) <= size for v in free):
                break
            box = all_of(compare(add, "<=", size) for v in free for add in (v.value, -v.value))
            best = induction.solver.solve([*facts, box], SEARCH_QUOTA).instance or best
        if best is not None:
            yield best

    def _first(self, suspects: Sequence[Suspect], judge: Judge, sure: int) -> Witness | None:
        """The first `sure` suspects broke a clause when it was simulated, and get more steps."""
        for at, suspect in enumerate(suspects):
            point = [suspect[0].get(variable, 0) for variable in self.triple.variables.values()]
            if (key := (judge, at < sure, *point, suspect[1])) not in self._tried:
                self._tried.add(key)
                # A short run first, as one that has endless results would use up all its steps.
                for steps in SHORT_STEPS, REPLAY_STEPS // (1 if at < sure else 15):
                    if (asked := (steps, *key[2:])) not in self._runs:
                        self._runs[asked] = replay(self.triple, suspect, self.budget, steps)
                    if (run := self._runs[asked]) and (found := judge(run)):
                        return self._shrunk(suspect, found, judge)
                    if not (run and run.outcome.limit) or run.outcome.results:
                        break
        return None

    def _shrunk(self, suspect: Suspect, best: Witness, judge: Judge) -> Witness:
        names = [*self.triple.variables.values()]
        numbers = [*(best.point[name] for name in names), *suspect[1]]
        tries = 40
        for at in chain(range(len(numbers)), range(len(numbers))):
            progress = True
            while progress and numbers[at] and tries > 0:
                n, progress = numbers[at], False
                for smaller in dict.fromkeys(
                    (0, int(n / abs(n)) * (abs(n) // 2), n - (n > 0) + (n < 0))
                ):
                    tries -= 1
                    new = [*numbers[:at], smaller, *numbers[at + 1 :]]
                    other = dict(zip(names, new, strict=False)), (*new[len(names) :],)
                    if (run := replay(self.triple, other, self.budget, 5 * SHORT_STEPS)) and (
                        run := judge(run)
                    ):
                        numbers, best, progress = new, run, True
                        break
        return best
