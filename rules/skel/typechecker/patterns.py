"""Checks patterns, and multiplies their or-patterns out."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

from rules.patterns import Compound, Pattern
from rules.skel.limits import MAX_CHOICES
from rules.skel.reader import syntax as s
from rules.skel.typechecker.context import Context, fields_of
from rules.skel.types import Type, product, tuple_constructor
from rules.text.errors import InputError


class Bound(NamedTuple):
    """What a name stands for: a variable, or a tuple of them that a constructor spreads."""

    value: Pattern
    type: Type


class Choice(NamedTuple):
    pattern: Pattern
    names: dict[str, Bound]


def check_pattern(context: Context, node: s.Node, type: Type) -> list[Choice]:
    """The patterns without `|` that it stands for, in order. They all bind the same names."""
    match node:
        case s.Name(name=name):
            variable = context.variable("any" if name == "_" else name)
            return [Choice(variable, {} if name == "_" else {name: Bound(variable, type)})]
        case s.Annotated(inner=inner):
            written = context.type(node.type)
            context.expect(written, type, node, "this pattern")
            return check_pattern(context, inner, written)
        case s.Tuple(items=items):
            parts = zip(items, context.components(node, type), strict=True)
            return _compound(context, node, tuple_constructor(len(items)), list(parts))
        case s.Construct(argument=argument):
            constructor, shape = context.constructor(node, type, by_type=True)
            if argument is None:
                return [Choice(Compound(constructor), {})]
            if shape is None:
                return check_pattern(context, argument, Type())
            return [
                Choice(Compound(constructor, args), names)
                for choice in check_pattern(context, argument, product(shape))
                for args, names in [spread(context, choice, len(shape))]
            ]
        case s.Record(fields=fields):
            record = context.record([label for label, _ in fields], type, node.place)
            if record is None:
                return _compound(context, node, "", [(field, Type()) for _, field in fields])
            given = {label.name: field for label, field in fields}
            anything = s.Name(node.place, "_")
            rows = [(given.get(name, anything), of) for name, of in fields_of(record).items()]
            return _compound(context, node, record.constructors[0], rows)
    assert isinstance(node, s.Either)
    choices = [c for choice in node.choices for c in check_pattern(context, choice, type)]
    _within_limit(len(choices), node)
    first = choices[0].names
    for _, names in choices[1:]:
        for name in sorted(names.keys() ^ first.keys()):
            context.errors.add(f"{name} must be bound on both sides of `|`", node.place.word(name))
            return choices[:1]
        for name in names:
            context.expect(names[name].type, first[name].type, node, f"after a `|`, {name}")
    return choices


def spread(
    context: Context, choice: Choice, size: int
) -> tuple[tuple[Pattern, ...], dict[str, Bound]]:
    """A pattern for a tuple, as patterns for its components."""
    pattern, names = choice
    if size == 1:
        return (pattern,), names
    if isinstance(pattern, Compound):
        return pattern.args, names
    parts = tuple(context.variable(next(iter(names), "any")) for _ in range(size))
    whole = Compound(tuple_constructor(size), parts)
    return parts, {name: Bound(whole, bound.type) for name, bound in names.items()}


def _compound(
    context: Context, node: s.Node, constructor: str, parts: Sequence[tuple[s.Node, Type]]
) -> list[Choice]:
    columns = [check_pattern(context, part, type) for part, type in parts]
    _within_limit(math.prod(map(len, columns)), node)
    seen: set[str] = set()
    for column in columns:
        for name in sorted(seen.intersection(column[0].names)):
            context.errors.add(f"{name} is bound twice in a pattern", node.place.word(name, True))
        seen.update(column[0].names)
    return [
        Choice(
            Compound(constructor, tuple(choice.pattern for choice in row)),
            {name: bound for choice in row for name, bound in choice.names.items()},
        )
        for row in itertools.product(*columns)
    ]


def _within_limit(choices: int, node: s.Node) -> None:
    if choices > MAX_CHOICES:
        limit = f"the limit of {MAX_CHOICES:,} choices"
        raise InputError(f"the `|` of this pattern multiply to more than {limit}", node.place)
