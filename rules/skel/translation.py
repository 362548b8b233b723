"""Core as Datalog rules. A value is a relation with one output; so is each `match` and `branch`."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

from frozendict import frozendict

from rules.datalog.syntax import Atom, Comparison, Literal, Mode, Rule, RuleSet
from rules.patterns import WILDCARD, Compound, Pattern, Var, substitute, variables
from rules.skel import core
from rules.skel.core import Block, Branch, Computation, Match
from rules.skel.entries import Entries
from rules.skel.scopes import Names
from rules.skel.types import tuple_constructor
from rules.text.places import Place

_RESULT = Var("result#")
# A longer chain goes on in another relation: engines take quadratic time over one rule's length.
_LONGEST_CHAIN = 50


def skel_rules(entries: Entries) -> RuleSet:
    program = entries.program
    vals = program.signatures.vals.values()
    externals = {
        v.relation: Mode(len(v.inputs), len(v.result.items)) for v in vals if not v.specified
    }
    return extended(RuleSet((), externals=externals), program.unit, entries.program_inputs)


def extended(
    rules: RuleSet, unit: core.Unit, programs: Mapping[str, int] = frozendict()
) -> RuleSet:
    """Rules with those of a unit added. `programs` gives `Mode.program` by relation."""
    translation = _Translation(dict(rules.modes), Names(*unit.names.counts, *rules.modes))
    # The cases of `apply` come last, so that the rules of each relation stay together.
    for definition in sorted(unit.definitions, key=lambda d: d.relation == unit.apply):
        translation.define(definition, programs.get(definition.relation))
    if any(_calls(unit.apply, rule) for rule in translation.rules):
        translation.modes.setdefault(unit.apply, Mode(2, 1))
    externals = {**rules.externals, **dict.fromkeys(unit.enumerations, Mode(0, 1))}
    all_rules = (*rules.rules, *translation.rules)
    return RuleSet(all_rules, frozendict(translation.modes), frozendict(externals))


def _calls(relation: str, rule: Rule) -> bool:
    return any(isinstance(literal, Atom) and literal.relation == relation for literal in rule.body)


@dataclass
class _Draft:
    """A rule in the making. `equal` says what some variables have turned out to be."""

    relation: str
    inputs: tuple[Pattern, ...]
    program: int | None
    place: Place
    equal: dict[str, Pattern] = field(default_factory=dict)
    body: list[Literal] = field(default_factory=list)

    def fork(self, place: Place) -> _Draft:
        return replace(self, place=place, equal=dict(self.equal), body=[])

    def resolved(self, pattern: Pattern) -> Pattern:
        while isinstance(pattern, Var) and pattern.name in self.equal:
            pattern = self.equal[pattern.name]
        if isinstance(pattern, Compound):
            return Compound(pattern.constructor, tuple(map(self.resolved, pattern.args)))
        return pattern

    def match(
        self, pattern: Pattern, value: Pattern, place: Place, in_head: Sequence[Pattern] = ()
    ) -> None:
        """Match a value. The inputs `in_head` may be matched by the head itself."""
        value = self.resolved(value)
        whole = core.opened(value)
        if isinstance(pattern, Var) and not isinstance(value, Compound):
            self.equal[pattern.name] = value
        elif (
            isinstance(pattern, Compound)
            and isinstance(whole, Compound)
            and pattern.constructor == whole.constructor
        ):
            for part, of_value in zip(pattern.args, whole.args, strict=True):
                self.match(part, of_value, place, in_head)
        elif isinstance(value, Var) and value in in_head:
            self.equal[value.name] = pattern
        else:
            self.body.append(Comparison("=", pattern, value, place))

    def differ(self, pattern: Pattern, value: Pattern, place: Place) -> bool:
        """Ask that a value does not match. False if it always does."""
        tests = _tests(pattern, self.resolved(value))
        if tests:
            values, patterns = zip(*tests, strict=True)
            self.body.append(Comparison("!=", _together(values), _together(patterns), place))
        return tests != []

    def rule(self, result: Pattern, name: str) -> Rule:
        head = Atom(self.relation, tuple(map(self.resolved, (*self.inputs, result))))
        rows = [[self.resolved(arg) for arg in literal.args] for literal in self.body]
        names = Names()
        used = dict.fromkeys(variables(*head.args, *(arg for row in rows for arg in row)))
        renamed = {variable: Var(names.fresh(_capital(core.stem(variable)))) for variable in used}
        body: list[Literal] = []
        for literal, row in zip(self.body, rows, strict=True):
            args = tuple(substitute(arg, renamed) for arg in row)
            if isinstance(literal, Atom):
                body.append(Atom(literal.relation, args, place=literal.place))
            else:
                body.append(replace(literal, left=args[0], right=args[1]))
        head = Atom(self.relation, tuple(substitute(arg, renamed) for arg in head.args))
        return Rule(head, tuple(body), name, self.place)


def _capital(name: str) -> str:
    capital = name[0].upper() + name[1:]
    return capital if capital[0].isupper() else f"V{name}"


def _together(items: Sequence[Pattern]) -> Pattern:
    return items[0] if len(items) == 1 else Compound(tuple_constructor(len(items)), tuple(items))


def _tests(pattern: Pattern, value: Pattern) -> list[tuple[Pattern, Pattern]] | None:
    """What is left to match at run time, as values with patterns. None if it cannot match."""
    if not isinstance(pattern, Compound):
        return []
    whole = core.opened(value)
    if not isinstance(whole, Compound):
        return [(value, substitute(pattern, dict.fromkeys(variables(pattern), WILDCARD)))]
    if whole.constructor != pattern.constructor:
        return None
    tests = []
    for part, of_value in zip(pattern.args, whole.args, strict=True):
        if (inner := _tests(part, of_value)) is None:
            return None
        tests += inner
    return tests


def _overlap(a: Pattern, b: Pattern) -> bool:
    if not (isinstance(a, Compound) and isinstance(b, Compound)):
        return True
    return a.constructor == b.constructor and all(map(_overlap, a.args, b.args))


def _rivals(cases: Sequence[core.Case]) -> Iterator[tuple[core.Case, list[core.Case]]]:
    """Each case, with the earlier ones that may fit the same value."""
    by_constructor: dict[str | None, list[core.Case]] = {None: []}
    for index, case in enumerate(cases):
        key = case.pattern.constructor if isinstance(case.pattern, Compound) else None
        same = by_constructor.setdefault(key, [])
        earlier = cases[:index] if key is None else [*same, *by_constructor[None]]
        yield case, [other for other in earlier if _overlap(other.pattern, case.pattern)]
        same.append(case)


def _in_pieces(block: Block) -> Block:
    steps, last = block.steps, block.last
    for start in reversed(range(_LONGEST_CHAIN, len(steps), _LONGEST_CHAIN)):
        last = Branch((Block(steps[start : start + _LONGEST_CHAIN], last),), steps[start].place)
    return block if last is block.last else Block(steps[:_LONGEST_CHAIN], last)


@dataclass
class _Translation:
    modes: dict[str, Mode]
    names: Names
    rules: list[Rule] = field(default_factory=list)
    pending: deque[tuple[_Draft, Block]] = field(default_factory=deque)
    shared: dict[Branch, str] = field(default_factory=dict)
    name: str = ""

    def define(self, definition: core.Definition, program: int | None) -> None:
        self.name = definition.name
        self.modes[definition.relation] = Mode(
            len(definition.inputs), 1, program, place=definition.place
        )
        draft = _Draft(definition.relation, definition.inputs, program, definition.place)
        self.pending.append((draft, definition.body))
        while self.pending:
            draft, block = self.pending.popleft()
            if not block.steps and isinstance(block.last, Match | Branch):
                self._split(draft, block.last)
            else:
                self._finish(draft, block)

    def _split(self, draft: _Draft, choice: Match | Branch) -> None:
        """A relation that starts by choosing has a rule for each choice."""
        if isinstance(choice, Branch):
            for body in choice.bodies:
                self._finish(draft.fork(draft.place), body)
            return
        # A variable that is part of a pattern already stays one, or patterns would grow deeper.
        inside = set(variables(*(v for v in draft.equal.values() if isinstance(v, Compound))))
        plain = [
            given for given in draft.inputs if isinstance(given, Var) and given.name not in inside
        ]
        for case, rivals in _rivals(choice.cases):
            own = draft.fork(case.place)
            own.match(case.pattern, choice.subject, case.place, plain)
            if all(own.differ(rival.pattern, choice.subject, case.place) for rival in rivals):
                self._finish(own, case.body)

    def _finish(self, draft: _Draft, block: Block) -> None:
        block = _in_pieces(block)
        for step in block.steps:
            if isinstance(step.computation, core.Return):
                draft.match(step.outputs[0], step.computation.value, step.place)
            elif all(isinstance(output, Var) for output in step.outputs):
                self._call(draft, step.computation, step.outputs)
            else:
                # A match of its own, so that a run that is stuck on it can say so.
                value = Var(f"v#at{len(draft.body)}")
                self._call(draft, step.computation, (value,))
                draft.match(step.outputs[0], value, step.place)
        if isinstance(block.last, core.Return):
            self.rules.append(draft.rule(block.last.value, self.name))
        else:
            self._call(draft, block.last, (_RESULT,))
            self.rules.append(draft.rule(_RESULT, self.name))

    def _call(self, draft: _Draft, computation: Computation, outputs: Sequence[Pattern]) -> None:
        assert not isinstance(computation, core.Return)
        if isinstance(computation, core.Call):
            relation, inputs = computation.relation, computation.inputs
        elif isinstance(computation, Branch) and len(computation.bodies) == 1:
            inputs = tuple(map(Var, core.free_in(computation)))
            if computation not in self.shared:
                self.shared[computation] = self._auxiliary(computation, inputs, None, {})
            relation = self.shared[computation]
        else:
            equal = {name: draft.resolved(Var(name)) for name in core.free_in(computation)}
            needed = dict.fromkeys(variables(*equal.values()))
            term = None if draft.program is None else draft.resolved(draft.inputs[draft.program])
            inside = set(variables(term)) if term else set()
            inputs = tuple(Var(name) for name in needed if name not in inside)
            program = None
            if term and inside & needed.keys():
                # The whole term goes along, so that the relation is specialised to it as well.
                inputs, program = (*inputs, term), len(inputs)
            equal = {name: value for name, value in equal.items() if value != Var(name)}
            relation = self._auxiliary(computation, inputs, program, equal)
        draft.body.append(Atom(relation, (*inputs, *outputs), place=computation.place))

    def _auxiliary(
        self,
        choice: Match | Branch,
        inputs: tuple[Pattern, ...],
        program: int | None,
        equal: dict[str, Pattern],
    ) -> str:
        kind = "match" if isinstance(choice, Match) else "branch" if choice.bodies else "fail"
        relation = self.names.fresh(f"{self.name}_{kind}")
        self.modes[relation] = Mode(len(inputs), 1, program, True, choice.place)
        draft = _Draft(relation, inputs, program, choice.place, equal)
        self.pending.append((draft, Block((), choice)))
        return relation
