"""The predicates about a program's runs. They are rules too, made from those of its language."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from fixpoint.concrete.queries.database import Database, Facts, own
from fixpoint.concrete.queries.points import Points, paths, program_of
from fixpoint.engine.externals import External
from fixpoint.loading.language import Program
from fixpoint.support.limits import Budget
from rules.datalog.magic import named
from rules.datalog.safety import MADE
from rules.datalog.syntax import TRIPLE, Atom, Literal, Mode, Rule
from rules.patterns import WILDCARD, Compound, Const, Pattern, Var
from rules.points import ProgramPoint

_HERE, _THERE, _STATE = (Var(MADE + name) for name in ("here", "there", "state"))
_NO_POINT = Const(False)


def _variables(stem: str, number: int) -> tuple[Var, ...]:
    return tuple(Var(f"{MADE}{stem}{i}") for i in range(number))


def _ours(name: str, *args: Pattern) -> Atom:
    return Atom(own(name), args)


def _line(point: Any) -> int | None:
    return point.term.place.line if type(point) is ProgramPoint and point.term.place else None


def _path(point: Any) -> str | None:
    return point.path if type(point) is ProgramPoint else None


def about(program: Program, states: Sequence[Any], budget: Budget) -> Database:
    """The database for a program that starts in each of some states, given as users give them."""
    return _Library(program, states, budget).database


class _Library:
    """For each moded relation r there is `called r`, the inputs that the runs ask of it; `at r`,
    the same with the point of the term; `found r`, its facts for those inputs; and `premise r`.
    """

    def __init__(self, program: Program, states: Sequence[Any], budget: Budget) -> None:
        self.program = program
        language = program.language
        self.modes = language.rules.modes
        self.database = database = Database(language.view)
        self.main = [name for name, mode in self.modes.items() if not mode.auxiliary]
        self.triples = self.main == [TRIPLE] and self.modes[TRIPLE] == Mode(2, 1, 1)
        self.add_points(Points(program.term, budget))
        self.add_starts(states)
        for relation, mode in self.modes.items():
            self.add_relation(relation, mode)
        for rule in language.rules.rules:
            if rule.head.relation in self.modes:
                database.rules += self.about_calls(rule)
        if self.triples:
            database.offer("premise", own(f"premise {TRIPLE}"), 6)
            database.offer("called", own(f"called {TRIPLE}"), 2)
            at = _ours(f"at {TRIPLE}", _HERE, _STATE, WILDCARD)
            self.define("reached", (_HERE, _STATE), at, _ours("subterm", _HERE, WILDCARD))
        database.rules += language.rules.rules
        database.modes |= self.modes
        database.externals |= language.filters
        for name in (*self.modes, *language.filters):
            mode = database.mode(name) or self.modes[name]
            taken = name in database.visible
            database.offer(f"language_{name}" if taken else name, name, mode.inputs + mode.outputs)

    def rule(self, head: Atom, *body: Literal) -> None:
        self.database.rules.append(Rule(head, body))

    def define(self, name: str, args: Sequence[Pattern], *body: Literal) -> None:
        self.rule(_ours(name, *args), *body)
        self.database.offer(name, own(name), len(args))

    def table(self, name: str, arity: int, facts: Facts) -> None:
        self.database.facts[own(name)] = facts
        self.database.offer(name, own(name), arity)

    def spread(self, relation: str, args: tuple[Pattern, ...]) -> tuple[Pattern, ...]:
        """A fact as arguments of another: its own if all facts are triples, else one term."""
        return args if self.triples else (Compound(relation, args),)

    def add_points(self, points: Points) -> None:
        self.table("program", 1, lambda: [(self.program.term,)])
        self.table("subterm", 2, lambda: ((point, point.term) for point in points.all))
        self.table("child", 3, lambda: ((p.parent, p.index, p) for p in points.all[1:]))
        self.define("ran", (_HERE,), _ours("program", _THERE), _ours("subterm", _HERE, _THERE))
        self.database.externals[own("locate")] = External("locate", 3, 1, points.locate)
        for name, function in (("line", _line), ("point", _path)):
            self.database.externals[own(name)] = External(name, 1, 1, function)
            self.database.offer(name, own(name), 2)

    def add_starts(self, states: Sequence[Any]) -> None:
        language, term = self.program.language, self.program.term
        relation = language.call(term, states[0]).relation
        mode = self.modes[relation]

        def roots() -> Iterator[tuple[Any, ...]]:
            for state in states:
                given = language.call(term, state).inputs
                if mode.program is not None and mode.inputs == 2:
                    yield given[1 - mode.program], *given
                else:
                    yield language.state(state), *given

        self.database.facts[own("root")] = roots
        inputs, outputs = _variables("in", mode.inputs), _variables("out", mode.outputs)
        root, call = _ours("root", _STATE, *inputs), Atom(relation, (*inputs, *outputs))
        self.define("start", (_STATE,), root)
        self.define("result", (_STATE, *outputs), root, call)
        self.database.rules += self.about_call((root,), (root,), call, _NO_POINT, _NO_POINT)

    def add_relation(self, relation: str, mode: Mode) -> None:
        database = self.database
        inputs = _variables("in", mode.inputs)
        args = (*inputs, *_variables("out", mode.outputs))
        above = _variables("premise", 3 if self.triples else 1)
        called = _ours(f"called {relation}", *inputs)
        premise = _ours(f"premise {relation}", *args, *above)
        database.modes[premise.relation] = Mode(mode.inputs, len(premise.args) - mode.inputs)
        for atom in (Atom(relation, args), premise):
            database.finite[atom.relation] = own(f"found {atom.relation}")
            self.rule(_ours(f"found {atom.relation}", *atom.args), called, atom)
        at = _ours(f"at {relation}", _HERE, *inputs)
        self.define("ran", (_HERE,), at, _ours("subterm", _HERE, WILDCARD))
        if not self.triples and not mode.auxiliary:
            self.define("called", self.spread(relation, inputs), called)
            self.define("premise", (*self.spread(relation, args), *above), called, premise)

    def about_calls(self, rule: Rule) -> Iterator[Rule]:
        relation = rule.head.relation
        inputs = rule.head.args[: self.modes[relation].inputs]
        called, at = _ours(f"called {relation}", *inputs), _ours(f"at {relation}", _HERE, *inputs)
        ways = paths(rule, self.modes)
        for position, call in enumerate(rule.body):
            if not isinstance(call, Atom) or call.relation not in self.modes:
                continue
            before, after = rule.body[:position], rule.body[position + 1 :]
            path = Const(ways.get(program_of(call, self.modes), False))
            yield from self.about_call((called, *before), (at, *before), call, _HERE, path)
            if call.negated:
                continue
            call = named(call)
            above = self.spread(call.relation, call.args)
            if self.modes[call.relation].auxiliary:
                above = _variables("premise", 3 if self.triples else 1)
                call = _ours(f"premise {call.relation}", *call.args, *above)
            head = _ours(f"premise {relation}", *rule.head.args, *above)
            yield replace(rule, head=head, body=(*before, call, *after))

    def about_call(
        self,
        called: tuple[Literal, ...],
        at: tuple[Literal, ...],
        call: Atom,
        caller: Pattern,
        path: Pattern,
    ) -> Iterator[Rule]:
        """That a call is made, and where, given the two bodies that lead up to it."""
        inputs = call.args[: self.modes[call.relation].inputs]
        yield Rule(_ours(f"called {call.relation}", *inputs), called)
        locate = _ours("locate", caller, path, program_of(call, self.modes) or _NO_POINT, _THERE)
        yield Rule(_ours(f"at {call.relation}", _THERE, *inputs), (*at, locate))
