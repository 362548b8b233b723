"""A grammar or a `parse` beside a Skel file, and the choice of the function that runs a program."""

import pytest
from effort import examples
from hypothesis import given
from hypothesis import strategies as st

import fixpoint
from fixpoint import InputError, Term

ML = """
type name type int
type list<a> = | Nil | Cons (a, list<a>)
type op = | Plus | Times
type expr = | Num int | Var name | Bin (expr, op, expr) | Lam (name, expr) | App (expr, expr)
  | LetAll (list<(name, expr)>, expr) | Sum list<expr>
type value = | Int int | Closure (name, expr, env)
type env = | Empty | Bind (name, value, env)
val arith : (op, int, int) -> int
val zero : int
val same : (name, name) -> ()
val differ : (name, name) -> ()
val find (e: env) (x: name) : value =
  let Bind (y, v, rest) = e in branch same (x, y); v or differ (x, y); find rest x end
val meaning (e: env) (t: expr) : value =
  match t with
  | Num n -> Int n
  | Var x -> find e x
  | Bin (a, o, b) -> let Int m = meaning e a in let Int n = meaning e b in Int (arith (o, m, n))
  | Lam (x, body) -> Closure (x, body, e)
  | App (f, a) -> let Closure (x, body, c) = meaning e f in meaning (Bind (x, meaning e a, c)) body
  | LetAll (Nil, body) -> meaning e body
  | LetAll (Cons ((x, a), rest), body) -> meaning (Bind (x, meaning e a, e)) (LetAll (rest, body))
  | Sum Nil -> Int zero
  | Sum (Cons (a, rest)) -> meaning e (Bin (a, Plus, Sum rest))
  end
"""
MODULE = """
from fixpoint import Term
zero = 0
def arith(op, m, n): return m + n if op == Term("Plus") else m * n
def same(a, b): return a == b
def differ(a, b): return a != b
def build_negative(n): return Term("Num", (-int(n),))
"""
GRAMMAR = r"""
?start: expr
?expr: sum
     | "fun" NAME "->" expr -> Lam
     | "let" binding ("and" binding)* "in" expr -> let_all
binding: NAME "=" expr
?sum: product | sum plus product -> bin
?product: call | product times call -> bin
plus: "+"
times: "*"
?call: atom | call atom -> app
?atom: NUMBER -> num | "~" NUMBER -> negative | NAME -> var | "(" expr ")"
     | "[" [expr ("," expr)*] "]" -> sum
NAME: /(?!(fun|let|and|in)\b)[A-Za-z]\w*/
NUMBER: /[0-9]+/
%ignore /\s+/
"""


@pytest.fixture
def ml(folder, skel):
    def load(text=ML, module=MODULE, grammar=GRAMMAR):
        (folder / "x.lark").write_text(grammar)
        return skel(text, module)

    return load


@pytest.mark.parametrize(
    ("program", "expected"),
    [
        ("1 + 2 * 3", "Int 7"),
        ("let x = 1 in x", "Int 1"),
        ("let x = 1 and y = x + 1 and zero = ~3 in [x, y, zero * 2]", "Int (-3)"),
        ("[] + [4]", "Int 4"),
        ("(fun x -> fun y -> x + y) 1", 'Closure ("y", `x + y`, Bind ("x", Int 1, Empty))'),
        ('App (Lam ("x", Var "x"), Num 2)', "Int 2"),
        ('meaning (Bind ("n", Int 4, Empty)) `n * n`', "Int 16"),
        ('find (Bind ("n", Int 4, Empty)) "n"', "Int 4"),
    ],
)
def test_a_program_in_the_languages_own_syntax(ml, results, program, expected):
    assert results(ml(), program) == [expected]


def test_a_value_that_holds_a_program_reads_back(ml):
    language = ml()
    [value] = fixpoint.run("let y = 2 in fun x -> [x, y]", language=language).results
    assert language.parse(language.show(value)) == value


def test_a_stuck_run_has_its_place_in_the_program(ml):
    explanation = fixpoint.run("let f = 1\nin 2 + f 3", language=ml()).explanation
    assert explanation.startswith("<text>:2:8: stuck")


@pytest.mark.parametrize(
    ("program", "cause"),
    [
        ("1 + * 2", ":1:5: expected"),
        ("(1, 2)", ":1:3: expected"),
        ("meaning Empty `1 +`", ":1:19: "),
    ],
)
def test_bad_syntax_is_not_read_as_skel(ml, program, cause):
    with pytest.raises(InputError, match=cause):
        ml().parse(program)


def listed(items):
    return Term("Cons", (items[0], listed(items[1:]))) if items else Term("Nil")


names = st.sampled_from(["x", "y"])
terms = st.recursive(
    st.builds(lambda n: Term("Num", (n,)), st.integers(0, 9))
    | names.map(lambda x: Term("Var", (x,))),
    lambda inner: st.one_of(
        st.tuples(inner, st.sampled_from([Term("Plus"), Term("Times")]), inner).map(
            lambda a: Term("Bin", a)
        ),
        st.tuples(names, inner).map(lambda a: Term("Lam", a)),
        st.tuples(inner, inner).map(lambda a: Term("App", a)),
        st.lists(inner, max_size=3).map(lambda items: Term("Sum", (listed(items),))),
        st.tuples(
            st.lists(
                st.tuples(names, inner).map(lambda a: Term("tuple2", a)), min_size=1, max_size=2
            ).map(listed),
            inner,
        ).map(lambda a: Term("LetAll", a)),
    ),
    max_leaves=8,
)


def test_every_term_is_printed_by_the_grammar_and_reads_back(ml):
    language = ml()

    @examples(80)
    @given(terms)
    def holds(term):
        text = language.show(term)
        assert not any(map(str.isupper, text)) and language.parse(text) == term

    holds()


def test_a_long_program(ml):
    language, text = ml(), "[" + ", ".join(["1"] * 3000) + "]" + " + 1" * 3000
    assert language.show(language.parse(text)) == text


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("-> app", "-> apq", 11, "apq is not a constructor; did you mean App"),
        ("-> app", "", 11, "names no constructor"),
        ('"fun" NAME', '"fun" atom', 4, "argument 1 of Lam has the sort name"),
    ],
)
def test_check_fits_the_grammar_to_the_types(ml, old, new, line, cause):
    ml(grammar=GRAMMAR.replace(old, new))
    [error] = fixpoint.check("x.sk").errors
    assert cause in error.message and error.place.line == line


def test_a_token_for_a_variant_goes_through_its_reader(ml, results):
    grammar = GRAMMAR.replace('plus: "+"', 'PLUS: "+"').replace("sum plus", "sum PLUS")
    with pytest.raises(InputError, match="define read_op"):
        ml(grammar=grammar).parse("1 + 2")
    language = ml(module=MODULE + "def read_op(text): return Term('Plus')", grammar=grammar)
    assert results(language, "1 + 2") == ["Int 3"]


PARSE = """
def parse(source):
    def leaf(w):
        place = source.at(source.text.index(w))
        return Term("Num", (int(w),)) if w.isdigit() else Term("Var", (w,), place)
    terms = [*map(leaf, source.text.split())]
    return terms[0] if len(terms) == 1 else Term("Bin", (terms[0], Term("Plus"), *terms[1:]))
def layout(term):
    return {"Num": (1, "{0}"), "Var": (1, "{0}"), "Bin": (0, "{0} {2}")}.get(term.constructor)
"""


def test_a_parse_function(skel, results):
    language = skel(ML, MODULE + PARSE)
    assert results(language, "1 2") == ["Int 3"]
    assert language.show(language.parse("1 y")) == "1 y"
    assert fixpoint.run("1 y", language=language).explanation.startswith("<text>:1:3: stuck")
    with pytest.raises(InputError, match="in what parse returned"):
        language.parse("1 2 3")


SIZE = "val size (t: expr) : int = match t with Num n -> n | _ -> zero end\n"


def test_of_two_judgements_the_module_chooses(ml, results):
    with pytest.raises(InputError, match=r"meaning or size may run this program: .* MAIN"):
        results(ml(ML + SIZE), "5")
    assert "choose with MAIN" in str(fixpoint.check("x.sk"))
    assert results(ml(ML + SIZE, MODULE + "MAIN = 'size'"), "5") == ["5"]
    assert results(ml(ML + SIZE, MODULE + "MAIN = 'meaning'"), "5") == ["Int 5"]
    with pytest.raises(InputError, match="did you mean size"):
        ml(ML + SIZE, MODULE + "MAIN = 'sise'")
    with pytest.raises(InputError, match="zero cannot run a program"):
        ml(ML + SIZE, MODULE + "MAIN = 'zero'")


def test_a_proof_never_speaks_of_another_function_than_a_run(ml, results):
    language = ml(
        ML + "val go (t: expr) : value = meaning (Bind (some, Int zero, Empty)) t val some : name",
        MODULE + "some = 'z'",
    )
    assert results(language, "z") == ["Int 0"]
    with pytest.raises(InputError, match="programs are run with go"):
        _ = language.semantics


CALCULATOR = """
type nat = | Z | S nat
type e = | One | Add (e, e)
val plus (m: nat) (n: nat) : nat = match m with Z -> n | S p -> S (plus p n) end
val NAME (t: e) : nat = match t with One -> S Z | Add (a, b) -> plus (NAME a) (NAME b) end
"""


@pytest.mark.parametrize("name", ["eval", "value"])
def test_the_name_of_a_stateless_function_does_not_matter(cli, skel, name):
    skel(CALCULATOR.replace("NAME", name))
    assert cli("run", "-l", "x.sk", "-e", "Add (One, One)") == (0, "S (S Z)\n", "")


@pytest.mark.parametrize(
    ("more", "program", "words"),
    [
        ("", "S Z", "Apply plus to it"),
        ("val left (t: e) : e = let Add (a, _) = t in a", "One", "Apply value or left to it"),
    ],
)
def test_a_term_is_never_left_unevaluated_without_a_word(cli, skel, more, program, words):
    skel(CALCULATOR.replace("NAME", "value") + more)
    done = cli("run", "-l", "x.sk", "-e", program)
    assert done.out == f"{program}\n" and words in done.err and "MAIN" in done.err


@pytest.mark.parametrize("parameters", ["(t: e) (s: nat)", "(s: nat) (t: e)"])
def test_a_derivation_tells_its_state_from_its_term(skel, parameters):
    text = CALCULATOR.partition("val NAME")[0]
    language = skel(f"{text}val eval {parameters} : nat = match t with One -> S s end")
    [derivation] = fixpoint.run("One", language=language, state="Z", tree=True).derivations
    assert (derivation.state, derivation.term) == (Term("Z"), Term("One"))


@pytest.mark.parametrize("symbol", ["⊤", "⊥", "⊛s", "§", "♦♦", "@", "?1"])
def test_a_binder_may_be_any_sign(skel, results, symbol):
    text = "type n = | Z | S n\nval bind (x: n) (f: n -> n) : n = f x\nbinder @ = bind\n"
    text += "val two (u: ()) : n = let a =@ S Z in Z ;@ S a"
    assert results(skel(text.replace("@", symbol)), "two ()") == ["S (S Z)"]


@pytest.mark.parametrize("number", ["1.5", "-1.5", "1e5", "0x10", "1_000", "1-2", "[2.5]"])
def test_numbers_are_integers(skel, number):
    with pytest.raises(InputError, match="numbers are integers"):
        skel("type num\nval same (x: num) : num = x").parse(f"same {number}")


def test_projections_are_not_decimals(skel, results):
    assert results(skel("type num"), "let p = ((1, 2), 3) in p.1.2") == ["2"]


@pytest.mark.parametrize(
    ("claim", "holds"),
    [
        ("{n: [0, 5]} |- $b; x := n => {n: [-1, 4], x: [-1, 4]}", True),
        ("{n: [0, 5]} |- $b; x := n => {n: [-1, 4], x: [0, 4]}", False),
        ("{n: [0, 5]} |- Plus (Num [0, 3], `n`) => [0, 8]", True),
        ("{n: 0} |- Seq (`while n do $b end`, `x := 2`) => {n: 0, x: 2}", True),
        ("{n: [0, 5]} |- $b@2 => [0, 4]", False),
    ],
)
def test_a_proof_may_mix_the_two_syntaxes(folder, claim, holds):
    fixpoint.new("mine", skel=True)
    assert fixpoint.prove(f"term b = n := n - 1\n{claim}", language="mine").proved == holds


STEPS = """
type int type list<a> = | Nil | Cons (a, list<a>)
type job = | Done | Plus int | Both (job, job) | All list<job>
val add : (int, int) -> int
val step (n: int) (j: job) : (int, job) = match j with
  | Plus k -> (add (n, k), Done)
  | Both (Done, b) -> (n, b)
  | Both (a, b) -> let (n, a) = step n a in (n, Both (a, b))
  | All Nil -> (n, Done)
  | All (Cons (a, rest)) -> (n, Both (a, All rest))
  end
val steps (n: int) (j: job) : int =
  match j with Done -> n | _ -> let (n, j) = step n j in steps n j end
"""
LINES = r"""
start: line+ -> all
line: both _NL | "block" _NL _INDENT line+ _DEDENT -> all
both: plus | plus "&" both
plus: NUMBER
NUMBER: /[0-9]+/
_NL: /(\n *)+/
%declare _INDENT _DEDENT
%ignore " "
"""


def test_small_steps_with_blocks_and_rules_that_are_named_after_constructors(ml, results):
    language = ml(STEPS, "EMPTY_STATE = 0\nfrom operator import add", LINES)
    assert results(language, "1 & 2\nblock\n  10\n  20 & 100") == ["133"]
    assert "a term of type job is run with steps" in str(fixpoint.check("x.sk"))


def test_new_starts_a_language_in_skel(cli, folder):
    assert cli("new", "mine", "--skel").status == 0
    assert cli("check", "mine").status == 0
    assert cli("run", "-l", "mine", "mine/sum.txt") == (0, "{n: 0, sum: 55}\n", "")
    assert (
        cli("prove", "-l", "mine", "mine/countdown.proof", "--certificate", "c.proof").status == 0
    )
    assert cli("prove", "-l", "mine", "c.proof", "--exact").status == 0
    assert cli("run", "-l", "mine", "-e", "regroup `1 + (x + 2)`").out == "1 + x + 2\n"
    assert fixpoint.prove("{} |- x := 1 + 1 => {x: 1}", language="mine").proved is False
