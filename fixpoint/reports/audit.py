"""The wording of an audit. It says "tested", because samples prove nothing."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from fixpoint.testing.audit.trials import Check
from rules.text.errors import counted


def show_audit(language: str, checks: Sequence[Check], status: str, seed: int) -> str:
    lines: list[str] = []
    for domain in dict.fromkeys(check.domain for check in checks):
        lines += _domain(f"{language}, domain {domain}", [c for c in checks if c.domain == domain])
    failed = sum(check.status == "failed" for check in checks)
    verdicts = {
        "tested": f"tested: no counterexample among the samples of seed {seed}",
        "failed": f"failed: {counted(failed, 'counterexample')} with seed {seed}",
        "incomplete": "incomplete: no counterexample, but not every filter could be tested",
    }
    return "\n".join([*lines, verdicts[status]])


def _domain(title: str, checks: Sequence[Check]) -> Iterator[str]:
    tested = [check for check in checks if check.status == "tested"]
    cases = counted(sum(check.cases for check in tested), "case")
    yield f"{title}: {len(tested)} of {counted(len(checks), 'law')} held on {cases}"
    excused: dict[tuple[str, str], list[str]] = {}
    for check in checks:
        subject = f"{check.kind} {check.subject}"
        if check.status == "failed":
            yield f"  FAILED {subject}, {check.law}: {check.reason}"
            width = max((len(label) for label, _ in check.counterexample), default=0)
            yield from (f"    {label:{width}}  {text}" for label, text in check.counterexample)
        elif check.status == "untested":
            excused.setdefault((subject, check.reason), []).append(check.law)
    for (subject, reason), laws in excused.items():
        yield f"  not tested: {subject}, {', '.join(laws)}: {reason}"
