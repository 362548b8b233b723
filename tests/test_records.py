"""Dataclasses and named tuples that filters make, in tests, queries and start states."""

from dataclasses import dataclass, field
from typing import NamedTuple

import pytest

import fixpoint
from fixpoint.engine.externals import FilterError

SKELETONS = """
base name
flow val, env
program expr : env -> val
constructor var : name -> expr
constructor pair : (expr, expr) -> expr
constructor fst, next : expr -> expr
filter get : (env, name) -> val
filter join : (val, val) -> val
filter first, successor : val -> val
Var(var(x)) := get(x_s, x) ?> x_o
Both(pair(a, b)) := H(x_s, a, m); H(x_s, b, n); join(m, n) ?> x_o
Fst(fst(a)) := H(x_s, a, p); first(p) ?> x_o
Next(next(a)) := H(x_s, a, n); successor(n) ?> x_o
"""
PAIR = 'pair(var("x"), next(var("x")))'


def pairs(named_tuple=False, **more):
    if named_tuple:

        class Pair(NamedTuple):
            left: object
            right: object
    else:

        @dataclass(frozen=True)
        class Pair:
            left: object
            right: object
            hidden: int = field(default=0, repr=False)

    Pair.__qualname__ = "Pair"  # It prints as one at the top of a module does.
    names = {
        "Pair": Pair,
        "get": lambda env, x: env.get(x),
        "join": lambda a, b: Pair(a, b),
        "first": lambda p: p.left if isinstance(p, Pair) else None,
        "successor": lambda n: n + 1,
    }
    return fixpoint.define_language(SKELETONS, names | more)


@pytest.fixture(scope="module", params=[False, True], ids=["dataclass", "named tuple"])
def language(request):
    return pairs(request.param)


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ("Pair(left=1, right=_)", "Pair(left=2, right=_)"),
        ("Pair(right=2, left=1)", "Pair(left=1)"),
        ("Pair(left=_, right=2)", "Other(left=_, right=2)"),
        ("Pair(1, 2)", "Pair(true, 2)"),
        ("Pair(_, 2)", "Pair(_)"),
        ("Pair(_, _)", "Other(_, _)"),
        ("{left: 1, ...}", "{left: 1}"),
    ],
)
def test_a_test_file_matches_a_record(language, right, wrong):
    assert fixpoint.test(language, f"{{x: 1}} |- {PAIR} => {right}").status == "passed"
    assert fixpoint.test(language, f"{{x: 1}} |- {PAIR} => {wrong}").status == "failed"


def test_a_failed_test_names_the_field(language):
    line = f'{{x: 1}} |- pair({PAIR}, var("x")) => Pair(Pair(left=_, right=5), 1)'
    assert "at left.right: expected 5, got 2" in str(fixpoint.test(language, line))


@pytest.mark.parametrize("result", ["Pair(left=1, left=1)", "Pair(left=" * 999 + "1" + ")" * 999])
def test_a_record_that_cannot_be_read_is_refused(language, result):
    with pytest.raises(fixpoint.InputError, match=r"given twice|nested at most"):
        fixpoint.test(language, f"{{x: 1}} |- {PAIR} => {result}")


@pytest.mark.parametrize(
    ("goal", "rows"),
    [
        ("result({x: X}, Pair(A, B))", [(0, 0, 1), (1, 1, 2)]),
        ("result({x: X}, {left: A, ...})", [(0, 0), (1, 1)]),
        ("result({x: X}, Pair(1, 2))", [(1,)]),
        ("result({x: X}, {left: 1, right: 2})", [(1,)]),
        ("_A = 1, _B = 2, result({x: X}, Pair(_A, _B))", [(1,)]),
        ("result({x: X}, _R), Pair(_, 2) = _R", [(1,)]),
        ("result({x: X}, _R), _R != Pair(1, 2)", [(0,)]),
        ("start(_S), _S = {x: X}, not result(_S, Pair(1, _))", [(0,)]),
        ("r(R) :- result(_, R). ?- r(Pair(1, B))", [(2,)]),
        ("r(R) :- result(_, R). ?- r(Pair(1, 2)), X = 1", [(1,)]),
        ("s(Pair(A, B), A + B). ?- result(_, _R), s(_R, N)", [(1,), (3,)]),
        ("own(Pair(7, 8)). ?- own(Pair(A, 8))", [(7,)]),
        ("result(_, Pair(A))", []),
        ("result(_, Other(A, B))", []),
        ("result(_, {left: A})", []),
    ],
)
def test_a_query_matches_a_record(language, goal, rows):
    assert fixpoint.query(PAIR, goal, language=language, state="{x: 0..1}").rows == rows


def test_a_stuck_run_tells_of_a_term_in_its_state():
    def note(program, state, **more):
        return fixpoint.run(program, language=pairs(**more), state=state).note

    said = note('fst(var("p"))', "{p: Pair(1, 2)}")
    assert "Pair(1, 2) in the state was read as a Term" in said and "read_state" in said
    assert note('var("p")', "{p: Pair(1, 2)}") == ""
    assert note('fst(var("p"))', '{p: var("x")}') == ""
    assert note('fst(var("p"))', "{p: Pair(1, 2)}", read_state=lambda state: state) == ""


def test_a_filter_that_raises_tells_of_a_term_in_the_state(language):
    with pytest.raises(FilterError, match=r"TypeError.*\nnote: N in the state") as raised:
        fixpoint.run('next(var("x"))', language=language, state="{x: N}")
    assert isinstance(raised.value.__cause__, TypeError)
    with pytest.raises(FilterError) as raised:
        fixpoint.run('next(var("x"))', language=language, state='{x: "N"}')
    assert "note" not in str(raised.value)


def test_the_skel_template_promises_no_check_of_cases(tmp_path):
    fixpoint.new(tmp_path / "sk", skel=True)
    file = tmp_path / "sk" / "sk.sk"
    text = file.read_text("utf-8")
    assert "but not of a missing\n   case" in text
    file.write_text(text.replace("type expr =", "type expr = | Uncovered"), "utf-8")
    assert "Uncovered" in file.read_text("utf-8")
    assert fixpoint.check(file).well_formed
    assert fixpoint.run("Uncovered", language=file).status == "stuck"


def test_a_query_matches_a_record_of_a_skel_language(tmp_path):
    (tmp_path / "box.sk").write_text("type box\nval wrap : () -> box\n", "utf-8")
    module = "from collections import namedtuple\nBox = namedtuple('Box', 'a b')\n"
    (tmp_path / "box.py").write_text(f"{module}def wrap(*_): return Box(1, 2)\n", "utf-8")
    found = fixpoint.query("wrap ()", "result(_, Box(A, B))", language=tmp_path / "box.sk")
    assert found.rows == [(1, 2)]
