"""The programs and the proofs that are measured, each as a function of its size."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from pathlib import Path
from random import Random

EXAMPLES = Path(__file__).parents[1] / "examples"
CHOICE = str(EXAMPLES / "choice" / "choice.skel")


def beside(file: str) -> str:
    """A language that is there only to be measured."""
    return str(Path(__file__).with_name("languages") / file)


def summing(n: int) -> str:
    return f"i := 0; s := 0; while not (i = {n}) do s := s + i; i := i + 1 end"


# The same loop in each language: its file, the text, and the start state.
SUMMING: dict[str, tuple[str, Callable[[int], str], str | None]] = {
    "While": ("while", summing, None),
    "extended While": ("xwhile", summing, None),
    "procedures": (
        str(EXAMPLES.parent / "tests" / "cases" / "symbolic" / "proc"),
        lambda n: f"i := 0; s := 0; while i != {n} do s := s + i; i := i + 1 end",
        None,
    ),
    "functions, by tail calls": (
        beside("functions.skel"),
        lambda n: f"let rec f i = fun s -> if i = {n} then s else f (i + 1) (s + i) in f 0 0",
        None,
    ),
    "loops.sk": (
        str(EXAMPLES / "skel" / "loops.sk"),
        lambda n: (
            f'Loop (Neg (Same (Get "i", Lit {n})), '
            'Then (Set ("s", Sum (Get "s", Get "i")), Set ("i", Sum (Get "i", Lit 1))))'
        ),
        "{i: 0, s: 0}",
    ),
    "C": (
        "c",
        lambda n: f"long i = 0; long s = 0; while (i != {n}) {{ s = s + i; i = i + 1; }}",
        None,
    ),
}


def nested(n: int) -> str:
    return f"""
        i := 0; s := 0; d := 0;
        while not (i = {n}) do
          j := 0;
          while not (j = {n}) do
            if i = j then d := d + 1 else s := s + j end;
            j := j + 1
          end;
          i := i + 1
        end"""


def heap_and_exceptions(n: int) -> str:
    """Every third iteration throws. The heap stays small, since tabling copies it at each call."""
    return f"""
        total := ref(0); phase := ref(0); caught := 0; i := 0;
        while not (i = {n}) do
          try
            phase <- !phase + 1;
            if !phase = 3 then throw end;
            total <- !total + i
          catch
            phase <- 0; caught := caught + 1
          end;
          i := i + 1
        end;
        out(!total)"""


def church_factorial(n: int) -> str:
    text = (EXAMPLES / "factorial.lam").read_text("utf-8")
    # These names would be printed as strings, which Prolog's dicts do not take as keys.
    text = re.sub(r"\b(true|false)\b", r"\1_", text)
    numeral = "(\\s. \\z. " + "s (" * n + "z" + ")" * n + ")"
    before, after = text.split("factorial six")
    return f"{before}factorial {numeral}{after}"


def walk(n: int) -> str:
    return re.sub(r"\b40\b", str(n), (EXAMPLES / "choice" / "walk.choice").read_text("utf-8"))


def racing(threads: int) -> list[list[tuple[str, str, int]]]:
    """Each thread reads x, adds to its copy and writes it back: `target := source + constant`."""
    return [
        [(f"t{k}", "x", 0), (f"t{k}", f"t{k}", k + 1), ("x", f"t{k}", 0)] for k in range(threads)
    ]


def _threads(threads: int, par: str, then: str, assign: str) -> str:
    def nest(constructor: str, parts: list[str]) -> str:
        return reduce(lambda rest, part: f"{constructor}({part}, {rest})", reversed(parts))

    return nest(par, [nest(then, [assign.format(*a) for a in code]) for code in racing(threads)])


def threads_as_term(threads: int) -> str:
    assign = 'set("{}", plus(var("{}"), num({})))'
    return f"all({_threads(threads, 'par', 'then', assign)})"


def threads_in_skel(threads: int) -> str:
    assign = 'Set ("{}", Sum (Get "{}", Lit {}))'
    return f"finish {{x: 0}} ({_threads(threads, 'Par', 'Then', assign)})"


def _puzzle(empty: int) -> list[int]:
    """A full grid that follows a pattern, with some cells emptied."""
    grid = [(3 * (row % 3) + row // 3 + column) % 9 + 1 for row in range(9) for column in range(9)]
    for cell in Random(0).sample(range(81), empty):
        grid[cell] = 0
    return grid


def sudoku(empty: int) -> str:
    return f"solve {int(''.join(map(str, _puzzle(empty))))}"


def sudoku_in_terms(empty: int) -> str:
    def listed(items: list[str]) -> str:
        return "".join(f"Cons ({item}, " for item in items) + "Nil" + ")" * len(items)

    cells = ["S (" * digit + "Z" + ")" * digit for digit in _puzzle(empty)]
    return f"fill ({listed([listed(cells[at : at + 9]) for at in range(0, 81, 9)])}) Z Z"


@dataclass(frozen=True)
class Workload:
    """`sizes` are for interpreters and untabled Prolog, for tabling, and for Datalog engines."""

    name: str
    language: str
    text: Callable[[int], str]
    sizes: tuple[int, int, int]
    deterministic: bool = True


WORKLOADS = (
    Workload("summing loop", "while", summing, (200_000, 20_000, 100)),
    Workload("nested loops", "while", nested, (400, 100, 8)),
    Workload("heap and exceptions", "xwhile", heap_and_exceptions, (30_000, 3_000, 20)),
    Workload("Church factorial", "lambda", church_factorial, (7, 6, 3)),
    Workload("random walk", CHOICE, walk, (18, 80, 10), False),
)


def mixed_statements(n: int) -> str:
    """Assignments, conditionals and short loops over ten variables, with varied literals."""

    def statement(k: int) -> str:
        x, y = f"v{k % 9}", f"v{k * 4 % 7}"
        if k < 9:
            return f"{x} := {k}"
        if k % 20 == 0:
            return f"i := 0; while not (i = {k % 3 + 2}) do {x} := {x} + i; i := i + 1 end"
        if k % 5 == 0:
            return f"if {x} = {k % 50} then {y} := {x} + 1 else {y} := {y} - {k % 13} end"
        return (f"{x} := {y} + {k}", f"{x} := {x} - {k % 97}", f"{x} := {k}")[k * 7 % 11 % 3]

    return ";\n".join(map(statement, range(n)))


def variable_per_statement(n: int) -> str:
    return ";\n".join(["v0 := 0", *(f"v{k} := v{k - 1} + {k % 7}" for k in range(1, n))])


def linked_list(n: int) -> str:
    """Builds a list of n cells in a loop, and walks it."""
    return f"""
        p := ref(0); i := 0;
        while not (i = {n}) do p := ref(p); i := i + 1 end;
        while not (i = 0) do p := !p; i := i - 1 end"""


def cell_per_statement(n: int) -> str:
    """Without a loop, an analysis knows every cell."""
    return ";\n".join(["p := ref(0)", *(f"p := ref(!p + {k % 7})" for k in range(1, n))])


def countdown_proof(n: int) -> str:
    """About n candidates: every triple of a countdown, eight for each iteration."""
    lines = ["language while", "term t = while not (x = 0) do x := x - 1 end"]
    for x in range(n // 8 + 1):
        zero, other = ("true", "false") if x == 0 else ("false", "true")
        results = {"0": 0, "-1": -1, "x": x, "x = 0": zero, "not (x = 0)": other, "x - 1": x - 1}
        results |= {"x := x - 1": f"{{x: {x - 1}}}", "$t": "{x: 0}"}
        lines += [f"{{x: {x}}} |- {term} => {result}" for term, result in results.items()]
    return "\n".join(lines)


def loops_within_loops(depth: int) -> str:
    text = "s := s + 1"
    for k in range(depth):
        text = f"i{k} := 0; while not (i{k} = 10) do {text}; i{k} := i{k} + 1 end"
    return f"s := 0; {text}"


def conditionals(n: int) -> tuple[str, str]:
    """A program with 2^n paths, and the abstract state that can take them all."""
    tests = (f"if x{k} = 0 then s := s + 1 else s := s + {k + 2} end" for k in range(n))
    state = ", ".join(f"x{k}: int" for k in range(n))
    return ";\n".join(["s := 0", *tests]), f"{{{state}}}"
