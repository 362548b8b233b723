"""What people put around an integer program is read, and means what it means to gcc."""

import shutil
import subprocess

import pytest

import fixpoint
from rules.text.errors import InputError

HEADERS = "".join(
    f"#include <{name}.h>\n" for name in ("assert", "inttypes", "stdarg", "stdio", "stdlib")
)
# What stands before `main`, its body, and what it returns.
PROGRAMS = [
    ("", 'int x = 1, y = 0; printf("%d %s\\n", x++, y++ ? "a" : "b"); return x + y;', 3),
    ("", 'int x = 0; x ? puts("a") : putchar(x += 65); fflush(stdout); return x;', 65),
    ("int n; int f(void) { return ++n; }", '(void) printf("%d", f()); return n;', 1),
    ("", 'fprintf(stderr, "%s %" PRId64, __func__, INT64_C(1) << 40); return 2;', 2),
    ("", "return (UINT32_C(1) - 2 > 0) + 2 * (UINT8_C(1) - 2 > 0) + sizeof(INT64_C(1));", 9),
    ("", "uint_least8_t n = 255; return ++n;", 0),
    ("extern int t[2]; extern const char *name; double d = 0.5;", 'puts("p"); return 3;', 3),
    ("", "int x = 4; { float x = 2 * 8; struct s { int a; } v; (void) x; } return x;", 4),
    ('void dump(FILE *to, va_list a) { __typeof__(a) b; __asm__ volatile(""); }', "return 5;", 5),
    ("int g(void); int f(void) { return g(); } int g(void) { return 6; }", "return (f());", 6),
    ("typedef int word; word (f(void)) { return 6; }", "return f();", 6),
    ("unsigned (f(void)) { return 6; }", "return f();", 6),
    ("typedef float real; real half(real x) { return x / 2; }", "return 1;", 1),
    ("int g(void) { return 6; } int (f)(void) { return g(); }", "return f();", 6),
    ('int say(const char *s, int n) { printf("%s", s); return n; }', 'return say("a", 7);', 7),
    ("int f(a, b) unsigned char b; int a; { return a + b; }", "return f(1, 263);", 8),
    ("", "volatile int v = 8; register const int r = 1; v += r; return v;", 9),
    ("", 'int x = 1; assert(x && "a message"); return !"text" + __builtin_expect(x, 0);', 1),
    (
        "static __inline__ __attribute__((const, aligned(2 * 8))) int f(int n) { return n; }",
        "int x = 0; switch (f(1)) { case 1: x++; __attribute__((fallthrough)); default: x++; }"
        "_Exit(x);",
        2,
    ),
    (
        "#define LOG(f, ...) printf(f, ##__VA_ARGS__)",
        'int x = 1; LOG(""); LOG("%d", x++); return x;',
        2,
    ),
    ("#define LAST(...) (__VA_ARGS__)", "return LAST(1, (2, 3), 4);", 4),
    ('#define SHOW(e) printf(#e " %d", e)', "int x = 1; SHOW(x += 2); return x;", 3),
    (
        "#define A 1\n#define CAT(a, b) a ## b\n#define XCAT(a, b) CAT(a, b)\n#define AA 7",
        "int x = CAT(, 2); x CAT(+, =) CAT(A, A); return x + XCAT(A, A) + CAT(A, );",
        21,
    ),
]


def whole(before, body):
    return f"{HEADERS}{before}\nint main(void) {{ {body} }}\n"


@pytest.mark.parametrize(("before", "body", "value"), PROGRAMS)
def test_read(before, body, value):
    (end,) = fixpoint.run(whole(before, body), language="c").results
    assert end["value"] == value


@pytest.mark.skipif(not shutil.which("gcc"), reason="needs gcc")
@pytest.mark.parametrize(("before", "body", "value"), PROGRAMS)
def test_gcc_agrees(tmp_path, before, body, value):
    (tmp_path / "p.c").write_text(whole(before, body))
    subprocess.run(["gcc", "-w", "-std=gnu17", "p.c", "-o", "p"], cwd=tmp_path, check=True)
    assert subprocess.run([tmp_path / "p"], capture_output=True, check=False).returncode == value


@pytest.mark.skipif(not shutil.which("gcc"), reason="needs gcc")
def test_output_in_a_file_that_gcc_has_preprocessed(tmp_path):
    body = 'int x = 1; printf("%d", x++); fprintf(stderr, "a"); assert(x && "set"); return x;'
    (tmp_path / "p.c").write_text(whole("", body))
    subprocess.run(["gcc", "-O2", "-E", "p.c", "-o", "p.i"], cwd=tmp_path, check=True)
    assert [end["value"] for end in fixpoint.run(tmp_path / "p.i").results] == [2]


def test_the_number_of_arguments_is_an_input():
    body = '(void) argv; printf("%d", argc + 1); assert(argc >= 0); assert(argc < 3);'
    text = f"int main(int argc, char *argv[]) {{ {body} }}"
    result = fixpoint.analyze(text, language="c", domain="intervals")
    assert [assertion.verdict for assertion in result.assertions] == ["proved", "violated"]
    assert [place.text for place in result.checks[0].doubts] == ["argc + 1"]


@pytest.mark.parametrize(
    ("macro", "cause"),
    [
        ("F(a) a ## +", "not one token"),
        ("F(a) ## a", "lacks an operand"),
        ("F(a) # b", "lacks an operand"),
        ("F(..., a) a", "list of names"),
    ],
)
def test_macros_that_mean_nothing(macro, cause):
    with pytest.raises(InputError, match=cause):
        fixpoint.parse(whole(f"#define {macro}", "return F(1);"), "c")
