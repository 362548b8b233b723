"""The operators on triples that a user holds."""

from itertools import accumulate
from operator import or_
from pathlib import Path

import pytest

import fixpoint
from fixpoint import InputError, LimitReached, Limits
from fixpoint.checker.greatest_fixpoint import Checker
from fixpoint.iterations import (
    H,
    H_sharp,
    Sp,
    ascending_chain,
    candidates,
    descending_chain,
    triples,
)

ROOT = Path(__file__).parents[2]
FULL = ROOT / "tests/cases/prove/countdown-full.proof"
COUNTDOWN = "while not (x = 0) do x := x - 1 end"


def test_iterating_h_from_nothing_is_the_ascending_chain():
    held, sizes = triples(), []
    for expected in accumulate(ascending_chain(COUNTDOWN, state="{x: 3}"), or_):
        held = H(held, COUNTDOWN, state="{x: 3}")
        assert held == expected
        sizes.append(len(held))
    assert sizes == [11, 18, 25, 26, 27, 28, 29]
    assert H(held, COUNTDOWN, state="{x: 3}") == held == H(held)


def test_h_believes_what_it_is_given_and_tells_1_from_true():
    held = triples("{x: 1} |- x => true  # false\n{x: 1} ⊢ y := x ⇓ {}")
    assert H(held) == triples("{x: 1} |- x => 1\n{x: 1} |- y := x => {x: 1, y: true}")
    assert held[0] not in H(held) and held[0] in held


@pytest.mark.parametrize(
    ("language", "program", "state"),
    [
        ("while", "x := 1; y := x = 1", None),
        ("xwhile", "x := in; out(x + 1); throw", "{input: [3]}"),
        ("lambda", r"(\x. \y. x) 1", None),
        (ROOT / "examples/skel/loops.sk", 'Set ("y", Get "x")', "{x: 2}"),
    ],
)
def test_printed_triples_read_back(language, program, state):
    language = fixpoint.load_language(language)
    *_, last = ascending_chain(program, language=language, state=state)
    assert triples(repr(last[0]), language=language) == last


def test_h_sharp_and_sp_on_the_papers_triples():
    every = candidates(FULL)
    fourteen, goal = every[:14], every[14:]
    # The loop from [1, inf] needs the goal, and only splitting gives that.
    assert fourteen - H_sharp(fourteen) == every[13:14]
    assert Sp(fourteen, goal) == every
    assert H_sharp(Sp(fourteen, goal)) == fourteen
    assert Sp(H_sharp(Sp(every, every)), every) == every


def test_a_cover_is_not_a_join():
    whole = "{x: [0, 5]} |- skip => {x: int}"
    for start, covered in ((1, True), (2, False)):
        held = candidates(
            f"{{x: 0}} |- skip => {{x: int}}\n{{x: [{start}, 5]}} |- skip => {{x: int}}"
        )
        assert (candidates(whole) <= Sp(held, whole)) == covered


def test_from_no_triples_h_sharp_gives_the_leaves():
    asked = "{} |- 1 => [0, 9]\n{} |- 1 => 2\n{} |- x := 1 => {x: 1}"
    assert H_sharp([], asked) == candidates(asked)[:1]
    assert not H_sharp([]) and not H([]) and not [*descending_chain([])]


def test_the_descending_chain_of_a_file_and_of_a_set():
    every = candidates(FULL)
    for given in (FULL, every):
        assert [*descending_chain(given, exact=True, split=False)] == [every[14:], every[13:14]]
        assert [*descending_chain(given, exact=True)] == []


def test_the_descending_chain_is_lazy(monkeypatch):
    checked, justify = [], Checker.justify
    monkeypatch.setattr(Checker, "justify", lambda *a: checked.append(a[1]) or justify(*a))
    chain = descending_chain(FULL, exact=True, split=False)
    assert len(checked) == 0
    next(chain)
    assert len(checked) == 15
    next(chain)
    assert len(checked) == 16


def test_a_limit_is_raised_and_never_ends_a_chain_quietly():
    with pytest.raises(LimitReached):
        list(ascending_chain(COUNTDOWN, state={"x": -1}, limits=Limits(500)))
    with pytest.raises(LimitReached):
        list(descending_chain(FULL, exact=True, limits=Limits(3)))


@pytest.mark.parametrize(
    ("work", "cause"),
    [
        (lambda: triples("{} |- skip"), "1:1: expected STATE"),
        (lambda: triples("{} |- skip => {}\n{} |- x := + => {}"), "2:12"),
        (lambda: triples("{x: } |- skip => {}"), "1:5"),
        (lambda: triples("{} |- 1 => ]"), "1:12"),
        (lambda: H(candidates(FULL)), "concrete triples"),
        (lambda: H("{} |- skip => {}"), "concrete triples"),
        (lambda: H(triples(), state={}), "goes with a program"),
        (lambda: H_sharp(triples("{} |- skip => {}")), "abstract triples"),
        (lambda: Sp(candidates(FULL), candidates("{} |- skip => {}", domain="signs")), "domain"),
    ],
)
def test_bad_input(work, cause):
    with pytest.raises(InputError) as refused:
        work()
    assert cause in str(refused.value)
