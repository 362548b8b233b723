"""A certificate writes a large state as the changes to an earlier one."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import fixpoint
from rules.text.notation import read_value, show
from rules.text.places import Source

PROGRAMS = {
    "while": lambda n: "; ".join(f"v{k} := {k}" for k in range(n)),
    "xwhile": lambda n: "; ".join(f"p{k} := ref({k}); out({k})" for k in range(n // 2)),
}


@pytest.mark.parametrize("language", PROGRAMS)
def test_the_size_is_linear_when_the_states_grow(language):
    small, large = (fixpoint.analyze(PROGRAMS[language](n), language=language) for n in (100, 400))
    assert len(large.certificate) < 4.5 * len(small.certificate)
    checked = fixpoint.prove(large.certificate, exact=True)
    assert checked.proved and not checked.dropped and checked.goals[0].result == large.result


@pytest.mark.parametrize("sort", ["store", "heap", "in", "state", "valState", "excState"])
@given(st.randoms(use_true_random=True))
def test_changes_read_back(sort, random):
    domain = fixpoint.load_language("xwhile").abstraction().sorts[sort]
    a, b = domain.sample(random.randint), domain.sample(random.randint)
    assert domain.changed(a, read_value(Source(show(domain.changes(a, b))))) == b


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ('$t with {2: {x: "1"}}', "no value t"),
        ("$s with {9: {}}", "numbered from 0 to 3"),
        ("$s with {2: {x: 1}}", "whole text in quotes"),
        ('$s with {2: {x: "[2, 1]"}}', "value of sort state"),
        ('$s with {3: {size: 99999999999, 0: "1"}}', "each new cell"),
        ("$s with {2", "expected `:`"),
    ],
)
def test_bad_changes_are_located(line, words):
    proof = f"language xwhile\nvalue s = {{}}\nvalue u = {line}\n$u |- skip => bottom"
    with pytest.raises(fixpoint.InputError, match=words) as raised:
        fixpoint.prove(proof)
    assert raised.value.place.line == 3
