"""A checked Skel semantics, and the expressions that are evaluated in it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

from frozendict import frozendict

from rules.patterns import Const
from rules.skel import core
from rules.skel import syntax as s
from rules.skel.checker import NOTHING, Checker, Locals
from rules.skel.context import Context
from rules.skel.parser import read_expression, read_type
from rules.skel.scopes import VALUE, Errors, Names, Scope
from rules.skel.signatures import Signatures, by_name, declare, resolve
from rules.skel.tokens import whole
from rules.skel.trampoline import Deep, finish
from rules.skel.types import ARROW, Type, unify
from rules.text.errors import IllFormed, InputError
from rules.text.files import source_of
from rules.text.places import Place

_WORDS = {"true": True, "false": False}


@dataclass
class Checked:
    """A well-typed file, with all that it requires."""

    signatures: Signatures
    unit: core.Unit

    @cached_property
    def definition(self) -> dict[str, core.Definition]:
        """That of each specified value, by relation."""
        return {d.relation: d for d in self.unit.definitions if d.relation != self.unit.apply}

    @cached_property
    def outside(self) -> Scope:
        """The scope of expressions: the file's own names come first, and no prefix is needed."""
        scopes = self.signatures.scopes
        required = {scope.name: scope for scope in scopes}
        return Scope("", required=required, opened=[*reversed(scopes)])

    def type(self, text: str) -> Type:
        errors = Errors()
        type = resolve(read_type(whole(source_of(text, "the type"))), self.outside, {}, errors)
        errors.check()
        return type


@contextmanager
def _noting(errors: Errors, place: Place) -> Iterator[None]:
    try:
        yield
    except IllFormed:
        raise
    except InputError as error:
        errors.add(error.message, error.place or place)


def check_program(scopes: Sequence[Scope]) -> Checked:
    """Raises `IllFormed` with every error."""
    errors = Errors()
    signatures = declare(scopes, errors)
    names = Names(*signatures.names.counts)
    unit = core.Unit(names, names.fresh("apply"))
    for val in signatures.vals.values():
        if val.specified:
            with _noting(errors, val.place):
                context = Context(val.scope, by_name(val.variables), errors)
                unit.definitions.append(Checker(context, unit, val.relation).definition(val))
    errors.check()
    return Checked(signatures, unit)


class Literals(Protocol):
    """Gives values to the literals of an expression."""

    def written(self, type: Type, place: Place) -> Any:
        """The value of a literal's text or of `$name`; NotImplemented, to read it as data."""

    def data(self, type: Type, value: Any, place: Place) -> Any:
        """The value of an unspecified type that an integer, string, list or map stands for."""


@dataclass(frozen=True)
class Expression:
    """A closed skeleton. `unit` holds its functions. A loose literal has no known type."""

    body: core.Block
    type: Type
    unit: core.Unit
    has_loose_literals: bool

    def fits(self, type: Type) -> bool:
        """Whether it has a type. `Nil` is a list of anything, but `Cons (1, Nil)` is not."""
        loose = self.has_loose_literals and any(part.head is None for part in self.type.parts())
        return not loose and unify(self.type, type)

    @property
    def constant(self) -> Const | None:
        last = self.body.last
        closed = not self.body.steps and isinstance(last, core.Return)
        return last.value if closed and isinstance(last.value, Const) else None  # type: ignore[union-attr]


def check_expression(
    program: Checked, place: Place, literals: Literals, wanted: Type | None = None
) -> Expression:
    node = read_expression(place)
    types: dict[s.Node, Type] = {}
    while True:
        # What a literal stands for depends on its type, which later text may be first to tell.
        errors, unit, type = Errors(), program.unit.extension(), wanted or Type()
        checker = _ExpressionChecker(Context(program.outside, {}, errors), unit, literals, types)
        with _noting(errors, place):
            body = finish(checker.block(node, type, Locals(), []))
        errors.check()
        learned = {n: t for n, t in checker.untyped.items() if t.known.head and n not in types}
        if not learned:
            return Expression(body, type, unit, bool(checker.untyped))
        types |= learned


class _ExpressionChecker(Checker):
    in_expression = True

    def __init__(
        self, context: Context, unit: core.Unit, literals: Literals, types: dict[s.Node, Type]
    ) -> None:
        super().__init__(context, unit, "main")
        self.literals = literals
        self.types = types
        self.untyped: dict[s.Node, Type] = {}
        self.collections = 0

    def _written(self, type: Type, place: Place) -> Any:
        """The inside of a list or a map is always concrete: no order of terms looks there."""
        return NotImplemented if self.collections else self.literals.written(type, place)

    def compute(
        self, node: s.Node, wanted: Type, names: Locals, steps: list[core.Step]
    ) -> Deep[core.Computation]:
        if (
            isinstance(node, s.Name)
            and node.name not in names
            and not self.context.scope.get(VALUE, node.name)
        ):
            if node.name in _WORDS:
                return self.literal(s.Literal(node.place, _WORDS[node.name]), wanted, names, steps)
            if _is_unspecified(wanted):
                value = self._written(wanted, node.place)
                if value is not NotImplemented:
                    return _constant(value)
        return super().compute(node, wanted, names, steps)

    def literal(
        self, node: s.Node, wanted: Type, names: Locals, steps: list[core.Step]
    ) -> Deep[core.Computation]:
        type = self.types.get(node, wanted).known
        if type.head is None:
            self.untyped[node] = type
        value = self._written(type, node.place)
        if value is not NotImplemented:
            return core.Return(Const(value))
        if isinstance(node, s.Verbatim):
            self.errors.add(
                f"{node.place.text} stands only for a part of a term, in a proof", node.place
            )
            return NOTHING
        if type.head is not None and not _is_unspecified(type):
            built = f": write it with {', '.join(type.constructors)}" if type.is_variant else ""
            cause = f"a literal is a value of an unspecified type, but {type} is expected{built}"
            self.errors.add(cause, node.place)
            return NOTHING
        value = node.value if isinstance(node, s.Literal) else (yield self._collection(node, names))
        return core.Return(Const(self.literals.data(type, value, node.place)))

    def _collection(self, node: s.Node, names: Locals) -> Deep[Any]:
        assert isinstance(node, s.Collection)
        items = []
        self.collections += 1
        for item in node.items:
            value = yield self.value(item, Type(), names, [])
            if not isinstance(value, Const):
                raise InputError("a literal holds only constructors and literals", item.place)
            items.append(value.value)
        self.collections -= 1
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
