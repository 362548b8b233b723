"""What the files of a semantics declare. The order of declarations plays no part."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from rules.skel.limits import MAX_ERRORS
from rules.skel.reader import syntax as s
from rules.skel.reader.declarations import read_declarations
from rules.skel.reader.tokens import read_beside
from rules.skel.types import ARROW, Head, Type
from rules.text.errors import IllFormed, InputError, suggestion
from rules.text.places import Place, Source

TYPE, CONSTRUCTOR, FIELD, VALUE, BINDER = "type", "constructor", "field", "value", "binder"

TypeVariables = Mapping[str, Head]


class Errors(list[InputError]):
    def add(self, message: str, place: Place) -> None:
        self.append(InputError(message, place))
        if len(self) > MAX_ERRORS:
            self.check()

    def check(self) -> None:
        if self:
            unique = {(error.message, error.place): error for error in self[:MAX_ERRORS]}
            more = [InputError(f"stopped after {MAX_ERRORS} errors")] * (len(self) > MAX_ERRORS)
            raise IllFormed([*sorted(unique.values(), key=_position), *more])


def _position(error: InputError) -> tuple[str, int]:
    return (error.place.source.name, error.place.start) if error.place else ("", 0)


class Names:
    """Hands out names, none twice."""

    def __init__(self, *taken: str) -> None:
        self.counts = dict.fromkeys(taken, 1)

    def fresh(self, base: str) -> str:
        name = base
        while name in self.counts:
            self.counts[base] += 1
            name = f"{base}_{self.counts[base]}"
        self.counts[name] = 1
        return name


@dataclass(eq=False)
class Alias:
    parameters: tuple[Head, ...]
    type: Type = field(default_factory=Type)


class Constructor(NamedTuple):
    """`name` is that of its `Term`s. A tuple argument is spread over their arguments."""

    name: str
    head: Head


@dataclass(eq=False)
class Val:
    """A declared value. Its relation takes its first `arity` curried arguments, tuples spread.

    `written` is what an expression calls it.
    """

    relation: str
    written: str
    declaration: s.ValDeclaration
    scope: Scope
    variables: tuple[Head, ...]
    type: Type
    arity: int

    @property
    def specified(self) -> bool:
        return self.declaration.body is not None

    @property
    def place(self) -> Place:
        return self.declaration.place

    @property
    def signature(self) -> str:
        return " ".join(["val", *self.declaration.signature.text.split()])

    @property
    def parameters(self) -> list[Type]:
        return [arrow.args[0] for arrow in arrows(self.type)[: self.arity]]

    @property
    def inputs(self) -> list[Type]:
        return [item for parameter in self.parameters for item in parameter.items]

    @property
    def result(self) -> Type:
        return arrows(self.type)[self.arity - 1].args[1] if self.arity else self.type


def arrows(type: Type) -> list[Type]:
    """For `a -> b -> c`, itself and `b -> c`."""
    found = []
    while type.known.head is ARROW:
        found.append(type.known)
        type = type.known.args[1]
    return found


@dataclass(eq=False)
class Scope:
    """One file, with what it includes. `names` is by kind and name."""

    name: str
    declarations: Sequence[s.Declaration] = ()
    names: dict[tuple[str, str], Any] = field(default_factory=dict)
    required: dict[str, Scope] = field(default_factory=dict)
    opened: list[Scope] = field(default_factory=list)

    def visible(self) -> Iterator[Scope]:
        """The scopes whose names need no prefix, the nearest first."""
        seen, stack = {self}, [self]
        while stack:
            yield (scope := stack.pop())
            stack += (other for other in scope.opened if other not in seen)
            seen.update(scope.opened)

    def get(self, kind: str, name: str) -> Any:
        prefix, _, bare = name.rpartition("::")
        start = self if prefix in ("", self.name) else self.required.get(prefix)
        scopes = list(start.visible()) if start else []
        if kind in (BINDER, FIELD):
            scopes += self.required.values()
        return next((at.names[kind, bare] for at in scopes if (kind, bare) in at.names), None)

    def find(self, kind: str, name: s.Name, errors: Errors, local: Sequence[str] = ()) -> Any:
        """What a name stands for; None, after an error."""
        found = self.get(kind, name.name)
        if found is None:
            errors.add(self._unknown(kind, name.name, local), name.place)
        return found

    def _unknown(self, kind: str, name: str, local: Sequence[str]) -> str:
        prefix, _, bare = name.rpartition("::")
        if prefix and prefix not in (self.name, *self.required):
            return f"unknown {kind} {name}: this file has no `require {prefix}`"
        if kind == BINDER:
            return f"unknown binder {name}: declare it, as in `binder {name} = bind`"
        prefixed = [
            f"{other}::{declared}"
            for other, scope in self.required.items()
            for of, declared in scope.names
            if of == kind
        ]
        exact = [known for known in prefixed if known.endswith(f"::{bare}")]
        near = [*local, *(n for at in self.visible() for of, n in at.names if of == kind)]
        hint = f"; did you mean {exact[0]}?" if exact else suggestion(name, near + prefixed)
        return f"unknown {kind} {name}{hint}"


def read_scopes(source: Source) -> list[Scope]:
    """A file, then all that it requires. Raises `IllFormed` with every error of syntax."""
    errors = Errors()
    scopes = [Scope(Path(source.name).stem, read_declarations(source, errors))]
    by_path = {Path(source.name).resolve(): scopes[0]}
    for scope in scopes:
        for wanted in scope.declarations:
            if not isinstance(wanted, s.Import):
                continue
            try:
                text = read_beside(f"{wanted.name}.sk", wanted.place)
            except InputError as error:
                errors.append(error)
                continue
            path = Path(text.name).resolve()
            if path not in by_path:
                by_path[path] = Scope(wanted.name, read_declarations(text, errors))
                scopes.append(by_path[path])
            scope.required[wanted.name] = by_path[path]
            if wanted.opened:
                scope.opened.append(by_path[path])
    errors.check()
    if not scopes[0].declarations:
        raise InputError(f"{source.name} declares nothing")
    return scopes
