"""Runs that fork, at sizes where calls are finished on the spot and tables are forgotten."""

from pathlib import Path

import pytest

from fixpoint import InputError, Limits, define_language, load_language, parse, run
from fixpoint.concrete.running import evaluate
from fixpoint.engine.compiled import machine
from fixpoint.engine.compiled.solve import Calls
from fixpoint.support.limits import Budget

ROOT = Path(__file__).parents[2]
CHOICE = load_language(ROOT / "examples" / "choice")


@pytest.fixture
def forgetful(monkeypatch):
    monkeypatch.setattr(machine, "MANY_CALLS", 200)
    monkeypatch.setattr(machine, "CALLS_PER_PATH", 20)


@pytest.mark.parametrize("file", ["interleaving.skel", "threads.sk"])
def test_threads_end_as_in_a_search_by_hand(file, monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    from benchmarks import by_hand, programs

    in_skel = file.endswith(".sk")
    text = (programs.threads_in_skel if in_skel else programs.threads_as_term)(3)
    result = run(text, language=programs.beside(file), state=None if in_skel else "{x: 0}")
    assert len(result.results) == by_hand.interleaving(3).answer[1]


def test_a_loop_that_forks_keeps_few_tables(forgetful):
    program = parse("i := 0; while i < 9000 do either i := i + 1 or i := 9000 end end", CHOICE)
    calls = Calls(CHOICE.compiled, Budget())
    calls.ask(*CHOICE.call(program.term))
    calls.advance(lambda: None)
    assert [answer for _, answer in calls.found] == [{"i": 9000}]
    assert len(calls.machine.tables.by_call) < 2000


@pytest.mark.parametrize(("test", "status"), [("0 < 1", "diverges"), ("i < 2999", "ok")])
def test_a_ring_longer_than_the_tables_still_ends(forgetful, test, status):
    body = "i := i + choose(1, 2); if 2999 < i then i := 0 else skip end"
    limits = Limits(max_steps=400_000)
    assert (
        run(f"i := 0; while {test} do {body} end", language=CHOICE, limits=limits).status == status
    )


def test_a_call_too_long_for_a_small_search_loses_no_result():
    inner = "j := 0; while j < 1000 do j := j + choose(1, 2) end"
    program = f"i := 0; while i < 3 do {inner}; i := i + 1 end"
    assert [store["j"] for store in run(program, language=CHOICE).results] == [1000, 1001]


def test_a_fault_inside_a_small_search_is_blamed_on_its_filter():
    faulty = define_language(
        """flow n
        program p : n -> n
        constructor loop, step : p
        filter up, leap : n -> n
        Step(step) := [ up(x_s) ?> x_o | leap(x_s) ?> x_o ]{x_o}
        Loop(loop) := H(x_s, step, m); H(m, loop, x_o)""",
        {"EMPTY_STATE": 0, "up": lambda n: n + 1, "leap": lambda n: n + 2 + 0 // (n - 700)},
    )
    with pytest.raises(InputError, match=r"leap\(700\) raised ZeroDivisionError"):
        run("loop", language=faulty)


def test_a_generator_does_not_pay_for_the_whole_state_and_is_still_blamed():
    def push(cell):
        yield (cell[0] + 1, cell) if cell[0] < 20_000 else [cell[0]]

    stack = define_language(
        """flow n
        program p : n -> n
        constructor loop : p
        filter push, done : n -> n
        filter more : n -> ()
        Loop(loop) := [ more(x_s); push(x_s) ?> m; H(m, loop, x_o) | done(x_s) ?> x_o ]{x_o}""",
        {
            "EMPTY_STATE": (0,),
            "push": push,
            "more": lambda cell: type(cell) is tuple,
            "done": lambda cell: cell if type(cell) is list else None,
        },
    )
    with pytest.raises(InputError, match=r"push\(\[20000.*cannot be hashed"):
        run("loop", language=stack)


@pytest.mark.parametrize(("last", "stuck"), [("no(x_s) ?> x_o", False), ("H(x_s, d, x_o)", True)])
def test_a_branch_that_does_not_apply_is_no_dead_end(last, stuck):
    three = define_language(
        f"""flow n
        program p : n -> n
        constructor c, d : p
        filter yes, no : n -> n
        D(d) := no(x_s) ?> x_o
        C(c) := [ yes(x_s) ?> x_o | yes(x_s) ?> x_o | {last} ]{{x_o}}""",
        {"yes": lambda n: n, "no": lambda n: None},
    )
    assert evaluate(three, three.call(parse("c", three).term), Budget()).dead_ends is stuck
