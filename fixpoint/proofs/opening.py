"""The first look at a proof file, which decides the reader and the checker that it goes to."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any, NamedTuple

from fixpoint.loading.language import Language, Program
from fixpoint.loading.loading import LanguageLike, ProgramLike, parse
from fixpoint.proofs.entries import KEYWORDS, WORDS, read_entries
from fixpoint.proofs.outline import Outline, ProofLike, read_outline
from fixpoint.proofs.symbolic import is_symbolic
from rules.text.errors import InputError
from rules.text.files import source_of
from rules.text.places import Source


class Opened(NamedTuple):
    outline: Outline
    language: Language
    symbolic: bool


def open_proof(proof: ProofLike, language: LanguageLike | None, domain: str | None) -> Opened:
    """A `language` or a `domain` replaces the file's own line."""
    outline = read_outline(proof, keywords=WORDS)
    outline.check_format([1, 2])
    loaded = outline.language(language)
    symbolic = is_symbolic(loaded, domain or outline.header("domain"))
    return Opened(outline if symbolic else outline.with_keywords(KEYWORDS), loaded, symbolic)


def program_unless_proof(
    subject: ProgramLike, language: LanguageLike | None, state: Any
) -> Program | None:
    """None for a proof: a file so named, or text that is no program and has a triple."""
    if isinstance(subject, str) and subject.endswith(".proof") and "\n" not in subject:
        return None
    if isinstance(subject, os.PathLike) and Path(subject).suffix.lower() == ".proof":
        return None
    try:
        return parse(subject, language).apart(state)
    except InputError:
        text = source_of(subject) if isinstance(subject, str) else subject
        entries = read_entries(text) if isinstance(text, Source) else ()
        if any(mark in entry.readings[-1].text for entry in entries for mark in ("|-", "⊢")):
            return None
        raise
