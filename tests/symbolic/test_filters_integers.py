"""Symbolic integers, formulas and their SMT-LIB text, against Python's integers and Z3."""

import operator
from fractions import Fraction
from itertools import product

import pytest
import z3
from hypothesis import given, settings
from hypothesis import strategies as st

from fixpoint.symbolic import integers
from fixpoint.symbolic.formulas import all_of, any_of, compare, implies, negation, substitute
from fixpoint.symbolic.integers import Variable
from fixpoint.symbolic.paths import Path
from fixpoint.symbolic.smtlib import Script

X, Y = Variable(), Variable()
POINTS = [{X: x, Y: y} for x, y in product((-7, -2, -1, 0, 1, 3, 12), repeat=2)]

OPERATIONS = {
    "+": (integers.add, operator.add),
    "-": (integers.subtract, operator.sub),
    "*": (integers.multiply, operator.mul),
    "//": (integers.quotient, lambda a, b: a // b if b else 0),
    "/": (integers.truncated, lambda a, b: int(Fraction(a, b)) if b else 0),
    "%": (integers.remainder, lambda a, b: a % b if b else a),
    "&": (integers.bitwise_and, operator.and_),
    "**": (
        lambda a, b: integers.power(a, integers.add(integers.remainder(b, 5), -1)),
        lambda a, b: a ** max(b % 5 - 1, 0),
    ),
}
TESTS = {
    "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge,
    "=": operator.eq, "!=": operator.ne,
}  # fmt: skip
CONNECTIVES = {
    "and": (lambda a, b: all_of([a, b]), operator.and_),
    "or": (lambda a, b: any_of([a, b]), operator.or_),
    "implies": (implies, operator.le),
    "nor": (lambda a, b: negation(any_of([a, b])), lambda a, b: not (a or b)),
}
MEANINGS = OPERATIONS | CONNECTIVES
MEANINGS |= {s: (lambda a, b, s=s: compare(a, s, b), test) for s, test in TESTS.items()}


def trees(names, leaves, size):
    symbols = st.sampled_from([*names])
    return st.recursive(leaves, lambda part: st.tuples(symbols, part, part), max_leaves=size)


EXPRESSIONS = trees(OPERATIONS, st.sampled_from([X, Y]) | st.integers(-12, 12), 6)
COMPARISONS = st.tuples(st.sampled_from([*TESTS]), EXPRESSIONS, EXPRESSIONS)
FORMULAS = trees(CONNECTIVES, COMPARISONS, 3)


def value(tree, point=None):
    """Symbolically, or at a point by Python's own operators."""
    if type(tree) is tuple:
        return MEANINGS[tree[0]][point is not None](value(tree[1], point), value(tree[2], point))
    return tree if type(tree) is int else tree.value if point is None else point[tree]


def possible(formula, point):
    script = Script([formula, *(compare(v.value, "=", n) for v, n in point.items())])
    solver = z3.SimpleSolver()
    names = "".join(f"(declare-const {name} Int)" for name in script.names.values())
    solver.from_string(f"{names}(assert {script.text})")
    answer = solver.check()
    assert answer != z3.unknown
    return answer == z3.sat


@settings(max_examples=30)
@given(EXPRESSIONS | FORMULAS)
def test_simplifying_keeps_the_value(tree):
    symbolic = value(tree)
    for point in POINTS[::2]:
        assert substitute(symbolic, point) == value(tree, point)


def test_masks_and_remainders_of_remainders():
    for m, n in product(range(-13, 14), repeat=2):
        for tree in ("&", ("+", X, m), n), ("%", ("*", 3, ("%", X, m)), n), ("//", ("*", X, m), n):
            symbolic = value(tree)
            assert all(substitute(symbolic, p) == value(tree, p) for p in POINTS[::7]), tree


def test_a_comparison_is_scaled_without_changing_it():
    for symbol, factor, bound in product(TESTS, range(-4, 5), range(-5, 6)):
        formula = compare(integers.multiply(factor, X.value), symbol, bound)
        for x in range(-6, 7):
            truth = TESTS[symbol](factor * x, bound)
            assert substitute(formula, {X: x}) is truth
            assert substitute(negation(formula), {X: x}) is not truth


def test_a_large_product_is_named_and_keeps_its_value():
    total = integers.add(integers.add(X.value, Y.value), 1)
    for _ in range(6):
        total = integers.multiply(total, total)
    assert len(total.terms) <= 200
    assert substitute(total, {X: 3, Y: -2}) == 2**64


@given(st.lists(st.tuples(st.sampled_from([*TESTS]), st.integers(-3, 3)), max_size=6))
def test_the_bounds_of_a_path_rule_out_just_what_its_facts_do(facts):
    path = Path()
    for symbol, bound in facts:
        path = path and path.assume(compare(X.value, symbol, bound))
    left = [x for x in range(-6, 7) if all(TESTS[symbol](x, bound) for symbol, bound in facts)]
    assert (path is None) == (not left)
    assert path is None or path.known(X.value) == (left[0] if len(left) == 1 else X.value)


@pytest.mark.parametrize("symbol", ["//", "/", "%", "&", "**"])
def test_the_solver_is_told_the_truth_about_each_operation(symbol):
    for point in POINTS[::2]:
        for tree in (symbol, X, Y), (symbol, X, point[Y]), (symbol, point[X], Y):
            right = compare(value(tree), "=", value(tree, point))
            assert possible(right, point), (tree, point)
            assert symbol in ("&", "**") or not possible(negation(right), point), (tree, point)


@pytest.mark.parametrize("exponent", [-1, 0, 5, 64, 65, 200])
def test_the_solver_is_told_the_truth_about_powers_of_two(exponent):
    right = compare(integers.power(2, X.value), "=", 2 ** max(exponent, 0))
    assert possible(right, {X: exponent})
    assert possible(negation(right), {X: exponent}) == (exponent > 64)


@settings(max_examples=30)
@given(FORMULAS, st.sampled_from(POINTS))
def test_the_solver_never_rules_out_what_is_true(tree, point):
    assert possible(value(tree) if value(tree, point) else negation(value(tree)), point)
