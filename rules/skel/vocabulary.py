"""The constructors of a Skel file as a grammar sees them: by sorts, as in a `.skel` file."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from rules.skel.signatures import Signatures
from rules.skel.types import Type, is_product, list_parts
from rules.skeletons import ANY_SORT, Constructor


@dataclass(frozen=True)
class Vocabulary:
    """Each variant type without parameters is a program sort, and an unspecified type a base sort.

    Lists, tuples, records and variants of constants can be written in several ways, so as
    arguments they have `ANY_SORT`, and only their types tell what fits.
    """

    constructor: Mapping[str, Constructor]
    program_sort: Mapping[str, Type]


def vocabulary(signatures: Signatures) -> Vocabulary:
    constructors, sorts = {}, {}
    for name, head in signatures.heads.items():
        if head.fields:
            continue
        type = Type(head, [Type() for _ in head.parameters])
        sort = ANY_SORT if head.parameters else type.word
        constructors[name] = Constructor(name, tuple(map(_sort, type.shape(name))), sort)
        if not head.parameters:
            sorts[sort] = type
    return Vocabulary(constructors, sorts)


def _sort(type: Type) -> str:
    known = type.known
    if known.head is None or known.args or is_product(type) or list_parts(type):
        return ANY_SORT
    constants = type.is_variant and not any(known.head.shapes.values())
    return ANY_SORT if constants else type.word
