"""Queries that do not mean what they seem to get a warning, and sound ones get none."""

import json
import warnings

import pytest

import fixpoint
from fixpoint import InputError, QueryWarning, datalog, query
from rules.terms import Term

pytestmark = pytest.mark.filterwarnings("ignore::rules.datalog.pitfalls.QueryWarning")

FACTS = {"name": [("alice", 12)], "flag": ["true"]}


@pytest.mark.parametrize(
    ("goal", "row"),
    [
        ("X is abs(-3)", (3,)),
        ("X = abs(-3) + max(1, 9, 4) * min(2, 5)", (21,)),
        ("X is max(abs(2 - 9), min(8, 6))", (7,)),
        ("between(-3, -2, X), abs(X) < 3", (-2,)),
        ("X = -abs(4)", (-4,)),
        ('X is max("a", "b")', ("b",)),
        ("max(1, 2, 3). max(A, B, C), C is max(A, B) + 1", (1, 2, 3)),
    ],
)
def test_abs_min_and_max_are_evaluated_where_a_number_is_wanted(goal, row):
    answers = datalog(goal)
    assert (answers.rows, answers.warnings) == ([row], ())


def test_a_constructor_of_the_language_is_not_evaluated(tmp_path):
    (tmp_path / "m.skel").write_text(
        "flow val\nprogram e : val -> val\nconstructor abs : (e) -> e\nconstructor z : () -> e\n"
        "filter id : val -> val\n"
        "Abs(abs(t)) := H(x_s, t, x_o)\nZ(z) := id(x_s) ?> x_o\n"
    )
    (tmp_path / "m.py").write_text("def id(x):\n    return x\n")
    answers = query("abs(z)", "X is abs(z), Y is max(1, 2)", language=tmp_path / "m.skel")
    assert (answers.rows, answers.warnings) == ([(Term("abs", (Term("z"),)), 2)], ())


@pytest.mark.parametrize(
    ("text", "at", "remedy"),
    [
        ("X = 7 % 2", "%", "`mod`"),
        ("A = 7, B = 2, X = (A + 1) % B", "%", "`mod`"),
        ("X is abs(7)%2.", "%", "`mod`"),
        ("edge(1, 2). path(x, y) :- edge(x, y). path(A, B)", "x", "write X, Y"),
        ("edge(x, y). path(x, y) :- edge(x, y). path(A, B)", "x", "write X, Y"),
        ("edge(1, 2). out(node) :- edge(node, _). out(A)", "node", "write Node"),
        ("edge(1, 2). edge(1, y)", "y", "write Y"),
        ("x is 1 + 2", "x", "write X"),
        ("f(0, 1). f(N, 2) :- N > 0. f(5, r)", "r", "write R"),
        ('"10" > 5', '"10" > 5', "no quotes"),
        ('p("1.5"). p(X), X < 2', "X < 2", "smaller unit"),
        ("p(true). p(X), Y = X + 1", "X + 1", "integer(X)"),
        ("between(1, n, X)", "n", "write N"),
        ('between(1, "3", X)', 'between(1, "3", X)', "no quotes"),
        ("name(_, 007)", "007", "double quotes"),
        ("X = 2024-01-15", "2024-01-15", "double quotes"),
        ("X = 1 / 0", "1 / 0", "divisor"),
        ('X is max(1, "a")', 'max(1, "a")', "no order"),
        ('p(1). p("a"). S = sum V : { p(V) }', "sum V : { p(V) }", "takes integers"),
        ('p(1). p("a"). S = min V : { p(V) }', "min V : { p(V) }", "no order"),
        ("p(1). size(count(X)) :- p(X).", "count", "N = count : {"),
        ("p(1). p(X), S = sum(X)", "sum", "N = sum V : {"),
        ("X = abs(-3)", "abs", "is abs"),
        ("p(1). q(max(X, 0)) :- p(X).", "max", "is max"),
        ("X is sqrt(4)", "sqrt(4)", "abs, min and max"),
        ("name(alice, N)", "alice", 'write "alice"'),
        ("name(X, _), X != alice", "alice", 'write "alice"'),
        ('name(X, "12")', '"12"', "write 12"),
        ("flag(true)", "true", 'write "true"'),
        ('likes(ann, tea). likes("ann", X)', '"ann"', "write ann"),
        ("e(1, 2). two(Start, End) :- e(Start, Middle), e(Midle, End).", "Middle", "Midle"),
        ("f(B, 0, 1). f(B, N, B) :- N > 0. f(2, 0, X)", "B", "write _B"),
    ],
)
def test_a_warning_has_its_place_and_remedy(text, at, remedy):
    found = [(w.place.text, remedy in w.message) for w in datalog(text, facts=FACTS).warnings]
    assert (at, True) in found, found


@pytest.mark.parametrize(
    "text",
    [
        "X = 7 % seven days",
        "X = 7 % Base case\n",
        "p(1). % 2\nq(X) :- p(X) % X\n, X > 0. % 3, 4\nq(Y)",
        "X = 7\n% 2",
        'X = "7 % 2"',
        "edge(a, b). path(X, Y) :- edge(X, Y). path(a, Y)",
        "likes(red). colour(red) :- likes(red).",
        "status(1, fine). bad(X) :- status(X, failed).",
        "n(1). kind(X, lo) :- n(X). kind(X, lo)",
        "n(1). kind(K) :- n(_), K = a. kind(a)",
        "X = a",
        "lookup({x: 1}, x, X), lookup([a, b], I, Y)",
        'p(1). p("a"). p(X), integer(X), X > 0',
        'p(1). p("a"). n(1). p(X), n(X), X > 0',
        "p(0). p(2). p(X), X != 0, Y = 4 / X",
        "e(n(N), N). e(max(A, B), V) :- e(A, X), e(B, Y), V is max(X, Y). e(max(n(1), n(2)), V)",
        "len(nil, 0). len(cons(H, T), N + 1) :- len(T, N). len(cons(a, cons(a, nil)), N)",
        "e(1, 2). e(NodeA, NodeB), e(State, State2), e(Left, Right)",
        'name("alice", 12), flag("true")',
    ],
)
def test_sound_queries_get_none(text):
    assert datalog(text, facts=FACTS).warnings == ()


def test_a_languages_constructors_are_no_variables():
    assert not query("skip", "program(skip), subterm(_, skip), result(_, {})").warnings
    assert "write S, R" in query("skip", "result(s, r)").warnings[0].message


@pytest.mark.parametrize(
    ("text", "at", "remedy"),
    [
        ("n(1). even(X) :- n(X), X % 2 = 0.\neven(Y)", "%", "`mod`"),
        ("p(1). N = #count{X : p(X)}.", "#count", "N = count : {"),
        ("X = 7 // 2", "//", "write `/`"),
        ("p(1). count(X, N)", "count(X, N)", "an aggregate is written"),
        ("parent(Tom, Bob). parent(a, b)", "Tom", 'write "Tom"'),
    ],
)
def test_an_error_names_the_pitfall_behind_it(text, at, remedy):
    with pytest.raises(InputError, match=remedy) as raised:
        datalog(text)
    assert raised.value.place.text == at


def test_warnings_go_to_standard_error_once(cli):
    status, out, err = cli("query", "-e", "skip", "between(1, 2, _N), X = 7 % 2", "--json")
    assert (status, json.loads(out)["answers"]) == (0, [{"X": 7}])
    assert err.startswith("<query>:1:26: warning: ") and err.count("warning") == 1
    assert json.loads(out)["warnings"][0]["column"] == 26


def test_python_may_make_a_warning_an_error():
    with warnings.catch_warnings():
        warnings.simplefilter("error", fixpoint.QueryWarning)
        with pytest.raises(QueryWarning, match="mod"):
            datalog("X = 7 % 2")
