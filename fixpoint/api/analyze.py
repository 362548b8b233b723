"""`analyze`: invariants that are inferred, and certified by the exact checker."""

from __future__ import annotations

import os
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from fixpoint.loading.loading import LanguageLike, ProgramLike
from fixpoint.proofs.analysis import Annotation, Method
from fixpoint.proofs.attempts import AssertionVerdict, attempts, settle
from fixpoint.proofs.checks import Check, checks
from fixpoint.proofs.outline import ProofLike
from fixpoint.proofs.proof import Remark
from fixpoint.proofs.symbolic import parse_from
from fixpoint.reports.analyses import AnalysisReport
from fixpoint.reports.analysis_page import analysis_page
from fixpoint.search.partitioning import DEFAULT_PARTS
from fixpoint.support.limits import Budget, LimitReached, Limits, rare_collections
from fixpoint.support.output import refuse_overwriting, write_whole
from rules.printers.html import preformatted
from rules.text.errors import InputError
from rules.text.notation import show_json


@dataclass(frozen=True, repr=False)
class AnalysisResult:
    """At a `limit` there may be nothing certified, and then no assertion is proved."""

    _report: AnalysisReport

    @property
    def assertions(self) -> tuple[AssertionVerdict, ...]:
        return self._report.verdicts

    @property
    def checks(self) -> tuple[Check, ...]:
        """What the semantics leaves out, as C's does overflow: `proved`, or with `doubts`."""
        return tuple(self._report.checks)

    @property
    def limit(self) -> LimitReached | None:
        return self._report.limit

    @property
    def certified(self) -> bool:
        return self._report.analysis is not None

    @property
    def domain(self) -> str | None:
        """The domain of the result, the states and the certificate."""
        return self._report.analysis.domain if self._report.analysis else None

    @property
    def fallback(self) -> str | None:
        """The domain that was used, if the default one ran out of its quota of steps."""
        return self._report.fallback

    @property
    def result(self) -> str | None:
        """An abstract value that holds the result of every run from the start states."""
        return self._report.analysis.result if self._report.analysis else None

    @property
    def states(self) -> tuple[Annotation, ...]:
        """The `state` before each statement, with its `place` and `point`."""
        return tuple(self._report.full.annotations)

    @property
    def invariants(self) -> tuple[Annotation, ...]:
        return tuple(annotation for annotation in self.states if annotation.is_loop)

    @property
    def unreachable(self) -> tuple[Remark, ...]:
        return tuple(self._report.unreachable)

    @property
    def stuck(self) -> tuple[Remark, ...]:
        """Places that may get stuck. Others may too: only their results are certified."""
        return tuple(self._report.stuck)

    @property
    def warning(self) -> str | None:
        """Why the verdicts may say less than they seem to."""
        return self._report.warning

    @property
    def dropped_hints(self) -> tuple[str, ...]:
        return tuple(self._report.analysis.dropped_hints if self._report.analysis else ())

    @cached_property
    def certificate(self) -> str | None:
        """A self-contained proof file that passes `prove` with `exact=True`."""
        return self._report.analysis.certificate() if self._report.analysis else None

    def to_json(self) -> str:
        return show_json(self._report.json())

    def to_html(self) -> str:
        """One page that needs no other file and no network."""
        return analysis_page(self._report)

    def __str__(self) -> str:
        return str(self._report)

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
    parsed = parse_from(program, language, state).apart(state)
    with Budget(limits) as budget, rare_collections():
        settlement = settle(parsed, attempts(parsed, state, domain, method), budget)
        asked = checks(settlement, state, method, budget)
    result = AnalysisResult(AnalysisReport(settlement, asked))
    if html is not None:
        write_whole(html, result.to_html())
    if certificate is not None and result.certificate:
        write_whole(certificate, result.certificate)
    return result
