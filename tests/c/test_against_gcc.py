"""Random programs give the same result under `run` as when gcc compiles them."""

import json
import os
import random
import re
import shutil
import subprocess
from collections import Counter

import c_files
import pytest
from c_programs import Generator

import fixpoint
from fixpoint.loading.loading import parse

COUNT = int(os.environ.get("C_PROGRAMS", "150"))
FILES = COUNT // 7
SEED = int(os.environ.get("C_SEED", "0"))
VARIANTS = ("c+LP64", "c+LP64+overflow")
# Each program is a function. Overflow and division by zero trap, and come back as "trap".
HARNESS = r"""
#include <setjmp.h>
#include <signal.h>
#include <stdio.h>
static sigjmp_buf out;
static const int *next;
static void trap(int signal) { puts("trap"); siglongjmp(out, 1); }
#define unknown() (*next++)
#define __VERIFIER_nondet_int() (*next++)
#define __VERIFIER_nondet_uint() ((unsigned) *next++)
#define __VERIFIER_nondet_char() ((char) *next++)
#define assume(c) do { if (!(c)) { puts("excluded"); siglongjmp(out, 1); } } while (0)
#define assert(c) (c) ? 0 : (printf("failed %d\n", __LINE__), siglongjmp(out, 1), 0)
#define TRY(f, in) next = in; if (!sigsetjmp(out, 1)) printf("return %d\n", f());
"""


def compiled(folder, lines, calls):
    """What each call printed, and the files in which gcc says that a constant overflows."""
    start = "int main(void) { signal(SIGFPE, trap); signal(SIGILL, trap); signal(SIGTRAP, trap);"
    (folder / "all.c").write_text("\n".join([*lines, start, *calls, "}"]))
    checks = ["-fsanitize=undefined", "-fsanitize-undefined-trap-on-error", "-fsigned-char"]
    command = ["gcc", "-Wshift-overflow=2", *checks, "all.c", "-o", "all"]
    said = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stderr
    folded = re.findall(r"^(\w+):.*(?:integer overflow in expr|-Wshift-overflow)", said, re.M)
    printed = subprocess.run([folder / "all"], capture_output=True, text=True, check=True)
    return printed.stdout.splitlines(), folded


def described(result):
    if not result["results"]:
        return "trap"
    (end,) = result["results"]
    return " ".join(str(end[key]) for key in ("outcome", "value", "line") if key in end)


@pytest.mark.skipif(not shutil.which("gcc"), reason="needs gcc")
def test_run_agrees_with_gcc(tmp_path):
    rng = random.Random(0)
    bodies = [Generator(rng).body() for _ in range(COUNT)]
    inputs = [[rng.randint(-4, 4) for _ in range(2000)] for _ in range(2)]
    lines = [HARNESS, *(f"int in{n}[] = {{{str(row)[1:-1]}}};" for n, row in enumerate(inputs))]
    lines += [f"#line 1\nint f{at}(void) {{\n{body}\n}}" for at, body in enumerate(bodies)]
    calls = [f"TRY(f{at}, in{n})" for at in range(COUNT) for n in range(len(inputs))]
    expected = iter(compiled(tmp_path, lines, calls)[0])
    compared = []
    for body in bodies:
        program = parse(f"int main(void) {{\n{body}\n}}", "c")
        for row in inputs:
            if (wanted := next(expected)) == "trap":
                continue
            got = described(json.loads(fixpoint.run(program, state={"input": row}).to_json()))
            # gcc drops a division by zero whose value is not needed.
            assert got in (wanted, "trap"), body
            compared.append(got.split()[0])
    assert len(compared) - compared.count("trap") > 1.5 * COUNT
    assert compared.count("trap") < COUNT / 20
    assert {"return", "failed", "excluded"} <= set(compared)


def described_ends(program, row):
    ends = fixpoint.run(program, state={"input": row}).results
    words = ("overflow" if "overflow" in end else described({"results": [end]}) for end in ends)
    return set(words)


@pytest.mark.skipif(not shutil.which("gcc"), reason="needs gcc")
def test_whole_programs_agree_with_gcc(tmp_path):
    """gcc takes one of the orders that C allows. Its sanitiser traps where C says nothing."""
    rng = random.Random(SEED)
    files = [c_files.Generator(rng, f"p{at}_").file() for at in range(FILES)]
    rows = [[rng.choice((-3, -1, 0, 1, 2, 5, 100, 2**31 - 1)) for _ in "ab"] for _ in files]
    lines = [HARNESS]
    for at, text in enumerate(files):
        lines.append(f"int in{at}[] = {{{str(rows[at])[1:-1]}}};")
        lines.append(f'#line 1 "p{at}"\n' + text.replace("main", f"main{at}"))
    printed, folded = compiled(tmp_path, lines, [f"TRY(main{at}, in{at})" for at in range(FILES)])
    seen = Counter()
    for at, (text, row, wanted) in enumerate(zip(files, rows, printed, strict=True)):
        plain, checked = (described_ends(parse(text, name), row) for name in VARIANTS)
        assert checked - {"overflow"} <= plain, text
        if wanted == "trap":
            assert "overflow" in checked, text
        else:
            # The sanitiser does not see what overflowed while gcc was compiling.
            assert wanted in plain or (f"p{at}" in folded and "overflow" in checked), text
        seen.update([wanted.split()[0], *["one result"] * (len(plain) == 1)])
        seen["no overflow"] += "overflow" not in checked
    assert min(seen["return"], seen["one result"]) > FILES / 2, seen
    assert min(seen["trap"], seen["failed"], seen["no overflow"] // 10) > 0, seen


@pytest.mark.skipif(not shutil.which("gcc"), reason="needs gcc")
@pytest.mark.parametrize(("model", "flag"), [("ILP32", "-m32"), ("LP64", "-m64")])
def test_constants_agree_with_gcc_in_each_data_model(model, flag):
    """Nothing is linked, so no library of 32 bits is needed."""

    def gcc(text):
        command = ["gcc", flag, "-w", "-fsigned-char", "-fsyntax-only", "-x", "c", "-"]
        return subprocess.run(command, input=text, capture_output=True, text=True, check=False)

    if gcc("int x;").returncode:
        pytest.skip(f"gcc does not take {flag}")
    constants, claims = c_files.Constants(random.Random(SEED)), []
    for expression in (constants.value(3) for _ in range(3 * FILES)):
        text = f"unsigned long long value = {expression}; int size = sizeof({expression});"
        for end in fixpoint.run(text, language=f"c+{model}+overflow").results:
            if "outcome" not in end:
                claims.append(f"{expression} + 0ull == {end['store']['value']}ull")
                claims.append(f"sizeof({expression}) == {end['store']['size']}")
    assert len(claims) > 3 * FILES
    assert gcc("\n".join(f'_Static_assert({claim}, "");' for claim in claims)).stderr == ""
