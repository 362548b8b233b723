"""Whether γ(a) ⊆ ⋃ γ(parts), without believing a domain's `uncovered`.

A search proposes a tree of cuts, and it is replayed here: each piece must be empty, be below one
part, or be cut again. So a cover rests on `is_bottom`, on `leq`, and on `cut` losing nothing.
Where a domain has no cut, its `splits` serve as cuts, each only if `uncovered` agrees with it.
"""

from __future__ import annotations

from collections.abc import Sequence
from enum import Enum, auto
from typing import Any

from lattices.cover import cut_tree
from lattices.domain import Domain
from lattices.doubts import edges, is_contradicted
from lattices.lattice import has_own_cover_test

# A domain's splits may go on for ever without meeting the edge of a part.
MAX_SPLITS = 500


class Cover(Enum):
    """A domain that has `uncovered`, but neither `cut` nor `splits`, allows no second argument.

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
                if (by_splits := _by_splits(domain, piece, parts)) is Cover.REFUSED:
                    return by_splits
                found = found if by_splits is Cover.CONFIRMED else by_splits
            case _:
                return Cover.REFUSED
    return Cover.REFUSED if pending else found


def _by_splits(domain: Domain[Any], a: Any, parts: Sequence[Any]) -> Cover:
    """The same argument with splits for cuts. A piece that they leave over is tested by itself."""
    found, hints, pending = Cover.CONFIRMED, edges(domain, [a, *parts]), [a]
    for _ in range(MAX_SPLITS + 4 * len(parts)):
        if not pending:
            return found
        piece = pending.pop()
        if domain.is_bottom(piece) is True or any(domain.leq(piece, p) is True for p in parts):
            continue
        pieces = next(iter(domain.splits(piece, hints)), ())
        if (
            pieces
            and not any(domain.leq(piece, smaller) for smaller in pieces)
            and domain.uncovered(piece, pieces) is None
            and not is_contradicted(domain, piece, pieces)
        ):
            pending += pieces
        elif piece is not a and (
            domain.uncovered(piece, parts) is not None or is_contradicted(domain, piece, parts)
        ):
            return Cover.REFUSED
        else:
            found = Cover.UNREFUTED
    return Cover.UNREFUTED
