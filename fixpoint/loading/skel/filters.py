"""The unspecified values of a Skel file, as filters."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from inspect import signature
from keyword import iskeyword
from pathlib import Path
from typing import Any

from fixpoint.engine.externals import External
from fixpoint.loading.language import frozen
from fixpoint.loading.module import Module, module_beside
from fixpoint.loading.skel.conversion import Forms, Misfit
from rules.skel.core import Unit
from rules.skel.program import Checked
from rules.skel.sorting import Primitive
from rules.skel.translation import skel_rules
from rules.skel.types import Type
from rules.terms import Term
from rules.text.errors import FixpointError, InputError, counted
from rules.text.places import Place


def python_name(name: str) -> str:
    """`in_` stands for `in`, and `f_` for `f'`."""
    plain = "".join(c if f"_{c}".isidentifier() else "_" for c in name)
    return plain + "_" * iskeyword(plain)


@dataclass(frozen=True)
class Need:
    """What Python must give: an unspecified value, or the enumeration of a type.

    The module of the main file calls it `relation`. That of its own file calls it `name`.
    """

    relation: str
    name: str
    inputs: Sequence[Type]
    outputs: Sequence[Type]
    description: str
    place: Place
    enumerates: bool = False

    @property
    def parameters(self) -> list[str]:
        words = [python_name(re.sub(r"^function_.*", "function", t.word)) for t in self.inputs]
        return [f"{w}{n}" if words.count(w) > 1 else w for n, w in enumerate(words, 1)]

    @property
    def header(self) -> str:
        return f"{python_name(self.relation)}({', '.join(self.parameters)})"


def needs(program: Checked, unit: Unit) -> list[Need]:
    vals = [val for val in program.signatures.vals.values() if not val.specified]
    return [
        Need(v.relation, v.declaration.name, v.inputs, v.result.items, v.signature, v.place)
        for v in vals
    ] + [
        Need(name, name, (), (type,), f"an enumeration of the type {type}", place, True)
        for name, (type, place) in unit.enumerations.items()
    ]


class Implementations:
    """The module beside the main file, and those beside the files that it requires or includes."""

    def __init__(self, program: Checked, path: Path) -> None:
        self.program, self.path = program, path
        self.rules = skel_rules(program)
        self.forms = Forms()
        self._modules = {path: module_beside(path)}
        self._vals = {python_name(relation) for relation in program.signatures.vals}

    @cached_property
    def module(self) -> Module:
        """The main module, without the names that mean something else to a `.skel` language."""
        main = self._modules[self.path]
        own = (n for n in main.names if n not in self._vals and not n.startswith("read_"))
        return Module({name: main.names[name] for name in own}, main.file)

    def _find(self, relation: str, name: str, place: Place | None) -> tuple[Any, Module]:
        main = self._modules[self.path]
        choices = [(main, python_name(relation))]
        path = Path(place.source.name) if place else self.path
        if path != self.path and path.with_suffix(".py").is_file():
            if path not in self._modules:
                self._modules[path] = module_beside(path)
            choices.append((self._modules[path], python_name(name)))
        for module, plain in choices:
            for spelling in [plain] if f"{plain}_" in self._vals else [f"{plain}_", plain]:
                if module.get(spelling) is not None:
                    return module.get(spelling), module
        return None, main

    def gives(self, need: Need) -> bool:
        return self._find(need.relation, need.name, need.place)[0] is not None

    def read(self, type: Type, data: Any, place: Place | None) -> Any:
        """What a literal of an unspecified type stands for: itself, or what `read_TYPE` says."""
        head = type.known.head
        if head is None or (name := f"read_{head.name}".replace("::", "_")) in self._vals:
            return data
        function, module = self._find(name, f"read_{head.name.rpartition('::')[2]}", head.place)
        value = frozen(
            Module({name: function}, module.file).call(name, data, place=place, default=data)
        )
        try:
            hash(value)
        except TypeError as error:
            raise InputError(f"what {name} returns cannot be hashed ({error})", place) from None
        return value

    def errors(self, need: Need) -> Iterator[InputError]:
        function, module = self._find(need.relation, need.name, need.place)
        has = f"{need.description} has {counted(len(need.inputs), 'input')}"
        if not callable(function):
            if function is not None and need.inputs:
                yield InputError(f"{has}, but is no function in {module.file}", need.place)
            return
        try:
            parameters = signature(function)
        except (TypeError, ValueError):
            return  # Some built-in functions do not tell.
        try:
            parameters.bind(*need.inputs)
        except TypeError:
            takes = ", ".join(parameters.parameters)
            yield InputError(
                f"{has}, but its function in {module.file} takes ({takes})", need.place
            )

    def external(self, need: Need) -> External:
        found, module = self._find(need.relation, need.name, need.place)
        function = found if callable(found) else _given(need, found, module)
        plain = External(need.relation, len(need.inputs), len(need.outputs), function)
        if need.enumerates and found is not None and not plain.many:
            plain = External(need.relation, 0, 1, _listing(function))
        return External(plain.name, plain.inputs, plain.outputs, self._converting(need, plain))

    def _converting(self, need: Need, plain: External) -> Callable[..., Any]:
        inputs, outputs = [*map(self.forms, need.inputs)], [*map(self.forms, need.outputs)]
        converts = not all(form.same_in_python for form in inputs)
        if not converts and all(form.opaque for form in outputs):
            return plain.function
        function = plain.function

        def given(args: tuple[Any, ...]) -> tuple[Any, ...]:
            return tuple(form.to_python(arg) for form, arg in zip(inputs, args, strict=True))

        def taken(result: Any) -> Any:
            try:
                if len(outputs) == 1 and result is not None:
                    return outputs[0].from_python(result)
                if outputs and isinstance(result, tuple) and len(result) == len(outputs):
                    return tuple(f.from_python(x) for f, x in zip(outputs, result, strict=True))
            except Misfit as misfit:
                raise InputError(f"in what {need.name} returned, {misfit}", need.place) from None
            return result

        def once(*args: Any) -> Any:
            try:
                return taken(function(*(given(args) if converts else args)))
            except (FixpointError, MemoryError):
                raise
            except Exception as error:
                raise plain.raised(args, error) from error

        def many(*args: Any) -> Iterator[Any]:
            try:
                for result in function(*given(args)):
                    yield taken(result)
            except (FixpointError, MemoryError):
                raise
            except Exception as error:
                raise plain.raised(args, error) from error

        return many if plain.many else once


def _given(need: Need, value: Any, module: Module) -> Callable[..., Any]:
    """The filter of a constant, or of what is missing."""
    value = frozen(value)

    def give(*_: Any) -> Any:
        if value is None:
            what = f"the generator {need.header}" if need.enumerates else need.header
            lacks = need.description if need.enumerates else f"the unspecified {need.description}"
            raise InputError(f"the run needs {lacks}: define {what} in {module.file}", need.place)
        return value

    return give


def _listing(function: Callable[[], Any]) -> Callable[[], Iterator[Any]]:
    def each() -> Iterator[Any]:
        yield from function()

    return each


def primitive_function(primitive: Primitive) -> Callable[..., Any]:
    """What a primitive does to concrete values."""
    names = primitive.constructors

    def take_apart(term: Term) -> Any:
        return as_result(term.args if term.constructor == names[0] else None)

    functions: Mapping[str, Callable[..., Any]] = {
        "make": lambda *args: Term(names[0], args),
        "is": take_apart,
        "not": lambda term: term.constructor not in names,
        "same": lambda value: value,
        "fail": lambda: None,
    }
    return functions[primitive.kind]


def as_result(outputs: Sequence[Any] | None) -> Any:
    """Outputs, or None for a refusal, as a filter returns them."""
    if outputs is None:
        return None
    return outputs[0] if len(outputs) == 1 else tuple(outputs) or True
