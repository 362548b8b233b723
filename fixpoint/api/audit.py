"""`fixpoint audit`: tests of a language's abstract filters and domains."""

from __future__ import annotations

from dataclasses import asdict, dataclass
from importlib.util import find_spec
from typing import Any, Literal

from fixpoint.loading.loading import LanguageLike, load_language
from fixpoint.reports.audit import show_audit
from fixpoint.support.limits import Budget, Limits
from fixpoint.testing.audit.lemmas import SOUNDNESS
from fixpoint.testing.audit.trials import Check
from rules.printers.html import preformatted
from rules.text.errors import InputError

DEFAULT_EXAMPLES = 300
# An audit is thousands of small jobs, so it has longer than a run.
AUDIT_TIMEOUT = 600.0


@dataclass(frozen=True)
class AuditResult:
    """A check for each law of each filter and each sort, in each domain that was audited."""

    language: str
    seed: int
    checks: tuple[Check, ...]

    @property
    def failures(self) -> tuple[Check, ...]:
        return tuple(check for check in self.checks if check.status == "failed")

    @property
    def untested(self) -> tuple[Check, ...]:
        return tuple(check for check in self.checks if check.status == "untested")

    @property
    def status(self) -> Literal["tested", "failed", "incomplete"]:
        """`incomplete` if nothing failed, but the soundness of some filter went untested."""
        if self.failures:
            return "failed"
        return "incomplete" if any(c.law == SOUNDNESS for c in self.untested) else "tested"

    def __bool__(self) -> bool:
        return self.status == "tested"

    def __str__(self) -> str:
        return show_audit(self.language, self.checks, self.status, self.seed)

    def to_json(self) -> dict[str, Any]:
        checks = [asdict(c) | {"counterexample": dict(c.counterexample)} for c in self.checks]
        return {
            "status": self.status,
            "language": self.language,
            "seed": self.seed,
            "checks": checks,
        }

    def _repr_html_(self) -> str:
        return preformatted(str(self))


def audit(
    language: LanguageLike,
    *,
    domain: str | None = None,
    examples: int = DEFAULT_EXAMPLES,
    seed: int = 0,
    limits: Limits | None = None,
) -> AuditResult:
    """Test the filter lemmas and lattice laws of one domain, or of all.

    Each filter gets `examples` samples. It needs Hypothesis, which the extra `audit` installs.
    """
    if examples < 1:
        raise InputError(f"--examples must be above 0, not {examples}")
    loaded = load_language(language)
    names = [domain] if domain or not loaded.domains else list(loaded.domains)
    abstractions = [loaded.abstraction(name) for name in names]
    if find_spec("hypothesis") is None:
        raise InputError("audit needs Hypothesis: pip install 'skeletal-fixpoint[audit]'")
    from fixpoint.testing.audit.auditor import audit_abstraction

    with Budget(limits or Limits(timeout=AUDIT_TIMEOUT)) as budget:
        checks = [
            c for a in abstractions for c in audit_abstraction(loaded, a, examples, seed, budget)
        ]
    return AuditResult(loaded.name, seed, tuple(checks))
