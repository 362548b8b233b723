"""A Skel file in the paper's shape, as skeletons.

The skeleton of a constructor is its evaluation function, run on that constructor of variables.
Other functions are inlined. A `match` becomes a tree of tests that exclude one another, which is
how the first case that fits stays the only one; what follows it is written out in each branch.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from rules.patterns import Compound, Pattern, Var, substitute
from rules.persistent_map import Map
from rules.skel import core
from rules.skel.entries import Entries
from rules.skel.evaluators import Evaluator
from rules.skel.limits import MAX_BRANCH_NESTING
from rules.skel.program import Checked
from rules.skel.scopes import Names
from rules.skel.skeletons.paths import Path, Workspace
from rules.skel.skeletons.shape import check_shape
from rules.skel.skeletons.sorting import Obstacle, Sorting
from rules.skel.types import Head, Type, tuple_constructor
from rules.skeletons import (
    RESULT,
    STATE,
    Body,
    Bone,
    Branches,
    Constructor,
    Filter,
    FilterSignature,
    Hook,
    ProgramSort,
    SkeletalSemantics,
    Skeleton,
)
from rules.text.places import Place
from rules.trampoline import Deep, finish


@dataclass(frozen=True)
class Reading:
    semantics: SkeletalSemantics
    sorting: Sorting


def read_skeletons(entries: Entries) -> Reading:
    """Raises an `Obstacle` for a file of another shape."""
    flows: set[Hashable] = set()
    program, found = entries.program, entries.evaluators
    check_shape(entries)
    while True:
        # A type may turn out to be computed after it was taken for a base sort.
        known = len(flows)
        sorting = Sorting(found, flows, Names("H", "triple", *program.unit.names.counts))
        semantics = _semantics(program, sorting)
        if len(flows) == known:
            return Reading(semantics, sorting)


def _semantics(program: Checked, sorting: Sorting) -> SkeletalSemantics:
    constructors: dict[str, Constructor] = {}
    skeletons = []
    for evaluator in sorting.evaluators:
        place = evaluator.val.place
        sort = sorting.sort(evaluator.term, False, place)
        for name in evaluator.term.constructors:
            if name in constructors:
                raise Obstacle(f"{name} builds terms of two types that are evaluated", place)
            constructors[name] = Constructor(
                name, sorting.parts(sort, name, place), sort, place=place
            )
            skeletons.append(_Writer(program, sorting, evaluator).skeleton(constructors[name]))
    bones = (bone for skeleton in skeletons for bone in _bones(skeleton.body))
    used = {bone.name for bone in bones if isinstance(bone, Filter)}
    filters = tuple(filter for filter in sorting.filters.values() if filter.name in used)
    sorts = tuple(sorting.sorts.values())
    return SkeletalSemantics(sorts, tuple(constructors.values()), filters, tuple(skeletons))


def _bones(body: Body) -> Iterator[Bone]:
    for bone in body:
        yield bone
        for branch in bone.bodies if isinstance(bone, Branches) else ():
            yield from _bones(branch)


class _Frame(NamedTuple):
    """A block at one of its steps. `then` waits for its result, at a step of its own."""

    block: core.Block
    step: int
    values: Map[str, Pattern]
    types: Mapping[Head, Type]
    then: _Frame | None


class _Writer:
    """The methods that take a path write the rest of it, and tell whether it has a result."""

    def __init__(self, program: Checked, sorting: Sorting, evaluator: Evaluator) -> None:
        self.program, self.sorting, self.evaluator = program, sorting, evaluator
        self.hooks = {found.val.relation: found for found in sorting.evaluators}
        self.place = evaluator.val.place
        self.sort = self.program_sort(evaluator)

    def program_sort(self, evaluator: Evaluator) -> ProgramSort:
        sort = self.sorting.sorts[self.sorting.sort(evaluator.term, False, self.place)]
        assert isinstance(sort, ProgramSort)
        return sort

    def skeleton(self, constructor: Constructor) -> Skeleton:
        evaluator, space = self.evaluator, Workspace(self.sorting)
        path, size = Path(space), len(evaluator.others)
        space.sorts[STATE] = self.sort.input
        variables = [space.variable(f"t{n}", of) for n, of in enumerate(constructor.arguments, 1)]
        inputs: list[Pattern] = [Var(STATE)]
        if size != 1:
            inputs = [*path.test(STATE, tuple_constructor(size), self.place).args]
        inputs.insert(evaluator.index, Compound(constructor.name, tuple(variables)))
        frame = self.entered(evaluator.val.relation, inputs, {}, None)
        if not finish(self.run(frame, path)):
            path.fail(self.sort.output, self.place)
        name, names = constructor.name, tuple(variable.name for variable in variables)
        return Skeleton(name, name, names, tuple(path.bones), place=self.place)

    def entered(
        self,
        relation: str,
        inputs: Sequence[Pattern],
        types: Mapping[Head, Type],
        then: _Frame | None,
    ) -> _Frame:
        definition = self.program.definition[relation]
        names = (given.name for given in definition.inputs if isinstance(given, Var))
        values = Map(zip(names, inputs, strict=True))
        return _Frame(definition.body, 0, values, types, then)

    def run(self, frame: _Frame, path: Path) -> Deep[bool]:
        path.space.spend(self.place)
        steps = frame.block.steps
        step = steps[frame.step] if frame.step < len(steps) else None
        computation, then = (step.computation, frame) if step else (frame.block.last, frame.then)
        inner = frame._replace(step=0, then=then)
        match computation:
            case core.Return(value):
                rest = self.deliver(substitute(value, frame.values), then, path)
            case core.Call():
                rest = self.call(computation, inner, path)
            case core.Match(subject, cases, place):
                ways = [(case.pattern, inner._replace(block=case.body)) for case in cases]
                rest = self.choose(substitute(subject, frame.values), ways, place, path)
            case core.Branch(bodies, place):
                forks = [(inner._replace(block=body), path.fork()) for body in bodies]
                rest = self.merge([(self.run(*fork), fork[1]) for fork in forks], place, path)
        return bool((yield rest))

    def deliver(self, value: Pattern, frame: _Frame | None, path: Path) -> Deep[bool]:
        if frame is None:
            path.give(value, self.sort.output, self.place)
            return True
        step = frame.block.steps[frame.step]
        size = len(step.outputs)
        pattern = step.outputs[0] if size == 1 else Compound(tuple_constructor(size), step.outputs)
        after = frame._replace(step=frame.step + 1)
        return bool((yield self.choose(value, [(pattern, after)], step.place, path)))

    def call(self, call: core.Call, frame: _Frame, path: Path) -> Deep[bool]:
        sorting, place = self.sorting, call.place
        inputs = [substitute(given, frame.values) for given in call.inputs]
        val = self.program.signatures.vals.get(call.relation)
        arguments = (type.given(frame.types) for type in call.types)
        types = dict(zip(val.variables, arguments, strict=True)) if val else {}
        if evaluator := self.hooks.get(call.relation):
            sort = self.program_sort(evaluator)
            term = path.term(inputs.pop(evaluator.index), sort.name, place)
            state = path.held(core.tupled(inputs), sort.input, place)
            result = path.space.variable("r", sort.output)
            path.bones.append(Hook(state.name, term, result.name, place=place))
            return self.deliver(result, frame.then, path)
        if val and val.specified:
            return self.run(self.entered(call.relation, inputs, types, frame.then), path)
        if val is None:
            given, made = (
                [],
                [self.program.unit.enumerations[call.relation].type.given(frame.types)],
            )
        else:
            given, made = [t.given(types) for t in val.inputs], [*val.result.items]
        outputs = tuple(sorting.computed(type.given(types), place) for type in made)
        sorts = tuple(sorting.sort(type, True, place) for type in given)
        sorting.declared(
            FilterSignature(call.relation, sorts, outputs, place=val.place if val else place)
        )
        held = [path.held(value, of, place) for value, of in zip(inputs, sorts, strict=True)]
        return self.deliver(
            core.tupled(path.filter(call.relation, held, outputs, place)), frame.then, path
        )

    def choose(
        self, subject: Pattern, ways: Sequence[tuple[Pattern, _Frame]], place: Place, path: Path
    ) -> Deep[bool]:
        """Go the first way whose pattern fits."""
        asked: list[tuple[str, str]] = []
        for pattern, frame in ways:
            bound: dict[str, Pattern] = {}
            tests: list[tuple[str, str]] = []
            if not path.fit(pattern, subject, bound, tests):
                continue
            if not tests and not asked:
                return bool(
                    (yield self.run(frame._replace(values=frame.values.update(bound)), path))
                )
            if not tests:
                break
            asked += tests
        if not asked:
            return False
        variable = asked[0][0]
        named = list(dict.fromkeys(constructor for of, constructor in asked if of == variable))
        forks = []
        for constructor in named:
            forks.append(path.fork())
            forks[-1].test(variable, constructor, place)
        possible = self.sorting.types[path.space.sorts[variable]].constructors
        if set(possible) - set(named) - path.excluded.get(variable, frozenset()):
            forks.append(path.fork())
            forks[-1].exclude(variable, named, place)
        path.space.spend(place)
        tasks = [(self.choose(subject, ways, place, fork), fork) for fork in forks]
        return bool((yield self.merge(tasks, place, path)))

    def merge(
        self, forks: Sequence[tuple[Deep[bool], Path]], place: Place, path: Path
    ) -> Deep[bool]:
        kept = []
        for task, fork in forks:
            if (yield task):
                kept.append(fork)
            elif any(isinstance(bone, Hook) for bone in fork.bones):
                # It has no result, but its hook may run for ever, which a proof must see.
                fork.fail(self.sort.output, place)
                kept.append(fork)
        path.depth = max((fork.depth for fork in kept), default=0) + (len(kept) > 1)
        if path.depth > MAX_BRANCH_NESTING:
            raise Obstacle(
                f"its branches nest deeper than the limit of {MAX_BRANCH_NESTING}", place
            )
        if len(kept) == 1:
            path.bones += kept[0].bones
        elif kept:
            path.bones.append(Branches(tuple(tuple(f.bones) for f in kept), (RESULT,), place=place))
        return bool(kept)
