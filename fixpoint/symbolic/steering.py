"""What keeps the unfolding finite and sharp: which values are folded, and which integers are
program counters. Whatever is chosen here, the clauses hold every run.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from fixpoint.engine.externals import External
from fixpoint.support.limits import Budget, LimitReached
from fixpoint.symbolic.clauses import Relation, Site
from fixpoint.symbolic.folding import Place
from fixpoint.symbolic.formulas import Comparison
from fixpoint.symbolic.integers import Variable, now
from fixpoint.symbolic.outlines import CONTROL, DATA, Marks
from fixpoint.symbolic.paths import Path
from fixpoint.symbolic.shapes import Position, Shape
from fixpoint.symbolic.unfolding import Unfolder, Unwind, Way
from fixpoint.symbolic.values import Choice, built
from rules.datalog.syntax import RuleSet
from rules.terms import Term

# A value is folded once calls at one spot, each inside the last, have set so many records of size
# (or three times as many anywhere in their family), or once those of a family number so many.
MAX_RECORDS, MAX_NESTED = 12, 1_000
# Past these, telling calls apart is given up: the outlines that one term is run with, which only
# closures make many; the size of one; and the calls unfolded in all. The last two grow with the
# size of the program and its start state, by GROWTH and by its square.
MAX_OUTLINES, MAX_SIZE, MAX_UNFOLDINGS, GROWTH = 40, 1_000, 60_000, 10
# A piece of program that tells so many values of an integer apart dispatches on it.
MIN_CASES = 3
LOOP, PROCEDURE = "loop", "procedure"


class Records(NamedTuple):
    """The largest size in a series of calls, and how often that has grown."""

    largest: int = 0
    number: int = 0

    def after(self, size: int) -> Records:
        return Records(size, self.number + 1) if size > self.largest else self


@dataclass(eq=False)
class Frame:
    """A call that is under way. It is in tail position of the frames from `tail` up.

    Calls with one `key` count as the same, and those of one `family` differ only in their data.
    Its `spot` is its family with the place in the program that its state points at.
    Variables made `since` the call began change from one turn to the next; older ones do not.
    """

    site: Site
    key: Hashable
    family: Hashable
    spot: Hashable
    depth: int
    tail: int
    parent: Frame | None
    size: int = 0  # Of its outline.
    at_spot: Records = field(default_factory=Records)
    in_family: Records = field(default_factory=Records)
    since: int = field(default_factory=now)
    kind: str | None = None  # The rest is for a call that is known to be met again.
    shape: Shape | None = None
    relation: Relation | None = None
    misfits: list[Any] = field(default_factory=list)  # Inputs that `shape` must yet hold.
    summaries: list[tuple[Relation, Shape]] = field(default_factory=list)


class Unsettled(LimitReached):
    """The shapes are too many to tell apart. `sharing.py` can do without."""


class Again(Unwind):
    """Something new is known of a call that is under way, so it is unfolded again."""

    def __init__(self, frame: Frame) -> None:
        self.frame = frame


class Steering(Unfolder):
    """Watches the calls that are under way. `marks` has what it chose, for each family."""

    def __init__(
        self, rules: RuleSet, externals: Mapping[str, External], program: Term, budget: Budget
    ) -> None:
        super().__init__(rules, externals, program, budget)
        self.unrolled = 0
        self.marks: dict[Hashable, dict[Position, Place | str]] = {}
        self._stack: list[Frame] = []
        self._by_family: dict[Hashable, list[Frame]] = {}
        self._by_spot: dict[Hashable, list[Frame]] = {}
        self._outlines_of: dict[Hashable, set[Hashable]] = {}
        self._cases: dict[tuple[Variable, Term | None], set[int]] = {}
        self._indexes: set[Variable] = set()
        self._given = self._terms = sum(1 for _ in program.bottom_up())

    def _look_for_excess(self, family: Hashable, outline: Hashable, size: int) -> None:
        if not self._stack:
            self._given = size + self._terms
        if size > MAX_SIZE + GROWTH * self._given:
            raise Unsettled(f"{size:,} parts in one value")
        if self.unrolled:
            return
        if self.unfoldings > MAX_UNFOLDINGS + GROWTH**2 * self._given:
            raise Unsettled(f"{self.unfoldings:,} calls unfolded")
        # A program counter makes many outlines, but no more than the program has places.
        if not self.outlines.counters and _runs_text(family):
            outlines = self._outlines_of.setdefault(family, set())
            outlines.add(outline)
            if len(outlines) > MAX_OUTLINES:
                raise Unsettled(f"{MAX_OUTLINES} shapes of the state for one term")

    def _look_for_growth(self, frame: Frame) -> None:
        """Values grow if they set record after record of size, above all at one spot."""
        above, earlier = self._by_family.get(frame.family, []), self._by_spot.get(frame.spot)
        if earlier:
            frame.at_spot = earlier[-1].at_spot.after(frame.size)
        if above:
            frame.in_family = above[-1].in_family.after(frame.size)
        # Small steps go through the whole program, which is in the state if no term is run.
        length = frame.size if _runs_text(frame.family) else self._given
        endless = len(above) > (MAX_NESTED + GROWTH * length) * (self.unrolled + 1)
        if earlier and frame.at_spot.number > MAX_RECORDS:
            series = earlier
        elif endless or frame.in_family.number > 3 * MAX_RECORDS:
            series = above
        else:
            return
        self._fold_where_growing(frame.family, [f.site.inputs for f in (*series, frame)], "state")
        raise Again(above[0])

    def _fold_where_growing(self, family: Hashable, values: Sequence[Any], what: str) -> None:
        marks = self.marks.setdefault(family, {})
        growing = [at for at in self.outlines.to_fold(values, marks) if marks.get(at) != DATA]
        growing = [at for at in growing if type(marks.get(at)) is not Place]
        if not growing:
            raise Unsettled("shapes: a value keeps growing, and cannot be folded")
        for at in growing:
            if marks.get(at) == CONTROL:
                marks[at] = DATA
                continue
            names = [label for label in at if type(label) is str]
            name = f"`{'.'.join(names)}` in the {what}" if names else f"a part of the {what}"
            marks[at], self.folded[name] = Place(name), None

    def _folded(self, value: Any, marks: Marks, path: Path) -> Any:
        def at(value: Any, rest: Position, place: Place) -> Any:
            if not rest:
                return self.folder.fold(value, place, path)
            parts = self.text.parts(value)
            if parts is None or rest[0] not in parts.children:
                return value
            child = at(parts.children[rest[0]], rest[1:], place)
            return built(parts.kind, {**parts.children, rest[0]: child})

        for position, mark in marks.items():
            if isinstance(mark, Place):
                value = at(value, position, mark)
        return value

    def tested(self, path: Path, ways: Sequence[Way], term: Term | None) -> None:
        """An integer of a loop is a program counter if it serves as an index, or if one piece of
        program tells many of its values apart. It is then made a constant at once.
        """
        for way, _ in ways if self._stack else ():
            for fact in way.facts(path):
                variable = fact.left.variable if type(fact) is Comparison else None
                if variable and type(value := way.known(variable.value)) is int:
                    cases = self._cases.setdefault((variable, term), set())
                    cases.add(value)
                    if len(cases) == MIN_CASES and self._starts_constant(variable):
                        self.filters.pinned.add(variable)
        if len(self._indexes) < len(self.filters.pinned):
            news = self.filters.pinned - self._indexes
            self._indexes |= news
            for frame in self._stack:
                holes = frame.shape.holes if frame.shape else {}
                self._look_for_control(frame, [at for hole, at in holes.items() if hole in news])
            for frame in self._stack[-1:] if (switches := news & self.switches) else ():
                fixed = self.shapes.generalise([frame.site.inputs], now()).fixed
                self._look_for_control(frame, [fixed[x] for x in fixed if x.variable in switches])

    def _starts_constant(self, hole: Variable) -> bool:
        for frame in self._stack:
            if frame.kind == LOOP and frame.shape and hole in frame.shape.holes:
                first = self.shapes.fit(frame.shape, frame.site.inputs, frame.since) or ()
                return type(dict(zip(frame.shape.holes, first, strict=False)).get(hole)) is int
        return False

    def _look_for_control(self, frame: Frame, found: list[Position]) -> None:
        marks = self.marks.setdefault(frame.family, {})
        if found := [at for at in found if at not in marks and Choice not in at]:
            marks |= dict.fromkeys(found, CONTROL)
            self.outlines.counters |= {at[-1]: None for at in found}
            raise Again(self._by_family[frame.family][0])

    def _folds_results(self, family: Hashable, values: Sequence[Any]) -> bool:
        """Whether the results of a procedure have so many outlines that they are now folded."""
        sizes = {self.outlines.of_call(value, self.marks.get(family, {}))[1] for value in values}
        if growing := len(sizes) > MAX_RECORDS // 2 or len(values) > MAX_NESTED // 4:
            self._fold_where_growing(family, values, "result")
        return growing


def _runs_text(family: Any) -> bool:
    return any(type(part) is Term for part in family)
