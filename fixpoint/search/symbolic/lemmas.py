"""A user's candidate triples, as formulas for the summaries of the terms that they are about."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from fixpoint.checker.result_patterns import Matcher, claim, formula_of
from fixpoint.checker.symbolic_triples import Unfolded, subject
from fixpoint.search.symbolic.kinds import is_printable
from fixpoint.symbolic.clauses import Relation
from fixpoint.symbolic.formulas import (
    Formula,
    all_of,
    conjuncts,
    free_variables,
    implies,
    substitute,
)
from fixpoint.symbolic.integers import Polynomial
from fixpoint.symbolic.interpreter import Interpreter
from fixpoint.symbolic.paths import Path
from rules import formulas as written
from rules.terms import Term


def lemma(unfolded: Unfolded, summary: Relation, candidate: Any) -> Formula:
    """What a candidate says of a summary: true if it says nothing. See `proofs.symbolic.files`."""
    language, site = unfolded.triple.language, summary.site
    assert site is not None
    if not is_about(candidate.subject, subject(language, site.relation, site.inputs)):
        return True
    result = summary.result[0] if len(summary.result) == 1 else summary.result
    formals = summary.parameters[len(summary.parameters) - len(summary.fixed) :]
    renaming = {
        value.variable: formal.value
        for formal, value in zip(formals, summary.fixed, strict=True)
        if isinstance(value, Polynomial) and value.variable
    }

    def run(viewed: bool, machine: Interpreter) -> Formula | None:
        matcher = Matcher(machine, language if viewed else None, {})
        split = language.split(site.relation, site.inputs)
        if isinstance(candidate.subject, str):
            fits = _fits(matcher, candidate, candidate.inputs, site.inputs)
        else:
            fits = bool(split) and matcher.matches(candidate.pattern, split[0])  # type: ignore[index]
            fits = fits and _fits(matcher, candidate, [candidate.subject], [split[1]])  # type: ignore[index]
        if not fits:
            return None
        before = all_of([matcher.equations(), formula_of(candidate.precondition, matcher.known)])
        triple = candidate.triple
        after = claim(machine, language, triple.result, triple.postcondition, result, matcher.known)
        return implies(before, after)

    for viewed in True, False:
        ways = unfolded.recursion.filters.attempt(Path(), partial(run, viewed))
        parts = [*_implications(ways)]
        if parts:
            found: Formula = substitute(all_of(parts), renaming)
            closed = {*free_variables(found)} <= {*summary.parameters}
            return found if closed and is_printable(found) else True
    return True


def _implications(ways: Sequence[tuple[Path, Any]]) -> Iterator[Formula]:
    for path, found in ways:
        if found is not None and not isinstance(found, Exception):
            facts = [part for fact in path.facts() for part in conjuncts(fact)]
            if not any(hasattr(fact, "relation") for fact in facts):
                yield implies(all_of(facts), found)


def is_about(wanted: Any, actual: Any) -> bool:
    """Whether two subjects differ at most in the integers that the first leaves open."""
    pairs = [(wanted, actual)]
    while pairs:
        a, b = pairs.pop()
        if type(a) is Polynomial and type(b) in (int, Polynomial):
            continue
        if a is not b and a != b:
            if type(a) is not Term or type(b) is not Term or a.constructor != b.constructor:
                return False
            pairs += zip(a.args, b.args, strict=False)
    return True


def _fits(matcher: Matcher, candidate: Any, wanted: Sequence[Any], actual: Sequence[Any]) -> bool:
    """Match values in which the candidate's own variables stand for integers."""
    names = {variable: name for name, variable in candidate.triple.variables.items()}
    pairs = [*zip(wanted, actual, strict=True)]
    while pairs:
        a, b = pairs.pop()
        if type(a) is Polynomial:
            if a.variable not in names or not matcher.matches(
                written.Variable(names[a.variable]), b
            ):
                return False
        elif type(a) is Term and not matcher.machine.text.is_concrete(a):
            b = matcher.machine.force(b)
            if type(b) is not Term or (a.constructor, len(a.args)) != (b.constructor, len(b.args)):
                return False
            pairs += zip(a.args, b.args, strict=True)
        elif not matcher.machine.same(a, b):
            return False
    return True
