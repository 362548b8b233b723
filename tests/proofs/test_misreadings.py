"""The goal that is checked is the one that was written, or the report says how it differs."""

import json

import pytest

import fixpoint


def c_proof(*lines):
    body = "".join(f"  {line}\n" for line in lines)
    return f"language c\nterm t = int x = 0;\n{body}  assert(x == 1);\ngoal {{}} |- $t => safe"


@pytest.mark.parametrize(
    "lines",
    [
        ("#if 0", "x = 1;", "#endif"),
        ("# ifdef NEVER", "x = 1;", "# endif /* NEVER */"),
        ("x = 1;", "#define x 0"),
        ("x = 1;", "#define assert(c) reach_error()"),
        ("x = 1;", '#include "reset.h"'),
    ],
)
def test_a_directive_is_not_dropped_as_a_comment(lines):
    with pytest.raises(fixpoint.InputError, match="for a comment") as refusal:
        fixpoint.prove(c_proof(*lines))
    assert refusal.value.place.text.startswith("#")


def test_prose_is_still_a_comment():
    comments = "# if this fails, look here", "# define the value", "#include <assert.h>"
    assert fixpoint.prove(c_proof(*comments, "x = 1;")).proved


@pytest.mark.parametrize("header", ["language while", "domain intervals"])
def test_a_goal_under_a_header_that_a_flag_replaces_is_not_lost(header):
    proof = f"{header}\n  goal {{x: 0}} |- skip => {{x: 1}}\n{{x: 0}} |- skip => {{x: 0}}"
    with pytest.raises(fixpoint.InputError, match="an indented line continues"):
        fixpoint.prove(proof, language="while", domain="intervals")


def test_a_name_with_escapes_is_kept_apart_from_a_block():
    proof = r'goal {"\u0078" = 0} |- { int x = 1; return 0; } => return {x = 1}'
    assert fixpoint.prove(proof, language="c").status == "false"


def in_polyhedra(result):
    proof = f"goal {{n: 1}} |- m := n + 1 => {result}"
    return fixpoint.prove(proof, language="while", domain="polyhedra")


def test_a_power_is_not_read_as_a_product():
    with pytest.raises(fixpoint.InputError, match="no decimal integer"):
        in_polyhedra("{n = 1, m <= 1²}")


@pytest.mark.parametrize("result", ["{n = 1, m = nn + 42}", "{n = 1, m = 42 or nn = 0}"])
def test_a_misspelt_variable_in_a_result_is_named(result):
    proof = in_polyhedra(result)
    assert "WARNING: the result constrains nn" in str(proof).splitlines()[1]
    assert "nn" in json.loads(proof.to_json())["warnings"][0]


@pytest.mark.parametrize("result", ["{m = n + 1}", "{m = 2, n = 1, unused = 0}"])
def test_a_sound_result_has_no_warning(result):
    proof = in_polyhedra(result)
    assert proof.proved and not proof.warnings
