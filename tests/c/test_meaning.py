"""Functions, machine integers and jumps, where a comparison with gcc cannot tell the answer."""

import pytest

import fixpoint
from rules.text.errors import InputError


def ends(text, state=None, language="c"):
    result = fixpoint.run(text, language=language, state=state)
    return sorted({end.get("value", end.get("outcome")) for end in result.results}, key=str)


LOG = "int g; int log(int n) { g = 10 * g + n; return n; } int two(int a, int b) { return a + b; }"


@pytest.mark.parametrize(
    ("statements", "values"),
    [
        ("log(1) + log(2); return g;", [12, 21]),
        ("two(log(1), log(2)); return g;", [12, 21]),
        ("log(1) + log(2) + log(3); return g;", [123, 132, 213, 231, 312, 321]),
        ("(log(1), log(2)) + log(3); return g;", [123, 132, 312]),
        ("(log(1) && log(2)) + log(3); return g;", [123, 132, 312]),
        ("(log(0) ? log(1) : log(2)) + log(3); return g;", [23, 302, 32]),
        ("log(log(1) + 1) + log(3); return g;", [123, 132, 312]),
        ("return g + log(5);", [10, 5]),
        ("return g - g + log(5);", [0, 10, 5]),
        ("return (g = 1) + log(2) + g;", None),
        ("(g = 1) + log(2); return g;", [1, 12]),
        ("return (g = 1) + log(2);", [3]),
        ("g = 1; g += log(2); return g;", [14]),
        ("g = 1; g++ + log(2); return g;", [13, 22]),
        ("g = log(2); return g;", [2]),
        ("int x = 1; x = log(x++); return x + g;", [2]),
        ("return log(1) || log(2), g;", [1]),
    ],
)
def test_every_order_that_c_allows(statements, values):
    text = f"{LOG} int main() {{ {statements} }}"
    if values is None:
        with pytest.raises(InputError, match="unsequenced"):
            ends(text)
    else:
        assert ends(text) == values


@pytest.mark.parametrize(
    ("first", "outcomes"),
    [
        ("assume(0);", ["excluded", "failed"]),
        ("exit(3);", [3, "failed"]),
        ("while (1) ;", ["failed"]),
        ("a();", ["failed"]),
        ("int z = 0; z / z;", ["failed"]),
    ],
)
def test_a_call_that_stops_hides_no_failure_beside_it(first, outcomes):
    functions = f"int a() {{ {first} return 0; }} int b() {{ assert(0); return 0; }}"
    assert ends(f"{functions} int main() {{ return a() + b(); }}") == outcomes


def test_calls_that_cannot_interfere_run_in_one_order():
    text = "int f(int n) { return n < 2 ? n : f(n - 1) + f(n - 2); } int main() { return f(25); }"
    assert "either" not in {part.constructor for part in fixpoint.parse(text, "c").term.bottom_up()}
    assert ends(text) == [75025]
    with pytest.raises(InputError, match="720 orders"):
        ends(f"{LOG} int main() {{ return {' + '.join(['log(1)'] * 7)}; }}")


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("extern int x; int x; int main() { return x; }", [0]),
        ("int x; extern int x; int x = 3; int x; int main() { return x; }", [3]),
        ("extern int x; int main() { return x; } int x = 4;", [4]),
        (
            "int f(); int main() { int x = 1; return f() + x; } int x = 4; int f() { return x; }",
            [5],
        ),
        ("int main() { int x = 1; { extern int x; return x; } } int x = 4;", [4]),
        ("int g = 1; int f() { return g; } int main() { int g = 5; return f() + g; }", [6]),
        (
            "int g; int f() { return g; } int main() { { extern int g; } int g = 5; return f(); }",
            [0],
        ),
        ("int f() { static int n = 5; return n++; } int main() { f(); return f(); }", [6]),
        ("int f(int n) { if (n) return 7; } int main() { f(0); return f(1); }", [7]),
        ("unsigned f(int n) { if (n) return 7; } int main() { return f(0); }", [0, 1, 2]),
        ("int f(int n) { return n ? f(n - 1) + 1 : 0; } int main() { return f(5000); }", [5000]),
        ("void f(int *p) { *p = 1; } struct s { int a; }; int main() { return 1; }", [1]),
        ("int main() { unsigned char c; return c; }", [0, 1, 2]),
        ("int main() { goto in; { unsigned u = 9; in: return u; } }", [0, 1, 2]),
        ("int main() { goto in; _Bool b = 0; in: return b; }", [0, 1]),
        ("int main() { switch (1) { unsigned u = 9; case 1: return u; } }", [0, 1, 2]),
        ("int main() { int n = 0; a: ; unsigned u; if (n++) return u; u = 9; goto a; }", [0, 1, 2]),
        ("int main() { goto a; { int v; a: v = 5; goto b; v = 6; b: return v; } }", [5]),
        ("int main() { int n = 1; return 1u << 32 * n; }", []),
        ("#include <stdint.h>\nint main() { uint8_t a = 200; int8_t b = a; return b; }", [-56]),
        ("enum e { A, B = 5, C }; int main() { enum e v = A; return (v - 1 > 0) + C; }", [7]),
        ("return UINT_MAX == -1 && SHRT_MIN < 0;", [1]),
        ("int x = 0; x == 1 || (reach_error(), 0);", ["failed"]),
        (
            "int x = 0; ((void) sizeof ((x) ? 1 : 0), __extension__ "
            '({ if (x) ; else __assert_fail ("x", "a.c", 1, __PRETTY_FUNCTION__); }));',
            ["failed"],
        ),
    ],
)
def test_meaning(text, values):
    assert ends(text) == values


def test_the_data_model():
    text = "unsigned long u = -1; return 100 * sizeof u + 10 * (-1L < 1u) + (u > 4294967295);"
    assert ends(text) == ends(text, language="c+ILP32") == [400]
    assert ends(text, language="c+LP64") == [811]
    for wrong, cause in (("c+ILP32+LP64", "one data model"), ("c+lp64", "no variant lp64")):
        with pytest.raises(InputError, match=cause):
            ends(text, language=wrong)


def test_the_flag_for_variants(cli, tmp_path):
    (tmp_path / "p.c").write_text("int main() { return sizeof(long); }")
    for path in (tmp_path / "p.c", tmp_path):
        assert "value: 8" in cli("run", path, "--variant", "LP64").out
    assert cli("run", "-e", "skip", "--variant", "LP64").status == 2


def test_inputs_are_converted_to_their_types():
    text = "unsigned char c; return 1000 * c + __VERIFIER_nondet_char();"
    assert ends(text, {"c": -1, "input": [200]}) == [255000 - 56]
    assert ends(text, {"input": [257, 1]}) == [1001]


def test_an_int_is_in_its_range_where_its_bits_can_be_seen():
    large = {"input": [2**32 + 1]}
    assert ends("int n = unknown(); return n > 1;", large) == [1]
    assert ends("int n = unknown(); unsigned u = n; return n > 1;", large) == [0]


@pytest.mark.parametrize(
    ("statement", "inputs"),
    [
        ("a + b;", (2**31 - 1, 1)),
        ("a - b;", (-(2**31), 1)),
        ("a *= b;", (2**16, 2**15)),
        ("a / b;", (-(2**31), -1)),
        ("a % b;", (-(2**31), -1)),
        ("-a;", (-(2**31), 0)),
        ("while (a++ > 5) a = 0;", (2**31 - 1, 0)),
        ("a << b;", (1, 31)),
        ("a << b;", (-1, 1)),
        ("1u >> b;", (0, 32)),
        ("a = (long long) a * b;", (2**16, 2**15)),
        ("char c = a;", (128, 0)),
        ("a = a + 1u;", (2**31 - 1, 0)),
        ("short s = a; s += b;", (32767, 1)),
    ],
)
def test_overflow_as_an_assertion(statement, inputs):
    text = f"int a, b;\na, b;\n{statement}\nreturn 0;"
    (end,) = fixpoint.run(text, language="c+overflow", state={"input": inputs}).results
    assert (end["outcome"], end["line"], end["overflow"]) == ("failed", 3, True)
    assert ends(text, {"input": (3, 2)}, "c+overflow") == [0]


@pytest.mark.parametrize("operand", ["(big + 1)", "(get() + 1)", "next()", "(g + 1)"])
@pytest.mark.parametrize("body", ["assume(0);", "while (1) ;", "g = 0; exit(0);"])
def test_a_call_that_stops_hides_no_overflow_beside_it(operand, body):
    text = f"""int g = 2147483647; int stop() {{ {body} return 0; }}
        int get() {{ while (0) ; return g; }} int next() {{ while (0) ; return g + 1; }}
        int main() {{ int big = g; return stop() * {operand}; }}"""
    assert any("overflow" in end for end in fixpoint.run(text, language="c+overflow").results)


def test_what_is_not_evaluated_cannot_overflow():
    text = "int a = 2147483647; 0 && a + 1; 1 ? 0 : a + 1; sizeof(a + 1); a + 1u; return 0;"
    assert ends(text, language="c+overflow") == [0]


@pytest.mark.parametrize("text", ["unsigned u = 0; u--;", "int x = 0; x & 1;", "a: goto a;"])
def test_a_released_domain_refuses_what_it_does_not_cover(text):
    with pytest.raises(InputError, match="does not cover") as caught:
        fixpoint.analyze(f"\n{text} assert(0);", language="c", domain="polyhedra")
    assert caught.value.place.line == 2


@pytest.mark.parametrize("idle", ["f() + c;", "c, f();", "switch (c) { default: ; }"])
def test_a_read_whose_value_is_not_needed_still_draws_one_of_its_type(idle):
    text = f"int f() {{ return 0; }} int main() {{ unsigned char c; {idle} return c; }}"
    assert ends(text, {"input": [257]}) == [1]
