"""Abstract values, terms with abstract base terms, and triples, as text and back."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from fixpoint.checker.orders import DomainError, Order
from fixpoint.checker.system import System
from fixpoint.checker.triples import AbstractBase, Triple
from fixpoint.loading.builder import References
from fixpoint.loading.language import Language
from lattices.domain import ReadError
from rules.terms import Term
from rules.text.errors import InputError
from rules.text.notation import quoted, read_value
from rules.text.places import Place, Source
from rules.text.scanner import INTEGER, NAME, STRING, read_string

# `~"5"` is abstract where `5` alone would be read as concrete, or the text would end a term.
_is_marked = re.compile(rf"~\s*({STRING})").fullmatch
_is_literal = re.compile(rf"{INTEGER}|{STRING}|true|false").fullmatch
_is_name = re.compile(NAME).fullmatch
_is_plain = re.compile(r"[\w+ -]+|\[[\w,+ -]*\]").fullmatch
_READ_BACK = 200  # The text of a term of so many nodes at most is tested by reading it back.


def read_element(order: Order, place: Place) -> Any:
    """An element of a domain. A line that continues is read as one."""
    text = place.text.replace("\n", " ")
    try:
        element = order.call("read", text)
    except ReadError as error:
        at = min(place.start + error.offset, place.end)
        raise InputError(
            f"{error} (in a value of sort {order.sort})", place.source.at(at)
        ) from None
    except DomainError as error:
        raise InputError(error.message, place) from error
    try:
        hash(element)
    except TypeError as error:
        message = f"the domain of sort {order.sort} reads this as something that cannot be hashed"
        raise InputError(f"{message} ({error})", place) from None
    return element


def read_changes(order: Order, base: Any, place: Place) -> Any:
    """`base` after the changes that are written at a place."""
    try:
        return order.call("changed", base, read_value(place))
    except ReadError as error:
        raise InputError(f"{error} (in a value of sort {order.sort})", place) from None


@dataclass(frozen=True)
class Notation:
    language: Language
    system: System

    def read_term(self, place: Place, references: References | None = None) -> Term:
        return self.language.syntax.read(place, base=self._read_base, references=references)

    def _read_base(self, sort: str, text: str) -> Any:
        order = self.system.terms.bases.get(sort)
        marked = _is_marked(text)
        if order is None or (not marked and self._is_concrete(sort, text)):
            return NotImplemented
        try:
            return AbstractBase(
                sort, order.call("read", read_string(marked[1]) if marked else text)
            )
        except ReadError:
            if _is_name(text):
                return NotImplemented
            raise

    def _is_concrete(self, sort: str, text: str) -> bool:
        if _is_literal(text):
            return True
        try:
            read = self.language.module.call(f"read_{sort}", text, default=NotImplemented)
        except InputError:
            return False
        return read is not NotImplemented

    def _show_base(self, sort: str, base: Any) -> str | None:
        if type(base) is not AbstractBase:
            return None
        text = self.system.terms.bases[sort].show(base.element)
        return text if _is_plain(text) and not self._is_concrete(sort, text) else f"~{quoted(text)}"

    def term(
        self,
        term: Term,
        width: int | None = None,
        names: Callable[[Term], str | None] | None = None,
        plain: bool = False,
    ) -> str:
        """In constructor notation if `plain`, or if the grammar would misread a base term."""
        show = partial(self.language.syntax.show, term, base=self._show_base, names=names)
        terms = self.system.terms
        if not plain and terms.is_abstract(term):
            small = terms.size(term) <= _READ_BACK
            plain = not self._reads_as(show(), term) if small else width is None
        return show(plain=plain, width=width)

    def _reads_as(self, text: str, term: Term) -> bool:
        try:
            return self.read_term(Source(text).whole) == term
        except InputError:
            return False

    def state(self, triple: Triple) -> str:
        return self.system.states(triple.term).show(triple.state)

    def result(self, triple: Triple) -> str:
        return self.system.results(triple.term).show(triple.result)

    def triple(self, triple: Triple, width: int | None = None) -> str:
        """`width` cuts the term."""
        return f"{self.state(triple)} |- {self.term(triple.term, width)} => {self.result(triple)}"
