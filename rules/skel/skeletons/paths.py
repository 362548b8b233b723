"""One way through a skeleton that is being written: its bones, and what its tests have told."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from rules.patterns import MAX_NESTING, Compound, Pattern, Var
from rules.persistent_map import Map
from rules.skel import core
from rules.skel.limits import MAX_WORK
from rules.skel.scopes import Names
from rules.skel.skeletons.sorting import Obstacle, Primitive, Sorting
from rules.skeletons import RESULT, STATE, Bone, Filter, Hook
from rules.text.places import Place


@dataclass
class Workspace:
    """What the paths of one skeleton share. `sorts` is by skeletal variable."""

    sorting: Sorting
    names: Names = field(default_factory=lambda: Names(STATE, RESULT))
    sorts: dict[str, str] = field(default_factory=dict)
    work: int = 0

    def variable(self, stem: str, sort: str) -> Var:
        name = self.names.fresh(stem)
        self.sorts[name] = sort
        return Var(name)

    def spend(self, place: Place, depth: int = 0) -> None:
        self.work += 1
        if self.work > MAX_WORK:
            raise Obstacle(f"its paths through here take over {MAX_WORK:,} steps to write", place)
        if depth >= MAX_NESTING:
            raise Obstacle(f"a value here nests deeper than the limit of {MAX_NESTING}", place)


@dataclass
class Path:
    """Values are patterns over skeletal variables. They become bones only when one needs them.

    `shapes` says what a variable was found to be, and `excluded` what it was found not to be.
    `built` gives the variable that holds a constructor of other variables, if one does.
    """

    space: Workspace
    bones: list[Bone] = field(default_factory=list)
    shapes: Map[str, Compound] = field(default_factory=Map)
    excluded: Map[str, frozenset[str]] = field(default_factory=Map)
    built: Map[tuple[str, Compound], Var] = field(default_factory=Map)
    depth: int = 0

    def fork(self) -> Path:
        return replace(self, bones=[])

    def fit(
        self,
        pattern: Pattern,
        value: Pattern,
        bound: dict[str, Pattern],
        tests: list[tuple[str, str]],
    ) -> bool:
        """Whether a value may match, given that each variable in `tests` has its constructor."""
        if isinstance(pattern, Var):
            bound[pattern.name] = value
            return True
        assert isinstance(pattern, Compound)
        if isinstance(value, Var) and value.name not in self.shapes:
            tests.append((value.name, pattern.constructor))
            return pattern.constructor not in self.excluded.get(value.name, ())
        whole = self.shapes[value.name] if isinstance(value, Var) else core.opened(value)
        assert isinstance(whole, Compound)
        return whole.constructor == pattern.constructor and all(
            self.fit(part, arg, bound, tests)
            for part, arg in zip(pattern.args, whole.args, strict=True)
        )

    def filter(
        self, name: str, inputs: Sequence[Var], sorts: Sequence[str], place: Place, stem: str = "v"
    ) -> tuple[Var, ...]:
        outputs = tuple(self.space.variable(stem, sort) for sort in sorts)
        names = tuple(v.name for v in inputs), tuple(v.name for v in outputs)
        self.bones.append(Filter(name, *names, place=place))
        return outputs

    def primitive(
        self, primitive: Primitive, inputs: Sequence[Var], sorts: Sequence[str], place: Place
    ) -> tuple[Var, ...]:
        given = [self.space.sorts[variable.name] for variable in inputs]
        name = self.space.sorting.primitive(primitive, given, sorts, place)
        return self.filter(name, inputs, sorts, place)

    def test(self, variable: str, constructor: str, place: Place) -> Compound:
        """Go on only if a variable has a constructor."""
        sorting, sort = self.space.sorting, self.space.sorts[variable]
        parts = sorting.parts(sort, constructor, place)
        only = len(sorting.types[sort].constructors) == 1
        args: tuple[Var, ...] = ()
        if parts or not only:
            args = self.primitive(Primitive("is", (constructor,)), [Var(variable)], parts, place)
        shape = Compound(constructor, args)
        self.shapes = self.shapes.set(variable, shape)
        if only:
            self.built = self.built.set((sort, shape), Var(variable))
        return shape

    def exclude(self, variable: str, constructors: Sequence[str], place: Place) -> None:
        """Go on only if a variable has none of some constructors."""
        self.primitive(Primitive("not", tuple(constructors)), [Var(variable)], (), place)
        before = self.excluded.get(variable, frozenset())
        self.excluded = self.excluded.set(variable, before.union(constructors))

    def held(self, value: Pattern, sort: str, place: Place, depth: int = 0) -> Var:
        """A variable of a sort that holds a value."""
        self.space.spend(place, depth)
        sorting = self.space.sorting
        if isinstance(value, Var) and value.name in self.shapes and sorting.is_flow(sort):
            # Built again from its parts, an abstract value keeps what the tests have told.
            value = self.shapes[value.name]
        if isinstance(value, Var):
            if self.space.sorts[value.name] == sort:
                return value
            if not sorting.is_flow(sort):
                raise Obstacle(f"a term is built from a computed {sorting.types[sort]}", place)
            return self.primitive(Primitive("same"), [value], [sort], place)[0]
        whole = core.opened(value)
        assert isinstance(whole, Compound)
        parts = zip(whole.args, sorting.parts(sort, whole.constructor, place), strict=True)
        args = tuple(self.held(arg, of, place, depth + 1) for arg, of in parts)
        key = sort, Compound(whole.constructor, args)
        if key not in self.built:
            made = self.primitive(Primitive("make", (whole.constructor,)), args, [sort], place)
            self.built = self.built.set(key, made[0])
        return self.built[key]

    def term(self, value: Pattern, sort: str, place: Place, depth: int = 0) -> Pattern:
        """A value as the term of a hook."""
        self.space.spend(place, depth)
        whole = core.opened(value)
        if not (isinstance(whole, Compound) and self.space.sorting.is_program(sort)):
            return self.held(value, sort, place, depth)
        parts = zip(
            whole.args, self.space.sorting.parts(sort, whole.constructor, place), strict=True
        )
        return Compound(
            whole.constructor, tuple(self.term(a, of, place, depth + 1) for a, of in parts)
        )

    def give(self, value: Pattern, sort: str, place: Place) -> None:
        """End with a result."""
        variable = self.held(value, sort, place)
        match self.bones[-1] if self.bones else None:
            case Hook(result=variable.name) as hook:
                self.bones[-1] = replace(hook, result=RESULT)
            case Filter(outputs=(variable.name,)) as filter:
                self.bones[-1] = replace(filter, outputs=(RESULT,))
            case _:
                self.give(
                    self.primitive(Primitive("same"), [variable], [sort], place)[0], sort, place
                )

    def fail(self, sort: str, place: Place) -> None:
        self.give(self.primitive(Primitive("fail"), [], [sort], place)[0], sort, place)
