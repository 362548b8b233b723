"""The steps of a run, in words, as they happen."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from fixpoint.concrete.paths.following import Answer, Goal, Observer, Paths, Refused, Wait, follow
from fixpoint.concrete.paths.stuck import no_rule, refusal, stops_of
from fixpoint.loading.language import Call, Language
from fixpoint.reports.changes import changes
from fixpoint.reports.runs import refused_text, running
from fixpoint.support.limits import Budget, Limits
from rules.datalog.syntax import Atom
from rules.patterns import Compound
from rules.terms import Term
from rules.text.errors import InputError, suggestion
from rules.text.places import Place, printable

_WIDTH = 60
_DEEPEST_INDENT = 20


def traced(
    language: Language,
    call: Call,
    limits: Limits,
    write: Callable[[str], object],
    depth: int | None,
    only: Iterable[str],
) -> Paths:
    """Follow a call, and `write` the steps that are at most so deep and have one of the names."""
    tracer = _Tracer(language, write, depth, only)
    try:
        with Budget(limits) as budget:
            return follow(language, call, budget, tracer)
    finally:
        tracer.flush()


def _names(language: Language) -> Iterator[str]:
    """Its constructors, skeletons and Skel functions."""
    for rule in language.rules.rules:
        yield rule.name
        patterns = [arg for literal in (rule.head, *rule.body) for arg in literal.args]
        for pattern in patterns:
            if isinstance(pattern, Compound):
                yield pattern.constructor
                patterns += pattern.args


class _Tracer(Observer):
    """Writes a line when a call begins, and one when it ends; one line if nothing comes between."""

    def __init__(
        self,
        language: Language,
        write: Callable[[str], object],
        depth: int | None,
        only: Iterable[str],
    ) -> None:
        self.language, self.write, self.depth = language, write, depth
        self.only = {name.strip() for names in only for name in names.split(",")}
        known = dict.fromkeys(_names(language))
        for name in sorted(self.only - known.keys()):
            raise InputError(
                f"--trace-only: {language.name} has no constructor or skeleton "
                f"{name}{suggestion(name, known)}"
            )
        self._named = {
            (rule.head.relation, head.constructor if isinstance(head, Compound) else None)
            for rule in language.rules.rules
            if rule.name in self.only
            for head in [self._program(rule.head)]
        }
        # A call that has no program text is given by its place in the semantics.
        modes = language.rules.modes.values()
        named = language.path and any(m.program is None and not m.auxiliary for m in modes)
        self._margin = len(language.path.name) + 4 if language.path and named else 7
        self._begun: tuple[Goal, str] | None = None
        self._state: Any = None  # The last that the reader has seen.
        self._told = False  # Whether the last line already says how its tail callers end.

    def _program(self, head: Atom) -> Any:
        index = self.language.rules.modes[head.relation].program
        return None if index is None else head.args[index]

    def _is_shown(self, goal: Goal) -> bool:
        if goal.mode.auxiliary or (self.depth is not None and goal.depth > self.depth):
            return False
        terms = goal.inputs if goal.term is None else [goal.term]
        names = [term.constructor for term in terms if type(term) is Term]
        return not self.only or any(
            name in self.only or (goal.relation, name) in self._named for name in [None, *names]
        )

    def _line(self, goal: Goal, text: str) -> str:
        place: Place | None = getattr(goal.term, "place", None)
        if goal.term is None and goal.waits:
            place = (wait := goal.waits[0]).plan.body[wait.index].place
        where = f"{place.line}:{place.column}" if place else ""
        if place and goal.term is None:
            where = f"{place.source.name.rpartition('/')[2]}:{place.line}"
        deep = f"({goal.depth}) " if goal.depth > _DEEPEST_INDENT else ""
        return printable(
            f"{where:<{self._margin}} {'│ ' * min(goal.depth, _DEEPEST_INDENT)}{deep}{text}"
        )

    def flush(self) -> None:
        if begun := self._begun:
            self._begun = None
            self.write(self._line(*begun))

    def called(self, goal: Goal, wait: Wait | None, again: bool) -> None:
        self._told = False
        if not self._is_shown(goal):
            return
        self.flush()
        text, state = running(self.language, goal.relation, goal.inputs, _WIDTH), _state_of(goal)
        if state is not None and state is not self._state:
            found = None if self._state is None else changes(self.language, self._state, state)
            if found != "":
                text += f"   with {found or self.language.show(state, _WIDTH)}"
            self._state = state
        self._begun = goal, text + ("   (as before)" if again else "")

    def _end(self, goal: Goal, text: str) -> None:
        if self._begun and self._begun[0] is goal:
            self._begun = goal, f"{self._begun[1]}   {text}"
        else:
            self.flush()
            self._begun = goal, text
        self.flush()
        self._told = True

    def answered(self, answer: Answer) -> None:
        goal = answer.goal
        if answer.index < 0 or not answer.plan.ends_in_tail_call:
            self._told = False
        if self._told or not self._is_shown(goal):
            return
        state, result = _state_of(goal), answer.outputs[0]
        found = None if state is None else changes(self.language, state, result)
        self._state = result if found is not None else self._state if state is None else state
        shown = self.language.show(result, _WIDTH) if found is None else found or "no change"
        self._end(goal, f"=> {shown}")

    def refused(self, refused: Refused) -> None:
        self._told = False
        if refused.index >= max(refused.plan.guard, 1) and self._is_shown(refused.goal.owner):
            self._end(refused.goal.owner, f"stuck: {refused_text(self.language, refusal(refused))}")

    def left(self, goal: Goal) -> None:
        if goal.answers or not self._is_shown(goal):
            return
        last = max(_own_refusals(goal), key=lambda stop: stop.progress, default=None)
        if last is not None and last.index >= max(last.plan.guard, 1):
            return
        # A call that fails only because one below it does has nothing to add.
        if not goal.stops or (last is not None and not self._told):
            why = refusal(last) if last else no_rule(goal)
            self._end(goal, f"no result: {refused_text(self.language, why)}")
        elif self._begun and self._begun[0] is goal:
            self._end(goal, "no result")


def _own_refusals(goal: Goal) -> Iterator[Refused]:
    for stop in stops_of(goal):
        if isinstance(stop, Refused):
            yield stop
        elif isinstance(stop, Wait) and stop.callee.mode.auxiliary and not stop.callee.answers:
            yield from _own_refusals(stop.callee)


def _state_of(goal: Goal) -> Any:
    """The input beside the program text. None if there is no such text, or no other input."""
    if goal.mode.program is None:
        return None
    others = tuple(v for index, v in enumerate(goal.inputs) if index != goal.mode.program)
    return others[0] if len(others) == 1 else others or None
