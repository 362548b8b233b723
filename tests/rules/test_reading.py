"""Printing then reading is the identity, and any text gives a value or a located error."""

from itertools import permutations
from pathlib import Path

import pytest
import strategies
from frozendict import frozendict
from hypothesis import given
from hypothesis import strategies as st

from fixpoint import InputError, Term, load_language
from fixpoint.loading.loading import BUNDLED
from rules.interpretations.declarations import check_semantics
from rules.keys import Keys, digest, distinct
from rules.persistent_map import Map
from rules.skeleton_reader import read_semantics
from rules.terms import same
from rules.text.errors import IllFormed
from rules.text.files import decode
from rules.text.notation import read_value, show, show_json
from rules.text.places import Source

PROGRAMS = {
    "while": strategies.while_programs,
    "xwhile": strategies.xwhile_programs,
    "lambda": strategies.lambda_programs,
}
data_values = st.recursive(
    st.integers() | st.booleans() | st.text(max_size=4),
    lambda inner: (
        st.lists(inner, max_size=3).map(tuple)
        | st.dictionaries(st.text("ab1 true", max_size=4), inner, max_size=3).map(frozendict)
    ),
    max_leaves=8,
)


@pytest.mark.parametrize("name", PROGRAMS)
@given(data=st.data())
def test_terms(name, data):
    language, term = load_language(name), data.draw(PROGRAMS[name])
    assert language.parse(language.show(term)) == term
    assert language.syntax.read(Source(show(term)), references=lambda *_: None) == term


@given(strategies.random_languages)
def test_skeletons(drawn):
    assert read_semantics(Source(str(drawn.semantics))) == drawn.semantics


@pytest.mark.parametrize("name", BUNDLED)
def test_bundled_skeletons(name):
    semantics = load_language(name).semantics
    assert read_semantics(Source(str(semantics))) == semantics


@given(data_values)
def test_values(value):
    assert same(read_value(Source(show(value))), value)
    assert same(read_value(Source(show_json(value))), value)


def damaged(text):
    edits = st.tuples(st.integers(0, len(text)), st.integers(0, 12), st.text(max_size=3))
    pieces = st.sampled_from([*text.split(), *'()[]{}|;,"$\\'])
    return (
        st.text()
        | st.lists(pieces, max_size=12).map(" ".join)
        | edits.map(lambda edit: text[: edit[0]] + edit[2] + text[edit[0] + edit[1] :])
    )


READERS = {
    "skel": (lambda s: check_semantics(read_semantics(s)), BUNDLED["while"].read_text("utf-8")),
    "value": (read_value, '{x: [1, "a\\n"], y: f(true, -3), "z": {}}'),
    "while": (load_language("while").parse, "while not (x = 0) do x := x - 1; skip end"),
    "xwhile": (load_language("xwhile").parse, "try p <- !p + in; out(ref(1)) catch throw end"),
    "lambda": (load_language("lambda").parse, r"let f = \x. x x in f (λy. y + 1)"),
    "constructors": (load_language("while").parse, 'seq(asn("x", const(1)), skip)'),
}


@pytest.mark.parametrize("name", READERS)
@given(data=st.data())
def test_any_text_gives_a_value_or_a_located_error(name, data):
    reader, sample = READERS[name]
    text = data.draw(damaged(sample))
    try:
        reader(Source(text))
    except InputError as error:
        assert 0 <= error.place.start <= len(text) and "^" in str(error)


def test_each_declaration_reports_its_own_syntax_error():
    with pytest.raises(IllFormed) as raised:
        read_semantics(Source("flow a b\nA(a) := f(x) g(y)\nfilter f : a\nB(b) := f(g(x))"))
    assert [error.place.line for error in raised.value.errors] == [1, 2, 4, 4]


def test_nesting_is_limited():
    with pytest.raises(InputError, match="limit of 60"):
        read_semantics(Source("A(a) := " + "[" * 5000))


@pytest.mark.parametrize(
    "encode",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: text.encode("cp1252"),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: text.replace(" ", "\u00a0").encode(),
    ],
)
def test_files_as_people_save_them(encode):
    text, language = "# café\nx := 1;\ny := x", load_language("while")
    assert language.parse(decode(encode(text), "file")) == language.parse(text)


def test_a_code_page_outside_a_comment_is_named():
    with pytest.raises(InputError, match=r"file:1:4: .*not UTF-8"):
        load_language("while").parse(decode("café := 1".encode("cp1252"), "file"))


def test_messages_cannot_drive_a_terminal():
    with pytest.raises(InputError) as raised:
        load_language("while").parse("x := \x1b[2J")
    assert "\x1b" not in str(raised.value)


def test_one_is_not_true_at_any_depth():
    wrappers = [lambda v: (v,), lambda v: frozendict(x=v), lambda v: frozendict({v: 0})]
    wrappers += [lambda v: frozenset({v}), lambda v: Term("c", (v,))]
    values = [f(g(v)) for f in wrappers for g in wrappers for v in (1, True, 1)]
    assert len(list(distinct(values))) == 2 * len(wrappers) ** 2


def test_shared_structure_is_compared_and_hashed_once():
    def tower():
        value = 0
        for _ in range(50_000):
            value = (value, frozendict(x=value))
        return value

    keys = Keys()
    assert keys(tower()) == keys(tower())


def test_references_stand_inside_concrete_syntax():
    language = load_language("while")
    named = {"$s": language.parse("x := 1; y := 2"), "$e": language.parse("not x = 1")}
    term = language.syntax.read(Source("$s; z := $e + 1"), references=lambda name, _: named[name])
    assert language.show(term) == "(x := 1; y := 2); z := (not (x = 1)) + 1"


def test_every_example_language_prints_terms_that_read_back():
    folder = Path(__file__).parents[2] / "examples" / "choice"
    language = load_language(folder)
    for file in folder.glob("*.choice"):
        term = language.parse(file.read_text("utf-8"))
        assert language.parse(language.show(term)) == term


def test_a_mapping_with_its_own_equality_keeps_it():
    class Counted(frozendict):
        def __eq__(self, other):
            return self is other

        __hash__ = frozendict.__hash__

    assert len(list(distinct([Counted(x=1), Counted(x=1)]))) == 2


def test_maps_with_the_same_values_under_other_keys_hash_apart():
    maps = (Map(zip("abcdef", values, strict=True)) for values in permutations(range(6)))
    assert len({digest(each) for each in maps}) == 720
