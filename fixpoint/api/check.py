"""`check`: is a language well formed?"""

from __future__ import annotations

from dataclasses import dataclass

from fixpoint.loading.grammar.checking import ambiguities
from fixpoint.loading.language import Language
from fixpoint.loading.loading import LanguageLike, assemble, find_language, is_skel
from fixpoint.reports.runs import place_json
from fixpoint.testing.following import FilterNote, unfollowed_filters
from fixpoint.testing.guesses import Values
from fixpoint.testing.purity import impure_filters
from rules.interpretations.declarations import check_semantics
from rules.printers.html import preformatted
from rules.skeleton_reader import read_semantics
from rules.skeletons import SkeletalSemantics
from rules.text.errors import IllFormed, InputError, counted
from rules.text.files import read_source
from rules.text.notation import show_json


@dataclass(frozen=True)
class CheckResult:
    name: str
    errors: tuple[InputError, ...]
    notes: tuple[str, ...] = ()
    unfollowed: tuple[FilterNote, ...] = ()  # Each is among the notes too.

    @property
    def well_formed(self) -> bool:
        return not self.errors

    def to_json(self) -> str:
        errors = [
            {"message": e.message, "file": e.place and e.place.source.name} | place_json(e.place)
            for e in self.errors
        ]
        found = {"well_formed": self.well_formed, "errors": errors, "notes": self.notes}
        return show_json(found | {"unfollowed": [note._asdict() for note in self.unfollowed]})

    def __str__(self) -> str:
        if self.errors:
            verdict = f"{self.name} is ill formed: {counted(len(self.errors), 'error')}"
            return "\n".join([*map(str, self.errors), verdict])
        return "\n".join([f"{self.name} is well formed", *self.notes])

    def _repr_html_(self) -> str:
        return preformatted(str(self))


def check(language: LanguageLike | SkeletalSemantics) -> CheckResult:
    """Every error in a language's skeletons, filters and grammar. Bad syntax raises instead."""
    if isinstance(language, SkeletalSemantics):
        return CheckResult("the semantics", tuple(check_semantics(language)), (_size(language),))
    if isinstance(language, Language) and language.path is None:
        return _tried(language, [_size(language.semantics)])
    path = find_language(language.path or "" if isinstance(language, Language) else language)
    if is_skel(path):
        from fixpoint.loading.skel import check_skel

        loaded, errors, notes = check_skel(path)
        return _tried(loaded, notes) if loaded else CheckResult(path.stem, tuple(errors))
    semantics = read_semantics(read_source(path))
    try:
        return _tried(assemble(semantics, path, thorough=True), [_size(semantics)])
    except IllFormed as ill_formed:
        return CheckResult(path.stem, ill_formed.errors)


def _tried(language: Language, notes: list[str]) -> CheckResult:
    """What is left to find in a language that loads."""
    if errors := impure_filters(values := Values(language)):
        return CheckResult(language.name, tuple(errors))
    grammar = language.syntax.grammar
    unfollowed = unfollowed_filters(values)
    notes = [*notes, *(ambiguities(grammar) if grammar else ()), *map(str, unfollowed)]
    return CheckResult(language.name, (), tuple(notes), tuple(unfollowed))


def _size(semantics: SkeletalSemantics) -> str:
    parts = {"sort": semantics.sorts, "skeleton": semantics.skeletons, "filter": semantics.filters}
    return ", ".join(counted(len(part), noun) for noun, part in parts.items())
