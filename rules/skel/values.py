"""Values in Skel's syntax. Nothing here uses the stack."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from frozendict import frozendict

from rules.skel.core import Unit
from rules.skel.signatures import Signatures
from rules.skel.types import Type, is_product, tuple_constructor
from rules.terms import Term
from rules.text.notation import Text, bracketed
from rules.text.places import Place


def is_tuple(term: Term) -> bool:
    return term.constructor == tuple_constructor(len(term.args))


def emptiest(type: Type, above: tuple[Any, ...] = ()) -> Any:
    """An empty map, the only constant of a variant such as `Nil`, or a tuple of those; or None."""
    if not type.constructors:
        return frozendict()
    if not is_product(type):
        constants = [name for name in type.constructors if not type.shape(name)]
        return Term(constants[0]) if len(constants) == 1 else None
    name = type.constructors[0]
    if type.known.head in above and type.place:
        return None  # A record that holds itself has no value at all.
    parts = [emptiest(part, (*above, type.known.head)) for part in type.shape(name)]
    return None if any(part is None for part in parts) else Term(name, tuple(parts))


@dataclass(frozen=True)
class Printer:
    signatures: Signatures
    unit: Unit

    def fields(self, term: Term) -> Sequence[str]:
        """The names of its arguments, if it is a record."""
        head = self.signatures.heads.get(term.constructor)
        return head.fields if head else ()

    def layout(self, term: Term, args: Sequence[Any] | None = None) -> Sequence[Any]:
        """One level of a term, as `rules.text.notation.render` takes it. `args` replace its own."""
        args = term.args if args is None else args
        closure = self.unit.closures.get(term.constructor)
        if isinstance(closure, Place):
            return [Text(f"<function at {Path(closure.source.name).name}:{closure.line}>")]
        if closure is not None:
            return self.applied(closure.written, [[arg] for arg in args])
        if fields := self.fields(term):
            return bracketed("(", zip((Text(f"{f} = ") for f in fields), args, strict=False), ")")
        if is_tuple(term):
            return bracketed("(", zip(args), ")")
        return self.applied(term.constructor, [args] if args else [])

    def applied(self, name: str, arguments: Sequence[Sequence[Any]]) -> Sequence[Any]:
        """A name before curried arguments, each given as its components."""
        pieces: list[Any] = [Text(name)]
        for items in arguments:
            bare = len(items) == 1 and self._is_atom(items[0])
            pieces += [Text(" "), items[0]] if bare else bracketed(" (", zip(items), ")")
        return pieces

    def _is_atom(self, value: Any) -> bool:
        if type(value) is not Term:
            return not (type(value) is int and value < 0)
        anonymous = isinstance(self.unit.closures.get(value.constructor), Place)
        return not value.args or is_tuple(value) or bool(self.fields(value)) or anonymous
