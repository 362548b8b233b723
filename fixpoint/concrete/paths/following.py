"""Follows the rules from one call, depth first, and keeps every path.

A call is followed once, however often it is made. Each path through one of its rules goes on
until it stops: at a literal that is `Refused`, with an `Answer`, or to `Wait` for another call.
Each answer of that call then carries the path on to its next stop.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from fixpoint.loading.language import Call, Language
from fixpoint.support.limits import Budget, LimitReached, rare_collections
from rules.datalog.plans import Plan, Plans, given
from rules.datalog.syntax import Atom, Comparison, Mode
from rules.keys import Keys
from rules.patterns import Compound, Const, Pattern, Var, instantiate
from rules.terms import Term, same

Values = tuple[Any, ...]
Environment = dict[str, Any]

# Reading so many parts of values takes as long as one step.
_PARTS_IN_A_STEP = 16
_plans: WeakKeyDictionary[Language, Plans] = WeakKeyDictionary()


@dataclass(eq=False, repr=False, slots=True)
class Goal:
    """A call, and what came of it. A tail call has the `depth` of its caller.

    `entered` counts the paths that passed the tests of their rule. `unfinished` means that a limit
    came before all its paths were followed.
    """

    relation: str
    inputs: Values
    mode: Mode
    depth: int = 0
    stops: list[Stop] = field(default_factory=list)
    answers: dict[Any, Answer] = field(default_factory=dict)
    waits: list[Wait] = field(default_factory=list)
    entered: int = 0
    unfinished: bool = False

    @property
    def term(self) -> Any:
        """Its program text, or None."""
        return None if self.mode.program is None else self.inputs[self.mode.program]

    @property
    def owner(self) -> Goal:
        """The call whose rule this is a part of: itself, unless it is a set of branches."""
        goal = self
        while goal.mode.auxiliary and goal.waits:
            goal = goal.waits[0].goal
        return goal


@dataclass(eq=False, repr=False, slots=True)
class Stop:
    """A path at literal `index`. `progress` counts the literals that held, in its hooks too."""

    goal: Goal
    plan: Plan
    index: int
    progress: int


@dataclass(eq=False, repr=False, slots=True)
class Refused(Stop):
    arguments: Values


@dataclass(eq=False, repr=False, slots=True)
class Answer(Stop):
    outputs: Values
    key: Any


@dataclass(eq=False, repr=False, slots=True)
class Wait(Stop):
    """`after` has, by the key of each answer of the `callee`, where the path stops next."""

    callee: Goal
    environment: Environment
    after: dict[Any, list[Stop]] = field(default_factory=dict)

    @property
    def is_last(self) -> bool:
        """Whether the callee's answers are those of this rule."""
        return self.plan.ends_in_tail_call and self.index == len(self.plan.body) - 1

    @property
    def is_tail_call(self) -> bool:
        """Whether they are also those of the call that owns the rule."""
        wait = self
        while wait.is_last and wait.goal.mode.auxiliary and wait.goal.waits:
            wait = wait.goal.waits[0]
        return wait.is_last


class Observer:
    """Is told of each step as it happens."""

    def called(self, goal: Goal, wait: Wait | None, again: bool) -> None: ...

    def answered(self, answer: Answer) -> None: ...

    def refused(self, refused: Refused) -> None: ...

    def left(self, goal: Goal) -> None:
        """Every rule of the call has been tried."""


class Paths(NamedTuple):
    """They are all there unless there is a `limit`."""

    language: Language
    root: Goal
    limit: LimitReached | None


class _Path(NamedTuple):
    """A path that is about to go on. It will add its stop to `stops`."""

    goal: Goal
    plan: Plan
    position: int
    progress: int
    environment: Environment
    stops: list[Stop]


def follow(
    language: Language, call: Call, budget: Budget, observer: Observer | None = None
) -> Paths:
    """Every path of a call. A step of the budget is one literal."""
    if language not in _plans:
        _plans[language] = Plans(language.rules)
    follower = _Follower(language, _plans[language], budget, observer or Observer())
    with rare_collections():
        root = follower.goal(*call, None)
        try:
            follower.run()
        except LimitReached as limit:
            pending = [goal for goal, _ in follower.agenda]
            while pending:
                if not (goal := pending.pop()).unfinished:
                    goal.unfinished = True
                    pending += (wait.goal for wait in goal.waits)
            return Paths(language, root, limit.with_traceback(None))
    return Paths(language, root, None)


class _Follower:
    def __init__(self, language: Language, plans: Plans, budget: Budget, seen: Observer) -> None:
        self.filters, self.modes = language.filters, language.rules.modes
        self.plans, self.budget, self.observer = plans, budget, seen
        self.keys = Keys()
        self.goals: dict[Any, Goal] = {}
        # Paths are made one at a time, as a filter's results may never end.
        self.agenda: list[tuple[Goal, Iterator[_Path]]] = []

    def run(self) -> None:
        agenda, keys, read = self.agenda, self.keys, 0
        while agenda:
            if (path := next(agenda[-1][1], None)) is None:
                agenda.pop()
                continue
            steps = self._advance(path)
            extra, read = keys.work // _PARTS_IN_A_STEP - read, keys.work // _PARTS_IN_A_STEP
            self.budget.spend(steps + extra)

    def goal(self, relation: str, inputs: Values, caller: _Path | None) -> Goal:
        """Make a call, from a path if it is not the first."""
        mode = self.modes[relation]
        goal = new = Goal(relation, inputs, mode)
        if not mode.auxiliary:
            # Equal terms at two places are kept apart, so that each is blamed for itself.
            place = getattr(goal.term, "place", None)
            key = relation, place and place.start, *map(self.keys.token, inputs)
            goal = self.goals.setdefault(key, new)
        wait = None
        if caller:
            wait = Wait(*caller[:4], goal, caller.environment)
            caller.stops.append(wait)
            goal.waits.append(wait)
            new.waits = new.waits or [wait]
            new.depth = caller.goal.depth + (not mode.auxiliary and not wait.is_tail_call)
        self.observer.called(new, wait, goal is not new)
        if goal is new:
            self.agenda.append((goal, self._start(goal)))
        elif wait:
            known = [(wait, answer) for answer in goal.answers.values()]
            self.agenda.append((wait.goal, self._resume(known, again=new)))
        return goal

    def _start(self, goal: Goal) -> Iterator[_Path]:
        for plan in self.plans.fitting(goal.relation, goal.inputs):
            environment = {given(index): value for index, value in enumerate(goal.inputs)}
            if _match_all(plan.rule.head.args, goal.inputs, environment):
                yield _Path(goal, plan, 0, 0, environment, goal.stops)
        self.observer.left(goal)

    def _resume(
        self, pairs: Iterable[tuple[Wait, Answer]], again: Goal | None = None
    ) -> Iterator[_Path]:
        for wait, answer in pairs:
            if again:
                outputs, key = answer.outputs, answer.key
                self.observer.answered(Answer(again, answer.plan, -1, 0, outputs, key))
            stops = wait.after[answer.key] = []
            progress = wait.progress + answer.progress + 1
            path = _Path(wait.goal, wait.plan, wait.index, progress, wait.environment, stops)
            yield from self._each(path, answer.outputs, [answer.outputs], wait.callee.mode.inputs)

    def _each(
        self, path: _Path, arguments: Values, results: Iterable[Values], inputs: int
    ) -> Iterator[_Path]:
        """The path past its literal, for each result that fits it."""
        goal, plan, index, progress, known, stops = path
        patterns, found = plan.body[index].args[inputs:], False
        for outputs in results:
            if _match_all(patterns, outputs, environment := dict(known)):
                found = True
                yield _Path(goal, plan, index + 1, progress, environment, stops)
        if not found:
            self._refuse(path, arguments)

    def _refuse(self, path: _Path, arguments: Values) -> None:
        path.stops.append(refused := Refused(*path[:4], arguments))
        self.observer.refused(refused)

    def _advance(self, path: _Path) -> int:
        """Take a path to its next stop or fork, and count the steps."""
        goal, plan, start, progress, environment, stops = path
        for index in range(start, len(plan.body) + 1):
            goal.entered += index == plan.tests
            held = progress + index - start
            if index == len(plan.body):
                self._answer(_Path(goal, plan, index, held, environment, stops))
                break
            literal = plan.body[index]
            if isinstance(literal, Comparison):
                holds, arguments = _compare(literal, environment)
            elif external := self.filters.get(literal.relation):
                arguments = _values(literal, external.inputs, environment)
                results = external.results(arguments, self.keys)
                if external.many:
                    here = _Path(goal, plan, index, held + 1, environment, stops)
                    self.agenda.append((goal, self._each(here, arguments, results, len(arguments))))
                    break
                outputs, patterns = next(results, None), literal.args[external.inputs :]
                holds = outputs is not None and _match_all(patterns, outputs, environment)
            else:
                arguments = _values(literal, self.modes[literal.relation].inputs, environment)
                self.goal(literal.relation, arguments, _Path(goal, plan, index, held, *path[4:]))
                break
            if not holds:
                self._refuse(_Path(goal, plan, index, held, environment, stops), arguments)
                break
        return index - start + 1

    def _answer(self, path: _Path) -> None:
        goal, patterns = path.goal, path.plan.rule.head.args
        outputs = tuple([instantiate(p, path.environment) for p in patterns[goal.mode.inputs :]])
        answer = Answer(*path[:4], outputs, tuple(map(self.keys.token, outputs)))
        path.stops.append(answer)
        if goal.answers.setdefault(answer.key, answer) is answer:
            self.observer.answered(answer)
            self.agenda.append((goal, self._resume([(wait, answer) for wait in goal.waits])))


def _values(atom: Atom, count: int, environment: Environment) -> Values:
    return tuple([instantiate(pattern, environment) for pattern in atom.args[:count]])


def _match_all(patterns: Iterable[Pattern], values: Values, environment: Environment) -> bool:
    """Match values with the first of the patterns, and bind their variables."""
    for pattern, value in zip(patterns, values, strict=False):
        if type(pattern) is Var:
            if pattern.name != "_":
                known = environment.setdefault(pattern.name, value)
                if known is not value and not same(known, value):
                    return False
        elif type(pattern) is Const:
            if not same(pattern.value, value):
                return False
        elif not (
            type(pattern) is Compound
            and type(value) is Term
            and (value.constructor, len(value.args)) == (pattern.constructor, len(pattern.args))
            and _match_all(pattern.args, value.args, environment)
        ):
            return False
    return True


def _compare(literal: Comparison, environment: Environment) -> tuple[bool, Values]:
    """Whether a match holds, and on which value. A language's rules have no other comparison."""
    try:
        pattern, value = literal.left, instantiate(literal.right, environment)
    except KeyError:  # It is the right side that is the pattern.
        pattern, value = literal.right, instantiate(literal.left, environment)
    return _match_all([pattern], (value,), environment) == (literal.operator == "="), (value,)
