"""Names that stand for integer literals, as `N` does in the term `x := N` of a symbolic triple."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

from fixpoint.loading.builder import References
from fixpoint.loading.splicing import Spliced, occurrences
from rules.terms import Term, same
from rules.text.errors import InputError
from rules.text.places import Place, Source

Read = Callable[[Place, References | None], Term]


@dataclass(frozen=True)
class Unknowns:
    """`leaves` gives a hashable object for each name, which goes where the integer would.

    Sugar that negates a literal, as While's `x - N` does, gets `-leaf`. A Skel literal that holds
    a leaf is given to its `read_TYPE` by `through(function, data)`; without that it is refused.
    """

    leaves: Mapping[str, Any]
    through: Callable[[Callable[[Any], Any], Any], Any] | None = None

    def but(self, constructors: Collection[str]) -> Unknowns:
        return replace(self, leaves={n: v for n, v in self.leaves.items() if n not in constructors})

    def occur_in(self, value: Any) -> bool:
        leaves, stack = set(map(id, self.leaves.values())), [value]
        while stack:
            if id(top := stack.pop()) in leaves:
                return True
            if isinstance(top, Mapping):
                stack += top.items()
            else:
                stack += top.args if type(top) is Term else top if type(top) is tuple else ()
        return False


def pattern_of(names: Collection[str]) -> str:
    return rf"(?<![\w'$])(?:{'|'.join(map(re.escape, names)) or '(?!)'})(?![\w'])"


def read_with(unknowns: Unknowns, read: Read, where: Place, references: References | None) -> Term:
    """A grammar or a `parse` knows only numerals, so the text is read with several sets of them.

    A leaf goes where the terms differ by just its numeral. Any other difference is refused.
    """
    places = [*occurrences(pattern_of(unknowns.leaves), where)]
    if not places:
        return read(where, references)
    size = len(places)
    first, second = range(2, 2 + size), range(3 + size, 3 + 3 * size, 2)
    (term, text), (other, _) = (_tried(read, where, places, n, references) for n in (first, second))
    by_numerals = dict(zip(zip(first, second, strict=True), range(size), strict=True))

    def filled(values: list[Any]) -> Term:
        return _merged(term, other, by_numerals, values, text, places[0])

    result = filled([unknowns.leaves[place.text] for place in places])
    # Small numerals come first: sugar may unroll one, and would not come back from a large one.
    for numerals in ([0] * size, [1] * size, [2**64 + 1] * size):
        try:
            found, _ = _tried(read, where, places, numerals, references)
        except InputError:
            continue  # No program has that literal.
        if found != filled(numerals):
            raise _not_copied(places[0])
    return result


def _tried(
    read: Read,
    where: Place,
    places: list[Place],
    numerals: Collection[int],
    references: References | None,
) -> tuple[Term, Callable[[Place | None], Place | None]]:
    text = Spliced(where, zip(places, map(str, numerals), strict=True))
    source = Source(text.text, where.source.name)

    def back(place: Place | None) -> Any:
        return text.place(place.start, place.end) if place and place.source is source else place

    def refer(name: str, place: Place) -> Term:
        assert references is not None
        return references(name, back(place))

    try:
        return read(source.at(0, len(text.text)), references and refer), back
    except InputError as error:
        place, message = back(error.place), error.message
        if place in places:
            message = f"{place.text} stands for an integer literal, which cannot stand here"
        raise InputError(message, place) from None


def _merged(
    term: Term,
    other: Term,
    by_numerals: Mapping[tuple[int, int], int],
    values: list[Any],
    back: Callable[[Place | None], Place | None],
    blamed: Place,
) -> Term:
    def leaf(a: Any, b: Any, place: Place | None) -> Any:
        if same(a, b):
            return a
        if type(a) is type(b) is int:
            if (a, b) in by_numerals:
                return values[by_numerals[a, b]]
            if (-a, -b) in by_numerals:
                return -values[by_numerals[-a, -b]]
        raise _not_copied(back(place) or blamed)

    done: dict[tuple[int, int], Term] = {}
    stack = [(term, other, False)]
    while stack:
        a, b, opened = stack.pop()
        if a is b or (id(a), id(b)) in done:
            done.setdefault((id(a), id(b)), a)
        elif a.constructor != b.constructor or len(a.args) != len(b.args):
            raise _not_copied(back(a.place) or blamed)
        elif opened:
            pairs = zip(a.args, b.args, strict=True)
            args = [done.get((id(x), id(y))) or leaf(x, y, a.place) for x, y in pairs]
            done[id(a), id(b)] = Term(a.constructor, tuple(args), back(a.place))
        else:
            pairs = zip(a.args, b.args, strict=True)
            stack += [
                (a, b, True),
                *((x, y, False) for x, y in pairs if type(x) is type(y) is Term),
            ]
    return done[id(term), id(other)]


def _not_copied(place: Place) -> InputError:
    return InputError(
        "a variable cannot stand for this literal: the language computes with a literal here as "
        "it reads it, and does not just put the integer in the term",
        place,
    )
