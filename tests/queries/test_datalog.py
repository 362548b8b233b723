"""Plain Datalog: the evaluator against a naive one and pyDatalog, and what is refused."""

import itertools
import json

import pytest
from effort import examples
from hypothesis import given
from hypothesis import strategies as st

from fixpoint.api.query import datalog
from fixpoint.engine import pydatalog
from fixpoint.support.limits import Budget, LimitReached, Limits
from rules.datalog.ordering import ordered
from rules.datalog.syntax import Atom, Comparison, Mode, Rule, RuleSet
from rules.patterns import WILDCARD, Const, Var, variables
from rules.text.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore::rules.datalog.pitfalls.QueryWarning")

DOMAIN = (0, 1, 2, True)
# A relation may use those of its own level, and negate those of a lower one.
LEVELS = {"e": 0, "f": 0, "p": 1, "q": 1, "r": 2, "s": 3}
ARITY = {"e": 2, "f": 1, "p": 2, "q": 1, "r": 2, "s": 2}


def random_program(random):
    def arg(names, wild=True):
        kinds = [*map(Var, names)] * 3 + [Const(random.choice(DOMAIN))] + [WILDCARD] * wild
        return random.choice(kinds)

    def atom(relation, names, negated=False, wild=True):
        return Atom(relation, tuple(arg(names, wild) for _ in range(ARITY[relation])), negated)

    rules = [Rule(atom(name, "", wild=False)) for name in "eeeeeefffpqrs"]
    for head in random.choices("pqrs", k=random.randint(3, 9)):
        usable = [name for name in LEVELS if LEVELS[name] <= LEVELS[head]]
        lower = [name for name in usable if LEVELS[name] < LEVELS[head]]
        body = [atom(name, "XYZ") for name in random.choices(usable, k=random.randint(1, 3))]
        names = sorted({name for literal in body for name in variables(*literal.args)})
        body += [
            atom(name, names, True) for name in random.choices(lower[-2:], k=random.randrange(3))
        ]
        if random.random() < 0.3:
            sides = arg(names, False), arg(names, False)
            body.append(Comparison(random.choice(["=", "!=", "<", ">="]), *sides))
        random.shuffle(body)
        rules.append(Rule(atom(head, names, wild=False), tuple(body)))
    return rules, atom(random.choice("prrss"), "AB", wild=False)


def naive(rules):
    """Tries every assignment, level by level. Values are held as their `repr`."""
    model = {name: set() for name in LEVELS}

    def text(arg, assignment):
        return repr(arg.value if isinstance(arg, Const) else assignment[arg.name])

    def holds(literal, assignment):
        if isinstance(literal, Comparison):
            a, b = (text(arg, assignment) for arg in literal.args)
            numbers = "True" not in (a, b)
            truths = {"=": a == b, "!=": a != b, "<": numbers and a < b, ">=": numbers and a >= b}
            return truths[literal.operator]
        return literal.negated != any(
            all(
                a == WILDCARD or text(a, assignment) == v
                for a, v in zip(literal.args, row, strict=True)
            )
            for row in model[literal.relation]
        )

    assignments = [dict(zip("XYZ", v, strict=True)) for v in itertools.product(DOMAIN, repeat=3)]
    for level in range(4):
        size = None
        while size != (size := sum(map(len, model.values()))):
            for rule in (rule for rule in rules if LEVELS[rule.head.relation] == level):
                model[rule.head.relation] |= {
                    tuple(text(arg, assignment) for arg in rule.head.args)
                    for assignment in assignments
                    if all(holds(literal, assignment) for literal in rule.body)
                }
    return model, holds


programs = st.randoms(use_true_random=True).map(random_program)


@examples(100)
@given(programs)
def test_against_a_naive_evaluator(program):
    rules, goal = program
    _, holds = naive(rules)
    answers = datalog(str(goal), rules=str(RuleSet(tuple(rules))), why=True)
    assert {tuple(map(repr, row)) for row in answers.rows} == {
        tuple(map(repr, values))
        for values in itertools.product(DOMAIN, repeat=len(answers.variables))
        if holds(goal, dict(zip(answers.variables, values, strict=True)))
    }
    reasons = [reason for reasons in answers.reasons for reason in reasons]
    for reason in reasons:
        args = tuple(arg if arg is WILDCARD else Const(arg) for arg in reason.args)
        assert holds(Atom(reason.relation, args, reason.negated), {})
        reasons += [premise for premise in reason.premises if premise not in reasons]


@examples(60)
@given(programs)
def test_against_pydatalog(program):
    rules, goal = program
    modes = {name: Mode(0, arity) for name, arity in ARITY.items()}
    theirs = RuleSet(tuple(ordered(rule, {}) for rule in rules), modes)
    expected = pydatalog.answers(theirs, {}, goal.relation, (), Budget(Limits(3_000_000)))
    ours = datalog(f"{goal.relation}(A, B)", rules=str(RuleSet(tuple(rules))))
    assert set(map(repr, ours.rows)) == set(map(repr, expected))


CLOSURE = "path(X, Y) :- edge(X, Y). path(X, Z) :- edge(X, Y), path(Y, Z)."


@pytest.mark.parametrize("goal", ["path(1995, Y)", "path(X, 5)"])
def test_a_constant_keeps_a_closure_from_being_computed_whole(goal):
    facts = {"edge": [(n, n + 1) for n in range(2000)]}
    answers = datalog(goal, rules=CLOSURE, facts=facts, limits=Limits(max_steps=10_000))
    assert answers.complete and len(answers) == 5


@pytest.mark.parametrize("rule", ["p(X) :- p(s(X)).", "p(X) :- Y = s(X), p(Y)."])
def test_demand_does_not_make_a_finite_program_endless(rule):
    answers = datalog(f"p(s(s(z))). {rule} p(z)", limits=Limits(max_steps=1000))
    assert answers.complete and answers


def test_a_limit_gives_no_answer_that_negation_might_take_back():
    rules = "n(0). n(X + 1) :- n(X). big(1) :- n(X), X > 1000000. small(1) :- not big(1)."
    answers = datalog("small(X)", rules=rules, limits=Limits(max_steps=5000))
    assert answers.rows == [] and not answers.complete
    with pytest.raises(LimitReached):
        bool(answers)
    assert json.loads(answers.to_json())["complete"] is False


def test_the_budget_is_watched_inside_one_join():
    goal = "n(A), n(B), n(C), n(D), A < B, B < C, C < D, D < A"
    assert datalog(goal, facts={"n": range(2000)}, limits=Limits(max_steps=100_000)).limit


def test_repeated_squaring_is_a_limit():
    assert "digits" in str(datalog("n(2). n(X * X) :- n(X). n(0)").limit)


@pytest.mark.parametrize(
    ("goal", "rows"),
    [
        ("X = 1-2-3", [(-4,)]),
        ("X is 2 + 3 * (4 -1) mod 5", [(6,)]),
        ("X = 9 -7 / 2, Y == -X", [(6, -6)]),
        ("X = 1 / 0", []),
        ("X = true + 1", []),
        ('between(1, 3, X), X < "a"', []),
        ('X = "a", X =< "b".', [("a",)]),
        ("?- X > 1, between(1, 3, X), \\+ X = 3", [(2,)]),
        ("p(1). p(true). q(1). p(X), !q(X)", [(True,)]),
        ("p(1). p(2). q(1). p(X), not(q(X))", [(2,)]),
        ("p(1, 1). p(2, 3). between(1, 2, X), not p(X, _), X = X", []),
        ("p(1, 5, 5). p(2, 5, 6). p(X, _, _), not p(X, _Y, _Y)", [(2,)]),
        ("lookup({a: 1, b:-2}, b, X)", [(-2,)]),
        ("lookup([7, 8], I, 8)", [(1,)]),
        ("lookup({1: 5}, true, X)", []),
        ("twice(X, 2 * X) :- between(1, 2, X).", [(1, 2), (2, 4)]),
        ("between(X) :- X = 3. between(Y)", [(3,)]),
        ("Edge(1, 2). Edge(X, _Hidden)", [(1,)]),
        ("p(1). " + ", ".join(f"p(_X{i})" for i in range(60)) + ", p(Y)", [(1,)]),
        ("p(1). p(X), " + ", ".join(f"between(1, 1, _X{i})" for i in range(60)), [(1,)]),
        ("'a\\'\"\\n{0}'('import os'). 'a\\'\"\\n{0}'('import os')", [()]),
    ],
)
def test_goals(goal, rows):
    assert repr(datalog(goal).rows) == repr(rows)


@pytest.mark.parametrize(
    ("text", "cause", "at"),
    [
        ("q(1). p(X, Y) :- q(X). p(A, B)", "Y is in the head", "Y"),
        ("q(1). q(X), not q(Y)", "not q needs a value for Y", "Y"),
        ("q(1). q(X), X < Y", "`<` needs a value for Y", "Y"),
        ("X = Y + 1", "needs a value for Y", "Y"),
        ("between(1, _, X)", "in place of _", "_"),
        ("q(1). q(X, Y)", "q has 1 argument at <query>:1:1, but 2 here", "q(X, Y)"),
        ("p :- not q. q :- p. p", "p depends on not q, which depends on p", "not q"),
        ("edge(1). egde(X)", "unknown predicate egde; did you mean edge", "egde(X)"),
        ("X = [Y, 1]", "needs a value for Y", "Y"),
        ("X = `skip`", "no language", "`skip`"),
        ("?- 1 = 1. ?- 2 = 2.", "one goal", "?- 2 = 2"),
        ("X = " + "s(" * 70 + "Y" + ")" * 70, "nested at most", "Y"),
        ("X = " + "(" * 5000, "nested at most", "("),
        ("X", "a value alone", "X"),
        ("X = 2 -1.5", "is an integer", "-1.5"),
        ("p(1) q(2)", "expected `:-` or `.`", "q"),
    ],
)
def test_refusals_have_their_place(text, cause, at):
    with pytest.raises(InputError, match=cause) as raised:
        datalog(text)
    assert raised.value.place.text == at


@pytest.mark.parametrize("rows", [5, "abc", [(1,), (1, 2)], [(bytearray(),)]])
def test_bad_facts(rows):
    with pytest.raises(InputError):
        datalog("p(X)", facts={"p": rows})


def test_a_long_derivation_prints_in_linear_space():
    answers = datalog("n(0). n(X + 1) :- n(X), X < 2000. n(2000)", why=True)
    assert max(map(len, str(answers).split("\n"))) < 100
    assert len(json.loads(answers.to_json())["facts"]) == 4001


def test_markup_stays_text():
    for why in (False, True):
        html = datalog("p(X)", facts={"p": ["<script>"]}, why=why)._repr_html_()
        assert "&lt;script&gt;" in html and "<script>" not in html
