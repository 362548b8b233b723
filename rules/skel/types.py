"""The types of Skel, with aliases expanded."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from rules.skel.limits import MAX_TYPE_NESTING, MAX_TYPE_SIZE
from rules.text.errors import InputError
from rules.text.places import Place


class TooLarge(InputError):
    """Whoever catches it knows a place to give it."""


_TOO_LARGE = f"a type passes the limit of {MAX_TYPE_SIZE:,} parts, {MAX_TYPE_NESTING} deep"


@dataclass(eq=False)
class Head:
    """What a type starts with: a declared name, a type variable, `TUPLE` or `ARROW`.

    `shapes` maps the constructor of each `Term` that is a value of it to the types of the
    arguments. A record has one shape, and `fields`. An unspecified type has none.
    """

    name: str
    place: Place | None = None
    parameters: tuple[Head, ...] = ()
    shapes: dict[str, tuple[Type, ...]] = field(default_factory=dict, repr=False)
    fields: tuple[str, ...] = ()
    is_variable: bool = False


TUPLE, ARROW = Head("tuple"), Head("function")


class Type:
    """A head applied to types, or else an unknown, which unification turns into a link."""

    __slots__ = ("args", "head", "link")

    def __init__(self, head: Head | None = None, args: Sequence[Type] = ()) -> None:
        self.head = head
        self.args = tuple(args)
        self.link: Type | None = None

    @property
    def known(self) -> Type:
        end = self
        while end.link is not None:
            end = end.link
        if end is not self:
            self.link = end
        return end

    def parts(self) -> Iterator[Type]:
        """Itself and every type inside. Walking it first keeps later recursion within limits."""
        stack = [(self, 0)]
        for _ in range(MAX_TYPE_SIZE):
            if not stack:
                return
            top, depth = stack.pop()
            if depth > MAX_TYPE_NESTING:
                break
            top = top.known
            yield top
            stack += ((arg, depth + 1) for arg in reversed(top.args))
        raise TooLarge(_TOO_LARGE)

    @property
    def key(self) -> tuple[tuple[Head | None, int], ...]:
        """Equal for equal types."""
        return tuple((part.head, len(part.args)) for part in self.parts())

    def given(self, arguments: Mapping[Head, Type]) -> Type:
        """With its type variables replaced."""
        if not arguments:
            return self
        _ = self.key
        return self._given(arguments)

    def _given(self, arguments: Mapping[Head, Type]) -> Type:
        type = self.known
        if type.head and type.head in arguments:
            return arguments[type.head]
        return Type(type.head, [arg._given(arguments) for arg in type.args]) if type.args else type

    def shape(self, constructor: str) -> tuple[Type, ...]:
        """The types of the arguments of one of its `constructors`."""
        type = self.known
        if type.head is TUPLE or type.head is None:
            return type.args
        arguments = dict(zip(type.head.parameters, type.args, strict=True))
        return tuple(part.given(arguments) for part in type.head.shapes[constructor])

    @property
    def constructors(self) -> Sequence[str]:
        """Those of the `Term`s that are its values: none, unless it is specified data."""
        type = self.known
        if type.head is TUPLE:
            return [tuple_constructor(len(type.args))]
        return list(type.head.shapes) if type.head else []

    @property
    def place(self) -> Place | None:
        """Where it is declared."""
        head = self.known.head
        return head.place if head else None

    @property
    def is_variant(self) -> bool:
        head = self.known.head
        return head is not None and bool(head.shapes) and not head.fields

    @property
    def items(self) -> tuple[Type, ...]:
        """The components of a tuple, or else the type alone."""
        type = self.known
        return type.args if type.head is TUPLE else (type,)

    def __str__(self) -> str:
        _ = self.key
        type = self.known
        args = [str(arg) for arg in type.args]
        if type.head is None:
            return "_"
        if type.head is TUPLE:
            return f"({', '.join(args)})"
        if type.head is ARROW:
            left = f"({args[0]})" if type.args[0].known.head is ARROW else args[0]
            return f"{left} -> {args[1]}"
        return f"{type.head.name}<{', '.join(args)}>" if args else type.head.name

    @property
    def word(self) -> str:
        """A name for it in Python and in skeletons: `list_nat`, or `env_store` for a pair."""
        names = [
            p.head.name for p in self.parts() if p.head and (p.head is not TUPLE or not p.args)
        ]
        return "_".join("unit" if name == TUPLE.name else name for name in names).replace("::", "_")


def tuple_constructor(size: int) -> str:
    return f"tuple{size}" if size else "unit"


def product(items: Sequence[Type]) -> Type:
    return items[0] if len(items) == 1 else Type(TUPLE, items)


def is_product(type: Type) -> bool:
    """Whether it is a tuple or a record."""
    return bool(type.constructors) and not type.is_variant


def list_parts(type: Type) -> tuple[str, str, Type] | None:
    """For a type like `| Nil | Cons (a, list<a>)`: `Nil`, `Cons` and the type of the elements."""
    if len(type.constructors) != 2:
        return None
    empty, link = sorted(type.constructors, key=lambda name: len(type.shape(name)))
    shape, key = type.shape(link), type.key
    fits = not type.shape(empty) and len(shape) == 2 and shape[1].key == key != shape[0].key
    return (empty, link, shape[0]) if fits else None


def unify(left: Type, right: Type) -> bool:
    pending = [(left, right)]
    for _ in range(MAX_TYPE_SIZE):
        if not pending:
            return True
        a, b = (type.known for type in pending.pop())
        if a is b:
            continue
        if b.head is None and a.head is not None:
            a, b = b, a
        if a.head is None:
            if b.args and any(part is a for part in b.parts()):
                return False
            a.link = b
        elif a.head is b.head and len(a.args) == len(b.args):
            pending += zip(a.args, b.args, strict=True)
        else:
            return False
    raise TooLarge(_TOO_LARGE)


def held(type: Type) -> set[Head]:
    """The heads of all that a value of a type may hold, at any depth, apart from its own."""
    heads: set[Head] = set()
    type = type.known
    pending = [*type.args, *_declared_parts(type.head)]
    while pending:
        for part in pending.pop().parts():
            if part.head is not None and part.head not in heads:
                heads.add(part.head)
                pending += _declared_parts(part.head)
    return heads


def _declared_parts(head: Head | None) -> list[Type]:
    return [part for shape in head.shapes.values() for part in shape] if head else []
