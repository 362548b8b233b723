"""The verdict on one C program, from the command line, and confirmed by another command."""

from __future__ import annotations

import json
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from time import perf_counter
from typing import Any, NamedTuple

_BAD_INPUT = 2


class Decision(NamedTuple):
    """Besides proved, violated, unknown and refused, a verdict may name a fault of the product."""

    verdict: str
    seconds: float


def _command(*arguments: object) -> tuple[int, dict[str, Any]]:
    line = [sys.executable, "-m", "fixpoint", *map(str, arguments), "--json"]
    finished = subprocess.run(line, capture_output=True, text=True, check=False)
    return finished.returncode, json.loads(finished.stdout or "{}")


def decide(
    path: Path, variants: Sequence[str], options: Sequence[str], certificate: Path | None
) -> Decision:
    """A program's verdict, which is its worst, and the seconds that the analysis took."""
    program = [path, "-l", "+".join(["c", *variants])]
    saving = ["--certificate", certificate] if certificate else []
    start = perf_counter()
    status, report = _command("analyze", *program, *options, *saving)
    seconds = perf_counter() - start
    if "assertions" not in report:
        return Decision("refused" if status == _BAD_INPUT else f"exit status {status}", seconds)
    assertions = [a for a in report["assertions"] if "overflow" not in variants or "check" in a]
    for assertion in assertions:
        if assertion["verdict"] == "violated":
            ends = _command("run", *program, "--state", assertion["state"])[1].get("results", ())
            replays = any(end.get("line") == assertion["line"] for end in ends)
            return Decision("violated" if replays else "does not replay", seconds)
    if not report["certified"] or any(a["verdict"] != "proved" for a in assertions):
        return Decision("unknown", seconds)
    if certificate and not _command("prove", certificate, "--exact")[1].get("proved"):
        return Decision("certificate rejected", seconds)
    return Decision("proved", seconds)
