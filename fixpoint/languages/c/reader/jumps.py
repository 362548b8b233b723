"""`goto`: for each label, what is left to run from there on.

A jump is caught by the shortest run of statements that holds both it and its label. So it leaves
no block that the label is in, and the block's variables keep their values.
"""

from __future__ import annotations

from collections.abc import Sequence, Set
from typing import NamedTuple

from rules.terms import Term

from .steps import sequence

_JUMPS = ("goto", "break", "continue", "return", "leave", "abort")


class Item(NamedTuple):
    """A statement, with the labels in it and those that are jumped to from inside it."""

    term: Term
    labels: Sequence[str] = ()
    wanted: Set[str] = frozenset()


def caught(items: Sequence[Item]) -> list[Term]:
    """The statements, with each run that has a jump and its label made one."""
    homes = {label: at for at, item in enumerate(items) for label in item.labels}
    reach = list(range(len(items)))  # How far a run that starts at an item must go.
    for at, item in enumerate(items):
        for label in item.wanted & homes.keys():
            first, last = sorted((at, homes[label]))
            reach[first] = max(reach[first], last)
    parts, first, last = [], 0, 0
    for at in range(len(items)):
        last = max(last, reach[at])
        if at == last:
            run = items[first : at + 1]
            body, first = sequence([item.term for item in run]), at + 1
            if wanted := {label for item in run for label in item.wanted if label in homes}:
                entries = [entry for entry in _entries(body).items() if entry[0] in wanted]
                targets = [Term("target", entry, entry[1].place) for entry in entries]
                body = Term("jumps", (body, sequence(targets)), body.place)
            parts.append(body)
    return parts


def never_goes_on(term: Term) -> bool:
    """Whether a statement is seen not to end normally."""
    while term.constructor in ("seq", "local", "target"):
        term = term.args[1]
    if term.constructor == "if":
        return all(map(never_goes_on, term.args[1:]))
    return term.constructor in _JUMPS


def _entries(term: Term) -> dict[str, Term]:
    """For each label in a statement, the statement as it runs from there."""

    def around(constructor: str, body: Term, *others: Term) -> dict[str, Term]:
        found = _entries(body).items()
        return {label: Term(constructor, (left, *others), left.place) for label, left in found}

    def then(*parts: Term) -> Term:
        return Term("seq", parts, term.place)

    match term:
        case Term("seq"):
            return _entries_of_sequence(term)
        case Term("target", (label, body)):
            return {label: term} | _entries(body)
        case Term("local", (name, body)):
            found = _entries(body).items()
            return {label: Term("local", (name, left), left.place) for label, left in found}
        case Term("when" | "if", (_, *branches)):
            return {label: left for branch in branches for label, left in _entries(branch).items()}
        case Term("switch" | "jumps", (body, *others)):
            return around(term.constructor, body, *others)
        case Term("while", (_, body)):
            return around("finish", body, term)
        case Term("for", (_, step, body)):
            return around("finish", body, then(Term("eval", (step,), step.place), term))
        case Term("do", (body, test)):
            return around("finish", body, Term("when", (test, term), test.place))
        case Term("loop", (body, step)):
            return around("finish", body, Term("switch", (then(step, term),), term.place))
    return {}


def _entries_of_sequence(term: Term) -> dict[str, Term]:
    tails = [term]
    while tails[-1].constructor == "seq":
        tails.append(tails[-1].args[1])
    parts = [*(tail.args[0] for tail in tails[:-1]), tails[-1]]
    found = {}
    for at, part in enumerate(parts):
        for label, left in _entries(part).items():
            # What follows a jump is left out, or n cases would make a term of size n².
            ends = (n for n in range(at + 1, len(parts) - 1) if never_goes_on(parts[n]))
            if (end := at if never_goes_on(left) else next(ends, None)) is None:
                found[label] = sequence([left, *tails[at + 1 : at + 2]])
            else:
                found[label] = sequence([left, *parts[at + 1 : end + 1]])
    return found
