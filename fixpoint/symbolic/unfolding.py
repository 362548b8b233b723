"""Stage 2, first half: the rules applied to symbolic values, from left to right.

Paths fork in filters and branches, and are merged again where a call returns, so that 30 `if`s in
a row leave one path and not 2³⁰. `recursion.py` adds what happens when a call is met again.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, NamedTuple

from fixpoint.engine.externals import External
from fixpoint.support.limits import Budget
from fixpoint.symbolic.clauses import Clause, Site
from fixpoint.symbolic.filters import Filters
from fixpoint.symbolic.formulas import all_of
from fixpoint.symbolic.interpreter import Interpreter
from fixpoint.symbolic.outlines import Outlines
from fixpoint.symbolic.paths import Path, meet
from fixpoint.symbolic.shapes import Shapes
from fixpoint.symbolic.values import Choice, Deferred, Text, Unknown
from rules.datalog.syntax import Atom, Comparison, Literal, Rule, RuleSet
from rules.patterns import WILDCARD, Compound, Const, Pattern, Var, variables
from rules.terms import Term
from rules.text.errors import InputError
from rules.trampoline import Deep

# Paths whose values differ in more than their integers are kept apart, up to so many.
MAX_APART = 32

Way = tuple[Path, Any]
Environment = dict[Any, Any]  # Also has, by pattern, the terms that patterns have matched.


class Pending(NamedTuple):
    """A call in tail position. It `descends` if its term is a child of its caller's."""

    site: Site
    descends: bool


class Unfolder:
    def __init__(
        self, rules: RuleSet, externals: Mapping[str, External], text: Text, budget: Budget
    ) -> None:
        self.rules, self.externals, self.text, self.budget = rules, externals, text, budget
        self.filters, self.shapes, self.outlines = Filters(text), Shapes(text), Outlines(text)
        self.clauses: list[Clause] = []
        self.lost: dict[str, None] = {}  # Why some results are unknown.
        # For a piece of program, the terms that it runs which are no part of it.
        self.callees: dict[Term | None, list[Any]] = {}
        self._indexed: dict[tuple[str, str], list[Rule]] = {}

    def call(self, call: Pending, path: Path, tail: int | None) -> Deep[list[Way]]:
        """The results of a call. `tail` is a depth of `recursion.py`, if in tail position."""
        raise NotImplementedError

    def is_plain(self, call: Pending) -> bool:
        """Whether a call cannot start a cycle of calls, and so is simply unfolded."""
        raise NotImplementedError

    def body(self, site: Site, path: Path, tail: int) -> Deep[list[Way]]:
        """The results of the rules for a call. Plain calls in tail position take no stack."""
        results: list[Way] = []
        todo = [(path, site)]
        while todo:
            later: list[tuple[Path, Pending]] = []
            for path, site in todo:
                results += yield self._rules(site, path, later)
            todo = []
            for path, call in self._gathered(later):
                if self.is_plain(call):
                    todo.append((path, call.site))
                else:
                    results += yield self.call(call, path, tail)
        return self.merged(results, lambda value: self.outlines.for_merging(value, True))

    def _gathered(self, calls: list[tuple[Path, Pending]]) -> list[tuple[Path, Pending]]:
        """Calls of one relation on one term, as one."""
        if len(calls) < 2:
            return calls
        groups: dict[Hashable, list[tuple[Path, Pending]]] = {}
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

    def merged(self, ways: list[Way], key: Callable[[Any], Hashable]) -> list[Way]:
        if len(ways) < 2:
            return ways
        groups: dict[Hashable, list[Way]] = {}
        for way in ways:
            groups.setdefault(key(way[1]), []).append(way)
        return [*map(self.joined, [ways] if len(groups) > MAX_APART else groups.values())]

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
        return meet(ends), shape.value

    def _rules(self, site: Site, path: Path, later: list[tuple[Path, Pending]]) -> Deep[list[Way]]:
        self.budget.spend()
        mode, results = self.rules.modes[site.relation], []
        rules, program = self.rules.by_relation[site.relation], None
        if mode.program is not None:
            program = site.inputs[mode.program]
            if isinstance(program, (Choice, Deferred)):
                for way, term in self.filters.explore(path, lambda m: m.force(program)):
                    inputs = (*site.inputs[: mode.program], term, *site.inputs[mode.program + 1 :])
                    later.append((way, Pending(site._replace(inputs=inputs), False)))
                return []
            if type(program) is Unknown:
                self.lost[program.reason] = None
                self.clauses.append(Clause(Path(path), False, "stuck", None, site.term))
                return [(path, (program,) * mode.outputs)]
            if type(program) is Term:
                rules = self._rules_for(site.relation, mode.program, program.constructor)
                site = site._replace(term=program if program.place else site.term or program)
        # A call is stuck where every rule fails before it calls another relation.
        stuck: list[tuple[Path, Any]] = [(path, None)]
        for rule in rules:
            failures: list[tuple[Path, Any]] = []
            results += yield self._rule(rule, site, program, path, failures, later)
            both = (
                (way.assume(all_of(failed.facts(path))), why or earlier)
                for way, earlier in stuck
                for failed, why in failures
            )
            stuck = [(way, why) for way, why in both if way]
            if len(stuck) > MAX_APART:
                stuck = [(meet([Path(way) for way, _ in stuck]), stuck[0][1])]
        self.clauses += (Clause(Path(way), False, "stuck", why, site.term) for way, why in stuck)
        return results

    def _rules_for(self, relation: str, at: int, constructor: str) -> list[Rule]:
        if (relation, constructor) not in self._indexed:
            self._indexed[relation, constructor] = [
                rule
                for rule in self.rules.by_relation[relation]
                if not isinstance(head := rule.head.args[at], Compound)
                or head.constructor == constructor
            ]
        return self._indexed[relation, constructor]

    def _rule(
        self,
        rule: Rule,
        site: Site,
        program: Any,
        path: Path,
        guards: list[tuple[Path, Any]],
        later: list[tuple[Path, Pending]],
    ) -> Deep[list[Way]]:
        count = len(site.inputs)
        outputs, failures = rule.head.args[count:], guards
        ways = self._matched(rule.head.args[:count], site.inputs, path, {}, failures, None)
        for literal in rule.body:
            if not ways:
                break
            mode = self.rules.modes.get(literal.relation) if isinstance(literal, Atom) else None
            if len(ways) > MAX_APART or (len(ways) > 1 and mode and not mode.auxiliary):
                ways = self._merged_environments(ways)
            if not isinstance(literal, Atom) or mode is None:
                ways = [w for way in ways for w in self._test(literal, *way, failures, site.term)]
                continue
            before, ways, failures = ways, [], [] if failures is guards else failures
            given, wanted = literal.args[: mode.inputs], literal.args[mode.inputs :]
            for path, known in before:
                inputs = tuple(_built(pattern, known) for pattern in given)
                term = None if mode.program is None else inputs[mode.program]
                descends = type(program) is Term and any(term is arg for arg in program.args)
                handed = mode.program is not None and isinstance(given[mode.program], Var)
                if handed and not (descends or mode.auxiliary):
                    self.callees.setdefault(site.term, []).append(term)
                call = Pending(Site(literal.relation, inputs, site.term), descends)
                if literal is rule.body[-1] and _passes_on(wanted, outputs, known):
                    later.append((path, call))
                    continue
                for way, values in (yield self.call(call, path, None)):
                    ways += self._matched(wanted, values, way, known, failures, literal)
        if failures is not guards:
            self.clauses += (Clause(Path(p), False, "stuck", why, site.term) for p, why in failures)
        return [(path, tuple(_built(part, known) for part in outputs)) for path, known in ways]

    def _merged_environments(self, ways: list[Way]) -> list[Way]:
        """Choices between terms would hide which term a hook runs, so such paths stay apart."""
        names = [*ways[0][1]]
        rows = [(path, tuple(known[name] for name in names)) for path, known in ways]
        rows = self.merged(rows, lambda values: self.outlines.for_merging(values, False))
        return [(path, dict(zip(names, values, strict=True))) for path, values in rows]

    def _test(
        self,
        literal: Literal,
        path: Path,
        known: Environment,
        failures: list[tuple[Path, Any]],
        term: Term | None,
    ) -> list[Way]:
        """A filter, or a match."""
        if isinstance(literal, Comparison) and literal.operator in ("=", "!="):
            pattern, side = literal.args
            if not _is_bound(side, known):
                pattern, side = side, pattern
            misses: list[tuple[Path, Any]] = []
            ways = self._matched([pattern], [_built(side, known)], path, known, misses, literal)
            if literal.operator == "!=":
                ways, misses = [(p, known) for p, _ in misses], [(p, literal) for p, _ in ways]
            failures += misses
            return ways
        if not isinstance(literal, Atom) or literal.negated:
            raise InputError("symbolic triples cannot use a rule with this literal", literal.place)
        self.budget.spend()
        external = self.externals[literal.relation]
        args = [_built(pattern, known) for pattern in literal.args[: external.inputs]]
        results, refusals, faults = self.filters.apply(external, args, path)
        failures += ((way, literal) for way in refusals)
        self.clauses += (Clause(Path(p), False, f.kind, f.message, term) for p, f in faults)
        wanted, ways = literal.args[external.inputs :], []
        for way, values in results:
            self.lost |= {value.reason: None for value in values if type(value) is Unknown}
            ways += self._matched(wanted, values, way, known, failures, literal)
        return ways

    def _matched(
        self,
        patterns: Sequence[Pattern],
        values: Sequence[Any],
        path: Path,
        known: Environment,
        failures: list[tuple[Path, Any]],
        why: Any,
    ) -> list[Way]:
        bound = dict(known)
        if all(_match(None, p, v, bound) for p, v in zip(patterns, values, strict=True)):
            return [(path, bound)]

        def run(machine: Interpreter) -> Environment | None:
            bound = dict(known)
            pairs = zip(patterns, values, strict=True)
            return bound if all(_match(machine, p, v, bound) for p, v in pairs) else None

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


def _match(machine: Interpreter | None, pattern: Pattern, value: Any, known: Environment) -> bool:
    """Without a machine, it says no wherever it would have to look further."""
    if isinstance(pattern, Var):
        if pattern.name not in known:
            if pattern != WILDCARD:
                known[pattern.name] = value
            return True
        return machine is not None and machine.same(known[pattern.name], value)
    if isinstance(pattern, Const):
        return machine is not None and machine.same(pattern.value, value)
    if machine is not None:
        value = machine.force(value)
    known[id(pattern)] = value
    if machine is not None and type(value) is Unknown:
        return machine.either() and all(_match(machine, p, value, known) for p in pattern.args)
    if type(value) is not Term or value.constructor != pattern.constructor:
        return False
    return len(value.args) == len(pattern.args) and all(
        _match(machine, part, arg, known)
        for part, arg in zip(pattern.args, value.args, strict=True)
    )


def _built(pattern: Pattern, known: Environment) -> Any:
    if isinstance(pattern, Var):
        return known[pattern.name]
    if isinstance(pattern, Const):
        return pattern.value
    term = Term(pattern.constructor, tuple(_built(arg, known) for arg in pattern.args))
    # A loop builds its own term again. The original has a place in the program.
    originals = (v for k, v in known.items() if type(k) is int and type(v) is Term and v.place)
    return next((original for original in originals if _is_copy(term, original)), term)


def _is_copy(term: Term, original: Term) -> bool:
    same = term.constructor == original.constructor and len(term.args) == len(original.args)
    return same and all(a is b for a, b in zip(term.args, original.args, strict=True))


def _is_bound(pattern: Pattern, known: Environment) -> bool:
    if isinstance(pattern, Compound):
        return all(_is_bound(arg, known) for arg in pattern.args)
    return isinstance(pattern, Const) or pattern.name in known


def _passes_on(wanted: Sequence[Pattern], outputs: Sequence[Pattern], known: Environment) -> bool:
    """Whether the results of a rule's last call are, unexamined, those of the rule."""
    names = [*variables(*wanted)]
    plain = all(isinstance(pattern, Var) for pattern in wanted) and len({*names}) == len(wanted)
    return plain and wanted == outputs and not any(name in known for name in names)
