"""Claims that must not be proved, true ones that must not be refuted, and what is said of runs."""

import itertools
import json

import pytest
import strategies
from frozendict import frozendict
from hypothesis import Phase, assume, given, settings
from hypothesis import strategies as st
from symbolic.styles import language

import fixpoint
from fixpoint.checker.symbolic_triples import Plan, SymbolicTriple, unfold
from fixpoint.support.limits import Budget
from fixpoint.symbolic.filters import Filters
from fixpoint.symbolic.folding import Folder, Place
from fixpoint.symbolic.integers import Variable
from fixpoint.symbolic.paths import Path
from fixpoint.symbolic.shapes import Shapes
from fixpoint.symbolic.values import Text


def prove(goal, name="while", **options):
    loaded = language(name) if type(name) is str else name
    return fixpoint.prove(f"domain symbolic\n{goal}\n", language=loaded, **options)


def verdict(goal, name="while"):
    proof = prove(goal, name)
    return "proved" if proof.proved else "false" if "It is false" in str(proof) else "open"


@pytest.mark.parametrize(
    ("expected", "goal"),
    [
        ("false", "{} |- b := 0 = 0 => {b: 1}"),
        ("false", "{} |- b := 1 => {b: true}"),
        ("false", "{} |- b := 0 = 0 => {b: B}"),
        ("false", "{x: N} |- if x = 0 then y := 1 end => {y: _, ...}"),
        ("false", "{x: N} |- if x = 0 then y := 1 end => {x: N}"),
        ("false", "{x: N} |- if x = 0 then y := 1 else y := 0 = 0 end => {y: 1, ...}"),
        ("false", "{x: N, y: M} |- skip => {x: R, y: R}"),
        ("false", "{x: N, y: M} |- skip => {x: X, ...} where X / M = N / M"),
        ("false", "{x: N, y: M} |- skip => {x: X, ...} where not (X / M != N / M)"),
        ("proved", "{x: N / M} |- skip => {x: N / M}"),
        ("false", "{x: N / 2} |- skip => {x: floor(N / 2)}"),
        ("proved", "{} |- x := N; y := x - N => {x: N, y: 0}"),
        ("false", "{} |- x := N => {x: N} where N >= 0"),
        ("proved", "{somewhere: 1, X: 5, z: X} |- y := X => {y: 5, ...}"),
        ("false", "{X: 5, z: X} |- y := X => {y: X, ...}"),
        ("false", "{x: N, y: 0} |- while not (x = 0) do y := x; x := x - 1 end => {x: 0, y: N}"),
    ],
)
def test_what_a_triple_says(expected, goal):
    assert verdict(goal) == expected


@pytest.mark.parametrize(
    ("expected", "goal"),
    [
        ("proved", "{} |- l := 1 :: [] => {l: Cons(head=1, tail=Nil())}"),
        ("false", "{} |- l := 1 :: [] => {l: Cons(head=1)}"),
        ("false", "{} |- x := any; y := any => {x: R, y: R}"),
        ("false", "{x: 0, y: 0} |- repeat y := x; x := any end => {x: R, y: R}"),
        ("false", "{} |- either x := 0; y := 0 or x := 1; y := 1 end => {x: 0, y: 0}"),
        ("proved", "{} |- either x := 0; y := 0 or x := 1; y := 1 end => {x: R, y: R}"),
    ],
)
def test_choices_are_independent(expected, goal):
    assert verdict(goal, "guards") == expected


ODD = """
import collections, enum, types
from fixpoint import Term

class Level(enum.IntEnum):
    HIGH = 2

VALUES = {"enum": Level.HIGH, "word": Term("Nil"), "state": None}

def read_state(given):
    return len(given) if type(given) is str else given

def view(value):
    return types.MappingProxyType({"a": 1}) if value == "proxy" else value

def pick(state, name):
    return state if name == "state" else VALUES.get(name, name)
"""


@pytest.mark.parametrize(
    "goal",
    [
        '0 |- get("enum") => 2',
        '0 |- get("word") => Nil',
        '0 |- get("proxy") => {a: 1}',
        '"abc" |- get("state") => 3',
    ],
)
def test_a_result_that_is_written_as_run_prints_it_is_not_refuted(tmp_path, goal):
    (tmp_path / "odd.py").write_text(ODD)
    (tmp_path / "odd.skel").write_text(
        "base name\nflow any\nprogram p : any -> any\nconstructor get : name -> p\n"
        "filter pick : (any, name) -> any\nGet(get(x)) := pick(x_s, x) ?> x_o\n"
    )
    assert verdict(goal, tmp_path / "odd.skel") == "proved"


def test_a_folded_map_may_still_lack_a_key():
    text = Text()
    shapes, place = Shapes(text), Place("it")
    either = shapes.generalise([{"x": 1}, {"x": 1, "y": 2}]).value
    folded = Folder(text, [].append, shapes.code).fold(either, place, Path())
    ways = Filters(text).attempt(Path(), lambda machine: machine.contains(folded, "y"))
    assert {found for _, found in ways} == {True, False}


PEANO = """
type int
type nat = | Z | S nat
val is_zero : int -> ()
val positive : int -> ()
val pred : int -> int
val count (n: int) (so_far: nat) : nat =
  branch is_zero n; so_far or positive n; let m = pred n in count m (S so_far) end
val strip (k: nat) : nat = match k with | Z -> Z | S j -> strip j end
val both (n: int) : nat = let k = count n Z in strip k
"""


def test_a_folded_term_that_is_run_gives_its_results(tmp_path):
    (tmp_path / "peano.sk").write_text(PEANO)
    (tmp_path / "peano.py").write_text(
        "def is_zero(n): return n == 0\ndef positive(n): return n > 0\ndef pred(n): return n - 1\n"
    )
    assert verdict("() where N > 50 |- both N => Z", tmp_path / "peano.sk") == "proved"
    assert verdict("() where N > 50 |- both N => S _", tmp_path / "peano.sk") == "false"


@pytest.mark.parametrize("turns", range(4))
def test_an_unrolled_call_is_not_remembered_before_its_results_are_known(turns):
    term = "def f(n, u) if n < 1 then r := 7 else r := f(n - 1, 0) end end x := f(6, 0)"
    proof = prove(f"goal {{}} |- {term} => {{x: 8}}\nunroll {turns}", "proc", exact=True)
    assert not proof.proved


@pytest.mark.parametrize("state", ["{input: [1]}", "{n: N, range: [-2, 2]}"])
def test_a_state_of_c_cannot_limit_the_inputs(state):
    program = "int main() { int x = __VERIFIER_nondet_int(); return x; }"
    with pytest.raises(fixpoint.InputError, match="holds for every input"):
        prove(f"term t = {program}\n{state} |- $t => {{value: 1, ...}}", "c")


@pytest.mark.parametrize(
    ("name", "triple", "stuck"),
    [
        ("while", "{x: N} |- if x = 77 then x := y end", True),
        ("while", "{x: N} |- if x = x + 1 then x := y end", False),
        (
            "c",
            "{} |- int main() { int n; while (n > 0) { n--; if (n == 3) break; } return 0; }",
            False,
        ),
        ("threads", "{x: N} |- x := x + 1 || x := x + 1", False),
        ("guards", "{} |- x := between(5, 9); y := between(20, 30)", False),
        ("guards", "{} |- either x := y or x := 1 end", True),
    ],
)
def test_whether_a_run_gets_stuck(cli, name, triple, stuck):
    state, term = triple.split(" |- ")
    text = f"domain symbolic\nterm t = {term}\n{state} |- $t => _\n"
    report = cli("prove", "-", "-l", language(name), "--json", stdin=text.encode())
    assert json.loads(report.out)["goals"][0]["can_get_stuck"] is stuck


def test_an_endless_run_is_neither_acyclic_nor_vacuous():
    for name, term in ("while", "while 0 = 0 do skip end"), ("lambda", r"(\x. x x) (\x. x x)"):
        report = str(prove(f"{{}} |- {term} => _", name))
        assert report.startswith("proved")
        assert "acyclic" not in report and "every run gets stuck" not in report


def nested(depth):
    body = "s := s + 1"
    for at in range(depth):
        body = f"i{at} := 0; while not (i{at} = n) do {body}; i{at} := i{at} + 1 end"
    return body


def branching(count):
    tests = (f"if a{at} = n then v{at} := 0 = 0; s := s + 1 end" for at in range(count))
    return f"while not (n = 0) do {'; '.join(tests)}; n := n - 1 end"


@pytest.mark.parametrize(("program", "size"), [(nested, 5), (branching, 15)])
def test_twice_the_program_is_not_exponentially_more_work(program, size):
    def steps(size):
        loaded, budget = fixpoint.load_language("while"), Budget()
        variables = {name: Variable(name) for name in ("n", "s", *(f"a{i}" for i in range(size)))}
        state = frozendict({name: variable.value for name, variable in variables.items()})
        unfold(
            SymbolicTriple(loaded, variables, state, True, loaded.parse(program(size))),
            Plan(),
            budget,
        )
        return budget.steps

    assert steps(2 * size) < 10 * steps(size)


RANGE = range(-3, 4)
CLAIMED = st.sampled_from(
    ["X >= A", "X + Y >= A + B", "X = A or Y = B", "X <= 4 or X = A", "Y != 3 or B = 3", "X >= -2"]
)


@settings(max_examples=15 * settings.default.max_examples // 100, phases=[Phase.generate])
@given(strategies.while_programs, CLAIMED)
def test_a_verdict_agrees_with_brute_force(term, formula):
    program = fixpoint.load_language("while").written(term)
    state = "{x: A, y: B} where -3 <= A <= 3, -3 <= B <= 3"
    goal = f"term t = {program}\n{state} |- $t => {{x: X, y: Y, ...}} where {formula}"
    found = verdict(goal)
    assume(found != "open")
    test = compile(formula.replace(" = ", " == "), "formula", "eval")
    holds, complete = True, True
    for a, b in itertools.product(RANGE, RANGE):
        limits = fixpoint.Limits(max_steps=1_000)
        run = fixpoint.run(program, state={"x": a, "y": b}, limits=limits)
        complete &= run.status != "limit"
        for result in run.results:
            values = {"A": a, "B": b, "X": result["x"], "Y": result["y"]}
            holds &= {*map(type, values.values())} == {int} and eval(test, values)
    assert holds if found == "proved" else not (holds and complete)
