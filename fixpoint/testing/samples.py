"""The base terms that a language's module lists or mentions."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from fixpoint.loading.language import Language
from rules.terms import field_names
from rules.text.errors import InputError


def listed_samples(language: Language) -> dict[str, Sequence[Any]]:
    """The module's `SAMPLES`, by sort."""
    given = language.module.get("SAMPLES", {})
    if not isinstance(given, Mapping) or not all(
        isinstance(terms, list | tuple) for terms in given.values()
    ):
        raise InputError(f"SAMPLES in {language.module.file} must map sorts to lists of terms")
    return dict(given)


def strings_in(value: Any, depth: int = 8) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif depth:
        whole = value.items() if isinstance(value, Mapping) else value
        listed = isinstance(value, Mapping | tuple | list | frozenset)
        fields = (getattr(value, name) for name in field_names(type(value)) or ())
        for part in whole if listed else fields:
            yield from strings_in(part, depth - 1)


def words_of(function: Callable[..., Any]) -> Iterator[str]:
    """The words that a filter mentions, itself or as the keys of a table: `"+"` for an operator."""
    if (code := getattr(function, "__code__", None)) is None:
        return
    tables = [function.__globals__.get(name) for name in code.co_names]
    keys = [list(table) for table in tables if isinstance(table, Mapping)]
    yield from (word for word in strings_in([code.co_consts, keys]) if word and " " not in word)
