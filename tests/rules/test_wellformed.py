from dataclasses import replace

import pytest
import strategies
from hypothesis import assume, given
from hypothesis import strategies as st

from rules.interpretations.declarations import check_semantics
from rules.patterns import Var
from rules.skeleton_reader import read_semantics
from rules.skeletons import Branches, Filter, Hook
from rules.text.places import Source

HEADER = """base lit
flow a, b
program p : a -> a
program q : b -> b
constructor c : (p, q, lit) -> p
filter same : a -> a
filter toB : a -> b
filter two : a -> (a, a)
filter test : a -> ()
C(c(t, u, k)) :=
"""


def errors(text):
    return check_semantics(read_semantics(Source(text)))


@pytest.mark.parametrize(
    ("body", "words", "at"),
    [
        ("H(s, t, x_o)", "s is used before it is defined", "s"),
        ("H(x_s, w, x_o)", "no variable or constructor w", "w"),
        ("H(x_s, u, y); same(x_s) ?> x_o", "runs from a state of sort b", "x_s"),
        ("H(x_s, k, x_o)", "not a program sort", "H(x_s, k, x_o)"),
        ("H(x_s, x_s, x_o)", "not a program sort", "H(x_s, x_s, x_o)"),
        ("H(x_s, 3, x_o)", "is a base term", "H(x_s, 3, x_o)"),
        ("H(x_s, c(t, u), x_o)", "c has 3 arguments", "c"),
        ("H(x_s, c(u, u, 1), x_o)", "argument 1 of c must have the sort p", "c"),
        ("H(x_s, c(1, u, k), x_o)", "argument 1 of c must have the sort p", "c"),
        ("H(x_s, t, x_s); same(x_s) ?> x_o", "x_s is already defined", "x_s"),
        ("sane(x_s) ?> x_o", "did you mean same?", "sane"),
        ("same(x_s, x_s) ?> x_o", "same has 1 input", "same"),
        ("two(x_s) ?> x_o", "two has 2 outputs", "two"),
        ("two(x_s) ?> (x_o, x_o)", "x_o is already defined", "x_o"),
        ("same(t) ?> x_o", "input 1 of same has the sort a", "t"),
        ("test(x_s)", "gives no result x_o", "C(c(t, u, k))"),
        ("toB(x_s) ?> x_o", "gives x_o the sort b", "C(c(t, u, k))"),
        ("[ same(x_s) ?> x_o ]{x_o}", "two bodies or more", "[ same(x_s) ?> x_o ]{x_o}"),
        ("[ same(x_s) ?> x_o | test(x_s) ]{x_o}", "branch 2 does not define it", "x_o"),
        ("[ same(x_s) ?> x_o | same(x_s) ?> x_o ]", "both define x_o", "x_o"),
        ("[ same(x_s) ?> y | toB(x_s) ?> y ]{y}; same(y) ?> x_o", "sort b in branch 2", "y"),
        ("[ same(x_s) ?> y | test(x_s) ]; same(y) ?> x_o", "y is local to a branch", "y"),
        ("[ same(x_s) ?> y | ]; same(x_s) ?> y; same(y) ?> x_o", "y is already defined", "y"),
        ("same(x_s) ?> x_o; [ test(x_s) | ]{x_o}", "defined before the branches", "x_o"),
    ],
)
def test_each_premise_is_reported_once_at_its_place(body, words, at):
    (error,) = errors(HEADER + body)
    assert words in error.message and error.place.text == at


@pytest.mark.parametrize(
    ("extra", "words"),
    [
        ("constructor d : p", "d has no skeleton"),
        ("D(c(t, u, k)) := same(x_s) ?> x_o", "already has the skeleton C"),
        ("D(d) := same(x_s) ?> x_o", "no constructor d"),
        ("flow a", "the sort a is declared twice, first on line 2"),
        ("filter f : nat -> a", "no sort nat"),
        ("filter triple : a -> a", "name of hooks"),
        ("program r : lit -> a", "must be a flow sort"),
        ("constructor d : a -> p\nD(d(t)) := same(x_s) ?> x_o", "base or program sort"),
        ("constructor d : a\nD(d) := same(x_s) ?> x_o", "must be a program sort"),
        ("constructor d : (p, p) -> p\nD(d(t, t)) := same(x_s) ?> x_o", "t is already defined"),
    ],
)
def test_declarations(extra, words):
    (error,) = errors(f"{HEADER} same(x_s) ?> x_o\n{extra}")
    assert words in error.message and error.place.line >= 12


def test_all_errors_come_in_one_pass_in_order():
    found = errors(HEADER + "sane(x_s) ?> y;\nsame(z) ?> y;\ntoB(y) ?> x_o\nconstructor d : p")
    assert [error.place.line for error in found] == [10, 11, 12, 12, 14]


def broken_bones(bone):
    """The bone with one premise of its rule made false."""
    match bone:
        case Hook():
            yield replace(bone, state="undefined")
            yield replace(bone, term=Var("x_s"))
            yield replace(bone, result="x_s")
        case Filter(_, inputs, outputs):
            yield replace(bone, name="undeclared")
            yield replace(bone, inputs=(*inputs, "x_s"))
            yield replace(bone, inputs=("undefined", *inputs[1:]))
            yield replace(bone, outputs=(*outputs, "extra"))
            yield replace(bone, outputs=("x_s", *outputs[1:]))
        case Branches(bodies, shared):
            yield replace(bone, bodies=bodies[:1])
            yield replace(bone, shared=(*shared, "extra"))
            if shared:
                yield replace(bone, shared=shared[1:])
            for index, body in enumerate(bodies):
                for broken in broken_bodies(body):
                    yield replace(bone, bodies=(*bodies[:index], broken, *bodies[index + 1 :]))


def broken_bodies(body):
    for index, bone in enumerate(body):
        for broken in broken_bones(bone):
            yield (*body[:index], broken, *body[index + 1 :])


@given(strategies.random_languages, st.data())
def test_breaking_one_premise_is_caught(drawn, data):
    semantics = drawn.semantics
    assert check_semantics(semantics) == []
    *others, last = semantics.skeletons
    bodies = list(broken_bodies(last.body))
    assume(bodies)
    broken = replace(last, body=data.draw(st.sampled_from(bodies)))
    assert check_semantics(replace(semantics, skeletons=(*others, broken)))
