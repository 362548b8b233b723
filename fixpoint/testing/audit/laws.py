"""The laws of one domain, as `lattices.domain.Domain` states them.

A join need not be least, nor a meet greatest, nor a cover test exact: soundness asks for less.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import reduce
from itertools import islice
from typing import Any

from fixpoint.testing.audit.trials import Law, Trial, Vacuous
from lattices.domain import Domain, Hints, Unsupported

# A function from a domain to itself, drawn from the abstract filters, with the filter's name.
Step = Callable[[Trial], tuple[str, Callable[[Any], Any]]]

# A widening that still grows after so many steps, or prints to so long a text, is taken not to end.
MAX_WIDENINGS = 200
_MAX_TEXT = 100_000
_MEMBERS = 4  # Concrete values for each sampled element.
_SPLITS = 3  # A cover is built from the first few proposals, and the first few parts of one.


def _first_split(domain: Domain[Any], a: Any) -> Sequence[Any]:
    return next(iter(domain.splits(a)), None) or [a]


def below(trial: Trial, domain: Domain[Any], a: Any) -> Any:
    """An element under `a` that is not ⊥; `a` itself if no other turns up."""
    ways: tuple[Callable[[], Any], ...] = (
        lambda: domain.abstract(domain.member(a, trial.draw)),
        lambda: domain.meet(a, domain.sample(trial.draw)),
        lambda: trial.pick(_first_split(domain, a)),
        lambda: domain.sample(trial.draw),
    )
    first = trial.draw(0, len(ways) - 1)
    for way in (*ways[first:], *ways[:first]):
        with suppress(Unsupported):
            if (b := way()) != a and not domain.is_bottom(b) and domain.leq(b, a):
                return b
    return a


@dataclass(frozen=True)
class DomainLaws:
    domain: Domain[Any]
    show_value: Callable[[Any], str]
    steps: Sequence[Step] = ()

    def laws(self) -> dict[str, Law]:
        names = "order membership abstraction join meet widening narrowing cover splits notation"
        return {name: getattr(self, name) for name in names.split()}

    def _noted(self, trial: Trial, label: str, element: Any) -> Any:
        trial.note(label, self.domain, element)
        return element

    def _samples(self, trial: Trial, labels: str) -> list[Any]:
        return [self._noted(trial, label, self.domain.sample(trial.draw)) for label in labels]

    def _member(self, trial: Trial, a: Any) -> Any:
        value = self.domain.member(a, trial.draw)
        trial.notes["value"] = lambda: self.show_value(value)
        return value

    def _hints(self, trial: Trial) -> Hints:
        marks = self.domain.landmarks(self.domain.sample(trial.draw))
        trial.notes["hints"] = lambda: self.show_value((*marks.numbers, *marks.names))
        return marks

    def order(self, trial: Trial) -> None:
        d = self.domain
        a, b, c = self._samples(trial, "abc")
        trial.require(type(d.leq(a, b)) is bool, "leq returns neither True nor False")
        trial.require(d.leq(a, a), "a is not below itself")
        trial.require(d.leq(d.bottom, a) and d.is_bottom(d.bottom), "bottom is not the least")
        trial.require(d.is_bottom(a) == d.leq(a, d.bottom), "is_bottom and leq differ on a")
        trial.require(a != b or hash(a) == hash(b), "a and b are equal, but their hashes differ")
        if not d.is_bottom(c) and trial.draw(0, 1):
            b = self._noted(trial, "b", below(trial, d, c))
            a = self._noted(trial, "a", below(trial, d, b))
        if d.leq(a, b) and d.leq(b, c):
            trial.require(d.leq(a, c), "a is below b and b below c, but a is not below c")

    def membership(self, trial: Trial) -> None:
        d = self.domain
        a = self._noted(trial, "a", trial.inhabited(d))
        (b,) = self._samples(trial, "b")
        for _ in range(_MEMBERS):
            value = self._member(trial, a)
            trial.require(d.contains(a, value), "a does not hold its own member")
            trial.require(not d.contains(d.bottom, value), "bottom holds a value")
            if d.leq(a, b) or a == b:
                trial.require(d.contains(b, value), "a is below b, but b lacks a value of a")

    def abstraction(self, trial: Trial) -> None:
        value = self._member(trial, trial.inhabited(self.domain))
        best = self._noted(trial, "abstract(value)", self.domain.abstract(value))
        trial.require(self.domain.contains(best, value), "a value is not in its own abstraction")

    def _above(self, trial: Trial, name: str, a: Any, b: Any, bound: Any) -> None:
        trial.note(f"{name}(a, b)", self.domain, bound)
        for label, x in (("a", a), ("b", b)):
            trial.require(self.domain.leq(x, bound), f"{name}(a, b) is not above {label}")

    def join(self, trial: Trial) -> None:
        a, b = self._samples(trial, "ab")
        self._above(trial, "join", a, b, self.domain.join(a, b))

    def meet(self, trial: Trial) -> None:
        d = self.domain
        a = self._noted(trial, "a", trial.inhabited(d))
        b = self._noted(
            trial, "b", below(trial, d, a) if trial.draw(0, 3) == 3 else trial.inhabited(d)
        )
        common = self._noted(trial, "meet(a, b)", d.meet(a, b))
        for source in (a, b) * _MEMBERS:
            value = self._member(trial, source)
            if d.contains(a, value) and d.contains(b, value):
                trial.require(d.contains(common, value), "meet(a, b) lacks a value of both")

    def widening(self, trial: Trial) -> None:
        d = self.domain
        a, b = self._samples(trial, "ab")
        hints = self._hints(trial)
        self._above(trial, "widen", a, b, d.widen(a, b, hints))
        if not self.steps or d.is_bottom(a):
            return
        # Random elements do not keep growing; the iterates of a filter do, as in a loop.
        del trial.notes["b"], trial.notes["widen(a, b)"]
        name, step = trial.pick(self.steps)(trial)
        for count in range(MAX_WIDENINGS):
            if d.leq(grown := step(a), a):
                return
            a = d.widen(a, grown, hints)
            if count > 10 and len(d.show(a)) > _MAX_TEXT:
                break
        trial.fail(
            f"widening a by what {name} makes of it was still growing after {count + 1} steps"
        )

    def narrowing(self, trial: Trial) -> None:
        d = self.domain
        a = self._noted(trial, "a", trial.inhabited(d))
        b = self._noted(trial, "b", below(trial, d, a))
        between = self._noted(trial, "narrow(a, b)", d.narrow(a, b))
        trial.require(d.leq(b, between) and d.leq(between, a), "narrow(a, b) is not between them")

    def _covered(
        self, trial: Trial, sources: Sequence[Any], parts: Sequence[Any], why: str
    ) -> None:
        d = self.domain
        for source in sources:
            for _ in range(0 if d.is_bottom(source) else 2 * _MEMBERS):
                value = self._member(trial, source)
                trial.require(any(d.contains(part, value) for part in parts), why)
                del trial.notes["value"]

    def _finer(self, trial: Trial, a: Any, by_number: bool) -> Sequence[Any]:
        """Some split of `a`: at a number, or else as the domain likes, which is first by kinds."""
        d = self.domain
        marks = d.landmarks(a)
        hints = Hints((trial.draw(0, 3), *marks.numbers), marks.names) if by_number else Hints()
        proposals = list(islice(d.splits(a, hints), _SPLITS)) or [[a]]
        return proposals[0] if trial.draw(0, 1) == 0 else trial.pick(proposals)

    def _near_covers(self, trial: Trial, a: Any) -> Iterator[tuple[list[Any], list[Any]]]:
        """Exact covers of `a`, and each of them less one piece, which is given beside it.

        `a` is split, and then one part is split in the other way, so that kinds and numbers mix.
        """
        by_number = trial.draw(0, 3) < 3
        coarse = list(self._finer(trial, a, by_number))
        others = [self.domain.sample(trial.draw) for _ in range(trial.draw(0, 3) // 3)]
        for at, part in enumerate(coarse[:_SPLITS]):
            parts = [*coarse[:at], *self._finer(trial, part, not by_number), *coarse[at + 1 :]]
            yield parts + others, []
            for out, lacking in enumerate(parts[: 2 * _SPLITS]):
                yield parts[:out] + parts[out + 1 :] + others, [lacking]

    def cover(self, trial: Trial) -> None:
        """The likely false covers are those that lack one piece, and those of a join."""
        d = self.domain
        a = trial.inhabited(d)
        some = [d.sample(trial.draw) for _ in range(trial.draw(2, 3))]
        attempts: list[tuple[Any, list[Any], list[Any]]] = [(a, some, [])]
        large = a
        with suppress(Unsupported):
            attempts.append((reduce(d.join, some), some, []))
            large = d.join(a, attempts[-1][0]) if trial.draw(0, 2) else a
        attempts += [(large, *near) for near in self._near_covers(trial, large)]
        covered = False
        for whole, parts, lacking in attempts:
            trial.note("a", d, whole)
            trial.note("parts", d, *parts)
            claimed = d.uncovered(whole, parts) is None
            if getattr(d.covers, "__func__", None) is not Domain.covers:
                trial.require(d.covers(whole, parts) == claimed, "covers and uncovered differ")
            if claimed:
                sources = [*(part for part in lacking if d.leq(part, whole)), whole]
                why = "the parts are said to cover a, but none holds this value"
                self._covered(trial, sources, parts, why)
            covered |= claimed
        self._cut(trial, a, some[0])
        if not covered:
            raise Vacuous("no sampled element was covered")

    def _cut(self, trial: Trial, a: Any, b: Any) -> None:
        """The checker confirms a cover by cuts, so they must lose nothing, least of all at `b`."""
        d = self.domain
        if d.is_bottom(b) or d.leq(a, b) or not (pieces := d.cut(a, b)) or list(pieces) == [a]:
            return
        trial.notes.clear()
        for label, elements in (("a", [a]), ("b", [b]), ("cut(a, b)", pieces)):
            trial.note(label, d, *elements)
        marks = d.landmarks(b)
        edges = (Hints((n + step,), marks.names) for n in marks.numbers[:2] for step in (-1, 1))
        near = [part for hints in edges for part in next(iter(d.splits(a, hints)), ())]
        sources = [a, *(part for part in near if d.leq(part, a))]
        self._covered(trial, sources, pieces, "no piece of the cut holds this value of a")

    def splits(self, trial: Trial) -> None:
        d = self.domain
        a = self._noted(trial, "a", trial.inhabited(d))
        if not (proposals := list(islice(d.splits(a, self._hints(trial)), 4))):
            raise Vacuous("the domain proposed no split")
        parts = trial.pick(proposals)
        trial.note("parts", d, *parts)
        trial.require(all(d.leq(part, a) for part in parts), "a part is not below a")
        self._covered(trial, [a], parts, "no part of this split holds this value")

    def notation(self, trial: Trial) -> None:
        d = self.domain
        for a in (*self._samples(trial, "a"), d.bottom):
            text = d.show(self._noted(trial, "a", a))
            trial.require("\n" not in text, "show gives more than one line")
            back = self._noted(trial, "read(show(a))", d.read(text))
            trial.require(d.leq(a, back) and d.leq(back, a), "what is shown does not read back")
            del trial.notes["read(show(a))"]
