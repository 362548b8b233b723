"""The base terms that a language's module lists or mentions."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from types import FunctionType
from typing import Any

from fixpoint.loading.language import Language, frozen
from rules.terms import field_names
from rules.text.errors import InputError


def listed_samples(language: Language) -> dict[str, Sequence[Any]]:
    """The module's `SAMPLES`, by sort."""
    given = language.module.get("SAMPLES", {})
    if not isinstance(given, Mapping) or not all(
        isinstance(terms, list | tuple) for terms in given.values()
    ):
        raise InputError(f"SAMPLES in {language.module.file} must map sorts to lists of terms")
    samples: dict[str, Sequence[Any]] = {sort: frozen([*terms]) for sort, terms in given.items()}
    try:
        hash((*samples.values(),))
    except TypeError as error:
        raise InputError(f"SAMPLES in {language.module.file} cannot be hashed ({error})") from None
    return samples


def strings_in(value: Any, depth: int = 8) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif depth:
        whole = value.items() if isinstance(value, Mapping) else value
        listed = isinstance(value, Mapping | tuple | list | frozenset)
        fields = (getattr(value, name) for name in field_names(type(value)) or ())
        for part in whole if listed else fields:
            yield from strings_in(part, depth - 1)


def _constants(function: Callable[..., Any]) -> Iterator[Any]:
    """Those in a filter's code, and the globals that it names; or those of the filter it wraps."""
    cells = (cell.cell_contents for cell in getattr(function, "__closure__", None) or ())
    for own in (function, *cells):
        if isinstance(own, FunctionType):
            yield from own.__code__.co_consts
            named = map(own.__globals__.get, own.__code__.co_names)
            yield from (
                [*value] if isinstance(value, Mapping) else value
                for value in named
                if isinstance(value, Mapping | int)
            )


def words_of(function: Callable[..., Any]) -> Iterator[str]:
    """The words that a filter mentions, itself or as the keys of a table: `"+"` for an operator."""
    return (word for word in strings_in([*_constants(function)]) if word and " " not in word)


def numbers_of(language: Language) -> set[int]:
    """The integers that the filters mention: bounds, where mistakes like to be."""
    constants = (c for external in language.filters.values() for c in _constants(external.function))
    return {constant for constant in constants if type(constant) is int}
