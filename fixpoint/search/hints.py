"""What a piece of program mentions, for thresholds and for cuts."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

from fixpoint.checker.system import System
from fixpoint.loading.module import Module
from fixpoint.search.hooks import guard_hooks
from lattices.domain import Hints
from rules.patterns import Var
from rules.terms import Term

# Each threshold may cost a round, so only the first ones are taken, from the first nodes.
MAX_NUMBERS, MAX_NAMES, _MAX_NODES = 10, 16, 400


class Mentions:
    def __init__(self, system: System, program: Term) -> None:
        self.system = system
        self._module = Module({"hints": system.abstraction.hints}, "the domain")
        self._program = program
        self._known: dict[tuple[int, bool | None], tuple[Term, Hints]] = {}

    @cached_property
    def _everywhere(self) -> list[Any]:
        return [*self._extra(self._program)]

    def guards(self, term: Term, nested: bool) -> list[Term]:
        """The subterms that a term runs before a set of branches, the innermost first."""
        skeleton = self.system.semantics.skeleton[term.constructor]
        named = {Var(name): arg for name, arg in zip(skeleton.variables, term.args, strict=True)}
        hooks = guard_hooks(skeleton.body, nested)[:: -1 if nested else 1]
        return [named[hook.term] for hook in hooks if type(hook.term) is Var and hook.term in named]

    def for_cuts(self, term: Term, nested: bool) -> Hints:
        """Of a term's guards and its own base terms."""
        if (id(term), nested) not in self._known:
            guards = self.guards(term, nested)
            own = [arg for arg in term.args if type(arg) is not Term]
            extra = [x for guard in guards for x in self._extra(guard)]
            self._known[id(term), nested] = term, _hints([*guards, *own], extra)
        return self._known[id(term), nested][1]

    def for_widening(self, term: Term) -> Hints:
        """Of a term's guards, and then of the rest of it."""
        if (id(term), None) not in self._known:
            extra = [*self._extra(term), *self._everywhere]
            self._known[id(term), None] = (
                term,
                _hints([*self.guards(term, False), *term.args], extra),
            )
        return self._known[id(term), None][1]

    def _extra(self, term: Term) -> Iterable[Any]:
        extra: Iterable[Any] = self._module.call("hints", term, default=())
        return extra


def _hints(terms: Sequence[Any], extra: Iterable[Any]) -> Hints:
    found, stack = [], [*reversed(terms)]
    for _ in range(_MAX_NODES):
        if not stack:
            break
        top = stack.pop()
        if type(top) is Term:
            stack += reversed(top.args)
        else:
            found.append(top)
    return Hints(
        tuple(dict.fromkeys(x for x in found if type(x) is int))[:MAX_NUMBERS],
        tuple(dict.fromkeys(x for x in found if type(x) is str))[:MAX_NAMES],
        tuple(dict.fromkeys(extra)),
    )
