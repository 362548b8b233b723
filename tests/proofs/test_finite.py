"""Random languages over finite sets, against the paper's definitions and the concrete oracle."""

from functools import cache, partial
from itertools import product
from random import Random

import oracle
from abstract_oracle import Literal
from effort import examples
from hypothesis import given
from hypothesis import strategies as st
from strategies import VALUES, random_language

from fixpoint.checker.least_fixpoint import well_founded
from fixpoint.checker.system import System
from fixpoint.checker.triples import Triple
from fixpoint.loading.abstraction import Abstraction
from fixpoint.proofs.operators import consequences, splittings
from fixpoint.search.completion import Completion
from fixpoint.search.covers import Covers
from fixpoint.search.proposer import checker_of
from fixpoint.support.limits import Budget
from lattices import Domain, FiniteSets
from rules.terms import Term

SETS = {sort: FiniteSets(VALUES[sort]) for sort in "ab"}
seeds = st.integers(0, 2**32)


class BareOrder(Domain):
    """The same elements, with no more than the paper asks for."""

    bottom = 0
    read, show = int, str

    def leq(self, a, b):
        return a & ~b == 0


def image(signature, table, *inputs):
    """The best abstraction of a filter."""
    members = [
        SETS[sort].values(x) if sort in SETS else [x]
        for sort, x in zip(signature.inputs, inputs, strict=True)
    ]
    rows = [row for given in product(*members) for row in table[repr(given)]]
    if not rows:
        return Abstraction(SETS, {}).refusal(signature)
    outputs = tuple(
        SETS[sort].of(column) if sort in SETS else column[0]
        for sort, column in zip(signature.outputs, zip(*rows, strict=True), strict=True)
    )
    return outputs[0] if len(outputs) == 1 else outputs or True


class Case:
    """A language, and candidates that are true, weaker than true, or arbitrary."""

    def __init__(self, seed):
        random = Random(seed)
        drawn = random_language(random)
        self.language, self.semantics = drawn.load(), drawn.semantics
        self.filters = {
            f.name: cache(partial(image, f, drawn.tables[f.name])) for f in self.semantics.filters
        }
        self.literal = Literal(self.semantics, self.filters, {s: d.top for s, d in SETS.items()})
        self.terms = list(dict.fromkeys([Term("p0"), *drawn.term.bottom_up()]))
        self.calls = [(v, t) for t in self.terms for v in VALUES[self.sort(t).input]]
        self.concrete = []
        while len(self.concrete) < len(
            more := oracle.immediate_consequence(self.language, self.concrete, self.calls)
        ):
            self.concrete = more
        self.triples = list(
            dict.fromkeys(t for term in self.terms for t in self.guess(random, term))
        )

    def sort(self, term):
        return self.semantics.sort_of(term.constructor)

    def best(self, state, term):
        states, results = SETS[self.sort(term).input], SETS[self.sort(term).output]
        return results.of(v for s, t, v in self.concrete if t == term and states.contains(state, s))

    def guess(self, random, term):
        states, results = SETS[self.sort(term).input], SETS[self.sort(term).output]
        for state in range(1, states.top + 1):
            if random.random() < (0.8 if state.bit_count() == 1 else 0.3):
                best, any_result = self.best(state, term), random.randint(0, results.top)
                yield (
                    state,
                    term,
                    random.choice([best, best, best | any_result, results.top, any_result]),
                )

    def system(self, sorts=SETS):
        return System(self.semantics, Abstraction(sorts, self.filters))

    def checker(self, split, sorts=SETS, complete=False):
        system, triples = self.system(sorts), [Triple(*triple) for triple in self.triples]
        if complete:
            triples = Completion(system, triples, Budget(), split).complete()
        return checker_of(system, triples, Budget(), Covers() if split else None)

    def may_run_for_ever(self):
        """The calls from which a cycle of calls is reached."""
        callees = {}
        for call in self.calls:
            called = callees[oracle.strict(call)] = set()
            hear = partial(lambda called, *callee: called.add(oracle.strict(callee)), called)
            oracle.immediate_consequence(self.language, self.concrete, [call], hear)
        while ends := [call for call, called in callees.items() if not called & callees.keys()]:
            for call in ends:
                del callees[call]
        return callees


def plain(triples):
    return {(triple.state, triple.term, triple.result) for triple in triples}


def assert_true(case, checker):
    verdict = checker.check()
    for state, term, result in plain(verdict.kept):
        assert case.best(state, term) & ~result == 0
    endless = case.may_run_for_ever()
    for state, term, _ in plain(well_founded(checker, verdict, verdict.kept)):
        for value in SETS[case.sort(term).input].values(state):
            assert oracle.strict((value, term)) not in endless
    return plain(verdict.kept)


@examples(60)
@given(seeds, st.booleans())
def test_all_that_the_paper_accepts_is_kept_and_all_that_is_kept_is_true(seed, split):
    case = Case(seed)
    kept = assert_true(case, case.checker(split))
    assert case.literal.greatest(case.triples, split) <= kept
    assert kept <= assert_true(case, case.checker(split, complete=True))


@examples(50)
@given(seeds)
def test_an_order_without_join_accepts_as_much_as_the_paper(seed):
    case, bare = Case(seed), dict.fromkeys("ab", BareOrder())
    kept = assert_true(case, case.checker(False, bare))
    assert case.literal.greatest(case.triples, False) <= kept
    assert kept <= assert_true(case, case.checker(True, bare, complete=True))


@examples(30)
@given(seeds)
def test_the_operators_are_the_papers(seed):
    case = Case(seed)
    every = [
        Triple(state, term, result)
        for term in case.terms
        for state in range(1, SETS[case.sort(term).input].top + 1)
        for result in range(SETS[case.sort(term).output].top + 1)
    ]
    held = [Triple(*triple) for triple in case.triples]
    literal = case.literal.consequence(case.triples, case.terms)
    assert plain(consequences(case.checker(False), every)) == literal & plain(every)
    covered = splittings(case.system(), held, every, Budget())
    assert plain(covered) == case.literal.split(case.triples) & plain(every)


def test_acyclic_is_the_least_fixpoint():
    differs = 0
    for seed in range(25):
        checker = Case(seed).checker(True)
        verdict = checker.check()
        least = set()
        while more := {
            triple
            for triple in verdict.kept.keys() - least
            if not isinstance(checker.justify(triple, least.__contains__), tuple)
        }:
            least |= more
        assert well_founded(checker, verdict, verdict.kept).keys() == least
        differs += least != verdict.kept.keys()
    assert differs


def test_the_random_cases_need_splitting_and_drop_in_several_rounds():
    verdicts = [Case(seed).checker(True).check() for seed in range(25)]
    kept = [how for verdict in verdicts for how in verdict.kept.values()]
    assert any(how.split for how in kept)
    assert any(len(hook) > 1 for how in kept for part in how.parts for hook in part.premises)
    assert any(len(verdict.rounds) > 1 for verdict in verdicts)
