"""What only the domain `symbolic` covers: functions, machine integers and jumps."""

import os
import random

import c_files
import pytest

import fixpoint

LIMITS = fixpoint.Limits(timeout=600)
COUNTER = "int g; int next(void) { return ++g; } int main() { int d = next() - next();"


def verdicts(text, **options):
    result = fixpoint.analyze(text, **{"language": "c", "limits": LIMITS, **options})
    return result, [assertion.verdict for assertion in result.assertions]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (COUNTER + "assert(d != 0); assert(d == -1); }", "proved violated"),
        ("unsigned x; assert((x & 7) < 8); assert(x + 1 > x);", "proved violated"),
        ("unsigned char c; assert(c >> 4 < 16); assert((char) c >= 0);", "proved violated"),
        ("int n = unknown(); unsigned u = n; if (n > 0) assert(u > 0);", "proved"),
        (
            "int n, i = 0; a: if (i < n) { i++; goto a; }"
            "switch (i - n) { case 0: break; default: assert(n < 0); assert(0); }",
            "proved violated",
        ),
        (
            "int odd(int); int even(int n) { return n ? odd(n - 1) : 1; }"
            "int odd(int n) { return n ? even(n - 1) : 0; }"
            "int main() { int n; assume(n >= 0); assert(even(n) <= 1); }",
            "proved",
        ),
    ],
)
def test_verdicts(text, expected):
    result, found = verdicts(text)
    assert found == expected.split()
    assert fixpoint.prove(result.certificate, exact=True, limits=LIMITS).proved


def test_overflow_inside_a_function():
    text = "int twice(int a) { return a + a; } int main() { int n; assume(n >= 0 && n < %d);"
    for bound, places in ((2**30, []), (2**30 + 2, ["a + a"])):
        (check,) = verdicts(text % bound + "twice(n); }")[0].checks
        assert [place.text for place in check.doubts] == places


@pytest.mark.parametrize("seed", range(int(os.environ.get("C_PROGRAMS", "4"))))
def test_a_value_that_a_run_gives_is_never_proved_absent(seed):
    rng = random.Random(seed)
    generator = c_files.Generator(rng, "")
    generator.variables = {name: rng.choice(c_files.NARROW + c_files.WIDE) for name in "ab"}
    start = "".join(f"{type_} {name};" for name, type_ in generator.variables.items())
    start += f"unsigned long long r = {generator.value(2)}; r += {generator.value(2)};"
    given = {name: rng.choice((0, 1, -1, 200, -77, 2**31 - 1)) for name in "ab"}
    (end,) = fixpoint.run(start, language="c", state=given).results
    text = f"{start} assert(r != {end['store']['r']}ull);"
    assert verdicts(text, domain="symbolic")[1] != ["proved"]
