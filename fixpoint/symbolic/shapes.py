"""Shapes: values with variables in place of the integers on which several values differ."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

from fixpoint.symbolic.folding import ABSENT_CODE, Folded
from fixpoint.symbolic.integers import Integer, Polynomial, Variable, now
from fixpoint.symbolic.values import (
    ABSENT,
    UNORDERED,
    Choice,
    Parts,
    Text,
    Unknown,
    built,
    options_of,
)

# What lies deeper inside a value that changes is unknown.
MAX_DEPTH = 300
_TOO_DEEP = Unknown(f"a value is nested more than {MAX_DEPTH} deep")

# The labels that lead to a part of a value.
Position = tuple[Any, ...]
# The codes of integers and of unknown values among the options of a choice. False is 0, true is 1.
INTEGER, _ANYTHING = 2, -2


class Shape(NamedTuple):
    """`holes` are its own variables and `fixed` the older integers in it, by position."""

    value: Any
    holes: dict[Variable, Position]
    fixed: dict[Polynomial, Position]


class Shapes:
    def __init__(self, text: Text) -> None:
        self.text = text
        self._codes: dict[Hashable, int] = {
            text.atom(ABSENT): ABSENT_CODE, text.atom(False): 0, text.atom(True): 1, int: INTEGER,
        }  # fmt: skip

    def code(self, value: Any, parts: Parts | None = None) -> int:
        """A number for the outermost layer of a value that is no choice."""
        if type(value) in (int, Polynomial):
            return INTEGER
        parts = parts or self.text.parts(value)
        kind = value.place if type(value) is Folded else parts.kind if parts else None
        return self._codes.setdefault(kind or self.text.atom(value), len(self._codes) - 1)

    def generalise(self, values: Sequence[Any], since: int | None = None) -> Shape:
        """A shape of which each value is an instance. It keeps nothing made `since` a time."""
        shape = Shape(None, {}, {})

        def hole(at: Position) -> Polynomial:
            variable = Variable()
            shape.holes[variable] = at
            return variable.value

        def integer(given: Sequence[Integer], at: Position) -> Integer:
            first = given[0]
            if any(other != first for other in given) or not self._is_older(first, since):
                return hole(at)
            if isinstance(first, Polynomial):
                shape.fixed.setdefault(first, at)
            return first

        def join(given: Sequence[Any], at: Position) -> Any:
            first = given[0]
            if (since is None or first in self.text) and all(other is first for other in given):
                return first
            lost = next((value for value in given if type(value) is Unknown), None)
            lost = lost or (_TOO_DEEP if len(at) > MAX_DEPTH else None)
            return lost if lost and not any(map(_may_be_absent, given)) else maybe(given, at)

        def maybe(given: Sequence[Any], at: Position) -> Any:
            """A choice, if the values are of several kinds."""
            groups: dict[int, list[Any]] = {}
            tags: list[Integer] = []
            for value in given:
                for code, option in self._options(value).items():
                    groups.setdefault(code, []).append(option)
                tags.append(value.tag if type(value) is Choice else code)
            if len(groups) == 1:
                return alike(groups.popitem()[1], at)
            tag = integer(tags, (*at, Choice))
            assert isinstance(tag, Polynomial)
            return Choice(tag, {code: alike(groups[code], at) for code in sorted(groups)})

        def alike(given: Sequence[Any], at: Position) -> Any:
            """For values with one code."""
            first = given[0]
            if type(first) in (int, Polynomial):
                return integer(given, at)
            if type(first) is Folded:
                kept = all(other is first for other in given) and self._is_older(first, since)
                return first if kept else Folded(first.place)
            parts = [self.text.parts(value) for value in given]
            if parts[0] is None:
                return first
            rows = [found.children for found in parts if found]
            labels = {label: None for row in rows for label in row if label is not UNORDERED}
            children = {x: join([row.get(x, ABSENT) for row in rows], (*at, x)) for x in labels}
            if parts[0].is_map and any([*row] != [*labels] for row in rows):
                children[UNORDERED] = None
            unchanged = len(children) == len(rows[0]) and all(
                rows[0].get(label, ABSENT) is child for label, child in children.items()
            )
            return first if unchanged else built(parts[0].kind, children)

        return shape._replace(value=join(values, ()))

    def _options(self, value: Any) -> Mapping[int, Any]:
        if type(value) is Choice:
            return value.options
        return {_ANYTHING if type(value) is Unknown else self.code(value): value}

    def _is_older(self, value: Any, since: int | None) -> bool:
        if since is None or isinstance(value, int):
            return True
        made = value.variables() if isinstance(value, Polynomial) else [value]
        return all(part.serial < since for part in made)

    def fit(self, shape: Shape, value: Any, since: int | None = None) -> list[Integer] | None:
        """The integers that make a shape a value, one for each hole. None if there are none."""
        found: dict[Variable, Integer] = {}

        def integer(wanted: Integer, given: Integer) -> bool:
            variable = wanted.variable if isinstance(wanted, Polynomial) else None
            if variable is not None and variable in shape.holes:
                found[variable] = given
                return True
            return wanted == given

        def fits(wanted: Any, given: Any) -> bool:
            if type(wanted) is Unknown:
                return not _may_be_absent(given)
            if wanted is given and (since is None or wanted in self.text):
                return True
            options, offered = self._options(wanted), self._options(given)
            if type(wanted) is Choice:
                tag = given.tag if type(given) is Choice else next(iter(offered))
                if not integer(wanted.tag, tag):
                    return False
            return all(code in options and alike(options[code], offered[code]) for code in offered)

        def alike(wanted: Any, given: Any) -> bool:
            if type(wanted) in (int, Polynomial):
                return integer(wanted, given)
            if type(wanted) is Folded:
                return wanted is given or since is None or wanted.serial > since
            parts, other = self.text.parts(wanted), self.text.parts(given)
            if parts is None or other is None:
                return True
            have, need = other.children, parts.children
            if any(x not in need for x in have) or (UNORDERED not in need and [*have] != [*need]):
                return False
            return all(x is UNORDERED or fits(need[x], have.get(x, ABSENT)) for x in need)

        # A hole inside an option that is not taken may be anything.
        return [found.get(hole, 0) for hole in shape.holes] if fits(shape.value, value) else None

    def renewed(self, shape: Shape, since: int) -> Shape:
        """The same shape with new holes, in the same order."""
        new = self.generalise([shape.value], since)
        assert [*new.holes.values()] == [*shape.holes.values()]
        return new

    def by_analogy(self, value: Any, earlier: Any, became: Any) -> Any:
        """A guess at the shape of a loop, from what became of an `earlier` value at that loop."""
        if became is earlier:
            return value
        parts = [self.text.parts(each) for each in (value, earlier, became)]
        if parts[0] and parts[1] and parts[2] and len({p.kind for p in parts if p}) == 1:
            ours, before, after = (p.children for p in parts if p)
            children = dict(ours)
            for label, child in after.items():
                mine, old = ours.get(label, ABSENT), before.get(label, ABSENT)
                children[label] = None if label is UNORDERED else self.by_analogy(mine, old, child)
            return built(parts[0].kind, {x: c for x, c in children.items() if c is not ABSENT})
        return self.generalise([self.generalise([became], -now()).value, value]).value


def _may_be_absent(value: Any) -> bool:
    return any(option is ABSENT for option in options_of(value))
