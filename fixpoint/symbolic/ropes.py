"""Tuples of unknown length, such as a stack that grows in a loop.

A `Rope` opens as an `Unknown`, so whatever has no model here is sound without one. The operations
below look up which rope such an unknown value is.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from fixpoint.symbolic.classes import PLAIN, real_type
from fixpoint.symbolic.containers import Method
from fixpoint.symbolic.formulas import all_of, compare
from fixpoint.symbolic.integers import Polynomial, add
from fixpoint.symbolic.iteration import Iteration
from fixpoint.symbolic.operations import fail
from fixpoint.symbolic.values import Rope, Unknown

# Items further than this from an end are not taken out of the middle one by one.
_FARTHEST = 32


class Ropes(Iteration):
    def rope(self, value: Any) -> tuple[Rope, type] | None:
        """What is known of a forced value, and whether it is a `tuple` or a `list`."""
        return self.ropes.get(value) if type(value) is Unknown else None

    def as_kind(self, kind: type, items: Rope | Sequence[Any]) -> Any:
        """A tuple or a new list."""
        if not isinstance(items, Rope):
            return self.own(kind(items))
        if kind is tuple:
            return items
        made = self.own(items.opened(self))
        self.ropes[made] = items, list
        return made

    def joined(self, kind: type, pieces: Sequence[Any]) -> Any:
        """Some forced sequences in a row. None unless just one is a rope and the others real."""
        ropes = [at for at, piece in enumerate(pieces) if type(piece) is Unknown]
        if len(ropes) != 1 or not (found := self.rope(pieces[at := ropes[0]])):
            return None
        front = *(item for piece in pieces[:at] for item in piece), *found[0].front
        back = *found[0].back, *(item for piece in pieces[at + 1 :] for item in piece)
        return self.as_kind(kind, replace(found[0], front=front, back=back))

    def _shown(self, rope: Rope, front: int, back: int) -> Rope | tuple[Any, ...]:
        """The same with at least so many items at each end, or else all of them."""
        while len(rope.front) < front or len(rope.back) < back:
            if self.decide(compare(rope.length, "<=", 0)):
                return *rope.front, *rope.back
            item, shorter = self.once(rope.items.member), replace(rope, length=add(rope.length, -1))
            if len(rope.front) < front:
                rope = replace(shorter, front=(*rope.front, item))
            else:
                rope = replace(shorter, back=(item, *rope.back))
        return rope

    def length(self, value: Any) -> Any:
        if found := self.rope(value := self.force(value)):
            return found[0].size
        return super().length(value)

    def truth(self, value: Any) -> bool:
        if found := self.rope(value := self.force(value)):
            return self.decide(compare(found[0].size, ">", 0))
        return super().truth(value)

    def binary(self, name: str, left: Any, right: Any) -> Any:
        sides = self.force(left), self.force(right)
        kinds = {self.kind_of(side) for side in sides}
        whole = name == "add" and kinds in ({tuple}, {list}) and self.joined(kinds.pop(), sides)
        return whole or super().binary(name, *sides)

    def kind_of(self, value: Any) -> Any:
        found = self.rope(value)
        return found[1] if found else real_type(value)

    def identical(self, left: Any, right: Any) -> bool:
        left, right = self.force(left), self.force(right)
        kinds = {self.kind_of(left), self.kind_of(right)}
        return (len(kinds) == 1 or not kinds <= PLAIN) and super().identical(left, right)

    def comparison(self, name: str, left: Any, right: Any) -> Any:
        left, right = self.force(left), self.force(right)
        for value, other in ((left, right), (right, left)) if name in ("eq", "ne") else ():
            if (found := self.rope(value)) and type(other) in PLAIN:
                rope, kind = found
                size = len(other) if type(other) in (tuple, list) else 0
                if type(other) is not kind or self.decide(compare(rope.size, "!=", size)):
                    return name == "ne"
                items = kind(self._shown(rope, size + 1, 0))
                return self.comparison(name, *((items, other) if value is left else (other, items)))
        return super().comparison(name, left, right)

    def subscript(self, value: Any, wanted: Any) -> Any:
        value, wanted = self.force(value), self.force(wanted)
        if found := self.rope(value):
            rope, kind = found
            if type(wanted) is slice and (part := self._slice(rope, wanted)) is not None:
                return self.as_kind(kind, part)
            if type(wanted) is int and abs(wanted) < _FARTHEST:
                shown = self._shown(rope, wanted + 1, -wanted)
                if isinstance(shown, Rope):
                    shown = shown.front if wanted >= 0 else shown.back
                return super().subscript(shown, wanted)
            if type(wanted) in (int, Polynomial):
                ends = compare(wanted, "<", rope.size), compare(-wanted, "<=", rope.size)
                if not self.decide(all_of(ends)):
                    fail(IndexError("the index is out of range"))
                return self.guess([*rope.front, self.once(rope.items.member), *rope.back])
        return super().subscript(value, wanted)

    def _slice(self, rope: Rope, wanted: slice) -> Rope | tuple[Any, ...] | None:
        low, high = wanted.start or 0, wanted.stop
        if wanted == slice(None, None, -1):
            return replace(rope, front=rope.back[::-1], back=rope.front[::-1])
        ends = [low] if high is None else [low, high]
        if wanted.step is not None or not all(type(x) is int and abs(x) < _FARTHEST for x in ends):
            return None
        shown = self._shown(rope, max(ends), -min(ends))
        if not isinstance(shown, Rope):
            return shown[wanted]
        if low < 0:
            return shown.back[wanted] if high is None or high < 0 else None
        if high is None or high < 0:
            return replace(shown, front=shown.front[low:], back=shown.back[:high])
        return shown.front[wanted]

    def unpack(self, iterable: Any, count: int, star: int | None = None) -> list[Any]:
        if not (found := self.rope(iterable := self.force(iterable))):
            return super().unpack(iterable, count, star)
        before, after = (count + 1, 0) if star is None else (star, count - 1 - star)
        if not isinstance(shown := self._shown(found[0], before, after), Rope):
            return super().unpack(shown, count, star)
        if star is None:
            fail(ValueError("too many values"))
        cut = len(shown.back) - after
        rest = replace(shown, front=shown.front[before:], back=shown.back[:cut])
        return [*shown.front[:before], self.as_kind(list, rest), *shown.back[cut:]]

    def attribute(self, value: Any, name: str) -> Any:
        if name in ("append", "pop") and self.kind_of(value := self.force(value)) is list:
            return Method(value, name)
        return super().attribute(value, name)

    def push_or_pop(self, items: Unknown, name: str, args: Sequence[Any]) -> Any:
        """`append` or `pop`, on a list that was a rope when the method was looked up."""
        if not (found := self.rope(items)) or len(args) != (name == "append"):
            return self.change_unknown(name, items, *args)
        self.change(items, "a list")
        rope = found[0]
        if name == "append":
            self.ropes[items] = replace(rope, back=(*rope.back, *args)), list
            return None
        if not isinstance(shown := self._shown(rope, 0, 1), Rope):
            shown = replace(rope, front=(), length=0, back=shown)
        self.ropes[items] = replace(shown, back=shown.back[:-1]), list
        return self.subscript(shown.back, -1)
