"""Path conditions, and the exploration of every path of a computation that forks."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, TypeVar

from fixpoint.symbolic.formulas import (
    Comparison,
    Formula,
    all_of,
    any_of,
    compare,
    conjuncts,
)
from fixpoint.symbolic.integers import Integer, Polynomial, Variable
from rules.persistent_map import Map

T = TypeVar("T")

# A filter with more paths than this on one input is not followed.
MAX_PATHS = 5_000


class Bounds(NamedTuple):
    """What a path says of one polynomial, by itself."""

    low: int | None = None
    high: int | None = None
    excluded: frozenset[int] = frozenset()

    def narrowed(self, symbol: str, bound: int) -> Bounds | None:
        """None if no value is left."""
        low, high, excluded = self
        inside = (low is None or low <= bound) and (high is None or bound <= high)
        if symbol == "!=" and inside:
            excluded |= {bound}
        if symbol in (">=", "=") and (low is None or bound > low):
            low = bound
        if symbol in ("<=", "=") and (high is None or bound < high):
            high = bound
        while low is not None and low in excluded:
            low += 1
        while high is not None and high in excluded:
            high -= 1
        empty = low is not None and high is not None and low > high
        return None if empty else Bounds(low, high, excluded)


_UNBOUNDED = Bounds()


class Path:
    """The conjunction of `fact` and all that its parent says.

    The other fields let a path be executed as well as solved. `drawn` is a variable that takes
    any value here, `lets` are variables that are assigned here, and `ends` are paths that meet
    here. `fact` says all that these imply.
    """

    __slots__ = ("bounds", "depth", "drawn", "ends", "fact", "lets", "parent")

    def __init__(self, parent: Path | None = None, fact: Formula = True) -> None:
        self.parent, self.fact = parent, fact
        self.depth: int = parent.depth + 1 if parent else 0
        self.bounds: Map[Polynomial, Bounds] = parent.bounds if parent else Map()
        self.drawn: Variable | None = None
        self.lets: Sequence[tuple[Variable, Integer]] = ()
        self.ends: Sequence[Path] = ()

    def assume(self, fact: Formula) -> Path | None:
        """The path on which a fact holds too; None if the bounds show that there is none."""
        bounds, news = self.bounds, False
        for part in conjuncts(fact):
            if part is False:
                return None
            if not isinstance(part, Comparison):
                news = True
                continue
            before = bounds.get(part.left, _UNBOUNDED)
            after = before.narrowed(part.operator, part.bound)
            if after is None:
                return None
            if after != before:
                bounds, news = bounds.set(part.left, after), True
        if not news:
            return self
        path = Path(self, fact)
        path.bounds = bounds
        return path

    def draw(self, variable: Variable) -> Path:
        path = Path(self)
        path.drawn = variable
        return path

    def let(self, lets: Sequence[tuple[Variable, Integer]]) -> Path:
        path = Path(self, all_of(compare(name.value, "=", value) for name, value in lets))
        path.lets = lets
        return path

    def known(self, integer: Polynomial) -> Integer:
        """The integer itself, or the one value that the bounds leave it."""
        if len(integer.terms) == 1:
            low, high, _ = self.bounds.get(integer, _UNBOUNDED)
            if low is not None and low == high:
                return low
        return integer

    def facts(self, since: Path | None = None) -> list[Formula]:
        """What it says beyond an ancestor, oldest first."""
        facts: list[Formula] = []
        path: Path | None = self
        while path is not None and path is not since:
            if path.fact is not True:
                facts.append(path.fact)
            path = path.parent
        return facts[::-1]


def meet(ends: Sequence[Path]) -> Path:
    """The disjunction of paths: what they share, and then one of their remainders."""
    shared = ends[0]
    for other in ends[1:]:
        while shared is not other:
            if shared.depth < other.depth:
                shared, other = other, shared
            assert shared.parent is not None
            shared = shared.parent
    path = Path(shared, any_of(all_of(end.facts(shared)) for end in ends))
    path.ends = ends
    return path


class Unfollowed(Exception):
    """An operation that is not modelled. `impure` ones cannot be left to the real function."""

    def __init__(self, what: str, remedy: str = "", impure: bool = False) -> None:
        super().__init__(what)
        self.what, self.remedy, self.impure = what, remedy, impure
        self.where = ""  # The file and the line.

    def __str__(self) -> str:
        return f"{self.where}{': ' * bool(self.where)}{self.what}{'; ' * bool(self.remedy)}" + (
            self.remedy
        )


class Ended(BaseException):
    """Nothing more happens on this path."""


class Fork:
    """One execution of a computation that forks.

    The computation is run once for each path. Each run repeats the decisions of an earlier one,
    which are in `trace`, up to one that it takes the other way.
    """

    def __init__(self, path: Path, trace: list[Any], untried: list[list[Any]]) -> None:
        self.path = path
        self._trace, self._untried, self._at = trace, untried, 0

    @property
    def repeating(self) -> bool:
        """Whether an earlier run has been here."""
        return self._at < len(self._trace)

    def once(self, make: Callable[[], T]) -> T:
        """A value that all runs which come this way share, such as a new variable."""
        if not self.repeating:
            self._trace.append(make())
        self._at += 1
        return self._trace[self._at - 1]  # type: ignore[no-any-return]

    def choose(self, conditions: Sequence[Formula]) -> int:
        """The index of a condition, which is then assumed. Each is taken by some run."""

        def first() -> tuple[int, Path]:
            ways = [(i, p) for i, c in enumerate(conditions) if (p := self.path.assume(c))]
            if not ways:
                raise Ended
            self._untried += ([*self._trace, way] for way in reversed(ways[1:]))
            return ways[0]

        index, self.path = self.once(first)
        return index

    def draw(self, name: str = "") -> Polynomial:
        """A new variable, about which nothing is known."""
        self.path = self.once(lambda: self.path.draw(Variable(name)))
        assert self.path.drawn is not None
        return self.path.drawn.value


F = TypeVar("F", bound=Fork)


def explore(
    start: Callable[[list[Any], list[list[Any]]], F], run: Callable[[F], T]
) -> Iterator[tuple[Path, T]]:
    """What a computation gives on each of its paths. `start` makes a `Fork` from two lists."""
    untried: list[list[Any]] = [[]]
    for _ in range(MAX_PATHS):
        fork = start(untried.pop(), untried)
        try:
            result = run(fork)
        except Ended:
            pass
        else:
            yield fork.path, result
        if not untried:
            return
    raise Unfollowed(f"it has more than {MAX_PATHS:,} paths")
