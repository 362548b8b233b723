"""Keeps the variables of a program's blocks apart from those of its start state."""

from __future__ import annotations

import re
from collections.abc import Set

from rules.terms import Term

# The constructors whose first argument is a variable.
_NAMING = ("var", "assign", "postfix", "input", "local", "read", "given", "forget", "receive")
_SPELLED_OUT = re.compile(r"local\s*\(\s*[\w\"']+\s*,")


def apart(term: Term, names: Set[str]) -> Term:
    """The term with a prime after each variable of an inner block that has one of these names.

    The store has one place for a name, so the block would else overwrite the state's variable.
    A `local` that is written as a constructor, as in certificates, keeps the name that it is given.
    """
    parts = [*term.bottom_up()]
    clashes = sorted(
        {
            part.args[0]
            for part in parts
            if part.constructor == "local" and part.args[0] in names and _is_block(part)
        }
    )
    if not clashes:
        return term
    taken = {*names, *(part.args[0] for part in parts if part.constructor in _NAMING)}
    taken |= {n for p in parts if p.constructor == "define" for n in p.args[1].split()}
    fresh = {}
    for name in clashes:
        fresh[name] = name
        while fresh[name] in taken:
            fresh[name] += "'"
        taken.add(fresh[name])
    built: dict[int, Term] = {}
    for part in parts:
        args = [built[id(arg)] if type(arg) is Term else arg for arg in part.args]
        if part.constructor in _NAMING:
            args[0] = fresh.get(args[0], args[0])
        # A function runs in a store of its own.
        own = part.constructor == "define"
        built[id(part)] = part if own else Term(part.constructor, tuple(args), part.place)
    return built[id(term)]


def _is_block(local: Term) -> bool:
    place = local.place
    return bool(place and not _SPELLED_OUT.match(place.source.text, place.start, place.end))
