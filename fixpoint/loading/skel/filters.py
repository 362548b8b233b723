"""The unspecified values of a Skel file, as filters."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from fixpoint.engine.externals import External
from fixpoint.loading.language import frozen
from fixpoint.loading.module import Module, module_beside, python_name, wrong_parameters
from fixpoint.loading.skel.conversion import Converting, Forms
from fixpoint.loading.unknowns import Unknowns
from rules.skel.core import Unit
from rules.skel.program import Checked
from rules.skel.scopes import Val
from rules.skel.skeletons.sorting import Primitive
from rules.skel.types import Type
from rules.terms import Term
from rules.text.errors import InputError, counted, suggestion
from rules.text.places import Place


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
        self.forms = Forms()
        self._modules = {path: module_beside(path)}
        self._vals = {python_name(relation) for relation in program.signatures.vals}

    @cached_property
    def module(self) -> Module:
        """The main module, without the names that mean something else to a `.skel` language."""
        main = self._modules[self.path]
        own = (n for n in main.names if n not in self._vals and not n.startswith("read_"))
        return Module({name: main.names[name] for name in own}, main.file)

    @property
    def file(self) -> str:
        """The main module, where a message tells to define something."""
        return self.module.file.removesuffix(", which does not exist")

    def named(self) -> list[Val]:
        """The functions that the module's `MAIN` names: those that run a bare term."""
        given = self.module.get("MAIN", ())
        names = [given] if isinstance(given, str) else given
        if not isinstance(names, list | tuple) or not all(isinstance(n, str) for n in names):
            return []  # The module has a use of its own for that name.
        vals = {val.written: val for val in self.program.signatures.vals.values()}
        for name in (name for name in names if name not in vals):
            cause = f"MAIN in {self.file} is {name}, which {self.path.name} does not declare"
            raise InputError(cause + suggestion(name, vals))
        return [vals[name] for name in names]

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

    def _reader(self, type: Type) -> tuple[str, Any, Module] | None:
        head = type.known.head
        if head is None or (name := f"read_{head.name}".replace("::", "_")) in self._vals:
            return None
        function, module = self._find(name, f"read_{head.name.rpartition('::')[2]}", head.place)
        return None if function is None else (name, function, module)

    def has_reader(self, type: Type) -> bool:
        return self._reader(type) is not None

    def read(
        self, type: Type, data: Any, place: Place | None, unknowns: Unknowns | None = None
    ) -> Any:
        """What a literal of an unspecified type stands for: itself, or what `read_TYPE` says."""
        if (reader := self._reader(type)) is None:
            return data
        name, function, module = reader
        if unknowns and unknowns.occur_in(data):
            if unknowns.through is None:
                raise InputError(f"a variable cannot stand here: {name} reads this literal", place)
            function = partial(unknowns.through, function)
        value = frozen(Module({name: function}, module.file).call(name, data, place=place))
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
        elif takes := wrong_parameters(function, len(need.inputs)):
            yield InputError(f"{has}, but its function in {module.file} takes {takes}", need.place)

    def external(self, need: Need) -> External:
        found, module = self._find(need.relation, need.name, need.place)
        function = found if callable(found) else _given(need, found, module)
        plain = External(need.relation, len(need.inputs), len(need.outputs), function)
        if need.enumerates and found is not None and not plain.many:
            plain = External(need.relation, 0, 1, _listing(function))
        inputs, outputs = (*map(self.forms, need.inputs),), (*map(self.forms, need.outputs),)
        return Converting(plain, inputs, outputs, need.name, need.place).external()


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
