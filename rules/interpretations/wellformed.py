"""The well-formedness interpretation: section 3.1 of the paper.

It goes on after an error. A variable whose sort is then unknown has the sort None, which fits
everywhere, so that one mistake is reported once.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from rules.interpretation import interpret
from rules.patterns import Compound, Pattern, Var
from rules.skeletons import (
    JUDGEMENTS,
    RESULT,
    STATE,
    BaseSort,
    Body,
    Branches,
    Filter,
    Hook,
    SkeletalSemantics,
    Skeleton,
)
from rules.text.errors import InputError, counted, suggestion
from rules.text.places import Place


class Sorting(NamedTuple):
    """The paper's (Γ, D): the sorts of the usable variables, and all variables defined so far."""

    sorts: Mapping[str, str | None]
    defined: frozenset[str]


def at_word(place: Place | None, word: str, last: bool = False) -> Place | None:
    return place and place.word(word, last)


def _definition(body: Body, variable: str) -> Place | None:
    for bone in body:
        if isinstance(bone, Branches):
            found = (_definition(branch, variable) for branch in bone.bodies)
            if place := next(filter(None, found), None):
                return place
        elif variable in (bone.outputs if isinstance(bone, Filter) else (bone.result,)):
            return at_word(bone.place, variable, last=True)
    return None


@dataclass
class WellFormedness:
    semantics: SkeletalSemantics
    errors: list[InputError] = field(default_factory=list)

    def skeleton(self, skeleton: Skeleton) -> None:
        place, name = skeleton.place, skeleton.constructor
        constructor = self.semantics.constructor.get(name)
        expected: Sequence[str | None] = [None] * len(skeleton.variables)
        if constructor is None:
            self._unknown("constructor", name, self.semantics.constructor, place)
        elif self._counts(name, "argument", constructor.arguments, skeleton.variables, place):
            expected = constructor.arguments
        sort = constructor and self.semantics.program_sort.get(constructor.sort)
        state = self._define(Sorting({}, frozenset()), STATE, sort.input if sort else None, place)
        for variable, argument in zip(skeleton.variables, expected, strict=True):
            state = self._define(state, variable, argument, place)
        final = interpret(self, skeleton.body, state)
        if RESULT not in final.sorts:
            shared = f", as in `[ ... | ... ]{{{RESULT}}}`"
            why = f"its branches must share it{shared}" if RESULT in final.defined else "define it"
            self._error(f"{skeleton.name} gives no result {RESULT}: {why}", place)
        elif sort and self._differ(final.sorts[RESULT], sort.output):
            self._error(
                f"{skeleton.name} gives {RESULT} the sort {final.sorts[RESULT]}, "
                f"but the result of a term of sort {sort.name} has the sort {sort.output}",
                place,
            )

    def empty(self, state: Sorting) -> Sorting:
        return state

    def hook(self, hook: Hook, state: Sorting) -> Sorting:
        place = hook.place
        given = self._use(state, hook.state, place)
        name = self._term_sort(hook.term, state, place)
        sort = self.semantics.program_sort.get(name or "")
        if sort is None and (name in self.semantics.sort or name == _LITERAL):
            what = "a base term" if name == _LITERAL else f"of sort {name}, not a program sort"
            self._error(f"a hook runs a program, but its second argument is {what}", place)
        if sort and self._differ(given, sort.input):
            self._error(
                f"{hook.state} has the sort {given}, but a term of sort {name} "
                f"runs from a state of sort {sort.input}",
                at_word(place, hook.state),
            )
        return self._define(state, hook.result, sort.output if sort else None, place)

    def filter(self, filter: Filter, state: Sorting) -> Sorting:
        place, name = filter.place, filter.name
        given = [self._use(state, variable, place) for variable in filter.inputs]
        signature = self.semantics.filter.get(name)
        outputs: Sequence[str | None] = [None] * len(filter.outputs)
        if signature is None and self._is_judgement(filter, given):
            cause = f"no filter {name} is declared, and `H` is the only judgement. {JUDGEMENTS}"
            self._error(cause, at_word(place, name))
        elif signature is None:
            self._unknown("filter", name, self.semantics.filter, place)
        else:
            if self._counts(name, "input", signature.inputs, given, place):
                rows = zip(filter.inputs, given, signature.inputs, strict=True)
                for position, (variable, sort, wanted) in enumerate(rows, 1):
                    if self._differ(sort, wanted):
                        self._error(
                            f"{variable} has the sort {sort}, "
                            f"but input {position} of {name} has the sort {wanted}",
                            at_word(place, variable),
                        )
            if self._counts(name, "output", signature.outputs, outputs, place):
                outputs = signature.outputs
        for variable, sort in zip(filter.outputs, outputs, strict=True):
            state = self._define(state, variable, sort, place)
        return state

    def _is_judgement(self, filter: Filter, sorts: Sequence[str | None]) -> bool:
        """Whether an unknown filter is written like a hook, as in `T(x_s, t, ty)`."""
        on_term = any(sort in self.semantics.program_sort for sort in sorts)
        return on_term and not suggestion(filter.name, self.semantics.filter)

    def merge(self, branches: Branches, results: Sequence[Sorting], state: Sorting) -> Sorting:
        place, sorts = branches.place, dict(state.sorts)
        if len(results) < 2:
            self._error("branches need two bodies or more; write a single one in line", place)
        for index, variable in enumerate(branches.shared):
            where = at_word(place, variable, last=True)
            if variable in branches.shared[:index]:
                self._error(f"{variable} is listed twice among the shared variables", where)
            elif variable in state.defined:
                self._error(f"{variable} is shared, but is defined before the branches", where)
            else:
                sorts[variable] = self._shared_sort(variable, results, where)
        owner: dict[str, int] = {}
        for number, result in enumerate(results, 1):
            for variable in sorted(result.defined - state.defined - {*branches.shared}):
                if owner.setdefault(variable, number) != number:
                    self._error(
                        f"branches {owner[variable]} and {number} both define {variable}: "
                        f"rename one, or share it with `]{{{variable}}}`",
                        _definition(branches.bodies[number - 1], variable) or place,
                    )
                    sorts[variable] = None
        return Sorting(sorts, state.defined.union(sorts, *(r.defined for r in results)))

    def _shared_sort(
        self, variable: str, results: Sequence[Sorting], place: Place | None
    ) -> str | None:
        agreed = None
        for number, result in enumerate(results, 1):
            sort = result.sorts.get(variable)
            if variable not in result.sorts:
                inner = " outside its inner branches" if variable in result.defined else ""
                message = f"{variable} is shared, but branch {number} does not define it{inner}"
                self._error(message, place)
            elif self._differ(agreed, sort):
                self._error(
                    f"the shared variable {variable} has the sort {sort} in branch {number}, "
                    f"but {agreed} before it",
                    place,
                )
                return None
            agreed = agreed or sort
        return agreed

    def _term_sort(self, term: Pattern, state: Sorting, place: Place | None) -> str | None:
        if isinstance(term, Var):
            return self._use(state, term.name, place)
        if not isinstance(term, Compound):
            return _LITERAL
        name = term.constructor
        given = [self._term_sort(arg, state, place) for arg in term.args]
        constructor = self.semantics.constructor.get(name)
        if constructor is None:
            kind = "constructor" if term.args else "variable or constructor"
            self._unknown(kind, name, {**self.semantics.constructor, **state.sorts}, place)
            return None
        if self._counts(name, "argument", constructor.arguments, given, place):
            for position, (sort, wanted) in enumerate(
                zip(given, constructor.arguments, strict=True), 1
            ):
                base = isinstance(self.semantics.sort.get(wanted), BaseSort)
                if self._differ(sort, wanted) or (sort == _LITERAL and not base):
                    self._error(
                        f"argument {position} of {name} must have the sort {wanted}, not {sort}",
                        at_word(place, name),
                    )
        return constructor.sort

    def _use(self, state: Sorting, variable: str, place: Place | None) -> str | None:
        if variable not in state.sorts:
            self._error(
                f"{variable} is local to a branch: to use it here, define it in every branch "
                f"and share it with `]{{{variable}}}`"
                if variable in state.defined
                else f"{variable} is used before it is defined{suggestion(variable, state.sorts)}",
                at_word(place, variable),
            )
        return state.sorts.get(variable)

    def _define(
        self, state: Sorting, variable: str, sort: str | None, place: Place | None
    ) -> Sorting:
        if variable in state.defined:
            self._error(
                f"{variable} is already defined; a variable is defined once, so take a new name",
                at_word(place, variable, last=True),
            )
            sort = sort if state.sorts.get(variable, sort) == sort else None
        return Sorting({**state.sorts, variable: sort}, state.defined | {variable})

    def _differ(self, a: str | None, b: str | None) -> bool:
        """An undeclared sort was reported where it was written."""
        return a != b and a in self.semantics.sort and b in self.semantics.sort

    def _counts(
        self,
        name: str,
        noun: str,
        wanted: Sequence[object],
        given: Sequence[object],
        place: Place | None,
    ) -> bool:
        if len(wanted) != len(given):
            has = f"{name} has {counted(len(wanted), noun)}"
            self._error(f"{has}, but is written with {len(given)}", at_word(place, name))
        return len(wanted) == len(given)

    def _unknown(
        self, kind: str, name: str, known: Mapping[str, object], place: Place | None
    ) -> None:
        message = f"no {kind} {name} is declared{suggestion(name, known)}"
        self._error(message, at_word(place, name))

    def _error(self, message: str, place: Place | None) -> None:
        self.errors.append(InputError(message, place))


# The sort of a base term that is written in a hook: any base sort.
_LITERAL = "that of a literal"
