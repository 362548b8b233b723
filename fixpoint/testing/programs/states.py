"""The start states of random programs: the default, those of the tests, and variations of both.

A state that a language was never meant to get would only make its filters raise. So a variation
adds only what the tests' states already show, or what the module's `read_state` accepts.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from frozendict import frozendict

from fixpoint.loading.language import Language
from fixpoint.testing.programs.pools import INTEGERS
from lattices.domain import Draw
from rules.text.errors import InputError
from rules.text.files import source_of
from rules.text.notation import read_value, show

_VARIATIONS = 24
_LONGEST = 400  # Characters of a state that is varied.


def varied_states(
    language: Language,
    written: Sequence[str],
    names: Sequence[str],
    accepts: Callable[[str], bool],
    draw: Draw,
) -> list[str]:
    """The shortest first. `names` are those that programs use."""
    data = []
    for text in written:
        with suppress(InputError):
            data += [read_value(source_of(text))] if len(text) <= _LONGEST else []
    checked = language.module.get("read_state") is not None
    if checked:
        with suppress(InputError):
            data.append(read_value(source_of(language.show(language.state(), _LONGEST))))
    vary = _Variation(names, draw, checked)
    texts = [show(vary(data[n % len(data)])) for n in range(_VARIATIONS if data else 0)]
    return sorted(filter(accepts, dict.fromkeys([*written, *texts])), key=lambda t: (len(t), t))


class _Variation:
    """With `invent`, empty maps and lists get integers too."""

    def __init__(self, names: Sequence[str], draw: Draw, invent: bool) -> None:
        self.names, self.draw, self.invent = names, draw, invent

    def pick(self, options: Sequence[Any]) -> Any:
        return options[self.draw(0, len(options) - 1)]

    def __call__(self, data: Any) -> Any:
        if type(data) is bool:
            return self.pick((False, True))
        if type(data) is int:
            return self.pick([n for n in INTEGERS if n >= 0 or data < 0 or self.invent])
        if type(data) is tuple:
            empty = self.invent and not data
            return tuple(map(self, (0,) * self.draw(0, 3) if empty else data))
        if not isinstance(data, Mapping):
            return data
        entries = {key: self(value) for key, value in data.items()}
        is_store = all(type(value) in (int, bool) for value in data.values())
        if is_store and (self.invent or any(name in data for name in self.names)):
            values = [*data.values()] or [0]
            chosen = self.names[: self.draw(0, min(len(self.names), 3))]
            entries |= {name: self(self.pick(values)) for name in chosen}
        return frozendict(entries)
