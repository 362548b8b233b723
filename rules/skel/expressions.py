"""The expressions that are evaluated in a checked file, and the literals that only they have."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

from frozendict import frozendict

from rules.patterns import Const, Pattern, Var
from rules.skel import core
from rules.skel.program import Checked, noting
from rules.skel.reader import syntax as s
from rules.skel.reader.parser import read_expression
from rules.skel.scopes import CONSTRUCTOR, VALUE, Errors
from rules.skel.typechecker.bodies import NOTHING, Locals, TypeChecker
from rules.skel.typechecker.context import Context
from rules.skel.typechecker.patterns import Bound
from rules.skel.types import ARROW, Type, unify
from rules.text.errors import InputError
from rules.text.places import Place
from rules.trampoline import Deep, finish

_WORDS = {"true": True, "false": False}


class Literals(Protocol):
    """Gives values to the literals of an expression."""

    @property
    def unknowns(self) -> Mapping[str, Any]:
        """What stands for an integer under each of some names."""

    def written(self, type: Type, place: Place, inside: bool) -> Any:
        """The value of a literal's text, of `$name` or of a quotation; else NotImplemented.

        `inside` tells that it is part of a list or a map.
        """

    def data(self, type: Type, value: Any, place: Place) -> Any:
        """The value of an unspecified type that an integer, string, list or map stands for."""


@dataclass(frozen=True)
class Expression:
    """A skeleton. `unit` holds its functions. A loose literal has no known type.

    `inputs` are its variables: those that were given, then one for each of `arguments`, which are
    the values of its literals that hold unknowns.
    """

    body: core.Block
    type: Type
    unit: core.Unit
    has_loose_literals: bool
    inputs: tuple[Var, ...] = ()
    arguments: tuple[Any, ...] = ()

    def fits(self, type: Type) -> bool:
        """Whether it has a type. `Nil` is a list of anything, but `Cons (1, Nil)` is not."""
        loose = self.has_loose_literals and any(part.head is None for part in self.type.parts())
        return not loose and unify(self.type, type)

    @property
    def constant(self) -> Const | None:
        match self.body.last:
            case core.Return(Const() as value) if not self.body.steps:
                return value
        return None


def check_expression(
    program: Checked,
    place: Place,
    literals: Literals,
    wanted: Type | None = None,
    given: Mapping[str, Type] = frozendict(),
    *,
    abstracted: bool = False,
) -> Expression:
    """`given` are the types of its free variables. `abstracted` makes inputs of the unknowns."""
    node = read_expression(place)
    types: dict[s.Node, Type] = {}
    while True:
        # What a literal stands for depends on its type, which later text may be first to tell.
        errors, unit, type = Errors(), program.unit.extension(), wanted or Type()
        context = Context(program.outside, {}, errors)
        variables = {name: context.variable(name) for name in given}
        names = Locals({name: Bound(variables[name], given[name]) for name in given})
        checker = _ExpressionChecker(context, unit, _Findings(literals, types, abstracted))
        with noting(errors, place):
            body = finish(checker.block(node, type, names, []))
        errors.check()
        found = checker.findings
        learned = {n: t for n, t in found.untyped.items() if t.known.head and n not in types}
        if not learned:
            inputs, arguments = (*variables.values(), *found.inputs), (*found.inputs.values(),)
            return Expression(body, type, unit, bool(found.untyped), inputs, arguments)
        types |= learned


@dataclass
class _Findings:
    """One pass over the literals. `types` are those that earlier passes have learned."""

    literals: Literals
    types: Mapping[s.Node, Type]
    abstracted: bool
    untyped: dict[s.Node, Type] = field(default_factory=dict)
    inputs: dict[Var, Any] = field(default_factory=dict)
    unknowns: int = 0
    collections: int = 0


class _ExpressionChecker(TypeChecker):
    in_expression = True

    def __init__(self, context: Context, unit: core.Unit, findings: _Findings) -> None:
        super().__init__(context, unit, "main")
        self.findings, self.literals = findings, findings.literals

    def compute(
        self, node: s.Node, wanted: Type, names: Locals, steps: list[core.Binding]
    ) -> Deep[core.Computation]:
        scope, inside = self.context.scope, bool(self.findings.collections)
        if isinstance(node, s.Construct) and node.argument is None:
            name = node.constructor.name
            if name in self.literals.unknowns and not scope.get(CONSTRUCTOR, name):
                return self.literal(node, wanted, names, steps)
        if isinstance(node, s.Name) and node.name not in names and not scope.get(VALUE, node.name):
            if node.name in _WORDS or node.name in self.literals.unknowns:
                return self.literal(node, wanted, names, steps)
            if _is_unspecified(wanted):
                value = self.literals.written(wanted, node.place, inside)
                if value is not NotImplemented:
                    return _constant(value)
        return super().compute(node, wanted, names, steps)

    def literal(
        self, node: s.Node, wanted: Type, names: Locals, steps: list[core.Binding]
    ) -> Deep[core.Computation]:
        found, place = self.findings, node.place
        type = found.types.get(node, wanted).known
        is_unknown = isinstance(node, s.Name | s.Construct) and place.text not in _WORDS
        if not is_unknown:
            value = self.literals.written(type, place, bool(found.collections))
            if value is not NotImplemented:
                return core.Return(Const(value))
        if type.head is None:
            found.untyped[node] = type
        if isinstance(node, s.Verbatim):
            self.errors.add(f"{place.text} stands only for a part of a term, in a proof", place)
            return NOTHING
        if type.head is not None and not _is_unspecified(type):
            built = f": write it with {', '.join(type.constructors)}" if type.is_variant else ""
            what = f"{place.text} stands for an integer," if is_unknown else "a literal is"
            cause = f"{what} a value of an unspecified type, but {type} is expected{built}"
            self.errors.add(cause, place)
            return NOTHING
        before = found.unknowns
        found.unknowns += is_unknown
        if isinstance(node, s.Collection):
            value = yield self._collection(node, names)
        elif isinstance(node, s.Literal):
            value = node.value
        else:
            value = (self.literals.unknowns if is_unknown else _WORDS)[place.text]
        result: Pattern = Const(value := self.literals.data(type, value, place))
        if found.abstracted and found.unknowns > before and not found.collections:
            found.inputs[result := self.context.variable("unknown")] = value
        return core.Return(result)

    def _collection(self, node: s.Collection, names: Locals) -> Deep[Any]:
        items = []
        self.findings.collections += 1
        for item in node.items:
            value = yield self.value(item, Type(), names, [])
            if not isinstance(value, Const):
                raise InputError("a literal holds only constructors and literals", item.place)
            items.append(value.value)
        self.findings.collections -= 1
        return _map(node, items) if node.is_map else tuple(items)


def _map(node: s.Collection, items: list[Any]) -> frozendict[Any, Any]:
    entries = {}
    for written, key, value in zip(node.items[::2], items[::2], items[1::2], strict=True):
        if key in entries:
            raise InputError(f"{written.place.text} is given twice", written.place)
        entries[key] = value
    return frozendict(entries)


def _is_unspecified(type: Type) -> bool:
    return type.known.head not in (None, ARROW) and not type.constructors


def _constant(value: Any) -> Deep[core.Computation]:
    yield from ()
    return core.Return(Const(value))
