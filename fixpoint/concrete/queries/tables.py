"""Facts from CSV and TSV files, as spreadsheets and other programs save them."""

from __future__ import annotations

import csv
import os
import re
from collections import Counter
from collections.abc import Collection, Iterator
from itertools import islice
from operator import itemgetter
from pathlib import Path
from typing import Any

from fixpoint.concrete.queries.cells import Cells, doubts, has_header
from rules.datalog.facts import Table
from rules.datalog.pitfalls import Warn
from rules.text.errors import InputError, counted
from rules.text.files import cleaned_around, read_source, unexpected
from rules.text.places import Place, Source
from rules.text.scanner import NAME

SUFFIXES = (".csv", ".tsv", ".facts")
# Whether the first row names the columns: in every file, in none, in these relations, or unsaid.
Header = bool | Collection[str] | None

_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
_LINE = re.compile(r"[^\n]*\n|[^\n]+")
# The separator is told from so many rows at the top.
_SAMPLE = 50
# Excel's line that names the separator, and comments such as SNAP's, may stand above the rows.
_PREAMBLE = re.compile(r'\s*(?:"?sep=(?P<separator>[^"\n])"?\n)?(?:#(?:[ \t][^\n]*)?\n\s*?)*')


def named_files(given: str | os.PathLike[str]) -> list[tuple[str, Path]]:
    """The relations that `--facts` names, each with its file: FILE, FOLDER or NAME=FILE."""
    path = Path(given)
    if os.path.isdir(path):
        files = [
            file
            for file in sorted(path.iterdir())
            if file.suffix.lower() in SUFFIXES and file.name[0] not in ".~" and not file.is_dir()
        ]
        if not files:
            raise InputError(f"the folder {path} has no {', '.join(SUFFIXES)} file")
        return [(file.stem, file) for file in files]
    if not os.path.exists(path) and (named := re.fullmatch(f"({NAME})=(.+)", os.fspath(given))):
        return [(named[1], Path(named[2]))]
    return [(path.stem, path)]


def read_table(relation: str, path: Path, header: Header, warn: Warn) -> Table:
    suffix = path.suffix.lower()
    if suffix in (".xlsx", ".xls", ".ods"):
        raise InputError(f"{path} is a workbook; save its sheet as CSV")
    if suffix in (".dl", ".pl", ".lp"):
        raise InputError(f"{path} holds rules, not a table; give it with --rules")
    source = cleaned_around("(?!)", read_source(path))
    if (at := source.text.find("\ufffd")) >= 0:
        raise InputError(unexpected("\ufffd"), source.at(at))
    reader = _Reader(source, suffix)
    cells = Cells()
    rows = reader.rows(cells)
    first = reader.row(0)
    if isinstance(header, Collection):
        header = relation in header
    if header is None and (header := not reader.bare and has_header(rows)) is None:
        cause = "the first row is read as a fact, but it could be a header"
        warn(f"{cause}; say which it is with --header or --no-header", first)
    rows = rows[1:] if header else rows
    for index, doubt in doubts(rows, cells):
        warn(doubt, reader.row(index + bool(header)))
    return Table(relation, rows, first)


class _Reader:
    def __init__(self, source: Source, suffix: str) -> None:
        self.source = source
        # Soufflé's files are bare: no quotes, and nothing above the rows.
        self.bare = suffix == ".facts"
        preamble = None if self.bare else _PREAMBLE.match(source.text)
        self.start = source.text.rfind("\n", 0, preamble.end()) + 1 if preamble else 0
        self.separator = (preamble and preamble["separator"]) or self.told(suffix)

    def split(self, separator: str) -> Any:
        lines = map(itemgetter(0), _LINE.finditer(self.source.text, self.start))
        quoting: Any = csv.QUOTE_NONE if self.bare else csv.QUOTE_MINIMAL
        spaced = separator != " "
        return csv.reader(
            lines, delimiter=separator, quoting=quoting, strict=True, skipinitialspace=spaced
        )

    def told(self, suffix: str) -> str:
        """The separator that gives the most rows one width."""
        usual = "\t" if suffix in (".tsv", ".facts") else ","
        agreement: dict[str, tuple[int, int]] = {}
        for separator in [usual] if self.bare else _SEPARATORS:
            widths = Counter(self.widths(separator))
            several = [(rows, width) for width, rows in widths.items() if width > 1]
            if several and 2 * sum(rows for rows, _ in several) >= widths.total():
                agreement[separator] = max(several)
        most = max((rows for rows, _ in agreement.values()), default=0)
        best = [separator for separator in agreement if agreement[separator][0] == most]
        # Tabs are seldom a part of text, and bars are seldom a separator.
        best = ["\t"] if "\t" in best else [s for s in best if s != "|"] or best
        if len(best) > 1:
            both = " and ".join(_SEPARATORS[separator] for separator in best)
            cause = f"{both} both divide every row evenly, so the separator cannot be told"
            remedy = "say which it is in a first line, `sep=,` or `sep=;`"
            raise InputError(f"{cause}; {remedy}", self.line(1))
        return best[0] if best else usual

    def widths(self, separator: str) -> Iterator[int]:
        try:
            yield from islice(
                (len(r) for r in self.split(separator) if "".join(r).strip()), _SAMPLE
            )
        except csv.Error:
            return

    def line(self, number: int) -> Place:
        """A line, counted from the first that holds rows."""
        text, start = self.source.text, self.start
        for _ in range(number - 1):
            start = text.find("\n", start) + 1
        end = text.find("\n", start)
        return self.source.at(start, len(text) if end < 0 else end)

    def row(self, index: int) -> Place:
        """Where one of the `rows` starts."""
        reader, done = self.split(self.separator), 0
        for cells in reader:
            index -= bool("".join(cells).strip())
            if index < 0:
                break
            done = reader.line_num
        return self.line(done + 1 if index < 0 else 1)

    def rows(self, values: Cells) -> list[tuple[Any, ...]]:
        """The rows that are not empty."""
        reader, value = self.split(self.separator), values.__getitem__
        rows: list[tuple[Any, ...]] = []
        width = done = 0
        try:
            for cells in reader:
                row = tuple(map(value, cells))
                if row.count("") < len(row):
                    if len(row) != width:
                        if rows:
                            raise self.ragged(len(row), done + 1, width)
                        width = len(row)
                    rows.append(row)
                done = reader.line_num
        except (csv.Error, ValueError) as error:
            raise InputError(_explained(error), self.line(done + 1)) from None
        # A spreadsheet also saves columns that were only formatted.
        used = width
        while used and all(row[used - 1] == "" for row in rows):
            used -= 1
        return rows if used == width else [row[:used] for row in rows]

    def ragged(self, cells: int, line: int, width: int) -> InputError:
        above = f"the first row, on line {self.row(0).line}, has {width}"
        parted = _SEPARATORS.get(self.separator, self.separator)
        if width == 1:
            remedy = "if that is a title, delete it or start it with `# `"
        elif cells > width and not self.bare:
            remedy = f"a cell with {parted} in it needs double quotes"
        else:
            remedy = f"cells are parted by {parted}, and an empty one counts"
        cause = f"this row has {counted(cells, 'cell')}, but {above}"
        return InputError(f"{cause}; {remedy}", self.line(line))


def _explained(error: Exception) -> str:
    said = str(error)
    if "field limit" in said:
        limit = f"a cell may have at most {csv.field_size_limit():,} characters"
        return f"{limit}; is a quotation mark in this row not closed?"
    if "end of data" in said:
        return "a quotation mark in this row is not closed"
    if "expected after" in said:
        return 'text follows a closing quotation mark in this row; inside quotes, write "" for "'
    return said
