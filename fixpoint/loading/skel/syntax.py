"""The programs and values of a Skel file as text: in Skel's syntax, or in the language's own."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

from fixpoint.loading.builder import BaseReader, Builder, References
from fixpoint.loading.skel.builder import TypedBuilder
from fixpoint.loading.skel.filters import Implementations
from fixpoint.loading.syntax import Style, Syntax, first_reading
from fixpoint.loading.unknowns import Unknowns, read_with
from fixpoint.support.limits import rare_collections
from rules.skel.entries import Entries
from rules.skel.expressions import Expression, check_expression
from rules.skel.questions import as_call, as_expression, is_value, layout_question
from rules.skel.reader.tokens import names_in
from rules.skel.scopes import CONSTRUCTOR, VALUE
from rules.skel.skeletons.writing import Reading, read_skeletons
from rules.skel.types import Type, is_product, list_parts, unify
from rules.skel.values import Printer
from rules.skel.vocabulary import vocabulary
from rules.skeletons import BaseSort
from rules.terms import Term
from rules.text.errors import InputError
from rules.text.notation import Text, layout_text, quoted
from rules.text.places import Place, Source

# The text of an abstract base term that reads as one Skel term; any other is written `~"text"`.
_is_one_term = re.compile(r"~.*|\[-?\w+, -?\w+\]").fullmatch
_QUOTE = Text("`")


@dataclass(frozen=True)
class _Literals:
    """Literals as the module reads them, and what a proof or a test may write beside them."""

    syntax: SkelSyntax
    base: BaseReader | None = None
    references: References | None = None
    given: Unknowns | None = None

    @property
    def unknowns(self) -> Mapping[str, Any]:
        return self.given.leaves if self.given else {}

    def written(self, type: Type, place: Place, inside: bool) -> Any:
        text, syntax = place.text, self.syntax
        if text.startswith("`"):
            inner = place.source.at(place.start + 1, place.end - 1)
            term = syntax.quotation(inner, replace(self, base=None) if inside else self, type)
        elif inside and self.base:
            return NotImplemented  # No order of terms looks for what is abstract in there.
        elif text.startswith("$") and self.references:
            term = self.references(text, place)
        else:
            return self.abstract(type, text, place)
        if not unify(found := syntax.type_of(term, place), type):
            raise InputError(f"{text} has type {found}, but {type} is expected", place)
        return term

    def abstract(self, type: Type, text: str, place: Place) -> Any:
        if self.base is None:
            return NotImplemented
        sorting, key = self.syntax.reading.sorting, type.key
        for name, sort in sorting.sorts.items():
            if isinstance(sort, BaseSort) and sorting.types[name].key == key:
                try:
                    return self.base(name, text)
                except ValueError as error:
                    raise InputError(str(error), place) from None
        return NotImplemented

    def data(self, type: Type, value: Any, place: Place) -> Any:
        return self.syntax.implementations.read(type, value, place, self.given)


class _Quoted(NamedTuple):
    """A program inside a value. In the language's own syntax it stands between backquotes."""

    term: Term


class SkelSyntax(Syntax):
    typed = True

    def __init__(
        self, implementations: Implementations, entries: Entries, grammar: Source | None
    ) -> None:
        program = implementations.program
        super().__init__(vocabulary(program.signatures), implementations.module, grammar)
        self.program, self.implementations, self.entries = program, implementations, entries
        self.printer = Printer(program.signatures, program.unit)

    @cached_property
    def reading(self) -> Reading:
        """The file as skeletons, whose sorts name the abstract base terms of a proof."""
        return read_skeletons(self.entries)

    def type_of(self, term: Any, place: Place) -> Type:
        name = term.constructor if type(term) is Term else ""
        if entry := self.entries.of.get(name):
            return entry.term
        if head := self.program.signatures.heads.get(name):
            return Type(head, [Type() for _ in head.parameters])
        raise InputError("expected a term that is made of constructors and literals", place)

    def expression(
        self,
        place: Place,
        wanted: Type | None = None,
        references: References | None = None,
        unknowns: Unknowns | None = None,
        given: Mapping[str, Type] | None = None,
    ) -> Expression:
        """Text in Skel's syntax. `given` are the types of its free variables."""
        with rare_collections():
            literals = _Literals(self, None, references, unknowns)
            return check_expression(self.program, place, literals, wanted, given or {})

    def read_program(
        self, place: Place, references: References | None, unknowns: Unknowns | None
    ) -> Term:
        """A term, or any closed expression."""
        literals = _Literals(self, None, references, unknowns)

        def in_skel() -> Term:
            expression = check_expression(self.program, place, literals)
            value = expression.constant and expression.constant.value
            if type(value) is Term and not expression.unit.definitions:
                entry = self.entries.of.get(value.constructor)
                if entry is None or expression.fits(entry.term):
                    return value
            if call := as_call(self.program, expression, place):
                return call
            if unknowns:
                expression = check_expression(self.program, place, literals, abstracted=True)
            return as_expression(expression, place)

        return self._either(place, in_skel, literals, None)

    def read(
        self,
        where: Source | Place,
        sort: str | None = None,
        *,
        base: BaseReader | None = None,
        references: References | None = None,
        unknowns: Unknowns | None = None,
    ) -> Term:
        place = where.whole if isinstance(where, Source) else where
        literals = _Literals(self, base, references, unknowns)
        types = {entry.term.word: entry.term for entry in self.entries.evaluators}
        wanted = {**self.semantics.program_sort, **types}[sort] if sort else None
        # A proof speaks of the terms that have skeletons.
        known = self.reading.semantics.constructor if base else self.semantics.constructor

        def evaluated(term: Any) -> Term:
            if type(term) is not Term or term.constructor not in known:
                sorts = " or ".join(types or self.semantics.program_sort)
                cause = f"expected a term of type {sorts}, made of constructors and literals"
                raise InputError(cause, place)
            return term

        def in_skel() -> Term:
            expression = check_expression(self.program, place, literals, wanted)
            term = evaluated(expression.constant and expression.constant.value)
            if not expression.fits(type := self.type_of(term, place)):
                raise InputError(f"this has type {expression.type}, but {type} is expected", place)
            return term

        return evaluated(self._either(place, in_skel, literals, wanted))

    def _either(
        self, place: Place, in_skel: Callable[[], Term], literals: _Literals, wanted: Type | None
    ) -> Term:
        """Text such as `let x = 1 in x` may be both. To be Skel it must use a declared name."""
        readers = [in_skel]
        if self.is_concrete:
            names, scope = names_in(place), self.program.outside
            declared = [bool(scope.get(CONSTRUCTOR, n) or scope.get(VALUE, n)) for n in names]
            quotes = any(name[0] in "`$" or self.is_program(name) for name in names)
            if not (any(declared) or (names and names[0][0] in "`$")):
                readers = []
            skel_first = quotes and (declared[0] or names[0][0] in "`$")
            readers.insert(skel_first, lambda: self.quotation(place, literals, wanted))
        with rare_collections():
            return first_reading(readers)

    def quotation(self, place: Place, literals: _Literals, wanted: Type | None) -> Term:
        """Text in the language's own syntax."""
        if not self.is_concrete:
            cause = "text in backquotes needs a grammar beside the .sk file, or a `parse`"
            raise InputError(cause, place)
        unknowns = (literals.given or Unknowns({})).but(self.semantics.constructor)
        sort = wanted.word if wanted and wanted.known.head else None

        def read(at: Place, references: References | None) -> Term:
            builder = TypedBuilder(
                self.semantics,
                self.module,
                references=references,
                unknowns=unknowns.leaves,
                implementations=self.implementations,
                abstract=literals.abstract,
                wanted=wanted if sort else None,
                whole=self.entries.whole,
            )
            term = self.read_concrete(at, builder, sort)
            # The constructor of a list does not tell the type of its elements.
            entry = None if sort else self.entries.of.get(term.constructor)
            return replace(builder, wanted=entry.term).expect(term, None, at) if entry else term

        return read_with(unknowns, read, place, literals.references)

    def is_program(self, constructor: str) -> bool:
        """Whether the language's own syntax is for terms of this constructor."""
        head = self.program.signatures.heads.get(constructor)
        if not (self.is_concrete and head and any(head.shapes.values())) or head.parameters:
            return False
        if self.by_grammar is None:
            return head in self.entries.written
        whole = self.entries.whole
        return any(map(self.by_grammar.start_of, head.shapes)) or (
            whole is not None and any(part.head is head for part in whole.parts())
        )

    def spread(self, term: Term) -> Sequence[Any] | None:
        head = self.program.signatures.heads.get(term.constructor)
        type = Type(head, [Type() for _ in head.parameters]) if head else None
        return term.args if type is None or is_product(type) or list_parts(type) else None

    def layout(self, value: Any, style: Style) -> Sequence[Any]:
        if type(value) is _Quoted:
            pieces = self.own_layout(value.term, style)
            if pieces is None and (text := self.grammar_text(value.term, style)):
                pieces = [text]
            return [_QUOTE, *pieces, _QUOTE] if pieces else self._bracketed(value.term, style)
        if type(value) is not Term:
            return self._quoting(layout_text(value), style)
        if not is_value(value):
            return layout_question(self.printer, value, self._quoting(value.args, style))
        return super().layout(value, style)

    def _bracketed(self, term: Term, style: Style) -> Sequence[Any]:
        plain = Text(self.rendered(term, replace(style, plain=True)))
        return [Text("("), plain, Text(")")] if term.args else [plain]

    def _quoting(self, pieces: Sequence[Any], style: Style) -> Sequence[Any]:
        if style.plain or not self.is_concrete:
            return pieces
        return [
            _Quoted(p) if type(p) is Term and self.is_program(p.constructor) else p for p in pieces
        ]

    def prints_by_grammar(self, term: Term, style: Style) -> bool:
        return self.is_program(term.constructor)

    def arguments(self, term: Term, style: Style) -> list[Any]:
        return style.replaced(term, self.reading.semantics if style.base else self.semantics)

    def notation(self, term: Term, style: Style) -> Sequence[Any]:
        def marked(sort: str, value: Any) -> str | None:
            text = style.base(sort, value) if style.base else None
            return f"~{quoted(text)}" if text and not _is_one_term(text) else text

        args = self.arguments(term, replace(style, base=marked) if style.base else style)
        return self.printer.layout(term, self._quoting(args, style))

    def checked(self, term: Any, builder: Builder, place: Place) -> Any:
        assert isinstance(builder, TypedBuilder)
        return builder.from_python(term, place, "parse")
