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
from enum import Enum, EnumType
from types import BuiltinFunctionType, FunctionType, MethodType, ModuleType
from typing import Any

from fixpoint.symbolic.classes import is_generated, lookup, own_method, real_type
from fixpoint.symbolic.comparisons import SYMBOLS
from fixpoint.symbolic.containers import Method, Partial
from fixpoint.symbolic.effects import CACHED, is_pure, natively, package_of, words
from fixpoint.symbolic.iterables import ITERABLES
from fixpoint.symbolic.iteration import IN_ORDER
from fixpoint.symbolic.library import FUNCTIONS
from fixpoint.symbolic.methods import IMMUTABLE, call_method
from fixpoint.symbolic.operations import Raised, fail
from fixpoint.symbolic.paths import Unfollowed
from fixpoint.symbolic.ropes import Ropes
from fixpoint.symbolic.sources import Definition, definition_of
from fixpoint.symbolic.values import Device, Unknown, is_record, is_tuple

MODELS = FUNCTIONS | ITERABLES
_LOGGING = words("debug info warning error")


class Scope:
    """The variables of one call or comprehension, inside those of `outer`."""

    __slots__ = ("function", "handling", "is_call", "names", "outer", "use", "values")

    def __init__(
        self, function: FunctionType, outer: Scope | None, names: frozenset[str], is_call: bool
    ) -> None:
        self.function, self.outer, self.names, self.is_call = function, outer, names, is_call
        self.values: dict[str, Any] = {}
        self.use = IN_ORDER  # In a generator, what its items are wanted for.
        self.handling: Raised | None = None  # What a bare `raise` raises.


@dataclass(frozen=True, eq=False)
class Closure(Device):
    """A function to follow. `function` is the real one in whose text it stands."""

    definition: Definition
    function: FunctionType
    outer: Scope | None
    defaults: Sequence[Any]
    keyword_defaults: Mapping[str, Any]


class Calls(Ropes):
    def enter(self, closure: Closure, values: dict[str, Any]) -> Any:
        raise NotImplementedError

    def call(self, function: Any, args: Sequence[Any], keywords: Mapping[str, Any] = {}) -> Any:
        function = self.force(function)
        kind = type(function)
        if kind is Method and type(function.receiver) is Unknown:
            return self.push_or_pop(function.receiver, function.name, [*args, *keywords.values()])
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
            if function.__name__ == "_make" and package_of(function) == "collections":
                return self.really(function, self.items(*args))
            return self.call(function.__func__, [function.__self__, *args], keywords)
        if kind is Unknown:
            return self.change_unknown("a call", function, *args, *keywords.values())
        if kind is not EnumType and (method := own_method(function, "__call__")):
            return self.call(method, [function, *args], keywords)
        if not callable(function):
            fail(TypeError("the object is not callable"))
        if model := MODELS.get(function):
            return model(self, *args, **keywords)
        if is_generated(function):
            return self._generated(function, args, keywords)
        if kind is FunctionType and is_followed(function):
            defaults = function.__defaults__ or (), function.__kwdefaults__ or {}
            closure = Closure(definition_of(function.__code__), function, None, *defaults)
            return self.call(closure, args, keywords)
        if isinstance(function, type):
            if issubclass(function, BaseException):
                return self._exception(function, args, keywords)
            if is_tuple(function) or not _is_standard(package_of(function)):
                return self._construct(function, args, keywords)
        return self._real(function, args, keywords)

    def _real(self, function: Any, args: Sequence[Any], keywords: Mapping[str, Any]) -> Any:
        kind, name = type(function), getattr(function, "__name__", type(function).__name__)
        if kind in (operator.itemgetter, operator.attrgetter) and len(args) == 1:
            get = self.subscript if kind is operator.itemgetter else self._dotted
            found = tuple(get(args[0], part) for part in function.__reduce__()[1])
            return found[0] if len(found) == 1 else found
        owner = getattr(function, "__objclass__", None) or getattr(function, "__self__", None)
        if kind is BuiltinFunctionType and not isinstance(owner, (ModuleType, type, type(None))):
            return call_method(self, owner, name, args, keywords)
        if args and owner and lookup(real_type(self.force(args[0])), name)[0] is function:
            return call_method(self, self.force(args[0]), name, args[1:], keywords)
        if kind is CACHED and self._is_exact_key(function, [*args, *keywords.values()], keywords):
            return self._cached(function, args, keywords)
        if package_of(function) == "logging" and name in _LOGGING:
            return self.call(print, [a for a in args if package_of(type(a)) != "logging"], keywords)
        if kind is CACHED or is_pure(function) or (isinstance(owner, type) and owner in IMMUTABLE):
            return natively(self, function, args, keywords)
        raise Unfollowed(f"{name} is not followed", "a filter must be pure: yield each choice")

    def _is_exact_key(self, cache: Any, args: Sequence[Any], keywords: Mapping[str, Any]) -> bool:
        """Whether a cache can answer only for these very arguments, and not for 1.0 or true."""
        kinds = {real_type(self.force(arg)) for arg in args}
        if cache.cache_parameters()["typed"]:
            return kinds <= {int, str, bool, type(None)}
        return kinds <= {str} or (kinds == {int} and len(args) == 1 and not keywords)

    def _cached(self, cache: Any, args: Sequence[Any], keywords: Mapping[str, Any]) -> Any:
        if self.text.is_concrete((*map(self.force, args), *keywords.values())):
            return natively(self, cache, args, keywords)  # It may be slow without its cache.
        result = self.call(cache.__wrapped__, args, keywords)
        self.disown(result)  # The real one is shared with later calls.
        return result

    def _dotted(self, value: Any, names: str) -> Any:
        return functools.reduce(self.attribute, names.split("."), value)

    def _exception(self, kind: Any, args: Sequence[Any], keywords: Mapping[str, Any]) -> Any:
        """It has its class, and the attributes that its own `__init__` gives it, but no `args`."""
        if type(lookup(kind, "__new__")[0]) is staticmethod or kind is OSError:
            raise Unfollowed(f"the class of a new {kind.__name__} is not known")
        error = self.own(kind.__new__(kind))
        if init := own_method(error, "__init__"):
            self.call(init, [error, *args], keywords)
        return error

    def _construct(self, kind: Any, args: Sequence[Any], keywords: Mapping[str, Any]) -> Any:
        if type(kind) is EnumType and len(args) == 1 and not keywords:
            return self._member(kind, self.force(args[0]))
        new, owner = lookup(kind, "__new__")
        init, init_owner = lookup(kind, "__init__")
        plain = type(kind) in (type, ABCMeta) and not getattr(kind, "__abstractmethods__", ())
        named = plain and is_tuple(kind) and "_fields" in vars(owner) and init_owner is object
        if named and new.__func__.__code__.co_filename == "<string>":
            return self.really(kind, *args, **keywords)
        if not (plain and is_record(kind) and owner is object):
            made = natively(self, kind, args, keywords)
            if type(made) is Unknown:  # Its code was not followed, and may change its arguments.
                return self.change_unknown(kind.__name__, made)
            return made
        record = self.own(object.__new__(kind))
        if init_owner is object and (args or keywords):
            fail(TypeError(f"{kind.__name__} takes no arguments"))
        if self.call(init, [record, *args], keywords) is not None:
            raise Unfollowed(f"{kind.__name__}.__init__ returns something")
        return record

    def _member(self, kind: Any, value: Any) -> Any:
        if real_type(value) is not int or lookup(kind, "_missing_")[1] is not Enum:
            return natively(self, kind, [value], {})
        for member in kind.__members__.values():
            if self.equal(member._value_, value):
                return member
        return fail(ValueError(f"it is no {kind.__name__}"))

    def _generated(self, method: Any, args: Sequence[Any], keywords: Mapping[str, Any]) -> Any:
        """What a method that `dataclass` wrote does."""
        record, name = self.force(args[0]), method.__name__
        owner = next(kind for kind in type(record).__mro__ if vars(kind).get(name) is method)
        if name == "__init__":
            return self._initialise(record, method, owner, args[1:], keywords)
        if name.strip("_") not in SYMBOLS:
            raise Unfollowed(f"{owner.__name__}.{name} is not followed")
        if type(other := self.force(args[1])) is Unknown:
            return self.unknown("a comparison", other, record)
        if type(other) is not type(record):
            return NotImplemented
        names = [field.name for field in dataclasses.fields(owner) if field.compare]
        sides = (tuple(self.attribute(side, n) for n in names) for side in (record, other))
        return self.comparison(name.strip("_"), *sides)

    def _initialise(
        self, record: Any, init: Any, owner: Any, args: Sequence[Any], keywords: Mapping[str, Any]
    ) -> None:
        code, fields = init.__code__, dataclasses.fields(owner)
        names = code.co_varnames[1 : code.co_argcount + code.co_kwonlyargcount]
        if set(names) != {field.name for field in fields if field.init}:
            raise Unfollowed(f"{owner.__name__} has an InitVar", "pass the value to a function")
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


def _is_standard(package: str) -> bool:
    return package in sys.stdlib_module_names and package != "__main__"


def is_followed(function: FunctionType) -> bool:
    """Of Python's own library, only the methods that it lends to users' classes are."""
    module = function.__globals__.get("__name__")
    if module == "functools":  # From `total_ordering`, and the wrapper of `singledispatch`.
        return "_from_" in function.__code__.co_name or function.__code__.co_name == "wrapper"
    return module == "collections.abc" or not _is_standard(package_of(function))
