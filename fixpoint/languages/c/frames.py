"""Abstract states: for each mark and height of the stack, a set of valuations and the operands.

An operand is a linear form over the variables, so most expressions cost the numeric domain
nothing. One that has no such form is *held*: it is the name `@0`, `@1`, … of its slot, which the
valuations constrain like a variable.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

from frozendict import frozendict

from lattices.bounds import some_integer
from lattices.domain import NO_HINTS, Draw, Hints
from lattices.lattice import Lattice
from lattices.polyhedra import Linear, Numeric, number, variable
from lattices.polyhedra.linear import names_of, zero
from lattices.polyhedra.printing import show_form
from lattices.polyhedra.reading import read_form
from lattices.text import Mismatch, Span

from .states import ABORTED, EXCLUDED, FAILED, NORMAL, RETURN, START, State
from .syntax import LABEL

_MARK = re.compile(rf"failed\s*\(\s*({LABEL})\s*\)|(?!anything)[a-z]*|")
_SAMPLE_FAILURES = (f"{FAILED}1:1", f"{FAILED}2:1")

# The height of the frame that holds every state of its mark. No loop of C changes the height, but
# widening must end on any chain.
ANY_HEIGHT = -1

Stack = tuple[Linear, ...]
Key = tuple[str, int]


def slot_name(height: int) -> str:
    return f"@{height}"


@lru_cache(1024)
def slot(height: int) -> Linear:
    return variable(slot_name(height))


def stateless(mark: str) -> bool:
    """Of these ends of a run, only whether they can happen is kept."""
    return mark in (ABORTED, EXCLUDED)


def final(mark: str) -> bool:
    return mark == RETURN or mark.startswith(FAILED)


def _spelled(mark: str) -> str:
    return f"failed({mark.removeprefix(FAILED)})" if mark.startswith(FAILED) else mark


def _marked(span: Span) -> tuple[str, Span]:
    """The mark that a text starts with, and the rest of it."""
    word = _MARK.match(span.text)
    assert word is not None
    return FAILED + word[1] if word[1] else word[0] or NORMAL, span.part(word.end())


class Frame(NamedTuple):
    values: Any
    stack: Stack = ()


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


def holding(numbers: Numeric[Any], frame: Frame, wanted: Callable[[int, Linear], bool]) -> Frame:
    """The same frame with some operands held."""
    values, stack = frame.values, list(frame.stack)
    for height, form in enumerate(stack):
        if form != slot(height) and wanted(height, form):
            values, stack[height] = numbers.assign(values, slot_name(height), form), slot(height)
    return Frame(values, tuple(stack))


class States(Lattice[Cases]):
    """`{x < n} or break {x = 9} or failed(12:3) {}`, and with operands `{} [x + 1, @1]`.

    `marks` are those of one flow sort. The state in which a run ends feeds no later statement, so
    it is joined in `coarse`, a cheaper domain over the same elements.
    """

    bottom = Cases({})

    def __init__(self, marks: Sequence[str], numbers: Numeric[Any], coarse: Numeric[Any]) -> None:
        self.marks, self.numbers, self.coarse = marks, numbers, coarse
        words = [mark for mark in marks if mark != NORMAL]
        self.expected = f"{numbers.expected}" + f", after one of {', '.join(words)}" * bool(words)
        if RETURN in marks:
            self.expected = f"{numbers.expected}, or {', '.join(words)}, failed(12:3) or safe"

    def of(self, frames: Iterable[tuple[str, Frame]]) -> Cases:
        found: dict[Key, Frame] = {}
        for mark, frame in frames:
            if not self.numbers.is_bottom(frame.values):
                key = mark, len(frame.stack)
                found[key] = self._joined(mark, found[key], frame) if key in found else frame
        return Cases(found)

    def _aligned(self, frame: Frame, stack: Stack) -> Frame | None:
        """The frame with the operands held that another stack holds; None if they may differ."""
        if frame.stack == stack:
            return frame
        held = holding(self.numbers, frame, lambda height, _: stack[height] == slot(height))
        gaps = (a.minus(b) for a, b in zip(held.stack, stack, strict=True) if a != b)
        return held if all(self.numbers.bounds(held.values, g) == (0, 0) for g in gaps) else None

    def _alike(self, a: Frame, b: Frame) -> tuple[Frame, Frame]:
        def differs(height: int, _: Linear) -> bool:
            return a.stack[height] != b.stack[height]

        return holding(self.numbers, a, differs), holding(self.numbers, b, differs)

    def _below(self, a: Frame, b: Frame) -> bool:
        if a is b:
            return True
        mine = self._aligned(a, b.stack)
        return mine is not None and self.numbers.leq(mine.values, b.values)

    def _joined(self, mark: str, a: Frame, b: Frame) -> Frame:
        if a is b:
            return a
        a, b = self._alike(a, b)
        return Frame(
            (self.coarse if final(mark) else self.numbers).join(a.values, b.values), a.stack
        )

    def is_bottom(self, a: Cases) -> bool:
        return not a.frames

    def leq(self, a: Cases, b: Cases) -> bool:
        return all(
            (key in b.frames and self._below(frame, b.frames[key])) or b.has_all(key[0])
            for key, frame in a.frames.items()
        )

    def cut(self, a: Cases, b: Cases) -> Sequence[Cases]:
        """Into its frames; and one frame along the valuations of `b`."""
        if len(a.frames) > 1:
            each = [Cases({key: a.frames[key]}) for key in sorted(a.frames)]
            return each if any(self.leq(one, b) or self.cut(one, b) for one in each) else ()
        ((key, frame),) = a.frames.items()
        if key not in b.frames or (mine := self._aligned(frame, b.frames[key].stack)) is None:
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
            return y if self._below(y, x) else x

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
            if not self._below(b.frames[key], a.frames[key]):
                x, y = self._alike(a.frames[key], b.frames[key])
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

    def contains(self, a: Cases, value: Any) -> bool:
        if type(value) is not State:
            return False
        if a.has_all(value.mark) or (key := (value.mark, len(value.stack))) not in a.frames:
            return a.has_all(value.mark)
        values, stack = a.frames[key]
        point = {**value.store, **{slot_name(at): n for at, n in enumerate(value.stack)}}
        return self.numbers.contains(values, point) and all(
            names_of(form) <= point.keys() and form.value(point) == operand
            for form, operand in zip(stack, value.stack, strict=True)
        )

    def abstract(self, value: Any) -> Cases:
        """Whatever inputs the state has, the element stands for all."""
        if type(value) is not State:
            raise self.foreign(value)
        values = self.numbers.abstract({} if stateless(value.mark) else value.store)
        return self.of([(value.mark, Frame(values, tuple(map(number, value.stack))))])

    def sample(self, draw: Draw) -> Cases:
        marks = [*self.marks, *_SAMPLE_FAILURES * (RETURN in self.marks)]
        chosen = [marks[draw(0, len(marks) - 1)] for _ in range(draw(1, min(len(marks), 3)))]
        return self.of((mark, self._some_frame(mark, draw)) for mark in dict.fromkeys(chosen))

    def _some_frame(self, mark: str, draw: Draw) -> Frame:
        numbers = self.numbers
        if stateless(mark):
            return Frame(numbers.top)

        def some_form() -> Linear:
            form = number(some_integer(draw))
            for _ in range(draw(0, 2)):
                name = numbers.keys[draw(0, len(numbers.keys) - 1)]
                form = form.plus(variable(name), (1, -1, 2)[draw(0, 2)])
            return form

        height = 0 if final(mark) else (2, 2, 2, 0, 1, 3)[draw(0, 5)]
        frame = Frame(numbers.sample(draw), tuple(some_form() for _ in range(height)))
        return holding(numbers, frame, lambda *_: draw(0, 3) == 3)

    def member(self, a: Cases, draw: Draw) -> State:
        (mark, _), (values, stack) = sorted(a.frames.items())[draw(0, len(a.frames) - 1)]
        point = dict(self.numbers.member(values, draw))
        for name in sorted({name for form in stack for name in names_of(form)} - point.keys()):
            point[name] = some_integer(draw)
        store = frozendict({name: n for name, n in point.items() if name[0] != "@"})
        return State(mark, store, tuple(form.value(point) for form in stack), START.supply)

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
        mark, rest = _marked(span)
        return (mark, ANY_HEIGHT) if rest.text == "anything" and self._has(mark) else None

    def _has(self, mark: str) -> bool:
        return mark in self.marks or (RETURN in self.marks and mark.startswith(FAILED))

    def _alternative(self, span: Span) -> list[tuple[str, Frame]]:
        top, (mark, rest) = Frame(self.numbers.top), _marked(span)
        if RETURN in self.marks and span.text == "safe":
            return [(mark, top) for mark in (NORMAL, RETURN, ABORTED, EXCLUDED)]
        if not self._has(mark) or not span.text or (rest.text and stateless(mark)):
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
        if any(n[0] == "@" for n in (self.numbers.names(values) - held).union(*others)):
            raise span.error("@0, @1, … may be used only if each stands alone in its place in [ ]")
        return [(mark, Frame(values, stack))]

    def format(self, a: Cases) -> str:
        def order(key: Key) -> tuple[int, int, Key]:
            known = key[0] in self.marks
            return self.marks.index(key[0]) if known else len(self.marks), len(key[0]), key

        return " or ".join(self._case(*key, a.frames[key]) for key in sorted(a.frames, key=order))

    def _case(self, mark: str, height: int, frame: Frame) -> str:
        if stateless(mark):
            return mark
        words = [_spelled(mark)] * (mark != NORMAL)
        words.append("anything" if height == ANY_HEIGHT else self.numbers.show(frame.values))
        if frame.stack:
            words.append(f"[{', '.join(map(show_form, frame.stack))}]")
        return " ".join(words)
