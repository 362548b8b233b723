"""What `run` and `explore` say of the paths that get stuck."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from fixpoint.api.integers import ENDLESS
from fixpoint.concrete.running import Outcome
from fixpoint.loading.language import Call, Language
from fixpoint.reports.runs import explain, explanation_json, refusals_json
from fixpoint.support.limits import Budget, Limits
from fixpoint.symbolic.inputs import Supply, limited_to
from rules.datalog.templates import parts
from rules.terms import Term
from rules.text.files import source_of
from rules.text.notation import read_value, show

if TYPE_CHECKING:  # Most runs have no stuck path, and start sooner without these.
    from fixpoint.concrete.paths.following import Paths
    from fixpoint.concrete.paths.stuck import DeadEnds, StuckPaths

# Following paths is far slower than running. Unasked it gets a few steps, and then about a second's
# worth only if it has found no stuck path, and the run was short enough to be followed to its end.
FIRST_STEPS, UNASKED_STEPS = 20_000, 150_000
_TOO_LONG = "the run is too long to follow every path unasked; --all-paths does"


def stray_term_note(language: Language, state: Any) -> str:
    """For a run that went wrong: a term in the text of its state may pass for something else."""
    if not isinstance(state, str) or language.skeletal is None or language.module.get("read_state"):
        return ""
    pending = [read_value(source_of(state, "--state"))]
    while pending:
        value = pending.pop()
        if type(value) is Term and value.constructor not in language.skeletal.constructor:
            return (
                f"note: {show(value, 40)} in the state was read as a Term, though {language.name} "
                f"has no constructor {value.constructor}. To turn such text into values of your "
                f"own, define read_state in {language.module.file}"
            )
        pending += reversed(parts(value))
    return ""


@dataclass(frozen=True, eq=False)
class RunReport:
    """The outcome of a call, with its paths followed when they are first needed."""

    language: Language
    call: Call
    outcome: Outcome
    limits: Limits
    all_paths: bool = False
    followed: Paths | None = field(default=None, repr=False)
    steps: int = 0  # Those of the run.
    supply: Supply = field(default_factory=lambda: Supply(None))

    def dead_ends(self, steps: int) -> DeadEnds:
        """Follow the paths for so many steps, unless a trace has done so."""
        from fixpoint.concrete.paths.following import follow
        from fixpoint.concrete.paths.stuck import DeadEnds

        if self.followed:
            return DeadEnds(self.followed)
        limits = replace(self.limits, max_steps=steps)
        with Budget(limits) as budget, limited_to(self.supply.integers):
            return DeadEnds(follow(self.language, self.call, budget))

    @property
    def _is_clear(self) -> bool:
        return self.outcome.status == "ok" and self.outcome.dead_ends is False

    @cached_property
    def stuck(self) -> StuckPaths:
        from fixpoint.concrete.paths.stuck import StuckPaths

        outcome = self.outcome
        if outcome.limit and not (self.all_paths or self.followed):
            return StuckPaths(limit=outcome.limit)
        if outcome.status != "stuck" and outcome.dead_ends is False:
            return StuckPaths()
        if self.all_paths or self.followed:
            return self.dead_ends(self.limits.max_steps).summary
        found = self.dead_ends(FIRST_STEPS).summary
        enough = found.limit is None or found.count or self.steps > UNASKED_STEPS
        return found if enough else self.dead_ends(UNASKED_STEPS).summary

    @property
    def _cut(self) -> str:
        """Why the paths that were found may not be all."""
        if (limit := self.stuck.limit) is None or self.outcome.limit:
            return ""
        unasked = not self.all_paths and self.followed is None
        return _TOO_LONG if unasked else f"not every path was followed: {limit}"

    @property
    def _text(self) -> str:
        from fixpoint.reports.stuck import paths_text

        return paths_text(self.language, self.stuck, self.outcome.results)

    @property
    def explanation(self) -> str:
        plain = explain(self.language, self.outcome)
        if self.outcome.limit and self.supply.endless:
            return f"{plain}\n  {ENDLESS}"
        if self.outcome.status != "stuck":
            return plain
        return "\n  ".join(filter(None, (self._text or plain, self._cut)))

    @property
    def warning(self) -> str:
        """Of the stuck paths of a run that is not stuck as a whole."""
        if self.outcome.status == "stuck" or self._is_clear:
            return ""
        if text := self._text:
            lead = "" if self.outcome.results else "also, "
            return "\n  ".join(filter(None, (lead + text, self._cut)))
        if self.outcome.results and self.outcome.dead_ends and self._cut:
            return f"note: some paths may get stuck; {self._cut}"
        return ""

    def json(self) -> dict[str, Any]:
        document = explanation_json(self.language, self.outcome)
        if self.outcome.status == "stuck" and (path := self.stuck.furthest):
            document["refusals"] = refusals_json(self.language, path.refusals)
        if explanation := self.explanation:
            document["message"] = explanation
        if not self._is_clear and (self.stuck.count or self.warning):
            from fixpoint.reports.stuck import paths_json

            document["stuck"] = paths_json(self.language, self.stuck)
        return document
