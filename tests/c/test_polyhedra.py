"""Polyhedra and boxes against brute force on a small cube of points."""

import itertools
import random

import islpy
import pytest

from lattices.domain import Hints, ReadError
from lattices.polyhedra import Boxes, Polyhedra, number, solver, variable, widening
from lattices.polyhedra.convex import convex_hull
from lattices.polyhedra.linear import between, floor, linear, modulo, zero
from lattices.polyhedra.pieces import unskewed

P = Polyhedra()
NAMES = ("x", "y", "z")
SIDE = range(-3, 4)
CUBE = [dict(zip(NAMES, values, strict=True)) for values in itertools.product(SIDE, repeat=3)]
WALLS = [row for name in NAMES for row in between(variable(name), SIDE[0], SIDE[-1])]


def inside(a, point):
    return any(all(row.value(point) >= 0 for row in piece) for piece in a.pieces)


def points(a):
    return {at for at, point in enumerate(CUBE) if inside(a, point)}


def some_form(rng):
    form = linear(((name, rng.randint(-2, 2)) for name in NAMES), rng.randint(-3, 3))
    if rng.random() < 0.25:
        return rng.choice((floor, modulo))(form, rng.randint(2, 4)).shifted(-rng.randint(0, 1))
    return form


def some_set(rng):
    """An element inside the cube, with the points that its rows were meant to hold."""
    total, meant = P.bottom, set()
    for _ in range(rng.randint(1, 3)):
        forms = [some_form(rng) for _ in range(rng.randint(1, 3))]
        rows = [row for f in forms for row in (zero(f) if rng.random() < 0.25 else [f])]
        total = P.join(total, P.assume(P.top, WALLS + rows))
        meant |= {at for at, p in enumerate(CUBE) if all(row.value(p) >= 0 for row in rows)}
    return total, meant


@pytest.mark.parametrize("seed", range(40))
def test_order_join_meet_and_cover_are_exact(seed):
    rng = random.Random(seed)
    (a, in_a), (b, in_b), (c, in_c) = (some_set(rng) for _ in range(3))
    assert points(a) == in_a
    assert P.is_bottom(a) == (not in_a)
    assert P.leq(a, b) == (in_a <= in_b)
    assert points(P.join(a, b)) == in_a | in_b
    assert points(P.meet(a, b)) == in_a & in_b
    missed = P.uncovered(a, [b, c])
    assert (missed is None) == (in_a <= in_b | in_c)
    assert missed is None or set() < points(missed) <= in_a
    row = some_form(rng)
    assert P.covers(a, [P.assume(a, [row]), P.assume(a, [row.opposite()])])


@pytest.mark.parametrize("seed", range(40))
def test_assigning_forgetting_merging_and_widening_lose_no_point(seed):
    rng = random.Random(seed)
    (a, in_a), (b, in_b), form = some_set(rng), some_set(rng), some_form(rng)
    moved, freed = P.assign(a, "x", form), P.forget(a, ["y"])
    for point in (CUBE[at] for at in in_a):
        assert inside(moved, point | {"x": form.value(point)})
        assert inside(freed, point | {"y": 99})
    if in_a:
        values = [form.value(CUBE[at]) for at in in_a]
        assert P.bounds(a, form) == (min(values), max(values))
    hints = Hints(extra=tuple(widening.Test(some_form(rng)) for _ in range(3)))
    merged = [Polyhedra(width=1, convex=convex).join(a, b) for convex in (True, False)]
    for upper in (*merged, P.widen(a, b), P.widen(a, b, hints)):
        assert points(upper) >= in_a | in_b
        assert P.leq(a, upper) and P.leq(b, upper)
    for element in (a, moved, freed, *merged):
        assert P.read(P.show(element)) == element


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("{x + y = z, 0 <= x}", lambda x, y, z: x + y == z and x >= 0),
        ("{0 <= x < y <= 2}", lambda x, y, z: 0 <= x < y <= 2),
        ("{x == 0 || y != 2x, z > 0}", lambda x, y, z: (x == 0 or y != 2 * x) and z > 0),
        ("{x = 0} or {(y = 1, z = 2)}", lambda x, y, z: x == 0 or (y, z) == (1, 2)),
        ("{x % 2 = -1}", lambda x, y, z: x in (-1, -3)),
        ("{x mod 2 = 1}", lambda x, y, z: x % 2 == 1),
        ("{x / 2 = y}", lambda x, y, z: int(x / 2) == y),
        ("{floor((x + z) / 3) = y}", lambda x, y, z: (x + z) // 3 == y),
        ("{!(x > 0 && y > 0)}", lambda x, y, z: not (x > 0 and y > 0)),
        ("{x > 0 -> y = -(x - 1) * 2}", lambda x, y, z: x <= 0 or y == 2 - 2 * x),
        ("{x: [0, inf], y: -1, z: int,}", lambda x, y, z: x >= 0 and y == -1),
        ("{x ≤ y ∧ ¬ y ≥ 2}", lambda x, y, z: x <= y < 2),
        ("{2x = 1}", lambda x, y, z: False),
        ("{}", lambda x, y, z: True),
    ],
)
def test_constraints_mean_what_they_say(text, meaning):
    assert points(P.read(text)) == {at for at, point in enumerate(CUBE) if meaning(**point)}


@pytest.mark.parametrize(
    ("text", "offset", "cause"),
    [
        ("{x * y = 1}", 5, "linear"),
        ("{x % y = 1}", 5, "divisor"),
        ("{x = 1 y = 2}", 7, "`,` or `}`"),
        ("{x}", 2, "comparison"),
        ("{x = }", 5, "a name, a number"),
        ("{x = 1.5}", 5, "no decimal integer"),
        ("{x = 1", 6, "the end of the text"),
        ("{!x = 1}", 2, "parentheses"),
        ("{x: [3, 1]}", 4, "lower bound"),
        ("{x = " + "(" * 50, 45, "nested"),
        ("{x = " + "9" * 5000 + "}", 5, "bits"),
        ("{" + ", ".join(f"v{i} != 0" for i in range(30)) + "}", 0, "cases"),
    ],
)
def test_bad_constraints_are_located(text, offset, cause):
    with pytest.raises(ReadError, match=cause) as caught:
        P.read(text)
    assert caught.value.offset == offset


@pytest.mark.parametrize("name", ["or", "mod", "x'", "exists", "a b", "] : 1 = 0 }", "é", "inf"])
@pytest.mark.parametrize("domain", [P, Boxes()])
def test_names_stay_names(domain, name):
    a = domain.abstract({name: 3, "y": 4})
    assert domain.read(domain.show(a)) == a
    assert domain.contains(a, {name: 3, "y": 4})
    assert not domain.contains(a, {name: 4, "y": 4})
    assert not domain.contains(a, {"y": 4})


def test_a_hull_keeps_equalities_and_strides():
    merged = Polyhedra(width=1).join(P.read("{x = 1, y = 0}"), P.read("{x = 7, y = 4}"))
    assert {(p["x"], p["y"]) for p in CUBE if inside(merged, p)} == {(1, 0)}
    assert not P.contains(merged, {"x": 4, "y": 2})


def test_widening_ends_whatever_it_is_fed():
    hints = Hints(extra=tuple(widening.Test(variable("x").shifted(-9 * n)) for n in range(9)))
    a, changes = P.bottom, 0
    for n in range(120):
        wider = P.widen(a, P.abstract({"x": n, "y": n * n, "z": (-2) ** n}), hints)
        a, changes = wider, changes + (wider != a)
    assert changes < 60


def test_past_the_quota_nothing_is_claimed(monkeypatch):
    monkeypatch.setattr(solver, "QUOTA", 3)
    a = P.assume(P.top, [linear([("p", 7), ("q", 3)]), linear([("p", -7), ("q", -3)], -1)])
    assert not P.is_bottom(a)
    whole, half = P.read("{r + s >= 0}"), P.read("{r + s >= 0, r >= 0}")
    assert not P.covers(whole, [half, P.read("{r <= -2}")])
    assert P.contains(P.forget(half, ["r"]), {"r": -5, "s": -5})


@pytest.mark.parametrize("domain", [P, Boxes()])
def test_huge_numbers_are_let_go(domain):
    huge = 10**5000
    a = domain.assign(domain.top, "x", number(huge))
    assert domain.contains(domain.read(domain.show(a)), {"x": huge})


def test_boxes_refuse_what_they_would_round():
    for text in ("{x = y}", "{x = 0 or x = 5}", "{x mod 2 = 0}"):
        with pytest.raises(ReadError, match="polyhedra can"):
            Boxes().read(text)
    assert Boxes().show(Boxes().read("{0 <= x < 9, y: 2}")) == "{x: [0, 8], y: 2}"


def test_widening_stops_at_a_comparison_of_the_program():
    hints = Hints(extra=(widening.Test(variable("x").shifted(-50)),))
    wider = P.widen(P.read("{1 <= x <= 2}"), P.read("{1 <= x <= 3}"), hints)
    assert P.show(wider) == "{1 <= x <= 49}"


@pytest.mark.parametrize("seed", range(20))
def test_the_convex_hull_of_points_is_the_one_that_isl_finds(seed):
    rng = random.Random(seed)
    corners = rng.sample(CUBE, rng.randint(2, 7))
    listed = "; ".join(str(list(corner.values())) for corner in corners)
    expected = islpy.Set(f"{{{listed}}}").convex_hull()
    facets = convex_hull([P.abstract(corner).pieces[0] for corner in corners])
    held = [list(p.values()) for p in CUBE if all(row.value(p) >= 0 for row in facets)]
    assert islpy.Set(f"{{{'; '.join(map(str, held))}}}").is_equal(expected.to_set())


def test_widening_seeks_bounds_without_skew_inequalities():
    plain = "x >= 0, y >= 1000 * z, x <= 500 * y + z, 101 * u + 203 * v = 307 * w"
    (whole,) = Polyhedra().read(f"{{{plain}, 997 * x + 499 * y >= 301 * z}}").pieces
    assert (unskewed(whole),) == Polyhedra().read(f"{{{plain}}}").pieces
