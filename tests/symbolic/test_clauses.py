"""Every concrete run is an instance of the clauses, however they were unfolded."""

import itertools
import random
from functools import partial

import oracle
import pytest
import strategies
from frozendict import frozendict
from hypothesis import Phase, assume, given, settings
from hypothesis import strategies as st
from random_skel import MODULE, Semantics, as_term, as_text, some_value

import fixpoint
from fixpoint.checker.induction import Induction
from fixpoint.checker.symbolic_triples import Plan, SymbolicTriple, unfold
from fixpoint.checker.validity import Solver
from fixpoint.concrete.paths.stuck import stuck_paths
from fixpoint.concrete.running import evaluate
from fixpoint.loading.loading import define_language
from fixpoint.support.limits import Budget, LimitReached, Limits
from fixpoint.symbolic import steering
from fixpoint.symbolic.clauses import Clause
from fixpoint.symbolic.formulas import all_of, any_of, compare, free_variables, negation, substitute
from fixpoint.symbolic.integers import Variable
from fixpoint.symbolic.values import Text, instance

MAX_POINTS = 60
WAYS = st.sampled_from(["plainly", "plainly", "unrolled", "summarised", "folding early", "sharing"])


def some(number):
    """More in the profile `long`. Shrinking would ask Z3 for minutes."""
    examples = number * settings.default.max_examples // 100
    return settings(max_examples=examples, phases=[Phase.generate])


def unfolded(triple, way):
    plan = Plan(unrolled=1) if way == "unrolled" else Plan()
    if way == "summarised":
        plan = Plan(frozenset(triple.term.bottom_up()))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(steering, "MAX_RECORDS", 1 if way == "folding early" else 4)
        if way == "sharing":
            patch.setattr(steering, "MAX_SIZE", -(10**9))
        try:
            return unfold(triple, plan, Budget(Limits(max_steps=3_000)))
        except LimitReached:
            return None


class LeastModel:
    """The tuples that the clauses derive from one start state, found one at a time."""

    def __init__(self, clauses, point):
        self.clauses, self.induction = clauses, Induction(Solver(Budget(), shared=True))
        self.start = [compare(variable.value, "=", n) for variable, n in point.items()]
        self.tuples = {relation: [False] for relation in clauses.relations}
        self.count = 0

    def instance(self, clause, *more):
        premises = self.induction.premises(clause, self.tuples)
        answer = self.induction.solver.solve([*self.start, *premises, *more])
        assert answer.impossible or answer.instance is not None
        return answer.instance

    def grow(self):
        before = self.count
        for clause in self.clauses.of("flow"):
            head, (known,) = clause.head, self.tuples[clause.head.relation]
            if (
                found := self.instance(clause, negation(self.induction.at(head, known)))
            ) is not None:
                found = dict.fromkeys(free_variables(head), 0) | found
                pairs = zip(head.relation.parameters, head.args, strict=True)
                new = all_of(compare(p.value, "=", substitute(arg, found)) for p, arg in pairs)
                self.tuples[head.relation] = [any_of([known, new])]
                self.count += 1
        return self.count > before

    def reaches(self, paths):
        while not any(self.instance(Clause(path, False)) is not None for path in paths):
            if not self.grow():
                return False
            assume(self.count < MAX_POINTS)
        return True

    def gives(self, result):
        filters = self.clauses.recursion.filters
        return self.reaches(
            [
                way
                for path, value in self.clauses.results
                for way, same in filters.attempt(path, partial(is_same, value, result))
                if same
            ]
        )


def is_same(value, result, machine):
    return machine.same(value, result)


def check(triple, point, way, results=None):
    language = triple.language
    state = instance(triple.state, point, Text())
    call = language.call(triple.term, state)
    outcome = evaluate(language, call, Budget(Limits(max_steps=2_000)))
    assume(outcome.status != "limit")
    clauses = unfolded(triple, way)
    assume(clauses is not None and not clauses.of("unfollowed"))
    model = LeastModel(clauses, point)
    for result in outcome.results if results is None else results:
        assert model.gives(result), result
    # In a random language a hook may go round in a circle, which `run` may count as failing.
    exact = results is None or not clauses.relations
    if outcome.status == "stuck" or (exact and stuck_paths(language, call, Budget()).count):
        assert model.reaches([clause.path for clause in clauses.of("stuck")])
    if outcome.status == "diverges" and clauses.shows_cycles:
        starts = [relation.start for relation in clauses.relations if relation.start]
        assert model.reaches(starts)


def with_variables(language, term, make, numbers):
    variables = {f"N{at}": Variable(f"N{at}") for at in range(len(numbers))}
    state = make(*(variable.value for variable in variables.values()))
    triple = SymbolicTriple(fixpoint.load_language(language), variables, state, True, term)
    return triple, dict(zip(variables.values(), numbers, strict=True))


PAIRS = st.tuples(strategies.numbers, strategies.numbers)


@some(40)
@given(strategies.while_programs, PAIRS, WAYS)
def test_while(term, numbers, way):
    check(*with_variables("while", term, lambda x, y: frozendict(x=x, y=y), numbers), way)


@some(25)
@given(strategies.xwhile_programs, PAIRS, WAYS)
def test_extended_while(term, numbers, way):
    def state(x, y):
        return frozendict(input=(y, 1), store=frozendict(x=x, y=y, z=True))

    check(*with_variables("xwhile", term, state, numbers), way)


@some(25)
@given(strategies.lambda_programs, PAIRS, WAYS)
def test_lambda(term, numbers, way):
    check(*with_variables("lambda", term, lambda x, y: frozendict(x=x, y=y), numbers), way)


def by_comparing(signature, table):
    """A filter that finds its row without `repr`, and so can be followed on unknown integers."""
    keys = itertools.product(*(strategies.VALUES[sort] for sort in signature.inputs))
    rows = tuple((key, tuple(table[repr(key)])) for key in keys)

    def function(*inputs):
        for key, results in rows:
            if all(type(a) is type(b) and a == b for a, b in zip(key, inputs, strict=True)):
                for outputs in results:
                    yield outputs[0] if len(outputs) == 1 else outputs or True

    return function


@some(60)
@given(st.integers(0, 2**32), WAYS)
def test_random_languages(seed, way):
    drawn = strategies.random_language(random.Random(seed))
    filters = {f.name: by_comparing(f, drawn.tables[f.name]) for f in drawn.semantics.filters}
    language = define_language(drawn.semantics, filters | {"read_state": lambda box: box[0]})
    results = oracle.results(language, drawn.state, drawn.term)
    variable, is_integer = Variable("N"), type(drawn.state) is int
    state = variable.value if is_integer else drawn.state
    triple = SymbolicTriple(language, {"N": variable}, (state,), True, drawn.term)
    check(triple, {variable: drawn.state if is_integer else 0}, way, results)


@some(10)
@given(st.integers(0, 10**6), WAYS)
def test_random_skel(tmp_path_factory, seed, way):
    semantics, rng = Semantics(seed, first_order=False), random.Random(seed)
    folder = tmp_path_factory.mktemp("skel")
    (folder / "x.sk").write_text(semantics.text, encoding="utf-8")
    (folder / "x.py").write_text(MODULE, encoding="utf-8")
    state, term = some_value(rng, semantics.state), some_value(rng, "e")
    program = fixpoint.parse(f"eval_e {as_text(state)} {as_text(term)}", folder / "x.sk")
    triple = SymbolicTriple(program.language, {}, None, True, program.term)
    check(triple, {}, way, [*map(as_term, semantics.results(state, term))])
