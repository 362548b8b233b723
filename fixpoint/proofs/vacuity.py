"""Finds the goals that were proved only because their term has no result.

A goal is such if the checker also accepts it with ⊥ for its result. If that needs no cycle, no run
is infinite either, so every run gets stuck.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from fixpoint.checker.evidence import Attempt, GreatestFixpoint, Justification
from fixpoint.checker.least_fixpoint import well_founded
from fixpoint.checker.system import System
from fixpoint.checker.triples import Triple
from fixpoint.proofs.hazards import Hazards
from fixpoint.proofs.notation import Notation
from fixpoint.proofs.proof import Remark, Vacuity
from fixpoint.search.index import Index
from fixpoint.search.proposer import checker_of
from fixpoint.search.replay import replayed
from fixpoint.support.limits import Budget

Kept = Mapping[Triple, Justification]


def vacuities(
    notation: Notation, kept: Kept, goals: Sequence[Triple], split: bool, budget: Budget
) -> dict[Triple, Vacuity]:
    system = notation.system
    goals = [goal for goal in goals if goal in kept]
    found = {g: Vacuity((), True) for g in goals if system.states(g.term).is_bottom(g.state)}
    # In most proofs no triple is stuck, and nothing more is checked.
    shaken = _resting_on([t for t, how in kept.items() if _is_stuck(system, t, how)], kept)
    if not any(goal in shaken for goal in goals):
        return found
    empty = {t: Triple(t.state, t.term, system.results(t.term).bottom) for t in shaken}
    hows = {**kept, **{empty[triple]: kept[triple] for triple in shaken}}

    def same_parts(_: Index, triple: Triple, __: Any, thorough: bool) -> list[list[Any]]:
        return [[part.state for part in hows[triple].parts]] if hows[triple].split else []

    candidates = [*empty.values(), *kept]
    checker = checker_of(system, candidates, budget, same_parts if split else None, hows)
    fixpoint = checker.check()
    void = {goal: empty[goal] for goal in goals if empty.get(goal) in fixpoint.kept}
    founded = well_founded(checker, fixpoint, void.values())
    for goal, triple in void.items():
        if goal not in found and (stuck := _places(notation, fixpoint, triple, budget)):
            found[goal] = Vacuity(stuck, triple in founded)
    return found


def idle_constraints(system: System, goal: Triple) -> list[str]:
    """`m = nn + 1` holds of every `m` while `nn` is undefined, as a misspelt name always is."""
    if not (tied := system.results(goal.term).call("tied", goal.result)):
        return []
    known = {arg for part in goal.term.bottom_up() for arg in part.args if type(arg) is str}
    known.update(system.states(goal.term).call("landmarks", goal.state).names)
    return [
        f"the result constrains {name}, which neither the state nor the term mentions. While "
        f"{name} is undefined, it is enough that some value of it would fit"
        for name in tied
        if name not in known
    ]


def _is_stuck(system: System, triple: Triple, how: Justification) -> bool:
    """Whether a part halts in the skeleton itself, and not because a hook gave ⊥."""

    def halts(part: Attempt) -> bool:
        given = (premise for hook in part.premises for premise in hook)
        return not system.states(triple.term).is_bottom(part.state) and not any(
            system.results(premise.term).is_bottom(premise.result) for premise in given
        )

    return any(not part.ends and halts(part) for part in how.parts)


def _reached(starts: Iterable[Triple], step: Callable[[Triple], Iterable[Triple]]) -> list[Triple]:
    found = [*dict.fromkeys(starts)]
    seen = set(found)
    for triple in found:
        for other in step(triple):
            if other not in seen:
                seen.add(other)
                found.append(other)
    return found


def _resting_on(triples: Sequence[Triple], kept: Kept) -> dict[Triple, None]:
    dependants: dict[Triple, list[Triple]] = {}
    for triple, how in kept.items() if triples else ():
        for premise in how.premises:
            dependants.setdefault(premise, []).append(triple)
    return dict.fromkeys(_reached(triples, lambda triple: dependants.get(triple, ())))


def _places(
    notation: Notation, fixpoint: GreatestFixpoint, goal: Triple, budget: Budget
) -> list[Remark]:
    system, kept = notation.system, fixpoint.kept
    support = _reached([goal], lambda triple: kept[triple].premises)
    stuck = [triple for triple in support if _is_stuck(system, triple, kept[triple])]
    facts = replayed(system, fixpoint, stuck, budget)
    hazards = Hazards(notation, [f for f in facts if f.trace and not f.trace.outcomes()], budget)
    remarks = [hazard.remark(notation, "stuck") for hazard in hazards.find() if hazard.always]
    vague = [Remark(triple.term.place, "stuck: no branch gives a result") for triple in stuck]
    return [*dict.fromkeys(remarks or vague)]
