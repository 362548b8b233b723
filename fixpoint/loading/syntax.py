"""Terms from text and as text: by the language's grammar, or in constructor notation."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from string import Formatter
from typing import TYPE_CHECKING, Any

from fixpoint.loading.builder import BaseReader, Builder, References
from fixpoint.loading.constructors import read_constructors
from fixpoint.loading.module import Module
from fixpoint.support.limits import rare_collections
from rules.skeletons import SkeletalSemantics
from rules.terms import Term
from rules.text.errors import InputError
from rules.text.notation import Text, bracketed, layout_text, render
from rules.text.places import Place, Source, printable

if TYPE_CHECKING:
    from fixpoint.loading.grammar import Grammar

BasePrinter = Callable[[str, Any], str | None]
Names = Callable[[Term], str | None]

_OPEN, _CLOSE = Text("("), Text(")")
_STARTS_WITH_CALL = re.compile(r"(?:\s|#[^\n]*)*+([\w']+)\(")


@dataclass(eq=False)
class Syntax:
    semantics: SkeletalSemantics
    module: Module
    grammar_source: Source | None = None

    @cached_property
    def grammar(self) -> Grammar | None:
        if self.grammar_source is None:
            return None
        from fixpoint.loading.grammar import Grammar

        return Grammar(self.grammar_source, self.semantics, self.module)

    def read(
        self,
        where: Source | Place,
        sort: str | None = None,
        *,
        base: BaseReader | None = None,
        references: References | None = None,
    ) -> Term:
        """A term of the given program sort, or of any.

        `base(sort, text)` reads a base term, or returns NotImplemented to leave it to the
        language. `references(text, place)` gives the term that `$t` or `$t@2.2` stands for.
        """
        place = where.at(0, len(where.text)) if isinstance(where, Source) else where
        builder = Builder(self.semantics, self.module, base, references)
        readers: list[Callable[[Place, Builder], Term]] = [read_constructors]
        if self.grammar_source is not None or self.module.get("parse"):
            # Certificates are in constructor notation, and must not depend on the grammar.
            readers.insert(1 if references else 0, self._read_concrete)
        errors: dict[object, InputError] = {}
        for reader in readers:
            try:
                with rare_collections():
                    return builder.expect(reader(place, builder), sort, place)
            except InputError as error:
                errors[reader is read_constructors] = error
        start = _STARTS_WITH_CALL.match(place.source.text, place.start, place.end)
        meant = bool(start and start[1] in self.semantics.constructor)
        further = len(errors) == 1 or _reach(errors[True]) > _reach(errors[False])
        raise errors[len(errors) == 1 or (meant and further)]

    def _read_concrete(self, place: Place, builder: Builder) -> Term:
        if self.grammar is not None:
            return self.grammar.read(place, builder, self.show)
        source = place.source
        if place.end - place.start < len(source.text):
            # Blank what lies before, so that the lines and columns of errors are right.
            before = re.sub(r"[^\n]", " ", source.text[: place.start])
            source = Source(before + place.text, source.name)
        term: Term = self.module.call("parse", source, place=place)
        return term

    def show(
        self,
        term: Term,
        *,
        base: BasePrinter | None = None,
        names: Names | None = None,
        plain: bool = False,
        width: int | None = None,
    ) -> str:
        """`base` prints a base term and `names` a proper subterm; None means as usual."""

        def layout(value: Any) -> Sequence[Any]:
            if type(value) is not Term:
                return layout_text(value)
            return self.layout(value, base, names, plain)

        return render(term, layout, width)

    def arguments(self, term: Term, base: BasePrinter | None, names: Names | None) -> list[Any]:
        """Those of a term, as `Text` where `base` or `names` gives one."""
        args = list(term.args)
        constructor = self.semantics.constructor.get(term.constructor)
        if constructor and (base or names):
            for index, (arg, sort) in enumerate(zip(args, constructor.arguments, strict=False)):
                if type(arg) is Term and sort in self.semantics.program_sort:
                    text = names(arg) if names else None
                else:
                    text = base(sort, arg) if base else None
                args[index] = arg if text is None else Text(text)
        return args

    def layout(
        self,
        term: Term,
        base: BasePrinter | None = None,
        names: Names | None = None,
        plain: bool = False,
    ) -> Sequence[Any]:
        args = self.arguments(term, base, names)
        own = None if plain else self._own_layout(term)
        if own is None:
            name = term.constructor
            return bracketed(f"{name}(", zip(args), ")") if args else [Text(name)]
        pieces: list[Any] = []
        for literal, index, level in own[1]:
            pieces.append(literal)
            if index < 0:
                continue
            arg = args[index]
            inner = self._own_layout(arg) if level and type(arg) is Term else None
            if inner and inner[0] < level:
                pieces += [_OPEN, arg, _CLOSE]
            else:
                pieces.append(Text(printable(arg)) if type(arg) is str else arg)
        return pieces

    def _own_layout(self, term: Term) -> tuple[int, Sequence[tuple[Text, int, int]]] | None:
        given = self.module.call("layout", term)
        if given is None:
            return None
        try:
            level, template = given
            return int(level), _template(template, len(term.args))
        except (TypeError, ValueError):
            raise InputError(
                f"layout in {self.module.file} gave {given!r} for {term.constructor}; it must "
                'give a level and a template of its arguments, such as (2, "{0:2} + {1:3}")'
            ) from None


@lru_cache(maxsize=1024)
def _template(template: str, arity: int) -> Sequence[tuple[Text, int, int]]:
    """Each literal, with the argument after it (or -1) and the least level that it may have."""
    parts = [
        (Text(literal), -1 if index is None else int(index), int(level or 0))
        for literal, index, level, _ in Formatter().parse(template)
    ]
    if any(index >= arity for _, index, _ in parts):
        raise ValueError(template)
    return parts


def _reach(error: InputError) -> int:
    return error.place.start if error.place else -1
