"""Stage 2, first half: the rules applied to symbolic values, from left to right.

Paths fork in filters and branches, and are merged again where a call returns, so that 30 `if`s in
a row leave one path and not 2³⁰. A subclass says what a call does, so that the unfolding ends:
see `recursion.py` and `sharing.py`.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, NamedTuple

from fixpoint.engine.externals import External
from fixpoint.support.limits import Budget
from fixpoint.symbolic.bindings import Environment, filled, is_bound, match, passes_on
from fixpoint.symbolic.clauses import Clause, Site
from fixpoint.symbolic.filters import Filters
from fixpoint.symbolic.folding import Folder
from fixpoint.symbolic.formulas import all_of
from fixpoint.symbolic.integers import Variable
from fixpoint.symbolic.interpreter import Interpreter
from fixpoint.symbolic.outlines import Outlines, without_strings
from fixpoint.symbolic.paths import Path, meet
from fixpoint.symbolic.shapes import Shapes
from fixpoint.symbolic.values import Choice, Deferred, Text, Unknown
from rules.datalog.plans import Plan, Plans, Role
from rules.datalog.syntax import Atom, Comparison, Literal, Rule, RuleSet
from rules.patterns import Const, Pattern, Var
from rules.terms import Term
from rules.text.errors import InputError
from rules.trampoline import Deep

# Paths whose values differ in more than their integers are kept apart, up to so many.
MAX_APART = 32
# And up to so many if they differ in strings, as those that fail different assertions do.
MAX_LABELS = 400

Way = tuple[Path, Any]  # A path, and the value that something has on it.
Failures = list[tuple[Path, Any]]  # Paths that end, each with the literal that fails, if one does.


class Pending(NamedTuple):
    """A call that is yet to be made. It `descends` if its term is a child of its caller's.

    Where no rule applies to it, a run is stuck, unless the call is part of its caller's guard:
    then those paths go to `guards`.
    """

    site: Site
    descends: bool
    guards: Failures | None = None


TailCalls = list[tuple[Path, Pending]]


class Unwind(Exception):
    """It passes through the calls that are under way, until one of them catches it."""


class Unfolder:
    def __init__(
        self, rules: RuleSet, externals: Mapping[str, External], program: Term, budget: Budget
    ) -> None:
        patterns = [p for rule in rules.rules for part in rule.body for p in part.args]
        self.text = text = Text([program, *(p.value for p in patterns if isinstance(p, Const))])
        self.rules, self.externals, self.budget = rules, externals, budget
        self.filters, self.shapes, self.outlines = Filters(text), Shapes(text), Outlines(text)
        self.clauses: list[Clause] = []
        self.folder = Folder(text, self.clauses.append, self.shapes.code)
        self.folded: dict[str, None] = {}  # The names of the values that were folded.
        self.lost = self.filters.lost  # Why some values are unknown.
        # For a piece of program, the terms that it runs which are no part of it.
        self.callees: dict[Term | None, list[Any]] = {}
        self.switches: set[Variable] = set()  # Each is one of some constants, where paths met.
        self.unfoldings = 0
        self._plans, self._plan_of = Plans(rules), dict[int, Plan]()

    def call(self, call: Pending, path: Path, tail: int | None) -> Deep[list[Way]]:
        """The results of a call. `tail` is a depth of `recursion.py`, if in tail position."""
        raise NotImplementedError

    def is_plain(self, call: Pending) -> bool:
        """Whether a call cannot start a cycle of calls, and so is simply unfolded."""
        raise NotImplementedError

    def forget(self, path: Path) -> None:
        """The unfolding starts again from a path, and nothing that was unfolded is kept."""

    def tested(self, path: Path, ways: Sequence[Way], term: Term | None) -> None:
        """A filter has been applied on a path, while a piece of program ran."""

    def results(self, site: Site, path: Path) -> list[Way]:
        """Each way in which a call gives a result. `clauses` then has what they rest on."""
        start = len(self.clauses)
        while True:
            changes = self.folder.changes
            self.forget(path)
            ways: list[Way] = _finish(self.call(Pending(site, False), path, None))
            if changes == self.folder.changes:
                return ways
            del self.clauses[start:]

    def body(
        self, site: Site, path: Path, tail: int, guards: Failures | None = None
    ) -> Deep[list[Way]]:
        """The results of the rules for a call. Plain calls in tail position take no stack."""
        results: list[Way] = []
        todo = [(path, Pending(site, False, guards))]
        while todo:
            later: TailCalls = []
            for path, call in todo:
                results += yield self._rules(call.site, path, later, call.guards)
            todo = []
            for path, call in self._gathered(later):
                if self.is_plain(call):
                    todo.append((path, call))
                else:
                    results += yield self.call(call, path, tail)
        return self.merged_results(results)

    def _gathered(self, calls: TailCalls) -> TailCalls:
        """Calls of one relation on one term, as one."""
        if len(calls) < 2:
            return calls
        groups: dict[Hashable, TailCalls] = {}
        for at, (path, call) in enumerate(calls):
            relation, inputs, _ = call.site
            apart = self.rules.modes[relation].auxiliary
            key = at if apart else (relation, self.outlines.for_merging(inputs, False))
            groups.setdefault(key, []).append((path, call))
        gathered = []
        for group in groups.values():
            path, inputs = self.joined([(path, call.site.inputs) for path, call in group])
            site, descends = group[0][1].site, all(call.descends for _, call in group)
            gathered.append((path, Pending(site._replace(inputs=inputs), descends)))
        return gathered

    def merged_results(self, ways: list[Way]) -> list[Way]:
        return self._merged(ways, lambda value: self.outlines.for_merging(value, True))

    def _merged_environments(self, ways: list[Way]) -> list[Way]:
        """Choices between terms would hide which term a hook runs, so such paths stay apart."""
        names = [*ways[0][1]]
        rows = [(path, tuple(known[name] for name in names)) for path, known in ways]
        rows = self._merged(rows, lambda values: self.outlines.for_merging(values, False))
        return [(path, dict(zip(names, values, strict=True))) for path, values in rows]

    def _merged(self, ways: list[Way], key: Callable[[Any], Hashable]) -> list[Way]:
        if len(ways) < 2:
            return ways
        groups: dict[Hashable, list[Way]] = {}
        for way in ways:
            groups.setdefault(key(way[1]), []).append(way)
        apart = len(groups) <= MAX_APART or (
            len(groups) <= MAX_LABELS and len({*map(without_strings, groups)}) <= MAX_APART
        )
        return [*map(self.joined, groups.values() if apart else [ways])]

    def joined(self, ways: Sequence[Way]) -> Way:
        """One path and one value that stand for just the same runs as several."""
        if len(ways) == 1:
            return ways[0]
        shape = self.shapes.generalise([value for _, value in ways])
        if not shape.holes and all(path is ways[0][0] for path, _ in ways):
            return ways[0][0], shape.value
        ends = []
        for path, value in ways:
            integers = self.shapes.fit(shape, value)
            assert integers is not None
            ends.append(path.let([*zip(shape.holes, integers, strict=True)]))
        for column in zip(*(end.lets for end in ends), strict=True):
            if all(type(integer) is int for _, integer in column):
                self.switches.add(column[0][0])
        return meet(ends), shape.value

    def _rules(
        self, site: Site, path: Path, later: TailCalls, guards: Failures | None = None, /
    ) -> Deep[list[Way]]:
        """The results of all the rules for a call, but for those of the calls left in `later`."""
        self.budget.spend()
        self.unfoldings += 1
        mode = self.rules.modes[site.relation]
        program = None if mode.program is None else site.inputs[mode.program]
        results: list[Way] = []
        if isinstance(program, (Choice, Deferred)):
            for way, term in self.filters.explore(path, lambda machine: machine.force(program)):
                inputs = (term if at == mode.program else x for at, x in enumerate(site.inputs))
                opened = site._replace(inputs=(*inputs,))
                # Another term might be folded again, and so seem to recur with no rule applied.
                if term in self.text and not mode.auxiliary:
                    later.append((way, Pending(opened, False)))
                else:
                    results += yield self._rules(opened, way, later, guards)
            return results
        if type(program) is Unknown:
            self.lost[program.reason] = None
            self._fail([(path, None)], site, guards)
            return [(path, (program,) * mode.outputs)]
        if type(program) is Term:
            site = site._replace(term=program if program.place else site.term or program)
        plans = self._plans.fitting(site.relation, site.inputs)
        blocked: Failures = [(path, None)]  # Where the guards of all the rules so far fail.
        for plan in plans:
            self._plan_of[id(plan.rule)] = plan
            failures: Failures = []
            rivalled = len(plans) > 1 or guards is not None
            results += yield self._rule(plan.rule, site, rivalled, path, failures, later)
            both = (
                (way.assume(all_of(failed.facts(path))), why or earlier)
                for way, earlier in blocked
                for failed, why in failures
            )
            blocked = [(way, why) for way, why in both if way]
            if len(blocked) > MAX_APART:
                blocked = [(meet([Path(way) for way, _ in blocked]), blocked[0][1])]
        self._fail(blocked, site, guards)
        return results

    def _fail(self, failures: Failures, site: Site, guards: Failures | None = None) -> None:
        if guards is None:
            self.clauses += (Clause(Path(p), False, "stuck", why, site.term) for p, why in failures)
        else:
            guards += failures

    def _rule(
        self, rule: Rule, site: Site, rivalled: bool, path: Path, guards: Failures, later: TailCalls
    ) -> Deep[list[Way]]:
        """A path that fails in the guard goes to `guards`, and one that fails after it is stuck.

        The guard is what `run` takes it to be: it is longer if another rule may apply instead.
        """
        plan, count = self._plan_of[id(rule)], len(site.inputs)
        outputs, stuck, results = rule.head.args[count:], Failures(), list[Way]()
        ways = self._matched(rule.head.args[:count], site.inputs, path, {}, guards, None)
        for at, literal in enumerate(rule.body):
            if not ways:
                break
            in_guard = rivalled and at < plan.guard
            failures = guards if in_guard or at < plan.tests else stuck
            mode = self.rules.modes.get(literal.relation) if isinstance(literal, Atom) else None
            if len(ways) > MAX_APART or (len(ways) > 1 and mode and not mode.auxiliary):
                ways = self._merged_environments(ways)
            if not isinstance(literal, Atom) or mode is None:
                ways = [w for way in ways for w in self._test(literal, *way, failures, site.term)]
                continue
            wanted, before, ways = literal.args[mode.inputs :], ways, []
            for path, known in before:
                call = self._pending(literal, known, site)
                if in_guard and mode.auxiliary:
                    call = call._replace(guards=guards)
                if literal is not rule.body[-1] or not passes_on(wanted, outputs, known):
                    start = len(self.clauses)
                    returned = yield self.call(call, path, None)
                    if in_guard and at == plan.tests and plan.role is Role.ASKS:
                        guards += self._excused(start)
                    for way, values in returned:
                        ways += self._matched(wanted, values, way, known, failures, literal)
                elif call.guards is None:
                    later.append((path, call))
                else:
                    results += yield self._rules(call.site, path, later, guards)
        self._fail(stuck, site)
        return results + [(p, tuple(filled(part, known) for part in outputs)) for p, known in ways]

    def _pending(self, atom: Atom, known: Environment, caller: Site) -> Pending:
        mode, own = self.rules.modes[atom.relation], self.rules.modes[caller.relation].program
        inputs = tuple(filled(pattern, known) for pattern in atom.args[: mode.inputs])
        descends = False
        if mode.program is not None:
            term, parent = inputs[mode.program], None if own is None else caller.inputs[own]
            descends = type(parent) is Term and any(term is child for child in parent.args)
            if isinstance(atom.args[mode.program], Var) and not (descends or mode.auxiliary):
                self.callees.setdefault(caller.term, []).append(term)
        return Pending(Site(atom.relation, inputs, caller.term), descends)

    def _excused(self, start: int) -> Failures:
        """Take back the stuck paths of a call that only asked whether a small step can be made."""
        made = self.clauses[start:]
        self.clauses[start:] = [clause for clause in made if clause.purpose != "stuck"]
        return [(clause.path, clause.about) for clause in made if clause.purpose == "stuck"]

    def _test(
        self,
        literal: Literal,
        path: Path,
        known: Environment,
        failures: Failures,
        term: Term | None,
    ) -> list[Way]:
        """A filter, or a match."""
        if isinstance(literal, Comparison) and literal.operator in ("=", "!="):
            pattern, side = literal.args
            if not is_bound(side, known):
                pattern, side = side, pattern
            misses: Failures = []
            ways = self._matched([pattern], [filled(side, known)], path, known, misses, literal)
            if literal.operator == "!=":
                ways, misses = [(p, known) for p, _ in misses], [(p, literal) for p, _ in ways]
            failures += misses
            return ways
        if not isinstance(literal, Atom) or literal.negated:
            raise InputError("symbolic triples cannot use a rule with this literal", literal.place)
        self.budget.spend()
        external = self.externals[literal.relation]
        args = [filled(pattern, known) for pattern in literal.args[: external.inputs]]
        results, refusals, faults = self.filters.apply(external, args, path)
        failures += ((way, literal) for way in refusals)
        self.clauses += (Clause(Path(p), False, f.kind, f.message, term) for p, f in faults)
        wanted, ways = literal.args[external.inputs :], []
        for way, values in results:
            self.lost |= {value.reason: None for value in values if type(value) is Unknown}
            ways += self._matched(wanted, values, way, known, failures, literal)
        self.tested(path, results, term)
        return ways

    def _matched(
        self,
        patterns: Sequence[Pattern],
        values: Sequence[Any],
        path: Path,
        known: Environment,
        failures: Failures,
        why: Any,
    ) -> list[Way]:
        bound = dict(known)
        if all(match(None, p, v, bound) for p, v in zip(patterns, values, strict=True)):
            return [(path, bound)]

        def run(machine: Interpreter) -> Environment | None:
            bound = dict(known)
            pairs = zip(patterns, values, strict=True)
            return bound if all(match(machine, p, v, bound) for p, v in pairs) else None

        ways = []
        for way, found in self.filters.attempt(path, run):
            if found is None:
                failures.append((way, why))
            elif isinstance(found, dict):
                ways.append((way, found))
            else:
                cause = f"a match cannot be followed: {found}"
                self.clauses.append(Clause(Path(way), False, "unfollowed", cause))
        return ways


def _finish(task: Deep[Any]) -> Any:
    """Run a task that yields its recursive calls, without Python's stack."""
    stack, result, error = [task], None, None
    while stack:
        try:
            stack.append(stack[-1].throw(error) if error else stack[-1].send(result))
            result = error = None
        except StopIteration as stop:
            stack.pop()
            result, error = stop.value, None
        except Unwind as unwind:
            stack.pop()
            error = unwind.with_traceback(None)
    assert error is None
    return result
