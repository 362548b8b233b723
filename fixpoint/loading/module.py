"""The Python module and the grammar beside a language's rules."""

from __future__ import annotations

import importlib
import re
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from inspect import signature
from itertools import count
from keyword import iskeyword
from pathlib import Path
from traceback import extract_tb
from types import ModuleType
from typing import Any

from fixpoint.support.packages import PACKAGES
from rules.text.errors import FixpointError, InputError
from rules.text.files import cleaned_around, read_source, unexpected
from rules.text.places import Place, Source

_packages = count()
_COMMENT_OR_STRING = "|".join(
    [r"#[^\n]*", *(rf"{mark}(?:\\[\s\S]|[^\\])*?{mark}" for mark in ('"' * 3, "'" * 3, '"', "'"))]
)


@dataclass(frozen=True)
class Module:
    """The names that a language defines in Python. `file` is for messages."""

    names: Mapping[str, Any]
    file: str = "the language's module"

    @staticmethod
    def of(names: Any) -> Module:
        """The names of a mapping, a class, a module or any object."""
        if isinstance(names, Mapping):
            return Module(names)
        return Module({attribute: getattr(names, attribute) for attribute in dir(names)})

    def resolve(self, entry: Any, *offered: Any) -> Any:
        """A value, given as itself, as a function that makes it, or as `".module:name"`.

        A function that has parameters is given what is `offered`.
        """

        def make() -> Any:
            found = entry
            if isinstance(found, str):
                module, _, name = found.partition(":")
                found = getattr(importlib.import_module(module, self.get("__package__")), name)
            if not callable(found):
                return found
            return found(*offered) if offered and signature(found).parameters else found()

        name = entry if isinstance(entry, str) else getattr(entry, "__name__", "DOMAINS")
        return Module({name: make}, self.file).call(name)

    def get(self, name: str, default: Any = None) -> Any:
        return self.names.get(name, default)

    def function(self, name: str) -> Callable[..., Any] | None:
        """What implements a filter. `in_` stands for `in`, and `f_` for `f'`."""
        plain = name.replace("'", "_")
        found = (self.names.get(spelling) for spelling in (f"{plain}_", plain, name))
        return next((function for function in found if callable(function)), None)

    def call(self, name: str, *args: Any, place: Place | None = None, default: Any = None) -> Any:
        """Call an optional function. A ValueError from it is a message about the input."""
        function = self.names.get(name)
        if function is None:
            return default
        try:
            return function(*args)
        except (FixpointError, MemoryError):
            raise
        except ValueError as error:
            raise InputError(str(error), place) from error
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
            raise InputError(f"{name} in {self.file} raised {cause}", place) from error


def python_name(name: str) -> str:
    """`in_` stands for `in`, and `f_` for `f'`."""
    plain = "".join(c if f"_{c}".isidentifier() else "_" for c in name)
    return plain + "_" * iskeyword(plain)


def wrong_parameters(function: Callable[..., Any], inputs: int) -> str | None:
    """The parameters of a function, in brackets, if it cannot be called on so many inputs."""
    try:
        parameters = signature(function)
    except (TypeError, ValueError):
        return None  # Some built-in functions do not tell.
    try:
        parameters.bind(*range(inputs))
    except TypeError:
        return f"({', '.join(parameters.parameters)})"
    return None


def module_beside(path: Path) -> Module:
    """`NAME.py` beside `NAME.skel`, or else `filters.py`. It may import its neighbours."""
    own = path.with_suffix(".py")
    file = next((f for f in (own, path.with_name("filters.py")) if f.is_file()), None)
    if file is None:
        return Module({}, f"{own}, which does not exist")
    home = Path(__file__).resolve().parents[1] / "languages"
    if file.resolve().parent.parent == home:
        name = f"fixpoint.languages.{file.parent.name}.{file.stem}"
        return Module(vars(importlib.import_module(name)), str(file))
    return Module(_execute(file), str(file))


def grammar_beside(path: Path) -> Source | None:
    file = path.with_suffix(".lark")
    return read_source(file) if file.is_file() else None


def _execute(file: Path) -> dict[str, Any]:
    """Run a module in a package of its own, so that a language called `json` shadows nothing."""
    package = ModuleType(f"_fixpoint_language_{next(_packages)}")
    package.__path__ = [str(file.resolve().parent)]
    module = ModuleType(f"{package.__name__}.{file.stem}")
    module.__file__, module.__package__ = str(file), package.__name__
    sys.modules.update({package.__name__: package, module.__name__: module})
    source = cleaned_around(_COMMENT_OR_STRING, read_source(file))
    for piece in re.finditer(rf"{_COMMENT_OR_STRING}|\ufffd", source.text):
        if "\ufffd" in piece[0] and piece[0][0] != "#":
            raise InputError(
                unexpected("\ufffd"), source.at(source.text.index("\ufffd", piece.start()))
            )
    sys.path.append(package.__path__[0])
    try:
        exec(compile(source.text, str(file), "exec", dont_inherit=True), vars(module))
    except (Exception, SystemExit) as error:
        lines = [f.lineno for f in extract_tb(error.__traceback__) if f.filename == str(file)]
        cause = str(error)
        if isinstance(error, SyntaxError) and error.filename == str(file):
            lines, cause = [error.lineno], error.msg
        for name in PACKAGES:
            if re.search(rf"module (?:named )?'{name}[.']|from '{name}'", cause) and any(
                file.with_name(neighbour).exists() for neighbour in (f"{name}.py", name)
            ):
                cause += (
                    f". `{name}` is a package of fixpoint's: rename your {name}.py, "
                    f"or import it with `from . import {name}`"
                )
        line = min((lines[-1] if lines else None) or 1, len(source.line_starts))
        place = source.at(source.line_starts[line - 1], len(source.text))
        raise InputError(f"cannot be loaded: {type(error).__name__}: {cause}", place) from error
    finally:
        sys.path.remove(package.__path__[0])
    return vars(module)
