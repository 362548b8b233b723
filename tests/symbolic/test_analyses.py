"""`analyze` in the domain `symbolic`: what it finds, and that its certificates pass."""

from pathlib import Path

import pytest

import fixpoint

CASES = Path(__file__).parents[1] / "cases" / "symbolic"
PATIENT = fixpoint.Limits(timeout=300)


def analysed(program, **options):
    result = fixpoint.analyze(program, limits=PATIENT, **options)
    language = options.get("language")
    assert fixpoint.prove(result.certificate, language=language, exact=True, limits=PATIENT)
    return result


def test_while_relates_its_variables():
    text = "y := 0; while not (x = 0) do x := x - 1; y := y + 1 end"
    result = analysed(text, state="{x: N} where N >= 0", domain="symbolic")
    assert result.result == "{x: 0, y: N}"
    assert "N = X + Y" in str(result)
    assert "No run gets stuck." in str(result)


def test_a_language_without_a_domain_gets_summaries_by_cases():
    text = (
        "def m(n, u) if 100 < n then r := n - 10 else t := m(n + 11, 0); r := m(t, 0) end end "
        "x := m(n, 0)"
    )
    result = analysed(text, language=CASES / "proc", state="{n: N}")
    assert result.domain == "symbolic"
    assert "N <= 100 implies X = 91" in result.result
    assert "summary at" in str(result)


@pytest.mark.parametrize(
    ("text", "state", "result"),
    [("total 5", None, "15"), ("total N", "() where N >= 0", "R where N * N + N = 2 * R")],
)
def test_a_skel_function_is_summarised(text, state, result):
    assert analysed(text, language=CASES / "count" / "count.sk", state=state).result == result


def test_the_functions_that_reach_each_application_are_named():
    text = r"let twice = \f. \x. f (f x) in twice (\n. n + 1) (twice (\m. m + m) k)"
    result = analysed(text, language="lambda", state="{k: K}")
    assert result.result == "4 * K + 2"
    (line,) = (line for line in str(result).splitlines() if line.startswith("`f x`"))
    assert r"`\n. n + 1`" in line
    assert r"`\m. m + m`" in line
    assert "twice" not in line


def c_program(body, functions=""):
    body = body.replace("UNSIGNED", "__VERIFIER_nondet_uint()")
    return f"{functions} int main() {{ {body.replace('ANY', '__VERIFIER_nondet_int()')} }}"


FIBONACCI = "int f(int n) { if (n < 2) return n; return f(n - 1) + f(n - 2); }"
TRUE = {
    "wrap-around": c_program(
        "unsigned n = UNSIGNED, i = 0, s = 0; while (i < n) { i++; s += 2; } assert(s == 2 * n);"
    ),
    "phases": c_program(
        "int x = 0, y = 0; while (x < 8000000) { if (x < 4000000) y++; else y--; x++; }"
        "assert(y == 0);"
    ),
    "halving": c_program(
        "int a = ANY, b = ANY, x = a, y = b, z = 0; if (b < 0) return 0;"
        "while (y != 0) { if (y % 2 == 1) { z += x; y--; } x *= 2; y /= 2; } assert(z == a * b);"
    ),
    "goto and switch": c_program(
        "int i = 0, s = 0, n = ANY; L: if (i >= n) goto E;"
        "switch (i % 2) { case 0: s += 1; break; default: s += 3; } i++; goto L; E: assert(s >= n);"
    ),
    "a constant argument": c_program("assert(f(20) == 6765);", FIBONACCI),
}


@pytest.mark.parametrize("name", TRUE)
def test_true_c_assertions_are_proved(name):
    result = analysed(TRUE[name], language="c", domain="symbolic")
    assert [assertion.verdict for assertion in result.assertions] == ["proved"]
    assert "can get stuck:" not in str(result)


def test_a_violation_deep_in_a_recursion_is_replayed():
    counts = "int f(int n) { if (n == 0) return 0; return f(n - 1) + 1; }"
    text = c_program("int n = ANY; if (n < 0) return 0; assert(f(n) != 700);", counts)
    (assertion,) = analysed(text, language="c").assertions
    assert assertion.verdict == "violated"
    (end,) = fixpoint.run(text, language="c", state=assertion.state_text).results
    assert end["outcome"] == "failed"


def test_a_slip_in_a_symbolic_state_gets_the_symbolic_message():
    with pytest.raises(fixpoint.InputError, match="starts with a capital"):
        fixpoint.analyze("y := x + 1", state="{x: n} where n >= 0")


TRANSFER = """language while
domain symbolic
term t = while not (x = 0) do x := x - 1; y := y + 1 end
goal {x: N, y: M} |- $t => {x: 0, y: N + M}
invariant {y: Y, x: X} where X + Y = N + M%s |- $t
"""


def test_an_invariant_may_list_a_store_in_any_order():
    assert fixpoint.prove(TRANSFER % "", exact=True, limits=PATIENT)


def test_a_wrong_invariant_is_not_replaced_without_a_word():
    result = fixpoint.prove(TRANSFER % " + 1", limits=PATIENT)
    assert result.proved
    assert "were not used: a formula is not inductive" in str(result)
