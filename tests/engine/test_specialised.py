"""Specialised code changes nothing but the time. Here it is written at the first chance."""

# ruff: noqa: E501 (programs read best on one line)

import subprocess
import sys
from contextlib import contextmanager
from itertools import product, repeat
from pathlib import Path
from random import Random

import oracle
import pytest
import strategies
from hypothesis import settings

from fixpoint import InputError, Limits, Term, load_language, parse, run
from fixpoint.concrete.running import evaluate
from fixpoint.engine.compiled import hotspots, linker, machine, schedule
from fixpoint.specialising import shortcuts
from fixpoint.specialising.unfolding import Declined
from fixpoint.support.limits import Budget, LimitReached

SEEDS = 40 * settings.default.max_examples // 100
ROOT = Path(__file__).parents[2]
PROCEDURES = load_language(ROOT / "tests" / "cases" / "symbolic" / "proc")
FUNCTIONS = load_language(ROOT / "benchmarks" / "languages" / "functions.skel")


@contextmanager
def eagerly(stretch=40):
    """Gives a list of the tries at specialised code that got somewhere."""
    used, faults, specialise = [], [], shortcuts.specialise

    def watched(*arguments):
        try:
            shortcut = specialise(*arguments)
        except Exception as error:
            faults.append(error)
            raise

        def counted(inputs, fuel, most):
            progress = shortcut(inputs, fuel, most)
            if progress and (progress.outputs or not progress.gave_up or progress.inputs != inputs):
                used.append(progress)
            return progress

        return counted

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(shortcuts, "specialise", watched)
        patch.setattr(hotspots, "HOT_WORK", 0)
        patch.setattr(hotspots, "ALIKE", 1)
        patch.setattr(hotspots, "PAUSE", 0)
        patch.setattr(hotspots, "WORK_PER_STEP", 0.1)
        patch.setattr(hotspots, "WORK_PER_PART", 0.01)
        patch.setattr(linker, "HOT_CALLS", 0)
        patch.setattr(schedule, "FIRST_CALLS", 0)
        patch.setattr(schedule, "FORK_CALLS", 2)
        patch.setattr(machine, "STRETCH", stretch)
        yield used
    assert [error for error in faults if not isinstance(error, (Declined, LimitReached))] == []


def agree(program, **options):
    """The tries that got somewhere, after checking that they changed nothing."""
    options.setdefault("limits", Limits(max_steps=200_000))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(hotspots, "HOT_WORK", float("inf"))
        plain = run(program, **options)
    with eagerly() as used:
        ours = run(program, **options)
    assert ours.status == plain.status
    # Which call of a cycle is named depends on the samples.
    assert plain.status == "diverges" or str(ours) == str(plain)
    return used


def from_source(folder, text, source):
    folder.mkdir(exist_ok=True)
    (folder / "made.skel").write_text(text, "utf-8")
    (folder / "made.py").write_text(source, "utf-8")
    return load_language(folder / "made.skel")


def advances(language, term, states):
    """How often the code for a term gets somewhere. The oracle must agree each time."""
    calls = [(state, term) for state in states]
    try:
        shortcut = shortcuts.specialise(language.compiled, "triple", calls, Budget(Limits(3000)))
    except (Declined, LimitReached):
        return 0
    count = 0
    for call in calls:
        progress = shortcut(call, repeat(True, 3), 50)
        if progress.outputs or progress.inputs[0] != call[0]:
            found = progress.outputs or oracle.results(language, *progress.inputs, most=1000)
            expected = oracle.results(language, *call, most=1000)
            assert oracle.strict_set(found) == oracle.strict_set(expected)
            count += 1
    return count


REPEAT = """
flow counted
program r : counted -> counted
constructor repeat : p -> r
filter more : counted -> a
filter turn : (counted, a) -> counted
filter done : counted -> counted
Repeat(repeat(t)) :=
  [ more(x_s) ?> v; H(v, t, w); turn(x_s, w) ?> s; H(s, repeat(t), x_o) | done(x_s) ?> x_o ]{x_o}
"""
REPEAT_FILTERS = """from fixpoint import Term
def more(s): return s[1] if s[0] < 27 else None
def turn(s, value): return 3 * s[0] + (2 if value is True else value) + 1, value
def done(s): return s if s[0] >= 27 else None
"""


def as_source(drawn):
    """The tables of a random language as tests and returns, which can be followed."""
    lines = [REPEAT_FILTERS]
    for f in drawn.semantics.filters:
        names = [f"x{n}" for n in range(len(f.inputs))]
        lines += [f"def {f.name}({', '.join(names)}):", "    pass"]
        for given in product(*(strategies.VALUES[sort] for sort in f.inputs)):
            pairs = zip(names, given, strict=True)
            test = " and ".join(
                f"type({x}) is {type(v).__name__} and {x} == {v!r}" for x, v in pairs
            )
            for row in drawn.tables[f.name][repr(given)][:1]:
                parts = ['Term("p0")' if type(v) is Term else repr(v) for v in row]
                lines.append(f"    if {test}: return {', '.join(parts) or True}")
    return "\n".join(lines) + "\n"


def test_random_languages_against_the_oracle(tmp_path):
    """A loop repeats a random term, and its count records each value that the term gave."""
    count = 0
    for seed in range(SEEDS):
        drawn = strategies.random_language(Random(seed))
        if drawn.semantics.sort_of(drawn.term.constructor).name == "p":
            language = from_source(
                tmp_path / str(seed), f"{drawn.semantics}{REPEAT}", as_source(drawn)
            )
            states = [*enumerate(strategies.VALUES["a"])]
            count += advances(language, Term("repeat", (drawn.term,)), states)
    assert count >= 5


LOOPING = """flow n
program p : n -> n
constructor loop : p
filter a, b, c, d : n -> n
Loop(loop) := [ a(x_s) ?> m; H(m, loop, x_o) | b(x_s) ?> k; H(k, loop, r); c(r) ?> x_o
              | d(x_s) ?> x_o ]{x_o}"""


def test_random_arithmetic_against_the_oracle(tmp_path):
    """Guards that overlap or leave a gap here and there, in a loop or a recursion."""
    count = 0
    for seed in range(SEEDS // 5):
        random = Random(seed)
        turn, odd, gap, early = (random.randint(-6, 12) for _ in range(4))
        steps = [
            "n + 1",
            "n + 1 + n % 2",
            "(n | 1) + 1",
            "n + 2 - (-n // 7) % 2",
            "n + 1 + (n > 3)",
        ]
        ends = ["n * 2 - 1", "n ^ 5", "n >> 1", "n ** 2 % 11", "abs(3 - n)", "n % (n - 99)"]
        recursive = f"{turn} <= n < 6 and n != {gap}" if turn < 6 else "False"
        source = f"""
def a(n): return {random.choice(steps)} if n < min({turn}, 6) or n == {odd} else None
def b(n): return {random.choice(steps)} if {recursive} else None
def c(n): return {random.choice(ends)}
def d(n): return n if n >= 6 or n == {early} else None
"""
        language = from_source(tmp_path / str(seed), LOOPING, source)
        count += advances(language, Term("loop"), range(-5, 7))
    assert count >= 20


def random_procedures(random):
    def expression(names, depth=2):
        if not depth or random.random() < 0.3:
            return random.choice([*names, *names, str(random.randint(0, 9))])
        operator = random.choice("++--*%/")
        right = expression(names, depth - 1)
        if operator in "%/" and random.random() < 0.9:
            right = random.choice(["3", "7", "(0 - 5)"])
        return f"({expression(names, depth - 1)} {operator} {right})"

    def statement(names, depth, calls):
        kind, target = random.randrange(6 if depth else 2), random.choice(names[:3])
        if kind == 1 and calls:
            return f"{target} := f({expression(names, 1)} % 5, {expression(names, 1)} % 9)"
        if kind < 2:
            return f"{random.choice([target] * 5 + ['late'])} := {expression(names)} % 1009"
        first, second = (statement(names, depth - 1, calls) for _ in range(2))
        if kind == 2:
            return f"{first}; {second}"
        if kind == 3:
            j, bound = f"j{depth}", expression(names, 1)
            return f"{j} := 0; while {j} < {bound} % 4 do {first}; {j} := {j} + 1 end"
        test = random.choice(["<", "==", "!=", "<="]).join(expression(names, 1) for _ in range(2))
        return f"if {test} then {first} else {second} end"

    inside = statement(["r", "b", "u", "a"], 1, False)
    procedure = f"r := b; u := 1; if a < 1 then skip else u := f(a - 1, b + 1); {inside} end"
    body = statement(["x", "y", "z", "i"], 3, True)
    loop = f"while i < 60 do {body}; i := i + 1 end"
    return f"def f(a, b) {procedure} end x := 1; y := 2; z := 3; i := 0; {loop}"


def test_random_programs_with_inner_loops_and_recursion():
    programs = [random_procedures(Random(seed)) for seed in range(SEEDS // 5)]
    assert sum(bool(agree(text, language=PROCEDURES)) for text in programs) >= 4


@pytest.mark.parametrize(
    ("language", "text"),
    [
        ("while", "i := 0; b := 0 = 0; while not (i = 501) do b := not b; i := i + 1 end"),
        ("while", "i := 0; while 0 = 0 do i := i + 1; if i = 777 then i := 0 = 0 end end"),
        ("while", "i := 0; while 0 = 0 do i := i + 1; if i = 777 then i := 0 end end"),
        ("while", "i := 0; while 0 = 0 do i := i + 1; while i = 777 do skip end end"),
        ("while", "i := 0; while 0 = 0 do i := i + 1 end"),
        ("while", "i := 0; x := 1; while not (i = 900) do i := i + 1; if i = 300 then x := 0 = 0 end end"),
        ("while", f"i := 0; x := 0; while not (i = 300) do i := i + 1; x := x + {'9' * 5000} end"),
        ("xwhile", "p := ref(0); try while 0 = 0 do p <- !p + 1; if !p = 500 then throw end end catch out(!p) end"),
        ("lambda", r"(\f. f f 0) (\f. \n. f f (n + 1))"),
        ("c", "int s = 0; for (int i = 0; i < 500; i++) { if (i % 3 == 0) continue; s += i / 2; if (s > 9999) break; }"),
        ("c", "int x = 0; while (1) { x = x + 1; assert(x != 150); }"),
        (FUNCTIONS, "let rec f i = fun s -> if i = 500 then s else f (i + 1) (s + i) in f 0 0"),
        (FUNCTIONS, "let rec f n = if n = 0 then 0 else n + f (n - 1) in f 900"),
        (ROOT / "examples" / "choice", "i := 0; while i < 900 do i := i + 1; if i = 700 then either skip or i := 999 end else skip end end"),
        (ROOT / "examples" / "choice", "i := 0; while i < 900 do i := i + 1; if i = 700 then i := choose(899, 901) else skip end end"),
        (ROOT / "examples" / "skel" / "loops.sk", 'eval_command {i: 0} (Loop (Neg (Same (Get "i", Lit 500)), Set ("i", Sum (Get "i", Lit 1))))'),
    ],
)  # fmt: skip
def test_results_stuck_places_cycles_forks_and_limits(language, text):
    assert agree(text, language=language, limits=Limits(max_steps=15_000))


COUNTING = """flow n
program p : n -> n
constructor loop : p
filter step, done : n -> n
Loop(loop) := [ step(x_s) ?> m; H(m, loop, x_o) | done(x_s) ?> x_o ]{x_o}"""


@pytest.mark.parametrize(
    "step",
    [
        "n + len(str(n))",
        "n + int(n / 100) + 1",
        "n + 1 + hash(n) % 2",
        "n + 1 + (n in {300, 400})",
    ],
)
def test_what_cannot_be_followed_stays_with_the_filter(tmp_path, step):
    source = f"EMPTY_STATE = 0\ndef step(n): return {step} if n < 900 else None\n"
    source += "def done(n): return n if n >= 900 else None\n"
    agree("loop", language=from_source(tmp_path, COUNTING, source))


@pytest.mark.parametrize("fault", ["1 // (n - 700)", "0 * (1 / (n - 700) > 5)", "(0,)[n // 700]"])
def test_a_late_fault_names_its_filter(tmp_path, fault):
    source = f"EMPTY_STATE = 0\ndef step(n):\n    {fault}\n    return n + 1\ndef done(n): pass\n"
    with eagerly(), pytest.raises(InputError, match=r"step\(700\) raised"):
        run("loop", language=from_source(tmp_path, COUNTING, source))


def test_a_filter_with_an_effect_is_still_called(tmp_path):
    source = "EMPTY_STATE = 0\nSEEN = []\ndef done(n): return n if n == 500 else None\n"
    source += "def step(n):\n    SEEN.append(n)\n    return n + 1 if n < 500 else None\n"
    language = from_source(tmp_path, COUNTING, source)
    with eagerly():
        run("loop", language=language)
    assert set(language.module.get("SEEN")) == set(range(501))


def test_a_dead_branch_deep_in_a_loop_is_noticed():
    text = "i := 0; while i < 900 do if i = 700 then either skip or assume i < 0 end else skip end; i := i + 1 end"
    program = parse(text, ROOT / "examples" / "choice")
    with eagerly() as used:
        outcome = evaluate(program.language, program.language.call(program.term), Budget())
    assert used and outcome.status == "ok" and outcome.dead_ends


def test_a_branch_that_starts_with_branches_is_no_fork():
    text = (
        "int s = 0; for (int i = 0; i < 200; i++) for (int j = 0;; j++) { s++; if (j == 3) break; }"
    )
    program = parse(text, "c")
    assert max(progress.steps for progress in agree(program)) > 4  # Several inner loops at once.
    outcome = evaluate(program.language, program.language.call(program.term), Budget())
    assert outcome.status == "ok" and not outcome.dead_ends


def test_a_program_counter_stays_a_constant(tmp_path):
    source = """EMPTY_STATE = (0, (), 0)
CODE = ("load", "one", "add", "store", "load", "jump", "halt")
def step(s):
    at, stack, x = s
    if CODE[at] in ("load", "one"): return at + 1, (*stack, x if CODE[at] == "load" else 1), x
    if CODE[at] == "add": return at + 1, (*stack[:-2], stack[-2] + stack[-1]), x
    if CODE[at] == "store": return at + 1, stack[:-1], stack[-1]
    if CODE[at] == "jump": return 0 if stack[-1] < 500 else at + 1, stack[:-1], x
def done(s): return s if CODE[s[0]] == "halt" else None
"""
    assert agree("loop", language=from_source(tmp_path, COUNTING, source))


def test_names_never_become_code():
    name = "\"); raise SystemExit('x') #\n"
    body = Term("asn", (name, Term("add", (Term("var", (name,)), Term("const", (1,))))))
    guard = Term("neg", (Term("eq", (Term("var", (name,)), Term("const", (999,)))),))
    assert agree(Term("while", (guard, body)), state={name: 0})


def test_a_lap_is_still_a_step():
    program = "i := 0; while not (i = 300) do j := 0; while not (j = 300) do j := j + 1 end; i := i + 1 end"
    with eagerly(stretch=2000) as used:
        assert run(program, limits=Limits(max_steps=95_000)).status == "ok"
        assert run(program, limits=Limits(max_steps=89_000)).status == "limit"
    assert used


def test_only_a_long_run_loads_the_symbolic_stage_and_none_loads_a_solver():
    script = """if True:
        import fixpoint, sys
        for n in (2000, 200_000):
            fixpoint.run(f"i := 0; while not (i = {n}) do i := i + 1 end")
            print(*(name in sys.modules for name in ("fixpoint.symbolic.recursion", "z3", "islpy")))
        """
    done = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True)
    assert done.stdout.split("\n")[:2] == ["False False False", "True False False"]
