"""The statements that are taken out of one expression, and the orders in which they may run."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from typing import NamedTuple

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
    variables belong to an expression around this one.
    """

    def __init__(self, clobbered: frozenset[str], taken: int) -> None:
        self.clobbered, self.taken = clobbered, taken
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

    def add(self, statement: Term, start: int, guarded: bool = True) -> None:
        """A step that follows those from `start` on."""
        if guarded and self.guard:
            statement = Term("when", (self.guard, statement), statement.place)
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
        self.add(fused, start, guarded=False)

    def prefix(self, functions: Mapping[str, Effects], place: Place) -> Prefix:
        """Every order that C allows, but for those that differ only where it cannot matter."""
        steps = self._steps
        if not steps:
            return Prefix()
        done = [effects(step.statement, functions) for step in steps]
        if not any(each.calls or each.ends for each in done):
            return Prefix(sequence([step.statement for step in steps]), self._temporaries)
        ancestors: list[int] = []
        rivals = [0] * len(steps)
        for at, step in enumerate(steps):
            ancestors.append(step.after)
            for other in range(at):
                ancestors[at] |= ancestors[other] if step.after >> other & 1 else 0
            for other in range(at):
                clash = done[at].hides(done[other]) or done[other].hides(done[at])
                if clash and not ancestors[at] >> other & 1:
                    rivals[at] |= 1 << other
                    rivals[other] |= 1 << at

        @cache
        def orders(left: int) -> tuple[Term, int]:
            waiting = (at for at in range(len(steps)) if left >> at & 1)
            ready = [at for at in waiting if not steps[at].after & left]
            ways, count = [], 0
            for at in [at for at in ready if not rivals[at] & left][:1] or ready:
                later = left & ~(1 << at)
                rest, more = orders(later) if later else (None, 1)
                ways.append(sequence([steps[at].statement, *filter(None, [rest])]))
                count += more
            if count > MAX_ORDERS:
                cause = f"the calls here may run in more than the limit of {MAX_ORDERS} orders"
                raise InputError(f"{cause}; split the expression", place)
            whole = ways.pop()
            for way in reversed(ways):
                whole = Term("either", (way, whole), place)
            return whole, count

        return Prefix(orders((1 << len(steps)) - 1)[0], self._temporaries)
