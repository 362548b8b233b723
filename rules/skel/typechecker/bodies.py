"""Checks the types of skeletons, and makes core of them in the same walk."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from rules.patterns import Pattern, Var
from rules.persistent_map import Map
from rules.skel import core
from rules.skel.core import Binding, Block, Computation, Return
from rules.skel.reader import syntax as s
from rules.skel.scopes import BINDER, VALUE, Val, arrows
from rules.skel.typechecker.context import Context, fields_of
from rules.skel.typechecker.emission import Emitter
from rules.skel.typechecker.patterns import Bound, check_pattern, spread
from rules.skel.types import ARROW, TUPLE, Type, product, tuple_constructor, unify
from rules.text.errors import counted
from rules.text.places import Place
from rules.trampoline import Deep, finish

Locals = Map[str, Bound]

# Stands in for what has an error.
NOTHING = Return(core.tupled(()))


class _Callee(NamedTuple):
    """A function: a declared value with its type arguments, or else a closure."""

    type: Type
    val: Val | None = None
    types: Sequence[Type] = ()
    closure: Pattern = NOTHING.value


class TypeChecker:
    """Each method is given the type that is wanted, which may be unknown in part."""

    # An expression may leave prefixes out, and its constants are not cut up for printing.
    in_expression = False

    def __init__(self, context: Context, unit: core.Unit, name: str) -> None:
        self.context = context
        self.errors = context.errors
        self.emit = Emitter(context, unit, name, self.in_expression)

    def definition(self, val: Val) -> core.Definition:
        body, names, steps, inputs = (
            val.declaration.body,
            Locals(),
            list[Binding](),
            list[Pattern](),
        )
        for type in val.parameters:
            assert isinstance(body, s.Function)
            choices = check_pattern(self.context, body.parameter, type)
            parts, bound = spread(self.context, choices[0], len(type.items))
            if len(choices) > 1 or not all(isinstance(part, Var) for part in parts):
                parts = tuple(self.context.variable("x") for _ in type.items)
                bound = self.emit.bind(
                    choices, Return(core.tupled(parts)), body.parameter.place, steps
                )
            body, names = body.body, names.update(bound)
            inputs += parts
        assert body is not None
        block = finish(self.block(body, val.result, names, steps))
        name, higher_order = val.declaration.name, self.emit.higher_order
        return core.Definition(val.relation, tuple(inputs), block, name, val.place, higher_order)

    def block(self, node: s.Node, wanted: Type, names: Locals, steps: list[Binding]) -> Deep[Block]:
        last = yield self.compute(node, wanted, names, steps)
        return Block(steps, last)

    def value(
        self, node: s.Node, wanted: Type, names: Locals, steps: list[Binding]
    ) -> Deep[Pattern]:
        return self.emit.named((yield self.compute(node, wanted, names, steps)), node.place, steps)

    def compute(
        self, node: s.Node, wanted: Type, names: Locals, steps: list[Binding]
    ) -> Deep[Computation]:
        result: Computation
        match node:
            case s.Name():
                result = yield self._apply(s.Apply(node.place, node, ()), wanted, names, steps)
            case s.Apply():
                result = yield self._apply(node, wanted, names, steps)
            case s.Construct():
                result = yield self._construct(node, wanted, names, steps)
            case s.Tuple(items=items):
                values = []
                for item, type in zip(items, self.context.components(node, wanted), strict=True):
                    values.append((yield self.value(item, type, names, steps)))
                result = Return(core.tupled(values))
            case s.Record():
                result = yield self._record(node, wanted, names, steps)
            case s.Project():
                result = yield self._project(node, wanted, names, steps)
            case s.Annotated(inner=inner):
                type = self.context.type(node.type)
                self.context.expect(type, wanted, node)
                result = yield self.compute(inner, type, names, steps)
            case s.Function():
                result = yield self._function(node, wanted, names)
            case s.Match():
                result = yield self._match(node, wanted, names, steps)
            case s.Branch(bodies=bodies):
                blocks = []
                for body in bodies:
                    blocks.append((yield self.block(body, wanted, names, [])))
                result = core.Branch(tuple(blocks), node.place)
            case s.Exists():
                type = self.context.type(node.type)
                self.context.expect(type, wanted, node)
                result = self.emit.every(type, node.place, steps)
            case s.Chain():
                result = yield self._chain(node, wanted, names, steps)
            case _:
                result = yield self.literal(node, wanted, names, steps)
        return result

    def literal(
        self, node: s.Node, wanted: Type, names: Locals, steps: list[Binding]
    ) -> Deep[Computation]:
        self.errors.add(
            "a Skel file has no literals: declare a value, as in `val one : int`", node.place
        )
        yield from ()
        return NOTHING

    def _callee(self, name: s.Name, names: Locals, kind: str = VALUE) -> _Callee:
        if name.name in names:
            self.context.type_arguments(name, ())
            return _Callee(names[name.name].type, closure=names[name.name].value)
        val = self.context.scope.get(kind, name.name)
        if val is None:
            self.context.scope.find(kind, name, self.errors, list(names))
        if not val:
            return _Callee(Type())
        types = self.context.type_arguments(name, val.variables)
        return _Callee(val.type.given(dict(zip(val.variables, types, strict=True))), val, types)

    def _call(
        self, callee: _Callee, args: Sequence[Pattern], place: Place, steps: list[Binding]
    ) -> Computation:
        if callee.val:
            return self.emit.call(callee.val, callee.types, args, place, steps)
        return self.emit.apply(Return(callee.closure), args, place, steps)

    def _apply(
        self, node: s.Apply, wanted: Type, names: Locals, steps: list[Binding]
    ) -> Deep[Computation]:
        function, what = node.function, "this"
        if isinstance(function, s.Name):
            callee, what = self._callee(function, names), function.name
        else:
            type = Type()
            callee = _Callee(type, closure=(yield self.value(function, type, names, steps)))
        type, args = callee.type, list[Pattern]()
        for argument in node.arguments:
            parameter, result = Type(), Type()
            if not unify(type, Type(ARROW, (parameter, result))):
                takes = f"{counted(len(args), 'argument')}, not {len(node.arguments)}"
                takes = f"takes {takes}" if args else "is not a function"
                self.errors.add(f"{what} has type {callee.type}: it {takes}", argument.place)
                return NOTHING
            args.append((yield self.value(argument, parameter, names, steps)))
            type = result
        self.context.expect(type, wanted, node, f"this call of {what}" if args else what)
        return self._call(callee, args, node.place, steps)

    def _construct(
        self, node: s.Construct, wanted: Type, names: Locals, steps: list[Binding]
    ) -> Deep[Computation]:
        constructor, shape = self.context.constructor(node, wanted, self.in_expression)
        if shape is None:
            return NOTHING
        args: Sequence[Pattern] = ()
        if node.argument is not None:
            value = yield self.value(node.argument, product(shape), names, steps)
            args = self.emit.spread(value, len(shape), node.argument.place, steps)
        return Return(core.build(constructor, args, node.place))

    def _record(
        self, node: s.Record, wanted: Type, names: Locals, steps: list[Binding]
    ) -> Deep[Computation]:
        base = node.base and (yield self.value(node.base, wanted, names, steps))
        record = self.context.record([label for label, _ in node.fields], wanted, node.place)
        if record is None:
            return NOTHING
        constructor, types = record.constructors[0], fields_of(record)
        parts = self.emit.parts(base, constructor, len(types), node.place, steps) if base else ()
        values = dict(zip(types, parts, strict=False))
        for label, field in node.fields:
            values[label.name] = yield self.value(field, types[label.name], names, steps)
        if missing := [name for name in types if name not in values]:
            self.errors.add(f"this {record} lacks the field {', '.join(missing)}", node.place)
            return NOTHING
        return Return(core.build(constructor, [values[name] for name in types]))

    def _project(
        self, node: s.Project, wanted: Type, names: Locals, steps: list[Binding]
    ) -> Deep[Computation]:
        type, label = Type(), node.field.name
        value = yield self.value(node.inner, type, names, steps)
        if label[-1].isdigit() and not label.replace("'", "_").isidentifier():
            types = {str(index): item for index, item in enumerate(type.items, 1)}
            if type.known.head is not TUPLE or label not in types:
                self.errors.add(f"{type} has no component {label}: they count from 1", node.place)
                return NOTHING
            constructor = tuple_constructor(len(types))
        elif record := self.context.record([node.field], type, node.place):
            constructor, types = record.constructors[0], fields_of(record)
        else:
            return NOTHING
        self.context.expect(types[label], wanted, node)
        parts = self.emit.parts(value, constructor, len(types), node.place, steps)
        return Return(dict(zip(types, parts, strict=False)).get(label, NOTHING.value))

    def _parameter(
        self, pattern: s.Node, type: Type, names: Locals, steps: list[Binding]
    ) -> tuple[Var, Locals]:
        choices = check_pattern(self.context, pattern, type)
        if len(choices) == 1 and isinstance(choices[0].pattern, Var):
            return choices[0].pattern, names.update(choices[0].names)
        variable = self.context.variable("x")
        return variable, names.update(
            self.emit.bind(choices, Return(variable), pattern.place, steps)
        )

    def _function(self, node: s.Function, wanted: Type, names: Locals) -> Deep[Computation]:
        self.emit.note("a local or anonymous function", node.place)
        parameter, result, steps = Type(), Type(), list[Binding]()
        if not unify(wanted, Type(ARROW, (parameter, result))):
            self.errors.add(f"this is a function, but {wanted} is expected", node.place)
        variable, names = self._parameter(node.parameter, parameter, names, steps)
        body = yield self.block(node.body, result, names, steps)
        return Return(self.emit.closure(variable, body, node.place))

    def _match(
        self, node: s.Match, wanted: Type, names: Locals, steps: list[Binding]
    ) -> Deep[Computation]:
        type = Type()
        subject = yield self.value(node.subject, type, names, steps)
        cases = []
        for pattern, body in node.cases:
            choices = check_pattern(self.context, pattern, type)
            bound = self.emit.merged(choices)
            block = yield self.block(body, wanted, names.update(bound), [])
            cases += self.emit.cases(choices, bound, block, pattern.place)
        return core.Match(subject, tuple(cases), node.place)

    def _chain(
        self, node: s.Chain, wanted: Type, names: Locals, steps: list[Binding]
    ) -> Deep[Computation]:
        # After a binder, the rest of the chain is the body of a function: `steps` start anew.
        binds = []
        for let in node.lets:
            pattern, type = let.pattern or s.Name(let.place, "_"), Type()
            if let.binder is None:
                if isinstance(pattern, s.Annotated):
                    type = self.context.type(pattern.type)
                bound = yield self.compute(let.bound, type, names, steps)
                choices = check_pattern(self.context, pattern, type)
                names = names.update(self.emit.bind(choices, bound, pattern.place, steps))
                continue
            self.emit.note(f"the binder {let.binder.name}", let.binder.place)
            parameter, result, rest = Type(), Type(), Type()
            callee, paired = self._binder(
                let.binder, type, Type(ARROW, (parameter, rest)), result, names
            )
            self.context.expect(result, wanted, let.binder, f"the result of {let.binder.name}")
            value = yield self.value(let.bound, type, names, steps)
            outer, steps, wanted = steps, [], rest
            variable, names = self._parameter(pattern, parameter, names, steps)
            binds.append((callee, paired, value, variable, outer, let.place))
        last: Computation = yield self.compute(node.last, wanted, names, steps)
        for callee, paired, value, variable, outer, place in reversed(binds):
            args = [value, self.emit.closure(variable, Block(steps, last), place)]
            last = self._call(callee, [core.tupled(args)] if paired else args, place, outer)
            steps = outer
        return last

    def _binder(
        self, binder: s.Name, first: Type, rest: Type, result: Type, names: Locals
    ) -> tuple[_Callee, bool]:
        """The function of a binder, and whether it takes its two arguments as a pair."""
        if binder.name.startswith("%") and not self.context.scope.get(BINDER, binder.name):
            callee = self._callee(s.Name(binder.place, binder.name[1:] or "%", binder.types), names)
        else:
            callee = self._callee(binder, names, BINDER)
        items = next((arrow.args[0].items for arrow in arrows(callee.type)), ())
        paired = len(items) == 2 and items[1].known.head is ARROW
        if paired:
            shape = Type(ARROW, (Type(TUPLE, (first, rest)), result))
        else:
            shape = Type(ARROW, (first, Type(ARROW, (rest, result))))
        if not unify(callee.type, shape):
            needs = "a binder takes a value and a function"
            self.errors.add(f"{binder.name} has type {callee.type}, but {needs}", binder.place)
        return callee, paired
