"""Cleaning a file joins and splits nothing, and leaves strings as they were written."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import fixpoint
from fixpoint import InputError
from rules.text.files import source_of
from rules.text.notation import read_value, show

NO_WIDTH = "\u200b\ufeff\u2060"
ODD = NO_WIDTH + "\u00a0\u2000\u2009\u3000\u037e\u1fef\u212a\u2028\x85\x0c"
SAY = """base text
flow out
program op : out -> out
constructor say : (text, text) -> op
filter both : (text, text) -> out
Say(say(a, b)) := both(a, b) ?> x_o
"""


@pytest.mark.parametrize("odd", NO_WIDTH)
@pytest.mark.parametrize("text", ["x{}y := 1", "x := 1{}2", "x :{}= 1", "sk{}ip", "x := -{}3"])
def test_nothing_is_joined(text, odd):
    with pytest.raises(InputError):
        fixpoint.run(text.format(odd))


def test_the_invisible_character_is_named():
    with pytest.raises(InputError, match=r"1:7: an invisible character stands here \(U\+200B"):
        fixpoint.run("x := 1\u200b2")


def test_it_is_ignored_where_it_parts_nothing():
    text = "\ufeff\ufeffx\u200b := (\u20601)\u200b;\u200b\u200b\n\ufeffy\u200b:=\u00a0x\u200b"
    assert fixpoint.run(text).results == ({"x": 1, "y": 1},)


@pytest.mark.parametrize("odd", ODD)
def test_no_comment_is_ended(odd, tmp_path):
    assert fixpoint.run(f"x := 1 # note{odd}; x := 2").results == ({"x": 1},)
    (tmp_path / "n.sk").write_text(
        f"type t = | A | B\nval f (u : ()) : t = (* *{odd}) B (* *) *) A", "utf-8"
    )
    assert fixpoint.run("f ()", language=tmp_path / "n.sk").text() == "A"


@pytest.mark.parametrize("odd", ODD)
def test_strings_are_as_written(odd):
    text = f"a {odd} b{odd}"
    assert read_value(source_of(f'["{text}",\u00a0"\\"",\u00a0"{text}"]')) == (text, '"', text)
    assert fixpoint.datalog(f'p("{text}"). p(X)').rows == [(text,)]


@given(st.text(ODD + 'e\u0301"\\ ', max_size=6))
def test_a_printed_string_reads_back(text):
    assert read_value(source_of(show((text,)))) == (text,)


@given(st.text(ODD + "ab( \n", max_size=12))
def test_a_place_knows_what_was_written(text):
    source = source_of(f"<{text}>")
    assert source.at(0, len(source.text)).written == f"<{text}>"
    for at, character in enumerate(source.text):
        assert character == " " or source.at(at).written == character


def test_a_module_keeps_its_strings_and_may_be_indented_oddly(tmp_path):
    (tmp_path / "say.skel").write_text(SAY)
    module = (
        'def both(a,\u00a0b):\n\u00a0\u00a0return """\n\u00a0 \u200b"""\u00a0+\u00a0"#\u00a0"\n'
    )
    (tmp_path / "say.py").write_text(module, "utf-8")
    result = fixpoint.run('say("a", "b")', language=tmp_path / "say")
    assert result.results == ("\n\u00a0 \u200b#\u00a0",)
    (tmp_path / "say.py").write_text('# é\ndef both(a, b): return "#é"', "cp1252")
    with pytest.raises(InputError, match=r"say.py:2:26: .*not UTF-8"):
        fixpoint.load_language(tmp_path / "say")


def test_a_grammar_keeps_its_own_kind_of_strings(tmp_path):
    (tmp_path / "say.skel").write_text(SAY)
    (tmp_path / "say.py").write_text("both = lambda a, b: a + b\nread_text = lambda t: t[1:-1]")
    grammar = 'start: TEXT TEXT -> say\nTEXT:\u00a0/«[^»]*»|"[^"]*"/\n%ignore " "\n'
    (tmp_path / "say.lark").write_text(grammar, "utf-8")
    for text in ("«a\u00a0\n\u200b b»\u00a0«c»", '"a\u00a0\n\u200b b"\u00a0"c"'):
        assert fixpoint.run(text, language=tmp_path / "say").results == ("a\u00a0\n\u200b bc",)
    with pytest.raises(InputError, match="not UTF-8"):
        fixpoint.run("«\ufffd» «c»", language=tmp_path / "say")
