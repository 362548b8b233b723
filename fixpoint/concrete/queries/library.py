"""The predicates about a program's runs. They are rules too, made from those of its language."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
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
from rules.program_points import ProgramPoint

_HERE, _THERE, _STATE = (Var(MADE + name) for name in ("here", "there", "state"))
_NO_POINT = Const(False)


def fresh_variables(stem: str, number: int) -> tuple[Var, ...]:
    return tuple(Var(f"{MADE}{stem}{i}") for i in range(number))


def _ours(name: str, *args: Pattern) -> Atom:
    return Atom(own(name), args)


def called(relation: str) -> str:
    """The inputs that the runs ask of a moded relation."""
    return own(f"called {relation}")


def at(relation: str) -> str:
    """The same, after the point of the term."""
    return own(f"at {relation}")


def premise(relation: str) -> str:
    """Each fact of a moded relation, followed by a premise of it. It is moded too."""
    return own(f"premise {relation}")


def found(relation: str) -> str:
    """The facts of a moded relation for the inputs that the runs ask."""
    return own(f"found {relation}")


def _only_triples(modes: Mapping[str, Mode]) -> bool:
    others = (name != TRIPLE and not mode.auxiliary for name, mode in modes.items())
    return modes.get(TRIPLE) == Mode(2, 1, 1) and not any(others)


def spread(modes: Mapping[str, Mode], fact: Atom) -> tuple[Pattern, ...]:
    """A fact as arguments of another: its own if all facts are triples, else one term."""
    return fact.args if _only_triples(modes) else (Compound(fact.relation, fact.args),)


def premise_variables(modes: Mapping[str, Mode]) -> tuple[Var, ...]:
    return fresh_variables("premise", 3 if _only_triples(modes) else 1)


def _line(point: Any) -> int | None:
    return point.term.place.line if type(point) is ProgramPoint and point.term.place else None


def _path(point: Any) -> str | None:
    return point.path if type(point) is ProgramPoint else None


def about(program: Program, states: Sequence[Any], budget: Budget) -> Database:
    """The database for a program that starts in each of some states, given as users give them."""
    return Library(program, states, budget)


class Library(Database):
    """The runs start with a call of the relation `root`."""

    def __init__(self, program: Program, states: Sequence[Any], budget: Budget) -> None:
        language = program.language
        super().__init__(language.view)
        self.program = program
        self.root = language.call(program.term, states[0]).relation
        self._modes = language.rules.modes
        self._add_points(Points(program.term, budget))
        self._add_starts(states)
        for relation, mode in self._modes.items():
            self._add_relation(relation, mode)
        for rule in language.rules.rules:
            if rule.head.relation in self._modes:
                self.rules += self._about_calls(rule)
        if _only_triples(self._modes):
            self.offer("premise", premise(TRIPLE), 6)
            self.offer("called", called(TRIPLE), 2)
            here = Atom(at(TRIPLE), (_HERE, _STATE, WILDCARD))
            self._define("reached", (_HERE, _STATE), here, _ours("subterm", _HERE, WILDCARD))
        self.rules += language.rules.rules
        self.modes |= self._modes
        self.externals |= language.filters
        for name in (*self._modes, *language.filters):
            mode = self.mode(name) or self._modes[name]
            taken = name in self.visible
            self.offer(f"language_{name}" if taken else name, name, mode.inputs + mode.outputs)

    def _define(self, name: str, args: Sequence[Pattern], *body: Literal) -> None:
        self.rules.append(Rule(_ours(name, *args), body))
        self.offer(name, own(name), len(args))

    def _table(self, name: str, arity: int, facts: Facts) -> None:
        self.facts[own(name)] = facts
        self.offer(name, own(name), arity)

    def _add_points(self, points: Points) -> None:
        self._table("program", 1, lambda: [(self.program.term,)])
        self._table("subterm", 2, lambda: ((point, point.term) for point in points.all))
        self._table("child", 3, lambda: ((p.parent, p.index, p) for p in points.all[1:]))
        self._define("ran", (_HERE,), _ours("program", _THERE), _ours("subterm", _HERE, _THERE))
        self.externals[own("locate")] = External("locate", 3, 1, points.locate)
        for name, function in (("line", _line), ("point", _path)):
            self.externals[own(name)] = External(name, 1, 1, function)
            self.offer(name, own(name), 2)

    def _add_starts(self, states: Sequence[Any]) -> None:
        language, term = self.program.language, self.program.term
        mode = self._modes[self.root]

        def roots() -> Iterator[tuple[Any, ...]]:
            for state in states:
                given = language.call(term, state).inputs
                if mode.program is not None and mode.inputs == 2:
                    yield given[1 - mode.program], *given
                else:
                    yield language.state(state), *given

        self.facts[own("root")] = roots
        inputs, outputs = fresh_variables("in", mode.inputs), fresh_variables("out", mode.outputs)
        root, call = _ours("root", _STATE, *inputs), Atom(self.root, (*inputs, *outputs))
        self._define("start", (_STATE,), root)
        self._define("result", (_STATE, *outputs), root, call)
        self.rules += self._about_call((root,), (root,), call, _NO_POINT, _NO_POINT)

    def _add_relation(self, relation: str, mode: Mode) -> None:
        inputs, above = fresh_variables("in", mode.inputs), premise_variables(self._modes)
        fact = Atom(relation, (*inputs, *fresh_variables("out", mode.outputs)))
        asked, premises = Atom(called(relation), inputs), Atom(premise(relation), fact.args + above)
        self.modes[premises.relation] = Mode(mode.inputs, mode.outputs + len(above))
        for atom in (fact, premises):
            self.finite[atom.relation] = found(atom.relation)
            self.rules.append(Rule(Atom(found(atom.relation), atom.args), (asked, atom)))
        here = Atom(at(relation), (_HERE, *inputs))
        self._define("ran", (_HERE,), here, _ours("subterm", _HERE, WILDCARD))
        if not mode.auxiliary and not _only_triples(self._modes):
            self._define("called", spread(self._modes, Atom(relation, inputs)), asked)
            premises = Atom(found(premises.relation), premises.args)
            self._define("premise", (*spread(self._modes, fact), *above), premises)

    def _about_calls(self, rule: Rule) -> Iterator[Rule]:
        relation, modes = rule.head.relation, self._modes
        inputs = rule.head.args[: modes[relation].inputs]
        asked, here = Atom(called(relation), inputs), Atom(at(relation), (_HERE, *inputs))
        ways = paths(rule, modes)
        for position, call in enumerate(rule.body):
            if not isinstance(call, Atom) or call.relation not in modes:
                continue
            before, after = rule.body[:position], rule.body[position + 1 :]
            path = Const(ways.get(program_of(call, modes), False))
            yield from self._about_call((asked, *before), (here, *before), call, _HERE, path)
            if call.negated:
                continue
            call = named(call)
            above = spread(modes, call)
            if modes[call.relation].auxiliary:
                above = premise_variables(modes)
                call = Atom(premise(call.relation), call.args + above)
            head = Atom(premise(relation), rule.head.args + above)
            yield replace(rule, head=head, body=(*before, call, *after))

    def _about_call(
        self,
        asked: tuple[Literal, ...],
        here: tuple[Literal, ...],
        call: Atom,
        caller: Pattern,
        path: Pattern,
    ) -> Iterator[Rule]:
        """That a call is made, and where, given the two bodies that lead up to it."""
        inputs = call.args[: self._modes[call.relation].inputs]
        yield Rule(Atom(called(call.relation), inputs), asked)
        locate = _ours("locate", caller, path, program_of(call, self._modes) or _NO_POINT, _THERE)
        yield Rule(Atom(at(call.relation), (_THERE, *inputs)), (*here, locate))
