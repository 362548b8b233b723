"""The semi-naive evaluator on the two classic recursive queries, and on many facts."""

from __future__ import annotations

from collections.abc import Iterable
from hashlib import sha256
from importlib.util import find_spec
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

from benchmarks import grounding
from benchmarks.jobs import LIMITS
from benchmarks.measuring import Bench, Cost, Measured, timed
from benchmarks.tables import Table, peak, ratio, seconds, times

Edges = list[tuple[int, int]]

CLOSURE = """
answer(X, Y) :- edge(X, Y).
answer(X, Z) :- answer(X, Y), edge(Y, Z).
"""
SAME_GENERATION = """
answer(X, Y) :- edge(P, X), edge(P, Y).
answer(X, Y) :- answer(P, Q), edge(P, X), edge(Q, Y).
"""


def random_graph(nodes: int) -> Edges:
    draw = Random(0).randrange
    return sorted({(draw(nodes), draw(nodes)) for _ in range(2 * nodes)})


def binary_tree(nodes: int) -> Edges:
    return [(child // 2, child) for child in range(2, nodes + 1)]


def _digest(rows: Iterable[Iterable[int]]) -> tuple[int, str]:
    ordered = sorted(map(tuple, rows))
    return len(ordered), sha256(repr(ordered).encode()).hexdigest()


def seminaive(rules: str, edges: Edges) -> Cost:
    from fixpoint.api.query import datalog

    datalog("edge(X, Y)", facts={"edge": edges[:1]})
    with timed() as cost:
        answers = datalog("answer(X, Y)", rules=rules, facts={"edge": edges}, limits=LIMITS)
    cost.answer = _digest(answers.rows)
    return cost


def pydatalog(rules: str, edges: Edges) -> Cost:
    from pyDatalog import pyDatalog

    pyDatalog.load(rules.replace(":-", "<=").replace("), ", ") & ").replace(".", ""))
    for edge in edges:
        pyDatalog.assert_fact("edge", *edge)
    with timed() as cost:
        found = pyDatalog.ask("answer(X, Y)")
    cost.answer = _digest(found.answers)
    return cost


def clingo(rules: str, edges: Edges) -> Measured:
    if not find_spec("clingo"):
        return grounding.MISSING
    facts = "".join(f"edge{edge}." for edge in edges)
    cost, rows = grounding.ground(rules + facts, "answer", 2)
    cost.answer = _digest([value.number for value in row] for row in rows)
    return cost


def datalog(bench: Bench) -> Table:
    table = Table(
        "The semi-naive evaluator against pyDatalog and clingo",
        "Our time is all of `fixpoint.datalog`: reading rules and facts, and sorting the answers. "
        "The peers' time is evaluation alone. The graph is random, with two edges for each node; "
        "the tree is binary.",
        ["query", "nodes", "answers", "peer", "peer's time", "our time", "peer ÷ ours"],
    )
    for name, rules, graph, nodes in (
        ("transitive closure", CLOSURE, random_graph, 15 if bench.quick else 250),
        ("same generation", SAME_GENERATION, binary_tree, 15 if bench.quick else 511),
    ):
        edges = graph(nodes)
        ours = bench.measure(seminaive, rules, edges)
        count = ours.answer[0] if isinstance(ours, Cost) else ""
        for peer, job in (("pyDatalog", pydatalog), ("clingo", clingo)):
            theirs = bench.compare(f"{peer} on {name}", ours, bench.measure(job, rules, edges))
            figure = ratio(theirs, ours)
            cells = seconds(theirs), seconds(ours), times(figure)
            table.add(name, nodes, count, peer, *cells)
    return table


def loading(form: str, size: int) -> Cost:
    from fixpoint.api.query import datalog

    rows = ((f"n{n}", n * 7 % size) for n in range(size))
    line = 'edge("{}", {}).\n' if form == "a rule file" else "{},{}\n"
    with TemporaryDirectory() as folder:
        file = Path(folder, "edge.txt")
        file.write_text("".join(line.format(*row) for row in rows))
        given = {"rules": file} if form == "a rule file" else {"facts": file}
        datalog("N = count : { edge(_, _) }", facts={"edge": [(1, 2)]})
        with timed() as cost:
            cost.answer = datalog("N = count : { edge(_, _) }", **given, limits=LIMITS).rows
    assert cost.answer == [(size,)]
    return cost


def facts(bench: Bench) -> Table:
    table = Table(
        "Ten times the facts",
        "`fixpoint.datalog` reads different facts of a string and an integer, and counts them.",
        ["from", "N", "time at N", "at 10 N", "time ratio", "peak at N", "at 10 N"],
    )
    size = 100 if bench.quick else 100_000
    for form in ("CSV", "a rule file"):
        few, many = (bench.measure(loading, form, n) for n in (size, 10 * size))
        growth = times(ratio(many, few))
        table.add(form, size, seconds(few), seconds(many), growth, peak(few), peak(many))
    return table
