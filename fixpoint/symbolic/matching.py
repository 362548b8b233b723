"""The patterns of Python's `match`, on symbolic values."""

from __future__ import annotations

import ast
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from fixpoint.symbolic.calls import Scope
from fixpoint.symbolic.classes import DICTS
from fixpoint.symbolic.expressions import Expressions, unmangled
from fixpoint.symbolic.formulas import compare
from fixpoint.symbolic.library import is_instance
from fixpoint.symbolic.operations import MISSING, fail
from fixpoint.symbolic.paths import Unfollowed
from fixpoint.symbolic.values import SCALARS, Device, Unknown, is_tuple

_MATCH_THEMSELVES = (bool, bytes, dict, float, frozenset, int, list, set, str, tuple)


class Matching(Expressions):
    def matches(self, pattern: ast.pattern, value: Any, scope: Scope, bound: Any) -> bool:
        """`bound` is given the values of the names in the pattern."""

        def each(patterns: Sequence[ast.pattern], values: Any) -> bool:
            pairs = zip(patterns, values, strict=True)
            there = all(part is not MISSING for part in values)
            return there and all(self.matches(p, part, scope, bound) for p, part in pairs)

        match pattern:
            case ast.MatchAs(None, name) | ast.MatchStar(name):
                bound |= {name: value} if name else {}
                return True
            case ast.MatchAs(inner, name) if inner:
                bound[name] = value
                return self.matches(inner, value, scope, bound)
            case ast.MatchOr(alternatives):
                return any(self.matches(other, value, scope, bound) for other in alternatives)
            case ast.MatchValue(expected):
                return self.equal(value, self.evaluate(expected, scope))
            case ast.MatchSingleton(constant):
                return self.identical(value, constant)
        value = self.force(value)
        kind = type(value)
        if issubclass(kind, Device):
            raise Unfollowed("a match on an iterator or a function is not followed")
        match pattern:
            case ast.MatchClass(written, positional, names, named):
                wanted = self.evaluate(written, scope)
                if not is_instance(self, value, wanted):
                    return False
                fields = getattr(wanted, "__match_args__", None)
                if (
                    fields is None
                    and len(positional) == 1
                    and issubclass(wanted, _MATCH_THEMSELVES)
                ):
                    return each([*positional, *named], [value, *self._fields(value, names)])
                if len(positional) > len(fields or ()):
                    fail(TypeError("too many patterns"))
                names = [*(fields or ())[: len(positional)], *names]
                return each([*positional, *named], self._fields(value, names))
            case ast.MatchSequence(patterns) if kind is Unknown and not self.rope(value):
                return self.either() and each(patterns, self.unpack(value, len(patterns)))
            case ast.MatchSequence(patterns) if kind in (list, Unknown) or is_tuple(kind):
                star = next((i for i, p in enumerate(patterns) if type(p) is ast.MatchStar), None)
                size, listed = self.length(value), len(patterns) - (star is not None)
                fits = self.decide(compare(size, "=" if star is None else ">=", listed))
                return fits and each(patterns, self.unpack(value, len(patterns), star))
            case ast.MatchMapping(written_keys, patterns, rest) if kind in DICTS:
                keys = [self.evaluate(key, scope) for key in written_keys]
                if rest and not self.text.is_concrete(keys):
                    raise Unfollowed("a pattern has a symbolic key")
                if rest:
                    bound[rest] = self.own({k: value[k] for k in value if k not in keys})
                return each(patterns, [self.entry(value, key) for key in keys])
            case ast.MatchSequence() if kind in SCALARS or not issubclass(kind, Sequence):
                return False
            case ast.MatchMapping() if kind is not Unknown and not issubclass(kind, Mapping):
                return False
        raise Unfollowed(f"the pattern `{ast.unparse(pattern)[:40]}` is not followed here")

    def _fields(self, value: Any, names: Sequence[str]) -> list[Any]:
        """The attributes that a class pattern names. The first that is MISSING is the last read."""
        found: list[Any] = []
        for name in names:
            missing = any(earlier is MISSING for earlier in found)
            read = partial(self.attribute, value, unmangled(name))
            found.append(MISSING if missing else self.catching(AttributeError, read))
        return found
