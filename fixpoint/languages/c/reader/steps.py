"""The statements that are taken out of one expression, and the orders in which they may run."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache, reduce
from operator import or_
from typing import Any, NamedTuple

from rules.terms import Term
from rules.text.errors import InputError
from rules.text.places import Place

from ..syntax import TEMPORARY
from .effects import Effects, effects
from .tokens import spanning

# All the orders of six calls. Each order is a path that a proof must follow.
MAX_ORDERS = 720


def sequence(parts: Sequence[Term]) -> Term:
    whole = parts[-1]
    for part in reversed(parts[:-1]):
        place: Place | None = part.place and whole.place and spanning(part.place, whole.place)
        whole = Term("seq", (part, whole), place)
    return whole


def scoped(names: Sequence[str], body: Term) -> Term:
    for name in reversed(names):
        body = Term("local", (name, body), body.place)
    return body


class Prefix(NamedTuple):
    """What must run before the rest of an expression, and the variables that it fills."""

    steps: Term | None = None
    temporaries: Sequence[str] = ()

    def then(self, last: Term | None, place: Place) -> Term:
        if self.steps is None:
            return last or Term("skip", (), place)
        whole = Term("seq", (self.steps, last), place) if last else self.steps
        return scoped(self.temporaries, whole)


class _Step(NamedTuple):
    statement: Term
    after: int  # The steps that C puts before it, as a set of bits.


class Steps:
    """Steps are numbered as they are added, so those of an operand are all from some `start` on.

    `clobbered` are the variables that the expression's calls may change, and `taken` temporary
    variables belong to an expression around this one. Steps have the `place` of their statement,
    so that reports show it as one.
    """

    def __init__(self, place: Place, clobbered: frozenset[str], taken: int) -> None:
        self.place, self.clobbered, self.taken = place, clobbered, taken
        self.guard: Term | None = None  # When the steps that are added now run, if not always.
        self._steps: list[_Step] = []
        self._before = 0
        self._temporaries: list[str] = []

    def __len__(self) -> int:
        return len(self._steps)

    def temporary(self) -> str:
        self.taken += 1
        self._temporaries.append(f"{TEMPORARY}{self.taken}")
        return self._temporaries[-1]

    def _since(self, start: int) -> int:
        return self._before | (1 << len(self)) - (1 << start)

    def add(self, start: int, constructor: str, *args: Any) -> None:
        """A step that follows those from `start` on."""
        self.add_term(start, Term(constructor, args, self.place))

    def add_term(self, start: int, statement: Term, guarded: bool = True) -> None:
        if guarded and self.guard:
            statement = Term("when", (self.guard, statement), self.place)
        self._steps.append(_Step(statement, self._since(start)))

    def retract(self) -> None:
        """Take back the last step and the last temporary variable."""
        self._steps.pop()
        self._temporaries.pop()
        self.taken -= 1

    @contextmanager
    def after(self, start: int, guard: Term | None = None) -> Iterator[None]:
        """A sequence point: the steps that are added inside follow those from `start` on."""
        outer = self._before, self.guard
        self._before, self.guard = self._since(start), guard or self.guard
        yield
        self._before, self.guard = outer

    def fuse(self, first: int, start: int) -> None:
        """Make one step of those from `first` on, so that no call comes between them."""
        fused = sequence([step.statement for step in self._steps[first:]])
        del self._steps[first:]
        self.add_term(start, fused, guarded=False)

    def prefix(self, functions: Mapping[str, Effects]) -> Prefix:
        steps = self._steps
        if not steps:
            return Prefix()
        done = [effects(step.statement, functions) for step in steps]
        if any(each.calls or each.ends for each in done):
            return Prefix(_in_every_order(steps, done, self.place), self._temporaries)
        return Prefix(sequence([step.statement for step in steps]), self._temporaries)


def _rivals(steps: Sequence[_Step], done: Sequence[Effects]) -> list[int]:
    """For each step, those that may run before it or after it, to different effect."""
    earlier: list[int] = []
    for step in steps:
        earlier.append(reduce(or_, (earlier[at] for at in _members(step.after)), step.after))
    pairs = [(a, b) for b in range(len(steps)) for a in range(b) if not earlier[b] >> a & 1]
    rivals = [0] * len(steps)

    def oppose(hides: Callable[[int, int], bool]) -> None:
        for a, b in pairs:
            if hides(a, b) or hides(b, a):
                rivals[a] |= 1 << b
                rivals[b] |= 1 << a

    oppose(lambda a, b: done[a].hides(done[b]))
    # A step that stops the run could hide an overflow. A harmless step is taken as soon as it can
    # be, so only the others on the way to a check need to be tried first as well.
    checks = (earlier[at] | 1 << at for at in range(len(steps)) if done[at].overflows)
    waiting = {at for at in _members(reduce(or_, checks, 0)) if rivals[at] or done[at].stops}
    oppose(lambda a, b: b in waiting and done[a].stops and (done[a].ends or bool(done[a].calls)))
    return rivals


def _members(bits: int) -> list[int]:
    return [at for at in range(bits.bit_length()) if bits >> at & 1]


def _in_every_order(steps: Sequence[_Step], done: Sequence[Effects], place: Place) -> Term:
    """Of orders that differ only between steps that are no rivals, one is enough."""
    rivals = _rivals(steps, done)

    @cache
    def orders(left: int, tried: int) -> tuple[Term | None, int]:
        """The orders of the steps that are left, and their number. None starts as one `tried`."""
        if not left:
            return None, 1
        ready = [at for at in _members(left) if not steps[at].after & left]
        free = sorted((done[at].stops, at) for at in ready if not rivals[at] & left)
        ways, count = [], 0
        for at in [free[0][1]] if free else ready:
            if not tried >> at & 1:
                rest, more = orders(left & ~(1 << at), tried & ~rivals[at])
                ways += [sequence([steps[at].statement, *filter(None, [rest])])] if more else []
                count, tried = count + more, tried | 1 << at
        if count > MAX_ORDERS:
            cause = f"the calls here may run in more than the limit of {MAX_ORDERS} orders"
            raise InputError(f"{cause}; split the expression", place)
        return reduce(lambda a, b: Term("either", (a, b), place), ways) if ways else None, count

    whole = orders((1 << len(steps)) - 1, 0)[0]
    assert whole is not None
    return whole
