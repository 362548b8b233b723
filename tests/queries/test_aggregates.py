"""Aggregates, alternatives and negated conjunctions: against SQLite, and on every engine."""

import sqlite3

import pytest
from effort import examples
from hypothesis import given
from hypothesis import strategies as st

from fixpoint import InputError, Limits, datalog, query

pytestmark = pytest.mark.filterwarnings("ignore::rules.datalog.pitfalls.QueryWarning")

ARITY = {"n": 1, "e": 2, "w": 3}
REACH = "r(X, Y) :- e(X, Y) ; r(X, Z), e(Z, Y). "
SQL_REACH = (
    "WITH RECURSIVE r(a, b) AS (SELECT * FROM e UNION SELECT r.a, e.b FROM r, e WHERE r.b = e.a) "
)

small = st.integers(-2, 2)
tables = st.fixed_dictionaries(
    {name: st.sets(st.tuples(*[small] * arity), max_size=9) for name, arity in ARITY.items()}
)


def sqlite(facts, sql):
    """A NULL is the `min` or `max` of nothing, which is no answer."""
    connection = sqlite3.connect(":memory:")
    for name, rows in facts.items():
        connection.execute(f"CREATE TABLE {name} ({', '.join('abc'[: ARITY[name]])})")
        marks = ", ".join("?" * ARITY[name])
        connection.executemany(f"INSERT INTO {name} VALUES ({marks})", rows)
    found = {row for row in connection.execute(SQL_REACH + sql) if None not in row}
    connection.close()
    return sorted(found)


class Draw:
    """Writes a random condition twice, in Datalog and in SQL. `scope` maps variables to columns."""

    def __init__(self, random):
        self.random, self.names = random, 0

    def source(self, scope):
        """An atom, its table, the conditions that join it, and the scope after it."""
        self.names += 1
        relation, alias = self.random.choice("neewr"), f"t{self.names}"
        args, tests, inner = [], [], dict(scope)
        for column in "abc"[: ARITY.get(relation, 2)]:
            arg = self.random.choice([*inner, "_", "1", *[f"V{self.names}{column}"] * 2])
            if arg in inner or arg == "1":
                tests.append(f"{alias}.{column} = {inner.get(arg, arg)}")
            elif arg != "_":
                inner[arg] = f"{alias}.{column}"
            args.append(arg)
        return f"{relation}({', '.join(args)})", f"{relation} {alias}", tests, inner

    def body(self, scope, depth):
        literals, sources, tests = [], [], ["1"]
        for _ in range(self.random.randint(1, 2)):
            atom, source, joins, scope = self.source(scope)
            literals, sources, tests = [*literals, atom], [*sources, source], tests + joins
        if self.random.random() < 0.6:
            ours, theirs = self.test(scope, depth)
            literals, tests = [*literals, ours], [*tests, theirs]
        self.random.shuffle(literals)
        return ", ".join(literals), f"FROM {', '.join(sources)} WHERE {' AND '.join(tests)}", scope

    def number(self, scope):
        name = self.random.choice([*scope, *scope, "0"])
        return name, scope.get(name, name)

    def aggregate(self, scope, depth):
        ours, theirs, inner = self.body(scope, depth)
        function = self.random.choice(["count", "sum", "min", "max"])
        if function == "count":
            return f"count : {{ {ours} }}", f"(SELECT count(*) {theirs})"
        # SQL gives an aggregate of outer columns alone to the outer query.
        name, column = self.number({k: v for k, v in inner.items() if k not in scope})
        sql = f"{function}(2 * {column} - 1)"
        sql = f"coalesce({sql}, 0)" if function == "sum" else sql
        return f"{function} 2 * {name} - 1 : {{ {ours} }}", f"(SELECT {sql} {theirs})"

    def test(self, scope, depth):
        kind = self.random.randrange(4) if depth else 0
        if kind == 1:
            ours, theirs, _ = self.body(scope, depth - 1)
            return f"not ({ours}, 1 = 1)", f"NOT EXISTS (SELECT 1 {theirs})"
        if kind == 2:
            (a, b), (c, d) = self.test(scope, depth - 1), self.test(scope, depth - 1)
            return f"({a} ; {c})", f"({b} OR {d})"
        a, b = self.aggregate(scope, depth - 1) if kind else self.number(scope)
        (c, d), sign = self.number(scope), self.random.choice(["<", ">=", "=", "!="])
        return f"{a} {sign} {c}", f"{b} {sign} {d}"

    def goal(self):
        ours, theirs, scope = self.body({}, 2)
        a, b = self.aggregate(scope, 2)
        rule = f"answer({', '.join([*scope, 'N'])}) :- N = {a}, {ours}."
        return rule, f"SELECT {', '.join([*scope.values(), b])} {theirs}"


goals = st.randoms(use_true_random=True).map(lambda random: Draw(random).goal())


@examples(200)
@given(tables, goals)
def test_against_sqlite(facts, goal):
    assert datalog(REACH + goal[0], facts=facts).rows == sqlite(facts, goal[1])


@examples(30)
@given(tables, goals)
def test_pydatalog_against_sqlite(facts, goal):
    answers = datalog(REACH + goal[0], facts=facts, engine="pydatalog")
    assert answers.rows == sqlite(facts, goal[1])


@pytest.mark.parametrize(
    ("goal", "sql"),
    [
        ("r(X, Y)", "SELECT * FROM r"),
        ("n(X), (r(X, Y), Y > X ; w(X, Y, _))", "SELECT n.a, r.b FROM n, r WHERE n.a = r.a AND r.b > n.a UNION SELECT n.a, w.b FROM n, w WHERE n.a = w.a"),  # noqa: E501
        ("w(X, _Y, _), Z is abs(_Y) + 1, X != Z", "SELECT a, abs(b) + 1 FROM w WHERE a != abs(b) + 1"),  # noqa: E501
    ],
)  # fmt: skip
@examples(10)
@given(facts=tables)
def test_every_engine_against_sqlite(goal, sql, facts):
    for engine in ("seminaive", "pydatalog", "compiled"):
        assert datalog(REACH + goal, facts=facts, engine=engine).rows == sqlite(facts, sql)


@pytest.mark.parametrize(
    ("goal", "at"), [("N = count : { p(_) }", "count : { p(_) }"), ("not p(2)", "not p(2)")]
)
def test_the_compiled_engine_refuses_what_it_cannot_do(goal, at):
    with pytest.raises(InputError, match="compiled engine cannot") as raised:
        datalog(f"p(1). {goal}", engine="compiled")
    assert raised.value.place.text == at


FACTS = 'p(1, 5). p(2, 5). p(true, 7). q(1, 5). s("b"). s("a"). '


@pytest.mark.parametrize("engine", ["seminaive", "pydatalog"])
@pytest.mark.parametrize(
    ("goal", "rows"),
    [
        ("N = count : { p(3, _) }, S = sum V : { p(3, V) }", [(0, 0)]),
        ("N = max V : { p(3, V) }", []),
        ("N = count : { p(X, _) }, S = sum V : { p(_, V) }", [(3, 17)]),
        ("A = min V : { s(V) }, B = max V : { s(V) }", [("a", "b")]),
        ("A = sum(V) : { p(_, V) } / count : { p(_, _) }", [(5,)]),
        ("A = max abs(V - 9) : { p(_, V) }, B = min max(V, 6) : { p(_, V) }", [(4, 6)]),
        ("A is max(1, 2) + count : { s(_) }", [(4,)]),
        ("N = count : { p(X, V) ; q(X, V) }, S = sum V : { p(_, V) ; q(_, V) }", [(3, 22)]),
        ("p(X, M), M = max V : { p(_, V) }", [(True, 7)]),
        ("p(_, V), 2 = count : { p(_, V) }", [(5,)]),
        ("d(V, count : { p(_, V) }) :- p(_, V).", [(5, 2), (7, 1)]),
        ("d(V, N) :- N = count : { p(_, V) }. d(5, N)", [(2,)]),
        ("up(0). up(X + 1) :- up(X), X < count : { s(_) }. up(X)", [(0,), (1,), (2,)]),
        ("count(1). sum(2). min :- count(_). min, sum(X), Y = [max, {count: 1}], Y = _", None),
    ],
)
def test_what_is_counted(engine, goal, rows):
    answers = datalog(FACTS + goal, engine=engine)
    assert repr(answers.rows) == repr(rows) if rows is not None else len(answers) == 1


@pytest.mark.parametrize(
    ("text", "cause", "at"),
    [
        ("p(N) :- N = count : { p(_) }.", "aggregation through recursion", "count : { p(_) }"),
        ("p :- not (q, p). q. p", "negation through recursion: p", "not (q, p)"),
        ("p(1). d(X, N) :- N = count : { p(X) }.", "must be bound there", "X"),
        ("p(1). N = sum V : { p(X) }", "nothing between the braces binds V", "V"),
        ("p(1). N = count X : { p(X) }", "N = count : {", "count"),
        ("p(1). N = mean X : { p(X) }", "/ count", "mean"),
        ("p(1). N = count : p(X)", "expected `{`", "p"),
        ("p(1). p(X) ; p(Y)", "each side of `;`", "Y"),
        ("p(1). p(X), (p(Y) ; X = 1), Y > 0", "each side of it must bind Y", "Y"),
        ("p(1). p(X) ; p(X) :- p(X).", "expected `,` or `.`", ":-"),
        ("p(1). /* p(2).", "not closed", "/*"),
        ("p(1). X = (p(1), p(2))", "a condition is not a value", "(p(1), p(2))"),
        ("not (" * 3000, "nested at most", "("),
        ("not(" * 3000, "nested at most", "("),
        ("N = count : { " * 3000, "nested at most", "N"),
    ],
    ids=lambda value: value[:40],
)
def test_refusals(text, cause, at):
    with pytest.raises(InputError) as raised:
        datalog(text)
    assert cause in raised.value.message and raised.value.place.text == at


@pytest.mark.parametrize("engine", ["seminaive", "pydatalog"])
def test_a_limit_gives_no_partial_count(engine):
    text = "n(0). n(X + 1) :- n(X). N = count : { n(_) }"
    answers = datalog(text, engine=engine, limits=Limits(max_steps=3000))
    assert answers.limit and answers.rows == []


def test_alternatives_do_not_multiply():
    goal = "between(1, 99, X), " + ", ".join(f"(X < {n} ; X > {n})" for n in range(2, 100))
    assert datalog(goal, limits=Limits(max_steps=100_000)).rows == [(1,)]


def test_a_relation_named_not_keeps_its_meaning():
    text = "not(t, f). not(f, t). not(t, f), not(t, X), Y = (not(t))"
    assert str(datalog(text).rows) == "[(f, not(t))]"
    assert datalog("X = " + "max(not(" * 200 + "t" + "))" * 200)
    assert datalog("not(not(t), t). not(not(t), X)")
    assert datalog("p(1). p(2). q(2). p(X), not(p(X), q(X))").rows == [(1,)]


COUNTDOWN = "s := 0;\nwhile not (x = 0) do\n s := s + x;\n x := x - 1\nend"


@pytest.mark.parametrize("why", [False, True])
@pytest.mark.parametrize(
    ("goal", "rows"),
    [
        ("M = max S : { called({s: S, ...}, _) }", [(10,)]),
        ("start({x: X}), N = count : { called({x: X, ...}, while(_, _)) }", [(3, 2), (4, 1)]),
        ("N = count : { subterm(_, T), T = asn(_, _), called(_, T) }", [(16,)]),
        ("N = count : { triple(_, asn(_, _), _) }, S = sum V : { result(_, {s: V, ...}) }", [(16, 16)]),  # noqa: E501
        ("subterm(_P, asn(_, _)), line(_P, L), N = count : { reached(_P, _) }", [(1, 2), (3, 7), (4, 7)]),  # noqa: E501
        ("start(_S), (triple(_S, `x + 9`, V) ; result(_S, {s: V, ...}), V > 6)", [(10,), (12,), (13,)]),  # noqa: E501
        ("(triple(_S, `x + 9`, V) ; V = 0), (_S = {x: 1} ; _S = {x: 2})", [(0,), (10,), (11,)]),
        ("start({x: X}), not (result({x: X}, {s: S, ...}), S > 6)", [(3,)]),
    ],
)  # fmt: skip
def test_over_runs(goal, rows, why):
    assert query(COUNTDOWN, goal, state="{x: 3..4}", why=why).rows == rows


def test_why_shows_an_aggregate_and_the_side_that_held():
    answers = datalog("p(1). q(2). N = count : { p(_) }, (q(N) ; p(N)), not (p(X), q(X))", why=True)
    assert str(answers).split("\n") == [
        *("N = 1", "  count : { p(_) } = 1", "  p(1)", "  not (p(X), q(X))", "1 answer")
    ]
