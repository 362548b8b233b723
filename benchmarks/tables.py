"""Markdown tables."""

from __future__ import annotations

import os
import platform
import re
from contextlib import suppress
from dataclasses import dataclass, field
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from benchmarks import swipl
from benchmarks.measuring import Absent, Measured

_PACKAGES = ("skeletal-fixpoint", "frozendict", "immutables", "lark", "pyDatalog", "clingo")


def _number(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def seconds(measured: Measured) -> str:
    if isinstance(measured, Absent):
        return " ".join(measured.reason.split()).replace("|", "\\|")[:80]
    time = measured.seconds
    return f"{_number(time)} s" if time >= 1 else f"{_number(time * 1000)} ms"


def peak(measured: Measured) -> str:
    return "" if isinstance(measured, Absent) else f"{measured.peak:,.0f} MB"


def ratio(above: Measured, below: Measured) -> float | None:
    if isinstance(above, Absent) or isinstance(below, Absent) or not below.seconds:
        return None
    return above.seconds / below.seconds


def times(figure: float | None) -> str:
    return "" if figure is None else f"{_number(figure)}×"


@dataclass
class Table:
    title: str
    note: str
    header: list[str]
    rows: list[list[str]] = field(default_factory=list)

    def add(self, *cells: str | int) -> None:
        self.rows.append([f"{cell:,}" if isinstance(cell, int) else cell for cell in cells])

    def __str__(self) -> str:
        lines = [f"| {' | '.join(row)} |" for row in (self.header, *self.rows)]
        lines.insert(1, "|---" * len(self.header) + "|")
        return "\n".join([f"## {self.title}", "", self.note, "", *lines])


def with_section(page: str, section: str) -> str:
    """A page with a section in place of the one that has its heading, or else at the end."""
    heading = re.escape(section.partition("\n")[0])
    old = re.search(rf"^{heading}\n.*?(?=^## |\Z)", page, re.MULTILINE | re.DOTALL)
    before, after = (page[: old.start()], page[old.end() :]) if old else (f"{page}\n", "")
    return f"{before}{section}{after}".rstrip() + "\n"


def _version(package: str) -> str:
    try:
        return f"{package} {version(package)}"
    except PackageNotFoundError:
        return f"{package} is not installed"


def _processor() -> str:
    with suppress(OSError):
        if found := re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()):
            return found[1]
    return platform.processor() or platform.machine()


def setting() -> str:
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    python = f"{platform.python_implementation()} {platform.python_version()}"
    table = Table(
        "Setting",
        "Times are processor time inside a new process, without its start-up, unless a table says "
        "otherwise. Each is the best of its `--repeats`. "
        "A peer's time is shown only if its answers are ours.",
        ["what", "value"],
    )
    table.add("hardware", f"{_processor()}, {os.cpu_count()} cores, {memory:.0f} GB")
    table.add("system", f"{platform.system()} {platform.machine()}")
    table.add("versions", ", ".join([python, *map(_version, _PACKAGES), swipl.version()]))
    return str(table)
