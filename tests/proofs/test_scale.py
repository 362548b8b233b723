"""Work grows with the proof, counted in calls of the domain; and depth needs no stack."""

import sys

import pytest

from fixpoint import prove
from fixpoint.checker.orders import Order

LOOP = "term t = while not (x = 0) do x := x - 1 end\n"


def statements(n):
    return f"{{x: 0}} |- {'x := x + 1; ' * n} => {{x: {n}}}"


def states(n, result=0):
    lines = [f"{{x: {k}}} |- $t => {{x: {result}}}" for k in range(n)]
    return LOOP + "\n".join([*lines, f"goal {{x: [0, {n - 1}]}} |- $t => {{x: {result}}}"])


def cascade(n):
    return states(n, 1)


def before_a_loop(n):
    invariants = "{x: 0} |- $t => {x: 0}\n{x: [1, inf]} |- $t => {x: 0}\n"
    return f"{LOOP}{invariants}goal {{x: [0, inf]}} |- {'x := x + 1; ' * n} $t => {{x: 0}}"


def nested(n, result="0"):
    lines = [f"{{x: [1, {k}]}} |- $t => {{x: {result.format(k)}}}" for k in range(1, n)]
    return LOOP + "\n".join(["{x: 0} |- $t => {x: 0}", *lines])


def test_many_guesses_whose_results_ascend_are_all_kept():
    assert prove("language while\n" + nested(40, "[0, {}]")).proved


@pytest.mark.parametrize(
    ("proof", "growth"),
    [(statements, 6), (states, 6), (cascade, 6), (before_a_loop, 6), (nested, 16)],
)
def test_the_work_for_four_times_the_proof(proof, growth, monkeypatch):
    calls, call = [0], Order.call

    def counted(*args, **keywords):
        calls[-1] += 1
        return call(*args, **keywords)

    monkeypatch.setattr(Order, "call", counted)
    for n in (70, 280):
        calls.append(0)
        assert prove("language while\n" + proof(n)).proved == (proof is not cascade)
    assert calls[2] < growth * calls[1]


@pytest.mark.parametrize("result", ["{x: 0}", "{x: 1}"])
def test_a_term_far_deeper_than_the_stack(result):
    depth = 2 * sys.getrecursionlimit()
    proof = prove(f"language while\n{{}} |- {'skip; ' * depth} x := [0, 0] => {result}")
    assert proof.status == ("proved" if result == "{x: 0}" else "false")
    assert len(proof.to_json()) < 50 * depth and len(str(proof)) < 2000
    assert not proof or prove(proof.certificate, exact=True)
