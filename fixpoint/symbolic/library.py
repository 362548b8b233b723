"""Models of the functions of Python's library that filters use. `m` is the interpreter."""

from __future__ import annotations

import copy
import dataclasses
import functools
import math
import operator
import typing
from abc import ABCMeta
from collections.abc import Callable
from enum import EnumType
from types import UnionType
from typing import Any

from fixpoint.symbolic.classes import INTEGERS, PLAIN, lookup, own_method, real_type
from fixpoint.symbolic.comparisons import SYMBOLS
from fixpoint.symbolic.containers import Partial, Super
from fixpoint.symbolic.effects import natively, package_of, words
from fixpoint.symbolic.formulas import all_of, compare
from fixpoint.symbolic.integers import Polynomial, add, multiply, quotient, truncated
from fixpoint.symbolic.operations import MISSING, as_integer, fail
from fixpoint.symbolic.paths import Unfollowed
from fixpoint.symbolic.ropes import Ropes
from fixpoint.symbolic.values import Device, Unknown, built, is_record, parts_of
from rules.terms import Term, same
from rules.text.layout import show

Model = Callable[..., Any]
# The packages whose ways of printing a value are known to do nothing else.
_PRINTERS = words("collections dataclasses enum fixpoint fractions frozendict reprlib rules")

# The float nearest to a quotient of integers up to this has the quotient's own integer part.
_EXACT_IN_FLOATS = 2**51


def _typed(m: Ropes, value: Any) -> Any:
    if issubclass(type(value := m.force(value)), Device):
        raise Unfollowed("the type of an iterator, a range or a function is not followed")
    found = m.rope(value)
    return found[1]() if found else value


def _type(m: Ropes, value: Any) -> Any:
    value = _typed(m, value)
    return m.unknown("type", value) if type(value) is Unknown else real_type(value)


def is_instance(m: Ropes, value: Any, classes: Any) -> bool:
    value, classes = _typed(m, value), m.force(classes)
    if type(value) is Unknown:
        return m.either()
    if type(classes) is tuple or typing.get_origin(classes) in (UnionType, typing.Union):
        return any(is_instance(m, value, c) for c in getattr(classes, "__args__", classes))
    if m.text.is_concrete(value) and m.text.is_concrete(classes) and type(value) not in PLAIN:
        return bool(m.really(isinstance, value, classes))
    if type(classes) not in (type, ABCMeta, EnumType):
        raise Unfollowed("isinstance with a protocol or a metaclass is not followed")
    return bool(m.really(issubclass, real_type(value), classes))


def _callable(m: Ropes, value: Any) -> bool:
    return m.either() if type(value := _typed(m, value)) is Unknown else callable(value)


def _rounding(function: Any, rounded: Callable[[Any, Any], Any] | None = None) -> Model:
    """`rounded` is what the function does to a quotient."""

    def model(m: Ropes, value: Any = 0, *more: Any, **keywords: Any) -> Any:
        value = m.force(value)
        if not more and not keywords:
            if type(value) is Polynomial:
                return value
            is_ratio = type(value) is Unknown and value in m.ratios
            if is_ratio and rounded and m.decide(_are_small(*m.ratios[value])):
                return rounded(*m.ratios[value])
            if (is_ratio and function is not operator.index) or (
                function is int and type(value) is Unknown
            ):
                return m.unknown_integer(function.__name__, value)
            if method := own_method(value, f"__{function.__name__}__"):
                result = m.call(method, [value])
                if function not in (int, operator.index) or real_type(m.force(result)) is int:
                    return result
        return natively(m, function, [value, *more], keywords)

    return model


def _are_small(*integers: Any) -> Any:
    ends = ("<=", _EXACT_IN_FLOATS), (">=", -_EXACT_IN_FLOATS)
    return all_of(compare(integer, *end) for integer in integers for end in ends)


def _natural(function: Any) -> Model:
    """For a function that is not modelled, but for giving no negative integer."""

    def model(m: Ropes, *args: Any) -> Any:
        given = [*map(m.force, args)]
        if all(map(m.text.is_concrete, given)):
            return m.really(function, *given)
        return m.unknown_integer(f"{function.__name__}, on a symbolic value,", *given, least=0)

    return model


def _isqrt(m: Ropes, square: Any) -> Any:
    if type(square := m.force(square)) is not Polynomial:
        return _natural(math.isqrt)(m, square)
    if m.decide(compare(square, "<", 0)):
        fail(ValueError("the argument is negative"))
    root = m.draw()
    above = multiply(add(root, 1), add(root, 1))
    facts = (root, ">=", 0), (multiply(root, root), "<=", square), (square, "<", above)
    m.choose([all_of(compare(*fact) for fact in facts)])
    return root


def _pow(m: Ropes, *args: Any) -> Any:
    if len(args) == 2:
        return m.binary("pow", *args)
    given = [*map(m.force, args)]
    kinds = {*map(type, given)}
    if len(given) == 3 and Polynomial in kinds and kinds <= INTEGERS:
        base, exponent, modulus = map(as_integer, given)
        if m.decide(all_of([compare(exponent, ">=", 0), compare(modulus, "!=", 0)])):
            return m.binary("mod", m.binary("pow", base, exponent), modulus)
    return natively(m, pow, given, {})


def _term(m: Ropes, constructor: Any, args: Any = (), place: Any = None) -> Any:
    constructor, args = m.force(constructor), m.force(args)
    if type(constructor) is not str or type(args) is not tuple:
        return m.unknown("a term", constructor, args)
    try:
        return Term(constructor, args)
    except Exception as error:  # A `__hash__` may have failed only on a stand-in.
        raise Unfollowed(f"a term cannot be hashed ({error})") from None


def _replace(m: Ropes, record: Any, /, **changes: Any) -> Any:
    if type(record := m.force(record)) is Unknown:
        return m.unknown("replace", record, changes)
    fields = m.really(dataclasses.fields, real_type(record))
    if any(not field.init and field.name in changes for field in fields):
        raise Unfollowed("replace is given a field that has init=False")
    names = [field.name for field in fields if field.init and field.name not in changes]
    return m.call(type(record), [], changes | {name: m.attribute(record, name) for name in names})


def _fields(m: Ropes, record: Any) -> Any:
    kind = type(record := m.force(record))
    return natively(m, dataclasses.fields, [kind if is_record(kind) else record], {})


def _copying(function: Any) -> Model:
    hooks = "copy", "deepcopy", "reduce", "reduce_ex", "getstate", "setstate", "getattr", "new"

    def model(m: Ropes, value: Any) -> Any:
        value = m.force(value)
        parts = [*m.text.inside(value)] if function is copy.deepcopy else [value]
        for part in parts:
            shared = part is not value and (
                type(part) in (list, dict, set) or is_record(type(part))
            )
            hooked = is_record(type(part)) and any(
                lookup(type(part), f"__{hook}__")[1] not in (None, object) for hook in hooks
            )
            if shared or hooked or issubclass(type(part), Device):
                return natively(m, function, [value], {})
        if type(value) in (list, dict, set):
            return m.own(value.copy())
        found = parts_of(value)
        if found and is_record(type(value)):
            return m.own(built(found.kind, found.children))
        return value if found or type(value) is Polynomial else natively(m, function, [value], {})

    return model


def _name(m: Ropes, name: Any) -> str:
    if type(name := m.force(name)) is not str:
        raise Unfollowed("the name of an attribute is not known")
    return name


def _getattr(m: Ropes, value: Any, name: Any, *default: Any) -> Any:
    if not default:
        return m.attribute(value, _name(m, name))
    found = m.catching(AttributeError, lambda: m.attribute(value, _name(m, name)))
    return default[0] if found is MISSING else found


def _operator(method: Callable[..., Any], name: str) -> Model:
    return lambda m, *operands: method(m, name, *operands)


def _print(m: Ropes, *args: Any, **keywords: Any) -> None:
    """It is passed over, unless it would run the user's code, which may raise or change things."""
    given = (*args, *keywords.values())
    names = "__str__", "__repr__", "write"
    methods = (own_method(part, name) for part in m.text.inside(given) for name in names)
    if any(method and package_of(method) not in _PRINTERS for method in methods):
        m.unknown("print", *given)


FUNCTIONS: dict[Any, Model] = {
    type: _type,
    isinstance: is_instance,
    callable: _callable,
    math.isqrt: _isqrt,
    pow: _pow,
    Term: _term,
    dataclasses.replace: _replace,
    dataclasses.fields: _fields,
    getattr: _getattr,
    len: Ropes.length,
    bool: lambda m, value=False: m.truth(value),
    abs: _operator(Ropes.unary, "abs"),
    divmod: _operator(Ropes.binary, "divmod"),
    int: _rounding(int, truncated),
    round: _rounding(round),
    hasattr: lambda m, value, name: _getattr(m, value, name, MISSING) is not MISSING,
    setattr: lambda m, target, name, value: m.set_attribute(target, _name(m, name), value),
    super: lambda m, after, receiver: Super(after, m.force(receiver)),
    print: _print,
    hash: lambda m, value: m.unknown_integer("hash", value),
    id: lambda m, value: m.unknown_integer("id"),
    object.__init__: lambda m, record: None,
    object.__setattr__: lambda m, to, name, value: m.set_attribute(to, _name(m, name), value, True),
    same: Ropes.same,
    show: lambda m, *args, **keywords: natively(m, show, args, keywords),
    typing.cast: lambda m, kind, value: value,
    functools.partial: lambda m, f, /, *args, **more: Partial(f, args, tuple(more.items())),
    copy.copy: _copying(copy.copy),
    copy.deepcopy: _copying(copy.deepcopy),
    math.trunc: _rounding(math.trunc, truncated),
    math.floor: _rounding(math.floor, quotient),
    math.ceil: _rounding(math.ceil, lambda a, b: -quotient(-a, b)),
    operator.index: _rounding(operator.index),
    operator.not_: lambda m, value: not m.truth(value),
    operator.truth: Ropes.truth,
    operator.is_: Ropes.identical,
    operator.is_not: lambda m, a, b: not m.identical(a, b),
    operator.getitem: Ropes.subscript,
    operator.contains: Ropes.contains,
    **{f: _natural(f) for f in (math.gcd, math.lcm, math.factorial, math.comb, math.perm)},
    **{
        getattr(operator, f"__{name}__"): _operator(method, name)
        for method, names in (
            (Ropes.unary, "abs neg pos invert"),
            (Ropes.binary, "add sub mul floordiv mod truediv pow lshift rshift and or xor"),
            (Ropes.comparison, " ".join(SYMBOLS)),
        )
        for name in names.split()
    },
}
