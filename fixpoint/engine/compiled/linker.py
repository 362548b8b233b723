"""The units of one run: their namespace, and which of them are hot."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from math import inf
from typing import Any

from fixpoint.engine.compiled.code import Unit
from fixpoint.engine.compiled.compiler import CompiledRules
from fixpoint.engine.compiled.emitter import Emitter
from fixpoint.engine.compiled.tasks import Continuation, Function
from fixpoint.engine.externals import External, FilterError
from rules.datalog.syntax import Mode
from rules.keys import Keys
from rules.terms import Term, same

# Writing a hot unit costs about as much as running its piece of program cold this many times.
HOT_CALLS = 60
# So many calls of each filter have their results checked; see `Machine.blame` for the rest.
CHECKED_CALLS = 100
# After so many tables in a row that serve nobody, ever more calls go without. Tables come in
# bursts, since a call is most often repeated soon after it was first made.
PATIENCE = 16
_MAX_WARM = 300_000  # The pieces of program that are kept alive only to count their calls.


def _misshapen() -> None:
    raise ValueError("wrong number of outputs")


@dataclass(eq=False)
class Relation:
    """The units of a relation, or of one `rule` of it, by the identity of their program text."""

    name: str
    mode: Mode
    rule: int | None = None
    hot: dict[int, Function] = field(default_factory=dict)
    heat: dict[int, int] = field(default_factory=dict)
    # Its rules, each as a relation with its cold entry, by the indices that a fork names.
    forks: dict[tuple[int, ...], list[tuple[Relation, Function]]] = field(default_factory=dict)


@dataclass(eq=False, slots=True)
class Entry:
    """What the machine has learnt about the calls that one function starts."""

    relation: Relation
    is_hot: bool
    size: int = 1  # The calls of the rules that one step of it stands for.
    misses: int = 0  # Tables made since one was last found.
    skip: int = 0  # So many of the next calls go without a table.
    too_long: int = 0  # How often a call was tried as a small search, and was none.
    search_from: int = 0  # When to try that again.

    def miss(self) -> None:
        """A call was new. A cold function serves all programs, so that says little of its next."""
        if self.is_hot:
            self.misses += 1
            if self.misses % PATIENCE == 0:
                self.skip = self.misses


class Linker:
    """`runtime` gives what generated code calls; `spread` runs a filter with many results."""

    def __init__(
        self,
        compiled: CompiledRules,
        derive: bool,
        forking: Collection[str],
        keys: Keys,
        runtime: Mapping[str, Any],
        spread: Callable[[External], Function],
    ) -> None:
        self.compiled, self.derive, self.forking, self.keys = compiled, derive, forking, keys
        self.namespace: dict[str, Any] = {"Term": Term, "same": same, "misshapen": _misshapen}
        self.namespace |= runtime
        self.relations: dict[str, Relation] = {}
        self.entries: dict[Function, Entry] = {}
        self.checked_calls: float = CHECKED_CALLS
        self._cold: dict[tuple[str, int | None], Function] = {}
        self._rules: dict[tuple[str, int], tuple[Relation, Function]] = {}
        # An identity is a key only while its object lives.
        self._warm: list[Any] = []
        self._pinned: list[Any] = []
        for name, mode in (*compiled.rules.modes.items(), *compiled.rules.externals.items()):
            number, external = compiled.number[name], compiled.filters.get(name)
            relation = self.relations[name] = Relation(name, mode)
            enter = spread(external) if external else self._entry(relation)
            self.entries[enter] = Entry(relation, False)
            self.namespace |= {
                f"r{number}": relation,
                f"u{number}": relation.hot.get,
                f"e{number}": enter,
            }
        self._check_filters()

    def check_every_call(self) -> None:
        self.checked_calls = inf
        self._check_filters()

    def _check_filters(self) -> None:
        for name, external in self.compiled.filters.items():
            if name in self.compiled.number:
                self._check(external, f"f{self.compiled.number[name]}")

    def _check(self, external: External, slot: str) -> None:
        calls = 0

        def checked(*args: Any) -> Any:
            nonlocal calls
            calls += 1
            if calls > self.checked_calls:
                self.namespace[slot] = external.function
            try:
                return external.checked(args, self.keys)
            except FilterError:
                self.keys.token(args)  # If this raises, the culprit made one of the inputs.
                raise

        self.namespace[slot] = checked

    def entry(self, name: str) -> Function:
        function: Function = self.namespace[f"e{self.compiled.number[name]}"]
        return function

    def cold(self, relation: Relation, rule: int | None = None) -> Function:
        key = relation.name, rule
        if key not in self._cold:
            shared, full = self.compiled.cold, (*key, self.derive)
            if full not in shared:
                shared[full] = Emitter(self.compiled, self.derive).unit(*key)
            self._cold[key] = self._load(shared[full])
        return self._cold[key]

    def fork(self, relation: Relation, rules: tuple[int, ...]) -> list[tuple[Relation, Function]]:
        """Rules to be tried side by side.

        Each starts a call that may be tabled: inlining can leave no other on a cycle.
        """
        for rule in rules:
            if (relation.name, rule) not in self._rules:
                alone = Relation(relation.name, replace(relation.mode, auxiliary=True), rule)
                enter = self._entry(alone)
                self._rules[relation.name, rule] = alone, enter
                self.entries[enter] = Entry(alone, False)
        relation.forks[rules] = [self._rules[relation.name, rule] for rule in rules]
        return relation.forks[rules]

    def _load(self, unit: Unit) -> Function:
        self.namespace.update(unit.constants)
        exec(unit.code, self.namespace)
        function: Function = self.namespace.pop("unit")
        return function

    def _entry(self, relation: Relation) -> Function:
        heat, program, warm = relation.heat, relation.mode.program, self._warm
        cold: Function | None = None

        def enter(inputs: Any, then: Continuation) -> Any:
            nonlocal cold
            key = 0 if program is None else id(inputs[program])
            heat[key] = calls = heat.get(key, 0) + 1
            if calls > HOT_CALLS:
                hot = relation.hot.get(key) or self._make_hot(relation, key, inputs)
                return hot(inputs, then)
            if calls == 1 and program is not None:
                warm.append(inputs[program])
            cold = cold or self.cold(relation, relation.rule)
            return cold(inputs, then)

        return enter

    def _make_hot(self, relation: Relation, key: int, inputs: tuple[Any, ...]) -> Function:
        emitter = Emitter(self.compiled, self.derive, self.forking)
        try:
            unit = self._load(emitter.unit(relation.name, relation.rule, inputs))
        except RecursionError:
            unit = self.cold(relation, relation.rule)
        relation.hot[key] = unit
        self.entries[unit] = Entry(relation, True, size=emitter.inlined + 1)
        self._pinned.append(inputs)
        return unit

    def forget_heat(self) -> None:
        """Start counting calls anew, if too many terms are kept alive for it."""
        if len(self._warm) > _MAX_WARM:
            for relation in (*self.relations.values(), *(r for r, _ in self._rules.values())):
                relation.heat.clear()
            self._warm.clear()
