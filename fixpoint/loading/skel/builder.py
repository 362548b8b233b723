"""Builds the terms of a Skel file from what its grammar or its `parse` has found.

A grammar builds from the leaves up, but what a token or a `Cons` stands for is told by the
constructor above. So they wait, as `Lexeme` and `_Parts`, until a constructor gives them a type.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from fixpoint.loading.builder import Builder, Lexeme, literal_of
from fixpoint.loading.skel.conversion import Misfit
from fixpoint.loading.skel.filters import Implementations
from rules.skel.types import Type, is_product, list_parts
from rules.terms import Term
from rules.text.errors import InputError, counted
from rules.text.notation import show
from rules.text.places import Place
from rules.trampoline import Deep, finish


class _Parts(NamedTuple):
    """The arguments of a polymorphic constructor, or with None the children of a plain rule."""

    constructor: str | None
    items: Sequence[Any]
    place: Place | None


@dataclass(frozen=True, kw_only=True)
class TypedBuilder(Builder):
    """The text must have the type `wanted`, if that is given. A bare list has the type `whole`.

    `abstract` reads a token as an abstract base term, or returns NotImplemented.
    """

    implementations: Implementations
    abstract: Callable[[Type, str, Place], Any]
    wanted: Type | None = None
    whole: Type | None = None

    def _own_type(self, value: Any) -> Type | None:
        """That of a term, if its constructor alone tells it."""
        found = type(value) is Term and self.semantics.constructor.get(value.constructor)
        own: Type | None = self.semantics.program_sort.get(found.sort) if found else None
        return own

    def term(self, name: str, args: Sequence[Any], place: Place | None) -> Any:
        own = self.semantics.program_sort.get(self.semantics.constructor[name].sort)
        return (
            finish(self._constructed(name, args, own, place)) if own else _Parts(name, args, place)
        )

    def loose(self, name: str, children: Sequence[Any], place: Place) -> Any:
        return _Parts(None, children, place)

    def sugar(self, function: str, children: Sequence[Any], place: Place) -> Any:
        given = [c.text if type(c) is Lexeme else finish(self._untyped(c)) for c in children]
        return self.from_python(self.module.call(function, *given, place=place), place, function)

    def from_python(self, value: Any, place: Place, function: str) -> Any:
        """What Python has built, checked as far as its type is known, and given a place."""
        if type(value) in (list, tuple):
            return _Parts(None, [self.from_python(item, place, function) for item in value], place)
        if own := self._own_type(value):
            value = self._converted(value, own, place, f"in what {function} returned, ")
        stack = [value]
        while function != "parse" and stack:
            if type(part := stack.pop()) is Term and part.place is None and part.args:
                part.place = place
                stack += part.args
        return value

    def expect(self, term: Any, sort: str | None, place: Place | None) -> Term:
        listed = type(term) is _Parts and self.whole and list_parts(self.whole)
        if wanted := self.wanted or (self.whole if listed else None):
            fitted: Term = finish(self._fit(term, wanted, place))
            return fitted
        if type(term) is Lexeme or (type(term) is _Parts and term.constructor is None):
            raise InputError("expected a term: the grammar names no constructor for this", place)
        found: Term = finish(self._untyped(term))
        if type(found) is not Term or found.constructor not in self.semantics.constructor:
            raise InputError(f"expected a term of the file's types, found {show(found, 80)}", place)
        return found

    def _untyped(self, value: Any) -> Deep[Any]:
        if type(value) is Lexeme:
            return literal_of(value)
        if type(value) is not _Parts:
            return value
        args = []
        for item in value.items:
            args.append((yield self._untyped(item)))
        return Term(value.constructor, (*args,), value.place) if value.constructor else (*args,)

    def _fit(self, value: Any, wanted: Type, place: Place | None) -> Deep[Any]:
        place = getattr(value, "place", None) or place
        name = value.constructor if type(value) in (Term, _Parts) else None
        if name and name in wanted.constructors:
            if type(value) is Term:
                return value if self._own_type(value) else self._converted(value, wanted, place)
            return (yield self._constructed(name, value.items, wanted, place))
        if shape := list_parts(wanted):
            empty, link, element = shape
            whole = Term(empty, (), place)
            for item in reversed([*self._elements(value, element)]):
                at = getattr(item, "place", None) or place
                whole = Term(link, ((yield self._fit(item, element, place)), whole), at)
            return whole
        if type(value) is _Parts and name is None and is_product(wanted):
            return (yield self._constructed(wanted.constructors[0], value.items, wanted, place))
        if type(value) is Lexeme:
            return self._token(value, wanted)
        if name in self.semantics.constructor or (type(value) is _Parts and wanted.constructors):
            found = name or f"{counted(len(value.items), 'part')} under no constructor"
            raise InputError(f"expected a term of type {wanted}, found {found}", place)
        return self._converted((yield self._untyped(value)), wanted, place)

    def _constructed(
        self, name: str, items: Sequence[Any], type: Type, place: Place | None
    ) -> Deep[Term]:
        """One list, tuple or record among the arguments may take the children that are left."""
        shape, args = type.shape(name), []
        others = shape if len(items) != len(shape) else ()
        wide = [n for n, part in enumerate(others) if list_parts(part) or is_product(part)]
        if len(wide) == 1 and len(items) >= len(shape) - 1:
            first, last = wide[0], len(items) - (len(shape) - 1 - wide[0])
            items = [*items[:first], _Parts(None, items[first:last], place), *items[last:]]
        if len(items) != len(shape):
            has = counted(len(shape), "argument" if type.is_variant else "part")
            raise InputError(
                f"{name if type.is_variant else type} has {has}, not {len(items)}", place
            )
        for item, part in zip(items, shape, strict=True):
            own = self._own_type(item)
            fits = own is not None and own.head is part.known.head
            args.append(item if fits else (yield self._fit(item, part, place)))
        return Term(name, tuple(args), place)

    def _elements(self, value: Any, element: Type) -> Iterator[Any]:
        """Those of a list, however the rules that read it are nested."""
        stack = [value]
        while stack:
            top = stack.pop()
            if type(top) is _Parts and top.constructor is None and not _is_one(top, element):
                stack += reversed(top.items)
            else:
                yield top

    def _token(self, lexeme: Lexeme, type: Type) -> Any:
        value = self.abstract(type, *lexeme)
        if value is not NotImplemented:
            return value
        if type.constructors and not self.implementations.has_reader(type):
            for name in type.constructors:
                if name.lower() == lexeme.text.lower() and not type.shape(name):
                    return Term(name, (), lexeme.place)
            raise InputError(
                f"expected a term of type {type}, found the token `{lexeme.text[:40]}`: give its "
                f"rule a constructor, or define read_{type.word} in {self.module.file}",
                lexeme.place,
            )
        value = self.implementations.read(type, literal_of(lexeme), lexeme.place)
        return self._converted(value, type, lexeme.place)

    def _converted(self, value: Any, type: Type, place: Place | None, prefix: str = "") -> Any:
        try:
            return self.implementations.forms(type).from_python(value)
        except Misfit as misfit:
            raise InputError(f"{prefix}{misfit}", place) from None


def _is_one(value: Any, wanted: Type) -> bool:
    """Whether a child can be one value of a type, and is not several."""
    if type(value) is not _Parts or value.constructor:
        name = getattr(value, "constructor", None)
        return name in wanted.constructors if name else not is_product(wanted)
    if shape := list_parts(wanted):
        return bool(value.items) and all(_is_one(item, shape[2]) for item in value.items)
    parts = wanted.shape(wanted.constructors[0]) if is_product(wanted) else ()
    return 0 < len(parts) == len(value.items) and all(
        list_parts(part) or _is_one(item, part)
        for item, part in zip(value.items, parts, strict=True)
    )
