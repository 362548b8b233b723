"""Inference rules and derivations laid out: as a whole page, or as a fragment for mathpartir."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from rules.printers.latex.text import escaped, width

# About so many characters of mathematics fit the line of an article.
_LINE = 72
_GAP = 4

_PAGE = r"""\documentclass{article}
\usepackage[margin=2cm]{geometry}
\usepackage{amsmath,graphicx}
% \inference{name}{premises}{conclusion}
\newcommand{\inference}[3]{%
  \dfrac{\begin{array}[b]{@{}c@{}}#2\end{array}}{#3}\;\mbox{\footnotesize\scshape #1}}
% \shown{formula}, made smaller if it is wider than the line
\newcommand{\shown}[1]{\sbox0{$#1$}%
  \ifdim\wd0>\linewidth\resizebox{\linewidth}{!}{\usebox0}\else\usebox0\fi
  \hskip 3em plus 1fil\relax}
\pagestyle{empty}
\begin{document}
\begin{center}
\lineskiplimit=4ex \lineskip=4ex"""


@dataclass(frozen=True, eq=False)
class Figure:
    """Premises over a conclusion. A premise may be a figure too. `label` stands to its left."""

    name: str
    premises: Sequence[str | Figure]
    conclusion: str
    label: str = ""

    @cached_property
    def rows(self) -> list[list[str | Figure]]:
        rows: list[list[str | Figure]] = []
        for premise in self.premises:
            if not rows or row_width([*rows[-1], premise]) > _LINE:
                rows.append([])
            rows[-1].append(premise)
        return rows

    @cached_property
    def width(self) -> int:
        return max([width(self.conclusion), *map(row_width, self.rows)]) + len(self.name) + 1


def row_width(row: Sequence[str | Figure]) -> int:
    return sum(_GAP + (width(p) if isinstance(p, str) else p.width) for p in row) - _GAP


def _name(figure: Figure) -> str:
    return "-".join(escaped(part[:1].upper() + part[1:]) for part in figure.name.split("-"))


def _set(figure: str | Figure, fragment: bool, margin: str) -> str:
    if isinstance(figure, str):
        # In braces, no `[` or `*` at its start is taken for a part of the `\\` before it.
        return f"{{{figure}}}" if figure[:1] in "[*" else figure
    inner = margin + "   "
    beside, below = (r" \\", r" \\\\") if fragment else (r" \qquad", r" \\[.5ex]")
    rows = (f"{beside}\n{inner}".join(_set(p, fragment, inner) for p in row) for row in figure.rows)
    premises = f"{below}\n{inner}".join(rows) or " "
    name = _name(figure)
    start = rf"\inferrule*[right={{{name}}}]" if fragment else rf"\inference{{{name}}}"
    return f"{start}\n{margin}  {{{premises}}}\n{margin}  {{{figure.conclusion}}}"


def document(figures: Iterable[Figure], format: str, definitions: Sequence[str] = ()) -> str:
    """A page needs only packages that come with every LaTeX. A fragment needs amsmath too.

    The `definitions` come last, a line each.
    """
    fragment = format == "mathpartir"
    made = ((figure.label, _set(figure, fragment, "")) for figure in figures)
    texts = [f"{{{label} = {text}}}" if label else text for label, text in made]
    lines = [re.sub(r"(?<!\\), |\\;", r"\g<0>\\allowbreak ", line) for line in definitions]
    where = [
        r"\begin{flushleft}",
        "where",
        *(rf"\par ${line}$" for line in lines),
        r"\end{flushleft}",
    ]
    where = where if definitions else []
    if fragment:
        needs, rules = r"% Needs \usepackage{amsmath,mathpartir}", "\n\\and\n".join(texts)
        return "\n".join([needs, r"\begin{mathpar}", rules, r"\end{mathpar}", *where])
    shown = [f"\\shown{{{text}}}" for text in texts] or ["There are no rules."]
    return "\n".join([_PAGE, *shown, r"\end{center}", *where, r"\end{document}"])
