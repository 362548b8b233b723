"""Abstract states of a stack machine: a frame for each mark and each height of the stack.

A mark says what a state is on its way to, such as `break`. States of different marks stay apart.
"""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from frozendict import frozendict

from lattices.bounds import some_integer
from lattices.domain import NO_HINTS, Draw, Hints
from lattices.lattice import Lattice
from lattices.polyhedra.frames import Frame, Frames, Stack, is_slot, slot, slot_name
from lattices.polyhedra.linear import Linear, names_of, number, variable, zero
from lattices.polyhedra.numeric import Numeric
from lattices.polyhedra.printing import show_form
from lattices.polyhedra.reading import read_form
from lattices.text import Mismatch, Span

NORMAL = "normal"
# The height of the frame that holds every state of its mark. Widening comes to it if a loop
# changes the height.
ANY_HEIGHT = -1

_MARK = re.compile(r"(?!anything)[a-z]*|")

Key = tuple[str, int]
Concrete = tuple[str, Mapping[str, int], tuple[int, ...]]


class Cases:
    """An element: a frame that is not empty, for some marks and heights."""

    __slots__ = ("_hash", "frames")

    def __init__(self, frames: dict[Key, Frame]) -> None:
        self.frames = frames
        self._hash: int | None = None

    def has_all(self, mark: str) -> bool:
        return (mark, ANY_HEIGHT) in self.frames

    def __hash__(self) -> int:
        if self._hash is None:
            self._hash = hash(frozenset(self.frames.items()))
        return self._hash

    def __eq__(self, other: object) -> bool:
        return type(other) is Cases and self.frames == other.frames

    def __reduce__(self) -> tuple[Any, ...]:
        return Cases, (self.frames,)


class Marked(Lattice[Cases]):
    """`{x < n} or break {x = 9}`, and with operands `{} [x + 1, @1]`.

    `marks` are those of one flow sort, each a word in lower case. A concrete state is a mark, a
    store and a tuple of operands. A language with more to say overrides the methods before `of`.
    """

    bottom = Cases({})
    shorthands: Mapping[str, Sequence[str]] = frozendict()  # Words for all states of some marks.

    def __init__(
        self, marks: Sequence[str], numbers: Numeric[Any], coarse: Numeric[Any] | None = None
    ) -> None:
        self.marks, self.numbers, self.coarse = marks, numbers, coarse or numbers
        self.frames = Frames(numbers)
        words = [mark for mark in marks if mark != NORMAL]
        self.expected = f"{numbers.expected}" + f", after one of {', '.join(words)}" * bool(words)

    def has(self, mark: str) -> bool:
        return mark in self.marks

    def sampled_marks(self) -> Sequence[str]:
        return self.marks

    def is_stateless(self, mark: str) -> bool:
        """Of such an end of a run, only whether it can happen is kept."""
        return False

    def is_final(self, mark: str) -> bool:
        """Such a state feeds no later step, so it is joined in the cheaper domain `coarse`."""
        return False

    def marked(self, span: Span) -> tuple[str, Span]:
        """The mark that a text starts with, and the rest of it."""
        word = _MARK.match(span.text)
        assert word is not None
        return word[0] or NORMAL, span.part(word.end())

    def spelled(self, mark: str) -> str:
        return mark

    def decode(self, value: Any) -> Concrete | None:
        """None for a value of another sort."""
        match value:
            case (str(mark), Mapping() as store, tuple(operands)):
                return mark, store, operands
        return None

    def encode(self, mark: str, store: frozendict[str, int], operands: tuple[int, ...]) -> Any:
        return mark, store, operands

    def of(self, frames: Iterable[tuple[str, Frame]]) -> Cases:
        found: dict[Key, Frame] = {}
        for mark, frame in frames:
            if not self.numbers.is_bottom(frame.values):
                key = mark, len(frame.stack)
                found[key] = self._joined(mark, found[key], frame) if key in found else frame
        return Cases(found)

    def _joined(self, mark: str, a: Frame, b: Frame) -> Frame:
        if a is b:
            return a
        a, b = self.frames.alike(a, b)
        return Frame(
            (self.coarse if self.is_final(mark) else self.numbers).join(a.values, b.values), a.stack
        )

    def is_bottom(self, a: Cases) -> bool:
        return not a.frames

    def leq(self, a: Cases, b: Cases) -> bool:
        return all(
            (key in b.frames and self.frames.leq(frame, b.frames[key])) or b.has_all(key[0])
            for key, frame in a.frames.items()
        )

    def cut(self, a: Cases, b: Cases) -> Sequence[Cases]:
        """Into its frames; and one frame along the valuations of `b`."""
        if len(a.frames) > 1:
            each = [Cases({key: a.frames[key]}) for key in sorted(a.frames)]
            return each if any(self.leq(one, b) or self.cut(one, b) for one in each) else ()
        ((key, frame),) = a.frames.items()
        if key not in b.frames or (mine := self.frames.aligned(frame, b.frames[key].stack)) is None:
            return ()
        pieces = self.numbers.cut(mine.values, b.frames[key].values)
        return [self.of([(key[0], Frame(piece, mine.stack))]) for piece in pieces]

    def join(self, a: Cases, b: Cases) -> Cases:
        frames = dict(a.frames)
        for key, frame in b.frames.items():
            frames[key] = self._joined(key[0], frames.get(key, frame), frame)
        return Cases(frames)

    def meet(self, a: Cases, b: Cases) -> Cases:
        def met(x: Frame, y: Frame) -> Frame:
            if x.stack == y.stack:
                return Frame(self.numbers.meet(x.values, y.values), x.stack)
            return y if self.frames.leq(y, x) else x

        if any(height == ANY_HEIGHT for _, height in [*a.frames, *b.frames]):
            return super().meet(a, b)
        return self.of((k[0], met(f, b.frames[k])) for k, f in a.frames.items() if k in b.frames)

    def widen(self, a: Cases, b: Cases, hints: Hints = NO_HINTS) -> Cases:
        if self.leq(b, a):
            return a
        frames = {key: f for key, f in b.frames.items() if not a.has_all(key[0])} | a.frames
        for mark in {m for m, _ in b.frames.keys() - a.frames.keys()} & {m for m, _ in a.frames}:
            frames[mark, ANY_HEIGHT] = Frame(self.numbers.top)
        for key in a.frames.keys() & b.frames.keys():
            if not self.frames.leq(b.frames[key], a.frames[key]):
                x, y = self.frames.alike(a.frames[key], b.frames[key])
                frames[key] = Frame(self.numbers.widen(x.values, y.values, hints), x.stack)
        return Cases(frames)

    def narrow(self, a: Cases, b: Cases) -> Cases:
        def narrowed(x: Frame, y: Frame) -> Frame:
            return (
                Frame(self.numbers.narrow(x.values, y.values), x.stack) if x.stack == y.stack else x
            )

        if not b.frames.keys() <= a.frames.keys():
            return a
        return Cases({key: narrowed(a.frames[key], y) for key, y in b.frames.items()})

    def splits(self, a: Cases, hints: Hints = NO_HINTS) -> Iterator[Sequence[Cases]]:
        """By the sign of a second operand, which shows a divisor that may be 0.

        Guards need no splits: their filters refine the state.
        """
        if len(a.frames) == 1:
            (((mark, height), (values, stack)),) = a.frames.items()
            if height >= 2 and stack[-1].terms:
                signs = [stack[-1].opposite()], zero(stack[-1]), [stack[-1].shifted(-1)]
                frames = (Frame(self.numbers.assume(values, rows), stack) for rows in signs)
                parts = [part for frame in frames if (part := self.of([(mark, frame)])).frames]
                if len(parts) > 1 and not any(self.leq(a, part) for part in parts):
                    yield parts

    def weaker(self, a: Cases, hints: Hints = NO_HINTS) -> Iterator[Cases]:
        for key, (values, stack) in sorted(a.frames.items()):
            for less in self.numbers.weaker(values, hints):
                yield Cases(a.frames | {key: Frame(less, stack)})

    def contains(self, a: Cases, value: Any) -> bool:
        if (state := self.decode(value)) is None:
            return False
        mark, store, operands = state
        if a.has_all(mark) or (mark, len(operands)) not in a.frames:
            return a.has_all(mark)
        values, stack = a.frames[mark, len(operands)]
        point = {**store, **{slot_name(at): n for at, n in enumerate(operands)}}
        return self.numbers.contains(values, point) and all(
            names_of(form) <= point.keys() and form.value(point) == operand
            for form, operand in zip(stack, operands, strict=True)
        )

    def abstract(self, value: Any) -> Cases:
        if (state := self.decode(value)) is None:
            raise self.foreign(value)
        mark, store, operands = state
        values = self.numbers.abstract({} if self.is_stateless(mark) else store)
        return self.of([(mark, Frame(values, tuple(map(number, operands))))])

    def sample(self, draw: Draw) -> Cases:
        marks = self.sampled_marks()
        chosen = [marks[draw(0, len(marks) - 1)] for _ in range(draw(1, min(len(marks), 3)))]
        return self.of((mark, self._some_frame(mark, draw)) for mark in dict.fromkeys(chosen))

    def _some_frame(self, mark: str, draw: Draw) -> Frame:
        numbers = self.numbers
        if self.is_stateless(mark):
            return Frame(numbers.top)

        def some_form() -> Linear:
            form = number(some_integer(draw))
            for _ in range(draw(0, 2)):
                name = numbers.keys[draw(0, len(numbers.keys) - 1)]
                form = form.plus(variable(name), (1, -1, 2)[draw(0, 2)])
            return form

        height = 0 if self.is_final(mark) else (2, 2, 2, 0, 1, 3)[draw(0, 5)]
        frame = Frame(numbers.sample(draw), tuple(some_form() for _ in range(height)))
        return self.frames.holding(frame, lambda *_: draw(0, 3) == 3)

    def member(self, a: Cases, draw: Draw) -> Any:
        (mark, _), (values, stack) = sorted(a.frames.items())[draw(0, len(a.frames) - 1)]
        point = dict(self.numbers.member(values, draw))
        for name in sorted({name for form in stack for name in names_of(form)} - point.keys()):
            point[name] = some_integer(draw)
        store = frozendict({name: n for name, n in point.items() if not is_slot(name)})
        return self.encode(mark, store, tuple(form.value(point) for form in stack))

    def parse(self, span: Span) -> Cases:
        texts = span.split("or")
        wild = {key: Frame(self.numbers.top) for key in map(self._wild, texts) if key}
        written = [
            case for text in texts if not self._wild(text) for case in self._alternative(text)
        ]
        parts = [self.of([case]) for case in written]
        groups: dict[tuple[str, Stack], list[Any]] = {}
        for mark, (values, stack) in written:
            groups.setdefault((mark, stack), []).append(values)
        whole = self.of(
            (mark, Frame(each[0] if len(each) == 1 else self.numbers.either(each), stack))
            for (mark, stack), each in groups.items()
        )
        if len(whole.frames) < len(parts):
            self.union(span, parts, whole)
        return Cases(whole.frames | wild)

    def _wild(self, span: Span) -> Key | None:
        mark, rest = self.marked(span)
        return (mark, ANY_HEIGHT) if rest.text == "anything" and self.has(mark) else None

    def _alternative(self, span: Span) -> list[tuple[str, Frame]]:
        top, (mark, rest) = Frame(self.numbers.top), self.marked(span)
        if span.text in self.shorthands:
            return [(mark, top) for mark in self.shorthands[span.text]]
        if not self.has(mark) or not span.text or (rest.text and self.is_stateless(mark)):
            raise Mismatch(self.expected, span)
        if not rest.text:
            return [(mark, top)]
        end = rest.text.rfind("}") + 1 or len(rest.text)
        values, after = rest.part(0, end).element(self.numbers), rest.part(end)
        if (items := after.items("[")) is None and after.text:
            raise Mismatch("`or`, or operands such as [x + 1]", after)
        stack = tuple(read_form(item, self.numbers.numerals) for item in items or ())
        held = {slot_name(at) for at, form in enumerate(stack) if form == slot(at)}
        others = [names_of(form) for at, form in enumerate(stack) if form != slot(at)]
        if any(map(is_slot, (self.numbers.names(values) - held).union(*others))):
            raise span.error("@0, @1, … may be used only if each stands alone in its place in [ ]")
        return [(mark, Frame(values, stack))]

    def format(self, a: Cases) -> str:
        def order(key: Key) -> tuple[int, int, Key]:
            known = key[0] in self.marks
            return self.marks.index(key[0]) if known else len(self.marks), len(key[0]), key

        return " or ".join(self._case(*key, a.frames[key]) for key in sorted(a.frames, key=order))

    def _case(self, mark: str, height: int, frame: Frame) -> str:
        if self.is_stateless(mark):
            return mark
        words = [self.spelled(mark)] * (mark != NORMAL)
        words.append("anything" if height == ANY_HEIGHT else self.numbers.show(frame.values))
        if frame.stack:
            words.append(f"[{', '.join(map(show_form, frame.stack))}]")
        return " ".join(words)
