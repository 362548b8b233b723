"""Stage 1: a concrete filter applied to symbolic values."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any, Literal, NamedTuple, TypeVar

from fixpoint.engine.externals import External, FilterError
from fixpoint.symbolic.effects import watched
from fixpoint.symbolic.integers import Polynomial, Variable
from fixpoint.symbolic.interpreter import Interpreter
from fixpoint.symbolic.iteration import EndOfTurn, Use
from fixpoint.symbolic.operations import Raised, fail
from fixpoint.symbolic.paths import Ended, Path, Unfollowed, explore
from fixpoint.symbolic.replay import Case, disagreement
from fixpoint.symbolic.values import (
    SCALARS,
    Choice,
    Deferred,
    Device,
    Marker,
    StandIn,
    Text,
    Unknown,
    options_of,
)
from rules.terms import Term
from rules.text.errors import FixpointError

T = TypeVar("T")

# A Skel value is converted for Python this deep. Below, a value that grows is unknown.
_MAX_CONVERTED = 12
# A filter that is really run, and gives so many results, is taken to give them without end.
_MAX_REAL_RESULTS = 1_000
# A filter makes no value of these types that the rules could not keep.
_SETTLED = SCALARS | {Polynomial, Choice, Marker, Unknown}
_RESULTS = Use(forget=lambda: None)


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
        self.lost: dict[str, None] = {}  # The operations that made a result less than exact.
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
                if isinstance(problem, Raised) and type(problem.error) is Unknown:
                    raise Ended from None  # The path on which it does not raise covers this one.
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
        outcomes, signatures = self.followed(external, args, path)
        for signature in signatures:
            if signature not in self._replayed:
                # The path so far may rule some integers out, and the replay knows nothing of it.
                free, _ = self.followed(external, args, Path())
                cases = [Case(p, outputs) for p, outputs in free.results]
                cases += [Case(p, None) for p in free.refusals]
                cases += [Case(p, fault.kind) for p, fault in free.faults]
                found = disagreement(external, args, cases, self.text)
                self._replayed |= dict.fromkeys(signatures, found)
            if found := self._replayed[signature]:
                return Outcomes([], [], [(path, Fault("unfollowed", found))])
        return outcomes

    def followed(
        self, external: External, args: Sequence[Any], path: Path
    ) -> tuple[Outcomes, list[Any]]:
        """`apply` without the replay, and something that tells each of the paths from others."""
        outcomes, signatures = Outcomes([], [], []), []
        converting = getattr(external.function, "converting", None)
        plain = converting.plain if converting else external

        def run(machine: Interpreter) -> bool:
            given = args
            if converting:
                given = [*map(partial(_to_python, machine), converting.inputs, args)]
            returned = machine.call(plain.function, given)
            with suppress(EndOfTurn):
                for result in machine.iterate(returned, _RESULTS) if plain.many else [returned]:
                    if (outputs := _outputs(machine, external, result)) is None:
                        continue
                    if converting:
                        outputs = (
                            *map(partial(_from_python, machine), converting.outputs, outputs),
                        )
                    _hand_over(machine, outputs, args)
                    machine.yielded = True
                    if not machine.repeating:
                        outcomes.results.append((machine.path, outputs))
            self.lost |= dict.fromkeys(machine.lost)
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
                    return _really(external, plain, args, path, outcome), []
                outcomes.faults.append((end, _unfollowed(external, outcome)))
            elif not outcome:
                outcomes.refusals.append(end)
        return outcomes, signatures


def _unfollowed(external: External, problem: Unfollowed) -> Fault:
    return Fault("unfollowed", f"the filter {external.name} cannot be followed: {problem}")


def _really(
    external: External, plain: External, args: Sequence[Any], path: Path, problem: Unfollowed
) -> Outcomes:
    """The real function, on concrete values, if it shows no sign of being impure."""

    def results() -> Term:
        return Term("", (*islice(external.results(tuple(args)), _MAX_REAL_RESULTS),))

    try:
        first, again = watched(lambda: (results(), results()), [plain.function])
    except FilterError as error:
        return Outcomes([], [], [(path, Fault("raises", error.message))])
    except Unfollowed as impurity:
        impurity.where = problem.where
        return Outcomes([], [], [(path, _unfollowed(external, impurity))])
    if len(first.args) == _MAX_REAL_RESULTS or first != again:
        return Outcomes([], [], [(path, _unfollowed(external, problem))])
    return Outcomes([(path, outputs) for outputs in first.args], [] if first.args else [path], [])


def _outputs(machine: Interpreter, external: External, result: Any) -> tuple[Any, ...] | None:
    """The contract of `External.accepts`. None is a refusal."""
    if external.outputs != 1 or any(
        option is None or isinstance(option, (Deferred, Unknown)) for option in options_of(result)
    ):
        result = machine.force(result)
    if found := machine.rope(result):
        if external.outputs == 1 and found[1] is tuple:
            return (found[0],)
        result = machine.unknown("a result", result)
    if type(result) is Unknown:
        return (result,) * external.outputs if machine.either() else None
    if result is None or (result is False and not external.outputs):
        return None
    if external.outputs == 1:
        return (result,)
    if result is True and not external.outputs:
        return ()
    if not external.outputs or not isinstance(result, tuple):
        fail(TypeError("its result does not fit its signature"))
    return tuple(machine.unpack(result, external.outputs))


def _hand_over(machine: Interpreter, outputs: tuple[Any, ...], args: Sequence[Any]) -> None:
    """The outputs must be values that the rules can keep, and that change no more."""
    for part in machine.text.inside(outputs, args, _SETTLED):
        if isinstance(part, Device):
            raise Unfollowed("its result holds a function or an iterator", "use a dataclass")
        if type(part).__hash__ is None or isinstance(part, BaseException):
            raise Unfollowed(f"its result holds a {type(part).__name__}", "use a tuple or the like")
        machine.owned.pop(id(part), None)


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
