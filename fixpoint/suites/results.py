"""What became of each file of a suite, and of them all."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from textwrap import indent

from rules.printers.html import preformatted
from rules.text.errors import counted
from rules.text.notation import show_json
from rules.text.places import printable

# Each status, with the exit status that the command has on that file alone.
EXITS = {
    **dict.fromkeys(("ok", "proved"), 0),
    **dict.fromkeys(("stuck", "diverges", "not proved", "false", "unknown", "violated"), 1),
    **dict.fromkeys(("error", "crashed"), 2),
    "limit": 3,
    "internal error": 70,
}


@dataclass(frozen=True)
class FileResult:
    """Plain data, as it may come from another machine. `text` is the result, or why none came."""

    file: Path
    status: str
    text: str = field(repr=False)
    _json: str = field(repr=False)

    @property
    def exit_status(self) -> int:
        return EXITS[self.status]

    def to_json(self) -> str:
        """The command's JSON for this file alone, after the key `file`."""
        return f'{{"file": {show_json(str(self.file))}, {self._json[1:]}'

    def __str__(self) -> str:
        name = printable(str(self.file)).replace("\n", "\\n")
        detail = f"\n{indent(self.text, '    ')}" if "\n" in self.text else f": {self.text}"
        return f"{name}: {self.status}{detail}"


@dataclass(frozen=True, repr=False)
class SuiteResult:
    """It is true, as a condition, only if every file has the exit status 0."""

    files: tuple[FileResult, ...]

    @property
    def counts(self) -> Mapping[str, int]:
        """The number of files that have each status."""
        counts = Counter(file.status for file in self.files)
        return {status: counts[status] for status in EXITS if counts[status]}

    @property
    def exit_status(self) -> int:
        return max(file.exit_status for file in self.files)

    def to_json(self) -> str:
        """JSON Lines: one line for each file."""
        return "\n".join(file.to_json() for file in self.files)

    def __bool__(self) -> bool:
        return self.exit_status == 0

    def __str__(self) -> str:
        return "\n".join([*map(str, self.files), summary(self.counts)])

    def __repr__(self) -> str:
        return f"<SuiteResult {summary(self.counts)}>"

    def _repr_html_(self) -> str:
        return preformatted(str(self))


def summary(counts: Mapping[str, int]) -> str:
    parts = (f"{counts[status]:,} {status}" for status in EXITS if status in counts)
    return f"{counted(sum(counts.values()), 'file')}: {', '.join(parts)}"
