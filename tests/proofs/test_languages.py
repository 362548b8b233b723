"""Proofs about languages and domains of a user's own."""

from pathlib import Path

import pytest

from fixpoint import Abstraction, InputError, Limits, Term, define_language, prove
from fixpoint.proofs.files import read_proof
from fixpoint.search.completion import Completion
from fixpoint.search.facts import support
from fixpoint.support.limits import Budget
from lattices import Domain, Intervals, ReadError
from rules.trampoline import finish

INTS = Intervals()
HEAD = "base lit\nflow n\nprogram p : n -> n\n"


def language(text, filters, domain=INTS, grammar=None, **sorts):
    names = dict.fromkeys(filters, lambda *_: None)
    names["DOMAINS"] = {"mine": Abstraction({"n": domain, **sorts}, filters)}
    return define_language(HEAD + text, names, grammar)


class Letters(Domain):
    """Only an order: a and b are each below both x and y, so they have no least upper bound."""

    bottom = ""

    def leq(self, a, b):
        return a in ("", b) or (a in "ab" and b in ("x", "y"))

    def read(self, text):
        if text not in ("a", "b", "x", "y", "bottom"):
            raise ReadError("expected a letter")
        return text.replace("bottom", "")

    def show(self, a):
        return a or "bottom"


LETTERS = language(
    """
    constructor pick, late, only, three, same : p
    constructor seq : (p, p) -> p
    constructor then : p -> p
    filter a, b, id, isA : n -> n
    Pick(pick) := [ a(x_s) ?> x_o | b(x_s) ?> x_o ]{x_o}
    Late(late) := [ a(x_s) ?> v | b(x_s) ?> v ]{v}; id(v) ?> x_o
    Only(only) := [ a(x_s) ?> v | b(x_s) ?> v ]{v}; isA(v) ?> x_o
    Three(three) := [ a(x_s) ?> v | b(x_s) ?> v | id(x_s) ?> v ]{v}; id(v) ?> x_o
    Same(same) := id(x_s) ?> x_o
    Seq(seq(s, t)) := H(x_s, s, v); H(v, t, x_o)
    Then(then(t)) := [ a(x_s) ?> v | b(x_s) ?> v ]{v}; H(v, t, x_o)
    """,
    {
        "a": lambda _: "a",
        "b": lambda _: "b",
        "id": lambda v: v,
        "isA": lambda v: "" if v == "b" else "a",
    },
    Letters(),
)


@pytest.mark.parametrize(
    "term", ["pick", "late", "seq(pick, same)", "then(same)", "seq(same, late)"]
)
def test_a_domain_without_join_can_prove(term):
    for bound in "xy":
        result = prove(f"a |- {term} => {bound}", language=LETTERS)
        assert result and prove(result.certificate, language=LETTERS, exact=True)
    for wrong in "ab":
        assert prove(f"a |- {term} => {wrong}", language=LETTERS).status == "not proved"


def test_a_term_whose_results_have_no_known_bound_is_named():
    text = str(prove("a |- seq(pick, same) => a", language=LETTERS))
    assert "`pick` may give a | b, and the domain has no join" in text


def test_every_alternative_must_be_covered():
    goal = "goal a |- then(same) => x\n"
    assert prove(goal + "a |- same => a\nb |- same => b", language=LETTERS, exact=True)
    for one in "ab":
        assert not prove(f"{goal}{one} |- same => {one}", language=LETTERS, exact=True)
        narrow = f"a |- same => a\nb |- same => b\ngoal a |- then(same) => {one}"
        assert not prove(narrow, language=LETTERS, exact=True)


def test_an_alternative_above_the_others_replaces_them():
    assert prove("x |- three => x", language=LETTERS)
    assert not prove("x |- three => y", language=LETTERS)


def test_an_alternative_that_halts_stops_no_other():
    assert prove("a |- only => a", language=LETTERS)
    assert not prove("a |- only => bottom", language=LETTERS)


def test_a_domain_need_not_subclass_the_protocol():
    members = {name: vars(Letters)[name] for name in ("bottom", "leq", "read", "show")}
    mine = language(STEP, {"f": lambda n: n}, type("Duck", (), members)())
    assert prove("a |- step => x", language=mine) and not prove("a |- step => b", language=mine)
    with pytest.raises(InputError, match="lacks bottom, leq, read, show"):
        prove("a |- step => x", language=language(STEP, {"f": lambda n: n}, object()))


STEP = "constructor step : p\nfilter f : n -> n\nStep(step) := f(x_s) ?> x_o\n"


def generator(n):
    yield n


@pytest.mark.parametrize(
    ("f", "message"),
    [
        (lambda n: 1 / 0, "the filter f#.* raised ZeroDivisionError"),
        (lambda n: [n], "cannot be hashed"),
        (generator, "returned an iterator"),
        (lambda n: "text", "sort n"),
        (lambda n: False, "sort n"),
    ],
)
def test_a_faulty_abstract_filter_is_an_error(f, message):
    with pytest.raises(InputError, match=message):
        prove("0 |- step => 0", language=language(STEP, {"f": f}))


@pytest.mark.parametrize(
    ("leq", "message"),
    [(lambda *_: "no", "not True or False"), (lambda *_: {}[0], "raised KeyError")],
)
def test_a_faulty_domain_is_an_error(leq, message):
    domain = type("Faulty", (Letters,), {"leq": leq})()
    with pytest.raises(InputError, match=message):
        prove("a |- step => b", language=language(STEP, {"f": lambda n: n}, domain))


def test_filters_never_see_bottom_and_may_return_it():
    skeleton = """constructor step : lit -> p
        filter f : (lit, n) -> (n, n)
        filter g : n -> n
        Step(step(k)) := f(k, x_s) ?> (a, b); g(a) ?> x_o"""
    filters = {"f": lambda k, n: (INTS.add(k, n), INTS.bottom), "g": lambda _: 1 / 0}
    assert prove("0 |- step(1) => bottom", language=language(skeleton, filters, lit=INTS))
    never = language(skeleton, filters | {"f": lambda *_: 1 / 0}, lit=INTS)
    assert prove("bottom |- step(1) => bottom\n0 |- step(bottom) => bottom", language=never)


def test_one_is_not_true_in_a_domain_of_plain_values():
    class Flat(Domain):
        bottom = "bottom"
        show = str

        def leq(self, a, b):
            return a == "bottom" or repr(a) == repr(b)

        def read(self, text):
            return {"1": 1, "True": True}[text]

    mine = language(STEP, {"f": lambda n: n}, Flat())
    result = prove("1 |- step => 1\n1 |- step => True\nTrue |- step => 1", language=mine)
    assert [goal.status for goal in result.goals] == ["proved", "not proved", "not proved"]


COMPUTED = """
    constructor add : lit -> p
    constructor call, either, either_literal, twice : p
    constructor quote : p -> p
    filter plus : (lit, n) -> n
    filter one, two : n -> p
    filter low, high, literal : n -> lit
    filter body : p -> p
    Add(add(k)) := plus(k, x_s) ?> x_o
    Call(call) := one(x_s) ?> t; H(x_s, t, x_o)
    Either(either) := [ one(x_s) ?> t | two(x_s) ?> t ]{t}; H(x_s, t, x_o)
    Literal(either_literal) := [ low(x_s) ?> k | high(x_s) ?> k ]{k}; H(x_s, add(k), x_o)
    Twice(twice) := literal(x_s) ?> k; H(x_s, add(k), x_o)
    Quote(quote(t)) := body(t) ?> u; H(x_s, u, x_o)
"""
COMPUTING = {
    "plus": INTS.add,
    "one": lambda _: Term("add", (1,)),
    "two": lambda _: Term("add", (2,)),
    "low": lambda _: INTS.read("1"),
    "high": lambda _: INTS.read("3"),
    "literal": lambda n: n,
    "body": lambda t: t,
}


@pytest.mark.parametrize(
    ("claim", "holds"),
    [
        ("0 |- call => 1", True),
        ("0 |- call => 2", False),
        ("4 |- twice => 8", True),
        ("[0, 4] |- twice => [0, 8]", True),
        ("0 |- either_literal => [1, 3]", True),
        ("0 |- either_literal => 1", False),
        ("0 |- either_literal => 3", False),
        ("0 |- quote(add(2)) => 2", True),
        ("0 |- either => 1", False),
        ("0 |- either => 2", False),
    ],
)
def test_filters_that_give_terms(claim, holds):
    mine = language(COMPUTED, COMPUTING, lit=INTS)
    result = prove(claim, language=mine)
    assert result.proved == holds
    assert not holds or prove(result.certificate, language=mine, exact=True)
    assert "|- either =>" not in claim or "Different terms come out" in str(result)


def test_recursion_through_a_filter_is_unfolded_or_needs_an_invariant():
    skeleton = """constructor down : p
        filter zero : n -> n
        filter less : n -> (n, p)
        Down(down) := [ zero(x_s) ?> x_o | less(x_s) ?> (m, t); H(m, t, x_o) ]{x_o}"""
    zero, positive, minus = map(INTS.read, ("0", "[1, inf]", "-1"))
    filters = {
        "zero": lambda n: INTS.meet(n, zero),
        "less": lambda n: (INTS.add(INTS.meet(n, positive), minus), Term("down")),
    }
    mine = language(skeleton, filters)
    assert prove("9 |- down => 0", language=mine).goals[0].acyclic
    assert "No candidate for `down` covers the state 98" in str(
        prove("99 |- down => 0", language=mine)
    )
    [goal] = prove("[0, inf] |- down => 0\ngoal 99 |- down => 0", language=mine).goals
    assert (goal.status, goal.acyclic) == ("proved", False)


def test_a_filter_gets_no_family_of_terms_and_gives_only_terms():
    with pytest.raises(InputError, match="could misread"):
        prove("0 |- quote(add([1, 2])) => int", language=language(COMPUTED, COMPUTING, lit=INTS))
    broken = language(COMPUTED, COMPUTING | {"one": lambda _: Term("add")}, lit=INTS)
    with pytest.raises(InputError, match="not of the sort p"):
        prove("0 |- call => 1", language=broken)


def test_a_branch_that_halts_late_adds_nothing_and_stops_no_other():
    skeleton = """constructor step : p
        filter id, nine : n -> n
        filter no : n -> ()
        Step(step) := [ nine(x_s) ?> v; no(v) | id(x_s) ?> v | nine(x_s) ?> v; no(v) ]{v};
            id(v) ?> x_o"""
    filters = {"id": lambda n: n, "nine": lambda _: INTS.read("9"), "no": lambda _: False}
    result = prove("0 |- step => 0\n0 |- step => bottom", language=language(skeleton, filters))
    assert [goal.status for goal in result.goals] == ["proved", "not proved"]


@pytest.mark.parametrize("shape", ["hooks", "branchings", "branches"])
@pytest.mark.parametrize("exact", [True, False])
def test_twenty_choices_do_not_explode(shape, exact):
    steps = {
        "hooks": "H(v{0}, t, v{1})",
        "branchings": "[ H(v{0}, t, v{1}) | H(v{0}, t, v{1}) ]{{v{1}}}",
    }
    if shape == "branches":
        body = "[ " + " | ".join(["H(v0, t, x_o)"] * 20) + " | id(v0) ?> x_o ]{x_o}"
    else:
        body = "; ".join(steps[shape].format(k, k + 1) for k in range(20)) + "; id(v20) ?> x_o"
    skeleton = f"""{STEP}constructor many : p -> p\nfilter id : n -> n
        Many(many(t)) := id(x_s) ?> v0; {body}"""
    mine = language(skeleton, {"f": lambda _: INTS.read("0"), "id": lambda n: n})
    guesses = "".join(f"int |- step => {r}\n" for r in ("int", "[-1, 1]", "[-1, 0]", "[0, 1]"))
    options = {"language": mine, "exact": exact, "limits": Limits(max_steps=5000)}
    assert prove(guesses + "goal 1 |- many(step) => [0, 1]", **options)
    assert not prove(guesses + "goal 7 |- many(step) => [-1, -1]", **options)


def test_terms_may_hold_the_symbols_of_proof_files():
    skeleton = """constructor one : p
        constructor hash, arrow, turn : (p, p) -> p
        filter next : n -> n
        One(one) := next(x_s) ?> x_o
        """ + "\n".join(
        f"{c.title()}({c}(s, t)) := H(x_s, s, v); H(v, t, x_o)" for c in ("hash", "arrow", "turn")
    )
    grammar = """?start: atom | atom "#" start -> hash | atom "=>" start -> arrow
        | atom "|-" start -> turn\natom: "i" -> one\n%ignore " "\n"""
    mine = language(skeleton, {"next": lambda n: INTS.add(n, INTS.read("1"))}, grammar=grammar)
    text = "term t = i # i # two steps\n0 |- $t => 2\n0 |- i => i |- i # i => 4 # four => 5"
    result = prove(text, language=mine)
    assert result and prove(result.certificate, language=mine, exact=True)


def test_the_example_language(cli):
    choice = Path(__file__).parents[2] / "examples" / "choice"
    claim = "language choice\n{} |- x := choose(1, 6) => {x: [1, %d]}"
    assert cli("prove", "-", "-l", choice, stdin=(claim % 6).encode()).status == 0
    status, out, _ = cli("prove", "-", "-l", choice, stdin=(claim % 5).encode())
    assert status == 1 and "gives {x: 6}" in out


def test_a_trace_tells_the_bones_and_branches_that_were_reached():
    file = read_proof(
        "language while\n{x: 0} |- if x = 0 then x := y else skip end => {}", Budget()
    )
    completion, [goal] = Completion(file.notation.system, (), Budget()), file.goals
    [fact] = finish(completion.hook(goal.state, goal.term))
    visits = [(getattr(v.bone, "name", "H"), v.outputs is not None) for v in fact.trace.visits()]
    assert visits == [
        ("H", True),
        ("isBool", True),
        ("isTrue", True),
        ("H", False),
        ("isFalse", False),
    ]
    assert [fork[1:] for fork in fact.trace.forks()] == [((True, False), (False, False))]
    assert "skip" not in [one.triple.term.constructor for one in support([fact])]
