"""Derivations: why a triple is in the concrete semantics."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from fixpoint.concrete.trees import show_tree, tree_html
from fixpoint.engine.compiled.forest import Forest, node_of
from fixpoint.engine.compiled.tasks import ANSWER, INPUTS, PREMISES, RULE
from fixpoint.loading.language import Language
from fixpoint.support.limits import Budget, Limits, rare_collections
from rules.keys import digest
from rules.printers.html import TRIPLES_LISTED, triples_table
from rules.terms import Term, same


@dataclass(frozen=True, eq=False, repr=False)
class Derivation:
    """A triple, the skeleton that gave it, and the derivations of its hooks.

    It is a view of the engine's node, so a derivation of any size costs nothing until it is read.
    Derivations of the same triple are equal.
    """

    language: Language
    _node: Any
    _export: Callable[[Any], Any]

    @property
    def skeleton(self) -> str:
        return str(self._node[RULE].name)

    @property
    def relation(self) -> str:
        return str(self._node[RULE].head.relation)

    @property
    def inputs(self) -> tuple[Any, ...]:
        return tuple(map(self._export, self._node[INPUTS]))

    @property
    def state(self) -> Any:
        return self._export(self._state_and_term[0])

    @property
    def term(self) -> Term:
        return self._state_and_term[1]

    @property
    def _state_and_term(self) -> tuple[Any, Term]:
        """A Skel function that runs no term gives its first and its last input."""
        inputs = self._node[INPUTS]
        return self.language.split(self.relation, inputs) or (inputs[0], inputs[-1])

    @property
    def result(self) -> Any:
        return self._export(self._node[ANSWER])

    @property
    def premises(self) -> tuple[Derivation, ...]:
        return tuple(map(self._wrap, self._premise_nodes(self._node)))

    def _wrap(self, node: Any) -> Derivation:
        return Derivation(self.language, node, self._export)

    def _premise_nodes(self, node: Any) -> Iterator[Any]:
        modes, stack = self.language.rules.modes, [*reversed(node[PREMISES])]
        while stack:
            premise = stack.pop()
            if modes[premise[RULE].head.relation].auxiliary:
                stack += reversed(premise[PREMISES])
            else:
                yield premise

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Derivation) and same(self._triple, other._triple)

    def __hash__(self) -> int:
        return digest(self._triple)

    @property
    def _triple(self) -> tuple[Any, ...]:
        return self.relation, self._node[INPUTS], self._node[ANSWER]

    def __str__(self) -> str:
        return show_tree(self)

    def __repr__(self) -> str:
        return f"<Derivation by {self.skeleton}>"

    def _repr_html_(self) -> str:
        return tree_html(self)


@dataclass(frozen=True)
class _Views(Sequence[Derivation]):
    language: Language
    entries: Sequence[Any]
    export: Callable[[Any], Any]

    def __len__(self) -> int:
        return len(self.entries)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return _Views(self.language, self.entries[index], self.export)
        return Derivation(self.language, node_of(self.entries[index]), self.export)

    def _repr_html_(self) -> str:
        parts = ((d.state, d.term, d.result) for d in self[:TRIPLES_LISTED])
        return triples_table([[self.language.show(p, 200) for p in t] for t in parts], len(self))


@dataclass(frozen=True, repr=False)
class Record:
    """What a run with derivations kept."""

    language: Language
    forest: Forest
    export: Callable[[Any], Any]
    limits: Limits

    def triples(self) -> Sequence[Derivation]:
        """One derivation for each triple, premises first. They may far outnumber the steps."""
        with Budget(self.limits) as budget, rare_collections(lasting=True):
            return _Views(self.language, self.forest.triples(budget), self.export)
