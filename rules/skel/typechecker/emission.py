"""Builds core: names intermediate values, spreads tuples, and makes closures."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from rules.patterns import Compound, Pattern, Var
from rules.skel import core
from rules.skel.core import Binding, Block, Computation
from rules.skel.limits import DEEPEST_VALUE
from rules.skel.scopes import Val
from rules.skel.typechecker.context import Context
from rules.skel.typechecker.patterns import Bound, Choice
from rules.skel.types import Type, held, tuple_constructor
from rules.text.places import Place


@dataclass
class Emitter:
    """Methods that take `steps` append to it what must come before the thing that they return."""

    context: Context
    unit: core.Unit
    name: str
    deep_constants: bool
    higher_order: tuple[str, Place] | None = field(default=None, init=False)

    def note(self, construct: str, place: Place) -> None:
        """Keep the first construct that is not first-order."""
        self.higher_order = self.higher_order or (construct, place)

    def named(self, computation: Computation, place: Place, steps: list[Binding]) -> Pattern:
        if isinstance(computation, core.Return) and self._fits(computation.value, DEEPEST_VALUE):
            return computation.value
        variable = self.context.variable()
        steps.append(Binding((variable,), computation, place))
        return variable

    def _fits(self, value: Pattern, room: int) -> bool:
        whole = value if self.deep_constants else core.opened(value)
        if not isinstance(whole, Compound):
            return True
        return room > 1 and all(self._fits(arg, room - 1) for arg in whole.args)

    def parts(
        self, value: Pattern, constructor: str, size: int, place: Place, steps: list[Binding]
    ) -> tuple[Pattern, ...]:
        """The components of a tuple or a record."""
        whole = core.opened(value)
        if not isinstance(whole, Compound):
            whole = Compound(constructor, tuple(self.context.variable() for _ in range(size)))
            if size:
                steps.append(Binding((whole,), core.Return(value), place))
        return whole.args

    def spread(
        self, value: Pattern, size: int, place: Place, steps: list[Binding]
    ) -> Sequence[Pattern]:
        if size == 1:
            return (value,)
        return self.parts(value, tuple_constructor(size), size, place, steps)

    def call(
        self,
        val: Val,
        types: Sequence[Type],
        args: Sequence[Pattern],
        place: Place,
        steps: list[Binding],
    ) -> Computation:
        """A declared value, applied to any number of arguments."""
        if len(args) < val.arity:
            self.note(f"the function {val.declaration.name} as a value", place)
            return core.Return(core.build(self._partial(val, len(args)), args))
        inputs: list[Pattern] = []
        for arg, parameter in zip(args, val.parameters, strict=False):
            inputs += self.spread(arg, len(parameter.items), place, steps)
        result: Computation = core.Call(val.relation, tuple(inputs), place, tuple(types))
        if not val.specified and len(val.result.items) != 1:
            outputs = tuple(self.context.variable() for _ in val.result.items)
            steps.append(Binding(outputs, result, place))
            result = core.Return(core.tupled(outputs))
        return self.apply(result, args[val.arity :], place, steps)

    def apply(
        self, function: Computation, args: Sequence[Pattern], place: Place, steps: list[Binding]
    ) -> Computation:
        for arg in args:
            self.note("a call of a function that is a value", place)
            function = core.Call(self.unit.apply, (self.named(function, place, steps), arg), place)
        return function

    def _partial(self, val: Val, given: int) -> str:
        """The constructor of a declared function that has some of its arguments."""
        if (val.relation, given) not in self.unit.partial:
            constructor = self.unit.names.fresh(f"{val.relation}_with{given}")
            self.unit.partial[val.relation, given] = constructor
            self.unit.closures[constructor] = val
            args = [self.context.variable("x") for _ in range(given + 1)]
            steps: list[Binding] = []
            last = self.call(val, (), args, val.place, steps)
            inputs = Compound(constructor, tuple(args[:-1])), args[-1]
            self._define(inputs, Block(steps, last), val.declaration.name, val.place)
        return self.unit.partial[val.relation, given]

    def closure(self, parameter: Var, body: Block, place: Place) -> Pattern:
        """A function, as a constructor of the variables that it captures."""
        constructor = self.unit.names.fresh(f"{self.name}_fun")
        self.unit.closures[constructor] = place
        captured = tuple(map(Var, core.without(body.free, [parameter])))
        self._define((Compound(constructor, captured), parameter), body, self.name, place)
        return core.build(constructor, captured)

    def _define(self, inputs: tuple[Pattern, ...], body: Block, name: str, place: Place) -> None:
        self.unit.definitions.append(core.Definition(self.unit.apply, inputs, body, name, place))

    def merged(self, choices: Sequence[Choice]) -> dict[str, Bound]:
        """The names of a pattern. With several choices, each is a variable that all of them set."""
        names = choices[0].names
        if len(choices) == 1:
            return names
        return {name: Bound(self.context.variable(name), names[name].type) for name in names}

    def cases(
        self, choices: Sequence[Choice], names: Mapping[str, Bound], body: Block, place: Place
    ) -> list[core.Case]:
        if len(choices) == 1:
            return [core.Case(choices[0].pattern, body, place)]
        shared = core.Branch((body,), place)
        cases = []
        for pattern, own in choices:
            steps = [Binding((names[n].value,), core.Return(own[n].value), place) for n in names]
            cases.append(core.Case(pattern, Block(steps, shared), place))
        return cases

    def bind(
        self, choices: Sequence[Choice], bound: Computation, place: Place, steps: list[Binding]
    ) -> dict[str, Bound]:
        """`let pattern = bound in`."""
        names = self.merged(choices)
        if len(choices) == 1:
            steps.append(Binding((choices[0].pattern,), bound, place))
            return names
        cases = tuple(
            core.Case(
                pattern, Block((), core.Return(core.tupled([own[n].value for n in names]))), place
            )
            for pattern, own in choices
        )
        match = core.Match(self.named(bound, place, steps), cases, place)
        values = tuple(name.value for name in names.values())
        whole = values[0] if len(values) == 1 else Compound(tuple_constructor(len(values)), values)
        steps.append(Binding((whole,), match, place))
        return names

    def every(self, type: Type, place: Place, steps: list[Binding]) -> Computation:
        """Each value of a type: a filter lists them, unless they are a few constants."""
        if len(type.items) != 1:
            items = [
                self.named(self.every(item, place, steps), place, steps) for item in type.items
            ]
            return core.Return(core.tupled(items))
        if type.is_variant and not held(type):
            constants = (core.Return(core.build(name, ())) for name in type.constructors)
            return core.Branch(tuple(Block((), constant) for constant in constants), place)
        enumerations = self.unit.enumerations
        name = next((n for n, e in enumerations.items() if str(e.type) == str(type)), None)
        name = name or self.unit.names.fresh(f"every_{type.word}")
        enumerations.setdefault(name, core.Enumeration(type, place))
        return core.Call(name, (), place)
