"""The ascending chain of a run, in words."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby
from typing import Any

from fixpoint.concrete.paths.stuck import DeadEnds
from fixpoint.iterations.ascending import Derived
from fixpoint.loading.language import Language
from fixpoint.reports.explorations.graph import graph_data
from fixpoint.reports.explorations.timeline import Detail, Row, Texts, Timeline
from fixpoint.reports.runs import place_json
from rules.terms import Term
from rules.text.errors import counted
from rules.text.notation import Text, render

_RESULTS, _WIDTH = 5, 200


@dataclass(kw_only=True)
class Ascent(Timeline):
    """`results` are the triples of the whole program. `dead_ends` follows the run's paths."""

    kind = "ascending"
    title = "The least fixpoint, from below"
    verb = "adds"

    language: Language
    results: Sequence[Derived] = field(repr=False)
    dead_ends: Callable[[], DeadEnds] = field(repr=False)

    def graph(self) -> Mapping[str, Any]:
        return graph_data(self.dead_ends())

    def summary(self) -> list[str]:
        found = counted(sum(map(len, self.rounds)), "triple")
        rounds = counted(len(self.rounds), "round")
        lines = [
            f"incomplete: {found} in {rounds} so far. They hold, but a round may lack some."
            if self.limit
            else f"least fixpoint: {found} in {rounds}"
        ]
        for triple in self.results[:_RESULTS]:
            result = self.language.show(triple.result, _WIDTH)
            lines.append(f"result: {result}, in round {triple.height:,}")
        more = len(self.results) - _RESULTS
        return lines + [f"… and {counted(more, 'more result')}"] * (more > 0)

    @cached_property
    def _results(self) -> set[int]:
        return set(map(id, self.results))

    def row(self, item: Derived, texts: Texts) -> Row:
        language = self.language

        def layout(part: Any) -> Sequence[Any]:
            # Subterms come in earlier rounds, so a deep term costs no more than a shallow one.
            if type(part) is not Term:
                return [Text(language.show(part, _WIDTH + texts.room))]
            known = texts.known(part)
            room = _WIDTH + texts.room
            return language.layout_term(part, room) if known is None else [Text(known)]

        return Row(
            texts.value(item.state, language.show),
            texts.term(item.term, lambda term, width: render(term, layout, width)),
            texts.value(item.result, language.show),
            item.skeleton,
            ("result",) * (id(item) in self._results),
        )

    @cached_property
    def _skeletons(self) -> Mapping[str, str]:
        """By name. A language that has none shows the rules of each definition."""
        if self.language.skeletal:
            return {skeleton.name: str(skeleton) for skeleton in self.language.skeletal.skeletons}
        rules = sorted(self.language.rules.rules, key=lambda rule: rule.name)
        groups = groupby(rules, key=lambda rule: rule.name)
        return {name: "\n".join(map(str, group)) for name, group in groups}

    def detail(self, item: Derived, texts: Texts) -> Detail:
        return Detail(self._skeletons.get(item.skeleton, ""), [item.place], [("", item.premises)])

    def json(self, texts: Texts) -> Mapping[str, Any]:
        numbers: dict[int, int] = {}

        def triple(item: Derived) -> dict[str, Any]:
            numbers[id(item)], cuts = len(numbers), texts.cuts
            state, term, result, skeleton, _ = self.row(item, texts)
            keys: dict[str, Any] = {"state": state, "term": term, "result": result}
            keys |= {"skeleton": skeleton, "premises": [numbers[id(p)] for p in item.premises]}
            return keys | place_json(item.place) | ({"cut": True} if texts.cuts > cuts else {})

        return {"rounds": [[*map(triple, added)] for added in self.rounds]}
