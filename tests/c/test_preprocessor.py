"""A file is cut into tokens as a compiler cuts it. Where compilers differ, it is refused."""

import shutil
import subprocess

import pytest

import fixpoint
from rules.text.errors import InputError

# Each sets `x`, in a way that a careless reader gets wrong.
READ = [
    ("/* note *\u200b/ x = 1; /* end */", 0),
    ("/* note *\u2060\ufeff/ x = 1; /* end */", 0),
    ("// a\\\u200b\nx = 1;", 1),
    ("// a\u2028x = 1;", 0),
    ("// a\x0cx = 1;\x0b", 0),
    ("// a\u0085x = 1;", 0),
    ("// a\rx = 1;", 1),
    ("// a\\\r\nx = 1;", 0),
    ("// what??! and ??/ too\nx = 1;", 1),
    ("if (x) <% x = 5; %> else <% x = 2; %>", 2),
    ("%:define N 3\nx = N;", 3),
    ("/* a\n*/ #define N 3\nx = N;", 3),
    ("#define N 1 /* a\n*/ + 2\nx = N;", 3),
    (
        "#include <limits.h>\n#undef INT_MAX\n#define INT_MAX 5\n#include <limits.h>\nx = INT_MAX;",
        5,
    ),
    ("#define CHAR_BIT 5\n#include <limits.h>\nx = CHAR_BIT;", 8),
    ("#include <limits.h>\nx = (UINT_MAX > -1) + 2 * (UCHAR_MAX > -1) + 4 * (INT_MIN < 0);", 6),
    ("#include <iso646.h>\nx = (not x) and (2 bitor 1);", 1),
    ("#if 0\ndon't @\n#error no\n#frob\n#else\nx = 1;\n#endif", 1),
    ("#if 0\n/*\n#else\n*/ x = 1;\n#endif", 0),
    ("#if 0\n#if 1 / 0\n#else\nx = 1;\n#endif\n#elif 2 > 1\nx = 2;\n#elif 1 / 0\n#endif", 2),
    ("#define A 2\n#if defined A && !defined(B) && A * 2 == 4 && !B\nx = 1;\n#endif", 1),
    ("#define A\n#undef A\n#ifdef A\nx = 1;\n#endif\n#ifndef A\nx += 2;\n#endif", 2),
    ("#if -1 < 0u\nx = 1;\n#endif\n#if 0xFFFFFFFF > -1\nx += 2;\n#endif", 2),
    ("#if 2147483647 + 1 > 0 && (1 < 2) << 40 && (0 && 1 / 0 || 'a' == 97)\nx = 1;\n#endif", 1),
    ("#define F(a) (a + 1)\n#if F(1) == 2 ? 1 : 0\nx = 1;\n#endif", 1),
    ("#ifndef _MY_H\n#define _MY_H 1\nx = 1;\n#endif\n#ifdef __cplusplus\nx = 2;\n#endif", 1),
    ("#include <stdbool.h>\n#ifdef DEBUG\nx = 2;\n#elif true\nx = 1;\n#endif", 1),
    ("#undef __GNUC__\n#ifdef __GNUC__\nx = 1;\n#endif", 0),
]


def program(text):
    return f"int main() {{ int x = 0;\n{text}\nreturn x; }}\n"


def saved(tmp_path, text):
    (path := tmp_path / "p.c").write_bytes(text.encode())
    return path


@pytest.mark.parametrize(("text", "value"), READ)
def test_read(tmp_path, text, value):
    assert [end["value"] for end in fixpoint.run(saved(tmp_path, program(text))).results] == [value]


@pytest.mark.skipif(not shutil.which("gcc"), reason="needs gcc")
@pytest.mark.parametrize("standard", ["c17", "gnu17"])
def test_gcc_reads_them_so_too(tmp_path, standard):
    for at, (text, _) in enumerate(READ):
        (tmp_path / f"{at}.c").write_bytes(program(text).replace("main", f"f{at}").encode())
    calls = "".join(f'int f{at}(); printf("%d ", f{at}());' for at in range(len(READ)))
    (tmp_path / "main.c").write_text(f"#include <stdio.h>\nint main() {{ {calls} }}")
    command = ["gcc", "-w", f"-std={standard}", *sorted(tmp_path.glob("*.c")), "-o", "all"]
    subprocess.run(command, cwd=tmp_path, check=True)
    printed = subprocess.run([tmp_path / "all"], capture_output=True, text=True, check=True)
    assert [*map(int, printed.stdout.split())] == [value for _, value in READ]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("// set it??/\nx = 1;", "trigraph"),
        ("// set it??/ \nx = 1;", "trigraph"),
        ("/* *??/\n/ x = 1; /* */", "trigraph"),
        ("??=define x y", "trigraph"),
        ("#if 0\n??=else\nx = 1;\n#endif", "trigraph"),
        ("x = '??/'';", "trigraph"),
        ('#pragma message "??/" /* "\nx = 1; /* */', "trigraph"),
        ('#pragma message R"(" /* )"\nx = 1; /* */', "raw string"),
        ("#if 0\ndon't /*\n#else\nx = 1; /* */\n#endif", "never closed"),
        ("// a\\\u00a0\nx = 1;", "backslash"),
        ("{ int x\u200b = 1; x = 2; }", "invisible"),
        ("x = x +\u200b+x;", "invisible"),
        ("x = 1\u037e", "U+037E"),
        ("#include <a/*b*/.h>", "expected <header>"),
        ("#ifdef __GNUC__\n#endif", "depends on the compiler"),
        ("#if linux\n#endif", "depends on the compiler"),
        ("#if __STDC_VERSION__ > 1\n#endif", "depends on the compiler"),
        ("#include <stdio.h>\n#ifndef EOF\n#define EOF 1\n#endif", "depends on <stdio.h>"),
        ('#include "config.h"\n#ifdef FAST\n#endif', "which is not read"),
        ("#define EOF 1\n#include <stdio.h>\nx = EOF;", "EOF is not declared"),
        ("#define assume(c) abort()\n#include <tool.h>", "may replace the macro `assume`"),
        ("#define D defined(A)\n#if D\n#endif", "compilers differ"),
        ("#if 0\n#elifdef A\n#endif", "compilers differ"),
        ("#if true\n#endif", "<stdbool.h>"),
        ("#if 9223372036854775807 + 1 > 0\n#endif", "overflows"),
        ("#if 1 / 0\n#endif", "constant"),
        ("#if\n#endif", "expected a condition"),
        ("#if defined\n#endif", "expected a name"),
        ("#if 1) + (1\n#endif", "closes nothing"),
        ("#else", "follows no `#if`"),
        ("#if 1\n#else\n#elif 1\n#endif", "follows an `#else`"),
        ("#error stop", "#error"),
        ("#define F(a, a) a", "list of names"),
        ("#include_next <assert.h>", "#include_next"),
    ],
)
def test_refused(tmp_path, text, cause):
    with pytest.raises(InputError) as caught:
        fixpoint.parse(saved(tmp_path, program(text)))
    assert cause in caught.value.message
    assert 2 <= caught.value.place.line <= 2 + text.count("\n")


IDLE = "#define assert(c) if (!(c) && 0) reach_error()\n"


@pytest.mark.parametrize(
    ("start", "outcome"),
    [
        (IDLE, "return"),
        (f"{IDLE}#include <assert.h>\n", "failed"),
        (f'{IDLE}#include "assert.h"\n', "failed"),
        (f"#include <assert.h>\n#undef assert\n{IDLE}", "return"),
        (f"#include <assert.h>\n#undef assert\n{IDLE}#include <assert.h>\n", "failed"),
        ("#include <assert.h>\n#ifndef assert\n#define assert(c) reach_error\n#endif\n", "failed"),
        ("#ifdef QUICK\n#define NDEBUG\n#endif\n#include <assert.h>\n", "failed"),
    ],
)
def test_the_header_replaces_a_macro_assert(start, outcome):
    (end,) = fixpoint.run(start + program("assert(x == 1);"), language="c").results
    assert end["outcome"] == outcome


def test_the_header_replaces_a_function_assert():
    with pytest.raises(InputError, match="replaces this function"):
        fixpoint.parse("void assert(int c) { }\n#include <assert.h>\n" + program("assert(0);"), "c")


@pytest.mark.skipif(not shutil.which("gcc"), reason="needs gcc")
def test_a_file_that_gcc_has_preprocessed(tmp_path):
    names = ("assert", "limits", "math", "stdbool", "stddef", "stdint", "stdio", "stdlib", "string")
    body = "uint8_t n = UCHAR_MAX; size_t s = ++n; assert(s == 0);\nassert(n); exit(EXIT_FAILURE);"
    path = saved(tmp_path, "".join(f"#include <{name}.h>\n" for name in names) + program(body))
    subprocess.run(["gcc", "-E", path, "-o", tmp_path / "p.i"], check=True)
    for file in (path, tmp_path / "p.i"):
        (end,) = fixpoint.run(file, language="c+LP64").results
        assert (end["outcome"], end["store"]) == ("failed", {"x": 0, "n": 0, "s": 0})


@pytest.mark.parametrize(
    "start",
    [
        "typedef int word __attribute__((mode(QI))); word w;",
        'void f(void) { } extern void g(void) __attribute__((alias("f"), constructor));',
        'extern void abort(void) __asm__("reach_error"); void assume(int c) { abort(); }',
    ],
)
def test_an_extension_that_matters_is_refused(start):
    with pytest.raises(InputError):
        fixpoint.parse(start + program(""), "c")


def test_text_does_not_pass_over_a_header_that_is_there(tmp_path, monkeypatch):
    (tmp_path / "mine.h").write_text("#define unknown() 0\n")
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match="by its path"):
        fixpoint.parse('#include "mine.h"\n' + program(""), "c")
