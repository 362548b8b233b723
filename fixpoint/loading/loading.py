"""Languages from names, files and Python objects; programs from files and text."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from fixpoint.engine.externals import External
from fixpoint.loading.builder import Builder
from fixpoint.loading.language import Language, Program
from fixpoint.loading.module import (
    Module,
    grammar_beside,
    module_beside,
    python_name,
    wrong_parameters,
)
from fixpoint.loading.syntax import Syntax
from fixpoint.loading.unknowns import Unknowns
from rules.interpretations.concrete import concrete_rules
from rules.interpretations.declarations import check_semantics, in_text_order
from rules.interpretations.wellformed import at_word
from rules.skeleton_reader import read_semantics
from rules.skeletons import SkeletalSemantics
from rules.terms import Term
from rules.text.errors import IllFormed, InputError, counted, suggestion
from rules.text.files import read_source, source_of
from rules.text.places import Source

LanguageLike = Language | str | os.PathLike[str]
ProgramLike = Program | Term | Source | str | os.PathLike[str]

BUNDLED = {file.stem: file for file in sorted(Path(__file__).parents[1].glob("languages/*/*.skel"))}
SUFFIXES = {f".{name}": name for name in BUNDLED} | {".lam": "lambda", ".i": "c"}
_DEFAULT = "while"


def split_variants(name: str | os.PathLike[str]) -> tuple[str | os.PathLike[str], list[str]]:
    """`c+LP64` is the language `c` in its variant `LP64`, unless a file has that name."""
    match = isinstance(name, str) and re.fullmatch(r"(.*?)((?:\+[\w-]+)+)", name)
    if not match or any(os.path.exists(f"{name}{end}") for end in ("", ".skel", ".sk")):
        return name, []
    return match[1], match[2].split("+")[1:]


def find_language(name: str | os.PathLike[str]) -> Path:
    """The file of a language: a bundled name, a file, its path without suffix, or its folder."""
    name = split_variants(name)[0]
    if isinstance(name, str) and name in BUNDLED:
        return BUNDLED[name]
    path = Path(name)
    if os.path.isfile(path):
        if path.suffix.lower() not in (".skel", ".sk"):
            raise InputError(f"{path} is not a language: its name must end in .skel or .sk")
        return path
    found = [Path(file) for file in (f"{path}.skel", f"{path}.sk") if os.path.isfile(file)]
    if not found and os.path.isdir(path):
        found = sorted([*path.glob("*.skel"), *path.glob("*.sk")])
    if len(found) > 1:
        raise InputError(f"{path} may mean {' or '.join(map(str, found))}; name one of them")
    if not found:
        raise InputError(
            f"no language {os.fspath(name)}: give the path of a .skel or .sk file, or one of "
            f"{', '.join(BUNDLED)}{suggestion(str(name), BUNDLED)}"
        )
    return found[0]


def is_skel(path: Path) -> bool:
    """Whether a language's file is in Necro's notation, and not in ours."""
    return path.suffix.lower() == ".sk"


def load_language(language: LanguageLike) -> Language:
    """A language by its bundled name or its path. Loading a path runs the module beside it."""
    if isinstance(language, Language):
        return language
    path = find_language(language)
    loaded = _load_bundled(path) if path in BUNDLED.values() else _load(path)
    return loaded.varied(*split_variants(language)[1])


def _load(path: Path) -> Language:
    if is_skel(path):
        from fixpoint.loading.skel import load_skel

        return load_skel(path)
    return assemble(read_semantics(read_source(path)), path)


_load_bundled = cache(_load)


def assemble(semantics: SkeletalSemantics, path: Path, thorough: bool = False) -> Language:
    """Skeletons with the files beside them. `thorough` builds the grammar at once, to check it."""
    grammar = grammar_beside(path)
    try:
        module = module_beside(path)
    except InputError as error:
        raise IllFormed([*check_semantics(semantics), error]) from error
    return _language(path.stem, semantics, module, grammar, path, thorough)


def define_language(
    semantics: SkeletalSemantics | str, names: Any, grammar: str | None = None, name: str = "mine"
) -> Language:
    """A language without files. `names` is a mapping, a class or a module with the filters."""
    if isinstance(semantics, str):
        semantics = read_semantics(source_of(semantics, f"{name}.skel"))
    source = None if grammar is None else source_of(grammar, f"{name}.lark")
    return _language(name, semantics, Module.of(names), source, None, thorough=True)


def _language(
    name: str,
    semantics: SkeletalSemantics,
    module: Module,
    grammar: Source | None,
    path: Path | None,
    thorough: bool,
) -> Language:
    errors = [*check_semantics(semantics), *_filter_errors(semantics, module)]
    syntax = Syntax(semantics, module, grammar)
    try:
        if thorough and syntax.grammar:
            from fixpoint.loading.grammar.checking import grammar_errors

            errors += grammar_errors(syntax.grammar)
    except InputError as error:
        errors.append(error)
    if errors:
        raise IllFormed(in_text_order(errors))
    filters = {
        f.name: External(f.name, len(f.inputs), len(f.outputs), function)
        for f in semantics.filters
        if (function := module.function(f.name))
    }
    language = Language(name, concrete_rules(semantics), filters, module, semantics, grammar, path)
    language.syntax = syntax
    return language


def _filter_errors(semantics: SkeletalSemantics, module: Module) -> Iterator[InputError]:
    for f in semantics.filters:
        function, place = module.function(f.name), at_word(f.place, f.name)
        if function is None:
            yield InputError(
                f"the filter {f.name} is declared but not implemented: define "
                f"{python_name(f.name)}({', '.join(f.inputs)}) in {module.file}",
                place,
            )
        elif takes := wrong_parameters(function, len(f.inputs)):
            yield InputError(
                f"the filter {f.name} has {counted(len(f.inputs), 'input')}, but its function in "
                f"{module.file} takes {takes}",
                place,
            )


def parse(
    program: ProgramLike, language: LanguageLike | None = None, *, unknowns: Unknowns | None = None
) -> Program:
    """A program from its text (a `str`) or its file (a `Path`).

    Without a language, a file's suffix decides, and text is While. `+LP64` names only a variant.
    `unknowns` are names that stand for integer literals.
    """
    if isinstance(program, Program):
        return program
    variants: list[str] = []
    if isinstance(language, str):
        language, variants = split_variants(language)
    if isinstance(program, os.PathLike):
        path, program = Path(program), read_source(program)
        language = language or SUFFIXES.get(path.suffix.lower())
        if language is None:
            raise InputError(
                f"the suffix of {path} names no language: give one with -l, "
                f"or use one of {', '.join(SUFFIXES)}"
            )
    loaded = load_language(language or _DEFAULT).varied(*variants)
    if isinstance(program, Term):
        if loaded.skeletal is not None:
            Builder(loaded.skeletal, loaded.module).check(program)
        return Program(loaded.for_program(program), program, program.place and program.place.source)
    source = source_of(program) if isinstance(program, str) else program
    term = loaded.parse(source, None, unknowns)
    return Program(loaded.for_program(term), term, source)
