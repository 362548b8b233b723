"""A closure of the lambda calculus is printed as a term that means the same."""

import pytest

import fixpoint

LIMITS = fixpoint.Limits(max_steps=2000)


def behaviour(function, state):
    """What it gives on an argument. A variable that a closure lacks must stay undefined."""
    result = fixpoint.run(f"({function}) 0", language="lambda", state=state, limits=LIMITS)
    return result.status, result.results


@pytest.mark.parametrize(
    "program",
    [
        r"(\f. \a. \q. f a) (\z. a) 5",
        r"(\f. \a. \q. f a + a) (\z. a + a') 5",
        r"(\f. \a. \q. f ((\a. a) a)) (\z. z + a) 5",
        r"(\g. \f. \a. \q. g a + f a) (\z. f) (\z. z) 5",
        r"(\g. (\f. \a. \q. f a) (\z. g z) 5) (\z. a)",
        r"(\f. \a. \q. let a = f a in a + a) (\z. z + 1) 5",
    ],
)
def test_what_is_printed_behaves_as_the_value(program):
    printed = fixpoint.run(program, language="lambda").text()
    assert behaviour(printed, {}) == behaviour(program, {})
    free = {"a": 100, "a'": 1000, "f": 7}
    assert behaviour(printed, free) == behaviour(program, free)
