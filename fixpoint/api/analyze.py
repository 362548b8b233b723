"""`analyze`: invariants that are inferred, and certified by the exact checker."""

from __future__ import annotations

import os
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from fixpoint.loading.loading import LanguageLike, ProgramLike, parse
from fixpoint.proofs import certificates
from fixpoint.proofs.analysis import Method, infer, infer_in_time
from fixpoint.proofs.assertions import Verdict, verdicts
from fixpoint.proofs.certification import notation_for, start_state
from fixpoint.proofs.files import ProofLike
from fixpoint.proofs.hazards import Hazards
from fixpoint.reports.analyses import (
    AnalysisReport,
    Annotation,
    Remark,
    verdict_text,
    verdicts_json,
)
from fixpoint.reports.analysis_page import analysis_page
from fixpoint.search.inference import DEFAULT_PARTS
from fixpoint.support.limits import Budget, LimitReached, Limits, rare_collections
from fixpoint.support.output import refuse_overwriting, write_whole
from rules.printers.html import preformatted
from rules.text.errors import InputError
from rules.text.notation import show_json


@dataclass(frozen=True, repr=False)
class AnalysisResult:
    """At a `limit` nothing is certified, and an assertion is violated or unknown."""

    _report: AnalysisReport | None
    assertions: tuple[Verdict, ...]
    limit: LimitReached | None = None
    dropped_hints: tuple[str, ...] = ()
    _name: str = ""
    fallback: str | None = None  # The domain that was used, if the default one took too long.

    @property
    def certified(self) -> bool:
        return self._report is not None

    @property
    def result(self) -> str | None:
        """An abstract value that holds the result of every run from the start states."""
        return self._report.result if self._report else None

    @property
    def states(self) -> tuple[Annotation, ...]:
        """The `state` before each statement, with its `place` and `point`."""
        return tuple(self._report.annotations if self._report else ())

    @property
    def invariants(self) -> tuple[Annotation, ...]:
        return tuple(annotation for annotation in self.states if annotation.is_loop)

    @property
    def unreachable(self) -> tuple[Remark, ...]:
        return tuple(self._report.unreachable if self._report else ())

    @property
    def stuck(self) -> tuple[Remark, ...]:
        """Places that may get stuck. Others may too: only their results are certified."""
        return tuple(self._report.stuck if self._report else ())

    @property
    def warning(self) -> str | None:
        """Why the verdicts may say less than they seem to."""
        return self._report.warning if self._report else None

    @cached_property
    def certificate(self) -> str | None:
        """A self-contained proof file that passes `prove` with `exact=True`."""
        if self._report is None:
            return None
        found = self._report.certified
        return certificates.certificate(found.notation, found.verdict, [found.goal])

    def to_json(self) -> str:
        if self._report:
            return show_json(self._report.json() | {"fallback": self.fallback})
        nothing = {"result": None, "certified": False, "assertions": verdicts_json(self.assertions)}
        return show_json(nothing | {"status": "limit", "message": f"limit: {self.limit}"})

    def to_html(self) -> str:
        """One page that needs no other file and no network."""
        return analysis_page(self._name, self._report, self.assertions, self.limit)

    def __str__(self) -> str:
        if self._report:
            return str(self._report)
        return "\n".join([*map(verdict_text, self.assertions), f"limit: {self.limit}"])

    def __repr__(self) -> str:
        return f"<AnalysisResult {self.result if self.certified else self.limit}>"

    def _repr_html_(self) -> str:
        return preformatted(str(self))


def analyze(
    program: ProgramLike,
    *,
    language: LanguageLike | None = None,
    state: Any = None,
    domain: str | None = None,
    split: bool = True,
    max_parts: int = DEFAULT_PARTS,
    path_sensitive: bool = False,
    hints: ProofLike | None = None,
    certificate: str | os.PathLike[str] | None = None,
    html: str | os.PathLike[str] | None = None,
    limits: Limits | None = None,
) -> AnalysisResult:
    """Analyse a program, given as text or as a `Path`, from an abstract state given as text."""
    refuse_overwriting(certificate, program, hints)
    refuse_overwriting(html, program, hints)
    if html and certificate and os.path.realpath(html) == os.path.realpath(certificate):
        raise InputError("the page and the certificate need a file each")
    method = Method(split, max_parts, path_sensitive, hints)
    parsed = parse(program, language).apart(state)
    notation = notation_for(parsed, domain)
    abstraction, start = notation.system.abstraction, start_state(parsed, notation, state)
    try:
        with Budget(limits) as budget, rare_collections():
            if domain is None:
                certified, dropped = infer_in_time(parsed, notation, state, method, budget)
            else:
                certified, dropped = infer(parsed, notation, start, method, budget)
            abstraction, start = certified.notation.system.abstraction, certified.goal.state
            hazards = Hazards(certified, budget).find()
            found = verdicts(parsed, abstraction, start, certified.goal.result, budget)
    except LimitReached as limit:
        with Budget(limits) as budget:
            found = verdicts(parsed, abstraction, start, None, budget)
        result = AnalysisResult(None, found, limit.with_traceback(None), (), parsed.name)
    else:
        report = AnalysisReport(certified, hazards, found)
        fallback = None if certified.notation is notation else abstraction.name
        unused = tuple(notation.triple(triple, 80) for triple in dropped)
        result = AnalysisResult(report, found, None, unused, parsed.name, fallback)
    if html is not None:
        write_whole(html, result.to_html())
    if certificate is not None and result.certificate:
        write_whole(certificate, result.certificate)
    return result
