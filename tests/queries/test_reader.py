"""Printed rules read back, and any text gives a value or a located error."""

import pytest
from effort import examples
from hypothesis import given
from hypothesis import strategies as st

from fixpoint.api.query import query
from fixpoint.loading.loading import BUNDLED, load_language
from fixpoint.support.limits import Limits
from rules.datalog.reader import read_rules
from rules.datalog.syntax import Atom, Comparison, Rule, RuleSet
from rules.patterns import Compound, Const, Var
from rules.text.errors import InputError
from rules.text.files import source_of
from rules.text.places import Source

names = st.sampled_from(["p", "S", "not", "true", "is", "mod", "f'", "_a"]) | st.text(
    "a'\"\\\n%é. ", max_size=4
)
constants = st.integers() | st.booleans() | st.text('a"\\\n%#`', max_size=3)
patterns = st.recursive(
    st.sampled_from(["X", "_", "Y'", "_z"]).map(Var)
    | (constants | st.tuples(constants, constants)).map(Const),
    lambda inner: st.builds(Compound, names, st.lists(inner, max_size=2).map(tuple)),
    max_leaves=3,
)
args = st.lists(patterns, max_size=2).map(tuple)
literals = st.builds(Atom, names, args, st.booleans(), st.none()) | st.builds(
    Comparison, st.sampled_from(["=", "!=", "<", "<=", ">", ">="]), patterns, patterns, st.none()
)
heads = st.builds(Atom, names, args, st.just(False), st.none())


@given(heads, st.lists(literals, max_size=3))
def test_printed_rules_read_back(head, body):
    rules = (Rule(head, tuple(body)),)
    assert read_rules(Source(str(RuleSet(rules)))) == rules


@pytest.mark.parametrize("name", BUNDLED)
def test_the_rules_of_a_language_read_back(name):
    rules = load_language(name).rules
    read = read_rules(source_of(str(rules)))
    assert [(r.head, r.body) for r in read] == [(r.head, r.body) for r in rules.rules]


SYMBOLS = "p q X Y _ _Z 1 -2 true ( ) ( ) , , . :- ?- not ! = != < + * / [ ] { } : ' \" ` %"
PHRASES = ["triple(S, T, R)", "p(X)", "`x := 1`", "{x: 1}", "lookup(", "add(", "\n", "\0"]
words = st.sampled_from(SYMBOLS.split() + PHRASES)


@examples(300)
@given(st.lists(words, max_size=9).map(" ".join) | st.text(max_size=12))
def test_any_text_gives_answers_or_a_located_error(text):
    try:
        assert str(query("x := 1", text, limits=Limits(max_steps=5000)))
    except InputError as error:
        assert error.place is not None or "the filter" in error.message
