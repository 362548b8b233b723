"""Values between the rules, where all data is `Term`s, and Python, which has tuples and maps."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from frozendict import frozendict

from fixpoint.engine.externals import External
from rules.skel.types import TUPLE, Type, held
from rules.terms import Term
from rules.text.errors import FixpointError, InputError
from rules.text.notation import show
from rules.text.places import Place
from rules.trampoline import Deep, finish

# So many checked terms are remembered, so that a filter does not pay for the size of each result.
_REMEMBERED = 100_000


class Misfit(ValueError):
    """A Python value that is not of a type."""


def is_boolean(type: Type) -> bool:
    return sorted(type.constructors) == ["False", "True"] and not held(type)


class Form:
    """How the values of one type are laid out. Get one from `Forms`."""

    def __init__(self, type: Type, forms: Forms) -> None:
        self.type, self._forms = type.known, forms
        head = self.type.head
        self.opaque = not type.constructors
        self.fields = head.fields if head else ()
        self.is_product = head is TUPLE or bool(self.fields)
        self.is_boolean = is_boolean(type)
        products = self.is_product or any(h is TUPLE or h.fields for h in held(type))
        self.same_in_python = self.opaque or not products
        self._checked: dict[int, Term] = {}

    @cached_property
    def shapes(self) -> Mapping[str, tuple[Form, ...]]:
        type = self.type
        return {name: tuple(map(self._forms, type.shape(name))) for name in type.constructors}

    @cached_property
    def same_both_ways(self) -> bool:
        """Whether `from_python` changes no value: not even a `bool` into a constructor."""
        forms = [self]
        for form in forms:
            forms += {p for parts in form.shapes.values() for p in parts if p not in forms}
            if form.is_boolean or not form.same_in_python or len(forms) > 100:
                return False
        return True

    @cached_property
    def _flat(self) -> Mapping[str, int]:
        """The arity of the constructors that have nothing to check inside."""
        return {c: len(parts) for c, parts in self.shapes.items() if all(p.opaque for p in parts)}

    def to_python(self, value: Any) -> Any:
        return value if self.same_in_python else finish(self._to_python(value, {}))

    def _to_python(self, term: Term, done: dict[int, Any]) -> Deep[Any]:
        if type(term) is not Term or term.constructor not in self.shapes:
            return term
        if id(term) not in done:
            args = []
            for form, arg in zip(self.shapes[term.constructor], term.args, strict=True):
                args.append(arg if form.same_in_python else (yield form._to_python(arg, done)))
            done[id(term)] = self.assembled(term.constructor, args)
        return done[id(term)]

    def assembled(self, constructor: str, args: Sequence[Any]) -> Any:
        """A value in Python's form, from arguments that are in it already."""
        if self.fields:
            return frozendict(zip(self.fields, args, strict=True))
        return tuple(args) if self.is_product else Term(constructor, tuple(args))

    def from_python(self, value: Any) -> Any:
        """Raises `Misfit`. A value that is in the rules' form already is returned as it is."""
        if self.opaque or (
            type(value) is Term and self._flat.get(value.constructor) == len(value.args)
        ):
            return value
        if self.is_boolean and type(value) is bool:
            return _TRUE if value else _FALSE
        return finish(self._from_python(value))

    def _from_python(self, value: Any) -> Deep[Any]:
        if id(value) in self._checked:
            return value
        constructor, given = self.opened(value)
        args = []
        for form, arg in zip(self.shapes[constructor], given, strict=True):
            args.append(arg if form.opaque else (yield form._from_python(arg)))
        if type(value) is not Term or any(a is not b for a, b in zip(args, given, strict=True)):
            try:
                value = Term(constructor, tuple(args))
            except TypeError as error:
                raise Misfit(f"{show(value, 80)} cannot be hashed ({error})") from None
        if len(self._checked) >= _REMEMBERED:
            self._checked.clear()
        self._checked[id(value)] = value
        return value

    def opened(self, value: Any) -> tuple[str, tuple[Any, ...]]:
        """The constructor and the arguments of a value in either form. Raises `Misfit`."""
        constructor, args = next(iter(self.shapes)), None
        if type(value) is Term:
            constructor, args = value.constructor, value.args
        elif self.is_boolean and type(value) is bool:
            constructor, args = str(value), ()
        elif self.fields:
            if isinstance(value, Mapping) and set(value) == set(self.fields):
                args = tuple(value[name] for name in self.fields)
        elif self.is_product and isinstance(value, tuple):
            args = value
        if (
            type(args) is tuple
            and constructor in self.shapes
            and len(args) == len(self.shapes[constructor])
        ):
            return constructor, args
        raise Misfit(f"{show(value, 80)} is not a value of type {self.type}, which is {self.usage}")

    @property
    def usage(self) -> str:
        """How Python writes its values."""
        if self.fields:
            return f"a mapping with the keys {', '.join(self.fields)}"
        if self.is_product:
            return f"a tuple of {len(self.type.args)}"
        return " or ".join(_usage(name, parts) for name, parts in self.shapes.items())


_TRUE, _FALSE = Term("True"), Term("False")


def _usage(constructor: str, parts: tuple[Form, ...]) -> str:
    args = ", ".join(str(part.type) for part in parts) + "," * (len(parts) == 1)
    return f'Term("{constructor}", ({args}))' if parts else f'Term("{constructor}")'


class Forms:
    def __init__(self) -> None:
        self._forms: dict[Hashable, Form] = {}

    def __call__(self, type: Type) -> Form:
        if (key := type.key) not in self._forms:
            self._forms[key] = Form(type, self)
        return self._forms[key]


@dataclass(frozen=True)
class Converting:
    """A filter in three parts: `arguments`, then the user's function in `plain`, then `result`.

    The conversions only carry the values of unspecified types, and never look at them.
    """

    plain: External
    inputs: Sequence[Form]
    outputs: Sequence[Form]
    name: str
    place: Place

    def arguments(self, args: Sequence[Any]) -> tuple[Any, ...]:
        """The inputs as the function takes them."""
        return tuple(form.to_python(arg) for form, arg in zip(self.inputs, args, strict=True))

    def result(self, result: Any) -> Any:
        """One thing that the function returns or yields, as the rules take it."""
        outputs = self.outputs
        try:
            if len(outputs) == 1 and result is not None:
                return outputs[0].from_python(result)
            if outputs and isinstance(result, tuple) and len(result) == len(outputs):
                return tuple(f.from_python(x) for f, x in zip(outputs, result, strict=True))
        except Misfit as misfit:
            raise InputError(f"in what {self.name} returned, {misfit}", self.place) from None
        return result

    def external(self) -> External:
        """The three as one. Unless that is `plain`, its function has this as its `converting`."""
        plain, function, arguments, taken = (
            self.plain,
            self.plain.function,
            self.arguments,
            self.result,
        )
        converts = not all(form.same_in_python for form in self.inputs)
        if not converts and all(form.opaque for form in self.outputs):
            return plain

        def once(*args: Any) -> Any:
            try:
                return taken(function(*(arguments(args) if converts else args)))
            except (FixpointError, MemoryError):
                raise
            except Exception as error:
                raise plain.raised(args, error) from error

        def many(*args: Any) -> Iterator[Any]:
            try:
                yield from map(taken, function(*arguments(args)))
            except (FixpointError, MemoryError):
                raise
            except Exception as error:
                raise plain.raised(args, error) from error

        whole = many if plain.many else once
        whole.__dict__["converting"] = self
        return replace(plain, function=whole)
