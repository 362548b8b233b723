"""Loads and checks a Skel file, and writes the module that it lacks."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path

from fixpoint.loading.language import Language
from fixpoint.loading.module import grammar_beside
from fixpoint.loading.skel.conversion import Form, Forms
from fixpoint.loading.skel.filters import Implementations, Need, needs
from fixpoint.loading.skel.language import SkelLanguage
from fixpoint.loading.skel.syntax import SkelSyntax
from rules.skel.entries import Entries
from rules.skel.program import check_program
from rules.skel.scopes import TYPE, Scope, read_scopes
from rules.skel.translation import skel_rules
from rules.text.errors import IllFormed, InputError, counted, either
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
    grammar = grammar_beside(path)
    has_syntax = grammar is not None or callable(implementations.module.get("parse"))
    entries = Entries(program, implementations.named(), has_syntax)
    _ = entries.of  # It refuses a `MAIN` that can run nothing.
    syntax = SkelSyntax(implementations, entries, grammar)
    return SkelLanguage(syntax, skel_rules(entries), program.unit)


def check_skel(path: Path) -> tuple[SkelLanguage | None, list[InputError], list[str]]:
    """The language if it loads, every error, and notes if there is none. Bad syntax raises."""
    scopes = read_scopes(read_source(path))
    try:
        language = _language(scopes, path)
        grammar = language.syntax.grammar
    except InputError as error:
        return None, list(error.errors) if isinstance(error, IllFormed) else [error], []
    if grammar:
        from fixpoint.loading.grammar.checking import grammar_errors

        if errors := grammar_errors(grammar):
            return None, errors, []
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
    return language, [], [*notes, *_how_programs_run(language)]


def _how_programs_run(language: SkelLanguage) -> Iterator[str]:
    """For a language with a syntax of its own, where nothing in a program names the function."""
    syntax, seen = language.syntax, set()
    for name, head in language.checked.signatures.heads.items():
        if head not in seen and syntax.is_program(name):
            seen.add(head)
            if rivals := [val.written for val in syntax.entries.rivals(name)]:
                mend = f"choose with MAIN in {language.implementations.file}"
                yield f"note: {either(rivals)} may run a term of type {head.name}; {mend}"
            elif entry := language.entries.get(name):
                yield f"a term of type {head.name} is run with {entry.val.written}"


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
