"""Rules as inference rules, in a LaTeX document that needs amsmath alone."""

from __future__ import annotations

import re

from rules.datalog.syntax import TRIPLE, Comparison, Literal, Rule, RuleSet
from rules.patterns import Const, Pattern, Var
from rules.printers.datalog import show_literal
from rules.text.notation import show

_PREAMBLE = r"""\documentclass{article}
\usepackage[margin=1.5cm]{geometry}
\usepackage{amsmath}
\begin{document}"""
_OPERATORS = {"!=": r"\neq", "<=": r"\leq", ">=": r"\geq"}
_ROW_WIDTH = 80


def _text(text: str) -> str:
    """In typewriter type, where every ASCII character has a glyph. Others become U+XXXX."""

    def glyph(match: re.Match[str]) -> str:
        code = ord(match[0])
        return rf"\symbol{{{code}}}" if 32 < code < 127 else f"<U+{code:04X}>"

    return rf"\texttt{{{re.sub('[^A-Za-z0-9 ]', glyph, text)}}}"


def _variable(name: str) -> str:
    match = re.fullmatch(r"([A-Za-z]+)(?:_?([0-9]+)|_([A-Za-z0-9]+))?('*)", name)
    if match is None:
        return _text(name)
    stem, number, word, primes = match.groups()
    index = number or word
    return rf"\mathit{{{stem}}}" + (rf"_{{\mathit{{{index}}}}}" if index else "") + primes


def _applied(name: str, args: tuple[Pattern, ...]) -> str:
    return _text(name) + (f"({', '.join(map(_pattern, args))})" if args else "")


def _pattern(pattern: Pattern) -> str:
    if isinstance(pattern, Var):
        return _variable(pattern.name)
    if isinstance(pattern, Const):
        return _text(show(pattern.value))
    return _applied(pattern.constructor, pattern.args)


def _literal(literal: Literal, rules: RuleSet) -> str:
    if isinstance(literal, Comparison):
        operator = _OPERATORS.get(literal.operator, literal.operator)
        return f"{_pattern(literal.left)} {operator} {_pattern(literal.right)}"
    name, args = literal.relation, literal.args
    mode = rules.externals.get(name)
    if name == TRIPLE and len(args) == 3:
        text = r"{} \vdash {} \Downarrow {}".format(*map(_pattern, args))
    elif mode and mode.outputs:
        outputs = ", ".join(map(_pattern, args[mode.inputs :]))
        text = rf"{_applied(name, args[: mode.inputs])} \triangleright ({outputs})"
    else:
        text = _applied(name, args)
    return rf"\neg {text}" if literal.negated else text


def _rule(rule: Rule, rules: RuleSet) -> str:
    rows: list[list[str]] = [[]]
    room = _ROW_WIDTH
    for literal in rule.body:
        size = len(show_literal(literal)) + 4
        if size > room and rows[-1]:
            rows.append([])
            room = _ROW_WIDTH
        rows[-1].append(_literal(literal, rules))
        room -= size
    premises = " \\\\\n  ".join(r" \quad ".join(row) or "{}" for row in rows)
    return (
        f"\\[ \\frac{{\\begin{{gathered}}\n  {premises}\n\\end{{gathered}}}}"
        f"{{{_literal(rule.head, rules)}}} \\; {_text(rule.name)} \\]"
    )


def show_latex(rules: RuleSet) -> str:
    return "\n\n".join(
        [_PREAMBLE, *(_rule(rule, rules) for rule in rules.rules), r"\end{document}"]
    )
