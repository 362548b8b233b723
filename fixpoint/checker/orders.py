"""The order of each sort: a domain for values, and the paper's order on terms."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import islice
from operator import is_not
from traceback import extract_tb
from typing import Any, NamedTuple, NoReturn, TypeVar

from fixpoint.checker.covers import Cover, confirm_cover
from fixpoint.checker.triples import AbstractBase, Apart, alternatives, equal
from lattices.domain import Domain, ReadError, Unsupported
from rules.skeletons import BaseSort, SkeletalSemantics
from rules.terms import Term, same
from rules.text.errors import FixpointError, InputError
from rules.text.notation import show

T = TypeVar("T")

# `minimal` compares each item with no more than this many others.
_RIVALS = 32
_REMEMBERED = 20_000


class DomainError(InputError):
    """A domain broke its contract. The cause, if it raised, is chained."""


class Order:
    """The domain of a sort, extended to `Apart`, with its faults turned into messages."""

    def __init__(self, sort: str, domain: Domain[Any]) -> None:
        self.sort = sort
        self.domain = domain if Domain in type(domain).__mro__ else _with_defaults(domain)
        self.bottom = self.call("__getattribute__", "bottom")
        # Each entry holds its elements, so that their identities are not used again.
        self._compared: dict[tuple[int, int], tuple[bool, Any, Any]] = {}
        self.unconfirmed = False  # Whether some cover was taken without a `cut` to confirm it.
        self._last_cover: tuple[Sequence[Any], bool] = (), False

    def call(self, operation: str, *args: Any, most: int | None = None) -> Any:
        """Any method of the domain, or a list of its first `most` items. May be `Unsupported`."""
        try:
            answer = getattr(self.domain, operation)(*args)
            return answer if most is None else list(islice(answer, most))
        except (Exception, SystemExit) as error:
            self._blame(operation, args, error)

    def _blame(self, operation: str, args: Sequence[Any], error: BaseException) -> NoReturn:
        if isinstance(error, FixpointError | MemoryError | ReadError | Unsupported):
            raise error
        frames = extract_tb(error.__traceback__)[1:]
        where = f" at {frames[-1].filename}:{frames[-1].lineno}" if frames else ""
        what = f"raised {type(error).__name__}: {error}{where}"
        raise self._fault(operation, args, what) from error

    def _fault(self, operation: str, args: Sequence[Any], what: str) -> DomainError:
        given = ", ".join(show(arg, 80) for arg in args)
        return DomainError(f"{operation}({given}) in the domain of sort {self.sort} {what}")

    def _test(self, operation: str, *args: Any) -> bool:
        answer = self.call(operation, *args)
        if type(answer) is not bool:
            raise self._fault(operation, args, f"returned {show(answer, 80)}, not True or False")
        return answer

    def is_bottom(self, a: Any) -> bool:
        return type(a) is not Apart and self._test("is_bottom", a)

    def leq(self, a: Any, b: Any) -> bool:
        if a is b:
            return True
        if type(a) is Apart:
            return all(self.leq(one, b) for one in a.alternatives)
        if type(b) is Apart:
            return any(self.leq(a, one) for one in b.alternatives)
        key = id(a), id(b)
        if (known := self._compared.get(key)) is None:
            if len(self._compared) > _REMEMBERED:
                self._compared.clear()
            known = self._compared[key] = equal(a, b) or self._test("leq", a, b), a, b
        return known[0]

    def join(self, a: Any, b: Any) -> Any:
        """An upper bound: the domain's, or else an `Apart`."""
        if equal(a, b):
            return a
        if type(a) is not Apart and type(b) is not Apart:
            try:
                return self.call("join", a, b)
            except Unsupported:
                pass
        both = (*alternatives(a), *alternatives(b))
        greatest = minimal(both, lambda x, y: self.leq(y, x))
        return greatest[0] if len(greatest) == 1 else Apart(tuple(greatest))

    def covers(self, a: Any, parts: Sequence[Any]) -> bool:
        """γ(a) ⊆ ⋃ γ(parts), on better evidence than the domain's word."""
        # The index tests a cover, and the rules test it again at once.
        asked, (before, answer) = (a, *parts), self._last_cover
        if len(asked) != len(before) or any(map(is_not, asked, before)):
            answer = all(self._covers(one, parts) for one in alternatives(a))
            self._last_cover = asked, answer
        return answer

    def _covers(self, a: Any, parts: Sequence[Any]) -> bool:
        try:
            found = confirm_cover(self.domain, a, parts)
        except (Exception, SystemExit) as error:
            self._blame("uncovered", (a, parts), error)
        self.unconfirmed |= found is Cover.UNREFUTED
        return found is not Cover.REFUSED

    def overlap(self, a: Any, b: Any) -> bool:
        """False only if `b` is of no use in covering `a`. Two stores always share `{}`."""
        if type(a) is Apart:
            return any(self.overlap(one, b) for one in a.alternatives)
        if self.is_bottom(a) or self.is_bottom(b):
            return False
        if self.leq(a, b):
            return True
        pieces = len(self.call("cut", a, b))
        return pieces > 1 or (pieces == 1 and not self.is_bottom(self.call("meet", a, b)))

    def show(self, a: Any) -> str:
        return " | ".join(str(self.call("show", one)) for one in alternatives(a))


def _with_defaults(domain: Any) -> Any:
    """A domain that follows the protocol without subclassing it still gets the optional methods."""
    own = {
        name: getattr(domain, name)
        for name in dir(Domain)
        if name[0] != "_" and hasattr(domain, name)
    }
    if missing := sorted(Domain.__abstractmethods__ - own.keys()):
        raise DomainError(f"the domain {type(domain).__name__} lacks {', '.join(missing)}")
    members = {
        name: member if name == "bottom" else staticmethod(member) for name, member in own.items()
    }
    return type(type(domain).__name__, (Domain,), members)()


def minimal(items: Iterable[T], below: Callable[[T, T], bool], most: int = _RIVALS) -> list[T]:
    """The items, less some that have another below them. Of equals, the first stays."""
    kept: list[T] = []
    for item in items:
        rivals = kept[-most:]
        if not any(below(rival, item) for rival in rivals):
            kept[-most:] = [*(rival for rival in rivals if not below(item, rival)), item]
    return kept


def peaks(items: Iterable[T], leq: Callable[[T, T], bool]) -> list[T]:
    """The items, less some that are below a neighbour. Of a chain in order, one is left."""
    return minimal(items, lambda a, b: leq(b, a), most=2)


def chains(items: Iterable[T], leq: Callable[[T, T], bool]) -> list[list[T]]:
    """The items, in runs that ascend. A monotone test can be bisected along each."""
    runs: list[list[T]] = []
    for item in items:
        if runs and leq(runs[-1][-1], item):
            runs[-1].append(item)
        else:
            runs.append([item])
    return runs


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
