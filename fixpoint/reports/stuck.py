"""The paths of a run that get stuck, and the chain of hooks that led to one of them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

from fixpoint.concrete.paths.stuck import Caller, StuckPath, StuckPaths
from fixpoint.loading.language import Language
from fixpoint.reports.runs import place_json, refusals_json, running, stuck_text
from rules.terms import Term
from rules.text.errors import counted
from rules.text.places import Place, printable

_WIDTH = 60
CHAIN_LINES = 20


class _Link(NamedTuple):
    """`nested` means that the hook runs a part of the caller's own text, so it tells little."""

    caller: Caller
    times: int
    nested: bool


def _place(term: Any) -> Place | None:
    return term.place if isinstance(term, Term) else None


def _holds(outer: Place | None, inner: Place | None) -> bool:
    if outer is None or inner is None or outer.source is not inner.source:
        return False
    return outer.start <= inner.start and inner.end <= outer.end


def _links(path: StuckPath) -> tuple[list[_Link], int]:
    """The chain with each hook once, and how many of those did not fit."""
    links: dict[tuple[Place | None, Place | None], _Link] = {}
    inner, bone = _place(path.refusals[0].term), None
    for caller in path.chain:
        place = _place(caller.term)
        key, nested = (place, caller.bone), _holds(place, inner)
        if key in links:
            links[key] = links[key]._replace(times=links[key].times + 1)
        # Of a long sequence, one link is enough.
        elif not (nested and caller.bone == bone):
            links[key] = _Link(caller, 1, nested)
        inner, bone = place, caller.bone
    every = [*links.values()]
    ranked = sorted(range(len(every)), key=lambda n: (every[n].nested and n > 2, n))
    return [every[n] for n in sorted(ranked[:CHAIN_LINES])], max(len(every) - CHAIN_LINES, 0)


def _short(place: Place) -> str:
    return f"{place.source.name.rpartition('/')[2]}:{place.line}:{place.column}"


def _link_text(language: Language, link: _Link) -> str:
    caller, place = link.caller, _place(link.caller.term)
    notes = [caller.skeleton] if caller.skeleton != caller.call.relation else []
    if place and caller.bone:
        notes.append(f"hook at {_short(caller.bone)}")
    if link.times > 1:
        notes.append(f"{link.times:,} times")
    where = f"{place}: " if place else f"{_short(caller.bone)}: " if caller.bone else ""
    text = f"from {where}{running(language, *caller.call, _WIDTH)}"
    return printable(f"{text}   [{', '.join(notes)}]" if notes else text)


def path_text(language: Language, path: StuckPath) -> str:
    """Where one path is stuck and why, above the hooks that led there."""
    links, left_out = _links(path)
    lines = [_link_text(language, link) for link in links]
    if left_out:
        lines.append(f"and {counted(left_out, 'more hook')}")
    return "\n  ".join([stuck_text(language, path.refusals), *lines])


def paths_text(language: Language, stuck: StuckPaths, results: Sequence[Any]) -> str:
    """How many paths get stuck, and the one that got furthest. Empty if none is known to."""
    if stuck.furthest is None:
        return ""
    text = path_text(language, stuck.furthest)
    number = ("at least " if stuck.limit else "") + counted(stuck.count, "path")
    verb, which = ("gets", "") if stuck.count == 1 else ("get", "; this one got furthest")
    if results:
        return f"warning: there are results, but {number} {verb} stuck{which}\n{text}"
    return text if stuck.count == 1 else f"{text}\n  {number} {verb} stuck{which}"


def paths_json(language: Language, stuck: StuckPaths) -> dict[str, Any]:
    document: dict[str, Any] = {"paths": stuck.count, "complete": stuck.limit is None}
    if path := stuck.furthest:
        document["message"] = path_text(language, path)
        document["refusals"] = refusals_json(language, path.refusals)
        document["chain"] = [_link_json(language, link) for link in _links(path)[0]]
    return document


def _link_json(language: Language, link: _Link) -> dict[str, Any]:
    def where(place: Place | None) -> dict[str, Any]:
        return {"file": place.source.name} | place_json(place) if place else {}

    caller = link.caller
    return where(_place(caller.term) or caller.bone) | {
        "term": running(language, *caller.call, 200),
        "skeleton": caller.skeleton,
        "hook": where(caller.bone),
        "times": link.times,
    }
