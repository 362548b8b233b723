"""Stage 2, second half: a relation for each call that is met again while it is under way.

A call that comes back only in tail position is a loop, and gets an invariant. Any other is a
procedure, and gets an entry and a summary. The path that led to the first call stays in every
clause, so a formula need only speak of what changes.

Which calls recur, and with which shapes, is found on the way. When something new is learnt of a
call, the clauses made since it began are thrown away and it is unfolded again.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from typing import Any

from fixpoint.engine.externals import External
from fixpoint.support.limits import Budget
from fixpoint.symbolic.clauses import Clause, Relation, Site
from fixpoint.symbolic.integers import Integer, Polynomial, Variable
from fixpoint.symbolic.paths import Path
from fixpoint.symbolic.shapes import Position, Shape
from fixpoint.symbolic.steering import LOOP, PROCEDURE, Again, Frame, Steering, Unsettled
from fixpoint.symbolic.unfolding import Pending, Way
from fixpoint.symbolic.values import Choice
from rules.datalog.syntax import Atom, RuleSet
from rules.keys import Keys
from rules.patterns import Compound
from rules.terms import Term
from rules.trampoline import Deep

# Shapes settle after a few attempts, unless a loop makes up new names without end.
MAX_ATTEMPTS = 60


class Recursion(Steering):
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
        # The constructors that a rule builds for a hook, as that of a loop does.
        self._rebuilt = {
            pattern.constructor
            for rule in rules.rules
            for part in rule.body
            if isinstance(part, Atom) and (mode := rules.modes.get(part.relation))
            if mode.program is not None and not mode.auxiliary
            if isinstance(pattern := part.args[mode.program], Compound)
        }
        self._by_key: dict[Hashable, list[Frame]] = {}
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
        except Again as again:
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
            raise Again(frame)

    def _again(self, frame: Frame, site: Site, path: Path, in_tail: bool) -> list[Way]:
        """A call that is already under way."""
        self._returns_to += 1
        kind = LOOP if in_tail and not self.summarised(site) else PROCEDURE
        if frame.kind is None or (frame.kind, kind) == (LOOP, PROCEDURE):
            self._kinds[frame.key] = kind
            raise Again(frame)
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
        if self._folds_results(family, [shape.value for shape in results.values()]):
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


def name_at(at: Position, otherwise: str = "X") -> str:
    """A name for the integer at a position: that of the program's variable, if it is one."""
    word = next((label for label in reversed(at) if type(label) is str), otherwise)
    word = "".join(c if c.isalnum() and c.isascii() else "_" for c in word).strip("_")
    word = word[:1].upper() + word[1:] if word[:1].isalpha() else otherwise + word
    return word + "_is" * (at[-1:] == (Choice,))
