"""What the checking of patterns and of skeletons share."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import count

from rules.patterns import Var
from rules.skel.reader import syntax as s
from rules.skel.scopes import CONSTRUCTOR, FIELD, Errors, Scope, TypeVariables
from rules.skel.signatures import resolve
from rules.skel.types import TUPLE, Head, Type, unify
from rules.text.errors import counted
from rules.text.places import Place


@dataclass
class Context:
    """One definition that is being checked. Errors are noted, and checking goes on."""

    scope: Scope
    variables: TypeVariables
    errors: Errors
    _numbers: count[int] = field(default_factory=count, init=False)

    def variable(self, stem: str = "v") -> Var:
        return Var(f"{stem}#{next(self._numbers)}")

    def type(self, written: s.TypeSyntax) -> Type:
        return resolve(written, self.scope, self.variables, self.errors)

    def expect(self, found: Type, wanted: Type, node: s.Node, what: str = "this") -> None:
        if not unify(found, wanted):
            self.errors.add(f"{what} has type {found}, but {wanted} is expected", node.place)

    def type_arguments(self, name: s.Name, parameters: Sequence[Head]) -> list[Type]:
        """Those that are written, or else unknowns."""
        if name.types is not None:
            if len(name.types) == len(parameters):
                return [self.type(written) for written in name.types]
            takes = counted(len(parameters), "type argument")
            self.errors.add(f"{name.name} takes {takes}, not {len(name.types)}", name.place)
        return [Type() for _ in parameters]

    def components(self, node: s.Tuple, wanted: Type) -> Sequence[Type]:
        """The types that the items of a tuple must have."""
        found = Type(TUPLE, [Type() for _ in node.items])
        if not unify(found, wanted):
            this = f"a tuple of {len(node.items)}" if node.items else "()"
            self.errors.add(f"this is {this}, but {wanted} is expected", node.place)
        return found.args

    def constructor(
        self, node: s.Construct, wanted: Type, by_type: bool
    ) -> tuple[str, Sequence[Type] | None]:
        """The constructor of the `Term`, and the types of its arguments unless there is an error.

        `by_type` lets the type that is wanted supply the name's file, as it does in patterns.
        """
        name, head = node.constructor, wanted.known.head
        own = [c for c in wanted.constructors if c.rpartition("::")[2] == name.name]
        if by_type and own and head:
            constructor = own[0]
        elif found := self.scope.find(CONSTRUCTOR, name, self.errors):
            constructor, head = found
        else:
            return name.name, None
        assert head is not None
        type = Type(head, self.type_arguments(name, head.parameters))
        self.expect(type, wanted, name, name.name)
        shape = type.shape(constructor)
        if shape and node.argument is None:
            needed = shape[0] if len(shape) == 1 else Type(TUPLE, shape)
            self.errors.add(f"{name.name} needs an argument of type {needed}", name.place)
            return constructor, None
        if not shape and isinstance(node.argument, s.Construct | s.Literal):
            self.errors.add(f"{name.name} takes no argument", node.argument.place)
            return constructor, None
        return constructor, shape

    def record(self, labels: Sequence[s.Name], type: Type, place: Place) -> Type | None:
        """The record type that has these fields, which `type` must be; None, after an error."""
        head = type.known.head
        if head is None:
            heads = self.scope.find(FIELD, labels[0], self.errors)
            if heads is None:
                return None
            names = {label.name for label in labels}
            exact = (h for h in heads if names == set(h.fields))
            head = next(exact, None) or next((h for h in heads if names < set(h.fields)), heads[0])
            unify(type, Type(head, [Type() for _ in head.parameters]))
        if not head.fields:
            self.errors.add(f"{type} is not a record type: it has no field {labels[0].name}", place)
            return None
        before, seen = len(self.errors), set()
        for label in labels:
            if label.name not in head.fields:
                fields = ", ".join(head.fields)
                self.errors.add(f"{type} has no field {label.name}; it has {fields}", label.place)
            elif label.name in seen:
                self.errors.add(f"the field {label.name} is given twice", label.place)
            seen.add(label.name)
        return type.known if len(self.errors) == before else None


def fields_of(record: Type) -> dict[str, Type]:
    assert record.head is not None
    return dict(zip(record.head.fields, record.shape(record.constructors[0]), strict=True))
