"""The descending chain of a proof, in words."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from fixpoint.checker.evidence import Exceeds, Justification
from fixpoint.checker.triples import Triple
from fixpoint.iterations.descending import Descent
from fixpoint.reports.domain_proofs import DomainReport
from fixpoint.reports.explorations.abstract import AbstractTimeline
from fixpoint.reports.explorations.timeline import Bar, Detail, Figure, Row, Texts
from fixpoint.reports.proofs import LISTED
from fixpoint.search.diagnosis import Uncovered
from rules.text.errors import counted


@dataclass(kw_only=True)
class Dropping(AbstractTimeline):
    kind = "descending"
    title = "The greatest fixpoint, from above"
    verb = "drops"

    descent: Descent

    @cached_property
    def _report(self) -> DomainReport:
        return DomainReport(self.descent.proof)

    @cached_property
    def _tags(self) -> Mapping[Triple, tuple[str, ...]]:
        file = self.descent.proof.file
        return dict.fromkeys(file.candidates, ()) | dict.fromkeys(file.goals, ("goal",))

    def summary(self) -> list[str]:
        proof, rounds = self.descent.proof, counted(len(self.rounds), "round")
        if self.limit:
            return [f"incomplete: {rounds} so far. What is not yet dropped is not proved."]
        goals = sorted(proof.file.goals, key=lambda goal: goal in proof.fixpoint.kept)
        more = len(goals) - LISTED
        return [
            f"greatest fixpoint: round {len(self.rounds) + 1} drops nothing; "
            + self._report.total(),
            *(line for goal in goals[:LISTED] for line in self._report.goal(goal)),
            *[f"… and {counted(more, 'more goal')}"] * (more > 0),
        ]

    def row(self, item: Triple, texts: Texts) -> Row:
        system, how = self.notation.system, self.descent.justification(item)
        return Row(
            self.state(item.state, item.term, texts),
            texts.term(item.term, self.notation.term),
            self.element(system.results(item.term), item.result, texts),
            system.semantics.skeleton[item.term.constructor].name,
            self._tags.get(item, ("filled in",))
            + ("split",) * bool(how and how.split)
            + ("cycle",) * (item in self.descent.cyclic),
        )

    def reason(self, item: Triple) -> list[str]:
        dropped = self.descent.proof.fixpoint.dropped
        if item not in dropped:
            return []
        if lost := dropped[item].lost:
            others = f", and on {len(lost) - 1:,} more that fell" * (len(lost) > 1)
            return [
                f"It rested on {self._report.triple(lost[0])}, which round "
                f"{dropped[lost[0]].round} dropped{others}."
            ]
        if item not in self.descent.causes:
            return ["The limit was reached before the reason was found."]
        cause, order = self.descent.causes[item], self.notation.system.states(item.term)
        # What has several lines is an excerpt of the source, which a table has no room for.
        lines = [line for line in self._report.problem(cause) if "\n" not in line]
        if cause.part is not item.state:
            lines.insert(0, f"The part {order.show(cause.part)} of its state fails.")
        if cause.gap is not None:
            lines.insert(0, f"No other candidate covers {order.show(cause.gap)}.")
        return lines

    def detail(self, item: Triple, texts: Texts) -> Detail:
        skeleton, places = self.skeletons[item.term.constructor], [item.term.place, item.place]
        if drop := self.descent.proof.fixpoint.dropped.get(item):
            lost = [("Dropped before it", drop.lost)] if drop.lost else []
            return Detail(skeleton, places, lost, [*self._failures(item, texts)])
        if (how := self.descent.justification(item)) is None:
            return Detail(skeleton, places)
        premises = [
            (
                f"For the part {self.state(part.state, item.term, texts)}" if how.split else "",
                [triple for hook in part.premises for triple in hook],
            )
            for part in how.parts
        ]
        return Detail(skeleton, places, premises, [*self._covers(item, how, texts)])

    def _covers(self, item: Triple, how: Justification, texts: Texts) -> Iterator[Figure]:
        if how.split:
            whole = Bar("state", self.state(item.state, item.term, texts), "whole")
            parts = (Bar("part", self.state(p.state, item.term, texts), "part") for p in how.parts)
            yield Figure("Its state is split into parts that cover it", [whole, *parts])
        groups = (hook for part in how.parts for hook in part.premises if len(hook) > 1)
        for group in dict.fromkeys(groups):
            bars = [Bar("premise", self.state(t.state, t.term, texts), "part") for t in group]
            yield Figure(f"These cover a hook on {self._report.named(group[0].term)}", bars)

    def _failures(self, item: Triple, texts: Texts) -> Iterator[Figure]:
        cause = self.descent.causes.get(item)
        tried = self.descent.proof.fixpoint.dropped[item].attempts[1:]

        def bar(label: str, state: Any, style: Any) -> Bar:
            return Bar(label, self.state(state, item.term, texts), style)

        bars = [
            bar("fails", a.state, "failed") if a.fault else bar("passes", a.state, "part")
            for a in tried
        ]
        if cause and cause.gap is not None:
            bars.insert(0, bar("uncovered", cause.gap, "failed"))
        if bars:
            yield Figure("The parts that were tried", [bar("state", item.state, "whole"), *bars])
        match cause and cause.problem:
            case Exceeds(_, obtained):
                order = self.notation.system.results(item.term)
                claimed, got = (self.element(order, a, texts) for a in (item.result, obtained))
                bars = [Bar("claimed", claimed, "whole"), Bar("obtained", got, "failed")]
                yield Figure("The result is outside the claim", bars)
            case Uncovered(state, term, _, missed) if missed is not None:
                needed, left = (self.state(a, term, texts) for a in (state, missed))
                bars = [Bar("needed", needed, "whole"), Bar("uncovered", left, "failed")]
                yield Figure(f"The candidates for {self._report.named(term)} leave a gap", bars)

    def json(self, texts: Texts) -> Mapping[str, Any]:
        report = DomainReport(self.descent.proof)

        def triple(item: Triple) -> dict[str, Any]:
            keys = {"reason": "\n".join(self.reason(item)), "filled_in": item not in self._tags}
            return report.triple_json(item) | keys

        document = {
            "rounds": [[*map(triple, dropped)] for dropped in self.rounds],
            "proved": self.status == "proved",
            "kept": len(self.descent.proof.fixpoint.kept),
        }
        return document | report.named_terms()
