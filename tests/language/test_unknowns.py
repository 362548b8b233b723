"""Names that stand for integer literals."""

from dataclasses import dataclass
from pathlib import Path

import pytest

import fixpoint
from fixpoint import InputError, Term
from fixpoint.loading.unknowns import Unknowns
from rules.text.places import Source

LOOPS = Path(__file__).parents[2] / "examples" / "skel" / "loops.sk"


@dataclass(frozen=True)
class Leaf:
    name: str

    def __neg__(self):
        return Leaf(f"-{self.name}")


N, M = Leaf("N"), Leaf("M")
BOTH = Unknowns({"N": N, "M": M})


def with_numbers(value):
    if type(value) is Term:
        return Term(value.constructor, tuple(map(with_numbers, value.args)))
    return {N: 40, M: 50, -N: -40}.get(value, value)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("while", "x := N; y := 2 + M + N + 3 # N"),
        ("while", "x := x - N"),
        ("while", 'asn("x", const(N))'),
        ("lambda", r"(\x. x + N) M"),
        ("c", "int x = N; x = x * M;"),
        (LOOPS, 'Set ("x", Sum (Lit N, Lit M))'),
        (LOOPS, "eval_term {} (Sum (Lit N, Lit 1))"),
    ],
)
def test_a_leaf_stands_where_the_integer_would(name, text):
    language = fixpoint.load_language(name)
    term = language.parse(text, unknowns=BOTH)
    assert "Leaf" in repr(term)
    assert with_numbers(term) == language.parse(text.replace("N", "40").replace("M", "50"))


def test_places_are_those_of_the_text_as_written():
    term = fixpoint.load_language("while").parse(
        "x := Many; y := Many + 1", None, Unknowns({"Many": N})
    )
    assert [part.place.text for part in term.args] == ["x := Many", "y := Many + 1"]


def test_a_named_term_may_hold_a_leaf():
    language = fixpoint.load_language("while")
    inner = language.parse("x := x - N", unknowns=BOTH)
    assert language.parse("$t; y := M", lambda *_: inner, BOTH).args[0] is inner


def test_a_leaf_is_no_name():
    with pytest.raises(InputError, match=":1:9: N stands for an integer"):
        fixpoint.load_language("while").parse("x := M; N := 1", unknowns=BOTH)


@pytest.mark.parametrize(
    "read", [lambda t: int(t) % 256, lambda t: int(t) or 1, lambda t: 2 * int(t)]
)
def test_a_literal_that_is_computed_with_is_refused(read):
    bundled = fixpoint.load_language("while")
    names = {**bundled.module.names, "read_lit": read}
    language = fixpoint.define_language(bundled.semantics, names, bundled.grammar.text)
    with pytest.raises(InputError, match="a variable cannot stand for this literal"):
        language.parse(Source("x := N"), unknowns=BOTH)


def test_the_leaves_of_an_expression_are_inputs_of_its_call():
    language = fixpoint.load_language(LOOPS)
    term = language.parse("let f (a: number) = sum (a, M) in f N", unknowns=BOTH)
    own = language.for_program(term)
    call = own.call(term, "()")
    assert call.inputs == (M, N)
    solution = fixpoint.run(Term(term.constructor, (term.args[0], 2, 3)), language=language)
    assert solution.results == (5,)


def test_a_constructor_is_never_a_leaf():
    language = fixpoint.load_language(LOOPS)
    assert language.parse("Pass", unknowns=Unknowns({"Pass": N})) == Term("Pass")


def test_a_reader_gets_a_leaf_only_through_the_caller():
    language, term = fixpoint.load_language(LOOPS), Term("Pass")
    with pytest.raises(InputError, match="read_memory reads this literal"):
        language.call(term, "{x: N}", BOTH)
    through = Unknowns({"N": N}, lambda function, data: (function.__name__, data["x"]))
    assert language.call(term, "{x: N}", through).inputs[0] == ("read_memory", N)


def test_a_skel_filter_shows_its_parts():
    parts = fixpoint.load_language(LOOPS).filters["same"].function.converting
    assert parts.plain.function.__name__ == "same" and parts.arguments((N, M)) == (N, M)
    assert parts.result(True) == Term("True")
