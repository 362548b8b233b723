"""Symbolic triples as text, and the pipelines of `prove` and `analyze` for them."""

import re
from contextlib import suppress
from typing import Any

from fixpoint.loading.language import Language, Program
from fixpoint.loading.loading import LanguageLike, ProgramLike, parse
from fixpoint.loading.unknowns import Unknowns
from rules.text.errors import InputError

SYMBOLIC = "symbolic"


def is_symbolic(language: Language, domain: str | None) -> bool:
    """Whether a name, or none, means the derived domain. A module may take the name itself."""
    derived = domain == SYMBOLIC or not (domain or language.domains)
    return derived and SYMBOLIC not in language.domains


def parse_from(program: ProgramLike, language: LanguageLike | None, state: Any) -> Program:
    """A program in which the variables of a symbolic state may stand for literals.

    They are 0 in the term. The domain `symbolic` reads the source again, and no other domain can
    read a state with a `where`.
    """
    try:
        return parse(program, language)
    except InputError:
        if isinstance(state, str) and re.search(r"\bwhere\b", state):
            names = re.findall(r"\b[A-Z][\w']*", state)
            with suppress(InputError):
                return parse(program, language, unknowns=Unknowns(dict.fromkeys(names, 0)))
        raise
