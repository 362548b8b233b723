"""What is added to Lark: keywords, indentation, the places of errors, and printing."""

from pathlib import Path

import pytest
import strategies
from effort import examples
from hypothesis import given
from hypothesis import strategies as st

import fixpoint
from fixpoint import InputError, Term

BLOCKS = Path(__file__).with_name("blocks")
SKELETONS, GRAMMAR = ((BLOCKS / f"blocks.{s}").read_text("utf-8") for s in ("skel", "lark"))
NAMES = {"EMPTY_STATE": 0, "add": lambda n, literal: n + literal}


def language(grammar, **names):
    return fixpoint.define_language(SKELETONS, NAMES | names, grammar)


def result(grammar, program):
    return fixpoint.run(program, language=language(grammar)).results[0]


def test_the_blocks_example(cli):
    assert cli("run", "-l", BLOCKS, BLOCKS / "eleven.blocks") == (0, "11\n", "")


@pytest.mark.parametrize(
    ("program", "expected"),
    [
        ("twice:\n  plus 2\nplus 1", 5),
        ("\n\ntwice:\n\n  plus 2\n   \n\n", 4),
        ("twice:\n\ttwice:\n\t\tplus 1\n\tplus 1\n", 6),
        ("twice:\n  twice:\n    plus 1\nplus 1\n  ", 5),
        ("  twice:\n    plus 2\n  plus 1\n", 5),
        ("# a\ntwice: # b\n# c\n  plus 2\n      # d\n  plus 3\n# e", 10),
        ("twice:\r\n  plus 2\r\n", 4),
        ("twice:\n  plus (\n2\n      )\n  plus 1\n", 6),
    ],
)
@pytest.mark.parametrize("line_end", [r"/(\r?\n[ \t]*)+/", r'"\n"'])
def test_blocks_as_people_write_them(program, expected, line_end):
    grammar = GRAMMAR.replace(r"/(\r?\n[ \t]*)+/", line_end).replace("_NL? ", "")
    grammar = grammar.replace('"plus" NUMBER', '"plus" (NUMBER | "(" NUMBER ")")')
    assert result(grammar + "%ignore /#[^\\n]*/", program) == expected


@pytest.mark.parametrize(
    ("program", "at", "cause"),
    [
        ("twice:\n    plus 2\n  plus 1\n", ":3:3", "unlike any block"),
        ("twice:\n\tplus 2\n        plus 1\n", ":3:9", "tabs and spaces"),
        ("twice:\nplus 1\n", ":2:1", "expected an indented line"),
        ("plus 1\n  plus 2\n", ":2:3", "found an indented line"),
        ("plus\nplus 2\n", ":1:5", "found the end of the line"),
        ("twice:", ":1:7", "expected an indented line"),
        ("plus 1 )", ":1:8", "unexpected character"),
        ("", ":1:1", "expected"),
    ],
)
def test_bad_blocks(program, at, cause):
    with pytest.raises(InputError, match=f"{at}: .*{cause}"):
        result(GRAMMAR, program)


def test_the_last_line_needs_no_end():
    grammar = 'start: "plus" NUMBER _NL -> plus\nNUMBER: /[0-9]+/\n_NL: "\\n"\n%ignore " "'
    assert {result(grammar, text) for text in ("plus 2", "plus 2\n", "\nplus 2")} == {2}


@pytest.mark.parametrize(
    ("name", "program"),
    [
        ("while", "while x = 0 dox := 0 end"),
        ("while", "if x = 0 thenx := 0 end"),
        ("while", "if x = 0 then skip elsex := 0 end"),
        ("while", "if x = 0 then skip endend"),
        ("xwhile", "try skip catchx := 0 end"),
        ("lambda", "let x = 1 in'"),
    ],
)
def test_a_bundled_keyword_ends_at_a_word_boundary(name, program):
    with pytest.raises(InputError, match="expected"):
        fixpoint.parse(program, name)


@pytest.mark.parametrize(
    ("keyword", "program", "reads"),
    [
        ('"plus"', "plus2", False),
        ('"plus"i', "PLUS2", False),
        ('"plus"i', "PLUS 2", True),
        ("/plus/", "plus2", False),
        ('"add" | "plus" | "+"', "plus2", False),
        ('"add" | "plus" | "+"', "+2", True),
        ('"#plus"', "#plus2", False),
        ('"größer"', "größer2", False),
        ('"r"', "r2", True),
        ('"λ"', "λ2", True),
        ('"0x"', "0x2", True),
    ],
)
def test_a_users_keyword_ends_at_a_word_boundary(keyword, program, reads):
    grammar = f'start: _WORD NUMBER -> plus\n_WORD: {keyword}\nNUMBER: /[0-9]+/\n%ignore " "'
    if reads:
        assert result(grammar, program) == 2
    else:
        with pytest.raises(InputError, match=":1:1: "):
            result(grammar, program)


def test_a_name_may_start_with_a_keyword_of_higher_priority():
    grammar = (
        'start: _TWICE start -> twice | NAME -> plus\n_TWICE.2: "twice"\nNAME: /\\w+/\n%ignore " "'
    )
    assert language(grammar).parse("twice twicely") == Term("twice", (Term("plus", ("twicely",)),))


GOOD = """// An op is a plus or a twice; NUMBR and "-> plus" mean nothing here.
?start: op
?op: "plus" NUMBER -> plus
   | "more" NUMBER -> plus
   | "twice" op -> twice
   | "(" op op ")" -> then
   | "[" op "]"
NUMBER: /[0-9]+/
%ignore " "
"""


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ('"more" NUMBER', '"more" NUMBR', 4, "NUMBR.*did you mean NUMBER"),
        ('"more" NUMBER', '"more" NUMBER NUMBER', 4, "plus has 1 argument"),
        ('"more" NUMBER', '"more" op', 4, "has the sort lit"),
        ('"[" op "]"', '"[" op op "]"', 7, "names no constructor"),
        ("-> then", "-> Thenn", 6, "Thenn is not a constructor"),
        ('"twice" op', '"twice" (op', 5, "never closed|grammar cannot"),
        ("NUMBER: /[0-9]+/", "NUMBER: /[0-9]*/", 8, "zero-width"),
        ("NUMBER: /[0-9]+/", "NUMBER: /[0-9+/", 8, "grammar cannot"),
        ("NUMBER: /[0-9]+/", "NUMBER: /(?i)[0-9]+/", 8, "grammar cannot"),
        ('"more" NUMBER', '"more" Number', 4, "in capitals for a terminal"),
        ('"more" NUMBER', "'more' NUMBER", 4, "double quotes"),
        ('"more" NUMBER', '"more" NUMBER~3..1', 4, "Bad Range"),
        ('"more" NUMBER', r'"\x" NUMBER', 4, "escape"),
        ('%ignore " "', "?_inner: op", 9, "Inlined"),
        ('%ignore " "', "WORD: op", 9, "inside terminals"),
        ('%ignore " "', 'op: "x"', 9, "more than once"),
        ('%ignore " "', "%ignore BLANK", 9, "BLANK"),
        ('%ignore " "', "%import common.NOTHING\n%ignore NOTHING", 9, "NOTHING"),
        ('%ignore " "', "%import missing.THING", 9, "missing"),
        ('"[" op "]"', '"plus" NUMBER -> twice', 7, "twice"),
        ('"[" op "]"', 'other\nother: "plus" NUMBER -> plus', 8, "Reduce/Reduce"),
        ('"[" op "]"', '"[" op _CLOSE\n%declare _CLOSE', 8, "nothing would ever give _CLOSE"),
    ],
)
def test_an_error_in_a_grammar_is_on_its_line(old, new, line, cause):
    with pytest.raises(InputError, match=cause) as raised:
        language(GOOD.replace(old, new))
    assert raised.value.place.line == line


PROGRAMS = {
    "while": strategies.while_programs,
    "xwhile": strategies.xwhile_programs,
    "lambda": strategies.lambda_programs,
}


@pytest.fixture(scope="module", params=PROGRAMS)
def without_layout(request):
    bundled = fixpoint.load_language(request.param)
    names = {**bundled.module.names, "layout": None}
    return fixpoint.define_language(bundled.semantics, names, bundled.grammar.text, request.param)


@examples(40)
@given(data=st.data())
def test_a_grammar_prints_what_it_reads(without_layout, data):
    term = data.draw(PROGRAMS[without_layout.name])
    text = without_layout.written(term)
    assert '"' not in text and fixpoint.load_language(without_layout.name).parse(text) == term


def test_a_skel_file_prints_by_its_grammar_only_if_asked():
    term = language(GOOD).parse("twice [(plus 1 more 2)]")
    assert language(GOOD).show(term) == "twice(then(plus(1), plus(2)))"
    assert language(GOOD, PRINT_BY_GRAMMAR=True).show(term) == "twice (plus 1 plus 2)"


def test_an_ambiguous_grammar_gets_the_brackets_that_it_needs():
    grammar = '?op: NUMBER -> plus | op ";" op -> then | "twice" op -> twice | "(" op ")"\n'
    own = language(grammar + 'NUMBER: /[0-9]+/\n%ignore " "')
    for text in ("(1; 2); 3", "1; 2; 3", "(twice 1); 2", "twice 1; 2"):
        assert own.written(own.parse(text)) == text
    assert own.written(own.parse("(1; 2); " + "3; " * 30 + "4"), 12) == "(1; 2); (3;…"


def test_what_a_grammar_cannot_say_is_printed_as_constructors():
    assert language(GOOD).written(Term("twice", (Term("plus", (-1,)),))) == "twice(plus(-1))"


@pytest.mark.parametrize("literal", ["1.5", "0x10", '"a" "b"'])
def test_constructor_notation_takes_no_number_for_text(literal):
    with pytest.raises(InputError, match="expected a base term"):
        language(None).parse(f"plus({literal})")
