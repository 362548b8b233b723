"""Text and tables for a notebook. Text takes its colour from the theme, light or dark."""

from collections.abc import Iterable, Sequence
from html import escape

from rules.text.errors import counted

TRIPLES_LISTED = 50
# These keep MathJax from reading users' `$` and `\(` as mathematics.
_NO_MATH = 'class="tex2jax_ignore mathjax_ignore"'
_LEFT = 'style="text-align: left"'


def preformatted(text: str) -> str:
    return f"<pre {_NO_MATH}>{escape(text)}</pre>"


def table(head: Sequence[str], rows: Iterable[Sequence[str]], note: str = "") -> str:
    """Cells of code under plain headings, with a note below."""
    names = "".join(f"<th {_LEFT}>{escape(name)}</th>" for name in head)
    cells = ("".join(f"<td {_LEFT}><code>{escape(c)}</code></td>" for c in row) for row in rows)
    body = "".join(f"<tr>{row}</tr>" for row in cells)
    below = f"<p {_NO_MATH}>{escape(note)}</p>" if note else ""
    return f"<table {_NO_MATH}><thead><tr>{names}</tr></thead><tbody>{body}</tbody></table>{below}"


def triples_table(first: Sequence[Sequence[str]], size: int) -> str:
    """The first triples of a set of some size, each as the texts of its three parts."""
    part = f"; the first {len(first)} are shown" if size > len(first) else ""
    head = ("state", "⊢ term", "⇓ result") if first else ()
    return table(head, first, counted(size, "triple") + part)


def verdict(report: str, good: bool) -> str:
    """A report beside a green or a red bar."""
    style = f"border-left: 4px solid {'#2da44e' if good else '#e5484d'}; padding-left: 10px"
    return f'<div style="{style}">{preformatted(report)}</div>'
