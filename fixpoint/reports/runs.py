"""Why a run gave no result, in words."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from fixpoint.concrete.running import MAX_PARTIAL, Outcome, Refusal
from fixpoint.concrete.trees import show_call
from fixpoint.loading.language import Call, Language
from rules.datalog.syntax import TRIPLE
from rules.terms import Term
from rules.text.errors import counted, located
from rules.text.places import Place

_WIDTH = 200
_MOST = 8


def explain(language: Language, outcome: Outcome) -> str:
    """Empty if the results are there and complete."""
    if outcome.limit:
        found = counted(len(outcome.results), "result")
        found = f"the first {found} found" if len(outcome.results) == MAX_PARTIAL else found
        so_far = f"incomplete: {found} so far" if outcome.results else "no result so far"
        return f"limit: {outcome.limit} ({so_far})"
    if outcome.cycle:
        return _diverges(language, outcome.cycle)
    return "" if outcome.results else stuck_text(language, outcome.refusals)


def refusal_place(refusal: Refusal) -> Place | None:
    return (refusal.term.place if refusal.term else None) or refusal.bone


def call_place(language: Language, call: Call) -> Place | None:
    index = language.rules.modes[call.relation].program
    term = None if index is None else call.inputs[index]
    return term.place if isinstance(term, Term) else None


def running(language: Language, relation: str, inputs: Sequence[Any], width: int) -> str:
    """A call by its program text, or whole if it has none."""
    index = language.rules.modes[relation].program
    if index is None:
        return show_call(language, relation, inputs, width)
    term = inputs[index]
    if place := getattr(term, "place", None):
        text = " ".join(
            place.source.text[place.start : min(place.end, place.start + 20 * width)].split()
        )
        text = text if len(text) <= width else f"{text[: width - 1]}…"
    else:
        text = language.written(term, width)
    # A Skel file may have several functions of one term.
    return text if relation == TRIPLE else f"{relation}: {text}"


def refused_text(language: Language, refusal: Refusal) -> str:
    arguments = ", ".join(language.show(value, _WIDTH) for value in refusal.arguments)
    inside = f", in {refusal.skeleton}" if refusal.skeleton else ""
    bone = refusal.bone
    if refusal.is_filter:
        what = f"the filter {refusal.name}({arguments}) refused"
    elif bone and language.rules.by_relation.get(refusal.name) == []:
        what = "there is no branch to take"
    elif bone is None or refusal.name in language.rules.modes:
        what = f"no rule of {refusal.name} fits ({arguments})"
    else:
        what = f"{arguments} does not match"
    source = f" ({bone.source.name.rpartition('/')[2]}:{bone.line})" if bone else ""
    return what + inside + source


def stuck_text(language: Language, refusals: Sequence[Refusal]) -> str:
    if not refusals:
        return "stuck: no rule applies"
    reasons = [*dict.fromkeys(refused_text(language, refusal) for refusal in refusals)]
    last, several = refusals[-1], len(reasons) > 1
    text = located(f"stuck: {'no branch applies' if several else reasons[0]}", refusal_place(last))
    if last.term and not last.term.place:
        text += f"\n  while running {language.show(last.term, _WIDTH)}"
    return "\n  ".join([text, *_cut(reasons if several else [])])


def _diverges(language: Language, cycle: Sequence[Call]) -> str:
    def shown(call: Call) -> str:
        return show_call(language, *call, _WIDTH)

    text = located("diverges: this call depends on itself", call_place(language, cycle[0]))
    through = [f"through {shown(call)}" for call in cycle[1 : _MOST + 2]]
    return "\n  ".join([text, shown(cycle[0]), *_cut(through)])


def _cut(lines: list[str]) -> list[str]:
    return lines if len(lines) <= _MOST else [*lines[:_MOST], "…"]


def place_json(place: Place | None) -> dict[str, Any]:
    return {"line": place.line, "column": place.column} if place else {}


def refusals_json(language: Language, refusals: Sequence[Refusal]) -> list[dict[str, Any]]:
    return [
        {"filter": r.name, "arguments": [*map(language.json, r.arguments)]}
        | place_json(refusal_place(r))
        for r in refusals
    ]


def explanation_json(language: Language, outcome: Outcome) -> dict[str, Any]:
    document: dict[str, Any] = {}
    if text := explain(language, outcome):
        document["message"] = text
    if outcome.refusals:
        document["refusals"] = refusals_json(language, outcome.refusals)
    if outcome.cycle:
        call = outcome.cycle[0]
        shown = [language.show(value, 10_000) for value in call.inputs]
        document["repeated"] = {"inputs": shown} | place_json(call_place(language, call))
    return document
