"""What a newcomer does: start from `fixpoint new`, edit, and make mistakes."""

import pytest


@pytest.fixture
def edit(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert cli("new", "json").status == 0  # The name of a standard module, on purpose.

    def replace(suffix, old, new):
        file = tmp_path / "json" / f"json{suffix}"
        text = file.read_text("utf-8")
        assert old in text
        file.write_text(text.replace(old, new), "utf-8")

    return replace


def test_the_new_language_works(cli, edit):
    assert cli("check", "json").status == 0
    assert cli("run", "-l", "json/json.skel", "json/sum.txt") == (0, "{n: 0, sum: 55}\n", "")
    assert cli("prove", "-l", "json", "json/countdown.proof").status == 0
    assert cli("audit", "json").status == 0


@pytest.mark.parametrize("name", ["json", "while", "2x", "a b"])
def test_new_overwrites_nothing_and_refuses_bad_names(cli, edit, name):
    edit(".py", "def keep", "# mine\ndef keep")
    assert cli("new", name).status == 2
    edit(".py", "# mine", "")


def test_check_reports_skeletons_filters_and_grammar_together(cli, edit):
    edit(".skel", "add(m, n) ?> x_o", "add(m, k) ?> x_o")
    edit(".py", "def keep(store)", "def kept(store)")
    edit(".py", "def positive(n)", "def positive(n, m)")
    edit(".lark", "-> minus", "-> minas")
    status, out, _ = cli("check", "json")
    assert status == 1 and out.endswith("4 errors\n")
    for words in ("k is used before", "keep is declared but not", "takes (n, m)", "mean minus?"):
        assert words in out
    assert cli("run", "-l", "json", "json/sum.txt").status == 2


@pytest.mark.parametrize(
    ("suffix", "old", "new", "words"),
    [
        (".py", "def keep(store):", "def keep(store)", "json.py:22:1: cannot be loaded: Syntax"),
        (".py", "from lattices", "from nowhere", "json.py:4:1: cannot be loaded: ModuleNotFound"),
        (".lark", "?atom: NUMBER ", "?atom: NUMBR ", "json.lark:13:8: the grammar cannot be used"),
        (".lark", "?start: stat", "?start: : stat", "json.lark:2:"),
        (".lark", "-> seq", "", "names no constructor"),
        (".lark", "-> assign", "-> plus", "json.lark:6:42: argument 1 of plus has the sort expr"),
        (".skel", "filter keep        :", "filter keep", "json.skel:21:13: expected `:`"),
        (".py", "return m + n", "return m + str(n)", "the filter add(0, 10) raised TypeError"),
        (".py", "return n > 0", "return n", "positive(10) returned 10, but it has no outputs"),
        (".py", "store.set(name, value)", "{**store, name: value}", "cannot be hashed"),
    ],
)
def test_mistakes_get_a_message(cli, edit, suffix, old, new, words):
    edit(suffix, old, new)
    status, out, err = cli("run", "-l", "json", "json/sum.txt")
    assert (status, out) == (2, "") and words in err


def test_without_a_grammar_terms_are_constructors(cli, edit, tmp_path):
    (tmp_path / "json" / "json.lark").unlink()
    program = 'seq(assign("x", num(1)), assign("y", var("x")))'
    assert cli("run", "-l", "json", "-e", program).out == "{x: 1, y: 1}\n"
    assert (
        "-e:1:5: expected a term of sort stat"
        in cli("run", "-l", "json", "-e", "seq(num(1), num(2))").err
    )


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (
            'expr "+" atom ',
            'expr "+" [atom]',
            "plus has 2 arguments, but a form of this rule gives 1",
        ),
        (
            '"while" expr "do" stat',
            '"do" stat "while" expr',
            "part 1 of this rule, stat, gives stat",
        ),
        ("-> seq", "", "a form of stat has 2 parts, but names no constructor"),
    ],
)
def test_check_fits_the_grammar_to_the_constructors(cli, edit, old, new, words):
    edit(".lark", old, new)
    status, out, _ = cli("check", "json")
    assert status == 1 and words in out


def test_check_notes_an_ambiguous_grammar(cli, edit):
    assert "ambiguous" not in cli("check", "json").out
    edit(".lark", 'expr "-" atom', 'expr "-" expr')
    assert "json.lark is ambiguous before `+`, `-`" in cli("check", "json").out


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("bools.may_be_true(ints.less(zero, n))", "None", "positive#([1, inf]) returned None"),
        (
            '"keep": lambda store: store',
            '"keep": lambda store: None',
            "keep#({n: 0}) returned None",
        ),
        ('"number": lambda n: n', '"number": lambda n: 1', "number# returned 1, which is not of"),
    ],
)
def test_a_faulty_abstract_filter_proves_nothing(cli, edit, old, new, words):
    edit(".py", old, new)
    status, _, err = cli(
        "analyze", "-l", "json", "-e", "while n do n := n - 1 end", "--state", "{n: [0, inf]}"
    )
    assert status == 2 and words.split("(")[0] in err and words.split()[-1] in err


@pytest.fixture
def sugar(edit):
    declarations = """
        constructor dec : ident -> stat
        Dec(dec(x)) := H(x_s, assign(x, minus(var(x), num(1))), x_o)
        constructor repeat : (stat, expr) -> stat
        Repeat(repeat(s, e)) := H(x_s, s, a);
          [ keep(a) ?> b; H(b, e, n);
            [ positive(n); keep(b) ?> x_o | notPositive(n); H(b, repeat(s, e), x_o) ]{x_o}
          | never(a) ?> x_o ]{x_o}
        filter never : store -> store
    """
    edit(".skel", "filter number", f"{declarations}\nfilter number")
    forms = (
        '| IDENT "!" -> dec | "repeat" stat "until" expr "end" -> repeat | "once" simple -> once'
    )
    edit(".lark", '| "(" stat ")"', f'| "(" stat ")" {forms}')
    edit(".py", "def keep", "def never(store):\n    pass\n\n\ndef keep")
    edit(".py", '"add":', '"never": lambda store: stores.bottom, "add":')
    once = "def build_once(s):\n    return Term('seq', (s, Term('while', (Term('num', (0,)), s))))"
    edit(".py", "DOMAINS =", f"from fixpoint import Term\n{once}\nDOMAINS =")


def test_a_built_term_has_the_place_of_the_term_that_built_it(cli, sugar):
    assert cli("run", "-l", "json", "-e", "x := 1; y!").err.startswith("-e:1:9: stuck")
    assert "-e:1:9: stuck if" in cli("analyze", "-l", "json", "-e", "x := 1; y!").out


def test_a_built_term_is_not_mistaken_for_its_twin_in_the_program(cli, sugar):
    out = cli("analyze", "-l", "json", "-e", "x := 1; x!; while x do x := x - 1 end").out
    assert "-e:1:24: unreachable" in out


def test_splitting_reaches_branches_behind_a_hook(cli, sugar):
    out = cli("analyze", "-l", "json", "-e", "x := 0; repeat x := x + 1 until x - 9 end").out
    assert "result: {x: 10}" in out


def test_text_that_sugar_copies_ran_if_one_copy_did(cli, sugar):
    assert cli("query", "-l", "json", "-e", "once y := 7", "subterm(P, _), not ran(P)").status == 1


def test_a_code_page_in_a_string_of_the_module_is_named(cli, edit, tmp_path):
    module = tmp_path / "json" / "json.py"
    module.write_bytes(module.read_bytes() + '# café\nNAME = "café"\n'.encode("cp1252"))
    assert "not UTF-8" in cli("check", "json").out


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("keep(x_s) ?> x_o", "x_o = x_s", "write `same(x_s) ?> x_o`"),
        ("keep(x_s) ?> x_o", "x_o := keep(x_s)", "write `keep(...) ?> x_o`"),
        ("keep(x_s) ?> x_o", "x_s ?> x_o", "write `same(x_s) ?> x_o`"),
        ("keep(x_s) ?> x_o", "keep(x_s) = x_o", "`?>` before a filter's outputs"),
        ("add(m, n) ?> x_o", "add(m, n) := x_o", "its outputs follow `?>`"),
        ("add(m, n) ?> x_o", "x_o = m + n", "a filter `f` that computes it"),
        ("add(m, n)", "add(m, 1)", "no literal such as `1`; let a filter without inputs"),
        ("add(m, n)", "add(m, number(n))", "write `number(...) ?> y;` first"),
        ("H(x_s, a, m)", "H(keep(x_s), a, m)", "write `keep(...) ?> s;` first"),
        ("H(x_s, a, m)", "H(x_s, a)", "name its result"),
        ("H(x_s, a, m)", "H(x_s, a, some(m))", "in Skel"),
        ("H(x_s, a, m)", "H(x_s, a, m, k)", "in Skel"),
        ("H(x_s, a, m)", "T(x_s, a, m)", "the only judgement"),
        ("H(x_s, a, m)", "if m then", "a choice is `["),
        ("Plus(plus(a, b))", "Plus(plus(num(a), b))", "nested `num(...)`"),
        ("Plus(plus(a, b))", "Plus(plus(num(a), num(b)))", "in Skel"),
        ("Plus(plus(a, b))", "Plus(x_s, plus(a, b))", "in Skel"),
        ("Num(num(n))", "Num(num(0))", "cannot match `0`"),
        ("Var(var(x))", "Other(num(x))", "in Skel"),
        ("program stat", "program expr : store -> store\nprogram stat", "one judgement"),
        ("stat : store ->", "stat : (store, int) ->", "in Skel"),
        ("program stat", "judgement typing\nprogram stat", "in Skel"),
    ],
)
def test_what_a_skeleton_cannot_say_has_a_remedy(cli, edit, old, new, words):
    edit(".skel", old, new)
    status, out, err = cli("check", "json")
    assert status in (1, 2) and words in out + err


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ("EMPTY_STATE = 0\n", "EMPTY_STATE is given to read_state"),
        ("", "default state {} is given"),
    ],
)
def test_read_state_says_when_it_fails_on_the_default(cli, edit, more, words):
    edit(".py", "def keep", f"{more}def read_state(given):\n    return given['n']\ndef keep")
    assert words in cli("run", "-l", "json", "-e", "x := 1").err
    assert "Without" not in cli("run", "-l", "json", "-e", "x := 1", "--state", "3").err


@pytest.mark.parametrize(
    ("old", "new", "name"),
    [
        ("return literal", "return next(TICKS)", "number"),
        ("return n > 0", "return random.random() < 0.5", "positive"),
        ("return store.get(name)", "return store[name] + next(TICKS)", "read"),
        ("return m + n", "yield m\n    yield next(TICKS)", "add"),
    ],
)
def test_check_notices_a_filter_that_is_not_pure(cli, edit, old, new, name):
    edit(".py", "def keep", "import itertools, random\nTICKS = itertools.count()\ndef keep")
    edit(".py", old, new)
    status, out, _ = cli("check", "json")
    assert status == 1 and f"the filter {name} is not pure" in out and out.endswith("1 error\n")


@pytest.mark.parametrize(
    "body",
    ["while m != 77:\n        m -= 1", "print(m); return input()", "return lambda: m", "exit(3)"],
)
def test_check_is_not_upset_by_a_filter_on_its_guesses(cli, edit, body):
    edit(".py", "return m + n", body)
    status, out, err = cli("check", "json")
    said = [line for line in out.splitlines() if "a symbolic proof" not in line]
    assert (status, said, err) == (
        0,
        ["json is well formed", "6 sorts, 7 skeletons, 8 filters"],
        "",
    )
