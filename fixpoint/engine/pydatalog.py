"""Rules as pyDatalog clauses. It is slow, and shares no evaluation with the other engines."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import count
from typing import Any

from pyDatalog import Logic, pyEngine, pyParser

from fixpoint.engine.comparisons import aggregated, compare
from fixpoint.engine.externals import External
from fixpoint.support.limits import Budget, LimitReached, rare_collections
from rules.datalog.safety import MADE, sides
from rules.datalog.syntax import Aggregate, Atom, Comparison, Literal, Rule, RuleSet
from rules.keys import Keys, digest, distinct
from rules.patterns import WILDCARD, Compound, Const, Pattern, Var, instantiate, variables
from rules.terms import Term, same
from rules.text.notation import show

Environment = dict[str, Any]

# Python predicates are registered for the whole process, so their names must never repeat.
_serial = count()


def answers(
    rules: RuleSet,
    filters: Mapping[str, External],
    relation: str,
    inputs: tuple[Any, ...],
    budget: Budget,
) -> Iterator[tuple[Any, ...]]:
    """The outputs of a moded relation on these inputs. Those found precede a `LimitReached`."""
    found: list[tuple[Any, ...]] = []
    try:
        with _private_logic(budget) as resolvers, rare_collections():
            _Clauses(rules, filters, budget, resolvers).solve(relation, inputs, found)
    except LimitReached:
        yield from found
        raise
    except RecursionError:
        yield from found
        raise LimitReached("Python's stack in pyDatalog", "--engine compiled") from None
    yield from found


@contextmanager
def _private_logic(budget: Budget) -> Iterator[list[str]]:
    """An empty logic for this thread. The list takes the Python predicates to remove after."""

    class Watched(Logic):  # type: ignore[misc]
        # pyDatalog reads `Goal` before each task, and has no other place to stop it from.
        @property
        def Goal(self) -> Any:
            budget.spend()
            _stop_waiting(self.Tasks)
            _stop_waiting(self.Recursive_Tasks)
            return self.goal

        @Goal.setter
        def Goal(self, goal: Any) -> None:
            self.goal = goal

    # `Logic(saved)` would install a copy, and reset the counter of a query in progress.
    locals_ = Logic.tl, pyEngine.Fresh_var.tl, pyParser.Thread_storage
    saved = [dict(vars(local)) for local in locals_]
    resolvers: list[str] = []
    try:
        Watched()
        yield resolvers
    finally:
        for name in resolvers:
            del pyEngine.Python_resolvers[name]
        for local, before in zip(locals_, saved, strict=True):
            vars(local).clear()
            vars(local).update(before)


def _stop_waiting(tasks: Any) -> None:
    """If the next task waits for a subgoal to complete, make it do nothing.

    Three subgoals that wait in a cycle do so for ever. Only pyDatalog's own negation needs the
    waiting, and a query of its own answers each negation here.
    """
    if tasks and tasks[-1][0] is pyEngine.SEARCHING:
        owner = tasks[-1][1][0]
        for queue in (tasks, owner.tasks):
            queue.pop()
            queue.append((pyEngine.Subgoal.next_step, (owner,)))


def _match(pattern: Pattern, value: Any, environment: Environment) -> bool:
    match pattern:
        case Const(constant):
            return same(constant, value)
        case Var(name):
            return pattern == WILDCARD or same(environment.setdefault(name, value), value)
    return (
        type(value) is Term
        and (value.constructor, len(value.args)) == (pattern.constructor, len(pattern.args))
        and all(_match(p, v, environment) for p, v in zip(pattern.args, value.args, strict=True))
    )


class _Clauses:
    """Constants are keys: pyDatalog would take 1 for true, and walk tuples with the stack.

    So constructor patterns and comparisons are Python predicates, as filters are.
    """

    def __init__(
        self, rules: RuleSet, filters: Mapping[str, External], budget: Budget, resolvers: list[str]
    ) -> None:
        self.rules = rules
        self.filters = filters
        self.budget = budget
        self.resolvers = resolvers
        self.keys = Keys()
        # pyDatalog gives a meaning to `.`, `]` and `~` in a name.
        self.names: dict[str, str] = {}
        for rule in rules.rules:
            self.add(rule)

    def solve(self, relation: str, inputs: tuple[Any, ...], found: list[tuple[Any, ...]]) -> None:
        outputs = [self.fresh() for _ in range(self.rules.modes[relation].outputs)]
        names = [output.name for output in outputs]

        def note(environment: Environment) -> Iterable[Environment]:
            found.append(tuple(environment[name] for name in names))
            return ()

        goal = self.literal(self.fresh().name, outputs)
        call = self.literal(relation, [*map(Const, inputs), *outputs])
        pyEngine.assert_(pyEngine.Clause(goal, [call, self.predicate(note, names, [])]))
        goal.ask()

    def fresh(self) -> Var:
        return Var(f"{MADE}{next(_serial)}")

    def literal(self, relation: str, args: Sequence[Pattern]) -> Any:
        if relation not in self.names:
            self.names[relation] = f"relation{len(self.names)}"
            pyEngine.insert(pyEngine.Pred(self.names[relation], len(args)))
        terms = [
            pyEngine.Var((self.fresh() if arg == WILDCARD else arg).name)
            if isinstance(arg, Var)
            else pyEngine.Const(self.keys(instantiate(arg, {})))
            for arg in args
        ]
        return pyEngine.Literal(self.names[relation], terms)

    def predicate(
        self,
        solve: Callable[[Environment], Iterable[Environment]],
        given: Sequence[str],
        new: Sequence[str],
    ) -> Any:
        """A literal that Python resolves: from the variables `given`, it binds the `new`."""

        def resolver(*terms: Any) -> Iterator[tuple[Any, ...]]:
            keys = [term.id for term in terms[: len(given)]]
            for solved in solve({name: key.value for name, key in zip(given, keys, strict=True)}):
                yield (*keys, *(self.keys(solved[name]) for name in new))

        terms = [pyEngine.Var(name) for name in (*given, *new)]
        literal = pyEngine.Literal(f"fixpoint_python{next(_serial)}", terms)
        pyEngine.Python_resolvers[literal.pred.id] = resolver
        self.resolvers.append(literal.pred.id)
        return literal

    def flat(self, atom: Atom) -> tuple[list[Pattern], list[Literal], list[Literal]]:
        """Arguments without constructors, and the equations for the inputs and the outputs."""
        inputs = self.inputs(atom)
        args: list[Pattern] = [self.fresh() if isinstance(a, Compound) else a for a in atom.args]
        before: list[Literal] = []
        after: list[Literal] = []
        for i, (name, arg) in enumerate(zip(args, atom.args, strict=True)):
            if name is not arg:
                (before if i < inputs else after).append(Comparison("=", name, arg))
        return args, before, after

    def inputs(self, atom: Atom) -> int:
        mode = self.rules.modes.get(atom.relation) or self.filters.get(atom.relation)
        return mode.inputs if mode else 0

    def add(self, rule: Rule) -> None:
        args, before, after = self.flat(rule.head)
        args = [self.fresh() if arg == WILDCARD else arg for arg in args]
        bound = set(variables(*args[: self.inputs(rule.head)]))
        body = [c for item in (*before, *rule.body, *after) for c in self.translate(item, bound)]
        # A clause without a body is indexed as a fact, and never found if it has variables.
        body = body or [self.predicate(lambda environment: [environment], [], [])]
        pyEngine.assert_(pyEngine.Clause(self.literal(rule.head.relation, args), body))

    def translate(self, literal: Literal, bound: set[str]) -> Iterator[Any]:
        names = list(dict.fromkeys(variables(*literal.args)))
        if isinstance(literal, Comparison) or literal.needs_all or literal.relation in self.filters:
            given = [name for name in names if name in bound]
            new = [name for name in names if name not in bound]
            yield self.predicate(partial(self.computed, literal), given, new)
        else:
            args, before, after = self.flat(literal)
            for equation in before:
                yield from self.translate(equation, bound)
            yield self.literal(literal.relation, args)
            bound.update(variables(*args))
            for equation in after:
                yield from self.translate(equation, bound)
        bound.update(names)

    def computed(self, literal: Literal, environment: Environment) -> Iterator[Environment]:
        """The ways in which a filter, a negation, an aggregate or a comparison holds."""
        rows: Iterable[tuple[Any, ...]]
        if isinstance(literal, Atom):
            size, negated = self.inputs(literal), literal.negated
            inputs = tuple(instantiate(arg, environment) for arg in literal.args[:size])
            patterns = literal.args[size:]
            if literal.relation in self.filters:
                rows = self.filters[literal.relation].results(inputs, self.keys)
            else:
                self.solve(literal.relation, inputs, rows := [])
                if isinstance(literal, Aggregate):
                    rows = zip(aggregated(literal, [row[0] for row in distinct(rows)]))
        elif literal.operator in ("=", "!="):
            given, pattern = sides(literal, environment.keys())
            negated = literal.operator == "!="
            patterns, rows = (pattern,), [(instantiate(given, environment),)]
        else:
            left, right = (instantiate(arg, environment) for arg in literal.args)
            if compare(literal.operator, left, right, literal.misfit):
                yield environment
            return
        for row in rows:
            self.budget.spend()
            extended = dict(environment)
            if all(_match(p, v, extended) for p, v in zip(patterns, row, strict=True)):
                if negated:
                    return
                yield extended
        if negated:
            yield environment


class Boxed:
    """A value that pyDatalog must not take apart or mistake for a number, such as a store.

    It equals the plain `value`, with 1 and true kept apart, and `box[key]` looks into it.
    """

    def __init__(self, value: Any) -> None:
        self.value = value
        self._hash = digest(value)

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return same(self.value, other.value if isinstance(other, Boxed) else other)

    def __getitem__(self, key: Any) -> Any:
        return _boxed(self.value[key])

    def __repr__(self) -> str:
        return show(self.value)


def _boxed(value: Any) -> Any:
    return value if type(value) in (int, str, Term) else Boxed(value)


def assert_facts(name: str, rows: Iterable[Sequence[Any]]) -> None:
    """Add facts to the caller's own logic, which is made if this thread has none."""
    Logic(True)
    for row in rows:
        terms = [pyEngine.Const(_boxed(value)) for value in row]
        pyEngine.assert_(pyEngine.Clause(pyEngine.Literal(name, terms), []))
