"""Random semantics against their meanings, which are written apart from the product."""

import json
import os
import random
from itertools import count

import pytest
from random_skel import MODULE, Semantics, as_term, as_text, some_value

import fixpoint
from fixpoint.concrete.running import evaluate
from fixpoint.loading.language import Call, Language
from fixpoint.support.limits import Budget
from lattices.lattice import join_all
from rules.interpretations.concrete import concrete_rules
from rules.interpretations.declarations import check_semantics

SEEDS = range(1500 if os.environ.get("HYPOTHESIS_PROFILE") == "long" else 30)


def inputs(semantics, seed, number=12):
    rng = random.Random(seed)
    return [(some_value(rng, semantics.state), some_value(rng, "e")) for _ in range(number)]


def by_cases(seed):
    """A first-order semantics that looks at its term."""
    every = (Semantics(f"{seed} {attempt}", first_order=True) for attempt in count())
    return next(semantics for semantics in every if "(Atom" in semantics.text)


def run(language, call, engine="compiled"):
    with Budget() as budget:
        outcome = evaluate(language, call, budget, engine)
    assert outcome.status in ("ok", "stuck")
    return set(outcome.results)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_rules_give_every_result_and_no_other(skel, seed):
    semantics = Semantics(seed, first_order=False)
    language = skel(semantics.text, MODULE)
    for number, (state, term) in enumerate(inputs(semantics, seed)):
        program = fixpoint.parse(f"eval_e {as_text(state)} {as_text(term)}", language)
        call = program.language.call(program.term)
        expected = set(map(as_term, semantics.results(state, term)))
        assert run(program.language, call, "compiled" if number else "seminaive") == expected


@pytest.mark.parametrize("seed", SEEDS)
def test_the_skeletons_mean_what_the_file_means(skel, seed):
    semantics = by_cases(seed)
    language = skel(semantics.text, MODULE)
    assert check_semantics(language.semantics) == []
    skeletal = Language("x", concrete_rules(language.semantics), language.filters, language.module)
    for state, term in inputs(semantics, seed):
        expected = set(map(as_term, semantics.results(state, term)))
        assert run(skeletal, Call("triple", (as_term(state), as_term(term)))) == expected
        assert run(language, language.call(as_term(term), as_text(state))) == expected


@pytest.mark.parametrize("seed", SEEDS[::2])
def test_a_result_that_is_left_out_is_never_proved(skel, seed):
    semantics = by_cases(seed)
    language = skel(semantics.text, MODULE)
    sorts, sort = language.abstraction().sorts, language.semantics.program_sort["e"]
    states, boxes = sorts[sort.input], sorts[sort.output]
    anything = "Empty or One (R or G or B) or Two (R or G or B, {0, 1})"
    anything += " or Deep (R or G or B, ({0, 1}, R or G or B))"
    for state, term in inputs(semantics, seed, 4):
        given = f"{states.show(states.abstract(as_term(state)))} |- {as_text(term)} =>"
        assert fixpoint.prove(f"{given} {anything}", language=language).proved
        results = [as_term(result) for result in semantics.results(state, term)]
        for missing in results:
            others = join_all(boxes, [boxes.abstract(r) for r in results if r != missing])
            if not boxes.contains(others, missing):
                assert not fixpoint.prove(f"{given} {boxes.show(others)}", language=language).proved


@pytest.mark.parametrize("seed", SEEDS[1::2])
def test_an_analysis_holds_every_result(skel, seed):
    semantics = by_cases(seed)
    language = skel(semantics.text, MODULE)
    sorts, sort = language.abstraction().sorts, language.semantics.program_sort["e"]
    states, boxes = sorts[sort.input], sorts[sort.output]
    for state, term in inputs(semantics, seed, 3):
        start = states.show(states.abstract(as_term(state)))
        try:
            analysis = fixpoint.analyze(as_text(term), language=language, state=start)
        except fixpoint.InputError as error:
            assert "matches no program point" in error.message
            return  # A hook runs what a nested pattern binds.
        found = boxes.read(json.loads(analysis.to_json())["result"])
        assert all(boxes.contains(found, as_term(r)) for r in semantics.results(state, term))
