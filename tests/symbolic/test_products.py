"""Questions with products and wrap-around, against brute force."""

from itertools import product

from effort import examples
from hypothesis import given
from hypothesis import strategies as st

from fixpoint.checker.algebra import Rewriter
from fixpoint.checker.products import WORD
from fixpoint.checker.validity import Effort, Solver
from fixpoint.search.symbolic.equalities import equalities
from fixpoint.support.limits import Budget
from fixpoint.symbolic.formulas import Comparison, all_of, any_of, compare, substitute
from fixpoint.symbolic.integers import (
    Polynomial,
    Variable,
    add,
    multiply,
    quotient,
    remainder,
    subtract,
)

NAMES = [Variable(name) for name in "XYZ"]
X, Y, Z = (variable.value for variable in NAMES)
POINTS = [dict(zip(NAMES, point, strict=True)) for point in product(range(-3, 4), repeat=3)]


def combined(parts):
    divisors = st.sampled_from([2, 3, -2, WORD, Y])
    return st.one_of(
        *(st.builds(operation, parts, parts) for operation in (add, subtract, multiply)),
        *(st.builds(operation, parts, divisors) for operation in (quotient, remainder)),
    )


INTEGERS = st.recursive(st.sampled_from([X, Y, Z, 1, 2, -1]), combined, max_leaves=5)
POINT = st.sampled_from(POINTS)


@examples(60)
@given(POINT, st.lists(st.tuples(INTEGERS, st.sampled_from(["=", "=", "<=", "!="])), max_size=4))
def test_formulas_that_have_an_instance_are_never_called_impossible(point, sides):
    """They are built around the instance, as random ones seldom have any."""
    facts = [
        compare(left, symbol, substitute(left, point) + (symbol == "!=")) for left, symbol in sides
    ]
    facts.append(
        any_of(
            [compare(multiply(X, Y), "=", substitute(multiply(X, Y), point)), compare(Z, ">", 9)]
        )
    )
    answer = Solver(Budget()).solve(facts, 50_000, Effort.LEMMAS)
    assert not answer.impossible
    assert answer.instance is None or substitute(all_of(facts), answer.instance) is True


@given(POINT, st.lists(INTEGERS, max_size=3), INTEGERS)
def test_a_polynomial_equals_what_it_is_rewritten_to(point, lefts, polynomial):
    equations = [compare(left, "=", substitute(left, point)) for left in lefts]
    equations = [equation for equation in equations if type(equation) is Comparison]
    polynomial = add(multiply(polynomial, X), multiply(Y, Z))
    if type(polynomial) is Polynomial:
        scale, rewritten, used = Rewriter(equations).rewritten(polynomial)
        assert scale * substitute(polynomial, point) == substitute(rewritten, point)
        assert used <= set(equations)


def test_the_step_of_an_invariant_with_products_is_shown():
    p, q, r, s = (Variable().value for _ in range(4))
    before = compare(subtract(multiply(p, s), multiply(q, r)), "=", 1)
    new_p, new_r = Variable().value, Variable().value
    step = [compare(new_p, "=", subtract(p, q)), compare(new_r, "=", subtract(r, s))]
    after = subtract(multiply(new_p, s), multiply(q, new_r))
    solver = Solver(Budget())
    assert solver.solve([before, *step, compare(after, "!=", 1)], effort=Effort.LEMMAS).impossible
    assert not solver.solve([before, *step, compare(after, "!=", 2)]).impossible


def test_the_sum_of_squares_is_found_from_its_values():
    points = [(n, sum(k * k for k in range(n + 1))) for n in range(40)]
    assert next(equalities(points, 3, 20)) == {(0,): 1, (1,): -6, (0, 0): 3, (0, 0, 0): 2}
