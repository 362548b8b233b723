"""Fills scopes with the types, constructors and signatures that their files declare."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from typing import Any

from rules.datalog.syntax import TRIPLE
from rules.skel.reader import syntax as s
from rules.skel.scopes import (
    BINDER,
    CONSTRUCTOR,
    FIELD,
    TYPE,
    VALUE,
    Alias,
    Constructor,
    Errors,
    Names,
    Scope,
    TypeVariables,
    Val,
    arrows,
)
from rules.skel.types import ARROW, TUPLE, Head, TooLarge, Type
from rules.text.errors import counted


def resolve(written: s.TypeSyntax, scope: Scope, variables: TypeVariables, errors: Errors) -> Type:
    """The type that is written; unknown where it is wrong, so that no other error follows."""
    args = [resolve(arg, scope, variables, errors) for arg in written.args]
    if written.name in (s.TUPLE, s.ARROW):
        return Type(TUPLE if written.name == s.TUPLE else ARROW, args)
    name = s.Name(written.place.word(written.name), written.name)
    found = variables.get(name.name) or scope.find(TYPE, name, errors, list(variables))
    if found is None:
        return Type()
    if len(args) != len(found.parameters):
        takes = counted(len(found.parameters), "argument")
        errors.add(f"the type {name.name} takes {takes}, not {len(args)}", written.place)
        return Type()
    if isinstance(found, Head):
        return Type(found, args)
    try:
        expanded: Type = found.type.given(dict(zip(found.parameters, args, strict=True)))
        return expanded if all(part.head for part in list(expanded.parts())) else Type()
    except TooLarge as error:
        errors.add(str(error), written.place)
        return Type()


@dataclass
class Signatures:
    """Everything that is declared. `names` holds the relations, and the records' constructors."""

    scopes: Sequence[Scope]
    vals: dict[str, Val] = field(default_factory=dict)
    heads: dict[str, Head] = field(default_factory=dict)  # by the constructor of a `Term`
    names: Names = field(default_factory=Names)


def declare(scopes: Sequence[Scope], errors: Errors) -> Signatures:
    declaring = _Declaring(Signatures(scopes), errors)
    declaring.types()
    declaring.values()
    return declaring.signatures


class _Declaring:
    def __init__(self, signatures: Signatures, errors: Errors) -> None:
        self.signatures = signatures
        self.errors = errors
        self.used: set[tuple[str, str]] = set()
        self.places: dict[tuple[Scope, str, str], s.Node] = {}

    def each(self, kind: type[Any]) -> Iterator[tuple[Scope, Any]]:
        for scope in self.signatures.scopes:
            yield from ((scope, d) for d in scope.declarations if isinstance(d, kind))

    def is_new(self, scope: Scope, kind: str, node: Any) -> bool:
        first = self.places.setdefault((scope, kind, node.name), node)
        if first is not node:
            again = f"the {kind} {node.name} is already declared, at {first.place}"
            self.errors.add(again, node.place)
        return first is node

    def unique(self, scope: Scope, kind: str, name: str) -> str:
        """The name, with its file's as a prefix if an earlier file declares it too."""
        taken = (kind, name) in self.used
        self.used.add((kind, name))
        return f"{scope.name}::{name}" if taken else name

    def variables(self, names: Sequence[s.Name]) -> tuple[Head, ...]:
        seen = set()
        for name in names:
            if name.name != "_" and name.name in seen:
                self.errors.add(f"the type variable {name.name} is given twice", name.place)
            seen.add(name.name)
        return tuple(Head(name.name, name.place, is_variable=True) for name in names)

    def types(self) -> None:
        declared: dict[Head | Alias, tuple[Scope, s.TypeDeclaration]] = {}
        for scope, written in self.each(s.TypeDeclaration):
            if self.is_new(scope, TYPE, written):
                parameters = self.variables(written.parameters)
                entry: Head | Alias = Alias(parameters)
                if not written.alias:
                    entry = Head(self.unique(scope, TYPE, written.name), written.place, parameters)
                scope.names[TYPE, written.name] = entry
                declared[entry] = scope, written
        self.aliases({a: at for a, at in declared.items() if isinstance(a, Alias)})
        for entry, (scope, written) in declared.items():
            if isinstance(entry, Head):
                self.data(entry, scope, written)

    def aliases(self, aliases: dict[Alias, tuple[Scope, s.TypeDeclaration]]) -> None:
        needs = {}
        for alias, (scope, written) in aliases.items():
            names = set(_mentions(written.alias)) - {name.name for name in written.parameters}
            found = (scope.get(TYPE, name) for name in sorted(names))
            needs[alias] = [other for other in found if other in aliases]
        while True:
            try:
                order = list(TopologicalSorter(needs).static_order())
                break
            except CycleError as cycle:
                written = aliases[cycle.args[1][0]][1]
                self.errors.add(f"the alias {written.name} is defined by itself", written.place)
                needs[cycle.args[1][0]] = []
        for alias in order:
            scope, written = aliases[alias]
            assert written.alias is not None
            alias.type = resolve(written.alias, scope, by_name(alias.parameters), self.errors)

    def data(self, head: Head, scope: Scope, written: s.TypeDeclaration) -> None:
        variables = by_name(head.parameters)
        for name, argument in written.constructors:
            if self.is_new(scope, CONSTRUCTOR, name):
                constructor = self.unique(scope, CONSTRUCTOR, name.name)
                head.shapes[constructor] = resolve(argument, scope, variables, self.errors).items
                scope.names[CONSTRUCTOR, name.name] = Constructor(constructor, head)
        fields: dict[str, Type] = {}
        for name, type in written.fields:
            if name.name in fields:
                self.errors.add(f"the field {name.name} is given twice", name.place)
            fields[name.name] = resolve(type, scope, variables, self.errors)
            scope.names.setdefault((FIELD, name.name), []).append(head)
        if fields:
            head.fields = tuple(fields)
            head.shapes[self.signatures.names.fresh(f"record_{written.name}")] = (*fields.values(),)
        self.signatures.heads |= dict.fromkeys(head.shapes, head)

    def values(self) -> None:
        for scope, written in self.each(s.ValDeclaration):
            if not self.is_new(scope, VALUE, written):
                continue
            variables = self.variables(written.parameters)
            type = resolve(written.type, scope, by_name(variables), self.errors)
            arity = len(arrows(type))
            if written.body is not None:
                arity = min(arity, _leading_functions(written.body))
            name = self.unique(scope, VALUE, written.name)
            reserved = name == TRIPLE and written.body is not None
            relation = self.signatures.names.fresh(name.replace("::", "_") + "_" * reserved)
            val = Val(relation, name, written, scope, variables, type, arity)
            scope.names[VALUE, written.name] = self.signatures.vals[val.relation] = val
        for scope, written in self.each(s.BinderDeclaration):
            if self.is_new(scope, BINDER, written):
                found = scope.find(VALUE, written.function, self.errors)
                scope.names[BINDER, written.name] = found or False


def by_name(variables: Sequence[Head]) -> TypeVariables:
    return {variable.name: variable for variable in variables}


def _mentions(written: s.TypeSyntax | None) -> Iterator[str]:
    if written is not None:
        yield written.name
        for arg in written.args:
            yield from _mentions(arg)


def _leading_functions(body: s.Node) -> int:
    """How many arguments a body takes before anything can fail or be chosen."""
    count = 0
    while isinstance(body, s.Function):
        count += 1
        if _may_fail(body.parameter):
            break
        body = body.body
    return count


def _may_fail(pattern: s.Node) -> bool:
    match pattern:
        case s.Annotated(inner=inner):
            return _may_fail(inner)
        case s.Tuple(items=items):
            return any(map(_may_fail, items))
    return not isinstance(pattern, s.Name)
