"""What a term may do besides giving a value, and so whether the order of two matters."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Set
from typing import NamedTuple

from rules.terms import Term

from ..syntax import OVERFLOW

_READS = ("var", "read", "postfix")
_WRITES = ("assign", "postfix", "receive", "forget")
_ENDS = ("assert", "assume", "abort", "return")
_LOOPS = ("while", "for", "do", "loop", "jumps")


class Effects(NamedTuple):
    reads: frozenset[str] = frozenset()
    writes: frozenset[str] = frozenset()
    calls: frozenset[str] = frozenset()
    ends: bool = False  # It may end the run with an outcome of its own,
    overflows: bool = False  # or fail a check that the reader added,
    stalls: bool = False  # or give no outcome at all.

    @property
    def stops(self) -> bool:
        return self.ends or self.stalls

    def hides(self, other: Effects) -> bool:
        """Whether it may change what the other does, or keep it from ending the run."""
        return bool(self.writes & (other.reads | other.writes)) or (self.stops and other.ends)


def joined(each: Iterable[Effects]) -> Effects:
    reads, writes, calls, ends, overflows, stalls = zip(Effects(), *each, strict=True)
    sets = (frozenset[str]().union(*column) for column in (reads, writes, calls))
    return Effects(next(sets), next(sets), next(sets), any(ends), any(overflows), any(stalls))


def _may_stall(term: Term) -> bool:
    if term.constructor in ("div", "rem", "shl", "shr"):
        by = term.args[-1]
        return by.constructor != "const" or not 0 < by.args[0] < 32
    return term.constructor in _LOOPS


def effects(term: Term, functions: Mapping[str, Effects]) -> Effects:
    """Those of a term, with those of the functions that it calls, as far as they are given."""
    parts = [*term.bottom_up()]
    ending = [p.constructor == "assert" and OVERFLOW in p.args[0] for p in parts if _may_end(p)]
    calls = frozenset(p.args[-2] for p in parts if p.constructor in ("call", "receive"))
    own = Effects(
        frozenset(part.args[0] for part in parts if part.constructor in _READS),
        frozenset(part.args[0] for part in parts if part.constructor in _WRITES),
        calls,
        ends=not all(ending),
        overflows=any(ending),
        stalls=any(map(_may_stall, parts)),
    )
    return joined([own, *(functions[name] for name in calls if name in functions)])


def _may_end(term: Term) -> bool:
    return term.constructor in _ENDS


def of_functions(bodies: Mapping[str, Term], shared: Set[str]) -> dict[str, Effects]:
    """What a call of each function may do to the run and to the `shared` variables."""
    own = {name: effects(body, {}) for name, body in bodies.items()}
    own = {n: e._replace(reads=e.reads & shared, writes=e.writes & shared) for n, e in own.items()}
    reached = {}
    for name in bodies:
        seen: set[str] = set()
        pending = [*own[name].calls]
        while pending:
            if (callee := pending.pop()) not in seen:
                seen.add(callee)
                pending += own[callee].calls
        reached[name] = seen
    for name in bodies:
        if name in reached[name]:
            own[name] = own[name]._replace(stalls=True)
    return {name: joined(own[callee] for callee in {name, *reached[name]}) for name in bodies}
