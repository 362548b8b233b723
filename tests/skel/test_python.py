"""The Python module beside a Skel file."""

import pytest

import fixpoint

TYPES = """
type int
type truth = | True | False
type list<a> = | Nil | Cons (a, list<a>)
type point = (x: int, y: int)
"""


@pytest.mark.parametrize(
    ("val", "function", "program", "expected"),
    [
        ("f: int -> (int, int) -> int", "def f(a, b, c): return a + b * c", "f 1 (2, 3)", ["7"]),
        ("f: int -> (int, truth)", "def f(n): return n, n > 0", "f 1", ["(1, True)"]),
        ("f: int -> ()", "def f(n): return n > 0", "branch f 0; 0 or f 1; 1 end", ["1"]),
        ("f: () -> int", "def f(): yield from (1, 2)", "f ()", ["1", "2"]),
        ("f: int -> truth", "def f(n): yield from (False, True)", "f 0", ["False", "True"]),
        ("f: int", "f = 0", "f", ["0"]),
        ("f: point", "f = {'y': 2, 'x': 1}", "f", ["(x = 1, y = 2)"]),
        ("f: point -> int", "def f(p): return p['y']", "f (x = 1, y = 2)", ["2"]),
        ("f: ((int, int), int) -> int", "def f(p, n): return sum(p)", "f ((1, 2), 0)", ["3"]),
        (
            "f: list<(int, int)> -> list<(int, truth)>",
            "def f(l): return Term('Cons', ((sum(l.args[0]), True), Term('Nil')))",
            "match f (Cons ((1, 2), Nil)) with Cons ((n, True), _) -> n end",
            ["3"],
        ),
        ("f<a>: (a, a) -> truth", "def f(a, b): return a == b", "f ((1, Nil), (1, Nil))", ["True"]),
        ("f': int val f: int", "f_ = 1\nf = 2", "(f', f)", ["(1, 2)"]),
        ("if: int -> int", "def if_(n): return n", "let g = if in g 4", ["4"]),
        ("view: int -> int", "def view(n): return n + 1", "view 1", ["2"]),
        ("read_int: () -> int", "def read_int(): return 5", "(read_int (), (1: int))", ["(5, 1)"]),
        ("f: int -> int", "def f(n): return n\nread_int = int", 'let n = "7" in f n', ["7"]),
        ("f: int = let n: int in n", "def every_int(): return range(2)", "f", ["0", "1"]),
    ],
)
def test_a_filter(skel, results, val, function, program, expected):
    language = skel(f"{TYPES}val {val}", f"from fixpoint import Term\n{function}")
    assert results(language, program) == expected


@pytest.mark.parametrize(
    ("function", "cause"),
    [
        ("def f(n): return 3", '3 is not a value of type list<truth>, which is Term("Nil") or'),
        ("def f(n): return Term('Cons', (Term('Nil'),))", "not a value of type list<truth>"),
        ("def f(n): return Term('Cons', (1, Term('Nil')))", "1 is not a value of type truth"),
        ("def f(n): return 1 // n", r"ZeroDivisionError.* at x.py:2"),
        ("def f(): pass", "has 1 input, but its function in x.py takes ()"),
        ("f = 3", "is no function"),
    ],
)
def test_a_filter_that_breaks_its_signature(skel, function, cause):
    with pytest.raises(fixpoint.InputError, match=cause.replace("(", ".").replace(")", ".")):
        language = skel(
            TYPES + "val f: int -> list<truth>", f"from fixpoint import Term\n{function}"
        )
        fixpoint.run("f 0", language=language)


def test_a_missing_value_counts_only_when_a_run_needs_it(cli, skel):
    skel(TYPES + "val add : (int, int) → int\nval some: int = let n: int in n")
    checked = cli("check", "x.sk")
    assert checked.status == 0 and "  val add : (int, int) → int\n" in checked.out
    assert cli("rules", "x.sk").status == 0
    assert (
        cli("run", "-l", "x.sk", "-e", "match True with True -> 1 | _ -> add (1, 2) end").out
        == "1\n"
    )
    done = cli("run", "-l", "x.sk", "-e", "add (1, 2)")
    assert done.status == 2 and "val add : (int, int) → int: define add(int1, int2)" in done.err
    done = cli("run", "-l", "x.sk", "-e", "some")
    assert done.status == 2 and "an enumeration of the type int" in done.err


def test_the_stub_is_a_module_that_gives_everything(cli, folder, skel):
    vals = 'val def\': (int, int) -> (* """ \\N *) () val class<a>: list<a> -> (a -> a) -> point'
    skel(TYPES + vals + " val c: int val some: int = let n: int in n val x²: truth")
    (folder / "x.py").write_text(cli("check", "x.sk", "--stub").out, encoding="utf-8")
    checked = fixpoint.check("x.sk")
    assert checked.well_formed and len(checked.notes) == 1
    assert "NotImplementedError" in cli("run", "-l", "x.sk", "-e", "c").err


def test_a_required_file_brings_its_module(folder, skel, results):
    (folder / "ints.sk").write_text("type int\nval one: int\nval two: int")
    (folder / "ints.py").write_text("one = 1\ntwo = 2")
    language = skel("require ints\nval one: ints::int", "one = 10\ntwo = 20")
    assert results(language, "(one, ints::one, ints::two)") == ["(10, 1, 20)"]


def test_a_term_that_python_builds_is_checked(folder, results):
    term = fixpoint.Term
    assert results("loops.sk", term("Set", ("x", term("Lit", (1,))))) == ["{x: Num 1}"]
    with pytest.raises(fixpoint.InputError, match="1 is not a value of type term"):
        results("loops.sk", term("Set", ("x", 1)))


def test_one_is_not_true(skel, results):
    language = skel("type any\nval both (a: any) (b: any): any = branch a or b end")
    assert results(language, "both 1 true") == ["1", "true"]


def test_check_notices_a_value_that_is_not_pure(skel):
    module = "SEEN = []\ndef fresh(names):\n    SEEN.append(names)\n    return len(SEEN)"
    skel(TYPES + "val fresh: list<point> -> int", module)
    [error] = fixpoint.check("x.sk").errors
    assert "fresh is not pure" in error.message and error.place.line == 6
