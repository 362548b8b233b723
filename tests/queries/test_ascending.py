"""The ascending chain and H, against the literal oracle."""

from pathlib import Path

import oracle
import pytest
from effort import examples
from frozendict import frozendict
from hypothesis import assume, given
from strategies import random_languages, stores, while_programs

from fixpoint.iterations.ascending import Chain, consequence
from fixpoint.loading.language import Program
from fixpoint.loading.loading import parse
from fixpoint.support.limits import LimitReached, Limits
from rules.text.errors import InputError

COUNTDOWN = "while not (x = 0) do x := x - 1 end"


def strict(triples):
    return oracle.strict_set(map(tuple, triples))


def check(program, given):
    language = program.language
    try:
        expected = oracle.chain(language, language.state(given), program.term, most=60)
    except oracle.TooLarge:
        assume(False)
    chain, held = Chain(program, given), []
    for height, (added, whole) in enumerate(zip(chain, expected, strict=True), 1):
        assert strict(chain.consequence(held)) == strict(whole)
        held += added
        assert strict(held) == strict(whole) and len(held) == len(whole)
        for triple in added:
            assert triple.height == height == 1 + max([0, *(p.height for p in triple.premises)])
            assert triple.skeleton == language.semantics.skeleton[triple.term.constructor].name
            call = triple.state, triple.term
            from_premises = oracle.immediate_consequence(language, triple.premises, [call])
            assert strict([triple]) <= strict(from_premises)


@examples(40)
@given(while_programs, stores)
def test_on_while(term, store):
    check(parse(term), store)


@examples(40)
@given(random_languages)
def test_on_random_skeletons(drawn):
    check(Program(drawn.load(), drawn.term), (drawn.state,))


def test_the_countdown():
    assert [len(added) for added in Chain(parse(COUNTDOWN), "{x: 3}")] == [11, 7, 7, 1, 1, 1, 1]


def test_a_long_chain_takes_steps_in_proportion():
    rounds = list(Chain(parse(COUNTDOWN), {"x": 1500}, limits=Limits(max_steps=100 * 1500)))
    assert (len(rounds), sum(map(len, rounds))) == (1504, 12_005)


@pytest.mark.parametrize(
    ("text", "holds"),
    [("while 0 = 0 do skip end", {"const", "eq", "skip"}), ("x := (0 = 0) + 1", {"const", "eq"})],
)
def test_without_a_result_the_triples_that_hold_are_given(text, holds):
    assert {t.term.constructor for added in Chain(parse(text)) for t in added} == holds


def test_a_limit_comes_after_the_rounds_that_were_found():
    chain, rounds = Chain(parse(COUNTDOWN), {"x": -1}, limits=Limits(max_steps=1000)), []
    assert chain.limit is not None
    with pytest.raises(LimitReached):
        for added in chain:
            rounds.append(added)
    assert len(rounds) == 3
    with pytest.raises(LimitReached):
        chain.consequence([])


def test_the_place_is_that_of_the_occurrence_that_ran():
    program = parse("if x = 0 then\n  y := 1\nelse\n  y := 1\nend")
    for x, line in ((0, 2), (5, 4)):
        triples = [triple for added in Chain(program, {"x": x}) for triple in added]
        assert [t.place.line for t in triples if t.term.constructor == "asn"] == [line]


def test_h_believes_the_triples_that_it_is_given():
    program = parse("x := y")
    language, term = program.language, program.term
    (derived,) = consequence(language, [({}, term.args[1], True)], [({}, term)])
    assert repr(derived) == "{} |- x := y => {x: true}"
    assert strict(derived.premises) == strict([(frozendict(), term.args[1], True)])
    with pytest.raises(InputError, match="3 values"):
        consequence(language, [(1, 2)], [])


def test_the_facts_of_a_skel_file_are_its_triples():
    nat = Path(__file__).parents[2] / "examples" / "skel" / "nat.sk"
    chain = Chain(parse("times (S Z) (S Z)", nat))
    rounds = list(chain)
    names = [sorted(triple.skeleton for triple in added) for added in rounds]
    assert names == [["plus", "times"], ["plus"], ["times"]]
    assert set(chain.consequence(rounds[0])) == {*rounds[0], *rounds[1]}
