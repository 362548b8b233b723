"""Copies of a language that are safe to run on programs that nobody wrote."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any

from fixpoint.engine.externals import External
from fixpoint.loading.language import Language
from fixpoint.support.limits import LimitReached
from rules.datalog.syntax import RuleSet
from rules.terms import Term, field_names
from rules.text.errors import FixpointError

# A loop that squares a number or doubles a list takes few steps, and fills any memory with them.
MAX_SIZE = 10_000
_LOOKED_AT = 3  # Levels of a filter's result, as numbers often come in a wrapper.


def with_rules(language: Language, rules: RuleSet, filters: Mapping[str, External]) -> Language:
    """A language that reads and prints as another does, and runs by these rules."""
    changed = copy(language)
    for name in list(vars(changed)):
        if name != "syntax" and isinstance(getattr(type(changed), name, None), cached_property):
            delattr(changed, name)
    changed.rules, changed.filters = rules, filters
    return changed


def guarded(language: Language) -> Language:
    """A language whose runs reach a limit when a filter gives a huge value."""
    filters = {name: _guarded(external) for name, external in language.filters.items()}
    return with_rules(language, language.rules, filters)


def _guarded(external: External) -> External:
    function = external.function

    def once(*args: Any) -> Any:
        try:
            result = function(*args)
        except (FixpointError, MemoryError):
            raise
        except Exception as error:
            raise external.raised(args, error) from error
        return _checked(result)

    def many(*args: Any) -> Iterator[Any]:
        try:
            for result in function(*args):
                yield _checked(result)
        except (FixpointError, MemoryError):
            raise
        except Exception as error:
            raise external.raised(args, error) from error

    return replace(external, function=many if external.many else once)


def _checked(value: Any) -> Any:
    if _is_huge(value, _LOOKED_AT):
        raise LimitReached(f"{MAX_SIZE:,} bits or items in one value of a random run")
    return value


def _is_huge(value: Any, depth: int) -> bool:
    if isinstance(value, int):
        return value.bit_length() > MAX_SIZE
    if isinstance(value, str | bytes | tuple | frozenset) and len(value) > MAX_SIZE:
        return True
    if not depth:
        return False
    if isinstance(value, tuple):
        parts = value[:4]
    elif type(value) is Term:
        parts = value.args
    else:
        names = field_names(type(value)) or getattr(value, "__slots__", ())
        parts = tuple(getattr(value, name, None) for name in names)
    return any(_is_huge(part, depth - 1) for part in parts)
