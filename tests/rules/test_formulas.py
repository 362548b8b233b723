"""The grammar of formulas, against Python's own reading of the same text."""

import itertools
import random

import pytest
from frozendict import frozendict

from rules.formulas import And, Arithmetic, Comparison, Number, Variable, holds, variables
from rules.text.errors import InputError
from rules.text.formulas import read_formula, scan_expression, scan_formula
from rules.text.notation import VALUE_TOKENS, scan_value
from rules.text.places import Source
from rules.text.scanner import Scanner


def expression(rng, depth):
    if not depth:
        return rng.choice(["x", "y", "0", "2", "7", "-3", "-x"])
    a, b = expression(rng, depth - 1), expression(rng, rng.randrange(depth))
    return rng.choice([f"{a} + {b}", f"{a}-{b}", f"{a} * {b}", f"({a})", f"{a} mod 3", f"-({a})"])


def formula(rng, depth):
    if not depth:
        relations = rng.choices(["==", "!=", "<", "<=", ">", ">="], k=rng.randint(1, 2))
        return expression(rng, 2) + "".join(f" {r} {expression(rng, 1)}" for r in relations)
    a, b = formula(rng, depth - 1), formula(rng, rng.randrange(depth))
    return rng.choice([f"{a} and {b}", f"{a} or {b}", f"not {a}", f"({a})"])


def test_precedence_and_chains_are_pythons():
    rng = random.Random(0)
    for _ in range(200):
        text = formula(rng, 3)
        ours, theirs = read_formula(Source(text)), compile(text.replace("mod", "%"), "", "eval")
        for x, y in itertools.product((-4, 0, 1, 5), repeat=2):
            assert holds(ours, {"x": x, "y": y}) == eval(theirs, {"x": x, "y": y}), text


@pytest.mark.parametrize(
    "text",
    [
        "-7 / 2 = -3, -7 % 2 = -1, floor(-7 / 2) = -4, -7 mod 2 = 1, 7 / -2 = -3",
        "false implies false implies false",
        "x: [0, inf], x: 3, x + 1: [-∞, +4], x: int, 2x = 6",
        "!(x = 1) && (x ≥ 3 || false)",
        "true or false, not (true or true, false)",
    ],
)
def test_what_python_does_not_spell(text):
    assert holds(read_formula(Source(text)), {"x": 3})


@pytest.mark.parametrize(
    ("text", "column", "cause"),
    [
        *((f"x <= {n}", 6, "no decimal") for n in ("0x10", "1e+3", "1e3", "10u", "1_000", "2.5")),
        ("x + 1", 6, "a comparison"),
        ("x + (y < 1) = 0", 5, "expected a number"),
        ("!x < 1", 2, "needs parentheses"),
        ("!(x) < 1", 6, "a comparison"),
        ("x: [5, 1]", 4, "lower bound"),
        ("x: [inf, 1]", 5, "-inf"),
        ("(" * 1000, 41, "nested at most"),
    ],
)
def test_refusals(text, column, cause):
    with pytest.raises(InputError, match=cause) as refusal:
        read_formula(Source(text))
    assert refusal.value.place.column == column


def test_a_long_sum_is_flat():
    tree = read_formula(Source(" + ".join(["x"] * 5000) + " = 5000"))
    assert holds(tree, {"x": 1}) and len(list(variables(tree))) == 5000


def test_formulas_and_patterns_inside_a_value():
    def leaf(scanner):
        if scanner.accept("_"):
            return None
        return scan_expression(scanner) if scanner.next.text.isupper() else NotImplemented

    text = "{x: N-1, y: [_, -2, true], ...} where 0 <= N < 9 |- t"
    scanner = Scanner(Source(text), VALUE_TOKENS)
    value = scan_value(scanner, leaf, lambda listed, place: (listed, place.text))
    n = Variable("N")
    assert value == (frozendict(x=Arithmetic(n, (("-", Number(1)),)), y=(None, -2, True)), "...")
    scanner.expect("where")
    assert scan_formula(scanner) == And(
        (Comparison("<=", Number(0), n), Comparison("<", n, Number(9)))
    )
    assert text[scanner.last_end :] == " |- t"
    with pytest.raises(InputError, match="expected a name"):
        scan_value(Scanner(Source("{x: 1, ...}"), VALUE_TOKENS))
