"""Samples of the sorts that have no domain: base terms, such as identifiers, and program terms.

A `.skel` file does not say what a base sort holds. `SAMPLES` in the language's module may; without
it, the terms are those that the concrete filters turn out to take.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from itertools import islice
from random import Random
from typing import Any

from fixpoint.loading.abstraction import Abstraction
from fixpoint.loading.language import Language
from fixpoint.support.limits import LimitReached
from fixpoint.testing.audit.trials import Trial, Vacuous
from fixpoint.testing.samples import listed_samples, strings_in, words_of
from rules.skeletons import FilterSignature
from rules.terms import Term

_INTEGERS = (0, 1, -1, 2, -2, 3, 7, -10, 100)
_PROBES = 40
_DEPTH = 2


class Terms:
    def __init__(self, language: Language, abstraction: Abstraction, seed: int) -> None:
        self.language, self.domains = language, abstraction.sorts
        self.semantics = language.semantics
        self._probe = Trial(Random(seed).randint)
        self._pools = listed_samples(language)

    def sample(self, sort: str, trial: Trial, depth: int = _DEPTH) -> Any:
        """A concrete value or term of any sort."""
        if (domain := self.domains.get(sort)) is not None:
            return domain.member(trial.inhabited(domain), trial.draw)
        if sort in self.semantics.program_sort and sort not in self._pools:
            return self._term(sort, trial, depth)
        if sort not in self._pools:
            self._pools[sort] = self._names  # While other base sorts are tried beside this one.
            self._pools[sort] = self._guess(sort)
        if not self._pools[sort]:
            raise Vacuous(f"no base term of sort {sort} is known; list some in SAMPLES[{sort!r}]")
        return trial.pick(self._pools[sort])

    def _term(self, sort: str, trial: Trial, depth: int) -> Term:
        programs = self.semantics.program_sort
        ranked = sorted(
            (sum(argument in programs for argument in c.arguments), c.name, c.arguments)
            for c in self.semantics.constructors
            if c.sort == sort
        )
        if not ranked or depth < -len(programs):
            raise Vacuous(f"found no finite term of sort {sort}; list some in SAMPLES[{sort!r}]")
        options = ranked if depth > 0 else [row for row in ranked if row[0] == ranked[0][0]]
        _, name, arguments = trial.pick(options)
        return Term(name, tuple(self.sample(argument, trial, depth - 1) for argument in arguments))

    @cached_property
    def _members(self) -> dict[str, list[Any]]:
        """Some concrete values of each sort that has a domain."""
        members: dict[str, list[Any]] = {sort: [] for sort in self.domains}
        for sort in list(self.domains) * _PROBES:
            with _quietly():
                members[sort].append(self.sample(sort, self._probe))
        return members

    @cached_property
    def _names(self) -> list[str]:
        """The names that sampled stores define, and one more."""
        names = {name for values in self._members.values() for name in strings_in(values)}
        for domain in list(self.domains.values()) * _PROBES:
            with _quietly():
                names.update(domain.landmarks(domain.sample(self._probe.draw)).names)
        return [*sorted(name for name in names if isinstance(name, str)), "w"]

    def _guess(self, sort: str) -> Sequence[Any]:
        users = [f for f in self.semantics.filters if sort in f.inputs]
        if not users:
            return self._names
        words = {word for f in users for word in words_of(self.language.filters[f.name].function)}
        special = [word for word in sorted(words) if self._taken(sort, [word], users)]
        kinds = (self._names, _INTEGERS, (False, True))
        return [*special, *next((kind for kind in kinds if self._taken(sort, kind, users)), ())]

    def _taken(self, sort: str, terms: Sequence[Any], users: Sequence[FilterSignature]) -> bool:
        """Whether some filter accepts these terms, and none makes of them a value of no sort."""
        accepted = False
        for f in list(users) * _PROBES:
            with _quietly():
                args = tuple(
                    self._probe.pick(terms) if other == sort else self.sample(other, self._probe)
                    for other in f.inputs
                )
                for outputs in islice(self.language.filters[f.name].results(args), 1):
                    if not all(map(self._plausible, f.outputs, outputs)):
                        return False
                    accepted = True
        return accepted

    def _plausible(self, sort: str, value: Any) -> bool:
        members = self._members.get(sort)
        return not members or type(value) in map(type, members)


@contextmanager
def _quietly() -> Iterator[None]:
    """Guesses may fail. What a broken domain raises is reported under its laws."""
    try:
        yield
    except (LimitReached, MemoryError):
        raise
    except Exception:
        return
