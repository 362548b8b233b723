"""The cover test of every domain in the library: a search for a tree of cuts.

A piece is settled by being empty or lying under one part, and is otherwise cut into pieces that
make it up. The search is not trusted: the checker replays the tree that it finds.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, Literal, NamedTuple, TypeVar

from lattices.domain import Domain

A = TypeVar("A")
K = TypeVar("K")

# Covering by boxes is coNP-complete. Past so many parts compared and pieces made, the answer is no.
MAX_STEPS = 500_000


class Node(NamedTuple):
    """What becomes of a piece. `part` is the position of the one that it is under or cut along.

    No part is of use to a piece that is `missed`. One that is `uncut` may be covered for all that
    is known, but its domain has no cut for it.
    """

    fate: Literal["empty", "under", "cut", "missed", "uncut"]
    piece: Any
    part: int = -1


def cut_tree(domain: Domain[A], a: A, parts: Sequence[A]) -> Iterator[Node]:
    """The nodes, each before the pieces that it is cut into. It ends at one that is missed."""
    pending = [(a, [at for at, part in enumerate(parts) if not domain.is_bottom(part)])]
    steps = 0
    while pending:
        piece, near = pending.pop()
        if domain.is_bottom(piece):
            yield Node("empty", piece)
            continue
        if (above := next((at for at in near if domain.leq(piece, parts[at])), None)) is not None:
            yield Node("under", piece, above)
            continue
        cuts = [(at, domain.cut(piece, parts[at])) for at in near]
        steps += len(near) + sum(len(pieces) for _, pieces in cuts)
        near = [at for at, pieces in cuts if pieces]
        if not near or steps > MAX_STEPS:
            yield Node("missed", piece)
            return
        if not (proper := [(at, pieces) for at, pieces in cuts if len(pieces) > 1]):
            yield Node("uncut", piece)
            continue
        # The fewest pieces follow the way the parts were made; the middle cut halves the parts.
        fewest = min(len(pieces) for _, pieces in proper)
        best = [(at, pieces) for at, pieces in proper if len(pieces) == fewest]
        at, pieces = best[len(best) // 2]
        yield Node("cut", piece, at)
        pending += [(smaller, near) for smaller in reversed(pieces)]


def uncovered(domain: Domain[A], a: A, parts: Sequence[A]) -> A | None:
    left = (node.piece for node in cut_tree(domain, a, parts) if node.fate in ("missed", "uncut"))
    return next(left, None)


def cut_box(
    box: A, sides: Iterable[tuple[K, Domain[Any], Any, Any]], put: Callable[[A, K, Any], A]
) -> Sequence[A]:
    """`cut` for independent components. A side is a key, its domain, and its value in each box."""
    cuts = []
    for key, domain, mine, theirs in sides:
        if not domain.leq(mine, theirs):
            slices = () if domain.is_bottom(theirs) else domain.cut(mine, theirs)
            if not slices:
                return ()
            cuts.append((key, slices))
    pieces = [box]
    for key, slices in cuts:
        nearest = pieces.pop()
        pieces += [put(nearest, key, side) for side in slices]
    return pieces
