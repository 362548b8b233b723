"""Terms from text and as text: in the language's own syntax, or in constructor notation."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from string import Formatter
from typing import TYPE_CHECKING, Any, ClassVar

from fixpoint.loading.builder import BaseReader, Builder, References, Signature, reach
from fixpoint.loading.constructors import read_constructors
from fixpoint.loading.module import Module
from fixpoint.loading.unknowns import Unknowns, read_with
from fixpoint.support.limits import rare_collections
from rules.terms import Term
from rules.text.errors import InputError
from rules.text.notation import Text, bracketed, layout_text, render
from rules.text.places import Place, Source, printable

if TYPE_CHECKING:
    from fixpoint.loading.grammar.forms import Grammar
    from fixpoint.loading.grammar.printing import Printer

BasePrinter = Callable[[str, Any], str | None]
Names = Callable[[Term], str | None]

_OPEN, _CLOSE = Text("("), Text(")")
_STARTS_WITH_CALL = re.compile(r"(?:\s|#[^\n]*)*+([\w']+)\(")


@dataclass(frozen=True)
class Style:
    """How to print. `base` prints a base term and `names` a proper subterm; None means as usual.

    `plain` asks for constructor notation, and `by_grammar` for the grammar's syntax where the
    module gives no `layout`. Text past `width` will be cut.
    """

    base: BasePrinter | None = None
    names: Names | None = None
    plain: bool = False
    by_grammar: bool = False
    width: int | None = None

    def replaced(self, term: Term, signature: Signature) -> list[Any]:
        """The arguments of a term, as `Text` where `base` or `names` gives one."""
        args = list(term.args)
        constructor = signature.constructor.get(term.constructor)
        if constructor and (self.base or self.names):
            for index, (arg, sort) in enumerate(zip(args, constructor.arguments, strict=False)):
                if type(arg) is Term and sort in signature.program_sort:
                    text = self.names(arg) if self.names else None
                else:
                    text = self.base(sort, arg) if self.base else None
                args[index] = arg if text is None else Text(text)
        return args


@dataclass(eq=False)
class Syntax:
    semantics: Signature
    module: Module
    grammar_source: Source | None = None
    typed: ClassVar[bool] = False

    @cached_property
    def is_concrete(self) -> bool:
        """Whether the language has a syntax of its own."""
        return self.grammar_source is not None or callable(self.module.get("parse"))

    @cached_property
    def grammar(self) -> Grammar | None:
        if self.grammar_source is None:
            return None
        from fixpoint.loading.grammar.forms import Grammar

        return Grammar(self.grammar_source, self.semantics, self.module, self.typed)

    def read_program(
        self, place: Place, references: References | None, unknowns: Unknowns | None
    ) -> Term:
        return self.read(place, references=references, unknowns=unknowns)

    def read(
        self,
        where: Source | Place,
        sort: str | None = None,
        *,
        base: BaseReader | None = None,
        references: References | None = None,
        unknowns: Unknowns | None = None,
    ) -> Term:
        """A term of the given program sort, or of any.

        `base(sort, text)` reads a base term, or returns NotImplemented to leave it to the
        language. `references(text, place)` gives the term that `$t` or `$t@2.2` stands for.
        """
        place = where.whole if isinstance(where, Source) else where
        given = unknowns and unknowns.but(self.semantics.constructor)

        def read(at: Place, references: References | None) -> Term:
            builder = Builder(
                self.semantics, self.module, base, references, given.leaves if given else ()
            )
            with rare_collections():
                return self._read(at, builder, sort)

        return read_with(given, read, place, references) if given else read(place, references)

    def _read(self, place: Place, builder: Builder, sort: str | None) -> Term:
        def plain() -> Term:
            return builder.expect(read_constructors(place, builder), sort, place)

        if not self.is_concrete:
            return plain()
        own = partial(self.read_concrete, place, builder, sort)
        start = _STARTS_WITH_CALL.match(place.source.text, place.start, place.end)
        meant = bool(start and start[1] in self.semantics.constructor)
        # Certificates are in constructor notation, and must not depend on the grammar.
        readers: list[Callable[[], Term]] = [plain, own] if builder.references else [own, plain]
        return first_reading(readers, [own, plain] if meant else [own])

    def read_concrete(self, place: Place, builder: Builder, sort: str | None) -> Term:
        if self.grammar is not None:
            from fixpoint.loading.grammar.reading import read_by_grammar

            def show(term: Term) -> str:
                return self.rendered(term, Style(by_grammar=True))

            return read_by_grammar(self.grammar, place, builder, sort, show)
        source = place.source
        if place.end - place.start < len(source.text):
            # Blank what lies before, so that the lines and columns of errors are right.
            before = re.sub(r"[^\n]", " ", source.text[: place.start])
            source = Source(before + place.text, source.name)
        term = self.checked(self.module.call("parse", source, place=place), builder, place)
        return builder.expect(term, sort, place)

    def checked(self, term: Any, builder: Builder, place: Place) -> Any:
        """What `parse` has returned."""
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
        """See `Style`."""
        return self.rendered(term, Style(base, names, plain, False, width))

    def rendered(self, value: Any, style: Style) -> str:
        return render(value, lambda part: self.layout(part, style), style.width)

    def layout(self, value: Any, style: Style) -> Sequence[Any]:
        """One level of a value, as `render` takes it."""
        if type(value) is not Term:
            return layout_text(value)
        if style.plain:
            return self.notation(value, style)
        if (pieces := self.own_layout(value, style)) is not None:
            return pieces
        if self.grammar_source is None or not self.prints_by_grammar(value, style):
            return self.notation(value, style)
        # Constructors and the grammar's syntax do not mix, so it is all one or all the other.
        text = self.grammar_text(value, style)
        return [text or Text(self.rendered(value, replace(style, plain=True)))]

    def arguments(self, term: Term, style: Style) -> list[Any]:
        return style.replaced(term, self.semantics)

    def notation(self, term: Term, style: Style) -> Sequence[Any]:
        name, args = term.constructor, self.arguments(term, style)
        return bracketed(f"{name}(", zip(args), ")") if args else [Text(name)]

    def prints_by_grammar(self, term: Term, style: Style) -> bool:
        asked = style.by_grammar or self.module.get("PRINT_BY_GRAMMAR")
        return bool(asked) and term.constructor in self.semantics.constructor

    @cached_property
    def by_grammar(self) -> Printer | None:
        if self.grammar is None:
            return None
        from fixpoint.loading.grammar.printing import Printer

        def read(text: str) -> Term:
            return self.read_program(Source(text).whole, None, None)

        return Printer(self.grammar, read, self.spread)

    def spread(self, term: Term) -> Sequence[Any] | None:
        """The parts of a term that a grammar writes side by side, such as those of a tuple."""
        return None

    def grammar_text(self, term: Term, style: Style) -> Text | None:
        if style.base or style.names:
            parts = term.bottom_up()
            if any(Text in map(type, self.arguments(part, style)) for part in parts):
                return None
        text = self.by_grammar and self.by_grammar.text(term, style.width)
        return Text(printable(text)) if text else None

    def own_layout(self, term: Term, style: Style) -> Sequence[Any] | None:
        """By the module's `layout`."""
        if (own := self._template(term)) is None:
            return None
        args = self.arguments(term, style)
        pieces: list[Any] = []
        for literal, index, level in own[1]:
            pieces.append(literal)
            if index < 0:
                continue
            arg = args[index]
            if level and type(arg) is Term and self._level(arg, style, level) < level:
                pieces += [_OPEN, arg, _CLOSE]
            else:
                pieces.append(Text(printable(arg)) if type(arg) is str else arg)
        return pieces

    def _level(self, term: Term, style: Style, enough: int) -> int:
        if own := self._template(term):
            return own[0]
        is_open = self.typed or self.prints_by_grammar(term, style)
        return 0 if is_open and any(type(arg) is Term for arg in term.args) else enough

    def _template(self, term: Term) -> tuple[int, Sequence[tuple[Text, int, int]]] | None:
        given = self.module.call("layout", term)
        if given is None:
            return None
        try:
            level, template = given
            return int(level), _pieces(template, len(term.args))
        except (TypeError, ValueError):
            raise InputError(
                f"layout in {self.module.file} gave {given!r} for {term.constructor}; it must "
                'give a level and a template of its arguments, such as (2, "{0:2} + {1:3}")'
            ) from None


def first_reading(
    readers: Sequence[Callable[[], Term]], meant: Sequence[Callable[[], Term]] = ()
) -> Term:
    """If all fail, the error is that of the first that came furthest, among those `meant`."""
    errors = {}
    for reader in readers:
        try:
            return reader()
        except InputError as error:
            errors[reader] = error
    raise max((errors[reader] for reader in meant or readers), key=reach)


@lru_cache(maxsize=1024)
def _pieces(template: str, arity: int) -> Sequence[tuple[Text, int, int]]:
    """Each literal, with the argument after it (or -1) and the least level that it may have."""
    parts = [
        (Text(literal), -1 if index is None else int(index), int(level or 0))
        for literal, index, level, _ in Formatter().parse(template)
    ]
    if any(index >= arity for _, index, _ in parts):
        raise ValueError(template)
    return parts
