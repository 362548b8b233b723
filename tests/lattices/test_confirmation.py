"""A domain whose `uncovered` says "covered" by mistake proves nothing, and `audit` names it."""

from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from random import Random

import pytest

import fixpoint
from fixpoint.checker import covers
from fixpoint.checker.covers import Cover, confirm_cover
from fixpoint.proofs import domain_analysis
from fixpoint.testing.audit.laws import DomainLaws
from fixpoint.testing.audit.trials import Trial, Vacuous, Violation
from lattices import Booleans, Domain, Intervals, ReadError, Sum
from lattices.cover import Node
from lattices.lattice import join_all
from lattices.polyhedra import Polyhedra, Stores
from lattices.polyhedra.stores import Store

INTS = Intervals()
WHILE = fixpoint.load_language("while")


class Forgetful(Stores):
    """It goes on with the one piece that the numbers are said to miss, and forgets the others."""

    def uncovered(self, a, parts):
        pending = [a]
        while pending:
            kinds, numbers = pending.pop()
            others = [part.kinds for part in parts if not self.kinds.leq(kinds, part.kinds)]
            fitting = [part.numbers for part in parts if part.kinds not in others]
            if (missed := Polyhedra().uncovered(numbers, fitting)) is not None:
                usable = (other for other in others if not self.kinds.is_bottom(other))
                cuts = (self.kinds.cut(kinds, other) for other in usable)
                if (cut := next((cut for cut in cuts if len(cut) > 1), None)) is None:
                    return Store(kinds, missed)
                pending += [Store(piece, missed) for piece in cut]
        return None


def forgetful_while():
    sound = WHILE.abstraction("polyhedra")
    broken = replace(sound, sorts={**sound.sorts, "store": Forgetful(sound.sorts["val"])})
    names = {**WHILE.module.names, "DOMAINS": {"polyhedra": broken}}
    return fixpoint.define_language(WHILE.semantics, names)


PARTS = ["{x = 0, b: bool}", "{x <= -1, b: true}", "{x <= -1, b: false}"]
WHOLE = "{x: int, b: bool}"


@pytest.mark.parametrize("exact", [False, True])
def test_a_forgotten_piece_is_found(exact):
    broken = forgetful_while()
    stores = broken.abstraction("polyhedra").sorts["store"]
    assert stores.covers(stores.read(WHOLE), [*map(stores.read, PARTS)])
    proof = "\n".join(f"{state} |- var(x) => [-inf, 0]" for state in [*PARTS, f"goal {WHOLE}"])
    for language in (WHILE, broken):
        result = fixpoint.prove(proof, language=language, domain="polyhedra", exact=exact)
        assert result.status == "false"


def test_audit_finds_a_forgotten_piece():

    laws, draw = DomainLaws(Forgetful(Sum(INTS, Booleans())), str), Random(0).randint
    with pytest.raises(Violation, match="said to cover"):
        for _ in range(75):
            with suppress(Vacuous):
                laws.cover(Trial(draw))


def by_hull(self, a, parts):
    return None if INTS.leq(a, join_all(INTS, parts)) else a


def by_one_number(self, a, parts):
    return None if parts or a == INTS.bottom else a


def honest(self, a, parts):
    return INTS.uncovered(a, parts)


def bare(uncovered, *more):
    """Intervals without `cut`, as a user may write them."""
    members = {name: staticmethod(getattr(INTS, name)) for name in ("leq", "read", "show", *more)}
    return type("Bare", (Domain,), {**members, "bottom": INTS.bottom, "uncovered": uncovered})()


def stepping(domain, f=lambda n: n):
    abstraction = fixpoint.Abstraction({"n": domain}, {"f": f})
    return fixpoint.define_language(
        "flow n\nprogram p : n -> n\nconstructor step, twice : p\nfilter f : n -> n\n"
        "Step(step) := f(x_s) ?> x_o\nTwice(twice) := H(x_s, step, x_o)",
        {"f": lambda n: n, "DOMAINS": {"mine": abstraction}},
    )


def is_proved(domain, *parts):
    lines = [f"{part} |- step => [0, 500]" for part in parts]
    proof = "\n".join([*lines, "goal [0, 500] |- twice => [0, 500]"])
    return fixpoint.prove(proof, language=stepping(domain), exact=True).proved


@pytest.mark.parametrize(
    "domain",
    [
        type("Hull", (Intervals,), {"uncovered": by_hull})(),
        type("Yes", (Intervals,), {"uncovered": by_one_number})(),
        bare(by_hull, "contains"),
        bare(by_hull, "splits", "meet"),
        bare(by_hull),
        bare(honest),
    ],
    ids=["hull", "yes", "contains", "splits", "only text", "honest"],
)
def test_a_gap_is_never_covered_and_a_true_cover_still_is(domain):
    assert is_proved(domain, "[0, 99]", "[100, 500]")
    assert not is_proved(domain, "[0, 99]", "[101, 500]")
    with pytest.raises(ReadError, match="cannot say this union"):
        joining = type("Joining", (type(domain),), {"join": staticmethod(INTS.join)})()
        Sum(joining, Booleans()).read("[0, 99] or [101, 500]")


def test_a_bare_domain_that_always_says_yes_is_not_believed():
    assert not is_proved(bare(by_one_number), "[0, 99]", "[101, 500]")


def test_a_filter_with_outputs_is_told_how_to_refuse():
    with pytest.raises(fixpoint.InputError, match="to refuse, return the `bottom`"):
        fixpoint.prove("0 |- step => 0", language=stepping(INTS, lambda n: False))


def test_a_cover_without_cuts_is_marked():
    proof = "0 |- step => int\n1 |- step => int\ngoal [0, 1] |- twice => int"
    for domain, is_warned in ((INTS, False), (bare(honest), True)):
        result = fixpoint.prove(proof, language=stepping(domain), exact=True)
        assert result.proved and ("`cut`" in str(result).splitlines()[1]) == is_warned
        assert ('"unconfirmed": true' in result.to_json()) == is_warned == bool(result.warnings)
    halves = [(0, 4), (5, 9)]
    assert confirm_cover(INTS, (0, 9), halves) is Cover.CONFIRMED
    assert confirm_cover(bare(honest), (0, 9), halves) is Cover.UNREFUTED
    assert confirm_cover(bare(honest), (0, 3), halves) is Cover.CONFIRMED


def test_splits_confirm_a_cover_where_there_is_no_cut():
    halves = [(None, 4), (5, 9), (10, None)]
    assert confirm_cover(bare(honest, "splits"), INTS.top, halves) is Cover.CONFIRMED
    lossy = bare(honest)
    type(lossy).splits = lambda self, a, hints=None: iter([[(0, 4), (10, 12)]])
    assert confirm_cover(lossy, (0, 12), halves) is Cover.UNREFUTED


@pytest.mark.parametrize("more", [(), ("splits",), ("contains",), ("meet", "abstract")])
def test_a_hull_is_never_taken_for_a_cover(more):
    random, domain = Random(0), bare(by_hull, *more)
    for _ in range(20):
        ends = sorted(random.sample(range(-(10**6), 10**6), 12))
        parts = [(low, high - 1) for low, high in pairwise(ends)]
        whole = ends[0], ends[-1] - 1
        assert confirm_cover(domain, whole, parts) is not Cover.REFUSED
        del parts[random.randrange(1, 10)]
        assert confirm_cover(domain, whole, parts) is Cover.REFUSED


@pytest.mark.parametrize(
    "tree", [[], [("under", 0)], [("empty", 0)], [("uncut", 0)], [("cut", 0), ("under", 1)]]
)
def test_the_search_for_a_tree_is_not_believed(monkeypatch, tree):
    monkeypatch.setattr(covers, "cut_tree", lambda *_: [Node(fate, None, at) for fate, at in tree])
    assert confirm_cover(INTS, (0, 9), [(0, 4), (5, 9)]) is Cover.REFUSED


def test_a_cut_that_loses_values_is_vetoed_and_audited():
    def cut(self, a, b):
        return [(low, high and high - 1) for low, high in INTS.cut(a, b)]

    lossy = type("Lossy", (Intervals,), {"cut": cut, "uncovered": honest})()
    assert not is_proved(lossy, "[0, 99]", "[100, 499]")
    (failure,) = fixpoint.audit(stepping(lossy), examples=100).failures
    assert "no piece of the cut" in failure.reason


def test_an_assertion_says_when_its_cover_is_unconfirmed(monkeypatch):
    def verdict():
        program = "x = 0; while (x < 9) x++; assert(x == 9);"
        return fixpoint.analyze(program, language="c", domain="intervals").assertions[0]

    assert (verdict().verdict, verdict().note) == ("proved", None)
    monkeypatch.setattr(domain_analysis, "unconfirmed_covers", lambda system: ["a doubt"])
    assert "only if" in verdict().note
