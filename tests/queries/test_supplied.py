"""The compiled engine supplies the facts that the library's rules define, and no more."""

from pathlib import Path

import oracle
import pytest
from effort import examples
from hypothesis import assume, given
from strategies import random_languages

from fixpoint import InputError, Limits, define_language, query
from fixpoint.engine.compiled import linker
from fixpoint.loading.language import Program

EXAMPLES = Path(__file__).parents[2] / "examples"
LOOP = "i := 0; s := 0;\nwhile not (i = {}) do\n s := s + i;\n i := i + 1 end"


def agree(program, goal, **options):
    """Reasons need the rules, so `why` gives the other evaluation."""
    ours, theirs = (query(program, goal, why=why, **options) for why in (False, True))
    assert ours.complete and theirs.complete
    assert oracle.strict_set(ours.rows) == oracle.strict_set(theirs.rows)
    assert len(ours) == len(theirs)
    return ours


@examples(12)
@given(random_languages)
def test_patterns_lose_nothing_in_random_languages(drawn):
    language, term = drawn.load(), drawn.term
    try:
        oracle.demanded(language, drawn.state, term, 40)
    except oracle.TooLarge:
        assume(False)
    pattern = f"{term.constructor}({', '.join('_' * len(term.args))})"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(linker, "HOT_CALLS", 1)
        for goal in (
            f"called(S, T), T = {pattern}",
            f"triple(S, {pattern}, R), not called(R, p0)",
            f"premise(S, {pattern}, R, S2, T2, R2)",
            "program(P), premise(S, P, R, S2, T2, R2)",
            "called(S, T), triple(S, T, R)",
        ):
            agree(Program(language, term), goal, state=(drawn.state,))


@pytest.mark.parametrize(
    ("goal", "count"),
    [
        ('called(S, asn("i", add(_, _)))', 70),
        ("called(S, `s + i`), called(S, var(X))", 140),
        ("subterm(_P, T), line(_P, 3), triple(S, T, R), T = asn(_, _)", 70),
        ("at(S, T) :- called(S, T). at(S, while(_, _)), not at(S, asn(_, _))", 1),
        ("down(S, T, R) :- start(S), program(T), triple(S, T, R)."
         "down(S, T, R) :- down(A, B, C), premise(A, B, C, S, T, R). down(S, while(_, _), _)", 71),
        ("called(S, while(_, _)), triple(S, `s + 1`, 2)", 1),
    ],
)  # fmt: skip
def test_a_hot_loop_gives_every_fact(goal, count):
    assert len(agree(LOOP.format(70), goal)) == count


@pytest.mark.parametrize(
    "goal", ["called(C)", "called(plus(M, N))", "premise(times(_, _, _), P)", "plus(M, N, R)"]
)
def test_skel(goal):
    assert agree("times (S (S Z)) (S (S Z))", goal, language=EXAMPLES / "skel" / "nat.sk")


def test_maps_leave_the_run_as_they_would_leave_the_rules():
    goal = "triple(S, app(_, _), R), called(S, T)"
    assert agree(r"(\f. f (f 1)) (\x. x + 1)", goal, language="lambda")


@pytest.mark.parametrize(
    ("goal", "steps"),
    [
        ("result(_, R)", 1.1),
        ("called(S, const(0))", 1.1),
        ("program(P), triple(S, P, R)", 1.1),
        ("called(S, while(_, _))", 6),
        ("called(S, T), T = while(_, _), triple(S, T, R)", 40),
    ],
)
def test_a_query_takes_few_more_steps_than_the_run(goal, steps):
    limits = Limits(max_steps=int(5000 * steps) + 2000)
    assert query(LOOP.format(5000), goal, limits=limits).complete


def test_a_goal_without_variables_does_not_wait_for_an_endless_run():
    endless = "x := 0; while 0 = 0 do x := x + 1 end"
    answers = query(endless, "called({x: 500}, while(_, _))", limits=Limits(max_steps=20_000))
    assert answers and answers.complete


def test_a_negation_waits_for_an_endless_run():
    endless = "x := 0; while 0 = 0 do x := x + 1 end"
    answers = query(endless, "not called({x: -1}, while(_, _))", limits=Limits(max_steps=20_000))
    assert (len(answers), answers.complete) == (0, False)


def test_endless_rules_do_not_hold_up_the_runs():
    goal = "n(0). n(M) :- n(N), M = N + 1. result(_, _R), lookup(_R, i, _I), n(_I)"
    assert query(LOOP.format(300), goal, limits=Limits(max_steps=100_000))


@pytest.mark.parametrize("goal", ["called(S, loop)", "result(_, R)"])
def test_a_late_bad_value_is_blamed_on_its_filter(goal):
    faulty = define_language(
        """flow n
        program p : n -> n
        constructor loop : p
        filter more, step, last : n -> n
        Loop(loop) := [ more(x_s) ?> a; step(a) ?> m; H(m, loop, x_o) | last(x_s) ?> x_o ]{x_o}""",
        {
            "EMPTY_STATE": 0,
            "more": lambda n: n if type(n) is int else None,
            "step": lambda n: n + 1 if n < 900 else [n],
            "last": lambda n: None if type(n) is int else n,
        },
    )
    with pytest.raises(InputError, match=r"step\(900\).*cannot be hashed"):
        query("loop", goal, language=faulty)
