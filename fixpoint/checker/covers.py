"""Whether γ(a) ⊆ ⋃ γ(parts), without believing a domain's `uncovered`.

A search proposes a tree of cuts, and it is replayed here: each piece must be empty, be below one
part, or be cut again. So a cover rests on `is_bottom`, on `leq`, and on `cut` losing nothing.
"""

from __future__ import annotations

from collections.abc import Sequence
from enum import Enum, auto
from typing import Any

from lattices.cover import cut_tree
from lattices.domain import Domain
from lattices.doubts import is_contradicted
from lattices.lattice import has_own_cover_test


class Cover(Enum):
    """A domain that has `uncovered` and no `cut` allows no second argument.

    Its covers are at best `UNREFUTED`: tests found nothing against them, and reports say so.
    """

    CONFIRMED = auto()
    UNREFUTED = auto()
    REFUSED = auto()


def confirm_cover(domain: Domain[Any], a: Any, parts: Sequence[Any]) -> Cover:
    # A test of the domain's own must agree. The library's test is the search below.
    own_test = has_own_cover_test(domain)
    if own_test and domain.uncovered(a, parts) is not None:
        return Cover.REFUSED
    found, pending = Cover.CONFIRMED, [a]
    for node in cut_tree(domain, a, parts):
        piece = pending.pop()
        match node.fate:
            case "empty" if domain.is_bottom(piece) is True:
                pass
            case "under" if domain.leq(piece, parts[node.part]) is True:
                pass
            case "cut" if pieces := domain.cut(piece, parts[node.part]):
                pending += reversed(pieces)
            case "uncut" if own_test and not is_contradicted(domain, piece, parts):
                found = Cover.UNREFUTED
            case _:
                return Cover.REFUSED
    return Cover.REFUSED if pending else found
