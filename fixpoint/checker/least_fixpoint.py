"""The least fixpoint inside the greatest: triples with a well-founded justification.

From a state of such a triple, its term has no infinite run.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable

from fixpoint.checker.evidence import GreatestFixpoint, Justification
from fixpoint.checker.greatest_fixpoint import Checker
from fixpoint.checker.triples import Triple


def well_founded(
    checker: Checker, fixpoint: GreatestFixpoint, wanted: Iterable[Triple]
) -> dict[Triple, Justification]:
    """Some kept triples, each with a justification whose premises come before it.

    A wanted triple is among them if it has any well-founded justification, and not only if the
    one that the checker happened to find is.
    """
    founded: dict[Triple, Justification] = {}
    premises = {triple: found.premises for triple, found in fixpoint.kept.items()}
    lacking = {triple: len(used) for triple, used in premises.items()}
    dependants: dict[Triple, list[Triple]] = {}
    for triple, used in premises.items():
        for premise in used:
            dependants.setdefault(premise, []).append(triple)
    # Who looked for another justification, and was refused this candidate.
    waiting: dict[Triple, list[Triple]] = {}
    queue = deque(dict.fromkeys(triple for triple in wanted if triple in fixpoint.kept))
    queued, asked = set(queue), set(queue)

    def found(triple: Triple, justification: Justification) -> None:
        stack = [(triple, justification)]
        while stack:
            triple, justification = stack.pop()
            if triple in founded:
                continue
            founded[triple] = justification
            for dependant in dependants.get(triple, ()):
                lacking[dependant] -= 1
                if not lacking[dependant]:
                    stack.append((dependant, fixpoint.kept[dependant]))
            for other in waiting.pop(triple, ()):
                if other not in queued:
                    queued.add(other)
                    queue.append(other)

    def usable(candidate: Triple) -> bool:
        if candidate not in founded and candidate in fixpoint.kept:
            refused[candidate] = None
        return candidate in founded

    for triple, used in premises.items():
        if not used:
            found(triple, fixpoint.kept[triple])
    while queue:
        triple = queue.popleft()
        queued.remove(triple)
        if triple in founded:
            continue
        refused: dict[Triple, None] = {}
        other = checker.justify(triple, usable, hasty=True)
        if isinstance(other, Justification):
            found(triple, other)
            continue
        for candidate in refused:
            waiting.setdefault(candidate, []).append(triple)
            if candidate not in asked:
                asked.add(candidate)
                queued.add(candidate)
                queue.appendleft(candidate)
    return founded
