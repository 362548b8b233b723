"""The steps of the analysis, in words. Each step is a round."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from fixpoint.proofs.certification import Certified
from fixpoint.reports.explorations.abstract import AbstractTimeline
from fixpoint.reports.explorations.timeline import Bar, Detail, Figure, Row, Texts
from fixpoint.reports.runs import place_json
from fixpoint.search.widening import Update
from rules.text.errors import counted
from rules.text.places import Place

_MEANINGS = {
    "enter": "The loop is entered with this state. With splitting, its first pass is kept apart.",
    "join": "The loop comes round with more, which is joined to what it had.",
    "widen": "It has grown again, so it is widened: this jumps ahead, and may overshoot.",
    "narrow": "One more pass gives less than was assumed, so the excess is taken back.",
    "split": "The state does not tell the branches apart, so each part of a cover goes by itself.",
    "stable": "A pass through the loop gives no new state: it is stable.",
}


class SolverStep(NamedTuple):
    """At a term, the state (or the result) went from `before` to `after`: one value, or parts."""

    kind: str
    term: str
    place: Place | None
    before: str
    after: tuple[str, ...]
    of_result: bool


@dataclass(kw_only=True)
class Solving(AbstractTimeline):
    kind = "solver"
    title = "The solver, step by step"
    verb = ""
    heads = ("before", "term", "after", "step")

    certified: Certified | None

    def step(self, step: Update, texts: Texts) -> SolverStep:
        system = self.notation.system
        order = (system.results if step.of_result else system.states)(step.term)
        before, *after = (self.element(order, a, texts) for a in (step.before, *step.values))
        term = texts.term(step.term, self.notation.term)
        return SolverStep(step.kind, term, step.term.place, before, tuple(after), step.of_result)

    def summary(self) -> list[str]:
        kinds = Counter(step.kind for (step,) in self.rounds)
        steps = f"{counted(len(self.rounds), 'step')}, with {counted(kinds['widen'], 'widening')}"
        if self.certified is None:
            return [f"incomplete: {steps}, so far. Nothing is certified."]
        accepted = counted(len(self.certified.fixpoint.kept), "triple")
        asserts = bool(self.notation.language.module.get("assertions"))
        return [
            steps if self.rounds else "no steps: the solver met no loop, and split no state",
            f"result: {self.notation.result(self.certified.goal)}",
            f"certified: the checker accepted {accepted}",
            *["Assertions are not decided here: `analyze` does that."] * asserts,
        ]

    def row(self, item: Update, texts: Texts) -> Row:
        step = self.step(item, texts)
        tags = ("of the result",) * step.of_result
        return Row(step.before, step.term, " | ".join(step.after), step.kind, tags)

    def reason(self, item: Update) -> list[str]:
        return [_MEANINGS[item.kind]]

    def detail(self, item: Update, texts: Texts) -> Detail:
        step = self.step(item, texts)
        labels = ("state", "part") if step.kind == "split" else ("before", "after")
        bars = [Bar(labels[0], step.before, "whole")] * (step.kind not in ("enter", "stable"))
        bars += [Bar(labels[1], value, "part") for value in step.after]
        figure = Figure("The result" if step.of_result else "The state", bars)
        return Detail(self.skeletons[item.term.constructor], [step.place], (), [figure])

    def json(self, texts: Texts) -> Mapping[str, Any]:
        def triples(item: Update) -> list[dict[str, Any]]:
            cuts, step = texts.cuts, self.step(item, texts)
            keys = {"state": None, "term": step.term, "result": None, "step": step.kind}
            more = {"before": step.before, **place_json(step.place)}
            more |= {"cut": True} if texts.cuts > cuts else {}
            return [keys | {"result" if step.of_result else "state": a} | more for a in step.after]

        certified = self.certified
        return {
            "rounds": [triples(step) for (step,) in self.rounds],
            "result": certified and self.notation.result(certified.goal),
            "certified": certified is not None,
        }
