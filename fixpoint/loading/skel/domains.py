"""The domains of specified types, made from the library's and written in Skel's syntax."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from fixpoint.loading.skel.conversion import Form, Misfit
from lattices import Booleans, Domain, Draw, FiniteSets, Product, ReadError, Sum
from lattices.lattice import join_all
from lattices.text import Span
from lattices.tuples import Row
from rules.skel.limits import MAX_TYPE_NESTING
from rules.skel.types import Type
from rules.terms import Term
from rules.text.errors import InputError

_WORD = re.compile(r"[\w':]*")
_TRUTHS = {"true": ("True",), "false": ("False",), "bool": ("True", "False")}


def _arguments(form: Form, constructor: str, value: Any) -> tuple[Any, ...] | None:
    with suppress(Misfit):
        found, args = form.opened(value)
        if found == constructor:
            return args
    return None


class Constants(FiniteSets):
    """Some constructors without arguments: `Red or Green`.

    With `False` and `True` the elements are those of `lattices.Booleans`.
    """

    def __init__(self, form: Form, names: Sequence[str]) -> None:
        super().__init__(sorted(names) if form.is_boolean else names)
        self.form = form
        self.bits = dict(zip(self.values(self.top), self.atoms(self.top), strict=True))
        self.words = {"()" if form.is_product else name: name for name in names}
        self.expected = " or ".join(self.words)

    def build(self, constructor: str) -> int:
        return self.bits[constructor]

    def parts(self, a: int, constructor: str) -> Row | None:
        return () if a & self.build(constructor) else None

    def contains(self, a: int, value: Any) -> bool:
        return any(_arguments(self.form, name, value) == () for name in self.values(a))

    def abstract(self, value: Any) -> int:
        for atom in self.atoms(self.top):
            if self.contains(atom, value):
                return atom
        raise self.foreign(value)

    def member(self, a: int, draw: Draw) -> Term:
        return Term(super().member(a, draw))

    def parse(self, span: Span) -> int | None:
        words = [part.text for part in span.split("or")]
        if self.form.is_boolean:
            words = [name for word in words for name in _TRUTHS.get(word, (word,))]
        if not all(word in self.words for word in words):
            return None
        return join_all(self, (self.build(self.words[word]) for word in words))

    def format(self, a: int) -> str:
        return " or ".join(word for word, name in self.words.items() if a & self.build(name))


class Constructed(Product):
    """One constructor with arguments, a tuple or a record: `Int [0, 9]`, `(0, {})`, `(n = 0)`."""

    def __init__(self, form: Form, constructor: str, domains: Sequence[Domain[Any]]) -> None:
        super().__init__(*domains)
        self.form, self.constructor = form, constructor
        self.prefix = "" if form.is_product else constructor
        self.expected = self._text(["..."] * len(domains))

    def contains(self, a: Row, value: Any) -> bool:
        return super().contains(a, _arguments(self.form, self.constructor, value))

    def abstract(self, value: Any) -> Row:
        if (args := _arguments(self.form, self.constructor, value)) is None:
            raise self.foreign(value)
        return super().abstract(args)

    def member(self, a: Row, draw: Draw) -> Any:
        return Term(self.constructor, super().member(a, draw))

    def parse(self, span: Span) -> Row | None:
        word = _WORD.match(span.text)
        if word is None or word[0] != self.prefix:
            return None
        rest = span.part(word.end())
        if self.form.fields:
            return self._record(rest)
        if len(self.domains) > 1:
            return super().parse(rest) if rest.text.startswith("(") else None
        items = rest.items("(") or ()
        return self.argument(items[0] if len(items) == 1 else rest)

    def argument(self, span: Span) -> Row:
        """The element whose only argument is this text."""
        return self._whole([span])

    def _record(self, span: Span) -> Row | None:
        if (items := span.items("(")) is None:
            return None
        given = {item.text.partition("=")[0].strip(): item for item in items}
        if len(items) != len(self.domains) or set(given) != set(self.form.fields):
            raise span.error(f"expected {self.expected}")
        return self._whole([given[f].part(given[f].text.find("=") + 1) for f in self.form.fields])

    def _whole(self, spans: Sequence[Span]) -> Row:
        row = tuple(span.element(domain) for domain, span in self.each(tuple(spans)))
        if self.is_bottom(row):
            raise spans[0].error(
                "a part with no value leaves none for the whole; write bottom there"
            )
        return row

    def format(self, a: Row) -> str:
        return self._text([domain.show(x) for domain, x in self.each(a)])

    def _text(self, parts: Sequence[str]) -> str:
        if self.form.fields:
            parts = [f"{name} = {part}" for name, part in zip(self.form.fields, parts, strict=True)]
        bare = self.prefix and len(parts) == 1 and _is_atom(parts[0])
        return f"{self.prefix} {parts[0] if bare else '(' + ', '.join(parts) + ')'}".lstrip()


def _is_atom(text: str) -> bool:
    with suppress(ReadError):
        return " " not in text or any(Span(text).items(opener) for opener in "[{")
    return False


class Data(Sum):
    """A variant, `Int [0, 9] or Bool True`; or, with one constructor, a tuple or a record.

    A constructor of one argument may be left out where only one can be meant: `[0, 9] or true`.
    """

    def __init__(self, form: Form, kinds: Sequence[Constants | Constructed]) -> None:
        super().__init__(*kinds)
        self.by_constructor = kinds
        self.index = {name: index for index, name in enumerate(form.shapes)}

    def build(self, constructor: str, *parts: Any) -> Row:
        """The element that holds one constructor of these elements."""
        kind = self.by_constructor[self.index[constructor]]
        inner = kind.make(parts) if isinstance(kind, Constructed) else kind.top
        return self.inject(self.index[constructor], inner)

    def parts(self, a: Row, constructor: str) -> Row | None:
        """The elements under a constructor, or None if `a` holds no such value."""
        index = self.index[constructor]
        if self.domains[index].is_bottom(a[index]):
            return None
        return a[index] if isinstance(self.by_constructor[index], Constructed) else ()

    def alternative(self, span: Span) -> Row:
        try:
            return super().alternative(span)
        except ReadError:
            bare = []
            for index, kind in enumerate(self.by_constructor):
                if isinstance(kind, Constructed) and kind.prefix and len(kind.domains) == 1:
                    with suppress(ReadError):
                        bare.append(self.inject(index, kind.argument(span)))
            if len(bare) != 1:
                raise
            return bare[0]


Derived = Constants | Data


def derive(form: Form, given: Mapping[str, Domain[Any]]) -> Domain[Any]:
    """The domain of a type, from those that are given by the names of their sorts."""
    lacking: list[Type] = []
    domain = _derive(form, given, (), lacking)
    if lacking:
        cause = f"the unspecified type {lacking[0]} needs a domain, named {lacking[0].word}"
        raise InputError(cause, lacking[0].place)
    return domain


def _derive(
    form: Form, given: Mapping[str, Domain[Any]], above: tuple[Form, ...], lacking: list[Type]
) -> Domain[Any]:
    """It goes on past a `lacking` type, which a recursive one around it may make needless."""
    type = form.type
    if type.word in given:
        return given[type.word]
    if form in above or len(above) > MAX_TYPE_NESTING:
        outer = above[0].type
        cause = f"the type {outer} needs a domain, named {outer.word}, as {type} is recursive"
        raise InputError(cause, outer.place)
    if form.opaque:
        lacking.append(type)
        return Booleans()
    if not any(form.shapes.values()):
        return Constants(form, list(form.shapes))
    kinds: list[Constants | Constructed] = []
    for name, parts in form.shapes.items():
        domains = [_derive(part, given, (*above, form), lacking) for part in parts]
        kinds.append(Constructed(form, name, domains) if parts else Constants(form, [name]))
    return Data(form, kinds)
