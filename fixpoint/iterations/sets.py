"""Sets of triples, concrete or abstract, as users hold them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence, Set
from dataclasses import astuple, dataclass, field
from functools import cached_property
from typing import Any, TypeVar, overload

from fixpoint.checker.triples import Triple
from fixpoint.iterations.ascending import Derived
from fixpoint.loading.language import Language
from fixpoint.proofs.notation import Notation
from rules.printers.html import TRIPLES_LISTED, triples_table
from rules.text.errors import counted
from rules.text.notation import Text, show

_WIDTH = 200


@dataclass(frozen=True, repr=False)
class Candidate:
    """An abstract triple, whose `state`, `term` and `result` are in the text notation."""

    triple: Triple
    notation: Notation = field(compare=False)

    @property
    def language(self) -> Language:
        return self.notation.language

    @property
    def state(self) -> str:
        return self.notation.state(self.triple)

    @property
    def term(self) -> str:
        return self.notation.term(self.triple.term)

    @property
    def result(self) -> str:
        return self.notation.result(self.triple)

    def texts(self, width: int) -> tuple[str, str, str]:
        term = self.notation.term(self.triple.term, width)
        return show(Text(self.state), width), term, show(Text(self.result), width)

    def __repr__(self) -> str:
        return "{} |- {} => {}".format(*self.texts(_WIDTH))


@dataclass(frozen=True, repr=False)
class Written:
    """A symbolic triple, or a formula that was tried for one, as the text of its three sides."""

    state: str
    term: str
    result: str

    def texts(self, width: int) -> tuple[str, str, str]:
        state, term, result = (show(Text(text), width) for text in astuple(self))
        return state, term, result

    def __repr__(self) -> str:
        return "{} |- {} => {}".format(*self.texts(_WIDTH))


T = TypeVar("T", Derived, Candidate, Written)


class TripleSet(Set[T]):
    """An immutable set with `|`, `&`, `-` and `<=`. It keeps its order, and can be indexed."""

    def __init__(self, triples: Iterable[T] = ()) -> None:
        self._members: dict[T, None] = dict.fromkeys(triples)

    @cached_property
    def _listed(self) -> Sequence[T]:
        return list(self._members)

    def __contains__(self, triple: object) -> bool:
        return triple in self._members

    def __iter__(self) -> Iterator[T]:
        return iter(self._members)

    def __len__(self) -> int:
        return len(self._members)

    @overload
    def __getitem__(self, index: int) -> T: ...
    @overload
    def __getitem__(self, index: slice) -> TripleSet[T]: ...
    def __getitem__(self, index: int | slice) -> Any:
        return TripleSet(self._listed[index]) if isinstance(index, slice) else self._listed[index]

    def __repr__(self) -> str:
        more: list[str] = ["…"] * (len(self) > TRIPLES_LISTED)
        size = f"({counted(len(self), 'triple')})"
        return "\n".join([*map(repr, self._listed[:TRIPLES_LISTED]), *more, size])

    def _repr_html_(self) -> str:
        return triples_table([t.texts(_WIDTH) for t in self._listed[:TRIPLES_LISTED]], len(self))
