"""What the reader of C accepts means what it means in C. The rest is refused at its line."""

import json

import pytest

import fixpoint
from fixpoint.loading.loading import parse
from rules.text.errors import InputError

SV_COMP = r"""
extern void abort(void);
extern void __assert_fail(const char *, const char *, unsigned int, const char *)
  __attribute__ ((__nothrow__ , __leaf__)) __attribute__ ((__noreturn__));
void reach_error() { ((void) sizeof ((0) ? 1 : 0), __extension__ ({ __assert_fail("0", "a", 3, "f"); })); }
void assume_abort_if_not(int cond) { if (!cond) { abort(); } }
void __VERIFIER_assert(int cond) { if (!(cond)) { ERROR: { reach_error(); abort(); } } return; }
extern int __VERIFIER_nondet_int(void);
extern _Bool __VERIFIER_nondet_bool(void);
"""  # noqa: E501


def ends(text, state=None):
    return json.loads(fixpoint.run(text, language="c", state=state).to_json())["results"]


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("#define N 1 + 2\nint main() { return N * 3; }", [7]),
        ("#define SQ(a) ((a) * (a))\nint main() { return SQ(SQ(1 + 1)); }", [16]),
        ("int x = 2;\n#define x (x + 1)\nint main() { return x; }", [3]),
        ("#define N 1\n#undef N\n#define N \\\n 5\nint main() { return N; }", [5]),
        ("#define G\\\n\\\n(a) -a\nint main() { int a = 9; return G(4); }", [-4]),
        ("#define G\\\n (a)\n#define H/**/(a)\nint main() { int a = 9; return G + H; }", [18]),
        ("int main() { int a = 1; -\\\n\\\n-a; ret\\\nurn a + 1\\\n0; }", [10]),
        ("int main() { /\\\n* \\ \n *\\\n/ return 1; }", [1]),
        ("#pragma GCC diagnostic push\n#pragma\nint main() { return 1; }", [1]),
        ("int main() { int a = 1; a = (a++, a + 5); return a; }", [7]),
        ("return true + 2 * false + EXIT_FAILURE + INT_MAX + INT_MIN;", [1]),
        ("{ int true = 5; } int INT_MAX = 3; return INT_MAX + true;", [4]),
        ("#define F (2)\nint main() { return F; }", [2]),
        ("int main() { int x = 1; // x = 2; \\\n x = 3;\n return x /* + 1\n */; }", [1]),
        ('#include <limits.h>\n# 1 "a.c"\nint main() { return INT_MIN; }', [-(2**31)]),
        ("#include <stdbool.h>\nint main() { bool b = 7; b -= 3; return b + true; }", [2]),
        ("int main() { return 010 + 0x1F + 2L + 0x80000000LL; }", [41 + 2**31]),
        ("int g; static int h = 4; int main() { return g + h; }", [4]),
        ("extern int g; int main() { return g; }", [-2, -1, 0, 1, 2]),
        (
            "int x = 1; int main() { int y = x; int x = 5; { int x = 7; y += x; } return y + x; }",
            [13],
        ),
        ("int main() { int i = 9; for (int i = 0; i < 3; i++) { int i = 7; } return i; }", [9]),
        ("int main() { return -7 / 2 * 100 + -7 % 2 * 10 + 7 % -2; }", [-309]),
        ("int main() { int x = 0; return (x && 1 / x) + (1 || 1 / x); }", [1]),
        (
            "int main() { int i = 0; do { if (++i < 3) continue; break; } while (1); return i; }",
            [3],
        ),
        ("int main() { int i = 0; for (;;) if (i++ == 4) exit(i); }", [5]),
        ("int main() { _Bool b; return b; }", [0, 1]),
        ("_Bool unknown(); int main() { return unknown(); }", [0, 1]),
        ("int unknown1() { int x; return x; } int main() { return unknown1() > 1; }", [0, 1]),
        ("int nondet_bool() { int x; return x; } int main() { return nondet_bool() > 1; }", [0, 1]),
        (SV_COMP + "int main(void) { return __VERIFIER_nondet_bool(); }", [0, 1]),
        ("int main(int argc, char **argv) { (void) 0; return (long) 3; }", [3]),
    ],
)
def test_meaning(text, values):
    assert sorted({end["value"] for end in ends(text)}) == values


def test_a_variable_declared_in_a_loop_is_arbitrary_each_time():
    text = "int s = 0; for (int i = 0; i < 2; i++) { int d; s += d; d = 50; } return s;"
    assert ends(text, {"input": [1, 2]})[0]["value"] == 3


def test_an_inner_variable_never_takes_a_value_of_the_start_state():
    for text in ("{ int n = 1; } return n;", "int main() { { int n = 1; } int n; return n; }"):
        assert [end["value"] for end in ends(text, {"n": 8})] == [8]


def test_the_helpers_of_sv_comp():
    text = SV_COMP + (
        "int main() { int x = __VERIFIER_nondet_int(); assume_abort_if_not(x > 0);\n"
        "if (x == 2) { ERROR: reach_error(); }\n__VERIFIER_assert(x > 1); }"
    )
    assert [(e["outcome"], e.get("line")) for e in ends(text)] == [
        ("excluded", None),
        ("failed", 11),
        ("failed", 12),
    ]


def test_a_header_beside_the_file_is_read(tmp_path):
    (tmp_path / "assert.h").write_text(SV_COMP + "#define LARGE_INT 1000\n")
    (tmp_path / "p.c").write_text(
        '#include "assert.h"\n#include "no.h"\nint main() { return LARGE_INT; }'
    )
    assert ends(tmp_path / "p.c")[0]["value"] == 1000
    (tmp_path / "assert.h").write_text('#include "assert.h"\n')
    with pytest.raises(InputError, match="64 files"):
        parse(tmp_path / "p.c")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("float f; x = f;", "`float`"),
        ("size_t n;", "`size_t`"),
        ("int *p;", "pointer"),
        ("int a[3];", "array"),
        ("int *p = &x;", "pointer"),
        ("int *p; if (p) ;", "pointer"),
        ("x = *y;", "pointer"),
        ("x = &y > 0;", "pointer"),
        ("int a[3];\na[0] = 1;", "array"),
        ("int a[x];", "array"),
        ("float f = x++;", "`float`"),
        ("x[0] = 1;", "array"),
        ("struct s { int a; } v; v.a = 1;", "struct"),
        ("struct s { enum { y2 } a; } v;", "struct"),
        ("_Atomic int v = x;", "`_Atomic`"),
        ("x = 1.5;", "floating-point"),
        ("x = f(1);", "function `f`"),
        ('x = printf("%d", x);', "result of `printf`"),
        ('printf("%n", &x);', "pointer"),
        ('printf("%d %d", x, x++);', "unsequenced"),
        ('scanf("%d", &x);', "function `scanf`"),
        ("if (x) { ERROR: ; }", "`ERROR`"),
        ("x = x++ + 1;", "unsequenced"),
        ("y = x++ + x;", "unsequenced"),
        ("y = x * (x = 2);", "unsequenced"),
        ("x += --x;", "unsequenced"),
        ("if (x++ < x++) ;", "unsequenced"),
        ("x = y ? assert(x) : 1;", "no value"),
        ("x = __VERIFIER_nondet_float();", "`__VERIFIER_nondet_float` is not defined"),
        ("x = sizeof(int *);", "pointer"),
        ("x = (double) y;", "`double`"),
        ("typedef int row[x++];", "array"),
        ("x = 'ab';", "one byte"),
        ("x = 0x1ffffffffffffffff;", "too large"),
        ("unsigned signed u = x;", "`unsigned signed`"),
        ("void v;", "`void`"),
        ("goto out;", "no label out"),
        ("a: ; a: goto a;", "twice"),
        ("case 1: ;", "in no switch"),
        ("switch (x) { case 1: case 2 - 1: ; }", "this case twice"),
        ("switch (x) { case y: ; }", "constant"),
        ("switch (x) { default: continue; }", "in no loop"),
        ("enum { A = 2147483647, B };", "no `int` holds"),
        ("enum { A = 2147483647 + 1 - 1 };", "overflows"),
        ("enum e v;", "enum e is not declared"),
        ("static int s = x;", "constant"),
        ("extern int z;", "no global z"),
        ('_Static_assert(sizeof(int) == 2, "");', "static assertion"),
        ("x = ({ 1; });", "block inside an expression"),
        ("while ((({ break; }), x)) ;", "a jump in a block"),
        ("main();", "`main`"),
        ("assert(x, y);", "1 argument"),
        ("#if 0", "no `#endif`"),
        ("#ifdef A", "`#ifdef`"),
        ("#define NDEBUG", "NDEBUG"),
        ("#define assert(c) if (!(c)) abort()", "asserts nothing"),
        ("x = 1; \\ \ny = 1;", "backslash"),
        ("// a\\\t\ny = 1;", "backslash"),
        ("/* *\\ \n/ y = 1; /* */", "backslash"),
        ('#pragma push_macro("A")', "`#pragma push_macro`"),
        ("#pragma redefine_extname abort reach_error", "redefine_extname"),
        ("#pragma omp parallel", "omp"),
        ('_Pragma("once") x++;', "Pragma"),
        ("if (y) { ERROR: assert(y); }", "`ERROR`"),
        ("ERROR: assert(1);", "`ERROR`"),
        ("ERROR: assert(0 == 0);", "`ERROR`"),
        ("x = (y, x++);", "unsequenced"),
        ("x += (x++, 1);", "unsequenced"),
        ("y = (x++, 1) + x;", "unsequenced"),
        ("z = 1;", "z is not declared"),
        ("int x;", "declared twice"),
        ("const int k = 1; k++;", "const"),
        ("x + 1 = 2;", "only a variable"),
        ("break;", "in no loop"),
        ("x = = 1;", "syntax"),
        ("x = (1;]", "expected `)`"),
        ("x = 1 @ 2;", "`@`"),
        ("/* open", "never closed"),
    ],
)
def test_refusals_name_the_cause_and_the_line(line, cause):
    with pytest.raises(InputError) as caught:
        parse(f"/* a\ncomment */ int main() {{\nint x = 0, y = 0;\n{line}\n}}", "c")
    assert cause in caught.value.message
    assert caught.value.place.line == 4


@pytest.mark.parametrize(
    ("definition", "outcomes"),
    [
        ("void __VERIFIER_assert(int c) { }", "return return"),
        ("void __VERIFIER_assert(int c) { if (c) reach_error(); }", "return failed"),
        ("void __VERIFIER_assert(int c) { if (!c) return; }", "return return"),
        ("void __VERIFIER_assert(char c) { if (!c) reach_error(); }", "failed failed"),
        ("void __VERIFIER_assert(int c) { if (!c) reach_error(); }", "failed return"),
        ('void __VERIFIER_assert(int c) { if (!c) { puts("no"); abort(); } }', "failed return"),
        ("void assume(int c) { if (!c) reach_error(); }", "failed return"),
        ("void assume(int c) { if (!c) abort(); else reach_error(); }", "aborted failed"),
        ("void assume(int c) { ERROR: if (!c) reach_error(); }", "failed return"),
        ("void assume(int c) { if (!c) exit((reach_error(), 1)); }", "failed return"),
    ],
)
def test_a_helper_means_what_its_body_says(definition, outcomes):
    name = definition.split()[1].partition("(")[0]
    texts = (f"{definition}\nint main() {{ {name}({n}); return 0; }}" for n in (0, 256))
    assert [end["outcome"] for text in texts for end in ends(text)] == outcomes.split()


@pytest.mark.parametrize(
    ("definition", "cause"),
    [
        ("void assume(int c) { if (!c) abort(reach_error()); }", "0 arguments"),
        ("void assume(int c) { if (!c) { ERROR: abort(); } }", "`ERROR`"),
        ("void abort(void) { }", "compilers differ"),
        ("void f(void) __attribute__((constructor));", "attribute"),
        ("void assume(int c) { int a[2]; c = a[0]; }", "an array"),
        ("void f(int *p) { } void assume(int c) { f(0); }", "a pointer"),
        ("void f(int a, ...) { } void assume(int c) { f(0); }", "`...`"),
        ("void f(int a) { } void assume(int c) { f(); }", "1 argument"),
        ("void f(int a, int b) { } void assume(int c) { f(c++, c); }", "unsequenced"),
        ("void f(void); void assume(int c) { f(); }", "`f` is not defined"),
        ("void f() { } void assume(int c) { c = f(); }", "no value"),
        ("void f() { } void assume(int c) { c = f; }", "pointer to a function"),
        ("void f() { } void f() { }", "defined twice"),
        ("char f(); int f() { }", "another type"),
        ("void assume(int c) { c = late; } int late;", "late is not declared"),
        ("typedef int *link; void assume(int c) { link p; c = !p; }", "a pointer"),
        ("extern char *name; void assume(int c) { c = name; }", "a pointer"),
        ("int f { }", "only a function"),
        ("int table[4]; void assume(int c) { table[0] = c; }", "an array"),
        ("typedef volatile int port; port in; void assume(int c) { c = in; }", "`volatile`"),
        ("int g; int *p = &g;", "a pointer"),
        ('void f(char *s) { if (s) ; } void assume(int c) { f(""); }', "a pointer"),
        ("void f(void) __attribute((cold, destructor(1)));", "`destructor`"),
        ("int g = 1; int g = 2;", "a value twice"),
        ("extern int g; unsigned g;", "in different ways"),
    ],
)
def test_refusals_outside_main(definition, cause):
    with pytest.raises(InputError) as caught:
        parse(f"\n{definition}\nint main() {{ assume(1); }}", "c")
    assert cause in caught.value.message
    assert caught.value.place.line == 2


def test_pragma_once(tmp_path):
    (tmp_path / "one.h").write_text("#pragma once\nn += 1;\n")
    (tmp_path / "many.h").write_text('#include "./one.h"\nn += 10;\n')
    includes = '#include "one.h"\n#include "many.h"\n' * 2
    (tmp_path / "p.c").write_text(f"int main() {{ int n = 0;\n{includes}return n; }}")
    assert ends(tmp_path / "p.c")[0]["value"] == 21


def test_places_after_joined_lines():
    term = parse("int main() { \\\n\\\n  ret\\\nurn 1; }", "c").term
    assert (term.place.line, term.place.column, term.place.text) == (3, 3, "ret\\\nurn 1;")


@pytest.mark.parametrize("text", ["true = 2;", "INT_MAX++;", "x = RAND_MAX;", "x = NULL;"])
def test_a_standard_name_is_never_a_free_variable(text):
    with pytest.raises(InputError, match="declared"):
        parse(text, "c")


def test_the_label_error_may_stand_before_a_failure():
    for failure in ("reach_error();", "assert(0);", "{ __VERIFIER_assert(0); abort(); }"):
        assert ends(f"int main() {{ ERROR: {failure} }}")[0]["outcome"] == "failed"


def test_places_are_the_text_as_written():
    lines = ["(x = (x + 1));", "x++;", "assert(!(x < -x));", "do { x--; } while (x);", "return x;"]
    term = parse("int main() { int x = unknown();\n" + "\n".join(lines) + "}", "c").term
    texts = {part.place.text for part in term.bottom_up()}
    assert texts >= {*lines, "x + 1", "!(x < -x)", "unknown()", "x--;"}


def test_long_and_deep_programs():
    assert ends("int x = 0;" + "x++;" * 1500 + "return x;")[0]["value"] == 1500
    assert ends("return " + "(1 + " * 1000 + "0" + ")" * 1000 + ";")[0]["value"] == 1000
    with pytest.raises(InputError, match="nested too deeply"):
        parse("return " + "(" * 20000 + "0" + ")" * 20000 + ";", "c")
    doubling = "".join(f"#define A{n + 1} A{n} A{n}\n" for n in range(40))
    with pytest.raises(InputError, match="macros expand"):
        parse(doubling + "A40", "c")


@pytest.mark.parametrize(
    "text", ["", "int f();\nint main();", "int main() {} int main() {}", "int main("]
)
def test_no_program(text):
    with pytest.raises(InputError):
        parse(text, "c")


def test_inputs():
    text = "int a, b, idle; return 10 * a + b;"
    assert len(ends(text)) == 25
    assert [end["value"] for end in ends(text, {"b": 1, "range": [3, 4]})] == [31, 41]
    assert [end["value"] for end in ends(text, {"input": [7], "range": [0, 0]})] == [70]
    assert ends(text, {"input": [7]}) == []
    for bad in ("{range: [2, 1]}", "{input: [true]}", "{a: [1]}", "[1]", "{a: true}"):
        with pytest.raises(InputError):
            ends(text, bad)
