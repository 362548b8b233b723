"""What testing needs to know of a Skel file: its types, and the functions that take them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

from fixpoint.loading.language import Call
from fixpoint.loading.skel.language import SkelLanguage
from fixpoint.testing.programs.signatures import Shape, Signature
from fixpoint.testing.programs.subjects import Subject, program_sort
from fixpoint.testing.samples import numbers_of
from rules.skel import questions
from rules.skel.scopes import Val
from rules.skel.types import ARROW, Type
from rules.terms import Term
from rules.text.errors import InputError

_CALLS = "a call"  # A sort that no type can be.
_MOST_TYPES = 1000  # `type t<a> = | C t<(a, a)>` has infinitely many inside.


def result_type(language: SkelLanguage, call: Call) -> Type:
    """Unknown if the call is that of an expression, or of a polymorphic value."""
    val = language.checked.signatures.vals.get(call.relation)
    return val.result if val and not val.variables else Type()


def skel_subject(language: SkelLanguage, examples: Sequence[Term]) -> Subject:
    """The programs of the file. If no function runs programs, the calls of all its functions."""
    entries = {str(entry.term): entry for entry in language.entries.values()}
    named = {sort: e for sort, e in entries.items() if e.val in language.syntax.entries.named}
    types = _types(type for entry in entries.values() for type in (entry.term, entry.state))
    signature = _signature(types)
    sorts = [sort for sort in named or entries if sort in signature.shapes]
    if not sorts:
        return calls_subject(language, language.checked.signatures.vals.values())
    whole = str(language.syntax.entries.whole)
    sort = whole if whole in sorts else program_sort(signature, sorts, examples)
    state = str(entries[sort].state)
    return _subject(language, types, signature, sort, state if state in signature.least else None)


def calls_subject(language: SkelLanguage, vals: Iterable[Val]) -> Subject:
    """Calls of some functions, on any arguments."""
    functions = [val for val in vals if val.specified and not val.variables]
    types = _types(type for val in functions for type in val.inputs)
    calls = [
        Shape(_CALLS, questions.CALL + val.relation, tuple(map(str, val.inputs)))
        for val in functions
    ]
    signature = _signature(types, calls)
    if _CALLS not in signature.shapes:
        raise InputError(
            f"no call can be drawn in {language.name}: that needs a specified function without "
            "type variables, whose arguments are not functions"
        )
    return _subject(language, types, signature, _CALLS, None)


def _subject(
    language: SkelLanguage,
    types: dict[str, Type],
    signature: Signature,
    sort: str,
    state: str | None,
) -> Subject:
    def read(base: str, data: Any) -> Any:
        return language.implementations.read(types[base], data, None)

    filters = [val for val in language.checked.signatures.vals.values() if not val.specified]
    users = {
        base: {v.relation: [*map(str, v.inputs)] for v in filters if base in map(str, v.inputs)}
        for base in signature.bases
    }
    return Subject(language, signature, sort, read, users, numbers_of(language), state)


def _types(roots: Iterable[Type]) -> dict[str, Type]:
    """Some types and all that their values hold, by name."""
    found: dict[str, Type] = {}
    for type in (pending := [*roots]):
        if str(type) not in found and len(found) < _MOST_TYPES and len(type.key) < 100:
            found[str(type)] = type
            pending += (part for name in type.constructors for part in type.shape(name))
    return found


def _signature(types: dict[str, Type], more: Sequence[Shape] = ()) -> Signature:
    """Functions are not drawn, so a constructor that holds one is left out."""
    shapes = [
        Shape(sort, name, tuple(map(str, type.shape(name))))
        for sort, type in types.items()
        for name in type.constructors
    ]
    bases = (s for s, t in types.items() if not t.constructors and t.known.head is not ARROW)
    return Signature([*shapes, *more], bases)
