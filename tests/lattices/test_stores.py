"""While's polyhedra, on variables that are now integers, now Booleans and now undefined."""

from random import Random

import pytest

import fixpoint

STORES = fixpoint.load_language("while").abstraction("polyhedra").sorts["store"]
STARTS = ["{x: [0, 2] or true, b: bool}", "{x + y = 3, 0 <= x <= 3, b: bool}", "{x = 2y, b: bool}"]


def statement(random, depth):
    x, y = random.choices("xyz", k=2)
    n = random.randint(0, 3)
    simple = [f"{x} := {n}", f"{x} := {y} + 1", f"{x} := {y} = {n}", f"{x} := {y}", "b := not b"]
    if not depth:
        return random.choice(simple)
    s, t = statement(random, depth - 1), statement(random, random.randrange(depth))
    loop = f"i := 0; while not (i = {n}) do {t}; i := i + 1 end"
    tests = [f"if {guard} then {s} else {t} end" for guard in ("b", f"{x} = {n}")]
    return random.choice([f"{s}; {t}", f"{s}; {loop}", *tests])


@pytest.mark.parametrize("seed", range(8))
def test_runs_end_inside_the_certified_result(seed):
    random, language = Random(seed), fixpoint.load_language("while")
    program, start = statement(random, 3), random.choice(STARTS)
    found = fixpoint.analyze(program, state=start, domain="polyhedra")
    assert fixpoint.prove(found.certificate, exact=True)
    result = STORES.read(found.result)
    for _ in range(20):
        state = STORES.member(STORES.read(start), random.randint)
        for end in fixpoint.run(program, state=dict(state)).results:
            assert STORES.contains(result, language.state(end)), (program, state)


def test_a_name_is_not_empty():
    with pytest.raises(ValueError, match="cannot be empty"):
        STORES.read('{"": 1}')
