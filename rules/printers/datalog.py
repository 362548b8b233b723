"""How Datalog spells names, patterns and clauses. `str` of a rule is made of these."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from rules.patterns import Const, Pattern, Var
from rules.terms import Term
from rules.text.notation import Text, bracketed, quoted, render, show

_WIDTH = 100
_is_plain = re.compile(r"[a-z][\w']*").fullmatch


def show_name(name: str) -> str:
    """A relation or a constructor, quoted where it would read as something else."""
    if _is_plain(name) and name not in ("true", "false", "not"):
        return name
    return "'" + quoted(name)[1:-1].replace("'", "\\'").replace('\\"', '"') + "'"


def applied(name: str, args: tuple[Pattern, ...]) -> str:
    return show_name(name) + (f"({', '.join(map(show_pattern, args))})" if args else "")


def show_pattern(pattern: Pattern) -> str:
    if isinstance(pattern, Var):
        return pattern.name
    if not isinstance(pattern, Const):
        return applied(pattern.constructor, pattern.args)
    return render(pattern.value, _layout)


def _layout(value: Any) -> Sequence[Any]:
    if not isinstance(value, Term):
        return [Text(show(value))]
    name = show_name(value.constructor)
    return bracketed(f"{name}(", zip(value.args), ")") if value.args else [Text(name)]


def clause(head: str, body: list[str]) -> str:
    """`head :- body.`, on one line if it fits, else with the body filled below."""
    if not body:
        return f"{head}."
    if len(line := f"{head} :- {', '.join(body)}.") <= _WIDTH:
        return line
    lines = [f"{head} :-", "   "]
    for literal in body:
        if len(lines[-1]) + len(literal) + 2 > _WIDTH and lines[-1].strip():
            lines.append("   ")
        lines[-1] += f" {literal},"
    return "\n".join(lines)[:-1] + "."


def comment(text: str) -> str:
    return f"% {quoted(text)[1:-1]}"
