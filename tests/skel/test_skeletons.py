"""Files in the paper's shape: run like the bundled While, proved and audited."""

import pytest
from effort import examples
from hypothesis import given
from strategies import stores, while_programs

import fixpoint
from fixpoint import Term

NAMES = {"const": "Lit", "var": "Get", "add": "Sum", "eq": "Same", "neg": "Neg", "skip": "Pass"}
NAMES |= {"asn": "Set", "seq": "Then", "if": "When", "while": "Loop"}
LOOP = 'Loop (Neg (Same (Get "x", Lit 0)), Set ("x", Sum (Get "x", Lit (-1))))'

# A state of two parts, lists of statements, an operator, a literal that also flows, and an exit.
MACHINE = """
type int
type list<a> = | Nil | Cons (a, list<a>)
type op = | Add | Keep
type exit = | Next | Stop int
type stmt = | Do (op, int) | Swap | Halt | Block list<stmt> | Either (stmt, stmt)
val add : int -> int -> int
val combine (o: op) (a: int) (b: int) : int = match o with Add -> add a b | _ -> a end
val exec (a: int) (s: stmt) (b: int) : (exit, (int, int)) =
  match s with
  | Do (o, n) -> let a = combine o a n in (Next, (a, b))
  | Swap -> (Next, (b, a))
  | Halt -> (Stop a, (a, b))
  | Block all -> exec_all all (a, b)
  | Either (Halt, _) -> exec a Halt b
  | Either (s, t) -> branch exec a s b or exec a t b end
  end
val exec_all (l: list<stmt>) ((a, b): (int, int)) : (exit, (int, int)) =
  branch
    let Nil = l in (Next, (a, b))
  or
    let Cons (s, rest) = l in
    let outcome = exec a s b in
    match outcome with (Next, state) -> exec_all rest state | _ -> outcome end
  end
"""
MACHINE_MODULE = """
from fixpoint import Abstraction, Term
from lattices import Intervals
SAMPLES = {"op": [Term("Add"), Term("Keep")]}
def add(a, b): return a + b
DOMAINS = {"intervals": Abstraction({"int": Intervals()}, {"add": Intervals().add})}
"""
BLOCK = "Block (Cons (Either (Do (Add, 5), Do (Keep, 5)), Cons (Halt, Cons (Swap, Nil))))"


def renamed(term):
    return Term(
        NAMES[term.constructor], tuple(renamed(a) if type(a) is Term else a for a in term.args)
    )


def tagged(store):
    return {
        x: Term("Num", (v,)) if type(v) is int else Term("Truth", (Term(str(v)),))
        for x, v in store.items()
    }


@examples(60)
@given(term=while_programs, store=stores)
def test_loops_gives_the_results_of_while(folder, term, store):
    limits = fixpoint.Limits(max_steps=3000)
    expected = fixpoint.run(term, state=dict(store), limits=limits)
    language = fixpoint.load_language("loops.sk")
    found = fixpoint.run(
        language.show(renamed(term)), language=language, state=tagged(store), limits=limits
    )
    if "limit" not in (expected.status, found.status):
        assert found.status == expected.status
        assert [dict(result) for result in found.results] == [*map(tagged, expected.results)]


def test_the_countdown_and_its_certificate(cli, folder):
    assert cli("prove", "-l", "loops.sk", "countdown.proof", "--certificate", "c.proof").status == 0
    assert cli("prove", "-l", "loops.sk", "c.proof", "--exact").status == 0


@pytest.mark.parametrize(
    ("claim", "holds"),
    [
        (f"{{x: [0, 1]}} |- {LOOP} => {{x: 1}}", False),
        ("{} |- Sum (Lit [0, 5], Lit 1) => Num [1, 6]", True),
        ("{} |- Sum (Lit [0, 5], Lit 1) => Num [1, 5]", False),
        ("{} |- Same (Lit int, Lit [1, inf]) => Truth (True or False)", True),
        ('{b: bool} |- Neg (Get "b") => true', False),
        ('{b: Truth True or Num 3} |- Neg (Get "b") => Truth False', True),
        ('term t = Set ("x", Lit 1)\n{} |- Sum ($t@2, $t@2) => 2', True),
    ],
)
def test_a_claim_about_loops(folder, claim, holds):
    assert fixpoint.prove(claim, language="loops.sk").proved == holds


@pytest.mark.parametrize(
    ("claim", "holds"),
    [
        (f"([0, 1], 7) |- {BLOCK} => (Stop [0, 6], ([0, 6], 7))", True),
        (f"([0, 1], 7) |- {BLOCK} => (Stop [1, 6], ([0, 6], 7))", False),
        ("(0, 7) |- Either (Halt, Swap) => (Stop 0, (0, 7))", True),
        ("(0, 7) |- Either (Swap, Halt) => (Stop 0, (0, 7))", False),
        ("(0, 7) |- Cons (Swap, Nil) => (Next, (7, 0))", True),
    ],
)
def test_a_claim_about_a_file_of_another_make(skel, claim, holds):
    assert fixpoint.prove(claim, language=skel(MACHINE, MACHINE_MODULE)).proved == holds


def test_an_analysis_and_its_certificate(cli, folder):
    done = cli(
        "analyze",
        "-l",
        "loops.sk",
        "-e",
        LOOP,
        "--state",
        "{x: [0, inf]}",
        "--certificate",
        "c.proof",
    )
    assert done.status == 0 and "result: {x: Num 0}" in done.out
    assert cli("prove", "-l", "loops.sk", "c.proof", "--exact").status == 0


@pytest.mark.parametrize("command", ["analyze", "constraints"])
def test_an_expression_is_not_analysed(cli, folder, command):
    done = cli(command, "-l", "loops.sk", "-e", "eval_command {} Pass", "--domain", "intervals")
    assert done.status == 2 and "expected a bare term of sort term or command" in done.err


def test_a_state_of_several_parts(skel, results):
    language = skel(MACHINE, MACHINE_MODULE)
    expected = ["(Stop 1, (1, 7))", "(Stop 6, (6, 7))"]
    assert (
        results(language, BLOCK, state="(1, 7)")
        == results(language, BLOCK, state=[1, 7])
        == expected
    )


def test_derived_domains_and_filters_obey_their_laws(cli, skel):
    skel(MACHINE, MACHINE_MODULE)
    assert cli("audit", "x.sk").status == 0


@pytest.mark.parametrize(
    ("claim", "cause"),
    [
        ("(0, 0) |- Add => bottom", "expected a term of type stmt or list_stmt"),
        ("(0, 0) |- Cons (Add, Nil) => bottom", "has type list<op>, but list<stmt> is expected"),
        ("(0, 0) |- Cons (1, Nil) => bottom", "but list<stmt> is expected"),
        ("term t = Do (Add, 1)\n(0, 0) |- $t@1 => bottom", "is a base term"),
        ("term t = Halt\n(0, 0) |- Block $t => bottom", "has type stmt, but list<stmt>"),
        ("(0, 0) |- Halt => (Stop 0 or Stop 5, (0, 0))", "cannot say this union"),
    ],
)
def test_a_bad_claim(skel, claim, cause):
    with pytest.raises(fixpoint.InputError, match=cause):
        fixpoint.prove(claim, language=skel(MACHINE, MACHINE_MODULE))


def test_a_branch_that_fails_after_a_hook_may_still_run_for_ever(skel):
    text = """type e = | Spin | Wrap e
        val eval (t: e): () =
          match t with Wrap u -> eval u | Spin -> branch () or eval t; branch end end end"""
    language = skel(
        text, "from fixpoint import Abstraction\nDOMAINS = {'none': Abstraction({}, {})}"
    )
    result = fixpoint.prove("() |- Spin => ()", language=language)
    assert result.proved and "acyclic" not in str(result)


def test_only_unspecified_types_need_domains(skel):
    language = skel(MACHINE, MACHINE_MODULE.replace('{"int": Intervals()}', "{}"))
    with pytest.raises(fixpoint.InputError) as raised:
        language.abstraction()
    assert str(raised.value).count("needs a domain") == 1 and "type int" in str(raised.value)


def test_a_value_that_holds_a_term_needs_a_domain_of_its_own(skel):
    text = """type name type e = | Var name | Fun e type v = | Closure e
        val eval (t: e): v = match t with Fun body -> Closure body end"""
    language = skel(text, "from fixpoint import Abstraction\nDOMAINS = {'d': Abstraction({}, {})}")
    with pytest.raises(fixpoint.InputError, match="v needs a domain, named v, as e is recursive"):
        language.abstraction()


def test_a_state_without_a_default_is_asked_for(skel, results):
    language = skel(MACHINE, MACHINE_MODULE)
    assert results(language, "Swap") == ["Swap"]
    with pytest.raises(fixpoint.InputError, match="with --state"):
        fixpoint.analyze("Swap", language=language)


def test_no_abstract_base_term_hides_in_another(skel):
    text = MACHINE.replace("| Swap |", "| Swap | Tag mark | Tags list<mark> |", 1) + "type mark"
    language = skel(text, MACHINE_MODULE.replace('{"int":', '{"mark": Intervals(), "int":'))
    with pytest.raises(fixpoint.InputError, match="also inside the base sort list_mark"):
        language.abstraction()


@pytest.mark.parametrize(
    ("result", "case", "at", "construct"),
    [
        (
            "s",
            "let f = \\x: s -> x in f s",
            "\\x",
            "a local or anonymous function is not first-order",
        ),
        ("s", "let x =@ s in x", "@ s", "the binder @ is not first-order"),
        ("s", "then (s, step)", "step)", "the function step as a value"),
        ("s", "again s", "again s", "again is recursive, but is not an evaluation function"),
        ("s", "eval s (Push (step s))", "eval s", "a term is built from a computed s"),
        ("(s, e)", "(s, t)", "eval (s", "eval returns a term of type e"),
        ("s -> s", "step", "eval (s", "eval takes or returns a function"),
    ],
)
def test_what_is_in_the_way_is_named(cli, folder, result, case, at, construct):
    text = (
        "type s\ntype e = | Push s | Wrap e\nval step : s -> s\nbinder @ = then\n"
        "val then ((x: s), (f: s -> s)): s = f x\nval again (s: s): s = again s\n"
        f"val eval (s: s) (t: e): {result} = match t with Wrap _ -> {case} end"
    )
    (folder / "x.sk").write_text(text)
    with pytest.raises(fixpoint.InputError, match=construct) as raised:
        fixpoint.constraints("Wrap (Push 1)", language="x.sk")
    assert text[raised.value.place.start :].startswith(at)


def test_paths_that_multiply_meet_a_limit(skel):
    text = (
        "type e = | A | W e\nval eval (t: e): () = let W _ = t in " + "branch () or () end; " * 39
    )
    with pytest.raises(fixpoint.InputError, match="100,000 steps"):
        _ = skel(text + "()").semantics
