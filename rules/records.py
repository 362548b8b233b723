"""Dataclasses and named tuples, which a language's filters may make and users write patterns of."""

from __future__ import annotations

from dataclasses import fields, is_dataclass
from typing import Any

from rules.text.layout import Applied


def is_record_class(kind: Any) -> bool:
    if not isinstance(kind, type) or issubclass(kind, Applied):
        return False
    return is_dataclass(kind) or (issubclass(kind, tuple) and hasattr(kind, "_fields"))


def record_fields(value: Any) -> dict[str, Any] | None:
    """The fields in their order, less those that a dataclass hides. None if it is no record."""
    if not is_record_class(type(value)):
        return None
    if isinstance(value, tuple):
        return dict(zip(getattr(value, "_fields", ()), value, strict=False))
    return {f.name: getattr(value, f.name, None) for f in fields(value) if f.repr}
