"""The compiled engine equals the literal least fixpoint, whichever calls it inlines or tables."""

from random import Random

import oracle
import pytest
import strategies
from effort import examples
from hypothesis import assume, example, given
from hypothesis import strategies as st

from fixpoint import Limits, load_language
from fixpoint.concrete.running import evaluate
from fixpoint.engine.compiled import linker, machine, schedule, searches, tables
from fixpoint.support.limits import Budget

# Small programs end before the real thresholds are met, so the thresholds are lowered too.
POLICIES = [
    {},
    {"HOT_CALLS": 0, "PATIENCE": 1, "TABLE_STEPS": 1},
    {"HOT_CALLS": 0, "FIRST_CALLS": 0, "FORK_CALLS": 1, "STRETCH": 8, "SAMPLE_STEPS": 0},
    {"HOT_CALLS": 2, "FIRST_CALLS": 0, "FORK_CALLS": 2, "STRETCH": 4, "PATIENCE": 1},
    {"MANY_CALLS": 3, "CALLS_PER_PATH": 0, "SMALL_STEPS": 12, "SHARE": 0},
]
TUNED = linker, machine, schedule, searches, tables


def outcomes(language, call):
    for policy in POLICIES:
        with pytest.MonkeyPatch.context() as patch:
            for name, value in policy.items():
                (module,) = (module for module in TUNED if hasattr(module, name))
                patch.setattr(module, name, value)
            for derive in (False, True):
                yield evaluate(language, call, Budget(Limits(timeout=20)), derive=derive)


def agree(language, call):
    try:
        fixpoint = (oracle.chain(language, *call.inputs, most=80) or [[]])[-1]
    except (oracle.TooLarge, RecursionError):
        assume(False)
    expected = [
        v for *key, v in fixpoint if oracle.strict(tuple(key)) == oracle.strict(call.inputs)
    ]
    statuses = set()
    for outcome in outcomes(language, call):
        assert oracle.strict_set(outcome.results) == oracle.strict_set(expected)
        assert len(outcome.results) == len(expected)
        assert outcome.status in (("ok",) if expected else ("stuck", "diverges"))
        assert expected or outcome.refusals or outcome.cycle
        statuses.add(outcome.status)
        if outcome.derivations:
            triples = outcome.record.triples()
            found = [(d.state, d.term, d.result) for d in triples]
            assert len(found) == len(fixpoint)
            assert oracle.strict_set(found) == oracle.strict_set(fixpoint)
            for d in triples:
                premises = [(p.state, p.term, p.result) for p in d.premises]
                follow = oracle.immediate_consequence(language, premises, [(d.state, d.term)])
                assert oracle.strict((d.state, d.term, d.result)) in oracle.strict_set(follow)
    # With forks, one path may be stuck while another diverges, and either may be reported.
    assert len(statuses) == 1 or outcome.record.forest.forked
    return expected


@given(strategies.while_programs, strategies.stores)
def test_while(program, store):
    language = load_language("while")
    agree(language, language.call(program, store))


@given(strategies.xwhile_programs, strategies.xwhile_states)
def test_extended_while(program, state):
    language = load_language("xwhile")
    agree(language, language.call(program, state))


@given(strategies.lambda_programs)
def test_lambda(program):
    language = load_language("lambda")
    agree(language, language.call(program, {"x": 1}))


@examples(150)
@example(strategies.random_language(Random(180843)))  # Forks far apart on a cycle.
@example(strategies.random_language(Random(43)))  # A cycle through inlined forks alone.
@example(strategies.random_language(Random(41)))  # A path that merges with itself.
@example(strategies.random_language(Random(1666575)))  # Small searches between the forks.
@given(strategies.random_languages)
def test_random_languages_and_their_results_are_well_sorted(drawn):
    language = drawn.load()
    sort = drawn.semantics.sort_of(drawn.term.constructor).output
    results = agree(language, drawn.call(language))
    assert oracle.strict_set(results) <= oracle.strict_set(strategies.VALUES[sort])


@given(strategies.random_languages, st.randoms(use_true_random=True))
def test_the_immediate_consequence_is_monotone(drawn, random):
    language = drawn.load()
    calls = oracle.demanded(language, drawn.state, drawn.term, most=10_000)
    every = [
        (state, term, value)
        for state, term in calls
        for value in strategies.VALUES[drawn.semantics.sort_of(term.constructor).output]
    ]
    larger = [triple for triple in every if random.random() < 0.7]
    smaller = [triple for triple in larger if random.random() < 0.7]
    images = [oracle.immediate_consequence(language, t, calls) for t in (smaller, larger)]
    assert oracle.strict_set(images[0]) <= oracle.strict_set(images[1])
