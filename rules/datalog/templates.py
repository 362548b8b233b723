"""Maps and lists with variables in them, such as `{x: X, ...}`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from frozendict import frozendict

from rules.datalog.syntax import Atom
from rules.patterns import Compound
from rules.terms import Term
from rules.text.places import Place


@dataclass(frozen=True)
class Hole:
    """Stands in a value where its pattern of this number does."""

    number: int


@dataclass(frozen=True)
class Open:
    """A map or a list that ends in `...`: it has these entries, and any others."""

    listed: Mapping[Any, Any] | tuple[Any, ...]


@dataclass(frozen=True, eq=False)
class Template:
    """A value with holes. One that `is_open` anywhere can be matched, but not built."""

    value: Any
    is_open: bool
    place: Place


@dataclass(frozen=True, kw_only=True)
class Container(Compound):
    """A template as it is read. `args` fill its holes."""

    template: Template


@dataclass(frozen=True, kw_only=True)
class Fits(Atom):
    """The first argument is the template, with the others in its holes.

    It takes a value apart, unless the order of the body says that it `builds` one. What is built
    may be meant as a `state`.
    """

    template: Template
    builds: bool = False
    state: bool = False


def parts(value: Any) -> Sequence[Any]:
    """What stands directly inside a value or a template."""
    if isinstance(value, Open):
        value = value.listed
    if isinstance(value, Mapping):
        return [*value.values()]
    return value.args if isinstance(value, Term) else value if isinstance(value, tuple) else ()


def filled(value: Any, holes: Sequence[Any]) -> Any:
    """The value of a template that is not open. The reader keeps templates shallow."""
    if isinstance(value, Hole):
        return holes[value.number]
    inner = tuple(filled(part, holes) for part in parts(value))
    if isinstance(value, Mapping):
        return frozendict(zip(value, inner, strict=True))
    if isinstance(value, Term):
        return Term(value.constructor, inner)
    return inner if isinstance(value, tuple) else value
