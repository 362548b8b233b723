"""Writes the rules of a relation as a unit: Python functions from a task to the next.

A cold unit serves every input. A hot unit is written for one piece of program: it decides matches
and folds filters on that piece, inlines the calls that do not recur, and loops on a tail call to
itself. `linker` and `machine` supply the names that the code uses and does not define.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from typing import Any

from fixpoint.engine.compiled.code import (
    NEVER,
    Bind,
    Names,
    Operand,
    Scope,
    Site,
    Step,
    Unit,
    as_condition,
    as_statement,
    as_tuple,
    has_shape,
)
from fixpoint.engine.compiled.compiler import CompiledRules
from fixpoint.engine.compiled.literals import Literals
from fixpoint.engine.compiled.tasks import ANSWER, RESUME
from rules.datalog.syntax import Atom, Rule
from rules.patterns import Compound, Var, variables

# Inlining stops here, which bounds the size of a unit and the compiler's own recursion.
_MAX_INLINED = 250
_MAX_DEPTH = 20
_MAX_INLINED_CHOICE = 12


class _Left(Exception):
    """The code so far has left the function, so nothing may be written after it."""


class _NotFlat(Exception):
    """A call in the middle of a rule needs a continuation, so it cannot be inlined."""


@dataclass
class _Frame:
    """One call being written. A `tail` call ends the function; any other yields its outputs."""

    relation: str
    inputs: Sequence[Operand]
    program: Operand
    tail: bool
    scope: Scope = field(default_factory=Scope)


class Emitter:
    """It writes a hot unit if it is told which relations are `forking`: may take several rules."""

    def __init__(
        self, compiled: CompiledRules, derive: bool, forking: Collection[str] | None = None
    ) -> None:
        self.compiled, self.derive = compiled, derive
        self.hot, self.forking = forking is not None, forking or ()
        self.names = Names()
        self.literals = Literals(compiled, self.names)
        self.one_rule = False
        self.lines: list[str] = []
        self.functions = [("unit", self.lines)]
        self.indent = 0
        self.inlining: list[tuple[str, int]] = []
        self.inlined = 0
        self.parameters: list[Operand] = []
        self.loops = False

    def unit(
        self, relation: str, rule: int | None = None, example: Sequence[Any] | None = None
    ) -> Unit:
        """The unit of a relation, or of one `rule` of it, for the program among the `example`."""
        mode = self.compiled.mode(relation)
        self.parameters = [Operand(self.names.local()) for _ in range(mode.inputs)]
        unpack = f"{as_tuple([p.text for p in self.parameters])} = given"
        if example is not None and mode.program is not None:
            self.parameters[mode.program] = self.names.constant(example[mode.program])
        self.one_rule = rule is not None
        self.inlining.append(self._identity(relation, self.parameters))
        with suppress(_Left):
            self._relation(self._frame(relation, self.parameters, Operand("None"), True), rule)
        first = self.functions[0][1]
        first[:] = (
            [unpack, "while True:", *(f" {n}" for n in first)] if self.loops else [unpack, *first]
        )
        text = "\n".join(
            "\n ".join([f"def {name}(given, then):", *lines]) for name, lines in self.functions
        )
        return Unit(compile(text, "<rules>", "exec"), self.names.constants)

    @property
    def _tentative(self) -> bool:
        return self.one_rule and len(self.inlining) == 1

    def _frame(self, name: str, inputs: Sequence[Operand], outer: Operand, tail: bool) -> _Frame:
        index = self.compiled.mode(name).program
        return _Frame(name, inputs, outer if index is None else inputs[index], tail)

    def _identity(self, relation: str, inputs: Sequence[Operand]) -> tuple[str, int]:
        index = self.compiled.mode(relation).program
        return relation, 0 if index is None else id(inputs[index].value)

    def _write(self, line: str) -> None:
        self.lines.append(" " * self.indent + line)

    def _leave(self, line: str) -> _Left:
        self._write(line)
        return _Left()

    @contextmanager
    def _block(self, header: str) -> Iterator[None]:
        """A block may end in a continuation of its own; writing resumes here after it."""
        self._write(header)
        lines, indent = self.lines, self.indent
        self.indent += 1
        try:
            with suppress(_Left):
                yield
        finally:
            self.lines, self.indent = lines, indent

    # Choosing rules

    def _relation(self, frame: _Frame, only: int | None = None) -> list[Operand]:
        """Write a call. With derivations, its derivation follows the outputs."""
        rules = dict(enumerate(self.compiled.rules.by_relation[frame.relation]))
        rules = rules if only is None else {only: rules[only]}
        fitting = {n: r for n, r in rules.items() if self._fits(r, frame)}
        position = self._discriminant(fitting, frame)
        if position is None:
            return self._choice(fitting, frame)
        if not frame.tail:
            raise _NotFlat
        groups: dict[str, dict[int, Rule]] = {}
        for number, rule in fitting.items():
            pattern = rule.head.args[position]
            assert isinstance(pattern, Compound)
            groups.setdefault(pattern.constructor, {})[number] = rule
        name, term = self.names.local(), frame.inputs[position].text
        self._write(f"{name} = {term}.constructor if type({term}) is Term else None")
        for constructor, group in groups.items():
            with self._block(f"if {name} == {self.names.constant(constructor).text}:"):
                self._choice(group, frame)
        return self._choice({}, frame)

    def _fits(self, rule: Rule, frame: _Frame) -> bool:
        # Most rules are for another constructor, which is seen without writing their match.
        for pattern, given in zip(rule.head.args, frame.inputs, strict=False):
            if given.static and type(pattern) is Compound and not has_shape(given.value, pattern):
                return False
        return NEVER not in self.literals.head(rule, frame.inputs, Scope())

    def _discriminant(self, rules: dict[int, Rule], frame: _Frame) -> int | None:
        """An input on whose constructor it pays to branch first."""
        for position, given in enumerate(frame.inputs if len(rules) > 4 else ()):
            patterns = [rule.head.args[position] for rule in rules.values()]
            if not given.static and all(isinstance(p, Compound) for p in patterns):
                return position
        return None

    def _choice(self, rules: dict[int, Rule], frame: _Frame) -> list[Operand]:
        """Evaluate every rule's guard: its head and the literals before its first call.

        Where exactly one passes, which is the rule in most languages, that rule runs in line.
        """
        if len(rules) <= 1:
            return self._single(next(iter(rules.values()), None), frame)
        if not frame.tail and (frame.relation in self.forking or len(rules) > _MAX_INLINED_CHOICE):
            raise _NotFlat
        guarded = []
        for rule in rules.values():
            steps, scope, taken = self.literals.guard(rule, frame.inputs)
            if NEVER not in steps:
                guarded.append((self.names.local(), rule, scope, taken))
                self._write(f"{guarded[-1][0]} = {as_condition(steps)}")
        for guard, rule, scope, taken in guarded:
            rivals = " or ".join(other[0] for other in guarded if other[0] != guard)
            if rivals and (inner := self.literals.leading_branches(rule.body[taken:], scope)):
                self._write(f"if {guard} and ({rivals}): {guard} = {inner}")
        width = self.compiled.mode(frame.relation).outputs + self.derive
        outputs = [Operand(self.names.local()) for _ in range(width)]
        number, inputs = self.compiled.number[frame.relation], _texts(frame.inputs)
        choice = f"r{number}, {as_tuple([str(n) for n in rules])}, {as_tuple(inputs)}"
        for index, (guard, rule, scope, taken) in enumerate(guarded):
            with self._block(f"{'elif' if index and not frame.tail else 'if'} {guard}:"):
                if others := " or ".join(other[0] for other in guarded[index + 1 :]):
                    fork = f"return fork({choice}, then)" if frame.tail else f"overlap(r{number})"
                    self._write(f"if {others}: {fork}")
                given = self._body(rule, taken, replace(frame, scope=scope))
                self._write(f"{as_tuple(_texts(outputs))} = {as_tuple(_texts(given))}")
        if frame.tail or not guarded:
            raise self._leave(f"return blocked({choice})")
        self._write(f"else: return blocked({choice})")
        return outputs

    def _single(self, rule: Rule | None, frame: _Frame) -> list[Operand]:
        frame = _Frame(frame.relation, frame.inputs, frame.program, frame.tail)
        steps = self.literals.head(rule, frame.inputs, frame.scope) if rule else [NEVER]
        site = Site(rule.head if rule else Atom(frame.relation, ()), rule, self._tentative)
        self._steps(steps, site, frame.inputs, frame)
        assert rule is not None
        return self._body(rule, 0, frame)

    # Running one rule

    def _steps(
        self, steps: Sequence[Step], site: Site, shown: Sequence[Operand], frame: _Frame
    ) -> None:
        for step in steps:
            if isinstance(step, Bind):
                self._write(as_statement(step))
                continue
            where = self.names.constant(site).text
            refuse = f"return refuse({where}, {as_tuple(_texts(shown))}, {frame.program.text})"
            if step == NEVER:
                raise self._leave(refuse)
            self._write(f"if not ({step.condition}): {refuse}")

    def _body(self, rule: Rule, start: int, frame: _Frame) -> list[Operand]:
        results = rule.head.args[len(frame.inputs) :]
        last_use = {v: n for n, part in enumerate(rule.body) for v in variables(*part.args)}
        last_use |= dict.fromkeys(variables(*results), len(rule.body))
        guard = True
        for index, literal in enumerate(rule.body[start:], start):
            simple = self.literals.is_simple(literal)
            guard = guard and simple
            site, scope = Site(literal, rule, self._tentative, guard), frame.scope
            if simple:
                steps, shown = self.literals.steps(literal, scope)
                self._steps(steps, site, shown, frame)
                continue
            assert isinstance(literal, Atom)
            inputs, patterns, steps = self.literals.arguments(literal, scope, frame.program)
            self._steps(steps, site, (), frame)
            unbound = {p for p in patterns if isinstance(p, Var) and not scope.binds(p)}
            passed_on = patterns == results and len(unbound) == len(patterns)
            if frame.tail and passed_on and index + 1 == len(rule.body):
                self._tail_call(site, inputs, frame)
            outputs = self._inline(literal.relation, inputs, frame)
            if outputs is None:
                later = {name for name in scope.variables if last_use.get(name, 0) > index}
                frame.scope = scope = scope.only(later.union(variables(*patterns)))
                outputs = self._suspend(site, inputs, len(patterns), frame)
            if len(outputs) > len(patterns):
                scope.premises = [*scope.premises, outputs.pop().text]
            steps = []
            for pattern, output in zip(patterns, outputs, strict=True):
                self.names.match(pattern, output, scope, steps)
            self._steps(steps, site, outputs, frame)
        steps = []
        outputs = [self.names.build(pattern, frame.scope, steps) for pattern in results]
        self._steps(steps, Site(rule.head, rule), (), frame)
        answer = outputs[0].text if len(outputs) == 1 else as_tuple(_texts(outputs))
        if self.derive:
            parts = as_tuple(_texts(frame.inputs)), answer, as_tuple(frame.scope.premises)
            answer = self.names.local()
            self._write(f"log({answer} := ({self.names.constant(rule).text}, {', '.join(parts)}))")
            outputs.append(Operand(answer))
        if frame.tail:
            raise self._leave(f"return then[{RESUME}], {answer}, then")
        return outputs

    # Calls

    def _may_inline(self, relation: str, inputs: Sequence[Operand]) -> bool:
        if not self.hot or relation not in self.compiled.rules.modes:
            return False
        index = self.compiled.mode(relation).program
        return (
            (index is None or inputs[index].static)
            and self.inlined < _MAX_INLINED
            and len(self.inlining) < _MAX_DEPTH
            and self._identity(relation, inputs) not in self.inlining
        )

    def _expand(self, relation: str, inputs: Sequence[Operand], outer: Operand, tail: bool) -> Any:
        self.inlined += 1
        self.inlining.append(self._identity(relation, inputs))
        try:
            return self._relation(self._frame(relation, inputs, outer, tail))
        finally:
            self.inlining.pop()

    def _inline(
        self, relation: str, inputs: Sequence[Operand], frame: _Frame
    ) -> list[Operand] | None:
        """The outputs of a call that was written in line, or None if it has to be made."""
        written = len(self.lines)
        if self._may_inline(relation, inputs):
            try:
                return list(self._expand(relation, inputs, frame.program, False))
            except _NotFlat:
                del self.lines[written:]
        if not frame.tail:
            raise _NotFlat
        return None

    def _callee(self, site: Site, inputs: Sequence[Operand], frame: _Frame) -> str:
        """The function and the argument of a task that makes the call."""
        assert isinstance(site.literal, Atom)
        relation, texts = site.literal.relation, _texts(inputs)
        number = self.compiled.number[relation]
        if relation in self.compiled.rules.externals:
            texts += [self.names.constant(site).text, frame.program.text]
            return f"e{number}, {as_tuple(texts)}"
        index = self.compiled.mode(relation).program
        key: object = 0
        if index is not None:
            key = id(inputs[index].value) if inputs[index].static else f"id({texts[index]})"
        return f"u{number}({key}, e{number}), {as_tuple(texts)}"

    def _tail_call(self, site: Site, inputs: Sequence[Operand], frame: _Frame) -> None:
        assert isinstance(site.literal, Atom)
        relation = site.literal.relation
        if self.derive:
            if relation in self.compiled.rules.externals:
                return
            parts = as_tuple(_texts(frame.inputs)), as_tuple(frame.scope.premises)
            rule = self.names.constant(site.rule).text
            self._write(f"then = conclude, then, {', '.join(parts)}, {rule}")
        if self._may_inline(relation, inputs):
            self._expand(relation, inputs, frame.program, True)
        elif self.hot and self.lines is self.functions[0][1] and self._is_self(relation, inputs):
            self.loops = True
            moved = [(p, i) for p, i in zip(self.parameters, inputs, strict=True) if not p.static]
            if moved:
                targets, values = (", ".join(_texts(side)) for side in zip(*moved, strict=True))
                self._write(f"{targets} = {values}")
            self._write("if next(fuel, False): continue")
            inputs = self.parameters
        raise self._leave(f"return {self._callee(site, inputs, frame)}, then")

    def _is_self(self, relation: str, inputs: Sequence[Operand]) -> bool:
        if self.one_rule or relation != self.inlining[0][0]:
            return False
        index = self.compiled.mode(relation).program
        known = index is None or inputs[index].static
        return known and self._identity(relation, inputs) == self.inlining[0]

    def _suspend(
        self, site: Site, inputs: Sequence[Operand], width: int, frame: _Frame
    ) -> list[Operand]:
        """Make a call, and go on writing in the function that takes its answer."""
        scope, name = frame.scope, self.names.constant(None).text
        live = [*scope.variables.values(), *scope.matched.values(), frame.program]
        live += frame.inputs if self.derive else ()
        kept = dict.fromkeys(o.text for o in live if not o.static and o.text != "None")
        saved = as_tuple([*kept]) + (f", {as_tuple(scope.premises)}" if self.derive else "")
        self._write(f"return {self._callee(site, inputs, frame)}, ({name}, then, {saved})")
        self.lines, self.indent = [f"_, then, {saved} = then"], 0
        self.functions.append((name, self.lines))
        outputs = [Operand(self.names.local()) for _ in range(width)]
        assert isinstance(site.literal, Atom)
        derived = self.derive and site.literal.relation in self.compiled.rules.modes
        answer = f"given[{ANSWER}]" if self.derive else "given"
        self._write(as_statement(Bind(_texts(outputs), answer, unpack=width != 1)))
        if derived:
            outputs.append(Operand(self.names.local()))
            self._write(f"{outputs[-1].text} = given")
        return outputs


def _texts(operands: Sequence[Operand]) -> list[str]:
    return [operand.text for operand in operands]
