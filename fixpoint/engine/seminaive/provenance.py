"""Derivations of least height, from an evaluation's log."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

from fixpoint.engine.seminaive.store import Firing
from fixpoint.engine.seminaive.values import Row
from rules.datalog.magic import MagicRule, Role
from rules.datalog.syntax import Atom

# A relation and a row. In the row of a negated atom, None stands for any value.
Fact = tuple[str, Row]


def fact_of(firing: Firing) -> Fact:
    return firing[0].head.relation, firing[1]


def read_by(firing: Firing) -> Iterator[tuple[Atom, Fact]]:
    """The atoms of a firing's body, each with the row that satisfied it."""
    step: MagicRule = firing[0]
    for literal, row in zip(step.body, firing[2:], strict=True):
        if isinstance(literal, Atom):
            yield literal, (literal.relation, row)


def by_height(log: Sequence[Firing], counts: Callable[[str], bool]) -> Iterator[list[Firing]]:
    """For each height from 1, a firing for each fact that has this least height.

    Only relations that `counts` accepts add to a height. The facts of the others come with those
    of the next height. Every firing must be in the log.
    """
    firings = [firing for firing in log if firing[0].role is not Role.DEMAND]
    derived = {firing[0].head.relation for firing in firings}
    waiting: dict[Fact, list[int]] = defaultdict(list)
    missing = [0] * len(firings)
    for number, firing in enumerate(firings):
        for atom, fact in read_by(firing):
            if atom.relation in derived and not atom.negated:
                waiting[fact].append(number)
                missing[number] += 1
    ready = [firing for firing, count in zip(firings, missing, strict=True) if not count]
    done: set[Fact] = set()

    def release(fact: Fact) -> None:
        for number in waiting.pop(fact, ()):
            missing[number] -= 1
            if not missing[number]:
                ready.append(firings[number])

    while ready:
        level: list[Firing] = []
        counted: list[Fact] = []
        for firing in ready:  # `release` lengthens it
            fact = fact_of(firing)
            if fact not in done:
                done.add(fact)
                level.append(firing)
                if counts(fact[0]):
                    counted.append(fact)
                else:
                    release(fact)
        ready.clear()
        if counted:
            yield level
        for fact in counted:
            release(fact)


def premises(
    firing: Firing, chosen: dict[Fact, Firing], shown: Callable[[Atom, MagicRule], bool]
) -> list[tuple[Atom, Fact]]:
    """What a firing stands on, in order. A hidden fact gives way to what it stands on itself."""
    found: list[tuple[Atom, Fact]] = []
    stack = [(firing[0], read_by(firing))]
    while stack:
        step, reads = stack[-1]
        atom, fact = read = next(reads, _END)
        if read is _END:
            stack.pop()
        elif shown(atom, step):
            found.append(read)
        elif not atom.negated and fact in chosen and chosen[fact][0].role is not Role.DEMAND:
            stack.append((chosen[fact][0], read_by(chosen[fact])))
    return found


_END: tuple[Atom, Fact] = Atom("", ()), ("", ())
