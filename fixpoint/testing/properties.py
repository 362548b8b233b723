"""Properties: `CLAIM` or `CLAIM if CONDITION`, each a word of ours, a query or a Skel value."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

from frozendict import frozendict

from fixpoint.concrete.persistent import Rebuilder
from fixpoint.concrete.queries.library import about
from fixpoint.concrete.queries.questions import Question
from fixpoint.concrete.queries.solving import solve
from fixpoint.concrete.running import Outcome
from fixpoint.engine.externals import FilterError
from fixpoint.loading.language import Call, Language, Program
from fixpoint.loading.skel.language import SkelLanguage
from fixpoint.proofs.entries import trimmed
from fixpoint.support.limits import Budget, LimitReached
from fixpoint.testing.programs.subjects import Subject
from fixpoint.testing.results import words
from fixpoint.testing.skel import calls_subject
from fixpoint.testing.trials import Fault, Runner, Trial
from rules.keys import Keys
from rules.skel.scopes import VALUE
from rules.skel.types import ARROW, Type
from rules.terms import Term
from rules.text.errors import InputError, suggestion
from rules.text.places import Place
from rules.text.scanner import STRING

AGREES = "agrees"
_IF = re.compile(rf"{STRING}|`[^`]*`|(?<!\S)(if)(?!\S)")
_NOT = re.compile(r"not(?:\s+|\Z)")
_LONGEST = 100_000  # A value that shares its parts may print to gigabytes.
_ANONYMOUS = re.compile(r"<function at [^>]*>")


class Check(NamedTuple):
    """`holds` is given a trial, and one of its results if the check is `about_result`."""

    holds: Callable[[Trial, Any], bool]
    about_result: bool = False


@dataclass(frozen=True, eq=False)
class Property:
    """With a `subject`, it is tested on samples of its own, and not on the language's programs."""

    text: str
    place: Place | None
    claim: Check
    condition: Check | None = None
    subject: Subject | None = None

    def rehearse(self, trial: Trial) -> None:
        """Have a mistake in the claim reported, even if the condition never holds."""
        with suppress(Fault, LimitReached):
            if not self.claim.about_result:
                self.claim.holds(trial, None)

    def judge(self, trial: Trial) -> bool | None:
        """Whether the claim holds; None if the condition does not. Raises as `Runner.run` does."""
        claim, condition = self.claim, self.condition
        results: Sequence[Any] = trial.outcome.results
        if not (claim.about_result or (condition and condition.about_result)):
            results = [None]
        meeting = [r for r in results if condition is None or condition.holds(trial, r)]
        return all(claim.holds(trial, result) for result in meeting) if meeting else None


def _is_stuck(trial: Trial, _: Any) -> bool:
    return trial.outcome.status == "stuck" or trial.stuck_path is not None


def _agrees(trial: Trial, _: Any) -> bool:
    """Results are compared as users see them, as two languages may hold them differently."""
    assert trial.rival
    ours, theirs = trial.outcome, trial.rival_outcome
    if ours.status != theirs.status:
        return False
    sides = (trial.runner.language, ours), (trial.rival.runner.language, theirs)
    keys = Keys()
    try:
        left, right = (
            {keys.token(Rebuilder(frozendict, language.view)(r)) for r in outcome.results}
            for language, outcome in sides
        )
    except TypeError:  # A view need not be hashable.
        left, right = {0}, {1}
    try:
        return left == right or _printed(*sides[0]) == _printed(*sides[1])
    except InputError as error:
        raise Fault(error) from None


def _printed(language: Language, outcome: Outcome) -> set[tuple[str, ...]]:
    texts = [language.written(result, _LONGEST) for result in outcome.results]
    if any(len(text) == _LONGEST for text in texts):
        raise LimitReached(f"{_LONGEST:,} characters in a result that is compared")
    return {words(_ANONYMOUS.sub("<function>", text)) for text in texts}


_WORDS: dict[str, Callable[[Trial, Any], bool]] = {
    "stuck": _is_stuck,
    "succeeds": lambda trial, _: bool(trial.outcome.results),
    "diverges": lambda trial, _: trial.outcome.status == "diverges",
    "deterministic": lambda trial, _: len(trial.outcome.results) <= 1,
    AGREES: _agrees,
}


class PropertyReader:
    """`rules` are Datalog text that queries may use."""

    def __init__(
        self, subject: Subject, runner: Runner, rules: Sequence[Place], has_rival: bool
    ) -> None:
        self.subject, self.runner, self.has_rival = subject, runner, has_rival
        self.language = subject.language
        self.rules = rules
        self.questions: list[Question] = []

    def read(self, place: Place) -> Property:
        source, start, end = place
        text = " ".join(place.text.split())
        cut = next((m for m in _IF.finditer(source.text, start, end) if m[1]), None)
        if cut:
            claim, condition = trimmed(source, start, cut.start()), trimmed(source, cut.end(), end)
            return Property(text, place, self.check(claim), self.check(condition))
        if isinstance(language := self.language, SkelLanguage) and text not in _WORDS:
            val = language.checked.outside.get(VALUE, text)
            if val and val.arity and self._roles(language, val.inputs) is None:
                check = Check(lambda trial, _: _is_true(trial.outcome))
                return Property(text, place, check, subject=calls_subject(language, [val]))
        return Property(text, place, self.check(place))

    def check(self, place: Place) -> Check:
        negated = False
        while negation := _NOT.match(place.source.text, place.start, place.end):
            place, negated = place.source.at(negation.end(), place.end), not negated
        holds, about_result = self._positive(place)
        return Check(lambda trial, result: holds(trial, result) != negated, about_result)

    def _positive(self, place: Place) -> Check:
        text, language = place.text, self.language
        if text == AGREES and not self.has_rival:
            raise InputError("`agrees` needs a language to agree with: give --against", place)
        if text in _WORDS:
            return Check(_WORDS[text])
        if text.startswith("?-"):
            return self._query(place)
        if text and isinstance(language, SkelLanguage):
            return self._value(language, place)
        raise InputError(
            f"expected {', '.join(_WORDS)}, or `?-` and a query{suggestion(text, _WORDS)}", place
        )

    def _query(self, place: Place) -> Check:
        language, runner = self.runner.guarded, self.runner
        question = Question(place, self.rules, language)
        self.questions.append(question)

        def holds(trial: Trial, _: Any) -> bool:
            state, term = trial.sample
            budget = Budget(runner.fine_limits)
            database = about(Program(language, term).apart(state), [state], budget)
            try:
                solution = solve(database, question.rules_for(database), budget, False)
            except FilterError as error:
                raise Fault(error) from None
            if solution.limit and not solution.rows:
                raise solution.limit
            return bool(solution.rows)

        return Check(holds)

    def _variables(self, language: SkelLanguage) -> dict[str, Type]:
        """What a Skel value may speak of."""
        shapes = self.subject.signature.shapes[self.subject.sort]
        entry = language.entries.get(shapes[0].constructor)
        return (
            {"term": entry.term, "state": entry.state, "result": entry.val.result} if entry else {}
        )

    def _roles(self, language: SkelLanguage, inputs: Sequence[Type]) -> list[str] | None:
        """The variables that fit a function's inputs, if each input has one.

        Where states and results have one type, one such input is the result, and two are both.
        """
        free, roles = self._variables(language), list[str]()
        for type in inputs:
            fitting = [name for name in free if free[name].key == type.key]
            if not fitting:
                return None
            needed = [other.key for other in inputs[len(roles) :]].count(type.key)
            roles.append(fitting[max(len(fitting) - needed, 0)])
            del free[roles[-1]]
        return roles

    def _value(self, language: SkelLanguage, place: Place) -> Check:
        variables, runner = self._variables(language), self.runner
        val = language.checked.outside.get(VALUE, place.text)
        if val and val.specified and val.arity and (roles := self._roles(language, val.inputs)):
            relation, extended = val.relation, runner.observed
        else:
            roles = [name for name in variables if name in words(place.text)]
            try:
                given = {name: variables[name] for name in roles}
                expression = language.syntax.expression(place, given=given)
            except InputError as error:
                hint = suggestion(place.text, _WORDS)
                raise InputError(f"unknown word{hint}", place) if hint else error from None
            if expression.type.known.head is ARROW:
                names = ", ".join(f"{name}: {type}" for name, type in variables.items())
                cause = f"this is a function, of type {expression.type}: give it all its arguments"
                raise InputError(f"{cause}{names and f', such as {names}'}", place)
            main = language.with_main(expression, place)
            relation, extended = main.main, runner.observe(main)

        def holds(trial: Trial, result: Any) -> bool:
            state, term = language.split(*trial.call) or (None, None)
            values = {"term": term, "state": state, "result": result}
            return _is_true(runner.run(Call(relation, (*(values[r] for r in roles),)), extended))

        return Check(holds, "result" in roles)


def _is_true(outcome: Outcome) -> bool:
    """Whether a Skel value has a result, and none is false."""
    results = outcome.results
    return bool(results) and not any(r is False or r == Term("False") for r in results)
