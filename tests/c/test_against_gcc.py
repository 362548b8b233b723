"""Random programs give the same result under `run` as when gcc compiles them."""

import json
import os
import random
import shutil
import subprocess

import pytest
from c_programs import Generator

import fixpoint
from fixpoint.loading.loading import parse

COUNT = int(os.environ.get("C_PROGRAMS", "150"))
# Each program is a function. Overflow and division by zero trap, and come back as "trap".
HARNESS = r"""
#include <setjmp.h>
#include <signal.h>
#include <stdio.h>
static sigjmp_buf out;
static const int *next;
static void trap(int signal) { puts("trap"); siglongjmp(out, 1); }
#define unknown() (*next++)
#define assume(c) do { if (!(c)) { puts("excluded"); siglongjmp(out, 1); } } while (0)
#define assert(c) (c) ? 0 : (printf("failed %d\n", __LINE__), siglongjmp(out, 1), 0)
#define TRY(f, in) next = in; if (!sigsetjmp(out, 1)) printf("return %d\n", f());
"""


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
    lines.append(
        "int main(void) { signal(SIGFPE, trap); signal(SIGILL, trap); signal(SIGTRAP, trap);"
    )
    lines += [f"TRY(f{at}, in{n})" for at in range(COUNT) for n in range(len(inputs))]
    (tmp_path / "all.c").write_text("\n".join([*lines, "}"]))
    checks = ["-fsanitize=signed-integer-overflow,integer-divide-by-zero"]
    command = ["gcc", "-w", *checks, "-fsanitize-undefined-trap-on-error", "all.c", "-o", "all"]
    subprocess.run(command, cwd=tmp_path, check=True)
    printed = subprocess.run([tmp_path / "all"], capture_output=True, text=True, check=True)
    expected = iter(printed.stdout.splitlines())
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
