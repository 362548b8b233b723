"""Runs and queries of the summing loop, as multiples of that loop written in Python."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

from benchmarks import by_hand, jobs, programs
from benchmarks.measuring import Bench, Cost, timed
from benchmarks.tables import Table, peak, ratio, seconds, times
from fixpoint.api.query import query
from fixpoint.api.run import run
from fixpoint.loading.loading import parse

# The language, the query, and the number of its answers on a loop of n iterations.
_QUERIES = (
    ("While", "result(_, R)", lambda n: 1),
    ("While", "called(_S, while(_, _)), lookup(_S, i, I)", lambda n: n + 1),
    ("While", "triple(_S, while(_, _), _), lookup(_S, i, I)", lambda n: n + 1),
    ("While", "premise(_, while(_, _), _, _, T, _)", lambda n: 3),
    ("procedures", "result(_, R)", lambda n: 1),
    ("procedures", "called(_S, while(_, _)), lookup(_S, i, I)", lambda n: n + 1),
    (
        "loops.sk",
        "called(eval_command(_M, 'Loop'(_, _))), lookup(_M, i, 'Num'(I))",
        lambda n: n + 1,
    ),
)


def running(name: str, n: int) -> Cost:
    """The answer is the largest number in the result, which must be the sum."""
    language, text, state = programs.SUMMING[name]
    run(text(1), language=language, state=state)
    program = parse(text(n), language)
    with timed() as cost:
        result = run(program, state=state, limits=jobs.LIMITS)
    cost.answer = max(map(int, re.findall(r"\d+", result.text())))
    return cost


def asking(name: str, goal: str, n: int) -> Cost:
    language, text, state = programs.SUMMING[name]
    query(text(1), goal, language=language, state=state)
    program = parse(text(n), language)
    with timed() as cost:
        answers = query(program, goal, state=state, limits=jobs.LIMITS)
    cost.answer = answers.complete and len(answers)
    return cost


def runs(bench: Bench) -> Table:
    table = Table(
        "`run` against the same loop in Python",
        "Each program adds up the numbers below N. Our time includes writing its code.",
        ["language", "N", "Python", "`run`", "`run` ÷ Python"],
    )
    for name in programs.SUMMING:
        for n in bench.sizes(1_000_000):
            theirs = bench.measure(by_hand.summing, n)
            ours = bench.compare(f"{name} on the sum", theirs, bench.measure(running, name, n))
            table.add(name, n, seconds(theirs), seconds(ours), times(ratio(ours, theirs)))
    return table


def queries(bench: Bench) -> Table:
    table = Table(
        "`query` against the same loop in Python",
        "The loop is that of the last table, with N iterations. Python's time is scaled down from "
        "a million. Ours includes sorting the answers.",
        ["language", "query", "N", "time", "÷ Python", "peak memory"],
    )
    long = 1_000 if bench.quick else 1_000_000
    cases: list[tuple[Any, int]] = [(q, n) for q in _QUERIES for n in bench.sizes(10_000)]
    for (name, goal, count), n in [*cases, (_QUERIES[1], long)]:
        ours = bench.compare(goal, Cost(answer=count(n)), bench.measure(asking, name, goal, n))
        scaled = python = bench.measure(by_hand.summing, long)
        if isinstance(python, Cost):
            scaled = replace(python, seconds=python.seconds * n / long)
        table.add(name, f"`{goal}`", n, seconds(ours), times(ratio(ours, scaled)), peak(ours))
    return table
