"""The syntax tree of a Python function, checked against the code that Python would run."""

from __future__ import annotations

import ast
import dis
import linecache
import warnings
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from types import CodeType
from typing import Any

from fixpoint.symbolic.paths import Unfollowed
from rules.text.errors import InputError
from rules.text.files import read_source

Definition = ast.FunctionDef | ast.Lambda

_found: dict[int, tuple[CodeType, Definition | None]] = {}


def definition_of(code: CodeType) -> Definition:
    """Raises `Unfollowed` if the source is lost, or has changed since it was loaded."""
    if id(code) not in _found:
        found = (_in_text(code, text) for text in _texts(code.co_filename))
        _found[id(code)] = code, next(filter(None, found), None)
    if definition := _found[id(code)][1]:
        return definition
    raise Unfollowed(f"the source of {code.co_name} cannot be found", "define it in a file")


def _texts(file: str) -> Iterator[str]:
    linecache.checkcache(file)
    with suppress(SyntaxError, UnicodeError):
        yield "".join(linecache.getlines(file))
    with suppress(InputError, OSError):
        yield read_source(Path(file)).text


def _in_text(code: CodeType, text: str) -> Definition | None:
    definitions, compiled = _read(text)
    at = code.co_name, code.co_firstlineno
    if not any(_fingerprint(other) == _fingerprint(code) for other in compiled.get(at, ())):
        return None
    candidates = definitions.get(at, [])
    if len(candidates) > 1:  # Lambdas on one line: the innermost that spans all its instructions.
        spans = [
            ((line, column), (last, end))
            for line, last, column, end in code.co_positions()
            if line and last and column is not None and end
        ]
        candidates = [node for node in candidates if spans and _spans(node, spans)][-1:]
    return candidates[0] if candidates else None


def _spans(node: Any, spans: list[tuple[tuple[int, int], tuple[int, int]]]) -> bool:
    body = node.body if isinstance(node, ast.Lambda) else node
    first, last = (body.lineno, body.col_offset), (body.end_lineno, body.end_col_offset)
    return all(first <= start and end <= last for start, end in spans)


@lru_cache(maxsize=64)
def _read(text: str) -> tuple[dict[Any, list[Definition]], dict[Any, list[CodeType]]]:
    """The definitions in a text, outer ones first, and their code, by name and first line."""
    definitions: dict[Any, list[Definition]] = {}
    compiled: dict[Any, list[CodeType]] = {}
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(text)
            codes = [compile(tree, "", "exec", dont_inherit=True)]
    except (SyntaxError, ValueError):
        return {}, {}
    for node in ast.walk(tree):
        if isinstance(node, ast.Lambda):
            definitions.setdefault(("<lambda>", node.lineno), []).append(node)
        elif isinstance(node, ast.FunctionDef):
            line = min([node.lineno, *(decorator.lineno for decorator in node.decorator_list)])
            definitions.setdefault((node.name, line), []).append(node)
    for code in codes:
        codes += [constant for constant in code.co_consts if isinstance(constant, CodeType)]
        compiled.setdefault((code.co_name, code.co_firstlineno), []).append(code)
    return definitions, compiled


def _fingerprint(code: CodeType) -> list[Any]:
    """The instructions, but for how methods are called, which depends on what was compiled with."""
    found: list[Any] = [code.co_varnames]
    for instruction in dis.get_instructions(code):
        name, value = instruction.opname.replace("METHOD", "ATTR"), instruction.argval
        if isinstance(value, CodeType):
            found.append(_fingerprint(value))
        elif name not in ("PUSH_NULL", "EXTENDED_ARG"):
            jumps = instruction.opcode in dis.hasjrel
            found.append((name, type(value), None if jumps else value))
    return found
