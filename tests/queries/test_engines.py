"""The compiled engine, the semi-naive one and pyDatalog give the same results."""

import threading

import oracle
import pytest
from effort import examples
from hypothesis import assume, given
from pyDatalog import Logic, pyDatalog, pyEngine
from strategies import lambda_programs, random_languages, stores, while_programs

from fixpoint.api.query import query
from fixpoint.concrete.running import evaluate
from fixpoint.engine import pydatalog, seminaive
from fixpoint.engine.externals import External, FilterError
from fixpoint.loading.loading import load_language, parse
from fixpoint.support.limits import Budget, LimitReached, Limits
from rules.datalog.reader import read_rules
from rules.datalog.syntax import Mode, RuleSet
from rules.text.files import source_of

engines = pytest.mark.parametrize("engine", [seminaive, pydatalog])


def agree(language, call):
    try:
        expected = oracle.results(language, *call.inputs, most=80)
    except oracle.TooLarge:
        assume(False)
    assert oracle.strict_set(evaluate(language, call, Budget()).results) == oracle.strict_set(
        expected
    )
    for engine in (seminaive, pydatalog):
        found = [
            v
            for (v,) in engine.answers(
                language.rules, language.filters, *call, Budget(Limits(300_000))
            )
        ]
        assert oracle.strict_set(found) == oracle.strict_set(expected)
        assert len(found) == len(expected)


@examples(50)
@given(while_programs, stores)
def test_on_while(term, store):
    language = load_language("while")
    agree(language, language.call(term, store))


@examples(40)
@given(lambda_programs)
def test_on_lambda(term):
    language = load_language("lambda")
    agree(language, language.call(term, {"x": 1, "y": 2}))


@examples(50)
@given(random_languages)
def test_on_random_skeletons(drawn):
    language = drawn.load()
    agree(language, drawn.call(language))


def results(engine, text, limits=None):
    program = parse(text)
    language = program.language
    call = language.call(program.term)
    return list(engine.answers(language.rules, language.filters, *call, Budget(limits)))


def ask(engine, text, function, limits=None):
    """The outputs of `p(0, _)`, given a filter `f` of one input and one output."""
    rules = RuleSet(read_rules(source_of(text)), {"p": Mode(1, 1)}, {"f": Mode(1, 1)})
    return engine.answers(rules, {"f": External("f", 1, 1, function)}, "p", (0,), Budget(limits))


@engines
@pytest.mark.parametrize("limits", [Limits(max_steps=2000), Limits(timeout=0.1)])
def test_a_growing_run_reaches_the_limit(engine, limits):
    with pytest.raises(LimitReached):
        results(engine, "x := 1; while not (x = 0) do x := x + 1 end", limits)


@engines
def test_a_cycle_of_several_calls_ends_without_a_result(engine):
    text = "x := 0; while 0 = 0 do if x = 2 then x := 0 else x := x + 1 end end"
    assert results(engine, text, Limits(max_steps=100_000)) == []


@engines
def test_an_endless_filter_reaches_the_limit(engine):
    def endless(_):
        while True:
            yield 1

    with pytest.raises(LimitReached):
        list(ask(engine, "p(X, Y) :- f(X, Y), Y > 5.", endless, Limits(max_steps=5000)))


@engines
def test_results_come_before_the_limit(engine):
    text = "p(X, X). p(X, Z) :- p(X, Y), f(Y, Z)."
    found = []
    with pytest.raises(LimitReached):
        for (value,) in ask(engine, text, lambda n: n + 1, Limits(max_steps=2000)):
            found.append(value)
    assert found[:3] == [0, 1, 2]


@engines
def test_patterns_as_a_match_uses_them(engine):
    text = """
        p(_, one(Y)) :- f(0, Z), Z = [1], Y = 1.
        p(X, two(B)) :- T = pair(X, s(true)), T != pair(_, z), pair(_, s(B)) = T.
        p(X, three) :- T = pair(X, z), T != pair(_, z).
        p(X, four) :- f(X, [true]).
    """
    assert {str(v) for (v,) in ask(engine, text, lambda _: (1,))} == {"one(1)", "two(true)"}


def test_a_deep_program_needs_no_stack():
    assert results(seminaive, "x := 0" + "; x := x + 1" * 1500) == [({"x": 1500},)]


def test_pydatalog_out_of_stack_is_a_limit(monkeypatch):
    def exhausted(*_):
        raise RecursionError

    monkeypatch.setattr(pydatalog, "_match", exhausted)
    with pytest.raises(LimitReached, match="stack"):
        results(pydatalog, "skip")


def test_the_callers_logic_is_left_alone_even_on_an_error():
    mine = Logic()
    pyDatalog.assert_fact("relation0", 1, 2, 3)
    resolvers = dict(pyEngine.Python_resolvers)
    assert results(pydatalog, "x := 1") == [({"x": 1},)]
    with pytest.raises(FilterError):
        list(ask(pydatalog, "p(X, Y) :- f(X, Y).", lambda n: 1 // n))
    assert Logic(True) is mine
    assert pyDatalog.ask("relation0(X, Y, Z)").answers == [(1, 2, 3)]
    assert pyEngine.Python_resolvers == resolvers


def test_pydatalog_in_a_thread_without_a_logic():
    found = []
    thread = threading.Thread(target=lambda: found.extend(results(pydatalog, "x := 1")))
    thread.start()
    thread.join()
    assert found == [({"x": 1},)]


def test_triples_in_the_users_own_pydatalog_program():
    Logic()
    query("y := x", "triple(S, T, R)", states=["{x: 1}", "{x: true}"]).to_pydatalog("triple")
    pyDatalog.load("one(S) <= triple(S, T, 1)\nxs(X) <= triple(S, T, R) & (X == S['x'])")
    assert len(pyDatalog.ask("triple(S, T, R)").answers) == 4
    assert [repr(state) for (state,) in pyDatalog.ask("one(S)").answers] == ["{x: 1}"]
    assert {repr(x) for (x,) in pyDatalog.ask("xs(X)").answers} == {"1", "true"}
