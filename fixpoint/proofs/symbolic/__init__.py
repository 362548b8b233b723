"""Symbolic triples as text, and the pipelines of `prove` and `analyze` for them."""

from fixpoint.loading.language import Language

SYMBOLIC = "symbolic"


def is_symbolic(language: Language, domain: str | None) -> bool:
    """Whether a name, or none, means the derived domain. A module may take the name itself."""
    derived = domain == SYMBOLIC or not (domain or language.domains)
    return derived and SYMBOLIC not in language.domains
