"""What is drawn for a language: terms of one sort, each with a start state."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping, Sequence, Set
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

from fixpoint.loading.language import Language
from fixpoint.testing.programs.signatures import Signature, skeletal_signature
from fixpoint.testing.samples import numbers_of
from rules.terms import Term
from rules.text.errors import InputError
from rules.text.notation import show


class Sample(NamedTuple):
    """`state` is text as `--state` takes it, or None for the default."""

    state: str | None
    term: Term


@dataclass(frozen=True)
class Subject:
    """`sort` is that of programs.

    `read` makes a base term of a sort from plain data, or raises `InputError`. `users` gives, for a
    base sort, the filters that take it, each with the sorts of its inputs. `numbers` are those that
    any filter mentions. `state_sort` is set if states can be drawn as terms are.
    """

    language: Language
    signature: Signature
    sort: str
    read: Callable[[str, Any], Any]
    users: Mapping[str, Mapping[str, Sequence[str]]] = field(default_factory=dict)
    numbers: Set[int] = frozenset()
    state_sort: str | None = None


def program_sort(signature: Signature, sorts: Sequence[str], examples: Sequence[Term]) -> str:
    """Of the sorts that can hold most others, the one with most examples, or else the last."""
    seen = Counter(s for s in sorts for e in examples if (s, e.constructor) in signature.shape)
    return max(reversed(sorts), key=lambda sort: (len(signature.inside(sort)), seen[sort]))


def skeletal_subject(language: Language, examples: Sequence[Term]) -> Subject:
    semantics = language.semantics
    signature = skeletal_signature(semantics)
    sorts = [sort for sort in semantics.program_sort if sort in signature.shapes]
    if not sorts:
        raise InputError(f"{language.name} has no finite term, so no program can be drawn")
    users = {
        sort: {f.name: f.inputs for f in semantics.filters if sort in f.inputs}
        for sort in signature.bases
    }
    sort = program_sort(signature, sorts, examples)
    read, numbers = partial(_read_base, language), numbers_of(language)
    return Subject(language, signature, sort, read, users, numbers)


def _read_base(language: Language, sort: str, data: Any) -> Any:
    text = data if type(data) is str else show(data)
    return language.module.call(f"read_{sort}", text, default=data)
