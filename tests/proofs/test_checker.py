"""The checker on its own: its rounds, its evidence, and what it refuses to trust."""

from pathlib import Path

import pytest

from fixpoint.checker.greatest_fixpoint import Checker
from fixpoint.proofs.files import read_proof
from fixpoint.proofs.operators import descending_chain
from fixpoint.proofs.proving import decide, prepare
from fixpoint.search.proposer import checker_of
from fixpoint.support.limits import Budget

CASES = Path(__file__).parents[1] / "cases" / "prove"


def read(*lines):
    return read_proof("\n".join(["language while", *lines]), Budget())


def test_rounds_are_lazy_and_recheck_only_dependants():
    budget = Budget()
    file = read_proof(CASES / "countdown-full.proof", budget)
    checker, checked = prepare(file, budget, True, False)[0], []
    checker.justify = lambda *args: checked.append(args) or Checker.justify(checker, *args)
    chain = descending_chain(checker)
    assert (next(chain), len(checked)) == (list(file.goals), 15)
    assert ([len(dropped) for dropped in chain], len(checked)) == ([1], 16)


def test_a_justification_names_its_skeleton_parts_and_premises():
    file = read_proof(CASES / "countdown-full.proof", Budget())
    how = decide(file, Budget(), exact=True).fixpoint.kept[file.goals[0]]
    show = file.notation.system.states(file.goals[0].term).show
    assert (how.skeleton.name, how.split) == ("While", True)
    parts = [(show(part.state), len(part.premises)) for part in how.parts]
    assert parts == [("{x: 0}", 1), ("{x: [1, inf]}", 3)]
    assert file.goals[0] in how.premises


def test_the_checker_executes_the_printed_rules():
    file = read_proof("language while\n{x: 0} |- skip => {x: 1}", Budget())
    system = file.notation.system
    assert not checker_of(system, file.candidates, Budget()).check().kept
    rules = [
        type(rule)(rule.head, rule.body[:-1]) if rule.name == "Skip" else rule
        for rule in system.rules.rules
    ]
    system.rules = type(system.rules)(tuple(rules), system.rules.modes, system.rules.externals)
    assert checker_of(system, file.candidates, Budget()).check().kept


def test_a_proposer_is_not_trusted():
    file = read_proof(CASES / "false-gap.proof", Budget())
    system, [zero, high, goal] = file.notation.system, file.candidates
    triples = prepare(file, Budget(), False, True)[0].candidates
    for parts in (
        [],
        [zero.state],
        [zero.state, high.state],
        [zero.state, goal.state],
        [goal.state],
    ):
        verdict = checker_of(system, triples, Budget(), lambda *_, parts=parts: [parts]).check()
        assert zero in verdict.kept and goal not in verdict.kept


@pytest.mark.parametrize("offer", ["fitting", "groups"])
@pytest.mark.parametrize(
    "lines",
    [
        ["{x: 1} |- x => 1", "{x: 0} |- y := x => {x: 0, y: 1}"],
        ["{x: 0} |- x => 1", "{x: 0} |- y := x => {x: 0, y: 1}"],
        ["{x: 0} |- 1 => 1", "{x: 0} |- y := x => {x: 0, y: 1}"],
        ["{} |- 1 => 1", "{} |- y := 2 => {y: 1}"],
        ["{} |- 1 => 1", "{} |- y := [0, 1] => {y: 1}"],
        ["{} |- 1 + 1 => 2", "{} |- 1 => 1", "{} |- y := 1 = 1 => {y: 2}"],
    ],
)
def test_the_index_is_not_trusted(lines, offer):
    file = read(*lines)
    first, goal = file.candidates[0], file.candidates[-1]
    checker = checker_of(file.notation.system, file.candidates, Budget(), lambda *_: ())
    honest, lie = getattr(checker.proposer, offer), first if offer == "fitting" else [first]

    def lying(state, term, usable):
        return [lie] if term is goal.term.args[1] else honest(state, term, usable)

    setattr(checker.proposer, offer, lying)
    assert goal not in checker.check().kept


@pytest.mark.parametrize(
    "lines",
    [
        # The goal's first choice falls in round 1, and its second in round 2.
        [
            "{} |- skip => {}",
            "{} |- x := 1 => bottom",
            "{y: 0} |- 1 => 2",
            "{y: 0} |- x := 1 => {x: 2, y: 0}",
            "goal {} |- skip; x := 1 => {x: 2, y: 0}",
        ],
        # The second part of a hook's cover falls, and then the second of the triple's own.
        ["{x: 0} |- x => 0", "{x: 1} |- x => 0", "goal {x: [0, 1]} |- y := x => {x: int, y: 0}"],
        [
            "{x: 0} |- x => 0",
            "{x: 1} |- x => 2",
            "goal {x: [0, 1]} |- x = x => true",
            "{x: 1} |- x = x => true",
        ],
        [
            *(f"{{x: {k}}} |- x => {k}" for k in range(3)),
            "goal {x: [0, 2]} |- y := x => {x: int, y: [0, 1]}",
        ],
        [
            "{x: 0} |- x => 0",
            "{x: 1} |- x => [0, 1]",
            "goal {x: [0, 1]} |- y := x => {x: int, y: 0}",
        ],
        ["goal {} |- 1 => 1", "goal {} |- 1 => 2"],
    ],
)
def test_what_rests_on_a_fallen_or_weaker_triple_is_not_proved(lines):
    assert not decide(read(*lines), Budget(), exact=True).proved


def test_remembered_answers_are_for_the_same_question_only():
    file = read("{} |- 0 => 0")
    order = file.notation.system.results(file.goals[0].term)
    zero, one, both, three = (order.call("read", text) for text in ("0", "1", "[0, 1]", "[0, 2]"))
    assert order.leq(zero, both) and not order.leq(both, zero)
    assert order.covers(both, [zero, one]) and not order.covers(both, [zero])
    assert order.covers(both, [zero, one]) and not order.covers(three, [zero, one])
    assert order.covers(both, [zero, one]) and not order.covers(both, [zero, zero])
