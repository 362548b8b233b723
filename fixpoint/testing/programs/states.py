"""The start states of random programs: the default, those of the tests, and variations of both.

A state that a language was never meant to get would only make its filters raise. So a variation
adds only what the tests' states already show, or what the module's `read_state` accepts.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from frozendict import frozendict

from fixpoint.loading.language import Language
from fixpoint.testing.programs.pools import INTEGERS
from lattices.domain import Draw
from rules.text.errors import InputError
from rules.text.files import source_of
from rules.text.notation import read_value, show

_VARIATIONS = 24
_LONGEST = 300  # Characters of a state that is varied, which bounds its nesting too.


@dataclass(frozen=True)
class States:
    """A state is text, or None for the default. `names` are those that programs use."""

    language: Language
    names: Sequence[str]
    accepts: Callable[[str | None], bool]

    @property
    def _is_checked(self) -> bool:
        return self.language.module.get("read_state") is not None

    def varied(self, written: Sequence[str], draw: Draw) -> list[str | None]:
        """The simplest first."""
        texts = [*written]
        if self._is_checked and self.accepts(None):
            texts.append(self.language.show(self.language.state(), _LONGEST))
        data = [datum for text in texts for datum in _data(text)]
        texts = [show(self._vary(data[n % len(data)], draw)) for n in range(_VARIATIONS) if data]
        found = sorted({*written, *texts}, key=lambda text: (len(text), text))
        return [*filter(self.accepts, [None, *found])]

    def _vary(self, data: Any, draw: Draw) -> Any:
        def pick(options: Sequence[Any]) -> Any:
            return options[draw(0, len(options) - 1)]

        if type(data) is bool:
            return pick((False, True))
        if type(data) is int:
            return pick([n for n in INTEGERS if n >= 0 or data < 0 or self._is_checked])
        if type(data) is tuple:
            items = (0,) * draw(0, 3) if self._is_checked and not data else data
            return tuple(self._vary(item, draw) for item in items)
        if not isinstance(data, Mapping):
            return data
        entries = {key: self._vary(value, draw) for key, value in data.items()}
        is_store = all(type(value) in (int, bool) for value in data.values())
        if is_store and (self._is_checked or any(name in data for name in self.names)):
            for name in self.names[: draw(0, 3)]:
                entries[name] = self._vary(pick([*data.values()] or [0]), draw)
        return frozendict(entries)

    def simpler(self, state: str | None) -> Iterator[str]:
        """With one entry fewer, or one number smaller."""
        texts = (show(less) for data in _data(state or "") for less in self._less(data))
        return filter(self.accepts, texts)

    def _less(self, data: Any) -> Iterator[Any]:
        if type(data) is int:
            yield from (n for n in (0, 1) if abs(data) > n or data < 0)
        elif type(data) is tuple:
            for n, item in enumerate(data):
                smaller = [*[()] * self._is_checked, *zip(self._less(item))]
                yield from ((*data[:n], *part, *data[n + 1 :]) for part in smaller)
        elif isinstance(data, frozendict):
            for key, value in data.items():
                if self._is_checked or key in self.names:
                    yield data.delete(key)
                yield from (data.set(key, less) for less in self._less(value))


def _data(text: str) -> list[Any]:
    """The value of a state, if it is short and in the text notation."""
    with suppress(InputError):
        return [read_value(source_of(text))] if len(text) <= _LONGEST else []
    return []
