"""Real code on concrete values: which functions are pure, and a watch on those that may not be."""

from __future__ import annotations

import builtins
import dis
import functools
import gc
import operator
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from enum import EnumType
from types import BuiltinFunctionType, CodeType, FunctionType, ModuleType
from typing import Any, NoReturn, TypeVar

from fixpoint.symbolic.classes import PLAIN
from fixpoint.symbolic.iteration import Iteration, Use
from fixpoint.symbolic.operations import MISSING
from fixpoint.symbolic.paths import Unfollowed
from fixpoint.symbolic.values import SCALARS, is_record, parts_of

T = TypeVar("T")

CACHED = type(functools.cache(len))


def words(text: str) -> frozenset[str]:
    return frozenset(text.split())


# The functions of these modules are pure, but for those named below.
PURE_MODULES = words(
    "builtins math cmath operator _operator itertools functools _functools re string textwrap "
    "fractions decimal numbers statistics unicodedata json _struct _bisect enum dataclasses typing "
    "copy"
)
_OUTSIDE = words(
    "id hash input open eval exec compile globals locals vars __import__ breakpoint dump load "
    "getcontext setcontext"
)
_CHANGING = words(
    "setattr delattr setitem delitem insort_left insort_right iadd iand iconcat ior isub ixor imul "
    "call methodcaller super pack_into update_wrapper"
)
# These change nothing but what they are given. The last are the product's own.
_HARMLESS_MODULES = PURE_MODULES | words(
    "collections _collections _heapq heapq abc _abc types contextlib ast ctypes _ctypes "
    "frozendict immutables rules lattices"
)
_BOOKKEEPING = "__hash__", "__slotnames__"


def package_of(thing: Any) -> str:
    """Where something was written. A wrapper's `__module__` is that of what it wraps."""
    written = thing.__globals__.get("__name__") if type(thing) is FunctionType else None
    return str(written or getattr(thing, "__module__", "")).partition(".")[0]


def is_pure(function: Any) -> bool:
    name = getattr(function, "__name__", type(function).__name__)
    if package_of(function) == "re" and name == "compile":
        return True
    return package_of(function) in PURE_MODULES and name not in _OUTSIDE | _CHANGING


def impure(name: str) -> NoReturn:
    raise Unfollowed(f"{name} may not be pure", "for a choice, yield each result", impure=True)


def natively(m: Iteration, function: Any, args: Sequence[Any], keywords: Mapping[str, Any]) -> Any:
    """A pure function: its real result on concrete arguments, and otherwise an unknown one."""
    given = [m.force(arg) for arg in (*args, *keywords.values())]
    if not all(map(m.text.is_concrete, given)):
        name = getattr(function, "__name__", "a function")
        remedy = "; take the cache off" if type(function) is CACHED else ""
        return m.unknown(f"{name}, on a symbolic value,{remedy}", *given)
    named = dict(zip(keywords, given[len(args) :], strict=True))
    # It may call the user's code, or consume an iterator that outlives the filter.
    suspects = [
        part
        for part in m.text.inside((function, *given))
        if isinstance(part, Iterator) or (callable(part) and type(part) is not EnumType)
    ]
    result = watched(lambda: m.really(function, *given[: len(args)], **named), suspects)
    if isinstance(result, Iterator) or (type(result) not in PLAIN and parts_of(result) is None):
        m.disown((*given,))  # It may hold them out of sight, so they must stay concrete.
    if not isinstance(result, Iterator):
        return result

    def items(_: Use) -> Iterator[Any]:
        while (item := watched(lambda: m.really(next, result, MISSING), suspects)) is not MISSING:
            yield item

    return m.stream(items)


def watched(run: Callable[[], T], roots: Iterable[Any]) -> T:
    """Run real code, unless `roots` lead to the outside world, or to something that it changes."""
    before = _reachable(roots)
    try:
        return run()
    finally:
        after = _reachable(roots)
        if len(before) != len(after) or any(map(operator.is_not, before, after)):
            what = "it changes something that it did not make"
            raise Unfollowed(what, "keep no cache or counter", impure=True)


def _reachable(roots: Iterable[Any]) -> list[Any]:
    found, seen = [*roots], set()
    for value in found:
        if type(value) not in SCALARS and id(value) not in seen:
            seen.add(id(value))
            found += _referents(value)
    return found


def _referents(value: Any) -> Iterable[Any]:
    kind = type(value)
    if kind is CACHED:
        return [value.__wrapped__]
    if issubclass(kind, Iterator):
        impure(f"reading a {kind.__name__} that was made before")
    if issubclass(kind, (type, FunctionType, BuiltinFunctionType)):
        if kind is BuiltinFunctionType and not isinstance(value.__self__, ModuleType):
            return [value.__self__]
        package = package_of(value)
        if package in _HARMLESS_MODULES and (is_pure(value) or value.__name__ not in _OUTSIDE):
            return ()
        if kind is BuiltinFunctionType or package in sys.stdlib_module_names - {"__main__"}:
            impure(value.__name__)
        if kind is FunctionType:
            return _used_by(value)
        members = (vars(value)[name] for name in vars(value) if name not in _BOOKKEEPING)
        return [*value.__bases__, *members]
    if kind is ModuleType:
        return ()  # The function that names it says which of its members it uses.
    package = package_of(kind)
    if package in _HARMLESS_MODULES - {"builtins", "collections", "functools", "frozendict"}:
        return ()
    if is_record(kind) and kind.__dictoffset__:
        vars(value)  # Python makes the dict when it is first asked for, which is no change.
    return [kind, *gc.get_referents(value)]


def _used_by(function: FunctionType) -> list[Any]:
    """Its defaults, its free variables, and what it names in its own module and in others."""
    found: list[Any] = [function.__defaults__, function.__kwdefaults__, vars(function)]
    found += function.__closure__ or ()
    codes, names = [function.__code__], dict[str, None]()
    for code in codes:
        codes += [constant for constant in code.co_consts if isinstance(constant, CodeType)]
        names |= dict.fromkeys(code.co_names)
        for step in dis.get_instructions(code):
            if step.opname.endswith("_GLOBAL"):
                built_in = vars(builtins).get(step.argval)
                found.append(function.__globals__.get(step.argval, built_in))
            elif step.opname == "IMPORT_NAME" and step.argval not in _HARMLESS_MODULES:
                impure(f"the module {step.argval}")
    for module in found:
        if type(module) is ModuleType:
            members = (vars(module)[name] for name in names if name in vars(module))
            found += [new for new in members if not any(new is old for old in found)]
    return found
