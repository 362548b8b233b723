"""The compiled engine supplies a query with the facts about runs; its rules are joined over them.

The library defines those facts by rules too. They serve where more than the facts is asked for:
for reasons, and for the points at which calls are made.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from fixpoint.concrete.persistent import edges
from fixpoint.concrete.queries.database import own
from fixpoint.concrete.queries.library import Library, at, called, found, premise
from fixpoint.concrete.queries.needs import Use, uses
from fixpoint.concrete.queries.watching import Watched
from fixpoint.engine.compiled.solve import Calls
from fixpoint.engine.seminaive.evaluation import Evaluation
from fixpoint.engine.seminaive.values import Row
from fixpoint.support.limits import Budget
from rules.datalog.magic import demand
from rules.datalog.reader import GOAL
from rules.datalog.syntax import Atom, Literal, Rule, RuleSet
from rules.patterns import Var

_TURN = own("turn of the runs")
_FIRST_SLICE = 100  # Steps. Each later slice is half of all before it, so there are few.
# Calls that are asked for one after another are often parts of each other, as when a rule walks
# down a derivation. After so many turns with new calls all are tabled, or that would be quadratic.
_MOST_WAVES = 8


def supply_for(library: Library, rules: RuleSet, budget: Budget) -> Supply | None:
    """None if the query needs the library's rules."""
    relations = library.program.language.rules.modes
    watched = {w for r in relations for w in (called(r), found(r), found(premise(r)))}
    leaves = {*watched, *relations, *map(at, relations)}
    needed = uses(rules, GOAL, leaves, partial(_listed, library, rules, budget))
    if any(at(relation) in needed for relation in relations):
        return None
    rest = replace(rules, rules=tuple(r for r in rules.rules if r.head.relation not in leaves))
    return Supply(library, rest, {name: needed[name] for name in watched & needed.keys()}, budget)


def _listed(
    library: Library, rules: RuleSet, budget: Budget, variable: Var, body: Sequence[Literal]
) -> Iterable[Any]:
    only = RuleSet((Rule(Atom(GOAL, (variable,)), tuple(body)),), externals=rules.externals)
    evaluation = Evaluation(only, library.externals, [GOAL], budget)
    for relation in dict.fromkeys(atom.relation for atom in body if isinstance(atom, Atom)):
        if relation in library.facts:
            evaluation.add(relation, library.facts[relation]())
    evaluation.run()
    return [term for (term,) in evaluation.values.of_all(evaluation.relations[GOAL].rows)]


class Supply:
    """Two machines take turns with an evaluation of `rules`, a slice of steps at a time.

    One makes the runs from the start states, with probes. The other answers the calls that the
    rules demand, so those never count as a part of the runs. The turn is a fact in the
    evaluation's queue, so a negation waits until both machines have finished.
    """

    def __init__(
        self, library: Library, rules: RuleSet, needed: Mapping[str, set[Use]], budget: Budget
    ) -> None:
        self.library, self.budget = library, budget
        self.language = language = library.program.language
        self._inward, self._outward = edges(language)
        self.watched = Watched(language, needed, self._outward) if needed else None
        self.rules = replace(
            rules, rules=(*rules.rules, *(self.watched.joins if self.watched else ()))
        )
        self._machines: list[tuple[Calls, Callable[[], None]]] = []
        self._demanded = Calls(language.compiled, budget)
        self._demands: list[tuple[str, Row]] = []
        self._waves = self._turns = self._spent = self._due = 0
        self._waiting = False

    def attach(self, evaluation: Evaluation) -> None:
        self.evaluation = evaluation
        evaluation.relations[_TURN].joins.append(self._take_turn)
        for relation, mode in self.language.rules.modes.items():
            demands = evaluation.relations[demand(relation, range(mode.inputs))]
            demands.joins.append(partial(self._demand, relation))
        self._machines.append((self._demanded, self._add_answers))
        if self.watched:
            runs = Calls(self.watched.compiled, self.budget)
            self._machines.append((runs, partial(self._add_noted, self.watched)))
            for _, *inputs in self.library.facts[own("root")]():
                self.budget.spend()
                runs.ask(self.library.root, tuple(map(self._inward, inputs)))
            self._wait_for_turn()

    def close(self) -> None:
        for calls in {self._demanded, *(calls for calls, _ in self._machines)}:
            calls.close()

    def _demand(self, relation: str, rows: list[Row]) -> None:
        self._demands += [(relation, row) for row in rows]
        self._wait_for_turn()

    def _wait_for_turn(self) -> None:
        if not self._waiting:
            self._waiting, self._turns = True, self._turns + 1
            self.evaluation.add(_TURN, [(self._turns,)])

    def _take_turn(self, _: list[Row]) -> None:
        budget, self._waiting = self.budget, False
        # The rules go first, so that answers come early, but not for longer than the runs had.
        if not self.evaluation.queue or budget.steps >= self._due:
            self._ask()
            # Near the limit slices get shorter, to leave steps for joining what they find.
            began = budget.steps
            steps = min(max(_FIRST_SLICE, self._spent // 2), budget.room // 8 + 1)
            for calls, use in self._machines:
                calls.advance(use, budget.steps + steps)
            self._spent += budget.steps - began
            self._due = budget.steps + 10 * steps
        if self._demands or not all(calls.finished for calls, _ in self._machines):
            self._wait_for_turn()

    def _ask(self) -> None:
        self._waves += bool(self._demands)
        if self._waves == _MOST_WAVES:
            self._demanded.machine.table_all()
        for relation, row in self._demands:
            self.budget.spend()
            inputs = self.evaluation.values.of(row)
            self._demanded.ask(relation, tuple(map(self._inward, inputs)), (relation, inputs))
        self._demands.clear()

    def _add_answers(self) -> None:
        modes, outward = self.language.rules.modes, self._outward
        for (relation, inputs), answer in self._demanded.found:
            outputs = (answer,) if modes[relation].outputs == 1 else answer
            self.evaluation.add(relation, [(*inputs, *map(outward, outputs))])
        self._demanded.found.clear()

    def _add_noted(self, watched: Watched) -> None:
        outward = self._outward
        for relation, rows in watched.noted.items():
            taken = rows[:]
            rows.clear()
            columns = (map(outward, column) for column in zip(*taken, strict=True))
            self.evaluation.add(relation, zip(*columns, strict=True) if any(taken) else taken)
