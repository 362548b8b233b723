"""Functions by recursion on a bound argument, and maps and lists as patterns."""

import math
from pathlib import Path

import pytest
from frozendict import frozendict

from fixpoint import InputError, Limits, datalog, query

FUNCTIONS = """
fact(0, 1).
fact(N, F) :- N > 0, M = N - 1, fact(M, G), F = N * G.
fib(N, N) :- N = 0 ; N = 1.
fib(N, A + B) :- N > 1, fib(N - 1, A), fib(N - 2, B).
gcd(A, 0, A).
gcd(A, B, G) :- B > 0, gcd(B, A mod B, G).
power(1, _, 0).
power(B * P, B, N) :- power(P, B, N - 1), N > 0.
even(0).
even(N) :- N > 0, odd(N - 1).
odd(N) :- N > 0, even(N - 1).
prime(N) :- N > 1, not (between(2, N - 1, D), N mod D = 0).
join(nil, L, L).
join(cons(H, T), L, cons(H, R)) :- join(T, L, R).
swap([A, B], [B, A]).
"""


@pytest.mark.parametrize("engine", ["seminaive", "pydatalog", "compiled"])
@pytest.mark.parametrize(
    ("goal", "rows"),
    [
        ("fact(25, F)", [(math.factorial(25),)]),
        ("fact(5, 120)", [()]),
        ("fact(5, 121)", []),
        ("fact(N, F), between(2, 4, N)", [(2, 2), (3, 6), (4, 24)]),
        ("fact(3, A), fact(A, B)", [(6, 720)]),
        ("fib(60, F)", [(1548008755920,)]),
        ("gcd(1071, 462, G)", [(21,)]),
        ("power(P, 3, 4)", [(81,)]),
        ("between(4, 7, N), odd(N)", [(5,), (7,)]),
        ("join(_A, _, cons(1, cons(2, nil))), _A = cons(X, nil)", [(1,)]),
        ("swap([1, 2], S), swap(T, S)", [((2, 1), (1, 2))]),
        ("X = 1", [(1,)]),
    ],
)
def test_functions(engine, goal, rows):
    answers = datalog(goal, rules=FUNCTIONS, engine=engine, limits=Limits(max_steps=100_000))
    assert (answers.rows, answers.complete, answers.warnings) == (rows, True, ())


def test_functions_under_negation_and_in_aggregates():
    goal = "N = count : { between(1, 100, P), prime(P) }, not even(N), not fact(3, 7)"
    assert datalog(goal, rules=FUNCTIONS).rows == [(25,)]


def test_a_function_recurs_without_the_stack_and_has_given_facts():
    rules = "down(N, D + 1) :- N > 0, down(N - 1, D)."
    assert datalog("down(5000, D)", rules=rules, facts={"down": [(0, 7)]}).rows == [(5007,)]


def test_why_keeps_the_order_of_arguments():
    lines = str(datalog("power(P, 3, 1)", rules=FUNCTIONS, why=True)).split("\n")
    assert [line.split("   [")[0].strip() for line in lines] == [
        *("P = 3", "power(3, 3, 1)", "1 - 1 = 0", "power(1, 3, 0)", "3 * 1 = 3", "1 answer")
    ]


@pytest.mark.parametrize(
    ("goal", "cause", "at"),
    [
        ("fact(N, 120)", "it is called as fact(N, 120) at <query>:1:1", "N"),
        ("all(N, F) :- fact(N, F). all(N, F)", "it is called as fact(N, F)", "N"),
        ("e(1, 2). path(X, Y) :- e(X, Z). path(1, 9)", "Y is in the head", "Y"),
        ("f(N) :- N > M. f(1)", "needs a value for M", "M"),
        ("f(N) :- N > M. 1 = 1", "needs a value for M", "M"),
        ("f(0). f(N) :- N > 0, not f(N - 1). f(3)", "negation through recursion", "not f(N - 1)"),
        ("X = [1, ...]", "no value of its own", "[1, ...]"),
        ("X = {a: Y}", "needs a value for Y", "Y"),
        ("e([1]). not e([Y])", "needs a value for Y", "Y"),
        ("e([1]). e([H | T])", "[First, ...]", "|"),
        ("X = " + "[" * 99 + "Y" + "]" * 99, "nested at most", "["),
    ],
    ids=lambda value: value[:40],
)
def test_refusals(goal, cause, at):
    with pytest.raises(InputError) as raised:
        datalog(goal, rules=FUNCTIONS)
    assert cause in raised.value.message and raised.value.place.text == at


VALUES = "v([]). v([1]). v([1, 1]). v([2, true]). v({a: 3}). v({a: 4, b: [5, f(6)]}). v({1: 7}). "


@pytest.mark.parametrize(
    ("goal", "values"),
    [
        ("v([X])", [1]),
        ("v([X, ...])", [1, 2]),
        ("v([X, X])", [1]),
        ("v([X, 1])", [1]),
        ("v([X, true])", [2]),
        ("v({a: X})", [3]),
        ("v({a: X, ...})", [3, 4]),
        ("v({b: [_, f(X)], ...})", [6]),
        ("v({true: X})", []),
        ("between(1, 4, X), v({a: X + 1, ...})", [2, 3]),
        ("between(1, 4, X), v({a: 2 * X, ...})", [2]),
        ("between(2, 4, X), not v({a: X, ...})", [2]),
        ("v(_V), _V != [_, ...], _V = {a: X}", [3]),
        ("X = count : { v({...}) }", [3]),
        ("X = count : { v([...]) }", [4]),
        ("v([_A]), X = {k: [_A, (_A + 1) * 2]}", [frozendict(k=(1, 4))]),
        ("w([A, 9]) :- v([A]). w(X)", [(1, 9)]),
    ],
)
def test_patterns(goal, values):
    assert datalog(VALUES + goal).rows == [(value,) for value in values]


def test_a_list_with_bound_variables_is_looked_up_not_searched_for():
    grid = [((x, 0), (x + 1, 0)) for x in range(2000)]
    goal = "N = count : { between(0, 1999, X), step([X, 0], _) }"
    assert datalog(goal, facts={"step": grid}, limits=Limits(max_steps=50_000)).rows == [(2000,)]


@pytest.mark.parametrize(
    ("goal", "rows"),
    [
        ("result(_, {y: Y})", []),
        ("result({x: X}, {y: Y, ...})", [(1, 2), (2, 3)]),
        ("result(_, {x: X, y: X + 1})", [(1,), (2,)]),
        ("program(_P), triple({x: N}, _P, {y: Y, ...}), between(7, 7, N)", [(7, 8)]),
        ("triple({x: N}, add(_, _), R)", [(1, 2), (2, 3)]),
        ("between(2, 5, N), triple(_, _, {x: N, y: _})", [(2,)]),
    ],
)
def test_patterns_over_runs(goal, rows):
    assert query("y := x + 1", goal, state="{x: 1..2}").rows == rows


def test_patterns_match_values_as_they_print():
    def ask(goal):
        return query("p := ref(in); out(!p)", goal, language="xwhile", state="{input: [4..5]}").rows

    assert ask("result({input: [I]}, {output: [O], ...})") == [(4, 4), (5, 5)]
    assert ask("result(_, {store: {p: loc(L)}, heap: {0: 4}, ...})") == [(0,)]
    assert ask("N = 9, program(_P), triple({input: [N]}, _P, {output: O, ...})") == [(9, (9,))]
    goal = "N = 4, triple(_, _, _R), _R = {value: N, input: [], output: [], store: {}, heap: {}}"
    assert ask(goal) == [(4,)]


def test_a_function_over_a_skel_file():
    nat = Path(__file__).parents[2] / "examples" / "skel" / "nat.sk"
    goal = "size('Z', 0). size(S(N), K + 1) :- size(N, K). result(_, _R), size(_R, K)"
    answers = query("times (S (S Z)) (S (S Z))", goal, language=nat, limits=Limits(50_000))
    assert answers.complete and answers.rows == [(4,)]
