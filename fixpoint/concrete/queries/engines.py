"""Plain Datalog on the engines that go top-down. They are a check on the semi-naive one."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from fixpoint.concrete.queries.database import Database, own
from fixpoint.concrete.queries.solving import MAX_INCOMPLETE, Solution
from fixpoint.engine.comparisons import compare
from fixpoint.engine.externals import External
from fixpoint.support.limits import Budget, LimitReached
from rules.datalog.flattening import GOAL, is_fact
from rules.datalog.strata import atoms, strata
from rules.datalog.syntax import Atom, Comparison, Literal, Mode, Rule, RuleSet
from rules.keys import distinct
from rules.patterns import Var, instantiate, variables
from rules.text.errors import InputError

Rows = Sequence[Sequence[Any]]


def solve_with(engine: str, database: Database, rules: Sequence[Rule], budget: Budget) -> Solution:
    """As `solve` does, on `pydatalog` or `compiled`."""
    linked, filters = _all_moded(database, database.link(rules), engine == "compiled")
    names = tuple(variables(*rules[-1].head.args))
    rows: list[tuple[Any, ...]] = []
    try:
        if engine == "compiled":
            found = _compiled(linked, filters, budget)
        else:
            from fixpoint.engine import pydatalog

            found = pydatalog.answers(linked, filters, GOAL, (), budget)
        for row in distinct(found):
            rows.append(row)
    except LimitReached as limit:
        return Solution(names, rows[:MAX_INCOMPLETE], None, limit.with_traceback(None))
    return Solution(names, rows)


def _compiled(
    rules: RuleSet, filters: dict[str, External], budget: Budget
) -> Iterator[tuple[Any, ...]]:
    from fixpoint.engine.compiled.compiler import CompiledRules
    from fixpoint.engine.compiled.solve import solve

    for atom in (atom for rule in rules.rules for atom in atoms(rule)):
        if atom.needs_all and (atom.relation not in filters or filters[atom.relation].many):
            what = "negate a relation" if atom.negated else "aggregate"
            raise InputError(f"the compiled engine cannot {what}; leave out --engine", atom.place)
    solution = solve(CompiledRules(rules, filters), GOAL, (), budget)
    one = rules.modes[GOAL].outputs == 1
    yield from ((answer,) if one else tuple(answer) for answer in solution.answers)
    if solution.limit:
        raise solution.limit


def _all_moded(
    database: Database, linked: RuleSet, compiled: bool
) -> tuple[RuleSet, dict[str, External]]:
    """A relation without a mode is asked for whole, and its facts come from a filter."""
    strata(linked)
    filters, modes = dict(database.externals), dict(linked.modes)
    tables: dict[str, list[Sequence[Any]]] = defaultdict(list)

    def as_filter(literal: Literal) -> Literal:
        if not compiled or not isinstance(literal, Comparison) or literal.operator in ("=", "!="):
            return literal
        name = own(f"order {len(filters)}")
        test = partial(compare, literal.operator, misfit=literal.misfit)
        filters[name] = External(literal.operator, 2, 0, test)
        return Atom(name, literal.args, place=literal.place)

    rules: list[Rule] = []
    for rule in linked.rules:
        for atom in (rule.head, *atoms(rule)):
            if atom.relation not in filters:
                modes.setdefault(atom.relation, Mode(0, len(atom.args)))
        if is_fact(rule):
            tables[rule.head.relation].append([instantiate(arg, {}) for arg in rule.head.args])
        else:
            rules.append(replace(rule, body=tuple(map(as_filter, rule.body))))
    for relation, facts in database.facts.items():
        if relation in modes:
            tables[relation] += facts()
    for relation, rows in tables.items():
        name, args = own(f"facts {relation}"), range(modes[relation].outputs)
        filters[name] = External(name, 0, len(args), partial(_listed, rows))
        head = Atom(relation, tuple(Var(f"X{i}") for i in args))
        rules.append(Rule(head, (replace(head, relation=name),)))
    filters = {name: replace(external, name=name) for name, external in filters.items()}
    externals = {name: Mode(e.inputs, e.outputs) for name, e in filters.items()}
    return RuleSet(tuple(rules), modes, externals), filters


def _listed(rows: Rows) -> Iterator[Any]:
    for row in rows:
        if len(row) == 1 and row[0] is None:
            raise InputError("only the default engine takes a fact that is None alone")
        yield tuple(row) if len(row) > 1 else row[0] if row else True
