"""Stage 1: a concrete filter applied to symbolic values."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, NamedTuple, TypeVar

from fixpoint.engine.externals import External, FilterError
from fixpoint.symbolic.containers import Consumer, EndOfTurn
from fixpoint.symbolic.integers import Polynomial, Variable
from fixpoint.symbolic.interpreter import Interpreter
from fixpoint.symbolic.operations import Raised, fail
from fixpoint.symbolic.paths import Path, Unfollowed, explore
from fixpoint.symbolic.replay import Case, disagreement
from fixpoint.symbolic.values import (
    Choice,
    Deferred,
    Marker,
    StandIn,
    Text,
    Unknown,
    is_tuple,
    options_of,
)
from rules.terms import Term
from rules.text.errors import FixpointError

T = TypeVar("T")

# A Skel value is converted for Python this deep. Below, a value that grows is unknown.
_MAX_CONVERTED = 12
_MAX_REAL_RESULTS = 1_000


@dataclass(frozen=True)
class Fault:
    """Why a path ends with neither a result nor a refusal."""

    kind: Literal["raises", "unfollowed"]
    message: str


class Outcomes(NamedTuple):
    """Together they hold all that a filter does on every instance of its inputs."""

    results: list[tuple[Path, tuple[Any, ...]]]
    refusals: list[Path]
    faults: list[tuple[Path, Fault]]


class Filters:
    """The interpreter, for one program. `pinned` collects the variables used as indexes or keys."""

    def __init__(self, text: Text) -> None:
        self.text = text
        self.pinned: set[Variable] = set()
        self._replayed: dict[Any, str | None] = {}

    def explore(self, path: Path, run: Callable[[Interpreter], T]) -> Iterator[tuple[Path, T]]:
        return explore(partial(Interpreter, self.text, self.pinned, path), run)

    def attempt(
        self, path: Path, run: Callable[[Interpreter], T]
    ) -> list[tuple[Path, T | Raised | Unfollowed]]:
        """`explore`, with what goes wrong on a path as its result."""

        def guarded(machine: Interpreter) -> T | Raised | Unfollowed:
            try:
                return run(machine)
            except (Raised, Unfollowed) as problem:
                return problem.with_traceback(None)
            except (FixpointError, MemoryError):
                raise
            except Exception as error:  # A model was called as it does not expect.
                refusal = Unfollowed(f"this is not followed ({type(error).__name__}: {error})")
                refusal.where = machine.failed_at
                return refusal

        try:
            return list(self.explore(path, guarded))
        except Unfollowed as problem:
            return [(path, problem)]

    def apply(self, external: External, args: Sequence[Any], path: Path) -> Outcomes:
        outcomes, signatures = self._followed(external, args, path)
        for signature in signatures:
            if signature not in self._replayed:
                # The path so far may rule some integers out, and the replay knows nothing of it.
                free, _ = self._followed(external, args, Path())
                cases = [Case(p, outputs) for p, outputs in free.results]
                cases += [Case(p, None) for p in free.refusals]
                cases += [Case(p, fault.kind) for p, fault in free.faults]
                found = disagreement(external, args, cases, self.text)
                self._replayed |= dict.fromkeys(signatures, found)
            if found := self._replayed[signature]:
                return Outcomes([], [], [(path, Fault("unfollowed", found))])
        return outcomes

    def _followed(
        self, external: External, args: Sequence[Any], path: Path
    ) -> tuple[Outcomes, list[Any]]:
        outcomes, signatures = Outcomes([], [], []), []
        converting = getattr(external.function, "converting", None)
        plain = converting.plain if converting else external

        def run(machine: Interpreter) -> bool:
            def take(result: Any) -> None:
                outputs = _outputs(machine, external, result)
                if outputs is not None:
                    if converting:
                        outputs = (
                            *map(partial(_from_python, machine), converting.outputs, outputs),
                        )
                    machine.yielded = True
                    if not machine.repeating:
                        outcomes.results.append((machine.path, outputs))

            given = args
            if converting:
                given = [*map(partial(_to_python, machine), converting.inputs, args)]
            result = machine.call(plain.function, given)
            try:
                if plain.many:
                    machine.each(result, Consumer(take, lambda: None))
                else:
                    take(result)
            except EndOfTurn:
                pass
            signatures.append((external.name, machine.steps, *machine.used[:50]))
            return machine.yielded

        for end, outcome in self.attempt(path, run):
            if isinstance(outcome, Raised):
                cause = f"raises {type(outcome.error).__name__} at {outcome.where}"
                outcomes.faults.append(
                    (end, Fault("raises", f"the filter {external.name} {cause}"))
                )
            elif isinstance(outcome, Unfollowed):
                if not outcome.impure and self.text.is_concrete(tuple(args)):
                    return _really(external, args, path, outcome), []
                outcomes.faults.append((end, _unfollowed(external, outcome)))
            elif not outcome:
                outcomes.refusals.append(end)
        return outcomes, signatures


def _unfollowed(external: External, problem: Unfollowed) -> Fault:
    return Fault("unfollowed", f"the filter {external.name} cannot be followed: {problem}")


def _really(external: External, args: Sequence[Any], path: Path, problem: Unfollowed) -> Outcomes:
    """The real function, on concrete values, if it gives the same results twice."""
    try:
        first, again = (
            [*zip(range(_MAX_REAL_RESULTS), external.results(tuple(args)), strict=False)]
            for _ in range(2)
        )
    except FilterError as error:
        return Outcomes([], [], [(path, Fault("raises", error.message))])
    if len(first) == _MAX_REAL_RESULTS or Term("", (*first,)) != Term("", (*again,)):
        return Outcomes([], [], [(path, _unfollowed(external, problem))])
    return Outcomes([(path, outputs) for _, outputs in first], [] if first else [path], [])


def _outputs(machine: Interpreter, external: External, result: Any) -> tuple[Any, ...] | None:
    """The contract of `External.accepts`. None is a refusal."""
    if external.outputs != 1 or any(
        option is None or isinstance(option, Deferred) for option in options_of(result)
    ):
        result = machine.force(result)
    if type(result) is Unknown:
        return (result,) * external.outputs if machine.either() else None
    if result is None or (result is False and not external.outputs):
        return None
    if machine.owned:
        for part in machine.text.inside(result):
            if isinstance(part, StandIn) and not isinstance(
                part, (Choice, Unknown, Deferred, Marker)
            ):
                raise Unfollowed("its result holds a function or an iterator", "use a dataclass")
            if type(part) is not Polynomial and type(part).__hash__ is None:
                fail(TypeError("its result cannot be hashed"))
    if external.outputs == 1:
        return (result,)
    if result is True and not external.outputs:
        return ()
    if not external.outputs or not is_tuple(type(result)) or len(result) != external.outputs:
        fail(TypeError("its result does not fit its signature"))
    return tuple(result)


def _to_python(machine: Interpreter, form: Any, value: Any, depth: int = 0) -> Any:
    """Skel's `Form.to_python`, looking into each choice on the way."""
    if form.same_in_python or machine.text.is_concrete(value):
        return form.to_python(value)
    if depth > _MAX_CONVERTED and isinstance(value, Deferred):
        return Unknown("a value that grows is given to a filter")
    if type(value := machine.force(value)) is not Term:
        return value
    forms = form.shapes[value.constructor]
    args = [
        _to_python(machine, f, arg, depth + 1) for f, arg in zip(forms, value.args, strict=True)
    ]
    return form.assembled(value.constructor, args)


def _from_python(machine: Interpreter, form: Any, value: Any, depth: int = 0) -> Any:
    """Skel's `Form.from_python`, likewise."""
    if form.opaque or (isinstance(value, StandIn) and form.same_both_ways):
        return value
    if depth > _MAX_CONVERTED and isinstance(value, Deferred):
        return Unknown("a value that grows is returned by a filter")
    if type(value := machine.force(value)) is Unknown:
        return value
    if machine.text.is_concrete(value):
        return machine.really(form.from_python, value)
    if form.fields and type(value) is not Term:
        value = {name: machine.subscript(value, name) for name in machine.items(value, True)}
    constructor, given = machine.really(form.opened, value)
    pairs = zip(form.shapes[constructor], given, strict=True)
    return Term(constructor, tuple(_from_python(machine, f, arg, depth + 1) for f, arg in pairs))
