"""The order of each sort, which its domain gives: ⊑, join and the cover test."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from itertools import islice
from operator import is_not
from traceback import extract_tb
from typing import Any, NoReturn, TypeVar

from fixpoint.checker.covers import Cover, confirm_cover
from fixpoint.checker.triples import Apart, alternatives, equal
from lattices.domain import Domain, ReadError, Unsupported
from rules.text.errors import FixpointError, InputError
from rules.text.notation import show

T = TypeVar("T")

# `minimal` compares each item with no more than this many others.
_RIVALS = 32
_REMEMBERED = 20_000  # Answers of `leq`.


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
