"""What differs between two states, in a few words."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import islice
from typing import Any

from fixpoint.loading.language import Language
from rules.terms import ATOMS, Term, field_names, same

_WIDTH = 40
_MOST = 8
_DEEPEST = 4
_ABSENT = object()


def changes(language: Language, before: Any, after: Any) -> str | None:
    """Such as `x: 1 → 2, y: 5`. Empty if nothing differs, and None if they are not of one shape."""
    if _entries(language, before, after) is None:
        return None
    found = [*islice(_differences(language, before, after, ()), _MOST + 1)]
    return ", ".join(found if len(found) <= _MOST else [*found[:_MOST], "…"])


def _entries(language: Language, before: Any, after: Any) -> list[Mapping[Any, Any]] | None:
    """The parts of both, by name, if they are both maps or both records of one kind."""
    pair: list[Any] = [language.view(before), language.view(after)]
    if all(isinstance(value, Mapping) for value in pair):
        return pair
    kind: type = type(pair[0])
    if kind is not type(pair[1]) or kind in ATOMS or kind is Term:
        return None
    if names := field_names(kind) or getattr(kind, "_fields", None):
        return [{name: getattr(value, name) for name in names} for value in pair]
    # A tuple of maps is a state in several parts; any other is data, and is shown whole.
    old, new = pair if kind is tuple else ((), ())
    if any(isinstance(part, Mapping) for part in old) and len(old) == len(new):
        return [dict(enumerate(value, 1)) for value in pair]
    return None


def _differences(
    language: Language, before: Any, after: Any, path: tuple[str, ...]
) -> Iterator[str]:
    if before is after:
        return
    whole = _ABSENT is before or _ABSENT is after or len(path) >= _DEEPEST
    if not whole and (entries := _entries(language, before, after)) is not None:
        old, new = entries
        # A view of a result has fields that the view of a state lacks; those are not lost.
        for key in {**new, **old} if path or isinstance(before, Mapping) else new:
            if (one := old.get(key, _ABSENT)) is not (other := new.get(key, _ABSENT)):
                name = key if type(key) is str else language.show(key, _WIDTH)
                yield from _differences(language, one, other, (*path, name))
    elif not same(before, after):
        was = "" if before is _ABSENT else f"{language.show(before, _WIDTH)} → "
        now = "undefined" if after is _ABSENT else language.show(after, _WIDTH)
        yield f"{'.'.join(path)}: {was}{now}"
