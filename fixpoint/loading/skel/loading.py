"""Loads and checks a Skel file, and writes the module that it lacks."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path

from fixpoint.loading.language import Language
from fixpoint.loading.skel.conversion import Form, Forms
from fixpoint.loading.skel.filters import Implementations, Need, needs
from fixpoint.loading.skel.language import SkelLanguage
from rules.skel.program import check_program
from rules.skel.scopes import TYPE, Scope, read_scopes
from rules.text.errors import IllFormed, InputError, counted
from rules.text.files import read_source
from rules.text.places import printable


def load_skel(path: Path) -> Language:
    return _language(read_scopes(read_source(path)), path)


def _language(scopes: Sequence[Scope], path: Path) -> SkelLanguage:
    program = check_program(scopes)
    implementations = Implementations(program, path)
    errors = [
        error for need in needs(program, program.unit) for error in implementations.errors(need)
    ]
    if errors:
        raise IllFormed(errors)
    return SkelLanguage(implementations, implementations.rules, program.unit)


def check_skel(path: Path) -> tuple[list[InputError], list[str]]:
    """Every error of a file and its modules, and notes if there is none. Bad syntax raises."""
    scopes = read_scopes(read_source(path))
    try:
        language = _language(scopes, path)
    except InputError as error:
        return list(error.errors) if isinstance(error, IllFormed) else [error], []
    program = language.checked
    vals = program.signatures.vals.values()
    types = sum(kind == TYPE for scope in scopes for kind, _ in scope.names)
    specified = sum(val.specified for val in vals)
    notes = [
        f"{counted(types, 'type')}, {counted(specified, 'specified value')}, "
        f"{len(vals) - specified} unspecified"
    ]
    if missing := [
        n for n in needs(program, program.unit) if not language.implementations.gives(n)
    ]:
        notes.append(f"not implemented in {path.with_suffix('.py').name} (--stub writes a start):")
        notes += [f"  {need.description}" for need in missing]
    return [], notes


def stub_module(path: Path) -> str:
    """A Python module with a function to fill in for all that a file leaves unspecified."""
    program = check_program(read_scopes(read_source(path)))
    forms, wanted = Forms(), needs(program, program.unit)
    used = dict.fromkeys(forms(type) for need in wanted for type in (*need.inputs, *need.outputs))
    data = [form for form in used if not form.opaque]
    lines = [
        _comment(
            f"The unspecified values of {path.name}. Each is a pure function of hashable values."
        ),
        "# Return None to fail, and use `yield` for several results.",
        *(_comment(f"{form.type} is {form.usage}.") for form in data),
        *(["", "from fixpoint import Term  # noqa: F401"] if any(map(_is_term, data)) else []),
    ]
    for need in wanted:
        lines += ["", "", *_stub(need)]
    return "\n".join(lines) + "\n"


def _is_term(form: Form) -> bool:
    return not form.is_product


def _comment(text: str) -> str:
    return "# " + printable(" ".join(text.split()))


def _stub(need: Need) -> Iterator[str]:
    yield f"def {need.header}:"
    yield "    " + _comment(need.description)
    if need.enumerates:
        yield "    # Yield each value."
    elif not need.outputs:
        yield "    # Return True to go on, or False to fail."
    yield "    raise NotImplementedError"
