"""What the tables and the page need to know of an iteration."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, NamedTuple

from fixpoint.support.limits import LimitReached
from rules.text.notation import Text, show
from rules.text.places import Place

Kind = Literal["ascending", "descending", "solver"]
Status = Literal["ok", "stuck", "diverges", "proved", "not proved", "limit"]

_MUCH, _NARROW = 6_000_000, 80


class Row(NamedTuple):
    """`by` names a skeleton, or a step of the solver."""

    state: str
    term: str
    result: str
    by: str
    tags: tuple[str, ...] = ()


class Bar(NamedTuple):
    """An abstract value in a figure. Its `style` is a class of the style sheet."""

    label: str
    value: str
    style: Literal["whole", "part", "failed"]


class Figure(NamedTuple):
    """Abstract values to compare, such as a state and its cover."""

    title: str
    bars: Sequence[Bar]


class Detail(NamedTuple):
    """`premises` are items of the same timeline, in groups under titles."""

    skeleton: str
    places: Sequence[Place | None]
    premises: Sequence[tuple[str, Sequence[Any]]] = ()
    figures: Sequence[Figure] = ()


class Texts:
    """Texts of terms and values, each made once. `cuts` counts those that were not given whole.

    All the subterms of a program together are quadratic in it, and so may all its states be. So a
    text that is longer than its width is whole only while there is `room`, in characters; and once
    very much text has been made, the widths become narrow.
    """

    def __init__(self, term_width: int, value_width: int, room: int = 0) -> None:
        self.term_width, self.value_width, self.room = term_width, value_width, room
        self.cuts = self._made = 0
        # By identity. Each entry holds its value, so that the identity is not used again.
        self._texts: dict[tuple[int, str | None], tuple[str, Any]] = {}

    def known(self, term: Any) -> str | None:
        """The text of a term that was shown before, to build that of a larger one from."""
        return self._texts.get((id(term), None), (None,))[0]

    def term(self, term: Any, printer: Callable[[Any, int], str]) -> str:
        return self._text(term, None, printer, self.term_width)

    def value(self, value: Any, printer: Callable[[Any, int], str], sort: str = "") -> str:
        """An abstract value needs its `sort`: the same object may mean another thing in each."""
        return self._text(value, sort, printer, self.value_width)

    def _text(
        self, value: Any, sort: str | None, printer: Callable[[Any, int], str], width: int
    ) -> str:
        if self._made > _MUCH:
            width, self.room = min(width, _NARROW), 0
        if (key := (id(value), sort)) not in self._texts:
            self._texts[key] = printer(value, max(width, self.room)), value
            self._made += len(self._texts[key][0])
        text = self._texts[key][0]
        if len(text) > width:
            whole, self.room = len(text) <= self.room, max(self.room - len(text), 0)
            text = text if whole else show(Text(text), width)
        self.cuts += text.endswith("…")
        return text


@dataclass
class Timeline(ABC):
    """`rounds` hold what each round changed, and `rest` what none did.

    `summary` says how it ended, and `message` why there is no result.
    """

    kind: ClassVar[Kind]
    title: ClassVar[str]
    verb: ClassVar[str]
    heads: ClassVar[tuple[str, ...]] = ("state", "term", "result", "skeleton")

    name: str
    status: Status
    limit: LimitReached | None
    rounds: Sequence[Sequence[Any]]
    rest: Sequence[Any] = ()
    message: str = ""

    @abstractmethod
    def summary(self) -> list[str]: ...

    @abstractmethod
    def row(self, item: Any, texts: Texts) -> Row: ...

    @abstractmethod
    def detail(self, item: Any, texts: Texts) -> Detail: ...

    @abstractmethod
    def json(self, texts: Texts) -> Mapping[str, Any]:
        """The `rounds`, and any other keys of its own."""

    def graph(self) -> Mapping[str, Any] | None:
        """The states of a run, for the page."""
        return None

    def reason(self, item: Any) -> list[str]:
        """Why the item was dropped, or what it did."""
        return []
