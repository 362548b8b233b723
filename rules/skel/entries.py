"""Which function runs a program that is a bare term, such as `Set ("x", Lit 1)` or `x := 1`."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from rules.skel.evaluators import (
    Evaluator,
    by_cases,
    call_graph,
    evaluators,
    is_recursive,
    mentions,
    reached,
)
from rules.skel.program import Checked
from rules.skel.scopes import Val
from rules.skel.types import Head, Type, held, list_parts
from rules.text.errors import InputError

_sounds_like_running = re.compile(r"eval|^run|^main|^exec|^interp").search
# Types with fewer constructors, such as numerals and lists, are more often data than syntax.
_FEWEST_CONSTRUCTORS = 3


@dataclass(frozen=True)
class Entries:
    """`named` are the functions that the user chose.

    With a concrete syntax every term is a program, so a function of any shape may run it.
    """

    program: Checked
    named: Sequence[Val] = ()
    has_syntax: bool = False

    @cached_property
    def evaluators(self) -> list[Evaluator]:
        """Those in the paper's shape, of which skeletons are written."""
        return evaluators(self.program, self.named)

    @cached_property
    def of(self) -> Mapping[str, Evaluator]:
        """By the constructors of their terms."""
        chosen = [*self.evaluators]
        if self.has_syntax:
            chosen += (found[0] for found in self._outermost.values() if len(found) == 1)
        for val in self.named:
            own = [e for e in (*self.evaluators, *self._takers) if e.val is val]
            if not own:
                cause = "it must be specified, without type variables, and take one term"
                raise InputError(f"{val.written} cannot run a program: {cause}", val.place)
            chosen.append(own[0])
        return {name: entry for entry in chosen for name in entry.term.constructors}

    @cached_property
    def _takers(self) -> list[Evaluator]:
        """Each monomorphic function on a variant type, with the input most likely to be a term."""
        takers = []
        for val in self.program.signatures.vals.values():
            keys = [type.key for type in val.inputs]
            choices = [
                Evaluator(val, index)
                for index, type in enumerate(val.inputs)
                if val.specified and not val.variables
                if type.is_variant and keys.count(type.key) == 1
            ]
            choices.sort(key=lambda e: (e in self.evaluators, e in self._cases, _size(e.term)))
            takers += choices[-1:]
        return takers

    @cached_property
    def _below(self) -> Mapping[Val, Collection[str]]:
        graph = call_graph(self.program)
        return {e.val: reached(graph, [e.val.relation]) for e in self._takers}

    def _serves(self, helper: Evaluator, others: Sequence[Evaluator]) -> bool:
        """Whether one of some functions calls it, and is not called back."""
        name, below = helper.val.relation, self._below
        return any(name in below[e.val] and e.val.relation not in below[helper.val] for e in others)

    @cached_property
    def _cases(self) -> list[Evaluator]:
        return by_cases(self.program)

    @cached_property
    def _outermost(self) -> Mapping[str, list[Evaluator]]:
        """By a constructor, the best of the functions on its type that serve no other of them."""
        found: dict[str, list[Evaluator]] = {}
        for head in dict.fromkeys(e.term.known.head for e in self._takers):
            takers = [e for e in self._takers if e.term.known.head is head]
            takers = [e for e in takers if not self._serves(e, takers)]
            takers = [e for e in takers if _sounds_like_running(e.val.relation)] or takers
            # Of several that call each other, one is the evaluation function and the rest help it.
            cyclic = all(a.val.relation in self._below[b.val] for a in takers for b in takers)
            takers = [e for e in takers if cyclic and e in self.evaluators] or takers
            found |= dict.fromkeys(head.shapes if head and takers else (), takers)
        return found

    @cached_property
    def whole(self) -> Type | None:
        """The type that whole programs most likely have."""
        tops = [e for e in self._takers if not self._serves(e, self._takers)]
        tops.sort(key=lambda e: (e.val in self.named, not self._is_computed(e.term), _size(e.term)))
        return tops[-1].term if tops else None

    @cached_property
    def written(self) -> Collection[Head | None]:
        """The heads of the types that the language's own syntax is for, as far as types tell."""
        whole = self.whole if self.has_syntax else None
        return {whole.known.head, *held(whole)} if whole else ()

    def rivals(self, constructor: str) -> list[Val]:
        """The functions that may be meant, unless it is clear which one runs such a term."""
        entry = self.of.get(constructor)
        if entry and entry.val in self.named:
            return []
        if self.has_syntax:
            found = self._outermost.get(constructor, [])
        elif entry and "eval" in entry.val.relation:
            return []
        else:
            found = [e for e in self._cases if constructor in e.term.constructors]
        vals = [*dict.fromkeys(e.val for e in found)]
        return [] if entry and vals == [entry.val] else vals

    def is_program(self, constructor: str) -> bool:
        """Whether a term is run though no state is given. `S Z` is more likely meant as a value."""
        entry = self.of.get(constructor)
        if entry is None:
            return False
        if self.has_syntax or entry.others or entry.val in self.named:
            return True
        return "eval" in entry.val.relation or not (
            _is_data(entry.term) or self._is_computed(entry.term) or self.rivals(constructor)
        )

    def _is_computed(self, type: Type) -> bool:
        vals = self.program.signatures.vals.values()
        return any(mentions(val.result, type) for val in vals if val.arity)

    @cached_property
    def program_inputs(self) -> dict[str, int]:
        """By relation, the input that is program text, which gives a message its place."""
        found: dict[str, int] = {}
        for candidate in sorted(self._cases, key=lambda c: c not in self.evaluators):
            term = candidate.term
            large = len(term.constructors) >= _FEWEST_CONSTRUCTORS and is_recursive(term)
            # Rules are specialised to each term, which pays only if terms are not made on the way.
            # A term that was read from the language's own syntax is worth that for its place.
            placed = term.known.head in self.written and (large or candidate in self.evaluators)
            if placed or (large and not self._is_computed(term)):
                found.setdefault(candidate.val.relation, candidate.index)
        return found


def _size(type: Type) -> int:
    """Syntax has more constructors than data. A list of statements counts as its elements do."""
    return max(len(part.constructors) for part in type.parts())


def _is_data(type: Type) -> bool:
    """Whether it is like the numerals or the lists, or has parameters."""
    shapes = [type.shape(name) for name in type.constructors]
    numeral = sorted([part.key for part in shape] for shape in shapes if shape) == [[type.key]]
    return bool(type.known.args or list_parts(type) or (numeral and len(shapes) == 2))
