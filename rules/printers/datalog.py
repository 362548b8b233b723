"""Rules as Datalog text, which reads back."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from typing import Any

from rules.datalog.syntax import Comparison, Literal, Rule, RuleSet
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


def _applied(name: str, args: tuple[Pattern, ...]) -> str:
    return show_name(name) + (f"({', '.join(map(show_pattern, args))})" if args else "")


def show_pattern(pattern: Pattern) -> str:
    if isinstance(pattern, Var):
        return pattern.name
    if not isinstance(pattern, Const):
        return _applied(pattern.constructor, pattern.args)
    return render(pattern.value, _layout)


def _layout(value: Any) -> Sequence[Any]:
    if not isinstance(value, Term):
        return [Text(show(value))]
    name = show_name(value.constructor)
    return bracketed(f"{name}(", zip(value.args), ")") if value.args else [Text(name)]


def show_literal(literal: Literal) -> str:
    if isinstance(literal, Comparison):
        return f"{show_pattern(literal.left)} {literal.operator} {show_pattern(literal.right)}"
    return ("not " if literal.negated else "") + _applied(literal.relation, literal.args)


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


def show_rule(rule: Rule) -> str:
    return clause(show_literal(rule.head), [show_literal(literal) for literal in rule.body])


def comment(text: str) -> str:
    return f"% {quoted(text)[1:-1]}"


def paragraphs(rules: RuleSet, show: Callable[[Rule], str]) -> Iterator[str]:
    """The rules of each skeleton or definition, under its name."""
    for name, group in groupby(rules.rules, key=lambda rule: rule.name):
        yield "\n".join([*([comment(name)] if name else []), *map(show, group)])


def show_rules(rules: RuleSet) -> str:
    return "\n\n".join(paragraphs(rules, show_rule))
