"""The order on terms with abstract base terms: section 5.1 of the paper."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

from fixpoint.checker.orders import DomainError, Order
from fixpoint.checker.triples import AbstractBase, Apart
from lattices.domain import Unsupported
from rules.skeletons import BaseSort, SkeletalSemantics
from rules.terms import Term, same


class _Survey(NamedTuple):
    shape: int
    abstract: bool
    size: int
    term: Term


class TermOrder:
    """Terms are ordered by their abstract base terms, and are otherwise flat."""

    def __init__(self, semantics: SkeletalSemantics, orders: Mapping[str, Order]) -> None:
        self._semantics = semantics
        self.bases = {s: o for s, o in orders.items() if isinstance(semantics.sort[s], BaseSort)}
        # By identity. Each entry holds its term, so that the identity is not used again.
        self._shapes: dict[int, _Survey] = {}

    def element(self, sort: str, base: Any) -> Any:
        """What a filter receives for a base term whose sort has a domain."""
        if type(base) is AbstractBase:
            return base.element
        try:
            return self.bases[sort].call("abstract", base)
        except Unsupported as error:
            raise DomainError(f"{error}, which the base sort {sort} needs") from None

    def leq(self, a: Any, b: Any) -> bool:
        if a is b:
            return True
        pending, seen = [(a, b)], set()
        while pending:
            a, b = pending.pop()
            if type(a) is Term and type(b) is Term:
                if (id(a), id(b)) in seen or a == b:
                    continue
                seen.add((id(a), id(b)))
                if a.constructor != b.constructor or len(a.args) != len(b.args):
                    return False
                pending.extend(zip(a.args, b.args, strict=True))
            elif not self._base_leq(a, b):
                return False
        return True

    def _base_leq(self, a: Any, b: Any) -> bool:
        if type(b) is AbstractBase:
            return self.bases[b.sort].leq(self.element(b.sort, a), b.element)
        # A concrete base term stands for itself alone, which its abstraction may not.
        return self.bases[a.sort].is_bottom(a.element) if type(a) is AbstractBase else same(a, b)

    def join(self, sort: str, a: Any, b: Any) -> Any:
        """An upper bound of two terms or base terms, or None."""
        if self.leq(a, b):
            return b
        if self.leq(b, a):
            return a
        if sort not in self.bases:
            return None
        joined = self.bases[sort].join(self.element(sort, a), self.element(sort, b))
        return None if type(joined) is Apart else AbstractBase(sort, joined)

    def shape(self, term: Term) -> int:
        """A hash on which any two comparable terms agree."""
        return self._survey(term).shape

    def is_abstract(self, term: Term) -> bool:
        """Whether the term holds an abstract base term."""
        return bool(self.bases) and self._survey(term).abstract

    def size(self, term: Term) -> int:
        """Its nodes as a tree, however they are shared, up to 2**60."""
        return self._survey(term).size

    def _survey(self, term: Term) -> _Survey:
        shapes, semantics = self._shapes, self._semantics
        stack = [] if id(term) in shapes else [term]
        while stack:
            top = stack[-1]
            parts: list[Any] = [top.constructor]
            abstract, size = False, 1
            sorts = semantics.constructor[top.constructor].arguments
            for sort, arg in zip(sorts, top.args, strict=True):
                if sort not in semantics.program_sort:
                    parts.append(None if sort in self.bases else arg)
                    abstract |= type(arg) is AbstractBase
                elif inner := shapes.get(id(arg)):
                    parts.append(inner.shape)
                    abstract, size = abstract | inner.abstract, size + inner.size
                else:
                    stack.append(arg)
            if stack[-1] is top:
                shapes[id(top)] = _Survey(
                    hash(tuple(parts)), abstract, min(size, 2**60), stack.pop()
                )
        return shapes[id(term)]
