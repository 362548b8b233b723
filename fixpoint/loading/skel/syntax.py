"""The terms of proofs, in Skel's syntax."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from fixpoint.loading.builder import BaseReader, References
from fixpoint.loading.skel.filters import Implementations
from fixpoint.loading.syntax import BasePrinter, Names, Syntax
from fixpoint.support.limits import rare_collections
from rules.skel.program import check_expression
from rules.skel.reading import Reading
from rules.skel.tokens import whole
from rules.skel.types import Type, unify
from rules.skel.values import Printer
from rules.skeletons import BaseSort
from rules.terms import Term
from rules.text.errors import InputError
from rules.text.notation import quoted
from rules.text.places import Place, Source

# The text of an abstract base term that reads as one Skel term; any other is written `~"text"`.
_is_one_term = re.compile(r"~.*|\[-?\w+, -?\w+\]").fullmatch


@dataclass(frozen=True)
class Literals:
    """Literals as the module reads them."""

    implementations: Implementations

    def written(self, type: Type, place: Place) -> Any:
        return NotImplemented

    def data(self, type: Type, value: Any, place: Place) -> Any:
        return self.implementations.read(type, value, place)


@dataclass(frozen=True)
class _ProofLiterals(Literals):
    reading: Reading
    base: BaseReader | None
    references: References | None

    def written(self, type: Type, place: Place) -> Any:
        sorting = self.reading.sorting
        if place.text.startswith("$") and self.references:
            term = self.references(place.text, place)
            found = term_type(self.reading, term, place)
            if not unify(found, type):
                raise InputError(f"{place.text} has type {found}, but {type} is expected", place)
            return term
        key = type.key
        for name, sort in sorting.sorts.items():
            if self.base and isinstance(sort, BaseSort) and sorting.types[name].key == key:
                try:
                    return self.base(name, place.text)
                except ValueError as error:
                    raise InputError(str(error), place) from None
        return NotImplemented


def term_type(reading: Reading, term: Any, place: Place) -> Type:
    constructors = reading.semantics.constructor
    if type(term) is not Term or term.constructor not in constructors:
        sorts = " or ".join(reading.semantics.program_sort)
        raise InputError(
            f"expected a term of type {sorts}, made of constructors and literals", place
        )
    return reading.sorting.types[constructors[term.constructor].sort]


class SkelSyntax(Syntax):
    def __init__(self, reading: Reading, implementations: Implementations) -> None:
        super().__init__(reading.semantics, implementations.module)
        self.reading, self.implementations = reading, implementations
        program = implementations.program
        self.printer = Printer(program.signatures, program.unit)

    def read(
        self,
        where: Source | Place,
        sort: str | None = None,
        *,
        base: BaseReader | None = None,
        references: References | None = None,
    ) -> Term:
        place = whole(where) if isinstance(where, Source) else where
        literals = _ProofLiterals(self.implementations, self.reading, base, references)
        wanted = self.reading.sorting.types[sort] if sort else None
        with rare_collections():
            expression = check_expression(self.implementations.program, place, literals, wanted)
        term: Term = expression.constant and expression.constant.value  # type: ignore[assignment]
        if not expression.fits(type := term_type(self.reading, term, place)):
            raise InputError(f"this has type {expression.type}, but {type} is expected", place)
        return term

    def layout(
        self,
        term: Term,
        base: BasePrinter | None = None,
        names: Names | None = None,
        plain: bool = False,
    ) -> Sequence[Any]:
        def marked(sort: str, value: Any) -> str | None:
            text = base(sort, value) if base else None
            return f"~{quoted(text)}" if text and not _is_one_term(text) else text

        return self.printer.layout(term, self.arguments(term, marked, names))
