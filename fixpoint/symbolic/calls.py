"""Calls: of functions whose source is followed, of classes, of models, and of real code."""

from __future__ import annotations

import ast
import dataclasses
import functools
import operator
import sys
from abc import ABCMeta
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import EnumType
from types import BuiltinFunctionType, FunctionType, MethodType, ModuleType
from typing import Any

from fixpoint.symbolic.containers import Containers, Method, Partial
from fixpoint.symbolic.library import IMPURE, MODELS, PURE_MODULES, call_method, natively
from fixpoint.symbolic.operations import fail, is_generated, lookup, own_method
from fixpoint.symbolic.paths import Unfollowed
from fixpoint.symbolic.sources import Definition, definition_of
from fixpoint.symbolic.values import StandIn, Unknown, is_record, is_tuple

_CACHED = type(functools.cache(len))


class Scope:
    """The local variables of one call or comprehension, inside those of `outer`."""

    __slots__ = ("function", "names", "outer", "output", "values")

    def __init__(self, function: FunctionType, outer: Scope | None, names: frozenset[str]) -> None:
        self.function, self.outer, self.names = function, outer, names
        self.values: dict[str, Any] = {}
        self.output: Any = None  # In a generator, the consumer of what it yields.


@dataclass(frozen=True, eq=False)
class Closure(StandIn):
    """A function to follow. `function` is the real one in whose text it stands."""

    definition: Definition
    function: FunctionType
    outer: Scope | None
    defaults: Sequence[Any]
    keyword_defaults: Mapping[str, Any]

    def __call__(self) -> None:
        raise TypeError("only the interpreter can call this")


class Calls(Containers):
    def enter(self, closure: Closure, values: dict[str, Any]) -> Any:
        raise NotImplementedError

    def call(self, function: Any, args: Sequence[Any], keywords: Mapping[str, Any] = {}) -> Any:
        function = self.force(function)
        kind = type(function)
        if kind is Method:
            return call_method(self, function.receiver, function.name, args, keywords)
        if kind is Closure:
            return self.enter(function, self._bound(function, args, keywords))
        if kind is Partial or kind is functools.partial:
            inner = function.function if kind is Partial else function.func
            return self.call(
                inner, [*function.args, *args], {**dict(function.keywords), **keywords}
            )
        if kind is MethodType:
            if function.__name__ == "_make" and is_tuple(function.__self__):
                return self.call(function.__self__, self.items(*args))
            return self.call(function.__func__, [function.__self__, *args], keywords)
        if kind is Unknown:
            raise Unfollowed(f"a call of an unknown value ({function.reason})")
        if method := own_method(function, "__call__") if not isinstance(function, type) else None:
            return self.call(method, [function, *args], keywords)
        if not callable(function):
            fail(TypeError("the object is not callable"))
        if model := MODELS.get(function):
            return model(self, *args, **keywords)
        module = str(getattr(function, "__module__", "")).partition(".")[0]
        if isinstance(function, type) and issubclass(function, BaseException):
            return BaseException.__new__(function)
        if module not in sys.stdlib_module_names or module == "__main__":
            if kind is FunctionType:
                defaults = function.__defaults__ or (), function.__kwdefaults__ or {}
                closure = Closure(definition_of(function.__code__), function, None, *defaults)
                return self.call(closure, args, keywords)
            if isinstance(function, type):
                return self._construct(function, args, keywords)
        return self._real(function, module, args, keywords)

    def _real(
        self, function: Any, module: str, args: Sequence[Any], keywords: Mapping[str, Any]
    ) -> Any:
        kind, name = type(function), getattr(function, "__name__", type(function).__name__)
        if kind in (operator.itemgetter, operator.attrgetter) and len(args) == 1:
            get = self.subscript if kind is operator.itemgetter else self._dotted
            found = tuple(get(args[0], part) for part in function.__reduce__()[1])
            return found[0] if len(found) == 1 else found
        if kind is BuiltinFunctionType and not isinstance(
            function.__self__, (ModuleType, type, type(None))
        ):
            return call_method(self, function.__self__, name, args, keywords)
        if args and type(self.force(args[0])) is getattr(function, "__objclass__", None):
            return call_method(self, self.force(args[0]), name, args[1:], keywords)
        if isinstance(function, type) and is_tuple(function):
            return self._construct(function, args, keywords)
        owner = getattr(function, "__objclass__", None) or getattr(function, "__self__", None)
        immutable = owner in (int, str, tuple, frozenset, bytes, float) or name == "fromkeys"
        if kind is _CACHED or immutable or (module in PURE_MODULES and name not in IMPURE):
            return natively(self, function, args, keywords)
        raise Unfollowed(f"{name} may not be pure", "for a choice, yield each result", impure=True)

    def _dotted(self, value: Any, names: str) -> Any:
        return functools.reduce(self.attribute, names.split("."), value)

    def _construct(self, kind: Any, args: Sequence[Any], keywords: Mapping[str, Any]) -> Any:
        new, owner = lookup(kind, "__new__")
        init, init_owner = lookup(kind, "__init__")
        plain = type(kind) in (type, ABCMeta) and not getattr(kind, "__abstractmethods__", ())
        named = plain and is_tuple(kind) and "_fields" in vars(owner) and init_owner is object
        if named and new.__func__.__code__.co_filename == "<string>":
            return self.really(kind, *args, **keywords)
        if not (plain and is_record(kind) and owner is object):
            if type(kind) is EnumType and len(args) == 1 and "_missing_" not in vars(kind):
                members: Any = kind
                found = (member for member in members if self.equal(member.value, args[0]))
                if not self.text.is_concrete(args[0]) and not hasattr(kind, "__invert__"):
                    return next(found, None) or self.unknown("an enum", *args)
            return natively(self, kind, args, keywords)
        record = object.__new__(kind)
        self.owned[id(record)] = record
        if init_owner is object:
            self.really(kind, *args, **keywords)
        elif is_generated(init, init_owner):
            self._initialise(record, init, init_owner, args, keywords)
        else:
            self.call(init, [record, *args], keywords)
        return record

    def _initialise(
        self, record: Any, init: Any, owner: Any, args: Sequence[Any], keywords: Mapping[str, Any]
    ) -> None:
        """What the `__init__` that `dataclass` wrote does."""
        code, fields = init.__code__, dataclasses.fields(owner)
        names = code.co_varnames[1 : code.co_argcount + code.co_kwonlyargcount]
        if set(names) != {field.name for field in fields if field.init}:
            raise Unfollowed(f"{owner.__name__} has an InitVar")
        given = dict(zip(names[: code.co_argcount - 1], args, strict=False))
        if len(given) < len(args) or any(name in given or name not in names for name in keywords):
            fail(TypeError(f"wrong arguments for {owner.__name__}"))
        given |= keywords
        for field in fields:
            if field.name in given or field.default is not dataclasses.MISSING:
                value = given.get(field.name, field.default)
            elif field.default_factory is not dataclasses.MISSING:
                value = self.call(field.default_factory, [])
            elif field.init:
                fail(TypeError(f"{owner.__name__} needs {field.name}"))
            else:
                continue
            self.set_attribute(record, field.name, value, owner.__dataclass_params__.frozen)
        if "__post_init__" in code.co_names:
            self.call(self.attribute(record, "__post_init__"), [])

    def _bound(
        self, closure: Closure, args: Sequence[Any], keywords: Mapping[str, Any]
    ) -> dict[str, Any]:
        formal: ast.arguments = closure.definition.args
        names = [arg.arg for arg in (*formal.posonlyargs, *formal.args)]
        values = dict(zip(names, args, strict=False))
        only = [arg.arg for arg in formal.kwonlyargs]
        named = {*names[len(formal.posonlyargs) :], *only} if keywords else ()
        others = {name: value for name, value in keywords.items() if name not in named}
        twice = any(name in named and name in values for name in keywords)
        if twice or (others and not formal.kwarg) or (args[len(names) :] and not formal.vararg):
            fail(TypeError("wrong arguments"))
        values |= {name: value for name, value in keywords.items() if name in named}
        if len(values) < len(names) + len(only):
            defaults = dict(zip(reversed(names), reversed(closure.defaults), strict=False))
            values = {**defaults, **closure.keyword_defaults, **values}
            if len(values) < len(names) + len(only):
                fail(TypeError("an argument is missing"))
        if formal.vararg:
            values[formal.vararg.arg] = tuple(args[len(names) :])
        if formal.kwarg:
            values[formal.kwarg.arg] = self.own(others)
        return values
