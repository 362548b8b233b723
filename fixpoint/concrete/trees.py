"""Derivations as trees to read: in text, in JSON and in a notebook."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from html import escape
from typing import Any, Protocol

from fixpoint.loading.language import Language
from rules.datalog.syntax import TRIPLE
from rules.text.errors import counted

TREE_LINES = 200
_WIDTH = 60


class Derivation(Protocol):
    """What is read here of `derivations.Derivation`, which prints itself with this module."""

    @property
    def language(self) -> Language: ...
    @property
    def skeleton(self) -> str: ...
    @property
    def relation(self) -> str: ...
    @property
    def inputs(self) -> tuple[Any, ...]: ...
    @property
    def state(self) -> Any: ...
    @property
    def term(self) -> Any: ...
    @property
    def result(self) -> Any: ...
    @property
    def premises(self) -> tuple[Derivation, ...]: ...


def show_call(language: Language, relation: str, inputs: Sequence[Any], width: int = _WIDTH) -> str:
    shown = [language.written(value, width) for value in inputs]
    return " |- ".join(shown) if relation == TRIPLE else f"{relation}({', '.join(shown)})"


@dataclass(eq=False)
class Line:
    """A derivation in the part of a tree that is shown. `below` is None if it is folded."""

    derivation: Derivation
    premises: tuple[Derivation, ...]
    below: list[Line] | None = field(default=None)

    def __str__(self) -> str:
        d = self.derivation
        call = show_call(d.language, d.relation, d.inputs)
        folded = self.premises and self.below is None
        note = f", {counted(len(self.premises), 'premise')} folded" if folded else ""
        return f"{call} => {d.language.show(d.result, _WIDTH)}   [{d.skeleton}{note}]"


def unfold(derivation: Derivation, lines: int) -> Line:
    """Open the tree level by level while it fits."""
    root = Line(derivation, derivation.premises)
    queue = deque([root])
    while queue and len(queue[0].premises) < lines:
        line = queue.popleft()
        lines -= len(line.premises)
        line.below = [Line(premise, premise.premises) for premise in line.premises]
        queue += line.below
    return root


def _walk(root: Line) -> Iterator[tuple[Line, int, bool]]:
    """Each line with its depth, and whether it is the last premise of its conclusion."""
    stack = [(root, 0, True)]
    while stack:
        line, depth, _ = top = stack.pop()
        yield top
        stack += [(p, depth + 1, n == 0) for n, p in enumerate(reversed(line.below or ()))]


def show_tree(derivation: Derivation, lines: int = TREE_LINES) -> str:
    rows, margins = [], [""]
    for line, depth, last in _walk(unfold(derivation, lines)):
        margin = margins[depth]
        rows.append(margin + ("" if not depth else "└ " if last else "├ ") + str(line))
        # A long chain of last premises, as a loop gives, stops moving to the right.
        step = "" if not depth or (last and len(margin) > 60) else "  " if last else "│ "
        margins[depth + 1 :] = [margin + step]
    return "\n".join(rows)


def tree_json(derivation: Derivation, lines: int = TREE_LINES) -> dict[str, Any]:
    path: list[dict[str, Any]] = [{"premises": []}]
    for line, depth, _ in _walk(unfold(derivation, lines)):
        d, show = line.derivation, line.derivation.language.show
        node: dict[str, Any] = {"relation": d.relation, "inputs": [*map(show, d.inputs)]}
        if d.relation == TRIPLE:
            node = {"state": show(d.state), "term": show(d.term, 10_000)}
        node |= {"result": show(d.result), "skeleton": d.skeleton, "premises": []}
        node["folded"] = bool(line.premises) and line.below is None
        path[depth]["premises"].append(node)
        path[depth + 1 :] = [node]
    return path[1]


def tree_html(derivation: Derivation, lines: int = TREE_LINES) -> str:
    pieces, opened = [], 0
    for line, depth, _ in _walk(unfold(derivation, lines)):
        pieces.append("</details>" * (opened - depth))
        opened, text = depth, escape(str(line))
        if line.below:
            opened += 1
            pieces.append(
                f'<details style="margin-left:1em"{" open" * (depth < 2)}>'
                f'<summary style="display:list-item">{text}</summary>'
            )
        else:
            pieces.append(f'<div style="margin-left:2.1em">{text}</div>')
    body = "".join(pieces) + "</details>" * opened
    return f'<div class="tex2jax_ignore mathjax_ignore" style="font-family:monospace">{body}</div>'
