"""The literals that need no call: comparisons, and filters with one result at most."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from fixpoint.engine.compiled.code import (
    NEVER,
    Bind,
    Names,
    Operand,
    Scope,
    Step,
    Test,
    as_condition,
)
from fixpoint.engine.compiled.compiler import CompiledRules
from fixpoint.engine.externals import External, Probe
from rules.datalog.syntax import Atom, Comparison, Literal, Rule
from rules.patterns import Pattern
from rules.text.errors import InputError


@dataclass
class Literals:
    compiled: CompiledRules
    names: Names

    def is_simple(self, literal: Literal) -> bool:
        if isinstance(literal, Comparison):
            return True
        external = self.compiled.filters.get(literal.relation)
        if literal.negated and (external is None or external.many):
            raise InputError("the compiled engine negates only plain filters", literal.place)
        return external is not None and not external.many

    def head(self, rule: Rule, inputs: Sequence[Operand], scope: Scope) -> list[Step]:
        steps: list[Step] = []
        for pattern, given in zip(rule.head.args, inputs, strict=False):
            self.names.match(pattern, given, scope, steps)
        return steps

    def guard(self, rule: Rule, inputs: Sequence[Operand]) -> tuple[list[Step], Scope, int]:
        """The steps of a rule up to its first call, what they bind, and where that call is."""
        scope = Scope()
        steps, taken = self.head(rule, inputs, scope), 0
        while taken < len(rule.body) and self.is_simple(rule.body[taken]):
            if NEVER not in steps:
                steps += self.steps(rule.body[taken], scope)[0]
            taken += 1
        return steps, scope, taken

    def leading_branches(self, rest: Sequence[Literal], scope: Scope) -> str | None:
        """If the rest of a rule starts with branches, the condition that one of them applies."""
        call = rest[0] if rest else None
        mode = self.compiled.rules.modes.get(call.relation) if isinstance(call, Atom) else None
        if not isinstance(call, Atom) or mode is None or not mode.auxiliary:
            return None
        inputs, _, steps = self.arguments(call, scope)
        branches = self.compiled.rules.by_relation[call.relation]
        tests = [as_condition(self.guard(branch, inputs)[0]) for branch in branches]
        either = Test(f"({' or '.join(tests) or False})")
        return None if "True" in tests else as_condition([*steps, either])

    def arguments(
        self, atom: Atom, scope: Scope, program: Operand | None = None
    ) -> tuple[list[Operand], tuple[Pattern, ...], list[Step]]:
        """The inputs, the patterns of the outputs, and the steps that build the inputs."""
        rules, name = self.compiled.rules, atom.relation
        mode = rules.externals.get(name) or rules.modes[name]
        steps: list[Step] = []
        inputs = [
            self.names.build(arg, scope, steps, program if n == mode.program else None)
            for n, arg in enumerate(atom.args[: mode.inputs])
        ]
        return inputs, atom.args[mode.inputs :], steps

    def steps(self, literal: Literal, scope: Scope) -> tuple[list[Step], Sequence[Operand]]:
        """The steps of a simple literal, and the values to show if it refuses."""
        negated = literal.negated if isinstance(literal, Atom) else literal.operator == "!="
        inner = Scope({**scope.variables}, {**scope.matched}) if negated else scope
        tests: list[Step] = []
        if isinstance(literal, Atom):
            shown, patterns, steps = self.arguments(literal, scope)
            outputs = self._apply(self.compiled.filters[literal.relation], shown, tests)
        elif literal.operator in ("=", "!="):
            bound, pattern = literal.args[:: 1 if scope.binds(literal.left) else -1]
            steps, patterns = [], (pattern,)
            shown = outputs = [self.names.build(bound, scope, steps)]
        else:
            raise InputError("the compiled engine compares only with = and !=", literal.place)
        for pattern, output in zip(patterns, outputs, strict=True):
            self.names.match(pattern, output, inner, tests)
        if not negated:
            return steps + tests, shown
        if NEVER not in tests:
            steps.append(Test(f"not ({as_condition(tests)})") if tests else NEVER)
        return steps, shown

    def _apply(self, external: External, inputs: list[Operand], steps: list[Step]) -> list[Operand]:
        outputs = [Operand(self.names.local()) for _ in range(external.outputs)]
        if inputs and all(operand.static for operand in inputs) and type(external) is not Probe:
            try:
                result = next(external.results(tuple(o.value for o in inputs)), None)
            except InputError:
                pass  # A fault counts only if the run gets there.
            else:
                if result is None:
                    steps.append(NEVER)
                return outputs if result is None else [self.names.constant(v) for v in result]
        call = f"f{self.compiled.number[external.name]}({', '.join(o.text for o in inputs)})"
        if not outputs:
            steps.append(Test(call))
            return outputs
        whole = outputs[0].text if len(outputs) == 1 else self.names.local()
        steps.append(Test(f"({whole} := {call}) is not None"))
        if len(outputs) > 1:
            steps.append(Bind([output.text for output in outputs], whole, unpack=True))
        return outputs
