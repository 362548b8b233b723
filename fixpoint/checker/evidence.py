"""Why the checker kept a triple, or dropped it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from fixpoint.checker.triples import Triple
from rules.skeletons import Bone, Hook, Skeleton
from rules.terms import Term


@dataclass(frozen=True, slots=True)
class Exceeds:
    """A bone gave a result that is not below the claimed one."""

    bone: Bone
    obtained: Any


@dataclass(frozen=True, slots=True)
class Unmatched:
    """No candidate fits a hook, and none cover it."""

    bone: Hook
    state: Any
    term: Term


@dataclass(frozen=True, slots=True)
class Disagrees:
    """Branches gave different terms, which have no upper bound."""

    bone: Bone


Fault = Exceeds | Unmatched | Disagrees


@dataclass(frozen=True, slots=True)
class Attempt:
    """One state taken through a skeleton.

    `premises` has an entry for each hook that was reached: the candidate that fits it, or the
    several that cover it. After a `fault` it is empty. Unless it `ends`, every branch halted.
    """

    state: Any
    premises: tuple[tuple[Triple, ...], ...] = ()
    fault: Fault | None = None
    ends: bool = False


@dataclass(frozen=True, slots=True)
class Justification:
    """The states of `parts` cover the triple's own. Unless it was `split`, there is one part."""

    skeleton: Skeleton
    parts: tuple[Attempt, ...]
    split: bool

    @property
    def premises(self) -> list[Triple]:
        used = (triple for part in self.parts for hook in part.premises for triple in hook)
        return list(dict.fromkeys(used))


@dataclass(frozen=True, slots=True)
class Drop:
    """`attempts` are the whole state, then each part that was tried. Rounds count from 1.

    `lost` are the dropped premises of the justification that the triple had until this round.
    With none, the triple is at the root of a failure. With some, only the whole state is listed.
    """

    round: int
    attempts: tuple[Attempt, ...]
    lost: tuple[Triple, ...]


@dataclass(frozen=True)
class GreatestFixpoint:
    """The greatest justified subset of some candidates, and the rest, round by round."""

    kept: Mapping[Triple, Justification]
    dropped: Mapping[Triple, Drop]
    rounds: Sequence[Sequence[Triple]]
