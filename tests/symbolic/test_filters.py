"""Stage 1 on written filters: the usual ones are followed, and none is misread."""

import importlib.util
import inspect
from random import Random

import pytest
from frozendict import frozendict
from symbolic import filters_misleading, filters_usual
from symbolic.filters_oracle import (
    TEXT,
    cases_of,
    choice,
    external_of,
    integer,
    points,
    rope,
    store,
    verify,
)

import fixpoint
from fixpoint.engine.externals import External
from fixpoint.symbolic.filters import Filters
from fixpoint.symbolic.interpreter import Interpreter
from fixpoint.symbolic.paths import Path
from fixpoint.symbolic.values import ABSENT, UNORDERED, Unknown
from rules.terms import Term

ARGUMENTS = {
    "a": integer,
    "b": integer,
    "v": lambda: choice(integer(), True, False, None, "s", (integer(), 2)),
    "s": store,
    "stack": rope,
    "h": lambda: frozendict({1: choice(ABSENT, integer()), UNORDERED: None}),
}


def filters_in(module, impure=False):
    found = [f for name, f in vars(module).items() if inspect.isfunction(f) and name[0] != "_"]
    own = [f for f in found if f.__module__ == module.__name__]
    return [f for f in own if f.__name__.startswith("impure_") == impure]


def verified(function):
    args = [ARGUMENTS[n]() for n in inspect.signature(function).parameters if n in ARGUMENTS]
    at = [*points(args, (0, 1, 2, -1, -3, 5))]
    return verify(external_of(function), args, Random(0).sample(at, min(len(at), 36)))


def name(function):
    return function.__name__


@pytest.mark.parametrize("function", filters_in(filters_usual), ids=name)
def test_a_usual_filter_is_followed(function):
    outcomes, exact = verified(function)
    assert [f.message for _, f in outcomes.faults if f.kind == "unfollowed"] == []
    assert outcomes.results
    assert exact != function.__name__.startswith("loosely_")


@pytest.mark.parametrize("function", filters_in(filters_misleading), ids=name)
def test_a_misleading_filter_is_not_misread(function):
    verified(function)


@pytest.mark.parametrize("given", [integer(), 3], ids=["symbolic", "concrete"])
@pytest.mark.parametrize("function", filters_in(filters_misleading, impure=True), ids=name)
def test_an_impure_filter_is_refused_with_its_place(function, given):
    outcomes, _ = cases_of(external_of(function), [given])
    assert outcomes.results == outcomes.refusals == []
    [(_, fault)] = outcomes.faults
    assert fault.kind == "unfollowed"
    assert "filters_misleading.py:" in fault.message


def test_what_is_not_modelled_may_still_be_known_to_be_an_integer():
    for function in filters_usual.loosely_division, filters_usual.loosely_number_theory:
        outcomes, _ = cases_of(external_of(function), [integer(), integer()])
        parts = TEXT.inside(tuple(outputs for _, outputs in outcomes.results))
        assert Unknown not in map(type, parts)


@pytest.mark.parametrize(
    "function", [f for f in filters_in(filters_usual) if "stack" in name(f)], ids=name
)
def test_a_stack_of_unknown_length_stays_a_stack(function):
    outcomes, _ = cases_of(external_of(function), [rope(), integer()])
    assert Unknown not in map(type, TEXT.inside(tuple(o for _, o in outcomes.results)))


def test_a_pure_filter_that_is_not_followed_is_really_run_on_concrete_values():
    def sizes(word):
        from collections import Counter

        class Local:
            letters = Counter(word)["a"]

        return Local.letters

    outcomes, exact = cases_of(external_of(sizes), ["banana"])
    assert exact
    assert [outputs for _, outputs in outcomes.results] == [(3,)]


def test_an_unknown_option_may_be_a_refusal():
    outcomes, _ = cases_of(external_of(lambda v: v), [choice(1, Unknown("lost"))])
    assert outcomes.refusals


def loaded(path, text):
    path.write_text(text)
    specification = importlib.util.spec_from_file_location(path.stem, path)
    module = importlib.util.module_from_spec(specification)
    exec(compile(text, str(path), "exec"), vars(module))
    return module


@pytest.mark.parametrize(
    ("text", "before", "after"),
    [
        ("def f(a):\n if a:\n  a += 1\n  a += 2\n return a\n", "  a += 2", " a += 2"),
        ("def f(a):\n return dict(x=a, y=1)['x']\n", "x=a, y=1", "y=a, x=1"),
        ("def f(a):\n return a, (1,)\n", "(1,)", "(True,)"),
        ("f, g = lambda a: a + 1, lambda a: a + 2\n", "1, lambda a: a + 2", "2, lambda a: a + 1"),
    ],
)
def test_a_source_file_that_has_changed_is_not_believed(tmp_path, text, before, after):
    module = loaded(tmp_path / "edited.py", text)
    (tmp_path / "edited.py").write_text(text.replace(before, after))
    args = [integer()]
    verify(external_of(module.f), args, points(args, (0, 1, 2)))


def test_a_method_made_by_exec_is_not_taken_for_one_that_dataclass_wrote():
    names = {"__name__": __name__}
    text = "@dataclass(frozen=True)\nclass Odd:\n n: int\n def __eq__(self, other): return True"
    exec("from dataclasses import dataclass\n" + text, names)
    odd, args = names["Odd"], [integer()]
    verify(external_of(lambda a: odd(a) == odd(1)), args, points(args, (0, 1)))


def test_the_replay_catches_a_model_that_is_wrong(monkeypatch):
    external = external_of(lambda a: -a)
    assert Filters(TEXT).apply(external, [integer()], Path()).results
    monkeypatch.setattr(Interpreter, "unary", lambda self, name, value: value)
    [(_, fault)] = Filters(TEXT).apply(external, [integer()], Path()).faults
    assert "does not do what its source says" in fault.message


def test_the_replay_does_not_blame_an_object_for_being_new():
    external = external_of(lambda a: filters_misleading.Memo(a))
    assert Filters(TEXT).apply(external, [integer()], Path()).results


def test_a_skel_filter_may_return_a_dict_for_a_record(tmp_path):
    (tmp_path / "r.sk").write_text(
        "type int\ntype point = (x: int, y: int)\nval swap: point -> point\n"
    )
    (tmp_path / "r.py").write_text("def swap(p):\n    return {'x': p['y'], 'y': p['x'] + 1}\n")
    external = fixpoint.load_language(tmp_path / "r.sk").filters["swap"]
    [constructor] = external.function.converting.inputs[0].shapes
    args = [Term(constructor, (integer(), integer()))]
    outcomes, exact = verify(external, args, points(args, (0, 1)))
    assert exact
    assert outcomes.results


@pytest.mark.parametrize("outputs", [0, 1, 2])
def test_results_are_held_to_the_signature(outputs):
    args = [choice(None, True, False, integer(), (1, integer()), (1, 2, 3), filters_usual.Pair(1))]
    _, exact = verify(External("f", 1, outputs, lambda v: v), args, points(args, (0, 1)))
    assert exact
