"""Wherever isl's quota runs out, no call raises and no answer is wrong."""

import itertools

import pytest

import fixpoint
from lattices.polyhedra import Polyhedra, grids, hulls, pieces, solver, variable

P = Polyhedra()
CUBE = [dict(zip("xyz", p, strict=True)) for p in itertools.product(range(-3, 4), repeat=3)]
A, B, C = (
    P.read(text).pieces[0]
    for text in (
        "{(x + y) mod 3 = 1, x <= 2 * z + 1, 0 <= y <= 3, -3 <= z <= 1, x >= -3}",
        "{x + z >= 0}",
        "{x + z <= -2, y mod 2 = 0}",
    )
)


def points(*some):
    return {at for at, p in enumerate(CUBE) for q in some if all(r.value(p) >= 0 for r in q)}


def forget_answers():
    for module in (solver, pieces, hulls, grids):
        for function in vars(module).values():
            getattr(function, "cache_clear", lambda: None)()


@pytest.fixture
def quota(monkeypatch):
    def limit(operations):
        monkeypatch.setattr(solver, "QUOTA", operations)
        monkeypatch.setattr(solver, "QUOTA_PER_ROW", 0)
        forget_answers()

    yield limit
    forget_answers()


IN_A, X, Z = points(A), variable("x"), frozenset("z")
SHADOW = {at for at, p in enumerate(CUBE) if any(CUBE[i] | {"z": p["z"]} == p for i in IN_A)}
LEAST = min(CUBE[at]["x"] for at in IN_A)
# Each question, and what any answer to it must satisfy.
QUESTIONS = {
    "empty": (lambda: solver.empty(A), lambda answer: answer is False),
    "implied": (lambda: solver.implied(A, (X.shifted(5), X)), lambda rows: X not in rows),
    "point": (lambda: solver.point(A), lambda p: p is None or CUBE.index(p) in IN_A),
    "minima": (lambda: solver.minima(A, (X,)), lambda lows: lows in ((None,), (LEAST,))),
    "simplified": (lambda: solver.simplified(A), lambda piece: points(piece) == IN_A),
    "shadow": (lambda: solver.shadow(A, Z), lambda some: some is None or points(*some) == SHADOW),
    "projected": (lambda: solver.projected(A, Z), lambda some: points(*some) >= SHADOW),
    "floorless": (lambda: solver.floorless(A), lambda piece: points(piece) >= IN_A),
    "remainder": (lambda: solver.remainder(A, (B, C)), lambda piece: points(piece) - points(B, C)),
    "coalesced": (lambda: solver.coalesced((A, A | B)), lambda some: points(*some) == IN_A),
}


def test_every_question_is_tried():
    asked = {name for name, f in vars(solver).items() if hasattr(f, "cache_clear")}
    assert asked == set(QUESTIONS)


@pytest.mark.parametrize("name", QUESTIONS)
def test_a_question_survives_every_quota(quota, name):
    ask, is_right = QUESTIONS[name]
    best, checked = ask(), []
    for operations in itertools.count(1):
        quota(operations)
        if (answer := ask()) not in checked:
            assert is_right(answer), operations
            checked.append(answer)
        if answer == best and operations > 300:
            break


def test_what_isl_could_not_simplify_reads_back(quota):
    quota(1)
    a = P.top
    for low in range(8):
        a = P.assume(a, [X.shifted(-low)])
        assert P.show(a) == f"{{x >= {low}}}" and P.read(P.show(a)) == a


PRODUCTS = """int main() { int a, b, c;
  assume(0 <= a && a <= 50); assume(0 <= b && b <= 100); assume(0 <= c && c <= 100);
  c = c * c + a; a = c * b / 3; a = a * c + b; c = a * c / 3; }"""


def test_a_quota_that_ends_while_a_number_is_printed():
    assert fixpoint.analyze(PRODUCTS, language="c", domain="polyhedra").certified


@pytest.mark.parametrize("operations", [40, 400])
def test_a_tiny_quota_changes_no_truth(quota, operations):
    quota(operations)
    loop = "assume(n >= 0); x = n; y = 0; while (x > 0) { x--; y += 2; } "
    program = loop + "assert(y == 2 * n); assert(y < 8);"
    true, false = fixpoint.analyze(program, language="c", domain="polyhedra").assertions
    assert true.verdict != "violated" and false.verdict != "proved"
    for claim, wrong in (("x + y = 2 * k", "false"), ("x + y = 2 * k + 1", "proved")):
        proof = f"{{x + y = 2 * k, b: bool}} |- b := 1 = 1 => {{{claim}, b: true}}"
        assert fixpoint.prove(proof, language="while", domain="polyhedra").status != wrong
