"""The syntax tree of a Python function, checked against the code that Python would run."""

from __future__ import annotations

import ast
import dis
import linecache
import sys
import warnings
from bisect import bisect_left
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache, partial
from pathlib import Path
from types import CodeType
from typing import Any

from fixpoint.symbolic.paths import Unfollowed
from rules.terms import Term
from rules.text.errors import InputError
from rules.text.files import read_source

Definition = ast.FunctionDef | ast.Lambda

_CALLING = 0x04 | 0x08 | 0x20  # The flags for *args, for **keywords and for a generator.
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
    if file.startswith("<frozen "):  # A module of Python's own, which also has a file.
        file = getattr(sys.modules.get(file[8:-1]), "__file__", None) or file
    linecache.checkcache(file)
    with suppress(SyntaxError, UnicodeError):
        yield "".join(linecache.getlines(file))
    with suppress(InputError, OSError):
        yield read_source(Path(file)).text


def _in_text(code: CodeType, text: str) -> Definition | None:
    definitions, compiled = _read(text)
    at = code.co_name, code.co_firstlineno
    twin = next((c for c in compiled.get(at, ()) if _fingerprint(c) == _fingerprint(code)), None)
    if twin is None:
        return None
    candidates = definitions.get(at, [])
    if len(candidates) > 1:  # Lambdas on one line: the innermost that spans all its instructions.
        spans = [
            ((line, column), (last, end))
            for line, last, column, end in twin.co_positions()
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


def _fingerprint(code: CodeType) -> tuple[Any, ...]:
    """All that it does. How methods are called is left out: that depends on the rest of a file."""
    bytecode = dis.Bytecode(code)
    kept = [step for step in bytecode if step.opname not in ("PUSH_NULL", "EXTENDED_ARG")]
    number = partial(bisect_left, [step.offset for step in kept])
    found: list[Any] = [code.co_varnames, code.co_flags & _CALLING]
    found += code.co_argcount, code.co_posonlyargcount, code.co_kwonlyargcount
    for step in kept:
        value = code.co_consts[step.arg or 0] if step.opcode in dis.hasconst else step.argval
        if isinstance(value, CodeType):
            value = _fingerprint(value)
        elif step.opcode in dis.hasjrel:
            value = number(value)
        # Terms compare strictly: 1 is not true.
        found.append(Term(step.opname.replace("METHOD", "ATTR"), (value,)))
    for entry in bytecode.exception_entries:  # type: ignore[attr-defined]
        found += number(entry.start), number(entry.end), number(entry.target)
    return tuple(found)
