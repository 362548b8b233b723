"""Every check of one abstraction of a language."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from fixpoint.loading.abstraction import Abstraction
from fixpoint.loading.language import Language
from fixpoint.support.limits import Budget
from fixpoint.testing.audit.laws import DomainLaws, Step
from fixpoint.testing.audit.lemmas import FilterLemmas
from fixpoint.testing.audit.search import search
from fixpoint.testing.audit.terms import Terms
from fixpoint.testing.audit.trials import Check, Trial
from fixpoint.testing.choices import leaving_no_files
from lattices.domain import Domain

# A sample of a sort goes through ten laws, so a sort gets fewer than a filter does.
_SORT_COST = 4


def audit_abstraction(
    language: Language, abstraction: Abstraction, examples: int, seed: int, budget: Budget
) -> list[Check]:
    terms = Terms(language, abstraction, seed)
    covered = [f for f in language.semantics.filters if f.name in abstraction.filters]
    lemmas = [FilterLemmas(language, abstraction, terms, f) for f in covered]
    sharing: dict[int, list[str]] = {}
    for sort in language.semantics.sort:
        if sort in abstraction.sorts:
            sharing.setdefault(id(abstraction.sorts[sort]), []).append(sort)
    checks = []
    with leaving_no_files():
        for lemma in lemmas:
            blank = Check(abstraction.name, "filter", lemma.signature.name, "", "untested", 0)
            checks += search(blank, lemma.laws(), examples, seed, budget)
        for sorts in sharing.values():
            domain = abstraction.sorts[sorts[0]]
            steps = [step for lemma in lemmas for step in _steps(lemma, sorts, domain)]
            laws = DomainLaws(domain, partial(language.show, width=400), steps).laws()
            blank = Check(abstraction.name, "sort", ", ".join(sorts), "", "untested", 0)
            checks += search(blank, laws, -(-examples // _SORT_COST), seed, budget)
    return checks


def _steps(lemma: FilterLemmas, sorts: list[str], domain: Domain[Any]) -> Iterator[Step]:
    """The ways in which a filter takes an element of a domain to another."""

    def step(source: int, target: int, trial: Trial) -> tuple[str, Callable[[Any], Any]]:
        inputs = lemma.inputs(trial)

        def apply(a: Any) -> Any:
            outputs = lemma.apply([*inputs[:source], a, *inputs[source + 1 :]])
            return domain.bottom if outputs is None else outputs[target]

        return lemma.signature.name, apply

    for source, taken in enumerate(lemma.signature.inputs):
        for target, given in enumerate(lemma.signature.outputs):
            if taken == given and taken in sorts:
                yield partial(step, source, target)
