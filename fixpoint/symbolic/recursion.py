"""Stage 2, second half: a relation for each call that is met again while it is under way.

A call that comes back only in tail position is a loop, and gets an invariant. Any other is a
procedure, and gets an entry and a summary. The path that led to the first call stays in every
clause, so a formula need only speak of what changes.

Which calls recur, and with which shapes, is found on the way. When something new is learnt of a
call, the clauses made since it began are thrown away and it is unfolded again.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from fixpoint.engine.externals import External
from fixpoint.support.limits import Budget, LimitReached
from fixpoint.symbolic.clauses import Clause, Relation, Site
from fixpoint.symbolic.folding import Place
from fixpoint.symbolic.formulas import Comparison
from fixpoint.symbolic.integers import Integer, Polynomial, Variable, now
from fixpoint.symbolic.outlines import CONTROL, DATA, Marks
from fixpoint.symbolic.paths import Path
from fixpoint.symbolic.shapes import Position, Shape
from fixpoint.symbolic.unfolding import Pending, Unfolder, Unwind, Way
from fixpoint.symbolic.values import Choice, built
from rules.datalog.syntax import Atom, RuleSet
from rules.keys import Keys
from rules.patterns import Compound
from rules.terms import Term
from rules.trampoline import Deep

# A value is folded once calls at one spot, each inside the last, have set so many records of size
# (or three times as many anywhere in their family), or once those of a family number so many.
MAX_RECORDS, MAX_NESTED = 12, 1_000
# Shapes settle after a few attempts, unless a loop makes up new names without end.
MAX_ATTEMPTS = 60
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


class _Again(Unwind):
    """Something new is known of a call that is under way, so it is unfolded again."""

    def __init__(self, frame: Frame) -> None:
        self.frame = frame


class Recursion(Unfolder):
    """`summarised` says which loops are wanted as procedures.

    The first `unrolled` turns of each recursion are unfolded before it gets a relation.
    """

    def __init__(
        self,
        rules: RuleSet,
        externals: Mapping[str, External],
        program: Term,
        budget: Budget,
        summarised: Callable[[Site], bool] = lambda site: False,
        unrolled: int = 0,
    ) -> None:
        super().__init__(rules, externals, program, budget)
        self.summarised, self.unrolled = summarised, unrolled
        self.marks: dict[Hashable, dict[Position, Place | str]] = {}
        # The constructors that a rule builds for a hook, as that of a loop does.
        self._rebuilt = {
            pattern.constructor
            for rule in rules.rules
            for part in rule.body
            if isinstance(part, Atom) and (mode := rules.modes.get(part.relation))
            if mode.program is not None and not mode.auxiliary
            if isinstance(pattern := part.args[mode.program], Compound)
        }
        self._stack: list[Frame] = []
        self._by_key: dict[Hashable, list[Frame]] = {}
        self._by_family: dict[Hashable, list[Frame]] = {}
        self._by_spot: dict[Hashable, list[Frame]] = {}
        self._kinds: dict[Hashable, str] = {}
        self._examples: dict[Hashable, tuple[Any, Any]] = {}  # Inputs, and the shape that they got.
        # Calls in tail position that several paths make wait at a frame, to be made only once.
        self._joins: dict[Hashable, dict[Hashable, None]] = {}
        self._joining: dict[Hashable, list[Frame]] = {}
        self._waiting: list[tuple[Frame, Hashable, Path, Site]] = []
        self._finished: dict[Hashable, Frame] = {}
        self._ranks: dict[Hashable, int] = {}
        # The results of calls on real values, while unrolling, and how often a call was met again.
        self._keys, self._known, self._returns_to = Keys(), dict[Hashable, list[Any]](), 0
        self._outlines_of: dict[Hashable, set[Hashable]] = {}
        self._cases: dict[tuple[Variable, Term | None], set[int]] = {}
        self._indexes: set[Variable] = set()
        self._given = self._terms = sum(1 for _ in program.bottom_up())

    def forget(self, path: Path) -> None:
        self._finished.clear()

    def is_plain(self, call: Pending) -> bool:
        relation, inputs, _ = call.site
        mode = self.rules.modes[relation]
        if mode.auxiliary or not call.descends or mode.program is None:
            return mode.auxiliary
        term = inputs[mode.program]
        return term in self.text and term.constructor not in self._rebuilt

    def call(self, call: Pending, path: Path, tail: int | None) -> Deep[list[Way]]:
        site, depth = call.site, len(self._stack)
        tail = depth if tail is None else tail
        if self.is_plain(call):
            return (yield self.body(site, path, tail, call.guards))  # type: ignore[no-any-return]
        family = site.relation, *map(self.outlines.family, site.inputs)
        marks = self.marks.get(family, {})
        site = site._replace(inputs=self._folded(site.inputs, marks, path))
        outline, size = self.outlines.of_call(site.inputs, marks)
        key = family, outline
        self._look_for_excess(family, outline, size)
        memo = None
        if self.unrolled and tail == depth and self.text.is_concrete(site.inputs):
            memo = site.relation, self._keys.token(site.inputs)
            if memo in self._known:
                return [(path, value) for value in self._known[memo]]
        above = self._by_key.get(key, [])
        if len(above) > self.unrolled:
            return self._again(above[-1], site, path, tail <= above[-1].depth)
        if (joining := self._joining.get(key)) and joining[-1].depth >= tail:
            self._waiting.append((joining[-1], key, path, site))
            return []
        self._look_for_join(key, tail)
        spot = family, self.outlines.spot(site.inputs, marks)
        frame = Frame(
            site, key, family, spot, depth, tail, self._stack[-1] if depth else None, size
        )
        if not above:
            self._look_for_growth(frame)
        before = len(self.clauses), self._returns_to, 0
        ways: list[Way] = yield self._frame(frame, call, path, len(above) == self.unrolled)
        # Results that rest on a relation or on a folded value may yet turn out to be too few.
        closed = before == (len(self.clauses), self._returns_to, self.folder.changes)
        if memo and closed and all(w is path and self.text.is_concrete(v) for w, v in ways):
            self._known[memo] = [value for _, value in ways]
        return ways

    def _frame(self, frame: Frame, call: Pending, path: Path, last: bool) -> Deep[list[Way]]:
        undo = self._undoer()
        joins = [*self._joins.get(frame.key, ())]
        lists = [self._stack, self._by_key.setdefault(frame.key, [])]
        lists += [self._by_family.setdefault(frame.family, [])]
        lists += [self._by_spot.setdefault(frame.spot, [])]
        lists += [self._joining.setdefault(key, []) for key in joins]
        frame.kind = self._kinds.get(frame.key) if last else None
        for each in lists:
            each.append(frame)
        try:
            if frame.kind is None:
                ways: list[Way] = yield self._body(frame, frame.site, path, frame.tail)
            else:
                ways = yield self._recursive(frame, path, undo)
        except _Again as again:
            if again.frame is not frame:
                raise
        else:
            if frame.tail < frame.depth:
                self._finished[self._stack[frame.tail], frame.key] = frame
                self._ranks.setdefault(frame.key, len(self._ranks))
            return ways
        finally:
            for each in lists:
                while frame in each[-1:]:
                    each.pop()
        undo()
        tail = frame.tail if frame.tail < frame.depth else None
        return (yield self.call(call._replace(site=frame.site), path, tail))  # type: ignore[no-any-return]

    def _undoer(self) -> Callable[[], None]:
        clauses, waiting, finished = len(self.clauses), len(self._waiting), len(self._finished)

        def undo() -> None:
            del self.clauses[clauses:], self._waiting[waiting:]
            while len(self._finished) > finished:
                self._finished.popitem()

        return undo

    def _body(self, frame: Frame, site: Site, path: Path, tail: int) -> Deep[list[Way]]:
        """The rules for a frame's call, then the calls that wait at it, the earliest first."""
        start = len(self._waiting)
        ways: list[Way] = yield self.body(site, path, tail)
        while keys := [key for at, key, _, _ in self._waiting[start:] if at is frame]:
            key = max(keys, key=lambda key: self._ranks.get(key, 0))
            taken = [w for w in self._waiting[start:] if w[0] is frame and w[1] == key]
            self._waiting[start:] = [w for w in self._waiting[start:] if w[:2] != (frame, key)]
            path, inputs = self.joined([(path, site.inputs) for _, _, path, site in taken])
            self._joining[key].remove(frame)
            ways += yield self.call(Pending(taken[0][3]._replace(inputs=inputs), False), path, tail)
            ways = self.merged_results(ways)
        return ways

    def _look_for_join(self, key: Hashable, tail: int) -> None:
        """If another path made this call in the same tail position, they wait where they parted."""
        earlier = self._finished.get((self._stack[tail], key)) if tail < len(self._stack) else None
        frame = earlier and earlier.parent
        while frame and self._stack[frame.depth : frame.depth + 1] != [frame]:
            frame = frame.parent
        if frame and key not in self._joins.setdefault(frame.key, {}):
            self._joins[frame.key][key] = None
            raise _Again(frame)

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
        raise _Again(above[0])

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

    def _again(self, frame: Frame, site: Site, path: Path, in_tail: bool) -> list[Way]:
        """A call that is already under way."""
        self._returns_to += 1
        kind = LOOP if in_tail and not self.summarised(site) else PROCEDURE
        if frame.kind is None or (frame.kind, kind) == (LOOP, PROCEDURE):
            self._kinds[frame.key] = kind
            raise _Again(frame)
        return self._enter(frame, site.inputs, path)

    def _enter(self, frame: Frame, inputs: Any, path: Path) -> list[Way]:
        assert frame.shape and frame.relation
        args = self.shapes.fit(frame.shape, inputs, frame.since)
        if args is None:
            frame.misfits.append(inputs)
            return []
        path = Path(path)
        self.clauses.append(Clause(path, frame.relation(args), term=frame.site.term))
        ways = []
        for summary, shape in frame.summaries:
            new = self.shapes.renewed(shape, frame.since)
            results = [hole.value for hole in new.holes]
            ways.append((Path(path, summary([*args, *results])), new.value))
        return ways

    def _recursive(self, frame: Frame, path: Path, undo: Callable[[], None]) -> Deep[list[Way]]:
        inputs, since, shapes = frame.site.inputs, frame.since, self.shapes
        seen, results = [inputs], dict[Hashable, Shape]()
        if frame.key in self._examples:
            seen.append(shapes.by_analogy(inputs, *self._examples[frame.key]))
        for _ in range(MAX_ATTEMPTS):
            undo()
            frame.shape = shape = shapes.generalise(seen, since)
            frame.relation = relation = self._relation(frame, shape)
            frame.summaries = [(self._summary(frame, relation, r), r) for r in results.values()]
            frame.misfits = []
            outer = self._enter(frame, inputs, path)
            holes = [hole.value for hole in shape.holes]
            relation.start = Path(path, relation(holes))
            for key in self._joins.get(frame.key, ()):
                if frame not in self._joining[key][-1:]:
                    self._joining[key].append(frame)
            site = frame.site._replace(inputs=shape.value)
            tail = frame.tail if frame.kind == LOOP else frame.depth
            ways: list[Way] = yield self._body(frame, site, relation.start, tail)
            if frame.misfits:
                seen = [shape.value, *frame.misfits]
                results = {}
            elif frame.kind == LOOP or self._returns(frame, ways, holes, results):
                self._examples[frame.key] = inputs, shape.value
                return ways if frame.kind == LOOP else outer
        raise Unsettled(f"{MAX_ATTEMPTS} attempts at the shape of a loop or a recursion")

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
            raise _Again(self._by_family[frame.family][0])

    def _returns(
        self, frame: Frame, ways: list[Way], holes: list[Polynomial], results: dict[Any, Shape]
    ) -> bool:
        """Add a clause for each result of a procedure. False if `results` had to grow first."""
        family, fitted = (frame.family, "result"), True
        marks = self.marks.get(family, {})
        relations = {id(shape): relation for relation, shape in frame.summaries}
        for path, value in ways:
            value = self._folded(value, marks, path)
            key, _ = self.outlines.of_call(value, marks)
            shape = results.get(key)
            integers = shape and self.shapes.fit(shape, value, frame.since)
            if shape is None or integers is None:
                values = [value] if shape is None else [shape.value, value]
                results[key], fitted = self.shapes.generalise(values, frame.since), False
            elif fitted:
                head = relations[id(shape)]([*holes, *integers])
                self.clauses.append(Clause(Path(path), head, term=frame.site.term))
        sizes = {self.outlines.of_call(shape.value, marks)[1] for shape in results.values()}
        if len(sizes) > MAX_RECORDS // 2 or len(results) > MAX_NESTED // 4:
            self._fold_where_growing(family, [shape.value for shape in results.values()], "result")
            results.clear()
            return False
        return fitted

    def _relation(self, frame: Frame, shape: Shape) -> Relation:
        fixed: dict[Integer, str] = {value: name_at(at) for value, at in shape.fixed.items()}
        for hole, at in shape.holes.items():
            hole.name = name_at(at)
        if frame.kind == LOOP:  # An invariant may also speak of the values before the loop.
            first = self.shapes.fit(shape, frame.site.inputs, frame.since) or ()
            for hole, value in zip(shape.holes, first, strict=True):
                if isinstance(value, Polynomial):
                    fixed.setdefault(value, hole.name + "0")
        formals = [Variable(name) for name in fixed.values()]
        site = frame.site._replace(inputs=shape.value)
        role: Any = "invariant" if frame.kind == LOOP else "entry"
        relation = Relation(role, [*shape.holes, *formals], [*fixed], site, order=frame.since)
        relation.counters = self.outlines.counters_in(shape.value, self.marks.get(frame.family, {}))
        return relation

    def _summary(self, frame: Frame, entry: Relation, result: Shape) -> Relation:
        for hole, at in result.holes.items():
            name = name_at(at, "R")
            hole.name = name + "'" * any(name == given.name for given in entry.parameters)
        inputs = len(entry.parameters) - len(entry.fixed)
        parameters = [*entry.parameters[:inputs], *result.holes, *entry.parameters[inputs:]]
        summary = Relation("summary", parameters, entry.fixed, entry.site, result.value)
        summary.entry, summary.order, summary.counters = entry, frame.since, entry.counters
        return summary


def _runs_text(family: Any) -> bool:
    return any(type(part) is Term for part in family)


def name_at(at: Position, otherwise: str = "X") -> str:
    """A name for the integer at a position: that of the program's variable, if it is one."""
    word = next((label for label in reversed(at) if type(label) is str), otherwise)
    word = "".join(c if c.isalnum() and c.isascii() else "_" for c in word).strip("_")
    word = word[:1].upper() + word[1:] if word[:1].isalpha() else otherwise + word
    return word + "_is" * (at[-1:] == (Choice,))
